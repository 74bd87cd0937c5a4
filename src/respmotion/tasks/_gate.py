"""`gate`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import breathing
from respmotion.core import InputError
from respmotion.core.findings import about, finding, with_findings, without
from respmotion.tasks._options import (
    Calibration,
    EditsFile,
    End,
    File,
    Label,
    ProtocolFile,
    Start,
    edits_option,
    limits_in,
)
from respmotion.tasks._output import Output
from respmotion.tasks._reading import Reading
from respmotion.tasks._scheme import Scheme
from respmotion.tasks.declaring import Group, Option, Role, task

if TYPE_CHECKING:
    from respmotion.breathing import Breaths
    from respmotion.core import Edits, Finding
    from respmotion.core.arrays import Floats
    from respmotion.gating import Gates
    from respmotion.gating.study import GatingStudy
    from respmotion.io.encoding import Content

USUAL_DUTY = 0.3


@dataclass(frozen=True, kw_only=True)
class Treatment(Group):
    SECTION = "The beam and the target"
    latency_on: Annotated[float, Option("S", "How long after the gate the beam comes on.")] = 0.0
    latency_off: Annotated[float, Option("S", "How long after the gate the beam goes off.")] = 0.0
    internal: Annotated[
        Path | None, Option("FILE", "The target's motion, for its residual motion in mm.")
    ] = None
    offset: Annotated[
        float, Option("S", "Add this to FILE's times to reach the internal trace's clock.")
    ] = 0.0
    internal_edits: Annotated["Path | Edits | None", edits_option("the internal trace")] = None


@dataclass(frozen=True, kw_only=True)
class Scan(Group):
    SECTION = "Checking a 4DCT"
    check_4dct: Annotated[
        bool,
        Option(
            "", "Check the trace as a 4DCT's, even if the file marks no beam.", flags=("--4dct",)
        ),
    ] = False
    tolerance: Annotated[
        float | None, Option("SHARE", "How far a breath may be from the median. By default 0.3.")
    ] = None
    longest_period: Annotated[
        float | None, Option("S", "The longest breath that the 4DCT's pitch covers.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class Exports(Group):
    SECTION = "Files for other programs"
    scan_start: Annotated[
        float | None, Option("S", "Where STIR's .fdef files start, on the trace's clock.")
    ] = None
    projection_times: Annotated[
        Path | None, Option("FILE", "Write RTK's phase file for these times.")
    ] = None
    image_times: Annotated[Path | None, Option("FILE", "Write the bin of each of these times.")] = (
        None
    )


@task
def gate(
    file: File,
    *,
    output: Output,
    label: Label = None,
    scheme: Scheme,
    protocol: ProtocolFile = None,
    edits: EditsFile = None,
    start: Start = None,
    end: End = None,
    treatment: Treatment,
    scan: Scan,
    exports: Exports,
    reading: Reading,
    calibration: Calibration = None,
    internal_reading: Annotated[Reading, Role("internal")],
) -> "GatingStudy":
    """Where to gate: gates, window design, and checks of a 4DCT and of breath holds."""
    from respmotion.gating.study import study
    from respmotion.tracking.gate_ahead import foresight

    limits = limits_in(protocol)
    breaths = reading.breaths(
        file, edits, start=start, end=end, label=label, calibration=calibration
    )
    # With any other scheme, the duty cycle is the recommendation's alone.
    has_duty = scheme.scheme == "narrowest" or not scheme.names_gates
    gates = (scheme if has_duty else replace(scheme, duty=None)).gates(breaths)
    target, corrected, about_target = _target(breaths, treatment, internal_reading)
    usual_duty = max(USUAL_DUTY, (limits.gating_least_duty_cycle_percent or 0) / 100)
    result = study(
        gates,
        duty=usual_duty if scheme.duty is None else scheme.duty,
        latency_on_s=treatment.latency_on,
        latency_off_s=treatment.latency_off,
        internal=target,
        corrected=corrected,
        window=scheme.limits(),
        as_4dct=scan.check_4dct,
        tolerance=scan.tolerance,
        longest_period_s=scan.longest_period,
        protocol=limits,
        is_named=scheme.names_gates,
    )
    if result.design:
        ahead = foresight(
            breaths,
            target,
            end=result.design.recommendation.end,
            duty=result.design.recommendation.duty,
            latency_on_s=treatment.latency_on,
            latency_off_s=treatment.latency_off,
        )
        result = replace(result, foresight=ahead)
    files, about_exports = _exported(gates, exports)
    files["trade_off.csv"] = result.design.curve if result.design else None
    files["holds.csv"] = result.session.holds if result.session else None
    settings = reading.settings() | internal_reading.settings()
    settings |= {"start_s": start, "end_s": end, "offset_s": treatment.offset or None}
    return output.deliver(
        with_findings(result, [*result.findings, *about_target, *about_exports]),
        files,
        settings,
        {"edits": breaths.edits, "internal_edits": target.edits if target else None},
    )


def _target(
    breaths: "Breaths", treatment: Treatment, reading: Reading
) -> "tuple[Breaths | None, Breaths | None, list[Finding]]":
    """The target's breaths and the corrected surrogate's, on the surrogate's clock."""
    if treatment.internal is None:
        return None, None, []
    from respmotion.breathing.breaths import retimed_breaths
    from respmotion.core.edits import for_delayed_copy
    from respmotion.core.trace import require_overlap
    from respmotion.phase import phase_shift

    target = reading.breaths(treatment.internal, treatment.internal_edits)
    target = retimed_breaths(target, -treatment.offset)
    require_overlap(
        breaths.trace, target.trace, ("the trace", "the internal one"), "Give --offset."
    )
    try:
        shift, corrected = phase_shift(breaths, target), None
    except InputError:
        text = "The two traces share no stretch that is long enough for a phase shift."
        return target, None, [finding("check_left_out", text)]
    if shift.corrected is not None and shift.delay_s is not None:
        edits = for_delayed_copy(breaths.edits, shift.delay_s) if breaths.edits else None
        corrected = breathing.find_breaths(shift.corrected, edits=edits)
    return target, corrected, without(shift.findings, about("External", breaths.findings))


