"""Whether two signals belong together, and what a reader must know about their shift."""

from itertools import pairwise

import numpy as np

from respmotion.core.findings import (
    Finding,
    finding,
)
from respmotion.core.grid import Grid
from respmotion.core.lags import lagged_r
from respmotion.core.words import counted, format_times
from respmotion.phase._headline import Local, Pooled, mean_angle, steps
from respmotion.phase._windows import RATE_HZ, Windows

UNSTABLE_RAD = 0.5
INVERTED_RAD = 0.75 * np.pi
# Two people of a like pace stay in step for about this many breaths.
FEWEST_BREATHS = 14
FURTHEST_OFFSET_S = 30


def are_related(windows: Windows, local: Local, whole_record: Pooled) -> bool:
    """Any two breathing signals correlate in one window at some lag. Related ones keep that lag."""
    at = steps(local)
    # One or two steps are a patient who changed; more are two clocks that drift past each other.
    edges = [0, *(at if len(at) <= 2 else []), len(windows)]
    level = np.concatenate(
        [
            np.full(b - a, mean_angle(local.shift_rad[a:b], local.weight[a:b]))
            for a, b in pairwise(edges)
        ]
    )
    r = np.nan_to_num(windows.r_at(level / (2 * np.pi * local.frequency_hz))).mean()
    steady = np.average(np.cos(local.shift_rad - level), weights=local.weight)
    return bool(
        (steady > 0.95 and r > 0.6)
        or (whole_record.spread_rad < UNSTABLE_RAD and r > 0.6)
        or (whole_record.chance < 0.005 and r > 0.3)
    )


def shift_findings(
    whole_record: Pooled,
    related: bool,
    changes_s: list[float],
    period_s: float,
    window_s: float,
    breaths: float,
) -> list[Finding]:
    if not related:
        return [
            finding(
                "signals_unrelated",
                "The two signals seem unrelated: no shift holds from one window to the next, so "
                "none is given. Check the files and channels, and whether their clocks drift "
                "(--fit-clock).",
            )
        ]
    findings = []
    if abs(whole_record.shift_rad) > INVERTED_RAD:
        findings.append(
            finding(
                "polarity_doubtful",
                "The shift is near π, so one signal is probably inverted. Check the polarity of "
                "both: inhale must be up.",
            )
        )
    elif whole_record.shift_rad < -0.2:
        findings.append(
            finding(
                "surrogate_lags",
                "The surrogate lags. Correcting that during treatment would mean predicting it, "
                "which is not modelled here.",
            )
        )
    if whole_record.spread_rad >= UNSTABLE_RAD:
        findings.append(
            finding(
                "shift_unstable",
                f"The shift is unstable: it varies by {whole_record.spread_rad:.2f} rad (SD) "
                "between windows, so one figure does not describe it.",
            )
        )
    if changes_s:
        findings.append(
            finding(
                "shift_unstable",
                f"The shift changes {counted(len(changes_s), 'time')}, at "
                f"{format_times(changes_s)}.",
            )
        )
    if breaths < FEWEST_BREATHS:
        findings.append(
            finding(
                "too_few_breaths",
                f"The signals share only about {breaths:.0f} breaths: too few to call the shift "
                "stable, or to tell related signals from unrelated ones.",
            )
        )
    if whole_record.half_interval_rad is None:
        findings.append(
            finding("too_few_breaths", "There are too few windows for a confidence interval.")
        )
    if period_s > window_s:
        findings.append(
            finding(
                "window_too_short",
                f"A breath ({period_s:.1f} s) is longer than a window, which the published methods "
                "need. Use a longer --window-length.",
            )
        )
    return findings


def offset_findings(x: Grid, y: Grid, period_s: float) -> list[Finding]:
    """A phase cannot show whole breaths of delay, but the breaths' differences can."""
    reach = min(round(FURTHEST_OFFSET_S * RATE_HZ), len(x) // 4)
    lags = range(-reach, reach + 1)
    r = np.nan_to_num(lagged_r(y.values, x.values, lags, len(x) / 2))
    lags_s, best = np.array(lags) / RATE_HZ, int(r.argmax())
    near = r[np.abs(lags_s) <= 0.6 * period_s].max()
    if r[best] < max(0.7, near + 0.05) or 1 - r[best] > 0.6 * (1 - near):
        return []
    return [
        finding(
            "clock_unsure",
            f"The signals match far better with the external one moved by {lags_s[best]:+z.1f} s "
            f"(r {r[best]:.2f}), which a phase cannot show. If their clocks differ, give --offset.",
        )
    ]
