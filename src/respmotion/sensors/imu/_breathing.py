"""`imu_breathing`: a breathing trace from one or two nodes."""

from dataclasses import dataclass, field, replace

import numpy as np

from respmotion.breathing import Breaths, find_breaths
from respmotion.breathing.baseline import FEWEST_BREATHS
from respmotion.breathing.breaths import retimed_breaths
from respmotion.breathing.cycles import cycles_of
from respmotion.compare import SensorComparison, compare_sensors
from respmotion.core import Edits, ImuRecording, InputError, Result, Span, Trace
from respmotion.core.arrays import or_none
from respmotion.core.edits import settles_direction
from respmotion.core.errors import require_choice
from respmotion.core.findings import (
    Finding,
    about,
    finding,
    with_findings,
    without,
)
from respmotion.core.result import BULKY
from respmotion.core.spans import EXCLUDED, SENSOR_FAULTS, within
from respmotion.core.trace import inverted, replace_trace
from respmotion.core.verdict import Case
from respmotion.core.words import counted, number
from respmotion.phase import fit_clock
from respmotion.sensors.imu._calibration import ImuCalibration
from respmotion.sensors.imu._claims import claim_of
from respmotion.sensors.imu._default import Estimate, default_estimate
from respmotion.sensors.imu._pulse import heart_rate
from respmotion.sensors.imu._quality import fault_findings, find_faults
from respmotion.sensors.imu._signals import on_one_clock

RATE_HZ = 25.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ImuBreathing(Result):
    """Breathing from IMUs.

    Attributes
    ----------
    trace
        The abdomen's vertical displacement in mm, or arbitrary units (degrees of tilt) where the
        data cannot support those.
    magnitude_mm, magnitude_uncertainty
        The mean depth of a breath, and its relative SD.
    polarity_known
        False if the direction of inhaling is only a guess from the waveform.
    gravity_g
        |a| at rest for each node, which shows how well it is calibrated.
    faults
        Body movement, saturation and a loose sensor.
    comparison, reference_offset_s
        Against the reference, and what was added to the reference's times to synchronise it.
    calibration
        What was given, with the scale against the reference, for a later scan.
    """

    name: str
    unit: str
    magnitude_mm: float | None
    magnitude_uncertainty: float | None
    polarity_known: bool
    period_s: float | None
    breaths_per_min: float | None
    peak_count: int
    gravity_g: tuple[float, ...]
    faults: tuple[Span, ...]
    reference_offset_s: float | None
    comparison: SensorComparison | None
    calibration: ImuCalibration | None
    trace: Trace = field(metadata=BULKY)
    breaths: Breaths = field(metadata=BULKY)

    def _case(self) -> Case:
        answer = f"the patient breathes {number(self.breaths_per_min, digits=2)} times a minute"
        if self.magnitude_mm:
            answer += f", and the sensor rises by {number(self.magnitude_mm, 'mm')}"
        return Case(answer, lacking="" if self.breaths_per_min else self.breaths._why_none)

    def _rows(self) -> list[tuple[str, str]]:
        doubt = f" ± {self.magnitude_uncertainty:.0%}" if self.magnitude_uncertainty else ""
        return [
            (
                "Magnitude",
                number(self.magnitude_mm, "mm") + doubt
                if self.magnitude_mm
                else "in arbitrary units",
            ),
            ("Direction", "inhale is up" if self.polarity_known else "a guess"),
            (
                "Period",
                f"{number(self.period_s, 's')}, {number(self.breaths_per_min)} breaths a minute",
            ),
            ("|a| at rest", ", ".join(f"{size:.4f} g" for size in self.gravity_g)),
            *(self.comparison._rows() if self.comparison else ()),
        ]


