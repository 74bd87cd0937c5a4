import json

import numpy as np
import pytest
from waves import clock, codes, cosine, labelled, noise, paused, regular, warned

import respmotion as rm

PEAKS_S = np.arange(2, 120, 4.0)


def edited(trace=None, **edits):
    return rm.find_breaths(trace or regular(), edits=rm.Edits(**edits))


def patient(seed=0, **options):
    return rm.simulate.trace(seed=seed, **options).trace


def test_no_edits_change_nothing():
    plain, same = rm.find_breaths(patient()), edited(patient())
    assert same.table.equals(plain.table) and same.findings == plain.findings
    assert rm.find_breaths(plain) is plain


def test_a_removed_peak_joins_two_breaths_and_moves_no_other_peak():
    found = edited(remove_peaks_s=[22.6])
    np.testing.assert_allclose(found.peak_times_s, np.delete(PEAKS_S, 5), atol=0.01)
    assert found.table["period_s"].max() == pytest.approx(8, abs=0.05)
    assert [(f.code, f.start_s) for f in found.findings] == [("edited", 22.6)]


def test_an_added_peak_parts_a_breath_that_was_too_shallow_to_be_found():
    time = clock()
    trace = rm.Trace(time, cosine(time) * np.where((time > 40) & (time < 44), 0.03, 1), "mm")
    assert len(rm.find_breaths(trace).peak_times_s) == 29
    found = edited(trace, add_peaks_s=[42, 50.3])
    np.testing.assert_allclose(
        found.peak_times_s, np.where(PEAKS_S == 50, 50.3, PEAKS_S), atol=0.01
    )
    row = found.table[found.table["peak_s"].between(41, 43)]
    assert row["amplitude"].item() == pytest.approx(0.3, abs=0.03)


def test_a_peak_is_moved_to_where_it_was_put():
    found = edited(move_peaks_s=[(10.2, 10.9)])
    assert found.peak_times_s[1:4] == pytest.approx([6, 10.9, 14], abs=0.01)
    assert found.peak_values[2] == pytest.approx(cosine(10.9), abs=0.2)


def test_holds_are_added_and_removed():
    time = clock()
    brief, long = (rm.Trace(time, cosine(paused(time, 42, s)), "mm") for s in (3, 15))
    assert not rm.find_breaths(brief).holds and len(rm.find_breaths(long).holds) == 1
    added = edited(brief, add_holds_s=[(42, 45)])
    (hold,) = added.holds
    assert (hold.kind, hold.start_s, hold.duration_s, hold.level) == pytest.approx(
        ("inhale", 42, 3, 10), abs=0.05
    )
    assert not ((added.peak_times_s > 40) & (added.peak_times_s < 47)).any()
    removed = edited(long, remove_holds_s=[50])
    assert (
        not removed.holds and ((removed.peak_times_s > 41) & (removed.peak_times_s < 58)).sum() == 1
    )


@pytest.mark.parametrize("rate_hz", [2, 30])
@pytest.mark.parametrize("stretch", [(40, 60), (41.9, 42.1)])
def test_excluded_time_is_in_no_figure_and_no_gate(stretch, rate_hz):
    time = clock(rate_hz=rate_hz)
    inside = (time >= stretch[0]) & (time <= stretch[1])
    beam = [rm.Span(30, 70, "beam_on")]
    wild, calm = (
        edited(rm.Trace(time, cosine(time) + size * inside, "mm", spans=beam), exclude_s=[stretch])
        for size in (500, 0)
    )
    assert rm.analyze(wild).to_dict() == rm.analyze(calm).to_dict()
    assert "gap" not in codes(wild) and len(labelled(wild, "excluded")) == 1
    assert not ((wild.peak_times_s >= stretch[0]) & (wild.peak_times_s <= stretch[1])).any()
    assert not ((wild.table["end_s"] > stretch[0]) & (wild.table["start_s"] < stretch[1])).any()
    length_s = np.ptp(stretch)
    assert rm.analyze(wild).beam_on_fraction == pytest.approx(
        (40 - length_s) / (120 - length_s), abs=0.01
    )
    for scheme in ("amplitude", "equal-count", "phase", "quiescent", "narrowest"):
        gates = rm.gate(wild, scheme)
        assert not gates.assign(np.linspace(*stretch, 50)).any()
        assert np.isnan(gates.phase_at(np.linspace(*stretch, 50)[1:-1])).all()
        assert (
            gates.lost["excluded"] == pytest.approx(length_s / 120, abs=0.01)
            and not gates.lost["gap"]
        )
    assert not rm.gating.check_4dct(wild).problems


