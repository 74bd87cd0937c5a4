"""The reports of gates, window design, a 4DCT and a breath-hold session."""

from respmotion.core.spans import EXCLUDED, GAP
from respmotion.core.words import counted, format_times, number
from respmotion.gating import Gates, HoldSession, ScanCheck, WindowDesign
from respmotion.gating.gates import limit_texts
from respmotion.gating.study import GatingStudy, listed_sizes
from respmotion.report import _plot as plot
from respmotion.report._advice import advice, ahead_of_time
from respmotion.report._gate_figures import gates_figure, holds_figure, scan_figure
from respmotion.report._holds import hold_table
from respmotion.report._page import Page, Section, Table

Part = tuple[list[str], list[Section]]
Tile = tuple[str, str, str]
_CAUSES = {
    "outside": "Outside the gates",
    "no_phase": "No phase",
    "irregular": "Irregular",
    "unclear": "No sure breaths",
    "sensor": "Sensor fault",
    GAP: "Gaps",
    EXCLUDED: "Excluded by an edit",
}


def page(result: Gates | WindowDesign | ScanCheck | HoldSession) -> Page:
    parts, tiles = [], []
    is_study = isinstance(result, GatingStudy)
    is_named = not isinstance(result, GatingStudy) or result._is_named
    for part in result._parts if isinstance(result, GatingStudy) else (result,):
        if isinstance(part, Gates):
            parts.append(_gates(part))
            tiles += _gate_tiles(part) if is_named else []
        elif isinstance(part, WindowDesign):
            parts.append(advice(part))
            if isinstance(result, GatingStudy) and result.foresight:
                parts.append(ahead_of_time(result.foresight, part))
            tiles += [] if is_study and is_named else _advice_tiles(part)
        elif isinstance(part, ScanCheck):
            if isinstance(result, GatingStudy):
                figures = {"scan": scan_figure(part, result.breaths)}
                parts.append(([], [Section("The scan on the trace", "", figures)]))
            parts.append(_scan(part))
            tiles.append(("Possible artefacts", str(len(part.problems)), "as a 4DCT"))
        elif isinstance(part, HoldSession):
            parts.append(_session(part))
            tiles.append(("Holds that pass", str(part.holds_passed), f"of {len(part.holds)}"))
    method = (
        "Amplitude gates after Lehtonen et al., Sensors (2021); the quiescent gate after Wang et "
        "al., Phys. Med. Biol. (2014). Phase runs evenly from one end-inhale to the next, and is "
        "known only afterwards: a machine that predicts it does worse."
    )
    return Page(
        "Gating",
        result.name,
        [f for summary, _ in parts for f in summary],
        tiles,
        [s for _, sections in parts for s in sections],
        method,
    )


def _gate_tiles(gates: Gates) -> list[Tile]:
    kept, of_all = f"{sum(gates.fractions):.1%}", f"of {gates.duration_s:,.0f} s"
    if len(gates.fractions) > 1:
        return [("Gates", str(len(gates.fractions)), gates.scheme), ("Time kept", kept, of_all)]
    size, unit, whose = gates.residuals[0], gates.breaths.trace.unit, "surrogate, in this gate"
    if isinstance(gates, GatingStudy) and gates.target_residuals_mm:
        size, unit, whose = gates.target_residuals_mm[0], "mm", "target, in this gate"
    elif isinstance(gates, GatingStudy) and gates.residuals_with_latency:
        size, whose = gates.residuals_with_latency[0], f"{whose}, with the latency"
    motion = "–" if size is None else number(size, unit)
    return [("Duty cycle", kept, of_all), ("Residual motion", motion, f"of the {whose}")]


def _advice_tiles(design: WindowDesign) -> list[Tile]:
    motion = design._motion
    return [
        ("Duty cycle", f"{design.recommendation.duty:.0%}", "of the best gate in free breathing"),
        (
            "Residual motion",
            motion.text(motion.gated),
            f"of the {motion.whose}, in the best gate{design._latency_note}",
        ),
        ("Treatment time", f"× {number(design.time_factor, digits=2)}", "in that gate"),
    ]