def imu_breathing(
    chest: ImuRecording,
    abdomen: ImuRecording | None = None,
    *,
    method: str = "default",
    calibration: ImuCalibration | None = None,
    reference: Trace | Breaths | None = None,
    edits: Edits | None = None,
) -> ImuBreathing:
    """Estimate breathing from one node, or from two on one clock, on a patient who lies supine.

    Parameters
    ----------
    chest, abdomen
        With one node, the displacement is that node's own.
    method
        ``"published"`` is Lehtonen's, whose magnitude falls with the breathing rate.
    reference
        A trace recorded with it, on any clock, to compare with and to calibrate against.
    edits
        Corrections to the breaths of the trace that this gives.
    """
    require_choice("The method", method, ("default", "published"))
    nodes = [node for node in (chest, abdomen) if node is not None]
    if not all(isinstance(node, ImuRecording) for node in nodes):
        raise InputError(
            "Expected an ImuRecording. Take one from the list that respmotion.io.read_imu gives."
        )
    posed = calibration.nodes if calibration else ()
    if posed and len(posed) != len(nodes):
        raise InputError(
            f"The calibration has the poses of {len(posed)} nodes, and the recording has "
            f"{len(nodes)}."
        )
    nodes = [own.apply(node) for own, node in zip(posed, nodes, strict=False)] or nodes
    signals = on_one_clock(nodes, RATE_HZ)
    signals = replace(signals, pulse=heart_rate(nodes[0], signals.time_s))
    faults = find_faults(nodes, signals)
    excluded = [Span(*pair, EXCLUDED) for pair in edits.exclude_s] if edits else []
    good = signals.present & ~within(signals.time_s, [*faults, *excluded], EXCLUDED, *SENSOR_FAULTS)
    try:
        estimate = default_estimate(signals, good, bool(posed))
    except InputError as error:
        raise InputError(
            " ".join([str(error), *(own.text for own in fault_findings(faults))])
        ) from None
    gravity = tuple(
        float(np.median(np.linalg.norm(accel[good], axis=1))) for accel in signals.accel_g
    )
    findings = [own for node in nodes for own in node.findings] + fault_findings(faults)
    findings += [
        finding(
            "needs_calibration",
            f"|a| at rest is {size:.3f} g and not 1, so that accelerometer needs a calibration "
            "(--poses).",
        )
        for size in gravity
        if abs(size - 1) > 0.005
    ]

    if method == "published":
        from respmotion.sensors.imu import _published

        fine = on_one_clock(nodes, _published.RATE_HZ)
        values = np.where(
            signals.present,
            np.interp(signals.time_s, fine.time_s, _published.published_displacement(fine)[0]),
            np.nan,
        )
        in_mm, known, uncertainty = True, True, None
        findings.append(
            finding(
                "amplitude_filtered",
                "At this breathing rate the published filters keep "
                f"{_published.amplitude_kept(estimate.period_s):.0%} of the amplitude.",
            )
        )
    else:
        claim = claim_of(estimate, calibration)
        values, in_mm, known = claim.values, claim.in_mm, claim.polarity_known
        uncertainty = claim.uncertainty
        findings += claim.findings
    # A γ from an earlier scan applies to the millimetres that the sensors give by themselves.
    gamma = (
        calibration.gamma
        if calibration and calibration.method == method and (uncertainty or method == "published")
        else None
    )
    if gamma:
        findings.append(
            finding(
                "calibration_applied",
                f"Scaled by γ = {gamma:.3f} from an earlier scan, which holds only with the "
                "sensors in the same places.",
            )
        )
    name = " and ".join(dict.fromkeys(filter(None, (node.name for node in nodes))))
    trace = Trace(
        signals.time_s, values * (gamma or 1), "mm" if in_mm else None, spans=faults, name=name
    )

    breaths = find_breaths(trace, edits=edits)
    if settles_direction(edits):
        known = True
        findings = [own for own in findings if own.code != "polarity_guessed"]
    comparison = offset_s = None
    if reference is not None:
        reference = find_breaths(reference)
        offset_s, r = _synchronised(reference, breaths, findings)
        if r < 0 and not known:
            breaths, known = find_breaths(inverted(trace), edits=edits), True
            findings = [own for own in findings if own.code != "polarity_guessed"]
            findings.append(
                finding(
                    "polarity_from_reference",
                    "The direction of inhaling was then taken from the reference.",
                )
            )
        comparison = compare_sensors(breaths, retimed_breaths(reference, offset_s))
        of_sensor = about("Sensor", breaths.findings)
        comparison = with_findings(comparison, without(comparison.findings, of_sensor))
        if reference.trace.unit == "mm" and comparison.gamma and comparison.by_sample.r > 0.7:
            calibration = _against_reference(
                calibration or ImuCalibration(),
                estimate,
                breaths.trace,
                comparison.gamma,
                gamma,
                method,
                method == "published" or uncertainty is not None,
            )
    trace = breaths.trace
    # A minute holds few breaths, so they are timed both from their peaks and from their onsets.
    cycles = cycles_of(breaths)
    periods_s = np.r_[cycles.end_s - cycles.start_s, breaths.table["period_s"]]
    period_s = float(np.median(periods_s)) if len(periods_s) else estimate.period_s
    # Where the sensor itself tells the direction, the shape of the breaths has no say.
    found = [own for own in breaths.findings if own.code != "polarity_doubtful" or not known]
    if 0 < len(breaths.table) < FEWEST_BREATHS:
        text = f"The figures rest on only {counted(len(breaths.table), 'whole breath')}."
        found.append(finding("too_few_breaths", text))
    return ImuBreathing(
        name=name,
        unit=trace.unit,
        magnitude_mm=or_none(breaths.table["amplitude"].mean()) if in_mm else None,
        magnitude_uncertainty=uncertainty,
        polarity_known=known,
        period_s=period_s,
        breaths_per_min=60 / period_s,
        peak_count=len(breaths.peak_times_s),
        gravity_g=gravity,
        faults=tuple(faults),
        reference_offset_s=offset_s,
        comparison=comparison,
        calibration=calibration,
        trace=replace_trace(trace, findings=[*findings, *trace.findings]),
        breaths=breaths,
        findings=(*findings, *(comparison.findings if comparison else ()), *found),
        settings={"method": method, "nodes": len(nodes)},
    )


