"""A Bernoulli spirometer's law (Li 2016, Eq. 6), with the record of its calibration."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from respmotion.breathing import Breaths
from respmotion.breathing.find import as_measured
from respmotion.core import InputError, Trace
from respmotion.core.arrays import Floats
from respmotion.core.errors import require_choice, require_finite, require_positive
from respmotion.core.findings import Finding, finding
from respmotion.core.stored import Stored
from respmotion.core.trace import replace_trace
from respmotion.core.words import counted, number

REASONS = {
    "hesitation": "the hand paused in it",
    "clipping": "the sensor was at the end of its range",
    "short": "it moved less air than the others",
    "large": "it reads more than the others",
    "gap": "samples are missing in it",
    "cut_off": "the recording holds only a part of it",
}
# With fewer, a short stroke cannot be told from a bend of the law or from unequal directions.
ENOUGH_STROKES = 6
# The accuracy that is commonly asked of a spirometer against a 3 L syringe.
MOST_ERROR = 0.03


@dataclass(frozen=True, kw_only=True)
class Stroke:
    """One stroke of the syringe. Its times are on the clock of the syringe's recording.

    Attributes
    ----------
    number
        From 1, in the order of the recording.
    flow_ml_per_s
        The usual flow at which its air passed, with its sign.
    volume_ml, error
        What it reads under a law that was fitted without it, and the relative error of that.
    left_out
        Empty if it is in the fit. Else ``"hesitation"``, ``"clipping"``, ``"short"``, ``"large"``,
        ``"gap"`` or ``"cut_off"``.
    """

    number: int
    start_s: float
    end_s: float
    flow_ml_per_s: float
    volume_ml: float
    error: float
    left_out: str = ""

    def __post_init__(self) -> None:
        if self.left_out:
            require_choice("left_out", self.left_out, tuple(REASONS))

    @property
    def reason(self) -> str:
        """Why it was left out, for a person."""
        return REASONS.get(self.left_out, "")


@dataclass(frozen=True, kw_only=True)
class LawPoint:
    """The factors on the power law at one size of reading, for each sign of it.

    `uncertainty` is the relative SD of the volume of a breath that usually reads this much.
    """

    reading: float
    positive: float
    negative: float
    uncertainty: float

    def __post_init__(self) -> None:
        for name in ("reading", "positive", "negative", "uncertainty"):
            require_positive(name, getattr(self, name))


@dataclass(frozen=True, kw_only=True)
class FlowCalibration(Stored):
    """Flow in mL/s is `a` × |R|^(`b` + 1) with the sign of R, the reading less `zero`.

    Attributes
    ----------
    stroke_count, stroke_error
        The strokes in the fit, and the largest of their relative errors under this law.
    held_out_error
        Their rms relative error, when each is read by a law that was fitted without it.
    strokes
        Every stroke that was found, with those that were left out.
    correction
        Factors on that flow, for a law that bends or differs between the directions.
    """

    _KIND = "flow calibration"
    a: float
    b: float
    zero: float = 0.0
    stroke_count: int = 0
    stroke_error: float | None = None
    held_out_error: float | None = None
    strokes: tuple[Stroke, ...] = ()
    correction: tuple[LawPoint, ...] = ()

    def __post_init__(self) -> None:
        require_positive("a", self.a)
        require_positive("b + 1", self.b + 1)
        require_finite("zero", self.zero)
        if any(low.reading >= high.reading for low, high in pairwise(self.correction)):
            raise InputError("The readings of the correction must increase.")

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The strokes that were left out, and what the others leave in doubt."""
        found = [
            finding(
                "strokes_left_out",
                f"Syringe: stroke {own.number}, from {own.start_s:.1f} to {own.end_s:.1f} s, was "
                f"left out, because {own.reason}. It reads {number(own.volume_ml, 'mL')} "
                f"({own.error:+z.1%}).",
                [own],
            )
            for own in self.strokes
            if own.left_out
        ]
        used = [own for own in self.strokes if not own.left_out]
        doubts = []
        if 0 < len(used) < ENOUGH_STROKES:
            doubts.append(
                f"the fit rests on {counted(len(used), 'stroke')}, which is too few to show a "
                f"faulty one. Record at least {ENOUGH_STROKES}."
            )
        if len({own.flow_ml_per_s > 0 for own in used}) == 1:
            doubts.append(
                "all strokes in the fit go one way, and the other is taken to be alike. Record "
                "strokes in both directions."
            )
        if any(own.left_out == "large" for own in self.strokes):
            doubts.append(
                "a stroke reads too much, though a hand cannot move more air than the syringe "
                "holds. Check that the other strokes went from stop to stop."
            )
        # Where a single stroke stands alone at its speed, only breathing at that speed is in doubt.
        if used and (usual := np.median([abs(own.error) for own in used])) > MOST_ERROR:
            doubts.append(
                f"half of the strokes are off by {usual:.1%} or more under a law that was fitted "
                "without them. Look for a leak, and move the plunger from stop to stop."
            )
        return (*found, *(finding("syringe_unsure", f"Syringe: {text}") for text in doubts))

    def apply(self, reading: Trace | Breaths) -> Trace:
        reading = as_measured(reading)
        return replace_trace(
            reading,
            values=flow_at(self, reading.values - self.zero),
            unit="mL/s",
            vendor_window=None,
            findings=(*reading.findings, *self.findings),
        )


def flow_at(law: FlowCalibration, signal: Floats) -> Floats:
    """In mL/s, for readings from which the zero has been taken."""
    # A power of a negative reading has no sign of its own.
    flow = law.a * np.sign(signal) * np.abs(signal) ** (law.b + 1)
    if law.correction:
        flow *= np.where(
            signal > 0, tabulated(law, "positive", signal), tabulated(law, "negative", signal)
        )
    return np.asarray(flow)


def tabulated(law: FlowCalibration, column: str, signal: Floats) -> Floats:
    """One column of the correction at these readings, interpolated between logarithms."""
    known = np.log([(point.reading, getattr(point, column)) for point in law.correction])
    return np.asarray(np.exp(np.interp(np.log(np.maximum(np.abs(signal), 1e-300)), *known.T)))
