import ast
import dataclasses
import json
import re
from pathlib import Path

from waves import clock, cosine, regular

import respmotion as rm
from respmotion.core.codes import SEVERITIES
from respmotion.core.findings import finding

ROOT = Path(__file__).parents[2]


def drifting():
    time = clock()
    return rm.Trace(time, cosine(time) + time / 10, "mm")


def test_the_page_lists_every_code_with_its_severity_and_a_remedy():
    page = (ROOT / "docs/findings.md").read_text(encoding="utf-8")
    rows = re.findall(r"\| `(\w+)` \| (note|caution|stop) \| .+\. \| .+\. \|", page)
    assert rows == list(SEVERITIES.items())


def test_every_code_is_used_and_every_used_code_is_defined():
    paths = [path for path in (ROOT / "src").rglob("*.py") if path.stem != "codes"]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]
    made = [n.args[0] for n in nodes if getattr(getattr(n, "func", None), "id", "") == "finding"]
    tested = [
        n.comparators[0]
        for n in nodes
        if isinstance(n, ast.Compare) and getattr(n.left, "attr", "") == "code"
    ]
    named = {n.value for own in made + tested for n in [own] if isinstance(n, ast.Constant)}
    assert len(named) > 50 and named <= set(SEVERITIES)
    assert set(SEVERITIES) <= {n.value for n in nodes if isinstance(n, ast.Constant)}


def test_warnings_are_the_texts_in_order_and_the_terminal_shows_the_worst_first():
    found = [finding("rows_dropped", "A."), finding("no_breathing", "B."), finding("gap", "C.")]
    result = rm.core.Result(findings=tuple(found))
    assert result.warnings == ("A.", "B.", "C.")
    assert result.summary().splitlines()[-3:] == [
        "Stop: B. [no_breathing]",
        "Caution: C. [gap]",
        "Note: A. [rows_dropped]",
    ]


def test_a_program_may_still_give_plain_warnings():
    trace = rm.Trace([0, 1], [0, 1], warnings=["Mine."], findings=[finding("gap", "Ours.")])
    again = dataclasses.replace(trace, name="copy")
    assert [(f.code, f.text) for f in again.findings] == [
        ("gap", "Ours."),
        ("unclassified", "Mine."),
    ]
    result = dataclasses.replace(rm.analyze(regular()), warnings=("Mine.",))
    assert result.warnings == ("Mine.",) and result.findings[0].severity == "caution"


def test_findings_in_json_and_through_a_trace_file(run):
    gapped = rm.Trace(clock(), cosine(clock()), "mm", spans=[rm.Span(40, 50, "gap")])
    rm.write(gapped, "a.csv")
    printed = json.loads(run("analyze", "a.csv", "--json"))
    text = printed["warnings"][0]
    assert printed["findings"] == [
        {"code": "gap", "severity": "caution", "text": text, "start_s": 40, "end_s": 50}
    ]
    marked = dataclasses.replace(gapped, findings=[finding("sensor_fault", "=A", gapped.spans)])
    rm.write(dataclasses.replace(marked, warnings=["B"]), "b.csv")
    assert rm.read("b.csv").findings == (*marked.findings, finding("unclassified", "B"))