def test_a_flip_is_the_same_as_reading_it_inverted():
    trace = patient()
    upside_down = rm.Trace(trace.time_s, -trace.values, "mm")
    assert "polarity_doubtful" in codes(rm.find_breaths(upside_down))
    found = edited(upside_down, flip=True)
    assert found.table.equals(rm.find_breaths(trace).table) and codes(found) == {"edited"}
    assert rm.find_breaths(found, edits=found.edits).table.equals(found.table)
    assert "edits_inverted" in codes(rm.find_breaths(trace, edits=found.edits))


def test_a_person_can_mark_breaths_where_the_detector_sees_none():
    time = clock(20)
    trace = rm.Trace(time, noise(len(time)))
    assert "no_breathing" in codes(rm.find_breaths(trace))
    result = rm.analyze(edited(trace, add_peaks_s=[3, 7, 11, 15, 19]))
    assert result.peak_count == 5 and "no_breathing" not in codes(result)
    assert result.breaths.table["peak_s"].tolist()[-3:] == pytest.approx([7, 11, 15])


@pytest.mark.parametrize(
    "edits",
    [
        {"remove_peaks_s": [20]},
        {"remove_peaks_s": [999]},
        {"move_peaks_s": [(20, 21)]},
        {"move_peaks_s": [(22, 999)]},
        {"add_peaks_s": [-5]},
        {"remove_holds_s": [20]},
        {"add_holds_s": [(200, 220)]},
        {"exclude_s": [(200, 220)]},
    ],
)
def test_an_edit_that_matches_nothing_is_a_caution_and_changes_nothing(edits):
    found = edited(**edits)
    assert [(f.code, f.severity) for f in found.findings] == [("edit_unmatched", "caution")]
    np.testing.assert_allclose(found.peak_times_s, PEAKS_S, atol=0.01)


def test_edits_outside_the_chosen_stretch_are_no_caution():
    result = rm.analyze(edited(remove_peaks_s=[22, 102], exclude_s=[(80, 90)]), end_s=60)
    assert (
        result.peak_count == 14 and codes(result) == {"edited"} and warned(result, "1 peak removed")
    )


def test_edits_know_their_recording_in_another_unit_format_and_length(tmp_path):
    trace = patient(drift_mm_per_min=30)
    rm.Edits(exclude_s=[(40, 60)]).for_trace(trace).save(tmp_path / "e.json")
    edits = rm.Edits.load(tmp_path / "e.json")
    assert edits == rm.Edits(exclude_s=[[40, 60]]).for_trace(trace)
    rm.write(trace, tmp_path / "a.vxp")
    scaled = rm.Trace(trace.time_s + 0.3, 50 * trace.values + 7, "mL")
    for same in (rm.read(tmp_path / "a.vxp"), scaled, trace.crop(30, 70), trace.crop(58, 61)):
        assert "edited" in codes(rm.find_breaths(same, edits=edits))
    others = [
        patient(seed, drift_mm_per_min=30, duration_s=s) for seed in range(1, 9) for s in (20, 120)
    ]
    for other in (*others, rm.Trace(trace.time_s + 500, trace.values)):
        with pytest.raises(rm.InputError, match="another recording"):
            rm.find_breaths(other, edits=edits)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"exclude_s": [[60, 40]]}, "must end after"),
        ({"exclude_s": [40, 60]}, "exclude_s"),
        ({"remove_peak_s": [4]}, "remove_peak_s"),
        ({"format_version": 2}, "Update respmotion"),
        ({"recording": {"start_s": 0, "end_s": 1, "shape": "AAAA"}}, "damaged"),
    ],
)
def test_a_faulty_file_names_its_fault(content, cause, tmp_path):
    head = {"format": "respmotion edits", "format_version": 1}
    (tmp_path / "e.json").write_text(json.dumps(head | content))
    with pytest.raises(rm.InputError, match=cause):
        rm.Edits.load(tmp_path / "e.json")


@pytest.mark.parametrize(
    "edits", [{"add_peaks_s": 4}, {"add_peaks_s": [np.nan]}, {"exclude_s": (4, 6)}]
)
def test_faulty_arguments(edits):
    with pytest.raises(rm.InputError, match="must be a list"):
        rm.Edits(**edits)


def test_a_file_that_is_too_short_to_be_known_as_a_part_is_refused(tmp_path):
    night = regular(4000, 5, period_s=4.3)
    edits = rm.Edits(flip=True).for_trace(night)
    rm.write(night, tmp_path / "night.csv")
    rm.write(regular(100, 5), tmp_path / "other.csv")
    assert "edited" in codes(rm.tasks.analyze(tmp_path / "night.csv", edits=edits, end=100))
    with pytest.raises(rm.InputError, match="too short to tell"):
        rm.tasks.analyze(tmp_path / "other.csv", edits=edits)