def _exported(
    gates: "Gates", exports: Exports
) -> "tuple[dict[str, Content | None], list[Finding]]":
    import pandas as pd

    from respmotion.io.tables.times import times_in

    files: dict[str, Content | None] = {
        "intervals.csv": gates.intervals,
        "gates.gdef": gates.to_gdef(exports.scan_start).encode(),
    }
    for gate in range(1, len(gates.fractions) + 1):
        files[f"gate_{gate}.fdef"] = gates.to_fdef(gate, exports.scan_start).encode()
    findings: list[Finding] = []
    if exports.projection_times:
        times_s, findings = times_in(exports.projection_times)
        files["rtk_phases.txt"] = gates.to_rtk(times_s).encode()
    if exports.image_times is None:
        return files, findings
    times_s, about_table = times_in(exports.image_times)
    files["image_bins.csv"] = pd.DataFrame(
        {"time_s": times_s, "gate": gates.assign(times_s), "phase": gates.phase_at(times_s)}
    )
    return files, [*findings, *about_table, *_off_the_trace(times_s, gates)]


def _off_the_trace(times_s: "Floats", gates: "Gates") -> "list[Finding]":
    first, last = gates.edges_s[[0, -1]]
    off = int(((times_s < first) | (times_s > last)).sum())
    text = f"{off} of {len(times_s)} image times lie off the trace ({first:.1f} to {last:.1f} s)"
    if off == len(times_s):
        raise InputError(f"{text}. Give them on the trace's clock.")
    return [finding("trace_too_short", f"{text}, and have no gate.")] if off else []
