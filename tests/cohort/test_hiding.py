"""Under a label, names are planted in every place that has one, and every output is searched."""

import re
from pathlib import Path

import pandas as pd
import pytest
from waves import regular

import respmotion as rm
from respmotion.cohort.hiding import hidden, numbered
from respmotion.cohort.jobs import Job

pytestmark = pytest.mark.usefixtures("forked_workers")
PLANTED = re.compile(r"(?i)abbott|brandt|cortez|dubois|eriksen|fujita|müller|gupta|1957-03")


@pytest.fixture
def clinic(run):
    trace = regular()
    rm.write(trace, "Abbott/Brandt/Müller 1.csv")
    pd.DataFrame({"time_s": trace.time_s, "Cortez": trace.values, "flag": 0}).to_csv(
        "Abbott/Brandt/Cortez.csv", index=False
    )
    Path("Abbott/Brandt/dubois").write_text("no trace")
    Path("Abbott/Brandt/r.hea").write_text("r 1 25 1500\nEriksen.dat 16 1000/mm 16 0 0 0 0 RESP\n")
    Path("Abbott/Brandt/fujita.json").write_text('{"Columns": ["respiratory"]}')
    rm.Edits(flip=True).for_trace(regular(period_s=5)).save("Abbott/Gupta.json")
    rows = [
        "file,patient,session,group,edits,internal_file",
        "Brandt/Müller 1.csv,Müller,1957-03-02,Brandt,,",
        "Brandt/Cortez.csv,müller,1957-03-09,lung,,",
        "Brandt/dubois,,,,,",
        "Brandt/r.hea,,,,,",
        "Brandt/fujita.json,,,,,",
        "gupta/absent.csv,,,,,",
        "Brandt/Müller 1.csv,,,,Gupta.json,",
        "Brandt/Müller 1.csv,,,,gupta/absent.json,",
        "Brandt/Müller 1.csv,,,,,../Abbott/gupta/absent.csv",
    ]
    Path("Abbott/Gupta.csv").write_text("\n".join(rows), encoding="utf-8")


def naming_files(said):
    texts = {path.name: path.read_text(encoding="utf-8") for path in Path("o").iterdir()}
    return {name for name, text in (texts | {"said": said}).items() if PLANTED.search(text)}


def test_one_table_of_a_cohort_has_names_even_after_a_run_with_no_label(clinic, run):
    command = ("cohort", "Abbott/Gupta.csv", "--jobs", 1, "--out", "o")
    assert {"journal.jsonl", "result.json", "said"} <= naming_files(run(*command))
    said = run(*command, "--label", "Study")
    assert naming_files(said) == {"identifying.csv"}
    assert "identifies patients" in said and "count apart: patient 1, patient 2." in said
    table = pd.read_csv("o/cohort.csv").merge(pd.read_csv("o/identifying.csv"), on="file")
    assert table["error"].notna().tolist() == [False] * 2 + [True] * 7
    assert table["identifying_file"][2] == "Brandt/dubois"
    assert re.match("recording 3: .*no rows of numbers", table["error"][2])
    assert table["identifying_group"][:2].tolist() == ["Brandt", "lung"]


def test_nothing_of_a_course_has_names(clinic, run):
    assert not naming_files(run("course", "Abbott/Brandt", "--label", "P", "--out", "o"))


def test_groups_of_their_own_and_a_messages_words_stay():
    jobs = [Job("1.csv", "/data/A/1.csv", {}, group="lung"), Job("2", "/time/2", {}, group="pre")]
    first, second = numbered(jobs)
    assert (first.group, second.group) == ("lung", "pre")
    text = "A row of data has 1 cell, and its time is 2 s."
    assert hidden(f"1.csv: {text}", first) == f"recording 1: {text}"
    assert hidden(f"2: {text}", second) == f"recording 2: {text}"