def _synchronised(
    of_reference: Breaths, breaths: Breaths, findings: list[Finding]
) -> tuple[float, float]:
    """What to add to the reference's times, and the correlation there."""
    fit = fit_clock(of_reference, breaths, max_drift=0)
    reference, trace = of_reference.trace, breaths.trace
    shared_s = min(reference.time_s[-1], trace.time_s[-1]) - max(
        reference.time_s[0], trace.time_s[0]
    )
    if not fit.sure and shared_s > 0.5 * min(reference.duration_s, trace.duration_s):
        # Regular breathing fits at every whole breath; then the files' own clocks decide.
        r = compare_sensors(breaths, of_reference).by_sample.r
        if abs(r) > abs(fit.r) - 0.1:
            return 0.0, r
    if not fit.sure:
        findings.append(
            finding(
                "clock_unsure",
                f"Synchronising with the reference is not sure (|r| {abs(fit.r):.2f}), and may be "
                "off by whole breaths.",
            )
        )
    return fit.offset_s, fit.r


def _against_reference(
    calibration: ImuCalibration,
    estimate: Estimate,
    trace: Trace,
    ratio: float,
    applied: float | None,
    method: str,
    own_mm: bool,
) -> ImuCalibration:
    calibration = replace(
        calibration, gamma=ratio * (applied or 1) if own_mm else None, method=method
    )
    if estimate.axis is None or method == "published":
        return calibration
    per_degree = np.nansum(trace.values * estimate.shape) / np.nansum(
        estimate.shape[~np.isnan(trace.values)] ** 2
    )
    x, y, z = (ratio * per_degree * estimate.axis).tolist()
    return replace(calibration, mm_per_degree=(x, y, z), tilt_node=estimate.node)
