"""`compare_sensors`: one sensor against a reference that was recorded with it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from respmotion.breathing import Breaths, find_breaths
from respmotion.breathing.breaths import retimed_breaths
from respmotion.breathing.cycles import cycles_of, troughs_of
from respmotion.breathing.flow import white_flow
from respmotion.core import InputError, Result, Trace
from respmotion.core.arrays import Floats, Ranges, correlation, or_none, vertex
from respmotion.core.findings import (
    about,
    finding,
)
from respmotion.core.grid import Grid, common_grids, even_grid
from respmotion.core.protocol import Protocol, or_defaults
from respmotion.core.result import BULKY
from respmotion.core.spans import SENSOR_FAULTS, within
from respmotion.core.trace import replace_trace, require_motion, require_overlap, trace_in
from respmotion.core.units import is_physical
from respmotion.core.verdict import Case, at_least
from respmotion.core.words import counted, format_like, in_column, number

RATE_HZ = 25.0
BASELINE_S = 60.0
# An error under this share of the reference's range gets no more decimals for being small.
SMALL_SHARE = 0.01


@dataclass(frozen=True)
class Agreement:
    """The regression of the sensor on the reference, and Bland and Altman's figures.

    Differences are sensor minus reference, and None unless both have the same physical unit.
    """

    count: int
    r: float
    r_squared: float
    slope: float
    intercept: float
    bias: float | None
    sd: float | None
    limits: tuple[float, float] | None
    mean_error: float | None
    rms_error: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SensorComparison(Result):
    """A sensor against a reference. Equations are Lehtonen's (2021).

    Attributes
    ----------
    by_sample, flow, by_breath
        Agreement of the values (their mean difference taken out), their rates of change, and the
        breaths' magnitudes.
    level_offset
        That mean difference, which is mostly the sensors' zeros; so `by_sample` has no bias.
    magnitude, reference_magnitude, gamma
        The mean range of a cycle (Eq. 18), and the second over the first.
    relative_error, relative_error_sd
        Of the breaths' magnitudes, as in Li's Table I.
    rate_error_per_min, mean_error
        Eqs. 17 and 19.
    calibrated_error
        The mean error with γ applied and a 60 s running mean taken from both (Table 10).
    """

    name: str
    unit: str
    reference_unit: str
    by_sample: Agreement
    flow: Agreement | None
    by_breath: Agreement | None
    level_offset: float | None
    magnitude: float | None
    reference_magnitude: float | None
    gamma: float | None
    relative_error: float | None
    relative_error_sd: float | None
    rate_error_per_min: float | None
    mean_error: float | None
    calibrated_error: float | None
    breaths: pd.DataFrame = field(metadata=BULKY)
    trace: Trace = field(metadata=BULKY)
    reference: Trace = field(metadata=BULKY)

    def _scale(self, *errors: float | None) -> float:
        """The size whose decimals suit all of these errors."""
        least = SMALL_SHARE * float(np.ptp(self.reference.values))
        return max(least, *(abs(own or 0) for own in errors))

    def _error_text(self, error: float | None, *, sign: bool = False) -> str:
        return format_like(error, self._scale(error), self.reference_unit, sign=sign)

    def _case(self) -> Case:
        answer = f"the sensor follows the reference at r = {self.by_sample.r:.2f}"
        if self.mean_error is not None:
            answer += f", with a mean error of {self._error_text(self.mean_error)}"
        check = at_least(
            "Correlation",
            self.by_sample.r,
            self._protocol.surrogate_least_correlation,
            "",
            "their correlation is only {value}",
        )
        return Case(answer, [check], refusal="the sensor does not follow the reference")

    def _rows(self) -> list[tuple[str, str]]:
        unit = self.reference_unit
        rows = [
            (
                "By sample",
                f"r {self.by_sample.r:.3f}, slope {number(self.by_sample.slope)}, mean error "
                f"{self._error_text(self.mean_error)}",
            ),
            (
                "Magnitudes",
                f"{number(self.magnitude, self.unit)} against "
                f"{number(self.reference_magnitude, unit)}, over "
                f"{counted(len(self.breaths), 'breath')}",
            ),
            (
                "Calibrated",
                f"γ {number(self.gamma)}, mean error {self._error_text(self.calibrated_error)}",
            ),
            ("Rate error", number(self.rate_error_per_min, "a minute")),
        ]
        if self.by_breath and self.by_breath.limits:
            limits = self.by_breath.limits
            bias, low, high = (
                in_column(own, self._scale(*limits), unit, sign=True)
                for own in (self.by_breath.bias, *limits)
            )
            rows.insert(2, ("By breath", f"bias {bias} {unit}, 95% limits {low} to {high} {unit}"))
        return rows


def compare_sensors(
    trace: Trace | Breaths,
    reference: Trace | Breaths,
    *,
    offset_s: float = 0.0,
    protocol: Protocol | None = None,
) -> SensorComparison:
    """Compare two traces where both have data. `offset_s` is added to the first one's times."""
    require_motion(trace_in(trace), "The trace")
    require_motion(trace_in(reference), "The reference")
    of_sensor, of_reference = (
        retimed_breaths(find_breaths(trace), offset_s),
        find_breaths(reference),
    )
    trace, reference = _sound(of_sensor.trace), _sound(of_reference.trace)
    require_overlap(
        trace, reference, ("the trace", "the reference"), "Give --offset, or use --fit-clock."
    )
    own, other = common_grids(even_grid(trace, RATE_HZ), even_grid(reference, RATE_HZ))
    if len(own) < 5 * RATE_HZ or not np.ptp(own.values) or not np.ptp(other.values):
        raise InputError("The two traces move together for less than 5 s.")
    alike = trace.unit == reference.unit and is_physical(trace.unit)
    level = own.values - own.values.mean() + other.values.mean()
    traces = [
        replace_trace(t, time_s=own.time_s, values=v, vendor_phase_rad=None)
        for t, v in ((trace, level), (reference, other.values))
    ]
    by_sample, table = _agreement(level, other.values, alike), _cycles(own, other, of_reference)
    assert by_sample is not None
    magnitude, reference_magnitude = (
        or_none(table[name].mean()) for name in ("magnitude", "reference_magnitude")
    )
    gamma = reference_magnitude / magnitude if magnitude and reference_magnitude else None
    relative = table["magnitude"] / table["reference_magnitude"] - 1
    rate_error = (
        (table["period_s"] / table["reference_period_s"] - 1).abs().sum()
        * 60
        / (table["reference_period_s"].sum() or np.nan)
    )
    steady = [
        v
        - pd.Series(v)
        .rolling(round(BASELINE_S * RATE_HZ), center=True, min_periods=1)
        .mean()
        .to_numpy()
        for v in (level, other.values)
    ]
    findings = about("Sensor", of_sensor.findings) + about("Reference", of_reference.findings)
    if not alike:
        findings.append(
            finding(
                "units_differ",
                f"The units ({trace.unit} and {reference.unit}) are not one unit of length or "
                "volume, so no plain differences are given.",
            )
        )
    if by_sample.r < 0.7:
        findings.append(
            finding(
                "poor_correlation",
                f"The traces correlate poorly (r {by_sample.r:.2f}). Check their clocks and their "
                "polarity.",
            )
        )
    if not len(table):
        findings.append(
            finding("too_few_breaths", "The reference has no whole breath in the shared time.")
        )
    return SensorComparison(
        name=" and ".join(dict.fromkeys(filter(None, (trace.name, reference.name)))),
        unit=trace.unit,
        reference_unit=reference.unit,
        by_sample=replace(by_sample, bias=None),
        level_offset=float(own.values.mean() - other.values.mean()) if alike else None,
        flow=_agreement(white_flow(traces[0]).per_s, white_flow(traces[1]).per_s, alike),
        by_breath=_agreement(
            table["magnitude"].to_numpy(), table["reference_magnitude"].to_numpy(), alike
        ),
        magnitude=magnitude,
        reference_magnitude=reference_magnitude,
        gamma=gamma,
        relative_error=or_none(relative.mean()) if alike else None,
        relative_error_sd=or_none(relative.std()) if alike else None,
        rate_error_per_min=or_none(rate_error),
        mean_error=by_sample.mean_error,
        calibrated_error=float(np.abs(gamma * steady[0] - steady[1]).mean()) if gamma else None,
        breaths=table,
        trace=traces[0],
        reference=traces[1],
        findings=tuple(findings),
        settings={"offset_s": offset_s},
        _protocol=or_defaults(protocol),
    )


