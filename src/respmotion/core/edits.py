"""`Edits`: a person's corrections to the breaths of one recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from respmotion.core._sketch import Sketch, direction_in, has_known_shape, is_sketch_of, sketch_of
from respmotion.core.errors import InputError
from respmotion.core.result import plain
from respmotion.core.stored import Stored
from respmotion.core.trace import HasTrace, Trace, trace_in


@dataclass(frozen=True, kw_only=True)
class Edits(Stored):
    """Corrections by time, on the trace's own clock, so that they outlast a change of detector.

    Parameters
    ----------
    add_peaks_s, remove_peaks_s
        Times of end-inhale. A peak is removed if it lies within 1 s and a quarter of a breath.
    move_peaks_s
        Pairs of the time that a peak has and the time that it should have.
    add_holds_s
        Pairs of a hold's start and end.
    remove_holds_s
        A time within each hold that is none.
    exclude_s
        Pairs of the start and end of a stretch that is to count in no figure and no gate.
    flip
        Turn the trace over.
    direction_confirmed
        A person has seen that inhale points up. A flip says so too.
    recording
        What `for_trace` notes of the recording, so that the edits are refused for any other.
    """

    _KIND = "edits"
    add_peaks_s: Sequence[float] = ()
    remove_peaks_s: Sequence[float] = ()
    move_peaks_s: Sequence[tuple[float, float]] = ()
    add_holds_s: Sequence[tuple[float, float]] = ()
    remove_holds_s: Sequence[float] = ()
    exclude_s: Sequence[tuple[float, float]] = ()
    flip: bool = False
    direction_confirmed: bool = False
    recording: Sketch | None = None

    def __post_init__(self) -> None:
        for name in ("add_peaks_s", "remove_peaks_s", "remove_holds_s"):
            vars(self)[name] = tuple(_checked(name, getattr(self, name), ()))
        for name in ("move_peaks_s", "add_holds_s", "exclude_s"):
            vars(self)[name] = tuple(map(tuple, _checked(name, getattr(self, name), (2,))))
        for start_s, end_s in (*self.add_holds_s, *self.exclude_s):
            if end_s <= start_s:
                raise InputError(
                    f"A stretch must end after it starts, and one runs from {start_s:g} to "
                    f"{end_s:g} s. Give its start and its end."
                )

    def for_trace(self, trace: Trace | HasTrace) -> Self:
        """The same edits, tied to this recording. Those of another recording are refused."""
        # Breaths may have been flipped, and the edits belong to the trace as it was read.
        source = trace_in(getattr(trace, "_source", trace))
        if self.recording is None:
            return replace(self, recording=sketch_of(source))
        if not fits(self, source):
            length_s = self.recording.end_s - self.recording.start_s
            raise InputError(
                f"The edits were made for another recording ({length_s:.1f} s long, from "
                f"{self.recording.start_s:.1f} s), or for another channel or clock. Give the edits "
                f"of {source.name or 'this trace'}, and read it with the same options as then."
            )
        return self


def fits(edits: Edits, trace: Trace) -> bool:
    """Whether they were made for this recording, or name none."""
    return edits.recording is None or direction_in(trace, edits.recording) != 0


def tied_to_file(edits: Edits, trace: Trace) -> Edits:
    """For all of a file. Unlike a program's own crop, it is not taken for a part on trust."""
    tied = edits.for_trace(trace)
    if edits.recording and not has_known_shape(trace, edits.recording):
        raise InputError(
            f"The edits were made for a longer recording, and {trace.name or 'this trace'} is too "
            "short to tell whether it is a part of that. Give the whole recording, with --start "
            "and --end for a part."
        )
    return tied


def meant_for(edits: Edits, trace: Trace) -> bool:
    """The same among many recordings, where a phantom's or a guided patient's would all fit."""
    return edits.recording is None or is_sketch_of(trace, edits.recording)


def listed(edits: Edits) -> dict[str, object]:
    """What was edited, as plain data."""
    return {name: own for name, own in plain(edits).items() if own and name != "recording"}


def settles_direction(edits: Edits | None) -> bool:
    return edits is not None and (edits.flip or edits.direction_confirmed)


def made_upside_down(edits: Edits, trace: Trace) -> bool:
    return edits.recording is not None and direction_in(trace, edits.recording) < 0


def for_delayed_copy(edits: Edits, delay_s: float) -> Edits:
    """The edits of peaks and holds, for a signal that was made from the edited trace."""

    def delayed(times_s: Sequence[Any]) -> Any:
        return np.add(times_s, delay_s)

    return Edits(
        add_peaks_s=delayed(edits.add_peaks_s),
        remove_peaks_s=delayed(edits.remove_peaks_s),
        move_peaks_s=delayed(edits.move_peaks_s),
        add_holds_s=delayed(edits.add_holds_s),
        remove_holds_s=delayed(edits.remove_holds_s),
    )


def _checked(name: str, times_s: Any, shape: tuple[int, ...]) -> list[Any]:
    try:
        array = np.asarray(times_s, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not array.ndim or (array.size and array.shape[1:] != shape) or not np.isfinite(array).all():
        example = "pairs of times, such as [[40, 60]]" if shape else "times, such as [12.5]"
        raise InputError(f"{name} must be a list of {example}.")
    return list(array.tolist())
