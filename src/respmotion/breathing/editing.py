"""One step of a person's work on the trace, and the edits that stand after it.

A step speaks of what the person sees. A peak on the screen may come from an earlier edit, and then
that edit changes, so that the file holds each correction once.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from respmotion.breathing._detect import USUAL_PERIOD_S
from respmotion.breathing._edit_breaths import reach_s
from respmotion.core import Edits
from respmotion.core.errors import require_choice
from respmotion.core.spans import EXCLUDED, Span, merged

__all__ = ["USUAL_PERIOD_S", "after_step", "reach_s"]

# An edit puts a peak at exactly its time, so only rounding parts the two.
SAME_PEAK_S = 0.02


def after_step(edits: Edits, kind: str, times_s: Sequence[float] = ()) -> Edits:
    require_choice("A step", kind, _STEPS)
    return _STEPS[kind](edits, *times_s)


def _add_peak(edits: Edits, time_s: float) -> Edits:
    return replace(edits, add_peaks_s=(*edits.add_peaks_s, time_s))


def _remove_peak(edits: Edits, time_s: float) -> Edits:
    rest, detected_s = _taken_up(edits, time_s)
    if detected_s is None:
        return rest
    return replace(rest, remove_peaks_s=(*rest.remove_peaks_s, detected_s))


def _move_peak(edits: Edits, from_s: float, to_s: float) -> Edits:
    rest, detected_s = _taken_up(edits, from_s)
    if detected_s is None:
        return _add_peak(rest, to_s)
    if _is_same(detected_s, to_s):
        return rest
    return replace(rest, move_peaks_s=(*rest.move_peaks_s, (detected_s, to_s)))


def _taken_up(edits: Edits, time_s: float) -> tuple[Edits, float | None]:
    """Without the edit that put this peak; and where the detector has it, if it does."""
    added = [own for own in edits.add_peaks_s if not _is_same(own, time_s)]
    if len(added) < len(edits.add_peaks_s):
        return replace(edits, add_peaks_s=added), None
    for move in edits.move_peaks_s:
        if _is_same(move[1], time_s):
            others = [own for own in edits.move_peaks_s if own != move]
            return replace(edits, move_peaks_s=others), move[0]
    return edits, time_s


def _is_same(first_s: float, second_s: float) -> bool:
    return abs(first_s - second_s) <= SAME_PEAK_S


def _add_hold(edits: Edits, start_s: float, end_s: float) -> Edits:
    rest = _cleared(edits, start_s, end_s)
    others = [own for own in rest.add_holds_s if own[1] < start_s or own[0] > end_s]
    return replace(rest, add_holds_s=(*others, (start_s, end_s)))


def _remove_hold(edits: Edits, time_s: float) -> Edits:
    added = _apart_from(edits.add_holds_s, time_s)
    if len(added) < len(edits.add_holds_s):
        return replace(edits, add_holds_s=added)
    return replace(edits, remove_holds_s=(*edits.remove_holds_s, time_s))


def _exclude(edits: Edits, start_s: float, end_s: float) -> Edits:
    spans = [Span(*own, EXCLUDED) for own in (*edits.exclude_s, (start_s, end_s))]
    return replace(
        _cleared(edits, start_s, end_s),
        add_holds_s=[own for own in edits.add_holds_s if own[0] < start_s or own[1] > end_s],
        remove_holds_s=[own for own in edits.remove_holds_s if not start_s <= own <= end_s],
        exclude_s=[(own.start_s, own.end_s) for own in merged(spans, EXCLUDED)],
    )


def _include(edits: Edits, time_s: float) -> Edits:
    return replace(edits, exclude_s=_apart_from(edits.exclude_s, time_s))


def _apart_from(
    stretches: Sequence[tuple[float, float]], time_s: float
) -> list[tuple[float, float]]:
    return [own for own in stretches if not own[0] <= time_s <= own[1]]


def _cleared(edits: Edits, start_s: float, end_s: float) -> Edits:
    """A stretch that has no peaks needs no edits of peaks, which could only fail to match."""

    def is_outside(time_s: float) -> bool:
        return not start_s <= time_s <= end_s

    moves = edits.move_peaks_s
    left = [from_s for from_s, to_s in moves if not is_outside(to_s)]
    arrived = [to_s for from_s, to_s in moves if not is_outside(from_s)]
    return replace(
        edits,
        add_peaks_s=list(filter(is_outside, (*edits.add_peaks_s, *arrived))),
        remove_peaks_s=list(filter(is_outside, (*edits.remove_peaks_s, *left))),
        move_peaks_s=[own for own in moves if all(map(is_outside, own))],
    )


def _flip(edits: Edits) -> Edits:
    """The peaks become troughs, so their edits go."""
    return replace(edits, flip=not edits.flip, add_peaks_s=(), remove_peaks_s=(), move_peaks_s=())


def _confirm_direction(edits: Edits) -> Edits:
    return replace(edits, direction_confirmed=True)


_STEPS: dict[str, Callable[..., Edits]] = {
    "add_peak": _add_peak,
    "remove_peak": _remove_peak,
    "move_peak": _move_peak,
    "add_hold": _add_hold,
    "remove_hold": _remove_hold,
    "exclude": _exclude,
    "include": _include,
    "flip": _flip,
    "confirm_direction": _confirm_direction,
    "clear": lambda _: Edits(),
}
