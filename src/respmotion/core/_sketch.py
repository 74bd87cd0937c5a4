"""A sketch of a recording, by which to know it again after it was cropped, scaled or converted."""

import base64
from dataclasses import dataclass

import numpy as np

from respmotion.core.arrays import Floats, correlation
from respmotion.core.errors import InputError
from respmotion.core.spans import GAP, within
from respmotion.core.trace import Trace

POINTS = 256
# Multiples of the golden ratio spread evenly, and fall in step with no breathing rate.
_SHARES = np.sort(np.arange(1, POINTS + 1) * (np.sqrt(5) - 1) / 2 % 1)
_NO_VALUE, _LEVELS = 0, 2**16 - 1
# Two recordings could agree by chance at fewer points.
FEWEST_POINTS = 12
# The first few breaths of two people can be much alike, so a part must agree more closely.
LEAST_R, LEAST_R_OF_A_PART = 0.98, 0.998
# Saving a recording again rounds its times and values by less than this.
SAME_END_S, SAME_SHARE = 0.002, 0.001
# A belt's calibration moves the clock by up to half a second.
_LAGS_S = np.linspace(-0.5, 0.5, 21)


@dataclass(frozen=True)
class Sketch:
    """`shape` holds the trace's values at fixed shares of its length, as 16-bit levels."""

    start_s: float
    end_s: float
    shape: str

    def __post_init__(self) -> None:
        if len(base64.b64decode(self.shape)) != 2 * POINTS:
            raise InputError("its shape is damaged")


def sketch_of(trace: Trace) -> Sketch:
    start_s, end_s = trace.time_s[[0, -1]].tolist()
    values = _values_at(trace, start_s + _SHARES * (end_s - start_s))
    known, levels = ~np.isnan(values), np.full(POINTS, _NO_VALUE, "<u2")
    if known.any():
        heights = values[known] - values[known].min()
        levels[known] = 1 + np.round((_LEVELS - 1) * heights / (heights.max() or 1))
    return Sketch(start_s, end_s, base64.b64encode(levels.tobytes()).decode())


def is_sketch_of(trace: Trace, sketch: Sketch) -> bool:
    """Whether it is this very recording, whole, and not only one that is much like it."""
    own = sketch_of(trace)
    ends_apart_s = max(abs(own.start_s - sketch.start_s), abs(own.end_s - sketch.end_s))
    apart = np.abs(_levels_of(own) - _levels_of(sketch)).max() / _LEVELS
    return bool(ends_apart_s <= SAME_END_S and apart <= SAME_SHARE)


def _levels_of(sketch: Sketch) -> Floats:
    return np.frombuffer(base64.b64decode(sketch.shape), "<u2").astype(float)


def direction_in(trace: Trace, sketch: Sketch) -> int:
    """1 if this is the sketched recording, −1 if it is that upside down, and 0 if it is another."""
    levels, time_s = _shared_points(trace, sketch)
    if not _can_tell(levels):
        # Too short a piece to tell by its shape: it must at least lie within the recording.
        first_s, last_s = trace.time_s[[0, -1]].tolist()
        return int(first_s > sketch.start_s + _LAGS_S[0] and last_s < sketch.end_s + _LAGS_S[-1])
    # Steps, because any two drifting traces correlate.
    steps = np.diff(levels)
    fits = np.nan_to_num(
        [correlation(steps, np.diff(_values_at(trace, time_s + lag))) for lag in _LAGS_S]
    )
    best = fits[np.abs(fits).argmax()]
    least_r = LEAST_R if len(levels) > POINTS / 2 else LEAST_R_OF_A_PART
    return int(np.sign(best)) if abs(best) >= least_r else 0


def has_known_shape(trace: Trace, sketch: Sketch) -> bool:
    """Whether `direction_in` can go by the trace's shape, and not only by its times."""
    return is_sketch_of(trace, sketch) or _can_tell(_shared_points(trace, sketch)[0])


def _shared_points(trace: Trace, sketch: Sketch) -> tuple[Floats, Floats]:
    """The sketch's levels and their times, where the trace has a value too."""
    levels = _levels_of(sketch)
    time_s = sketch.start_s + _SHARES * (sketch.end_s - sketch.start_s)
    shared = (levels != _NO_VALUE) & ~np.isnan(_values_at(trace, time_s))
    return levels[shared], time_s[shared]


def _can_tell(levels: Floats) -> bool:
    return len(levels) >= FEWEST_POINTS and bool(np.ptp(levels))


def _values_at(trace: Trace, time_s: Floats) -> Floats:
    values = np.interp(time_s, trace.time_s, trace.values, left=np.nan, right=np.nan)
    return np.where(within(time_s, trace.spans, GAP), np.nan, values)
