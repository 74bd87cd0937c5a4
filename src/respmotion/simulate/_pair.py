"""A surrogate and an internal motion that follow one breathing phase, a known angle apart."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from respmotion.core import InputError, Result, Trace
from respmotion.core.errors import require_finite, require_positive
from respmotion.core.result import BULKY
from respmotion.core.words import described
from respmotion.simulate._trace import MOST_SAMPLES


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SimulatedPair(Result):
    """Two traces in mm. The external one leads by `shift_rad`."""

    shift_rad: float
    external: Trace = field(metadata=BULKY)
    internal: Trace = field(metadata=BULKY)

    _SHOWS_VERDICT = False

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("External", described(self.external)),
            ("Internal", described(self.internal)),
            ("Shift", f"{self.shift_rad:+z.3f} rad"),
        ]


def pair(
    *,
    shift_rad: float = 1.0,
    duration_s: float = 300.0,
    period_s: float = 4.0,
    amplitude_mm: float = 15.0,
    variation: float = 0.12,
    noise_share: float = 0.02,
    rates_hz: tuple[float, float] = (25.0, 20.0),
    powers: tuple[float, float] = (2.0, 4.0),
    internal_gaps: Sequence[tuple[float, float]] = (),
    seed: int = 0,
) -> SimulatedPair:
    """Simulate a surrogate and the internal motion, which is twice as large.

    Parameters
    ----------
    variation, noise_share
        The relative SD of period and depth, and the SD of white noise as a share of a breath.
    rates_hz, powers
        External first. A breath has the shape cos to this power.
    internal_gaps
        Pairs of start and length in s.
    """
    settings = dict(locals())
    require_finite("shift_rad", shift_rad)
    for name in ("duration_s", "period_s", "amplitude_mm", "variation", "noise_share", "seed"):
        require_positive(name, settings[name], or_zero=name in ("variation", "noise_share", "seed"))
    if (
        not 2 <= duration_s * min(rates_hz) <= duration_s * max(rates_hz) <= MOST_SAMPLES
        or period_s < 0.5
        or variation > 1
    ):
        raise InputError(
            f"Each trace needs 2 to {MOST_SAMPLES:,} samples, period_s at least 0.5, and "
            "variation at most 1."
        )
    rng = np.random.default_rng(seed)
    count = int(duration_s / period_s * np.exp(2 * variation)) + 6
    periods, depths = np.exp(variation * np.clip(rng.standard_normal((2, count)), -2, 2))
    starts_s = period_s * (np.cumsum(periods) - periods[:2].sum())

    def sensor(
        rate_hz: float, power: float, lead_rad: float, size_mm: float
    ) -> tuple[np.ndarray, np.ndarray]:
        time = np.arange(int(duration_s * rate_hz)) / rate_hz
        cycles = np.interp(time, starts_s, np.arange(count)) + np.angle(np.exp(1j * lead_rad)) / (
            2 * np.pi
        )
        shape = depths[cycles.astype(int)] * np.abs(np.sin(np.pi * cycles)) ** power
        return time, size_mm * (shape + rng.normal(0, noise_share, len(time)))

    external = Trace(
        *sensor(rates_hz[0], powers[0], shift_rad, amplitude_mm / 2),
        "mm",
        name="Simulated surrogate",
    )
    time, values = sensor(rates_hz[1], powers[1], 0, amplitude_mm)
    for start, length in internal_gaps:
        values[(time >= start) & (time < start + length)] = np.nan
    return SimulatedPair(
        shift_rad=shift_rad,
        external=external,
        internal=Trace(time, values, "mm", name="Simulated target"),
        settings=settings,
    )
