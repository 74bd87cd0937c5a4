"""A course of sessions whose truth is in closed form."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from waves import clock, codes, cosine, noise

import respmotion as rm
from respmotion.course import check_course


def day(seed, *, level=25.0, holds=3, period_s=4.0, depth=10.0, unit="mm"):
    """The zero differs by centimetres from day to day, and each hold by 0.3 mm."""
    rng, free = np.random.default_rng(seed), cosine(clock(6 * period_s, 10), period_s, depth)
    parts = [free] * (1 if holds else 4)
    for height in level + rng.normal(0, 0.3, holds):
        rise = height * np.sin(np.linspace(0, np.pi / 2, 20)) ** 2
        parts += [rise, np.full(180, height), rise[::-1], free]
    values = np.concatenate(parts) + rng.uniform(-30, 30)
    return rm.Trace(np.arange(len(values)) / 10, values + noise(len(values), 0.05, seed), unit)


@pytest.fixture
def days(run):
    for k in range(1, 11):
        rm.write(day(k, level=19 if k == 7 else 25), f"days/day{k}.csv")


def test_the_one_session_that_holds_too_low_is_flagged_and_no_other(days, run, opened, tmp_path):
    said = run("course", "days", "--out", "days/o")
    table = pd.read_csv("days/o/course.csv")
    assert table["file"].tolist() == [f"day{k}.csv" for k in range(1, 11)]
    assert table["status"].tolist() == ["pass"] * 6 + ["fail"] + ["pass"] * 3
    assert table["hold_level"].tolist() == pytest.approx([25] * 6 + [19] + [25] * 3, abs=0.7)
    assert said.startswith("FAIL") and "session 7" in said.splitlines()[0] and "lower" in said
    page = opened(tmp_path / "days/o/report.html")
    for trend in ("hold_level", "hold_reproducibility"):
        assert "Limit" in page.locator(f"#figure-{trend} .legendtext").all_text_contents()
    assert (
        page.locator("#figure-period_s, #figure-amplitude, #figure-baseline_drift_per_min").count()
        == 3
    )
    assert run("course", "days", "--out", "days/o").startswith(said[:200])


@pytest.mark.parametrize("reference", ["day7", "DAY7.csv", "7", 7, "days/day7.csv"])
def test_a_named_reference_and_one_that_is_the_odd_day(reference, days):
    result = rm.tasks.course("days", reference=reference)
    assert result.reference == 7 and result.status_counts["fail"] == 9
    assert "reference_doubtful" in codes(result)


def test_a_reference_from_elsewhere_a_protocol_and_a_label(days, run):
    rm.write(day(0, level=22.5), "Smith_plan.csv")
    Path("days/limits.toml").write_text("[course]\nhold_level_change_mm = 5\n")
    Path("days/Smith.csv").write_text("no trace")
    options = ["--reference", "Smith_plan.csv", "--protocol", "days/limits.toml", "--label", "P1"]
    run("course", "days", *options, "--out", "o")
    assert pd.read_csv("o/course.csv")["status"].tolist() == ["pass"] * 11 + ["unknown"]
    assert not any(b"Smith" in path.read_bytes() for path in Path("o").iterdir())
    assert "no session and no file" in run("course", "days", "--reference", "x", status=2)
    assert "from 1 to 11" in run("course", "days", "--reference", "12", status=2)


def test_a_manifest_gives_the_order_and_is_of_one_patient(days, run):
    Path("m.csv").write_text("patient;session;file\nA;CT;days/day9.csv\nA;F1;days/day7.csv\n")
    table = rm.tasks.course("m.csv").table
    assert table[["label", "status"]].to_numpy().tolist() == [["CT", "pass"], ["F1", "fail"]]
    assert rm.tasks.course("m.csv", reference="F1").reference == 2
    Path("m.csv").write_text("patient;file\nA;days/day9.csv\nB;days/day7.csv\n")
    assert "2 patients" in run("course", "m.csv", status=2)


def test_free_breathing_is_judged_by_its_depth_and_period():
    changes = [{}, {"depth": 11}, {"depth": 6}, {"period_s": 6}, {"holds": 1}]
    result = check_course([day(k, **{"holds": 0} | own) for k, own in enumerate(changes)])
    assert result.hold_kind is None
    assert result.table["status"].tolist() == ["pass", "pass", "fail", "fail", "review"]
    assert (
        "40% shallower" in result.table["verdict"][2] and "50% longer" in result.table["verdict"][3]
    )


def test_what_cannot_be_compared_is_unknown_and_never_passes():
    assert check_course([day(1), day(2), day(3, holds=0)]).table["status"][2] == "unknown"
    assert check_course([day(1), day(2), day(3, unit="mL")]).table["status"][2] == "unknown"
    for sessions in ([day(1, unit=None), day(2, unit=None)], [day(1, holds=0), day(2), day(3)]):
        result = check_course(sessions)
        assert result.verdict.status == "unknown" and "reference_doubtful" in codes(result)
    with pytest.raises(rm.InputError, match="at least 2"):
        check_course([day(1)])


def test_each_file_of_edits_finds_its_own_session(days, run):
    for k in (2, 5):
        rm.Edits(exclude_s=[(1, 1 + k)]).for_trace(rm.read(f"days/day{k}.csv")).save(f"{k}.json")
    rm.Edits(flip=True).for_trace(day(99, period_s=3)).save("other.json")
    run("course", "days", "--edits", "2.json", "--edits", "5.json", "--out", "out")
    assert Path("out/course.csv").read_text(encoding="utf-8").count("Edited") == 2
    sessions = rm.tasks.course("days", edits=["2.json", "5.json"])._sessions
    edits = {k: own.breaths.edits for k, own in enumerate(sessions, 1) if own.breaths.edits}
    assert {k: own.exclude_s for k, own in edits.items()} == {2: ((1, 3),), 5: ((1, 6),)}
    assert "only 1 fit" in rm.tasks.course("days", edits=["2.json", "other.json"]).summary()
    rm.Edits(flip=True).for_trace(rm.read("days/day2.csv")).save("again.json")
    twice = rm.tasks.course("days", edits=["2.json", "again.json"]).table
    assert "2 files of edits fit" in twice.to_csv()
