"""Everything that the `gate` command finds, as one result."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from respmotion.breathing import Breaths
from respmotion.core import Finding, InputError, Span, Window
from respmotion.core.arrays import mask_of, or_none
from respmotion.core.findings import about, finding
from respmotion.core.grid import even_grid
from respmotion.core.protocol import Protocol
from respmotion.core.result import BULKY
from respmotion.core.spans import BEAM_ON, HOLD, within
from respmotion.core.verdict import Case, at_most, together
from respmotion.core.words import number
from respmotion.gating._design import WindowDesign, design_window
from respmotion.gating._limits import gate_checks
from respmotion.gating._scan import TOLERANCE, ScanCheck, check_4dct
from respmotion.gating._session import HoldSession, check_holds
from respmotion.gating.candidates import residual
from respmotion.gating.foresight import Foresight
from respmotion.gating.gates import Gates, residuals_in
from respmotion.gating.recommend import spread_samples

USUAL_BINS = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GatingStudy(Gates):
    """Gates, with each check that the trace allows. One that it does not allow is None.

    Attributes
    ----------
    design, scan, session
        The choice of a window, the check of a 4DCT, and the check of breath holds.
    target_residuals_mm, residuals_with_latency
        For each gate: the target's motion, and the surrogate's with the beam's latency.
    target_in_holds_mm
        The target's motion over all the holds that pass.
    foresight
        What the advised end of the breath gives with a forecast, and with a predicted phase.
    """

    design: WindowDesign | None
    scan: ScanCheck | None
    session: HoldSession | None
    target_residuals_mm: tuple[float | None, ...] | None
    residuals_with_latency: tuple[float | None, ...] | None
    target_in_holds_mm: float | None = None
    foresight: Foresight | None = None

    # Whether the user asked for these gates. If not, the question is where to gate.
    _is_named: bool = field(default=True, metadata=BULKY)
    # Whether the user asked about the 4DCT and about no gate, so that its answer comes first.
    _scan_leads: bool = field(default=False, metadata=BULKY)

    def _case(self) -> Case:
        if self.session:
            first = self.session._case()
            target = at_most(
                "Target's motion in the holds that pass",
                self.target_in_holds_mm,
                self._protocol.gating_most_residual_mm,
                "mm",
                "the target moves {value} in the holds",
            )
            first = replace(first, checks=[*first.checks, target])
        elif self._is_named:
            first = self._own_case()
        elif self.design:
            first = self.design._case()
        else:
            no_window = "the breath holds need an amplitude window to be checked against"
            first = Case("", lacking=no_window if self.breaths.holds else self.breaths._why_none)
        if self.scan is None:
            return first
        cases = [first, self.scan._case()]
        return together(cases[::-1] if self._scan_leads else cases)

    def _own_case(self) -> Case:
        """One gate is a gate to treat in, and must meet the limits. Several are bins for images."""
        case = super()._case()
        if len(self.fractions) > 1 or case.lacking:
            return replace(case, beside=(*case.beside, "holds_unchecked"))
        sizes = self.target_residuals_mm or self.residuals_with_latency or self.residuals
        if self.design is None or sizes[0] is None:
            return replace(case, lacking="there is too little free breathing to judge this gate")
        motion = replace(self.design._motion, gated=sizes[0])
        return replace(
            case,
            answer=f"this gate {motion.change}, and is open {self.fractions[0]:.0%} of the time",
            checks=[*gate_checks(motion, self.fractions[0], self._protocol), *case.checks],
            refusal="this gate misses the limits",
        )

    @property
    def _parts(self) -> list[Gates | WindowDesign | ScanCheck | HoldSession]:
        """In the order in which they are shown: what the verdict is about comes first."""
        checks = (self.scan, self.design) if self._scan_leads else (self.design, self.scan)
        order = (self.session, self, *checks) if self._is_named else (self.session, *checks, self)
        return [part for part in order if part is not None]

    def _rows(self) -> list[tuple[str, str]]:
        own, unit = super()._rows(), self.breaths.trace.unit
        if not self._is_named:
            own.insert(0, ("For imaging", "these gates are exported, and not the recommended one"))
        if self.residuals_with_latency:
            own.append(
                ("With latency", f"residual {listed_sizes(self.residuals_with_latency, unit)}")
            )
        if self.target_residuals_mm:
            own.append(("Target, by gate", listed_sizes(self.target_residuals_mm, "mm")))
        # A gate for free breathing is no advice for a patient who holds the breath.
        parts = [part for part in self._parts if not (self.session and part is self.design)]
        rows = []
        for part in parts:
            rows += own if part is self else part._rows()
            if part is self.design and (ahead := self.foresight):
                rows.append(("From the past alone", f"at end-{ahead.end}, {ahead._stretch}"))
                if ahead.amplitude_late is not None:
                    rows.append(("  by amplitude", ahead._of_forecast))
                rows.append(("  by phase", ahead._of_phase))
        return rows


def listed_sizes(sizes: Sequence[float | None], unit: str) -> str:
    return ", ".join(number(size, unit) for size in sizes)


def study(
    gates: Gates,
    *,
    duty: float,
    latency_on_s: float,
    latency_off_s: float,
    internal: Breaths | None,
    corrected: Breaths | None,
    window: Window | None,
    as_4dct: bool,
    tolerance: float | None,
    longest_period_s: float | None,
    protocol: Protocol,
    is_named: bool,
) -> GatingStudy:
    """The options are those of `design_window`, `check_holds` and `check_4dct`."""
    breaths, trace = gates.breaths, gates.breaths.trace
    findings = [*gates.findings, *about("Internal", internal.findings if internal else ())]
    design = target_residuals_mm = scan = None
    if spread_samples(breaths) is None:
        findings.append(
            finding("too_few_breaths", "There are too few whole breaths to design a window.")
        )
    else:
        design = design_window(
            breaths,
            duty=duty,
            latency_on_s=latency_on_s,
            latency_off_s=latency_off_s,
            internal=internal,
            corrected=corrected,
            protocol=protocol,
        )
        if internal:
            count = len(gates.fractions)
            target_residuals_mm = residuals_in(gates.edges_s, gates.codes, count, internal.trace)
    session = _session(breaths, window, protocol, findings)
    # A file with a window comes from a treatment, whose beam is no CT's.
    is_scan = bool(trace.spans_of(BEAM_ON)) and trace.vendor_window is None
    if is_scan or as_4dct or tolerance is not None or longest_period_s is not None:
        try:
            scan = check_4dct(
                breaths,
                count=len(gates.fractions) if gates.scheme == "phase" else USUAL_BINS,
                tolerance=TOLERANCE if tolerance is None else tolerance,
                longest_period_s=longest_period_s,
                protocol=protocol,
            )
            findings += scan.findings
        except InputError as error:
            findings.append(_left_out(error))
    return GatingStudy(
        name=gates.name,
        scheme=gates.scheme,
        fractions=gates.fractions,
        times_s=gates.times_s,
        lost=gates.lost,
        limits=gates.limits,
        limit_unit=gates.limit_unit,
        residuals=gates.residuals,
        start_s=gates.start_s,
        duration_s=gates.duration_s,
        edges_s=gates.edges_s,
        codes=gates.codes,
        breaths=breaths,
        design=design,
        scan=scan,
        session=session,
        target_residuals_mm=target_residuals_mm,
        residuals_with_latency=_residuals_with_latency(gates, latency_on_s, latency_off_s),
        target_in_holds_mm=_in_holds(internal, session) if internal and session else None,
        findings=tuple(findings),
        settings={**gates.settings, **(design.settings if design else {})},
        _protocol=protocol,
        _is_named=is_named,
        _scan_leads=bool(as_4dct and scan and not is_named and not session),
    )


def _session(
    breaths: Breaths, window: Window | None, protocol: Protocol, findings: list[Finding]
) -> HoldSession | None:
    if window is None or window.kind != "amplitude":
        window = breaths.trace.vendor_window
    if window is None or window.kind != "amplitude":
        if breaths.holds:
            text = "The breath holds were not checked. Give their amplitude window with --window."
            findings.append(finding("holds_unchecked", text))
        return None
    if not breaths.holds:
        findings.append(
            finding("no_holds", "No breath hold was found, so there is no check of holds.")
        )
        return None
    try:
        return check_holds(breaths, window=window, protocol=protocol)
    except InputError as error:
        findings.append(_left_out(error))
        return None


def _in_holds(target: Breaths, session: HoldSession) -> float | None:
    passed = session.holds["passed"]
    spans = [
        Span(hold.start_s, hold.end_s, HOLD)
        for hold, own in zip(session.breaths.holds, passed, strict=True)
        if own
    ]
    trace = target.trace
    is_in_mm = trace.unit == "mm"
    return or_none(residual(trace.values[within(trace.time_s, spans, HOLD)])) if is_in_mm else None


def _left_out(error: InputError) -> Finding:
    return finding("check_left_out", f"A check was left out. {error}")


def _residuals_with_latency(
    gates: Gates, on_s: float, off_s: float
) -> tuple[float | None, ...] | None:
    """Each gate's residual motion when the beam follows it with these delays."""
    if not (on_s or off_s):
        return None
    grid, found = even_grid(gates.breaths.trace, 100.0), []
    for k in range(len(gates.fractions)):
        own = np.flatnonzero(gates.codes == k + 1)
        starts = grid.time_s.searchsorted(gates.edges_s[own] + on_s)
        stops = grid.time_s.searchsorted(gates.edges_s[own + 1] + off_s)
        found.append(or_none(residual(grid.values[mask_of(starts, stops, len(grid))])))
    return tuple(found)
