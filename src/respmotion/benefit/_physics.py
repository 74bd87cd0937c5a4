"""The gain from gating, from the blur of a sphere by the scanner and by the breathing."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special

from respmotion.benefit._interval import LEAST_ERROR_POINTS
from respmotion.benefit._motion import LONGEST_MM, Motion, from_surrogate, from_target
from respmotion.benefit.scores import WORTHWHILE, decision_for, gain_case, interval_text
from respmotion.breathing import Breaths, find_breaths
from respmotion.core import InputError, Result, Trace
from respmotion.core.arrays import Floats
from respmotion.core.errors import require_positive
from respmotion.core.findings import (
    finding,
)
from respmotion.core.result import BULKY
from respmotion.core.verdict import Case
from respmotion.gating import Gates, gate
from respmotion.pet.statistics import PEAK_RADIUS_MM

SIZES_MM, EXCURSIONS_MM = (6, 8, 10, 12, 15, 20, 25, 30, 40), (2, 4, 6, 8, 10, 12, 15, 20, 25, 30)
STEP_MM, LEVELS = 0.25, 400


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PhysicalPrediction(Result):
    """What gating would do to a lesion's SUVpeak.

    Attributes
    ----------
    peak_change_percent, counts_kept, best_gate
        For the gate that gains most.
    interval_percent, decision
        Where the gain from the tumour's real motion lies nine times in ten; and "gate" if all of
        that is above 10%, "do not gate" if it is below, and otherwise "unclear".
    changes_percent
        For each gate; None for an empty one.
    motionless_change_percent
        What removing all motion would gain.
    chart
        The best gate's gain: a row a lesion size, a column an excursion, in mm.
    """

    name: str
    peak_change_percent: float
    interval_percent: tuple[float, float]
    counts_kept: float
    best_gate: int
    decision: str
    changes_percent: tuple[float | None, ...]
    motionless_change_percent: float
    chart: pd.DataFrame = field(metadata=BULKY)
    # The interval's two ends for each cell of the chart, on the last axis.
    _chart_intervals: Floats = field(metadata=BULKY)

    def _case(self) -> Case:
        return gain_case(self.peak_change_percent, self.interval_percent, self.decision)

    def _rows(self) -> list[tuple[str, str]]:
        lesion = "{lesion_mm:g} mm at a contrast of {contrast:g}, moving {excursion_mm:.3g} mm"
        return [
            ("Lesion", lesion.format(**self.settings)),
            (
                "Gain in SUVpeak",
                f"{self.peak_change_percent:+z.0f}% in gate {self.best_gate}; "
                f"{self.motionless_change_percent:+z.0f}% with no motion at all",
            ),
            (
                "90% interval",
                f"{interval_text(self.interval_percent)}, from the motion of the "
                f"{self.settings['motion_from']}",
            ),
            ("Counts kept", f"{self.counts_kept:.0%}"),
            ("Decision", self.decision),
        ]


def predict_physically(
    breathing: Trace | Breaths | Gates,
    *,
    lesion_mm: float,
    excursion_mm: float | None,
    contrast: float = 8.0,
    resolution_mm: float = 7.7,
    internal: Trace | Breaths | None = None,
) -> PhysicalPrediction:
    """Predict %ΔSUVpeak with no training cohort.

    Parameters
    ----------
    breathing
        The gates of any scheme, or a trace for the quiescent gate.
    lesion_mm, contrast
        The diameter, and the true activity over that of the surroundings.
    excursion_mm
        How far the lesion moves between the trace's 5th and 95th percentile. None takes that
        from an `internal` in mm; a number scales `internal` to it.
    resolution_mm
        The image's FWHM: by default a 4.8 mm scanner and a 6 mm filter.
    internal
        The target's measured motion along its main axis, on the surrogate's clock. The lesion then
        moves as this does, and the surrogate only sets the gates.
    """
    settings = {
        "lesion_mm": lesion_mm,
        "excursion_mm": excursion_mm,
        "contrast": contrast,
        "resolution_mm": resolution_mm,
    }
    for name, value in settings.items():
        if name != "excursion_mm" or value is not None:
            require_positive(name, value or 0, or_zero=name == "excursion_mm")
    longest_mm = max(lesion_mm, excursion_mm or 0)
    if contrast <= 1 or longest_mm > LONGEST_MM or not 1 <= resolution_mm <= 30:
        raise InputError(
            "The contrast must be above 1, the lesion and its excursion at most 150 mm, and the "
            "resolution 1 to 30 mm."
        )
    gates = breathing if isinstance(breathing, Gates) else gate(breathing, "quiescent")
    if not len(gates.breaths.peak_times_s):
        raise InputError(
            "No breathing was found, so the trace says nothing of the lesion's motion."
        )
    motion = _motion(gates.breaths, internal, excursion_mm)
    codes, shares = gates.assign(motion.time_s), (np.arange(LEVELS) + 0.5) / LEVELS
    # Where the lesion is, as equally likely places: all the time, and in each gate.
    places = {
        k: np.quantile(motion.depth[codes == k] if k else motion.depth, shares)
        for k in [0, *np.unique(codes[codes > 0]).tolist()]
    }
    if len(places) == 1:
        raise InputError("The gates keep too little time to predict from.")

    def gains(profile: Floats, travel_mm: float) -> dict[int, float]:
        peaks = {
            k: 1 + (contrast - 1) * _blurred_peak(profile, travel_mm * own)
            for k, own in places.items()
        }
        return {
            k: 100 * (peak / peaks[0] - 1)
            for k, peak in (peaks | {0: 1 + (contrast - 1) * float(profile.max())}).items()
        }

    own = gains(_profile(lesion_mm, resolution_mm), motion.excursion_mm)
    motionless = own.pop(0)
    best = max(own, key=lambda k: own[k])
    interval = motion.interval(own[best], motionless)
    cells = [
        [gains(profile, travel) for travel in EXCURSIONS_MM]
        for profile in (_profile(size, resolution_mm) for size in SIZES_MM)
    ]
    chart = [[cell[best] for cell in row] for row in cells]
    findings = (*gates.findings, *motion.findings)
    could_pay = own[best] < WORTHWHILE + LEAST_ERROR_POINTS < motionless
    if could_pay and own[best] < motionless / 2 and not motion.is_clock_doubtful:
        text = (
            f"This gate leaves much of the motion: with none the gain would be {motionless:.0f}%. "
            "Another scheme may pay, such as --scheme narrowest."
        )
        findings += (finding("gate_leaves_motion", text),)
    used = {
        "excursion_mm": motion.excursion_mm,
        "motion_from": "surrogate" if internal is None else "target",
    }
    return PhysicalPrediction(
        name=gates.name,
        peak_change_percent=own[best],
        interval_percent=interval,
        counts_kept=gates.fractions[best - 1],
        best_gate=best,
        decision=decision_for(*interval),
        changes_percent=tuple(own.get(k + 1) for k in range(len(gates.fractions))),
        motionless_change_percent=motionless,
        chart=pd.DataFrame(
            chart, index=pd.Index(SIZES_MM, name="lesion_mm"), columns=EXCURSIONS_MM
        ),
        _chart_intervals=np.array(
            [[motion.interval(cell[best], cell[0]) for cell in row] for row in cells]
        ),
        findings=findings,
        settings=settings | used | dict(gates.settings),
    )


def _motion(
    breaths: Breaths, internal: Trace | Breaths | None, excursion_mm: float | None
) -> Motion:
    if internal is not None:
        return from_target(breaths, find_breaths(internal), excursion_mm)
    if excursion_mm is None:
        raise InputError("Give the lesion's excursion_mm, or its measured motion as internal.")
    return from_surrogate(breaths, excursion_mm)


@lru_cache
def _profile(diameter_mm: float, fwhm_mm: float) -> Floats:
    """The mean in a 1 cm³ sphere at each distance from a blurred lesion of unit activity.

    The three convolutions are a product in Fourier space, and radial symmetry leaves one integral.
    """
    radius, sigma = diameter_mm / 2, fwhm_mm / np.sqrt(8 * np.log(2))
    reach = int((radius + PEAK_RADIUS_MM + 4 * sigma) / STEP_MM)
    k, step = np.linspace(0, 6 / sigma, 3001, retstep=True)
    k = k[1:]
    lesion, peak = (3 * special.spherical_jn(1, k * r) / (k * r) for r in (radius, PEAK_RADIUS_MM))
    spectrum = 4 / 3 * np.pi * radius**3 * lesion * peak * np.exp(-0.5 * (k * sigma) ** 2)
    half = (
        np.sinc(np.outer(STEP_MM * np.arange(reach + 1), k) / np.pi)
        @ (spectrum * k**2)
        * step
        / (2 * np.pi**2)
    )
    return np.concatenate([half[:0:-1], half])


def _blurred_peak(profile: Floats, places_mm: Floats) -> float:
    steps = np.round(np.clip(places_mm, -500, 500) / STEP_MM).astype(np.intp)
    return float(np.convolve(np.bincount(steps - steps.min()) / len(steps), profile).max())
