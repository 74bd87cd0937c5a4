"""Steps on the screen become edits that say each correction once."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from waves import codes, regular

import respmotion as rm
from respmotion.breathing.editing import after_step
from respmotion.core.edits import listed
from respmotion.io.traces.reading import UNKNOWN_SIGN


def after(*steps):
    edits = rm.Edits()
    for kind, *times_s in steps:
        edits = after_step(edits, kind, times_s)
    return listed(edits)


@pytest.mark.parametrize(
    ("steps", "edits"),
    [
        ([("add_peak", 4), ("remove_peak", 4.001)], {}),
        ([("add_peak", 4), ("move_peak", 4, 5)], {"add_peaks_s": [5]}),
        ([("move_peak", 6, 7), ("move_peak", 7, 8)], {"move_peaks_s": [[6, 8]]}),
        ([("move_peak", 6, 7), ("move_peak", 7, 6)], {}),
        ([("move_peak", 6, 7), ("remove_peak", 7)], {"remove_peaks_s": [6]}),
        ([("add_hold", 10, 20), ("remove_hold", 15)], {}),
        ([("add_hold", 10, 20), ("add_hold", 15, 30)], {"add_holds_s": [[15, 30]]}),
        ([("remove_hold", 15)], {"remove_holds_s": [15]}),
        ([("exclude", 10, 20), ("exclude", 15, 30)], {"exclude_s": [[10, 30]]}),
        ([("exclude", 10, 20), ("exclude", 40, 50), ("include", 12)], {"exclude_s": [[40, 50]]}),
        ([("remove_peak", 14), ("exclude", 10, 20)], {"exclude_s": [[10, 20]]}),
        (
            [("move_peak", 6, 11), ("add_hold", 10, 20)],
            {"remove_peaks_s": [6], "add_holds_s": [[10, 20]]},
        ),
        ([("add_peak", 4), ("exclude", 8, 9), ("flip",)], {"exclude_s": [[8, 9]], "flip": True}),
        ([("flip",), ("flip",)], {}),
        ([("flip",), ("add_peak", 4), ("clear",)], {}),
    ],
)
def test_a_step_changes_the_edit_that_it_is_about(steps, edits):
    assert after(*steps) == edits


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 99), st.sampled_from([None, -0.3, 0.3])), max_size=5))
def test_the_peaks_are_always_those_that_the_person_left(steps):
    trace, edits = regular(duration_s=60), rm.Edits()
    peaks_s = rm.find_breaths(trace).peak_times_s.tolist()
    for number, shift_s in steps:
        time_s = peaks_s.pop(number % len(peaks_s))
        if shift_s is None:
            edits = after_step(edits, "remove_peak", [time_s])
        else:
            edits = after_step(edits, "move_peak", [time_s, time_s + shift_s])
            peaks_s.append(time_s + shift_s)
    found = rm.find_breaths(trace, edits=edits)
    np.testing.assert_allclose(found.peak_times_s, sorted(peaks_s), atol=0.01)
    assert "edit_unmatched" not in codes(found)


def test_a_confirmed_direction_ends_the_doubt_and_changes_no_peak():
    trace = regular()
    bare = rm.Trace(trace.time_s, trace.values, findings=[UNKNOWN_SIGN])
    plain = rm.find_breaths(bare)
    confirmed = rm.find_breaths(bare, edits=rm.Edits(direction_confirmed=True))
    assert codes(plain) - codes(confirmed) == {"polarity_unconfirmed"}
    assert "edited" in codes(confirmed)
    np.testing.assert_array_equal(plain.peak_times_s, confirmed.peak_times_s)
