"""The journal keeps what is true of a file, and nothing that is true of a day."""

import importlib.util
import subprocess
from pathlib import Path

import pytest
from samples import SAMPLES
from waves import regular

import respmotion as rm
from respmotion.cohort import _run, _worker, analyze_cohort


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """So that a test can spoil the worker's surroundings."""
    monkeypatch.setattr(
        _run, "on_processes", lambda jobs, work, _: (own for own in enumerate(work(jobs)))
    )


def raising(error):
    def fail(*arguments, **keywords):
        raise error

    return fail


def no_edfio(name, find=importlib.util.find_spec):
    return None if name == "edfio" else find(name)


def killed(*arguments, **keywords):
    return subprocess.CompletedProcess([], -9, b"", b"")


@pytest.mark.parametrize(
    ("sample", "target", "spoilt", "said"),
    [
        ("edf", "importlib.util.find_spec", no_edfio, "needs the package edfio"),
        ("edf", "edfio.read_edf", raising(ImportError()), "ImportError"),
        ("edf", "edfio.read_edf", raising(OSError()), "OSError"),
        ("vxp", "respmotion.io.source.Source.text", raising(MemoryError()), "not enough memory"),
        ("vxp", "respmotion.cohort._worker.size_of", lambda path: None, "cannot see"),
        ("vxp", "respmotion.cohort._worker.size_of", lambda path: 1, "sees another file"),
        ("vxp", "respmotion.cohort._worker.assess", raising(RuntimeError()), "report it"),
        ("matlab", "subprocess.run", killed, "its reader failed"),
    ],
)
def test_a_failure_of_the_surroundings_is_tried_again(sample, target, spoilt, said, tmp_path):
    (tmp_path / "in").mkdir()
    SAMPLES[sample].save(tmp_path / "in")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(target, spoilt)
        assert said in analyze_cohort(tmp_path / "in", folder=tmp_path / "o").table["error"][0]
    again = analyze_cohort(tmp_path / "in", folder=tmp_path / "o")
    assert again.reused_count == 0 and said not in again.table["error"][0]


def test_a_bad_file_is_kept_whatever_its_error_says(tmp_path):
    (tmp_path / "cannot be opened.csv").write_text("no trace")
    counts = [analyze_cohort(tmp_path, folder=tmp_path / "o").reused_count for _ in range(2)]
    assert counts == [0, 1]


def test_a_sidecar_that_the_worker_cannot_see_gives_no_figures(tmp_path, monkeypatch):
    rm.write(regular(), tmp_path / "a_physio.tsv.gz")
    monkeypatch.setattr(
        _worker, "size_of", lambda path: None if path.suffix == ".json" else path.stat().st_size
    )
    table = analyze_cohort(tmp_path).table
    assert "cannot see" in table["error"][0] and table["period_s"].isna().all()


def test_a_recording_that_arrives_after_its_sidecar_is_read(run):
    rm.write(regular(), "a_physio.tsv.gz")
    Path("m.csv").write_text("file,patient\na_physio.json,1\n")
    late = Path("a_physio.tsv.gz").rename("late")
    assert analyze_cohort("m.csv", folder="o").failed_count == 1
    late.rename("a_physio.tsv.gz")
    assert analyze_cohort("m.csv", folder="o").failed_count == 0


def test_a_change_to_a_sidecar_for_many_recordings_is_noticed(run):
    rm.write(regular(), "in/sub-1/sub-1_physio.tsv.gz")
    shared = Path("in/sub-1/sub-1_physio.json").rename("in/physio.json")
    assert analyze_cohort("in/*/*.gz", folder="o").table["period_s"][0] == pytest.approx(4, abs=0.1)
    shared.write_text(shared.read_text().replace('Frequency": ', 'Frequency": 1'))
    assert analyze_cohort("in/*/*.gz", folder="o").reused_count == 0
