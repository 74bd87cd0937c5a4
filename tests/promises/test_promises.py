"""What a release offered keeps working, and what it stored keeps opening.

Add to the files here. Never change or remove what they hold.
"""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from public_surface import surface
from waves import regular

import respmotion as rm
from respmotion.sensors.imu import ImuCalibration
from respmotion.sensors.spirometer import BeltCalibration, FlowCalibration
from respmotion.sensors.surface import Region

HERE = Path(__file__).parent
FIRST = HERE / "format-1"
STORED = {
    "belt_calibration.json": BeltCalibration,
    "flow_calibration.json": FlowCalibration,
    "calibration.json": ImuCalibration,
    "region.json": Region,
    "model.json": rm.benefit.Model,
    "edits.json": rm.Edits,
    "tracking_model.json": rm.tracking.Model,
}


def entries(listed):
    return {(name, part) for name, parts in listed.items() for part in ["", *parts.split()]}


def test_the_public_names_signatures_and_flags():
    promised, offered = entries(json.loads((HERE / "public.json").read_bytes())), entries(surface())
    assert not promised - offered, "A release offered these."
    assert not offered - promised, "Make these private, or promise them in public.json."


def test_a_trace_of_format_1():
    trace = rm.read(FIRST / "trace.csv")
    np.testing.assert_array_equal(trace.time_s, 100 + np.arange(8) / 2)
    np.testing.assert_array_equal(trace.values, [0, 2.5, 5, np.nan, 0.25, -1, 3, 6])
    np.testing.assert_array_equal(trace.vendor_phase_rad, np.arange(8) / 2)
    assert trace.spans == (rm.Span(100.5, 101, "beam_on"), rm.Span(101, 102, "gap"))
    assert (trace.unit, trace.vendor_window) == ("mm", rm.Window("amplitude", -1, 2))
    assert trace.warnings == ('=A note, "quoted"',)


@pytest.mark.parametrize("name", STORED)
def test_a_file_of_format_1_opens_whole_and_a_later_one_is_refused(name, tmp_path):
    stored = json.loads((FIRST / name).read_bytes())
    again = json.loads(STORED[name].load(FIRST / name).to_json())
    assert stored.items() <= (again | {"format_version": 1}).items()
    (tmp_path / name).write_text(json.dumps(stored | {"format_version": 99}), encoding="utf-16")
    with pytest.raises(rm.InputError, match="Update respmotion"):
        STORED[name].load(tmp_path / name)


def test_files_of_format_1_keep_their_meaning():
    reading = rm.Trace(np.arange(5), [17.0] * 5)
    flow = FlowCalibration.load(FIRST / "flow_calibration.json").apply(reading)
    assert (flow.values[2], flow.unit) == (2 * 16**0.5, "mL/s")
    volume = BeltCalibration.load(FIRST / "belt_calibration.json").apply(reading)
    assert (volume.values[2], volume.unit) == (50 * 15, "mL")
    gain = rm.benefit.predict(rm.benefit.Model.load(FIRST / "model.json"), {"a": 4})
    assert gain.peak_change_percent == pytest.approx(1 + 2 * 4)
    time_s, model = np.arange(400) / 10, rm.tracking.Model.load(FIRST / "tracking_model.json")
    found = model.follow(rm.Trace(time_s, np.sin(1.5 * time_s), "mm")).position_mm[50:, 0]
    np.testing.assert_allclose(found, 2 * np.sin(1.5 * time_s[50:] - 0.2), atol=0.06)


def test_edits_of_format_1_keep_their_meaning_and_their_recording():
    edits = rm.Edits.load(FIRST / "edits.json")
    found = rm.find_breaths(regular(), edits=edits)
    assert found.peak_times_s[:10] == pytest.approx(
        [2, 10.5, 14, 18, 22, 26, 30.5, 34, 38, 62], abs=0.02
    )
    assert [hold.start_s for hold in found.holds] == pytest.approx([70], abs=0.05)
    with pytest.raises(rm.InputError, match="another recording"):
        rm.find_breaths(regular(period_s=5), edits=edits)


def test_a_result_of_format_1_is_read_back_and_its_keys_are_still_written(run, tmp_path):
    stored = json.loads((FIRST / "result.json").read_bytes())
    rm.write(regular(unit="mL"), "trace.csv")
    shutil.copy(FIRST / "result.json", tmp_path)
    change = json.loads(run("compare", ".", ".", "--json"))["changes"]["chest_fraction"]
    assert change["first"] == stored["chest_fraction"]
    run("simulate", "torso", "--out", "torso", "--duration", 16)
    again = json.loads(
        run("surface", "torso", "--rate", 5, "--region", FIRST / "region.json", "--json")
    )
    assert stored.keys() <= again.keys()
    assert again["chest_fraction"] == pytest.approx(stored["chest_fraction"], abs=0.01)


def test_a_protocol_of_format_1_opens_whole_and_a_later_one_is_refused(tmp_path):
    text = (FIRST / "protocol.toml").read_text(encoding="utf-8")
    stored, again = (
        tomllib.loads(own) for own in (text, rm.Protocol.load(FIRST / "protocol.toml").to_toml())
    )
    assert again["name"] == stored["name"] and again["gating"]["most_residual_mm"] == 3
    for section, limits in stored.items():
        assert not isinstance(limits, dict) or limits.items() <= again[section].items()
    (tmp_path / "p.toml").write_text(text.replace("format_version = 1", "format_version = 99"))
    with pytest.raises(rm.InputError, match="Update respmotion"):
        rm.Protocol.load(tmp_path / "p.toml")


def test_a_benefit_model_of_format_2_opens_whole_and_keeps_its_bins():
    path = HERE / "format-2" / "model.json"
    model = rm.benefit.Model.load(path)
    assert json.loads(path.read_bytes()).items() <= json.loads(model.to_json()).items()
    # Breaths that are all alike fill one bin, so their entropy is 0 and the intercept remains.
    assert rm.benefit.predict(model, regular()).peak_change_percent == pytest.approx(1, abs=0.02)


def test_a_monitors_log_of_format_1_is_a_trace_with_its_findings():
    trace = rm.read(FIRST / "log.csv")
    np.testing.assert_allclose(trace.values, regular(0.8, 10).values)
    assert [own.code for own in trace.findings] == ["not_for_beam_control"]


def test_a_folders_record_of_format_1_still_says_which_files_are_ours(tmp_path):
    shutil.copy(FIRST / "folder_record.json", tmp_path / ".respmotion-files.json")
    for name in ("windows.csv", "mine.csv"):
        (tmp_path / name).write_bytes(b"old")
    rm.tasks.demo(out=tmp_path)
    assert (tmp_path / "mine.csv").exists() and not (tmp_path / "windows.csv").exists()