def _sound(trace: Trace) -> Trace:
    return replace_trace(
        trace,
        values=np.where(within(trace.time_s, trace.spans, *SENSOR_FAULTS), np.nan, trace.values),
    )


def _agreement(values: Floats, reference: Floats, alike: bool) -> Agreement | None:
    both = np.isfinite(values) & np.isfinite(reference)
    if both.sum() < 3:
        return None
    y, x = values[both], reference[both]
    r, difference = correlation(x, y), y - x
    slope = r * y.std() / x.std() if x.std() else np.nan
    bias, sd = float(difference.mean()), float(difference.std(ddof=1))
    line = len(x), r, r**2, float(slope), float(y.mean() - slope * x.mean())
    if not alike:
        return Agreement(*line, None, None, None, None, None)
    return Agreement(
        *line,
        bias,
        sd,
        (bias - 1.96 * sd, bias + 1.96 * sd),
        float(np.abs(difference).mean()),
        float(np.sqrt(np.mean(difference**2))),
    )


def _cycles(own: Grid, other: Grid, breaths: Breaths) -> pd.DataFrame:
    """Eqs. 12 to 16: each signal's peak is sought between two of the reference's end-exhales."""
    cycles = cycles_of(breaths)
    starts_s, ends_s = own.stretches()
    shared = (starts_s <= cycles.start_s[:, None]) & (cycles.end_s[:, None] <= ends_s)
    cycles = cycles.pick(np.asarray(shared.any(axis=1)))
    names = (
        "start_s",
        "period_s",
        "magnitude",
        "reference_start_s",
        "reference_period_s",
        "reference_magnitude",
    )
    adjoining = cycles.start_s[1:] == cycles.end_s[:-1]
    whole = adjoining[1:] & adjoining[:-1]
    if not whole.any():
        return pd.DataFrame(columns=names, dtype=float)
    exhales = np.minimum(own.time_s.searchsorted(troughs_of(breaths, cycles)[0]), len(own) - 1)
    columns = []
    for grid in (own, other):
        values = grid.values
        local = np.where(
            (values > np.roll(values, 1)) & (values >= np.roll(values, -1)),
            values,
            values - 2 * np.ptp(values),
        )
        peaks = np.clip(Ranges(local, exhales[:-1], exhales[1:]).argmax(), 1, len(values) - 2)
        at_s = (
            grid.time_s[peaks]
            + vertex(values[peaks - 1], values[peaks], values[peaks + 1]) / RATE_HZ
        )
        between = Ranges(values, peaks[:-1], peaks[1:])
        columns += [at_s[:-1][whole], np.diff(at_s)[whole], (between.max() - between.min())[whole]]
    return pd.DataFrame(dict(zip(names, columns, strict=True)))
