"""A patient's breathing, built breath by breath."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from respmotion.core import InputError, Result, Span, Trace
from respmotion.core.arrays import Floats
from respmotion.core.errors import require_choice, require_finite, require_positive
from respmotion.core.result import BULKY
from respmotion.core.words import described

MOST_SAMPLES = 50_000_000
# Shares of a breath spent inhaling and exhaling (the rest is rest), and the usual variation.
_TYPES = {1: (0.36, 0.44, 0.06), 2: (0.49, 0.51, 0.05), 3: (0.40, 0.48, 0.42)}
_HEART_HZ = 1.15


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SimulatedTrace(Result):
    """A trace and the truth about it.

    Attributes
    ----------
    peak_times_s, amplitudes, periods_s
        Each breath whose peak lies in the trace and outside a gap.
    holds
        Spans labelled ``"inhale"`` or ``"exhale"``.
    """

    trace: Trace = field(metadata=BULKY)
    peak_times_s: Floats
    amplitudes: Floats
    periods_s: Floats
    holds: tuple[Span, ...]

    _SHOWS_VERDICT = False

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("Trace", described(self.trace)),
            ("Peaks", f"{len(self.peak_times_s):,}"),
            ("Holds", str(len(self.holds))),
        ]


def trace(
    *,
    pattern_type: int = 1,
    duration_s: float = 120.0,
    rate_hz: float = 25.0,
    period_s: float = 4.0,
    amplitude_mm: float = 10.0,
    variation: float | None = None,
    noise_mm: float = 0.05,
    heartbeat_mm: float = 0.0,
    drift_mm_per_min: float = 0.0,
    inhale_holds: Sequence[tuple[float, float]] = (),
    exhale_holds: Sequence[tuple[float, float]] = (),
    hold_depth: float = 1.8,
    gaps: Sequence[tuple[float, float]] = (),
    seed: int = 0,
) -> SimulatedTrace:
    """Simulate a breathing trace in mm.

    Parameters
    ----------
    pattern_type
        White's type: 1 rests at end-exhale, 2 is symmetric, 3 is chaotic.
    variation
        The relative SD of period and amplitude. The default suits the type.
    noise_mm, heartbeat_mm
        The SD of white noise, and half the range of a heartbeat.
    inhale_holds, exhale_holds, gaps
        Pairs of start and length in s. A hold begins with the first breath after its start.
    hold_depth
        The level of an inhale hold, in usual amplitudes.
    """
    settings = dict(locals())
    _check(settings)
    rng = np.random.default_rng(seed)
    inhale, exhale, usual_variation = _TYPES[pattern_type]
    variation = usual_variation if variation is None else variation
    waiting = sorted(
        [(*h, "inhale") for h in inhale_holds] + [(*h, "exhale") for h in exhale_holds]
    )
    knots, breaths, holds = [(0.0, 0.0)], [], []
    while (now := knots[-1][0]) <= duration_s:
        period, size = np.exp(variation * np.clip(rng.standard_normal(2), -2, 2)) * (
            period_s,
            amplitude_mm,
        )
        base, next_base = (
            knots[-1][1],
            0.3 * variation * amplitude_mm * np.clip(rng.standard_normal(), -1, 1),
        )
        top = now + inhale * period
        if waiting and waiting[0][0] <= now:
            _, length, kind = waiting.pop(0)
            if kind == "exhale":
                holds.append(Span(now, now + length, kind))
                knots.append((now + length, base))
            else:
                level, top = hold_depth * size, top + 0.2 * period
                holds.append(Span(top, top + length, kind))
                knots += [
                    (top, level),
                    (top + length, level),
                    (top + length + 0.7 * period, next_base),
                ]
            continue
        knots += [(top, (base + next_base) / 2 + size), (top + exhale * period, next_base)]
        if inhale + exhale < 0.999:
            knots.append((now + period, next_base))
        breaths.append((top, size, period))

    time = np.arange(int(duration_s * rate_hz)) / rate_hz
    values = _half_cosines(time, *np.array(knots).T) + drift_mm_per_min * time / 60
    values += heartbeat_mm * np.sin(2 * np.pi * _HEART_HZ * time) + rng.normal(
        0, noise_mm, len(time)
    )
    peaks, sizes, periods = np.array(breaths).reshape(-1, 3).T
    seen = peaks < time[-1]
    for start, length in gaps:
        values[(time >= start) & (time < start + length)] = np.nan
        seen &= (peaks < start) | (peaks > start + length)
    return SimulatedTrace(
        trace=Trace(time, values, "mm", name="Simulated patient"),
        peak_times_s=peaks[seen],
        amplitudes=sizes[seen],
        periods_s=periods[seen],
        holds=tuple(hold for hold in holds if hold.start_s < time[-1]),
        settings=settings,
    )


def _half_cosines(time_s: Floats, knots_s: Floats, levels: Floats) -> Floats:
    """Move from each level to the next, starting and ending at rest."""
    k = knots_s.searchsorted(time_s, "right") - 1
    share = (time_s - knots_s[k]) / (knots_s[k + 1] - knots_s[k])
    return np.asarray(levels[k] + (levels[k + 1] - levels[k]) * (1 - np.cos(np.pi * share)) / 2)


def _check(settings: dict[str, Any]) -> None:
    require_choice("pattern_type", settings["pattern_type"], _TYPES)
    for name in ("duration_s", "rate_hz", "period_s", "amplitude_mm", "hold_depth"):
        require_positive(name, settings[name])
    for name in ("noise_mm", "heartbeat_mm", "seed", "variation"):
        require_positive(name, settings[name] or 0, or_zero=True)
    require_finite("drift_mm_per_min", settings["drift_mm_per_min"])
    if settings["period_s"] < 0.5 or (settings["variation"] or 0) > 1:
        raise InputError("period_s must be at least 0.5, and variation at most 1.")
    samples = settings["duration_s"] * settings["rate_hz"]
    if not 2 <= samples <= MOST_SAMPLES or settings["duration_s"] > 1e6:
        raise InputError(
            f"duration_s × rate_hz must give 2 to {MOST_SAMPLES:,} samples within a million "
            f"seconds, not {samples:g} in {settings['duration_s']:g} s."
        )
    for name in ("inhale_holds", "exhale_holds", "gaps"):
        for start, length in settings[name]:
            require_positive(f"A start in {name}", start, or_zero=True)
            require_positive(f"A length in {name}", length)
            if start >= settings["duration_s"]:
                raise InputError(f"A start in {name} ({start:g} s) lies after the trace's end.")
