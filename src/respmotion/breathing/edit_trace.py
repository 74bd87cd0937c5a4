"""The edits that change the trace itself, before the detector sees it."""

from collections.abc import Sequence

import numpy as np

from respmotion.core import Edits, Finding, Span, Trace
from respmotion.core.edits import made_upside_down, settles_direction
from respmotion.core.findings import finding
from respmotion.core.spans import EXCLUDED, GAP, merged, outside
from respmotion.core.trace import inverted, replace_trace
from respmotion.core.words import format_times, number

MOST_LISTED = 8


def edited_trace(trace: Trace, edits: Edits) -> Trace:
    """Flipped, and with no values and no marks in the excluded stretches."""
    findings = list(trace.findings)
    if made_upside_down(edits, trace):
        text = (
            "The edits were made with this trace the other way up. Give or leave out --invert, as "
            "when they were made."
        )
        findings.append(finding("edits_inverted", text))
    if settles_direction(edits):
        findings = [
            own for own in findings if own.code not in ("polarity_unconfirmed", "polarity_guessed")
        ]
        done = "the trace was flipped" if edits.flip else "inhale was confirmed to point up"
        findings.append(finding("edited", f"Edited: {done}."))
    if edits.flip:
        trace = inverted(trace)
    asked = merged([Span(*pair, EXCLUDED) for pair in edits.exclude_s], EXCLUDED)
    first_s, last_s = trace.time_s[[0, -1]].tolist()
    met = [span for span in asked if span.end_s > first_s and span.start_s < last_s]
    missed = [span for span in asked if span not in met]
    findings += unmatched("The trace has no data to exclude", missed, trace, edits)
    if met:
        met = [Span(max(s.start_s, first_s), min(s.end_s, last_s), EXCLUDED) for s in met]
        length_s = sum(span.duration_s for span in met)
        findings.append(applied(f"{number(length_s, 's')} excluded", met))
        trace = _without(trace, met)
    return replace_trace(trace, findings=findings)


def applied(what: str, where: Sequence[Span]) -> Finding:
    return finding("edited", f"Edited: {what} at {_places(where)}.", where)


def unmatched(why: str, where: Sequence[Span], trace: Trace, edits: Edits) -> list[Finding]:
    """A caution, unless the edits lie in a part of the recording that was cropped away."""

    def reaches(span: Span, start_s: float, end_s: float) -> bool:
        return span.end_s >= start_s and span.start_s <= end_s

    whole = edits.recording
    where = [
        span
        for span in where
        if reaches(span, *trace.time_s[[0, -1]])
        or not (whole and reaches(span, whole.start_s, whole.end_s))
    ]
    if not where:
        return []
    text = f"{why} at {_places(where)}, so that edit was not applied."
    return [finding("edit_unmatched", text, where)]


def _places(spans: Sequence[Span]) -> str:
    if not any(span.duration_s for span in spans):
        return format_times([span.start_s for span in spans], MOST_LISTED)
    shown = ", ".join(f"{span.start_s:.1f} to {span.end_s:.1f} s" for span in spans[:MOST_LISTED])
    return shown if len(spans) <= MOST_LISTED else f"{shown} and {len(spans) - MOST_LISTED} more"


def _without(trace: Trace, stretches: Sequence[Span]) -> Trace:
    time, values, excluded = trace.time_s, trace.values.copy(), []
    for stretch in stretches:
        # Even a stretch between two samples takes one with it.
        first = int(time.searchsorted(stretch.start_s))
        stop = max(int(time.searchsorted(stretch.end_s, "right")), first + 1)
        values[first:stop] = np.nan
        # Like any gap, it runs from the last good sample to the next.
        start_s, end_s = time[[max(first - 1, 0), min(stop, len(time) - 1)]].tolist()
        excluded.append(Span(start_s, end_s, EXCLUDED))
    marks = outside([span for span in trace.spans if span.label != GAP], excluded)
    spans = [*marks, *excluded, *trace.spans_of(GAP)]
    return replace_trace(trace, values=values, spans=spans)
