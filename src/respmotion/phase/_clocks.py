"""`fit_clock`: the offset and drift between two recorders' clocks."""

from dataclasses import dataclass, replace

import numpy as np

from respmotion.breathing import Breaths, find_breaths
from respmotion.core import InputError, Result, Trace
from respmotion.core.arrays import Floats, correlation
from respmotion.core.errors import require_positive
from respmotion.core.findings import (
    about,
    finding,
)
from respmotion.core.grid import Grid, even_grid
from respmotion.core.lags import lagged_r
from respmotion.core.trace import require_motion, trace_in
from respmotion.core.verdict import Case

SEARCH_HZ = 5.0
# The first search uses no more than this; later ones only refine it.
FIRST_STRETCH_S = 400.0
LONGEST_S = 2 * 86400.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ClockFit(Result):
    """The internal clock reads `rate_ratio` × the external one's time + `offset_s`.

    Attributes
    ----------
    r, runner_up_r
        The correlation at the fit, and the best |r| that any fit half a breath or more away gives.
    sure
        Whether the fit is good and clearly better than that runner-up.
    """

    offset_s: float
    rate_ratio: float
    r: float
    runner_up_r: float
    sure: bool

    def _case(self) -> Case:
        return Case(
            f"the internal clock is {self.offset_s:+z.2f} s from the external one",
            lacking="" if self.sure else "no offset fits clearly better than the others",
        )

    def _rows(self) -> list[tuple[str, str]]:
        sureness = "sure" if self.sure else "NOT SURE"
        return [
            ("Clock", f"internal = {self.rate_ratio:.5f} × external {self.offset_s:+z.2f} s"),
            ("Clock fit", f"r {self.r:+z.2f}, runner-up {self.runner_up_r:.2f}: {sureness}"),
        ]


def fit_clock(
    external: Trace | Breaths, internal: Trace | Breaths, *, max_drift: float = 0.05
) -> ClockFit:
    """Find the clock under which two traces correlate best. It absorbs any true phase shift.

    Parameters
    ----------
    max_drift
        The most by which the clocks' rates may differ, as a share. 0 fits an offset alone.
    """
    require_motion(trace_in(external), "The external trace")
    require_motion(trace_in(internal), "The internal trace")
    outside, inside = find_breaths(external), find_breaths(internal)
    external, internal = outside.trace, inside.trace
    require_positive("max_drift", max_drift, or_zero=True)
    shorter_s, longer_s = sorted((external.duration_s, internal.duration_s))
    if max_drift > 0.2 or shorter_s < 15 or longer_s > LONGEST_S:
        raise InputError(
            "Fitting a clock needs traces of 15 s to 48 h, and a drift of at most 0.2."
        )
    grids = [_without_baseline(even_grid(trace, 20.0)) for trace in (external, internal)]
    swapped = external.duration_s > internal.duration_s
    short, long = grids[::-1] if swapped else grids
    length_s = min(FIRST_STRETCH_S, short.time_s[-1] - short.time_s[0])
    ratio, middle_s, runner_up = _search(short, long, length_s, max_drift)
    centre_s = short.time_s[0] + length_s / 2
    while True:
        ratio, middle_s, r = _refined(
            short, long, length_s, centre_s, ratio, middle_s, max_drift > 0
        )
        if short.time_s[0] + length_s >= short.time_s[-1]:
            break
        length_s *= 3
    offset_s = middle_s - ratio * centre_s
    ratio, offset_s = (1 / ratio, -offset_s / ratio) if swapped else (ratio, offset_s)
    sure = abs(r) > 0.6 and 1 - runner_up**2 > 1.25 * (1 - r**2) + 0.01
    findings = about("External", outside.findings) + about("Internal", inside.findings)
    findings += [
        finding(
            "clock_fitted",
            "The clock was fitted, which absorbs any true phase shift: what is left shows only how "
            "the shift varies.",
        )
    ]
    if not sure:
        findings.append(
            finding(
                "clock_unsure",
                f"The clock fit is not sure (|r| {abs(r):.2f} against {runner_up:.2f} elsewhere). "
                "It may be off by whole or half breaths.",
            )
        )
    if r < 0:
        findings.append(
            finding(
                "polarity_doubtful",
                "The best fit has a negative correlation: one signal is probably inverted. Check "
                "the polarity.",
            )
        )
    return ClockFit(
        offset_s=float(offset_s),
        rate_ratio=float(ratio),
        r=r,
        runner_up_r=runner_up,
        sure=bool(sure),
        findings=tuple(findings),
        settings={"max_drift": max_drift},
    )


