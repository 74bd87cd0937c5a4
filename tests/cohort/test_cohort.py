import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import deadly
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from waves import clock, lopsided, regular

import respmotion as rm
from respmotion.cohort import _worker, analyze_cohort
from respmotion.cohort._statistics import summarise

COUNT = 60


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traces")
    for k in range(COUNT):
        rm.write(
            rm.simulate.trace(period_s=3 + k / 20, rate_hz=10, seed=k).trace, folder / f"t{k}.csv"
        )
    (folder / "notes.txt").write_text("Nothing to see")
    return folder


@pytest.fixture(scope="module")
def alone(folder):
    return analyze_cohort(folder, jobs=1).table


def test_one_process_and_a_pool_give_one_table(folder, alone):
    assert alone["file"][:4].tolist() == ["notes.txt", "t0.csv", "t1.csv", "t2.csv"]
    assert alone["period_s"][1:].to_numpy() == pytest.approx(3 + np.arange(COUNT) / 20, rel=0.05)
    assert "no rows of numbers" in alone["error"][0] and (alone["error"][1:] == "").all()
    pd.testing.assert_frame_equal(analyze_cohort(folder, jobs=2).table, alone, check_exact=True)


@pytest.mark.usefixtures("forked_workers")
def test_a_killed_run_is_resumed(folder, alone, tmp_path):
    journal = tmp_path / "journal.jsonl"
    with subprocess.Popen(
        [sys.executable, "-m", "respmotion", "cohort", folder, "--jobs", "1", "--out", tmp_path],
        stderr=subprocess.DEVNULL,
    ) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size):
            time.sleep(0.005)
        process.kill()
    journal.write_bytes(journal.read_bytes() + b'\n["cut off')
    resumed = analyze_cohort(folder, folder=tmp_path)
    assert 0 < resumed.reused_count < COUNT
    pd.testing.assert_frame_equal(resumed.table, alone, check_exact=True)
    os.utime(folder / "t5.csv", (1, 1))
    assert analyze_cohort(folder, folder=tmp_path).reused_count == COUNT


def test_a_file_that_kills_its_worker(tmp_path, monkeypatch):
    for name in ("a", "b", "deadly", "e", "f"):
        rm.write(regular(), tmp_path / f"{name}.csv")
    monkeypatch.setattr(_worker, "rows_of", deadly.rows_of)
    table = analyze_cohort(tmp_path / "*.csv").table
    assert (
        table["peak_count"].fillna(0).tolist() == [30, 30, 0, 30, 30]
        and "killed its worker" in table["error"][2]
    )


@pytest.mark.usefixtures("forked_workers")
def test_a_manifest_with_groups_counts_patients(folder, run, opened, tmp_path):
    pair = rm.simulate.pair(shift_rad=0.6)
    np.savetxt("=belt.txt", -pair.external.values)
    rm.write(pair.internal, "target.csv")
    rows = [
        {
            "File": folder / f"t{k}.csv",
            "Patient ID": f"00{k // 5}",
            "Group": "<b>quick" if k < 30 else "=slow",
        }
        for k in range(COUNT)
    ]
    rows.append({"File": "=belt.txt", "rate": 25, "Invert": "yes", "internal file": "target.csv"})
    pd.DataFrame(rows).to_csv("m.csv", sep=";", decimal=",", index=False)
    result = json.loads(run("cohort", "m.csv", "--out", "o", "--json"))
    table = pd.read_csv("o/cohort.csv", dtype={"patient": str})
    assert table.iloc[-1][["file", "shift_rad"]].tolist() == [
        "'=belt.txt",
        pytest.approx(0.6, abs=0.03),
    ]
    assert (table["patient"][0], table["group"][59], result["patient_count"]) == (
        "000",
        "'=slow",
        13,
    )
    means = table["period_s"][:COUNT].to_numpy().reshape(2, 6, 5).mean(axis=2)
    test = result["tests"][0]
    assert (test["first_patients"], test["p_student"]) == (
        6,
        pytest.approx(stats.ttest_ind(*means).pvalue),
    )
    assert test["hedges_g"] == pytest.approx(
        -np.ptp(means.mean(axis=1)) / np.sqrt(means.var(axis=1, ddof=1).mean()) * (1 - 3 / 39)
    )
    page = opened(tmp_path / "o/report.html")
    assert "between <b>quick and =slow" in page.inner_text(
        "#findings"
    ) and "<b>quick" in page.text_content("#figure-period_s .legend")
    bars = page.evaluate("document.getElementById('figure-period_s').data")
    assert len({own["marker"]["pattern"]["shape"] for own in bars}) == len(bars) > 1


