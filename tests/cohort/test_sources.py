"""Which recordings a cohort or a course has."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from waves import regular

import respmotion as rm
from respmotion.cohort.sources import find_jobs
from respmotion.io.paths import files_of

pytestmark = pytest.mark.usefixtures("forked_workers")


def names(*sources, out=None):
    return [job.file for job in find_jobs([Path(own) for own in sources], {}, out)[0]]


@pytest.fixture
def exports(run):
    files = ["exports/a/2.csv", "exports/a/10.csv", "exports/b [x]/1.csv"]
    for name in files:
        rm.write(regular(), name)
    return files


def test_a_pattern_gives_the_same_whether_or_not_a_shell_expands_it(exports, run):
    for command, options in (("cohort", ["--jobs", 1]), ("course", [])):
        run(command, "exports/*/*.csv", "--out", "quoted", *options)
        run(command, *sorted(exports), "--out", "expanded", *options)
        table = pd.read_csv(f"expanded/{command}.csv")
        assert table["file"].tolist() == ["a/2.csv", "a/10.csv", "b [x]/1.csv"]
        pd.testing.assert_frame_equal(table, pd.read_csv(f"quoted/{command}.csv"))
    assert [own.name for own in rm.tasks.course(exports)._inputs] == ["2.csv", "10.csv", "1.csv"]


def test_folders_repeats_one_match_and_none(exports, run):
    assert names("exports/*") == names("exports/a", "exports/b [x]", exports[0]) == names("exports")
    assert names(exports[0]) == ["2.csv"]
    assert "absent.csv holds no files" in run("cohort", exports[0], "absent.csv", status=2)
    Path("m.csv").write_text("recording,patient\n" + "".join(f"{k}.csv,{k}\n" for k in range(200)))
    assert "column called file" in run("cohort", "m.csv", "--rate", 10, status=2)


def test_a_wfdb_record_in_segments_is_one_recording(run):
    Path("in").mkdir()
    Path("in/night.hea").write_text("# a note\nnight/2 1 25 3000\nfirst 1500\nsecond 1500\n")
    wave = (5000 * np.cos(np.arange(1500) * np.pi / 50)).astype("<i2")
    for segment, signal in (("first", "one.dat"), ("second", "two.dat")):
        header = f"{segment} 1 25 1500\n{signal} 16 1000/mm 16 0 0 0 0 RESP\n"
        Path(f"in/{segment}.hea").write_text(header)
        wave.tofile(f"in/{signal}")
    assert "at least 2 sessions" in run("course", "in", status=2)
    assert rm.tasks.cohort("in").table["duration_s"].tolist() == [pytest.approx(120, abs=0.1)]
    assert names("in") == names("in/*.hea") == names(*Path("in").iterdir()) == ["night.hea"]
    (job,), _ = find_jobs([Path("in")], {}, None)
    before = job.fingerprint()
    wave[:-1].tofile("in/two.dat")
    assert job.fingerprint() != before


def test_layouts_gaps_any_signal_files_name_and_headers_that_name_each_other(run):
    files = {
        "night.hea": "night/3 1 25 30\r\nlayout 0\r\n~ 10\r\npart 20\r\n",
        "layout.hea": "layout 1 25 0\n~ 0 1000/mm 16 0 0 0 0 RESP\n",
        "part.hea": "part 1 25 20\nsignal.bin 16\n",
        "signal.bin": "x",
        "x.hea": "x/1 1 25 9\ny 9\n",
        "y.hea": "y/1 1 25 9\nx 9\n",
    }
    for name, text in files.items():
        Path(name).write_bytes(text.encode())
    assert names(".") == ["night.hea", "x.hea", "y.hea"]


def test_a_pattern_fits_any_case(exports):
    rm.write(regular(), "exports/a/3.csv")
    # In two steps, as Wine 8 ignores a new name that differs only in case.
    Path("exports/a/3.csv").rename("exports/a/3").rename("exports/a/3.CSV")
    assert "a/3.CSV" in names("exports/*/*.csv")
    assert names("exports/*/[12].Csv") == ["a/2.csv", "b [x]/1.csv"]
    assert len(files_of(Path("exports/a/*.csv"))) == 3


def test_a_dead_link_gets_a_row(exports):
    try:
        Path("exports/a/5.csv").symlink_to("moved.csv")
    except OSError:
        pytest.skip("this user may not make links")
    if not Path("exports/a/5.csv").is_symlink():
        pytest.skip("Wine 8 says that it has made a link, and makes none")
    every = ["2.csv", "5.csv", "10.csv"]
    assert names("exports/a") == names("exports/a/*.csv") == every
    assert names(*Path("exports/a").iterdir()) == every


@pytest.mark.parametrize("column", ["patient", "group"])
def test_merged_cells_that_were_saved_as_csv(exports, column):
    Path("m.csv").write_text(f"{column},file\nA,{exports[0]}\n,{exports[1]}\nB,{exports[2]}\n")
    (caution,) = find_jobs([Path("m.csv")], {}, None)[1]
    assert caution.code == "patients_unclear"
    assert all(words in caution.text for words in (column, "row 3", "merged", "Fill"))


def test_a_row_with_no_file(exports):
    Path("m.csv").write_text(f"patient,file\n\nP1,{exports[0]}\nP2,\nP3,{exports[2]}\n")
    jobs, (caution,) = find_jobs([Path("m.csv")], {}, None)
    assert [job.patient for job in jobs] == ["P1", "P3"]
    assert caution.code == "recordings_failed" and "'file' is empty in row 4" in caution.text