def _without_baseline(grid: Grid) -> Grid:
    if len(grid) < 10 * grid.rate_hz:
        raise InputError("Fitting a clock needs at least 10 s of values in each trace.")
    return replace(grid, values=grid.values - grid.smooth(grid.values, 8.0))


def _search(
    short: Grid, long: Grid, length_s: float, max_drift: float
) -> tuple[float, float, float]:
    """Every offset at each rate: the best rate, where the stretch's middle falls, the runner-up."""
    y = long.at(np.arange(long.time_s[0], long.time_s[-1], 1 / SEARCH_HZ))
    steps = np.arange(round(length_s * SEARCH_HZ)) - length_s * SEARCH_HZ / 2
    lags = range(-len(steps) // 2, len(y) - len(steps) // 2)
    # From one rate to the next, the stretch's ends move by 0.2 s.
    ratios = 1 + np.linspace(
        -max_drift, max_drift, 2 * int(np.ceil(max_drift * length_s / 0.4)) + 1
    )
    best, best_ratio = np.zeros(len(lags)), np.ones(len(lags))
    for ratio in ratios:
        x = short.at(short.time_s[0] + length_s / 2 + steps / SEARCH_HZ / ratio)
        r = np.nan_to_num(
            lagged_r(y, x, lags, 0.5 * min(np.isfinite(x).sum(), np.isfinite(y).sum()))
        )
        better = np.abs(r) > np.abs(best)
        best[better], best_ratio[better] = r[better], ratio
    # Few samples correlate well by chance, and a sine fits as well upside down: favour neither.
    shared = np.minimum(np.array(lags) + len(steps), len(y)) - np.maximum(lags, 0)
    merit = np.abs(best) * (shared / len(steps)) ** 0.1 - 0.005 * (best < 0)
    top = int(merit.argmax())
    turns = np.r_[False, (merit[1:-1] >= merit[:-2]) & (merit[1:-1] >= merit[2:]), False]
    others = turns & (np.abs(np.arange(len(merit)) - top) > 0.6 * SEARCH_HZ)
    middle_s = long.time_s[0] + lags[top] / SEARCH_HZ + length_s / 2
    return float(best_ratio[top]), float(middle_s), float(np.abs(best[others]).max(initial=0))


def _refined(
    short: Grid,
    long: Grid,
    length_s: float,
    centre_s: float,
    ratio: float,
    middle_s: float,
    drifts: bool,
) -> tuple[float, float, float]:
    from scipy.optimize import minimize

    used = np.flatnonzero(short.time_s <= short.time_s[0] + length_s)
    used = used[:: 1 + len(used) // 20_000]
    time, values = short.time_s[used] - centre_s, short.values[used]

    def r_of(change_s: Floats) -> float:
        mapped = middle_s + change_s[0] + (ratio + drifts * change_s[1] / length_s) * time
        return float(np.nan_to_num(correlation(values, long.at(mapped))))

    options = {"initial_simplex": [[0, 0], [0.1, 0], [0, 0.2]], "xatol": 1e-3, "fatol": 1e-7}
    change = minimize(lambda c: -abs(r_of(c)), np.zeros(2), method="Nelder-Mead", options=options).x  # type: ignore[call-overload]
    return ratio + drifts * change[1] / length_s, middle_s + change[0], r_of(change)