@pytest.mark.usefixtures("forked_workers")
def test_only_bad_files_and_an_output_inside_the_folder(run, opened, tmp_path):
    Path("bad.csv").write_text("a,b\n")
    for out in ("o", "o"):
        assert json.loads(run("cohort", ".", "--out", out, "--json"))["recording_count"] == 1
    assert "1 failed" in opened(tmp_path / "o/report.html").inner_text("#findings")
    assert "The first: bad.csv" in run("cohort", ".", "--out", "o")
    assert "fits none" in run("cohort", "*.vxp", status=2)


def test_all_of_a_patients_groups_count_and_shifts_are_angles():
    table = pd.DataFrame(
        {"file": list("abcd"), "patient": list("1122"), "group": ["pre", "post"] * 2}
    ).reindex(columns=["file", "patient", "group", *_worker.COLUMNS])
    table = table.assign(peak_count=9, period_s=[3, 5, 3, 6], shift_rad=[3.1, 3.1, -3.1, -3.1])
    table = table.assign(unit="mm", warnings="", error="", findings="")
    everyone = summarise("", table, 0, [], {}).groups.iloc[0]
    assert (everyone["period_s_mean"], abs(everyone["shift_rad_mean"])) == pytest.approx(
        (4.25, np.pi)
    )


@pytest.mark.usefixtures("forked_workers")
def test_each_recording_has_the_status_of_its_analysis_by_the_clinics_limits(run):
    steady = regular()
    rm.write(steady, "in/a.csv")
    rm.write(rm.Trace(steady.time_s, steady.values + steady.time_s / 60, "mm"), "in/b.csv")
    Path("in/c.csv").write_text("no trace")
    Path("p.toml").write_text("[breathing]\nmost_drift_mm_per_min = 0.5")
    for options, second in (([], "pass"), (["--protocol", "p.toml"], "fail")):
        assert run("cohort", "in", "--jobs", 1, "--out", "o", *options).startswith("REVIEW")
        assert pd.read_csv("o/cohort.csv")["status"].tolist() == ["pass", second, "unknown"]


@pytest.mark.usefixtures("forked_workers")
def test_type_1_against_type_2_with_no_manifest_and_within_groups(run):
    periods = {"a": [4.6, 5.0, 5.5, 6.1], "b": [3.1, 3.3, 3.6, 3.7]}
    rows = ["file,group"]
    for kind, share in (("a", 0.35), ("b", 0.5)):
        for k, period_s in enumerate(periods[kind]):
            time = clock(100, 20)
            rm.write(
                rm.Trace(time, lopsided(time, share, period_s, 8 + k), "mm"), f"in/{kind}{k}.csv"
            )
            rows.append(f"in/{kind}{k}.csv,{'lung' if k % 2 else 'other'}")
    run("cohort", "in", "--jobs", 1, "--out", "o")
    test = pd.read_csv("o/type_tests.csv").set_index("figure").loc["period_s"]
    assert test[["group", "first", "second"]].tolist() == ["All", "Type 1", "Type 2"]
    a, b = map(np.array, periods.values())
    z = (a.mean() - b.mean()) / np.sqrt(a.var(ddof=1) / 4 + b.var(ddof=1) / 4)
    assert test["difference"] == pytest.approx(a.mean() - b.mean(), abs=0.01)
    assert test["p_z"] == pytest.approx(math.erfc(z / 2**0.5), rel=0.2)
    Path("m.csv").write_text("\n".join(rows))
    tests = rm.tasks.cohort("m.csv", jobs=1).type_tests.query("figure == 'period_s'")
    assert tests["group"].tolist() == ["All", "other", "lung"]
    assert tests["difference"].tolist()[1:] == pytest.approx([1.7, 2.05], abs=0.02)


def test_a_small_cohort_with_no_groups_is_put_in_the_right_words(tmp_path):
    for name in "ab":
        rm.write(regular(60, 10), tmp_path / f"{name}.csv")
    (tmp_path / "c.csv").write_text("a,b\n")
    result = analyze_cohort(tmp_path, jobs=1)
    assert result.verdict.text.startswith("2 of 3 recordings pass; but 1 needs a look")
    assert "group" not in rm.report.figures(result)["period_s"].layout.meta["reading"]
