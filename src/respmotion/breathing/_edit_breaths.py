"""The edits of peaks and holds, applied to what the detector found."""

from dataclasses import replace
from typing import Any

import numpy as np

from respmotion.breathing._detect import USUAL_PERIOD_S, WORK_RATE_HZ, Detection, any_rhythm
from respmotion.breathing._holds import stillness_at
from respmotion.breathing._repetition import SLOWEST_PERIOD_S
from respmotion.breathing._signal import prepare
from respmotion.breathing._turns import humps
from respmotion.breathing.edit_trace import applied, unmatched
from respmotion.core import Edits, Finding, Span, Trace
from respmotion.core.arrays import Bools, Floats, median
from respmotion.core.grid import Grid, even_grid
from respmotion.core.spans import CANNOT_TELL, HOLD, UNUSABLE, outside
from respmotion.core.words import counted

# An edit means the nearest peak within this time and this share of a breath.
REACH_S, REACH_SHARE = 1.0, 0.25
SHORTEST_HOLD_S = 1.0


def edited_detection(
    found: Detection | None, trace: Trace, edits: Edits
) -> tuple[Detection | None, Edits, list[Finding]]:
    """Also the edits that took effect. Holds come first: removing one gives back its peaks."""
    if (found is None or found.silence) and (edits.add_peaks_s or edits.add_holds_s):
        found = _nothing_found(trace, edits)
    findings, effective = [], Edits()
    for name, change, noun, verb, why_not in (
        ("remove_holds_s", _remove_hold, "hold", "removed", "There is no hold to remove"),
        ("add_holds_s", _add_hold, "hold", "added", "There is too little data for a hold"),
        ("remove_peaks_s", _remove_peak, "peak", "removed", "There is no peak to remove"),
        ("move_peaks_s", _move_peak, "peak", "moved", "A peak cannot be moved"),
        ("add_peaks_s", _add_peak, "peak", "added", "A gap or a hold leaves no room for a peak"),
    ):
        done: list[Any] = []
        missed: list[Any] = []
        for edit in sorted(getattr(edits, name)):
            changed = change(found, *np.atleast_1d(edit).tolist()) if found else None
            (done if changed else missed).append(edit)
            found = changed or found
        if done:
            effective = replace(effective, **{name: done})  # type: ignore[arg-type]
            findings.append(applied(f"{counted(len(done), noun)} {verb}", _as_spans(done)))
        findings += unmatched(why_not, _as_spans(missed), trace, edits)
    return found, effective, findings


def _as_spans(edits: list[Any]) -> list[Span]:
    return [Span(float(np.min(times_s)), float(np.max(times_s)), "edit") for times_s in edits]


def _nothing_found(trace: Trace, edits: Edits) -> Detection | None:
    grid = even_grid(trace, WORK_RATE_HZ)
    if not len(grid):
        return None
    steps_s = np.diff(np.unique(edits.add_peaks_s))
    period_s = min(median(steps_s), SLOWEST_PERIOD_S) if len(steps_s) else USUAL_PERIOD_S
    signal, none = prepare(trace, grid, any_rhythm(grid, period_s)), np.empty(0)
    unclear = Span(float(trace.time_s[0]), float(trace.time_s[-1]), CANNOT_TELL)
    no_humps = humps(grid, signal.smooth, none.astype(np.intp))
    return Detection(signal, no_humps, none, none, none, [], [], [unclear])


def _remove_hold(found: Detection, time_s: float) -> Detection | None:
    holds, pauses = (
        [own for own in still if not own.hold.start_s <= time_s <= own.hold.end_s]
        for still in (found.holds, found.pauses)
    )
    changed = len(holds + pauses) < len(found.holds + found.pauses)
    return replace(found, holds=holds, pauses=pauses) if changed else None


def _add_hold(found: Detection, start_s: float, end_s: float) -> Detection | None:
    grid = found.signal.grid
    first, stop = grid.time_s.searchsorted([start_s - 1e-9, end_s + 1e-9]).tolist()
    if stop - first < SHORTEST_HOLD_S * grid.rate_hz:
        return None
    holds, pauses = (
        [own for own in still if own.last < first or own.first >= stop]
        for still in (found.holds, found.pauses)
    )
    holds = sorted([*holds, stillness_at(found.signal, first, stop - 1)], key=lambda own: own.first)
    return _vouched_for(replace(found, holds=holds, pauses=pauses), Span(start_s, end_s, HOLD))


def _remove_peak(found: Detection, time_s: float) -> Detection | None:
    meant = _peak_near(found, time_s)
    return None if meant is None else _with_humps(found, np.arange(len(found.peak)) != meant)


def _move_peak(found: Detection, from_s: float, to_s: float) -> Detection | None:
    without_it = _remove_peak(found, from_s)
    return _add_peak(without_it, to_s) if without_it else None


def _add_peak(found: Detection, time_s: float) -> Detection | None:
    """It takes the place of a peak that the detector has there already."""
    grid = found.signal.grid
    place = _place_of(grid, time_s)
    if place is None or any(
        own.hold.start_s <= time_s <= own.hold.end_s for own in found.holds + found.pauses
    ):
        return None
    period_s = min(_period_s(found, time_s), SLOWEST_PERIOD_S)
    apart_s = np.abs(grid.times_at(found.peak) - time_s)
    in_the_way = (apart_s <= _reach_s(found, time_s)) | (
        (found.confidence == 0) & (apart_s < period_s)
    )
    found = _with_humps(found, ~in_the_way, place)
    return _vouched_for(found, Span(time_s - period_s, time_s + period_s, "breath"))


def _vouched_for(found: Detection, stretch: Span) -> Detection:
    """Where a person sees breathing, the detector's doubt does not stand."""
    silent = [span for span in found.spoilt if span.label in UNUSABLE]
    others = [span for span in found.spoilt if span.label not in UNUSABLE]
    return replace(found, spoilt=others + outside(silent, [stretch]))


def _with_humps(found: Detection, keep: Bools, added: float | None = None) -> Detection:
    """The humps that stay keep their peaks, and share out the troughs anew."""
    signal = found.signal
    peak, top, confidence = found.peak[keep], found.top[keep], found.confidence[keep]
    if added is not None:
        at = int(peak.searchsorted(added))
        peak, confidence = np.insert(peak, at, added), np.insert(confidence, at, 1.0)
        top = np.insert(top, at, signal.fine[round(added)])
    new_humps = humps(signal.grid, signal.smooth, np.round(peak).astype(np.intp))
    return replace(found, humps=new_humps, peak=peak, top=top, confidence=confidence)


def _peak_near(found: Detection, time_s: float) -> int | None:
    apart_s: Floats = np.abs(found.signal.grid.times_at(found.peak) - time_s)
    apart_s[~found.is_breath] = np.inf
    return int(apart_s.argmin()) if (apart_s <= _reach_s(found, time_s)).any() else None


def _period_s(found: Detection, time_s: float) -> float:
    at = found.signal.grid.time_s.searchsorted([time_s])
    return float(found.signal.rhythm.period_s(at)[0])


def _reach_s(found: Detection, time_s: float) -> float:
    return reach_s(_period_s(found, time_s))


def reach_s(period_s: float) -> float:
    return min(REACH_S, REACH_SHARE * period_s)


def _place_of(grid: Grid, time_s: float) -> float | None:
    """The fractional index of a time; None in a gap or off the trace."""
    starts_s, ends_s = grid.stretches()
    if not ((starts_s <= time_s) & (time_s <= ends_s)).any():
        return None
    return float(np.interp(time_s, grid.time_s, np.arange(len(grid))))