def _gates(gates: Gates) -> Part:
    trace, count = gates.breaths.trace, len(gates.fractions)
    rows = [
        (
            f"Gate {k + 1}",
            f"{share:.1%}",
            f"{gates.times_s[k]:.1f}",
            limit_texts(gates)[k],
            number(gates.residuals[k], trace.unit),
        )
        for k, share in enumerate(gates.fractions)
    ]
    rows += [
        (
            f"Lost: {_CAUSES[cause].lower()}",
            f"{share:.1%}",
            f"{share * gates.duration_s:.1f}",
            "",
            "",
        )
        for cause, share in gates.lost.items()
        if share
    ]
    summary = [
        f"The {gates.scheme} scheme keeps {sum(gates.fractions):.1%} of the time, in "
        f"{counted(count, 'gate')}."
    ]
    if isinstance(gates, GatingStudy):
        if not gates._is_named:
            summary[0] += " They are for imaging, and the exports hold them."
        if gates.target_in_holds_mm is not None:
            size = number(gates.target_in_holds_mm, "mm")
            summary.append(f"Over the holds that pass, the target moves {size}.")
        for words, sizes, unit in (
            (
                "With the beam's latency, the residual motion is",
                gates.residuals_with_latency,
                trace.unit,
            ),
            ("In these gates the target moves", gates.target_residuals_mm, "mm"),
        ):
            if sizes:
                summary.append(f"{words} {listed_sizes(sizes, unit)}.")
    return summary, [
        Section(
            "The gates",
            "",
            {"gates": gates_figure(gates)},
            [Table(("", "Share", "Time (s)", "Limits", "Residual motion"), rows)],
        )
    ]


def _scan(scan: ScanCheck) -> Part:
    unit, bins = scan.unit, scan.bins
    where = f", at {format_times([p.start_s for p in scan.problems])}" if scan.problems else ""
    summary = [
        f"As a 4DCT, the scan has {counted(scan.breath_count, 'breath')}, and "
        f"{counted(len(scan.problems), 'place')} that may cause artefacts{where}.",
        f"The scan saw {scan.range_seen:.0%} of the recording's range, and its phase bins span "
        f"{scan.range_imaged:.0%}.",
        f"Within a bin, amplitude varies by {number(scan.phase_sd, unit)} (SD) when sorted by "
        f"phase and {number(scan.amplitude_sd, unit)} by amplitude, which leaves "
        f"{scan.amplitude_missing:.0%} of the bins without data.",
    ]
    x = bins["phase_percent"]
    data = [
        plot.band(x, bins["mean"] - bins["sd"], bins["mean"] + bins["sd"], "± SD"),
        plot.line(x, bins["mean"], "Mean"),
    ]
    sds = [
        plot.bars(x.tolist(), bins["sd"], "By phase"),
        plot.bars(x.tolist(), bins["amplitude_sorted_sd"], "By amplitude", plot.ORANGE),
    ]
    sds[1]["marker"]["pattern"] = {"shape": "/"}
    figures = {
        "bins": plot.figure(
            data,
            "Phase bin (%)",
            f"Amplitude ({unit})",
            reading="The line is the mean position in each phase bin. A wide band means "
            "that the breaths differ there.",
            height=280,
        ),
        "sorting": plot.figure(
            sds,
            "Bin (%)",
            f"SD within the bin ({unit})",
            reading="A lower bar means less blur in that bin, with that way of sorting.",
            height=280,
        ),
    }
    tables = []
    if scan.problems:
        problems = [(f"{p.start_s:.1f}", f"{p.end_s:.1f}", p.reason) for p in scan.problems]
        tables.append(Table(("From (s)", "To (s)", "Problem"), problems))
    if scan.mark_differences is not None:
        summary.append(
            "The vendor's peak marks differ from ours in "
            f"{counted(len(scan.mark_differences), 'place')}."
        )
        rows = [
            ["none" if t is None else f"{t:.2f}" for t in (d.vendor_s, d.ours_s)]
            for d in scan.mark_differences
        ]
        if rows:
            tables.append(Table(("Vendor's mark (s)", "Our peak (s)"), rows))
    return summary, [
        Section("The 4DCT", "Only the time with the beam on counts.", figures, tables, columns=2)
    ]


def _session(session: HoldSession) -> Part:
    unit = session.unit
    missed = session.holds[~session.holds["passed"]]
    summary = [
        f"Of {counted(len(session.holds), 'hold')}, {session.holds_passed} "
        f"{'passes' if session.holds_passed == 1 else 'pass'}. The trace is inside the window for "
        f"{session.inside_s:.0f} s."
    ]
    summary += [
        f"The hold at {start_s:.0f} s does not pass: {reason}."
        for start_s, reason in zip(missed["start_s"][:5], missed["reason"], strict=False)
    ]
    summary += [
        f"The levels of all holds on {g.kind} lie within {number(g.level_range, unit)}."
        for g in session.hold_groups
        if g.count > 1
    ]
    if session.beam_on_s is not None:
        summary.append(
            f"Of {session.beam_on_s:.1f} s of beam, {session.beam_on_outside_s:.1f} s fell "
            "outside the window."
        )
    more = {"Inside": [f"{share:.0%}" for share in session.holds["inside_share"]]}
    if session.beam_on_s is not None:
        more["Beam (s)"] = [f"{time_s:.1f}" for time_s in session.holds["beam_on_s"]]
    holds = session.breaths.holds
    table = hold_table(session.breaths, holds, session.holds["reason"].tolist(), more)
    return summary, [
        Section("Breath holds", "", {"holds": holds_figure(session)}, [table] if holds else [])
    ]
