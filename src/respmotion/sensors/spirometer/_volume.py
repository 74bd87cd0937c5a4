"""`spirometry`: flow to drift-free volume, with or without a belt."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from respmotion.breathing import Breaths, find_breaths
from respmotion.breathing.edit_trace import edited_trace
from respmotion.breathing.find import as_measured, breaths_of_edited, source_and_edits
from respmotion.breathing.flow import shows_breathing
from respmotion.core import Edits, InputError, Result, Trace
from respmotion.core.arrays import Floats, or_none, robust_sd
from respmotion.core.edits import fits
from respmotion.core.errors import require_positive
from respmotion.core.findings import (
    Finding,
    about,
    finding,
    retimed_findings,
)
from respmotion.core.grid import Grid, even_grid, running_integral
from respmotion.core.result import BULKY
from respmotion.core.trace import (
    longest_step_s,
    replace_trace,
    require_motion,
    require_overlap,
    retimed,
)
from respmotion.core.units import is_flow
from respmotion.core.verdict import Case
from respmotion.core.words import counted, number
from respmotion.sensors.spirometer._belt import WINDOW_S, BeltCalibration, BeltFit, fit_belt
from respmotion.sensors.spirometer._bernoulli import FlowCalibration
from respmotion.sensors.spirometer._check import check_strokes
from respmotion.sensors.spirometer._drift import end_exhale_drift
from respmotion.sensors.spirometer._law_doubt import law_doubt

RATE_HZ = 25.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Spirometry(Result):
    """Volume from a spirometer. Figures in mL are None if the flow's unit is unknown.

    Attributes
    ----------
    trace, raw
        The volume above the usual end-exhale, and the plain integral, on the spirometer's clock.
    tidal_volume_ml, minute_volume_l
        The mean over the whole breaths, and the air breathed in a minute.
    tidal_volume_uncertainty_ml
        What a syringe's calibration leaves open in that mean, as one SD; None without one.
        `tidal_volume_sd_ml` is the variation between breaths.
    drift_method, drift_ml_per_s
        ``"end-exhale"`` or ``"belt"``, and the mean drift that was removed.
    belt_r, belt_r_flow, belt_refusal
        The belt's correlation with volume and with flow, and why it was not calibrated.
    belt_calibration
        For later traces of this belt alone.
    stroke_volumes_ml
        If the flow is strokes of the syringe and no breathing: what each of them reads.
    belt_windows, belt_volume
        A row a regression window, and the belt scaled to the volume.
    """

    name: str
    unit: str
    tidal_volume_ml: float | None = None
    tidal_volume_sd_ml: float | None = None
    minute_volume_l: float | None = None
    period_s: float | None = None
    breath_count: int
    drift_method: str
    drift_ml_per_s: float | None = None
    outlier_times_s: Floats
    belt_r: float | None = None
    belt_r_flow: float | None = None
    belt_refusal: str | None = None
    belt_calibration: BeltCalibration | None = None
    flow_calibration: FlowCalibration | None = None
    trace: Trace = field(metadata=BULKY)
    raw: Trace = field(metadata=BULKY)
    breaths: Breaths = field(metadata=BULKY)
    belt_windows: pd.DataFrame | None = field(default=None, metadata=BULKY)
    belt_volume: Trace | None = field(default=None, metadata=BULKY)
    tidal_volume_uncertainty_ml: float | None = None
    stroke_volumes_ml: tuple[float, ...] = ()
    # The syringe's recording, for the report to draw.
    _syringe: Trace | None = field(default=None, metadata=BULKY)

    def _case(self) -> Case:
        if volumes := self.stroke_volumes_ml:
            return Case(
                f"the recording holds {counted(len(volumes), 'stroke')} of the syringe, which "
                f"read {min(volumes):,.0f} to {max(volumes):,.0f} mL"
            )
        lacking = "the flow's unit is not known" if self.breath_count else self.breaths._why_none
        return Case(
            f"the mean tidal volume is {number(self.tidal_volume_ml, 'mL')}",
            lacking="" if self.tidal_volume_ml else lacking,
        )

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            (
                "Tidal volume",
                f"{number(self.tidal_volume_ml, 'mL')} over {counted(self.breath_count, 'breath')}",
            ),
            ("Period", number(self.period_s, "s")),
            (
                "Drift",
                f"{number(self.drift_ml_per_s, 'mL/s')}, removed by the {self.drift_method} method",
            ),
        ]
        if self.stroke_volumes_ml:
            rows = [("Strokes, mL", "; ".join(f"{own:,.0f}" for own in self.stroke_volumes_ml))]
        if self.tidal_volume_uncertainty_ml is not None:
            size = number(self.tidal_volume_uncertainty_ml, "mL")
            rows.insert(1, ("Uncertainty", f"{size} (1 SD), from the calibration"))
        if (law := self.flow_calibration) and law.held_out_error is not None:
            count = f"{law.stroke_count} of {counted(len(law.strokes), 'stroke')} used"
            error = f"error on a stroke that is not in the fit {law.held_out_error:.1%} (rms)"
            rows.append(("Syringe", f"{count}; {error}"))
        if fit := self.belt_calibration:
            timing = f"{'leading' if fit.delay_s > 0 else 'lagging'} by {abs(fit.delay_s):.2f} s"
            if not round(fit.delay_s, 2):
                timing = "with no delay"
            rows.append(("Belt", f"{number(fit.gain_ml)} mL a unit, r {fit.r:.3f}, {timing}"))
        elif self.belt_refusal:
            rows.append(("Belt", f"not calibrated: {self.belt_refusal}"))
        return rows


def spirometry(
    flow: Trace | Breaths,
    belt: Trace | Breaths | None = None,
    *,
    calibration: FlowCalibration | None = None,
    inhale_factor: float = 1.0,
    offset_s: float = 0.0,
    edits: Edits | None = None,
) -> Spirometry:
    """Integrate a spirometer's flow and remove its drift.

    Parameters
    ----------
    flow
        Inhale positive. A trace in mL is taken as already integrated.
    belt
        If it follows volume, it gives the baseline and is calibrated. Otherwise end-exhale is held
        level, which hides any real change of baseline.
    calibration
        For a Bernoulli spirometer's raw reading.
    inhale_factor
        A factor on inhaled air: Li's 1.08 turns room air into air at body conditions.
    offset_s
        Added to the belt's times to put it on the spirometer's clock.
    edits
        Corrections to the breaths, made on the flow or on the volume that this gives.
    """
    flow, own_edits = source_and_edits(flow)
    edits = edits or own_edits
    if edits:
        if not fits(edits, flow):
            plain = spirometry(
                flow, belt, calibration=calibration, inhale_factor=inhale_factor, offset_s=offset_s
            )
            edits = replace(edits.for_trace(plain.trace), recording=None)
        edits = edits.for_trace(flow)
        flow = edited_trace(flow, edits)
    require_motion(flow, "The spirometer's trace")
    require_positive("The inhale factor", inhale_factor)
    if not 0.8 <= inhale_factor <= 1.25:
        raise InputError(f"The inhale factor lies near 1, as 1.08 does; not {inhale_factor:g}.")
    raw = _integral(calibration.apply(flow) if calibration else flow, inhale_factor)
    grid, findings = even_grid(raw, RATE_HZ), list(raw.findings)
    if not shows_breathing(flow):
        why = "No breathing was found in the spirometer's trace. Check the channel and the rate."
        return _strokes_instead(flow, raw, calibration, why)
    uncertainty, doubts = law_doubt(calibration, flow) if calibration else (None, [])
    findings += doubts
    fit = None
    if belt is not None:
        about_belt = retimed_findings(find_breaths(belt).findings, offset_s, 1.0)
        belt = retimed(as_measured(belt), offset_s)
        require_motion(belt, "The belt's trace")
        require_overlap(flow, belt, ("the spirometer", "the belt"), "Give --offset.")
        fit = fit_belt(grid, belt)
        findings += about("Belt", about_belt) + _about_belt(fit)
    drift, used_s, outliers_s = end_exhale_drift(grid)
    by_belt = fit is not None and fit.refusal is None
    if fit is not None and by_belt:
        level = (
            np.interp(used_s, grid.time_s, grid.values - fit.drift)
            if len(used_s)
            else grid.values - fit.drift
        )
        zero = float(
            np.nanmedian(level)
            if len(used_s) and np.isfinite(level).any()
            else np.nanmin(grid.values - fit.drift)
        )
        drift, outliers_s = fit.drift + zero, np.empty(0)
    if np.isnan(drift).all():
        why = "Removing the drift needs at least 3 breaths in one stretch."
        return _strokes_instead(flow, raw, calibration, why)
    if np.isnan(drift).mean() > 0.01:
        why = "the belt has no data" if by_belt else "there are fewer than 3 breaths between gaps"
        findings.append(
            finding(
                "missing_values",
                f"{np.isnan(drift).mean():.0%} of the volume is left as a gap, where {why}.",
            )
        )
    slopes = np.delete(np.diff(drift), grid.edges[1:-1] - 1) * grid.rate_hz
    volume = replace_trace(raw, values=raw.values - _at(grid, drift, raw.time_s))
    breaths = breaths_of_edited(volume, edits)
    depths, in_ml = breaths.table["amplitude"], raw.unit == "mL"
    if not in_ml:
        findings.append(
            finding(
                "unit_unknown",
                "The flow's unit is unknown, so there are no figures in mL and no calibration. "
                "Give --unit.",
            )
        )
    if in_ml and len(depths) and not 30 < depths.median() < 6000:
        findings.append(
            finding(
                "unusual_size",
                f"Breaths of {number(depths.median(), 'mL')} are unusual. Check the unit, and "
                "that the first file is the flow.",
            )
        )
    if inhale_factor != 1:
        findings.append(
            finding(
                "inhale_factor",
                f"The factor {inhale_factor:g} on inhaled air is itself a drift, and was removed "
                "with the rest.",
            )
        )

    def ml(value: float) -> float | None:
        return or_none(value) if in_ml else None

    belt_volume = belt_calibration = None
    if fit is not None and isinstance(belt, Trace) and by_belt:
        belt_volume = Trace(grid.time_s, fit.gain * fit.belt - zero, raw.unit)
        variation = robust_sd(fit.windows["gain"].to_numpy()) / abs(fit.gain)
        if variation > 0.15:
            findings.append(
                finding(
                    "belt_unreliable",
                    f"The belt's gain varies by {variation:.0%} between windows, so one "
                    "calibration fits it badly.",
                )
            )
        if (
            len(depths) > 3
            and np.ptp(np.percentile(breaths.table["baseline"], [5, 95])) > depths.median()
        ):
            findings.append(
                finding(
                    "belt_unreliable",
                    "The baseline moves by more than a breath. It comes from the belt, which may "
                    "be slipping or drifting.",
                )
            )
        if in_ml:
            belt_calibration = BeltCalibration(
                gain_ml=fit.gain,
                zero=zero / fit.gain,
                delay_s=fit.delay_s,
                belt_unit=belt.unit,
                r=abs(fit.r),
                gain_cv=variation,
            )
    return Spirometry(
        name=flow.name,
        unit=raw.unit,
        tidal_volume_ml=ml(depths.mean()),
        tidal_volume_sd_ml=ml(depths.std()),
        tidal_volume_uncertainty_ml=ml(uncertainty * depths.mean()) if uncertainty else None,
        minute_volume_l=ml(0.06 * depths.mean() / breaths.table["period_s"].mean()),
        period_s=or_none(breaths.table["period_s"].median()),
        breath_count=len(depths),
        drift_method="belt" if by_belt else "end-exhale",
        drift_ml_per_s=ml(pd.Series(slopes).mean()),
        outlier_times_s=outliers_s,
        belt_r=fit.r if fit else None,
        belt_r_flow=fit.r_flow if fit else None,
        belt_refusal=fit.refusal if fit else None,
        belt_calibration=belt_calibration,
        flow_calibration=calibration,
        trace=replace_trace(volume, findings=findings),
        raw=raw,
        breaths=breaths,
        belt_windows=fit.windows if fit else None,
        belt_volume=belt_volume,
        findings=(*findings, *breaths.findings),
        settings={
            "inhale_factor": inhale_factor,
            "offset_s": offset_s,
            "belt_window_s": WINDOW_S if fit else None,
        },
    )


def _strokes_instead(
    flow: Trace, raw: Trace, law: FlowCalibration | None, why_no_breaths: str
) -> Spirometry:
    check = check_strokes(flow, law) if law else None
    if check is None:
        raise InputError(why_no_breaths)
    return Spirometry(
        name=flow.name,
        unit=raw.unit,
        breath_count=0,
        drift_method="none",
        outlier_times_s=np.empty(0),
        flow_calibration=law,
        stroke_volumes_ml=tuple(check.volumes_ml.tolist()),
        trace=raw,
        raw=raw,
        breaths=find_breaths(raw),
        findings=(*raw.findings, *check.findings),
    )


def _at(grid: Grid, values: Floats, time_s: Floats) -> Floats:
    """Each stretch is carried on to its own last sample, which may lie just past the grid."""
    at = np.clip(grid.time_s.searchsorted(time_s + 1e-9) - 1, 0, len(grid) - 1)
    following = np.minimum(at + 1, grid.bounds(at)[1])
    share = (time_s - grid.time_s[at]) * grid.rate_hz
    return np.where(
        np.abs(share) <= 1.01, values[at] + share * (values[following] - values[at]), np.nan
    )


def _integral(flow: Trace, inhale_factor: float) -> Trace:
    if flow.unit.startswith("mm"):
        raise InputError(
            f"The spirometer's trace is in {flow.unit}. Give a flow such as mL/s or L/min."
        )
    known = ~np.isnan(flow.values)
    time, values = flow.time_s[known], flow.values[known]
    volume = np.full(len(flow), np.nan)
    if flow.unit == "mL":
        steps = np.diff(values, prepend=values[0])
        volume[known] = values + (inhale_factor - 1) * np.cumsum(np.maximum(steps, 0))
    else:
        # Nothing is known to have flowed during a gap.
        steps = np.diff(time, prepend=time[0])
        clock = np.cumsum(np.where(steps > longest_step_s(flow.time_s), 0, steps))
        volume[known] = running_integral(
            clock, np.where(values > 0, inhale_factor * values, values)
        )
    unit = (
        "mL" if flow.unit == "mL" else flow.unit.removesuffix("/s") if is_flow(flow.unit) else None
    )
    return replace_trace(flow, values=volume, unit=unit, vendor_window=None)


def _about_belt(fit: BeltFit) -> list[Finding]:
    if fit.refusal:
        return [finding("belt_unreliable", f"The belt was not calibrated: {fit.refusal}.")]
    if fit.gain < 0:
        return [
            finding(
                "polarity_doubtful",
                "The belt falls as the volume rises. If it is the flow that has inhale negative, "
                "use --invert.",
            )
        ]
    return []
