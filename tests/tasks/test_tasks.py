"""Each task against its command, and what must hold for all of them."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from waves import codes

import respmotion as rm
from respmotion.breathing import find
from respmotion.cli import _TASKS

pytestmark = pytest.mark.usefixtures("forked_workers")
SMALL_IMAGE = {"voxel": (12, 12, 12), "width": 150, "iterations": 1, "subsets": 1}
# By task: its files, and its options.
CALLS = {
    "demo": ([], {}),
    "analyze": (["patient.csv"], {"label": "Case 7", "start": 5, "channel": "value"}),
    "gate": (
        ["patient.csv"],
        {
            "internal": Path("target.csv"),
            "phase_window": (30, 70),
            "latency_on": 0.1,
            "tolerance": 0.3,
        },
    ),
    "phase": (["patient.csv", "target.csv"], {"fit_clock": True}),
    "track": (["patient.csv", "target.csv"], {"fit": 30, "image_every": 10}),
    "navigator": (["cine"], {"rate": 3, "seed_point": (-75, 10, 20), "label": "Case 7"}),
    "monitor": (["patient.csv"], {"speed": 0, "duration": 25, "window": (0, 5)}),
    "spirometer": (["flow.csv", "belt.csv"], {"belt_unit": "mm"}),
    "surface": (["torso"], {"rate": 2}),
    "imu": (["imu/chest.csv", "imu/abdomen.csv"], {"reference": Path("imu/reference.csv")}),
    "compare": (["patient.csv", "target.csv"], {"sensors": True}),
    "cohort": (["many"], {"jobs": 1}),
    "course": (["days"], {"protocol": Path("protocol.toml")}),
    "suv": (["pet/mu_map.nii.gz"], {"sphere": (0, 0, 0, 20)}),
    "pet_split": (["pet/events.petsird", "patient.csv"], {"scheme": "phase", "count": 3}),
    "pet_reconstruct": (["pet/events.petsird"], {"scheme": "quiescent", **SMALL_IMAGE}),
    "benefit_train": (["table.csv"], {"target": "gain", "permutations": 3}),
    "benefit_predict": (["patient.csv"], {"lesion": 12}),
    "simulate_trace": ([], {"type": 2, "gap": [(10, 3), (50, 4)]}),
    "simulate_pair": ([], {"duration": 30}),
    "simulate_torso": ([], {"duration": 1}),
    "simulate_imu": ([], {"duration": 10}),
    "simulate_pet": ([], {"duration": 10, "prompts": 1000, "body_scale": 0.4}),
}
ON_THE_PATIENT = [
    "analyze",
    "gate",
    "phase",
    "track",
    "compare",
    "cohort",
    "course",
    "pet_split",
    "pet_reconstruct",
    "benefit_predict",
]


def call(name, data, **more):
    files, options = CALLS[name]
    options = {key: data / own if isinstance(own, Path) else own for key, own in options.items()}
    return [str(data / file) for file in files], options | more


def flags(options):
    for name, value in options.items():
        for own in value if isinstance(value, list) else [value]:
            text = ",".join(map(str, own)) if isinstance(own, tuple) else own
            yield f"--{name.replace('_', '-')}" + ("" if own is True else f"={text}")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_every_task_is_a_command_and_is_tried_here():
    assert set(rm.tasks.__all__) == set(_TASKS) == {*CALLS, "info", "convert", "protocol"}


@pytest.mark.parametrize("name", CALLS)
def test_a_task_writes_the_same_files_as_its_command(name, data, run):
    files, options = call(name, data)
    result = getattr(rm.tasks, name)(*files, out="by_task", **options)
    said = run(*name.split("_"), *files, *flags(options), "--out", "by_command")
    assert contents("by_task") == contents("by_command") and len(contents("by_task")) > 2
    if name == "monitor":  # its live lines come first
        said = said[said.index(result.verdict.status.upper()) :]
    assert said.startswith(result.summary()) and "Wrote " in said
    if not name.startswith("simulate"):
        verdict = result.verdict
        assert said.startswith(f"{verdict.status.upper()}: {verdict.text}\n")
        assert (
            verdict.text[0].isalnum()
            and verdict.text.endswith(".")
            and ". " not in verdict.text.replace("a.u.", "")
        )
        assert verdict.text != "The work is done." and "not measured" not in verdict.text
        for figure in rm.report.figures(result).values():
            layout = figure.layout
            assert layout.xaxis.title.text and layout.yaxis.title.text
            assert layout.meta["reading"].endswith(".")
    if name in ON_THE_PATIENT:
        stored = json.loads(Path("by_task/result.json").read_bytes())
        assert ("baseline_drift", "caution") in {
            (f["code"], f["severity"]) for f in stored["findings"]
        }
        assert stored["warnings"] == [f["text"] for f in stored["findings"]]


def test_info_and_convert_against_their_commands(data, run):
    file = data / "patient.csv"
    assert run("info", file) == rm.tasks.info(file).summary() + "\n"
    rm.tasks.convert(file, "a/x.vxp", end=30)
    run("convert", file, "b/x.vxp", "--end", 30)
    assert contents("a") == contents("b")


@pytest.mark.parametrize(
    ("name", "signals"),
    [
        ("analyze", 1),
        ("gate", 3),
        ("phase", 2),
        ("navigator", 1),
        ("compare", 2),
        ("imu", 4),  # with two signals on the way to its trace
        ("pet_split", 1),
        ("benefit_predict", 1),
    ],
)
def test_the_detector_runs_once_for_each_signal(name, signals, data, monkeypatch):
    seen, detect = Counter(), find.detect
    monkeypatch.setattr(
        find, "detect", lambda trace: seen.update([trace.values.tobytes()]) or detect(trace)
    )
    files, options = call(name, data)
    getattr(rm.tasks, name)(*files, **options)
    assert list(seen.values()) == [1] * signals


def test_methods_take_breaths_and_do_not_look_for_them_again(data, monkeypatch, tmp_path):
    trace = rm.read(data / "patient.csv")
    window = rm.Window("amplitude", 0, 8)
    methods = [
        rm.analyze,
        rm.gate,
        rm.breathing.white_pattern,
        rm.gating.check_4dct,
        rm.benefit.features,
        lambda own: rm.gate(own, reject_from=own),
        lambda own: rm.gating.check_holds(own, window=window),
        lambda own: rm.gating.design_window(own, internal=own, corrected=own),
        lambda own: rm.phase_shift(own, own, offset_s=0.2),
        lambda own: rm.phase.fit_clock(own, own),
        lambda own: rm.compare.compare_sessions(own, own),
        lambda own: rm.compare.compare_sensors(own, own, offset_s=0.2),
        lambda own: rm.benefit.predict_physically(own, lesion_mm=10, excursion_mm=10),
        lambda own: rm.write(own, tmp_path / "a.vxp", loop=True),
    ]
    breaths, expected = rm.find_breaths(trace), [method(trace).to_dict() for method in methods]
    monkeypatch.setattr(find, "detect", None)
    for method, figures in zip(methods, expected, strict=True):
        result = method(breaths)
        assert result.to_dict() == figures and "baseline_drift" in codes(result)
    assert len(rm.simulate.pet(breaths, prompts=100).trace) == len(trace)


def test_a_sensors_findings_reach_the_analysis_of_its_trace(data, tmp_path):
    rm.tasks.surface(data / "torso", rate=2, out=tmp_path)
    assert "region_automatic" in codes(rm.tasks.analyze(tmp_path / "trace.csv"))


@pytest.mark.parametrize("door", ["python", "command line"])
def test_one_removed_peak_and_20_excluded_seconds_show_everywhere(door, run):
    made = rm.simulate.trace(pattern_type=2, noise_mm=0.01)
    rm.write(made.trace, "a.csv")
    gone_s = float(made.peak_times_s[made.peak_times_s > 80][0])
    rm.Edits(remove_peaks_s=[gone_s], exclude_s=[(40, 60)]).save("e.json")
    Path("list.csv").write_text("file,edits\na.csv,\na.csv,e.json\n")
    Path("times.txt").write_text(f"50\n{gone_s}\n")

    def do(name, *files, **options):
        if door == "python":
            getattr(rm.tasks, name)(*files, **options)
        else:
            run(*name.split("_"), *files, *flags(options))

    def both(name, *files, **options):
        for out, more in (("plain", {}), ("edited", {"edits": "e.json"})):
            do(name, *files, out=out, **options, **more)
        plain, edited = (
            json.loads(Path(out, "result.json").read_bytes()) for out in ("plain", "edited")
        )
        assert edited["settings"]["edits"] == {"remove_peaks_s": [gone_s], "exclude_s": [[40, 60]]}
        assert [f["code"] for f in edited["findings"]].count("edited") == 2
        assert "1 peak removed" in Path("edited/report.html").read_text(encoding="utf-8")
        return plain, edited

    plain, edited = both("analyze", "a.csv")
    hidden = int(((made.peak_times_s > 40) & (made.peak_times_s < 60)).sum())
    assert edited["peak_count"] == plain["peak_count"] - hidden - 1
    assert rm.Edits.load("edited/edits.json").recording is not None

    do("cohort", "list.csv", out="cohort", jobs=1)
    counts = pd.read_csv("cohort/cohort.csv")["peak_count"].tolist()
    assert counts == [plain["peak_count"], edited["peak_count"]]

    plain, edited = both("gate", "a.csv", scheme="phase", image_times="times.txt")
    assert edited["lost"]["excluded"] == pytest.approx(1 / 6, abs=0.002)
    intervals = pd.read_csv("edited/intervals.csv")
    assert not ((intervals["end_s"] > 40) & (intervals["start_s"] < 60)).any()
    before, after = (pd.read_csv(f"{out}/image_bins.csv") for out in ("plain", "edited"))
    assert before["gate"][0] > 0 == after["gate"][0] and before["gate"][1] == 1
    assert after["phase"][1] == pytest.approx(0.5, abs=0.1)

    plain, edited = both("compare", "a.csv", "a.csv")
    assert plain["changes"]["period"]["percent"] == 0 and edited["changes"]["period"]["percent"] > 2

    plain, edited = both("benefit_predict", "a.csv")
    assert edited["counts_kept"] == pytest.approx(5 / 6 * plain["counts_kept"], rel=0.05)
    cycles = rm.benefit.features(rm.find_breaths(made.trace, edits=rm.Edits.load("e.json"))).cycles
    assert cycles["F7"].max() > 7 and not ((cycles["end_s"] > 40) & (cycles["start_s"] < 60)).any()

    do("convert", "a.csv", "b.vxp", edits="e.json")
    exported = rm.read("b.vxp")
    assert np.isnan(exported.crop(40, 60).values).all()
    marks_s = np.array([span.start_s for span in exported.spans_of("vendor_peak")])
    assert len(marks_s) == counts[1] and np.abs(marks_s - gone_s).min() > 2


@pytest.mark.parametrize(
    "name",
    ["phase", "navigator", "spirometer", "surface", "imu", "pet_split", "pet_reconstruct", "demo"],
)
def test_the_other_commands_take_edits_and_write_them_tied_to_the_recording(name, data, tmp_path):
    files, options = call(name, data, edits=rm.Edits(exclude_s=[(12, 14)]), out=tmp_path)
    result = getattr(rm.tasks, name)(*files, **options)
    assert "edited" in codes(result) and "edit_unmatched" not in codes(result)
    if (tmp_path / "trace.csv").exists():
        assert np.isnan(rm.read(tmp_path / "trace.csv").crop(12.8, 13.6).values).all()
    again = getattr(rm.tasks, name)(*files, **options | {"edits": tmp_path / "edits.json"})
    assert again.to_dict() == result.to_dict()
    foreign = rm.Edits().for_trace(rm.simulate.trace(seed=9).trace)
    with pytest.raises(rm.InputError, match="another recording"):
        getattr(rm.tasks, name)(*files, **options | {"edits": foreign})


def test_edits_made_on_a_spirometers_volume_fit_its_flow(data):
    volume = rm.tasks.spirometer(data / "flow.csv").breaths
    edits = rm.Edits(remove_peaks_s=volume.peak_times_s[5:6]).for_trace(volume)
    assert rm.tasks.spirometer(data / "flow.csv", edits=edits).breath_count == len(volume.table) - 1


def test_a_report_draws_the_edits_and_shows_the_worst_finding_first(opened, tmp_path):
    made = rm.simulate.trace(gaps=[(90, 5)])
    edits = rm.Edits(remove_peaks_s=[made.peak_times_s[0], 50], exclude_s=[(40, 60)])
    rm.report.write_html(rm.analyze(rm.find_breaths(made.trace, edits=edits)), tmp_path / "a.html")
    page = opened(tmp_path / "a.html")
    shown = [item.get_attribute("data-code") for item in page.locator(".warnings li").all()]
    assert shown == ["edit_unmatched", "gap", "edited", "edited"]
    marks = page.evaluate("document.getElementById('figure-trace')._fullData.at(-1).x.length")
    assert marks == 1
    legend = page.text_content("#figure-trace .legend")
    assert "Peak removed by an edit" in legend and "Excluded by an edit" in legend


def test_help_shows_the_common_options_first(run):
    titles = [
        line for line in run("gate", "--help").splitlines() if line.endswith(":") and line[0] != " "
    ]
    assert titles[:3] == ["Arguments:", "Output:", "Choosing the gates:"]
    assert titles.index("Reading the file:") < titles.index("Reading the internal file:")
