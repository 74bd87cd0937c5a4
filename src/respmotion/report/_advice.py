"""The part of a report that says where to gate, and why."""

import numpy as np

from respmotion.core.words import format_like, in_column
from respmotion.gating import WindowDesign
from respmotion.gating.candidates import KINDS
from respmotion.gating.foresight import Foresight
from respmotion.report import _plot as plot
from respmotion.report._page import Figure, Section, Table

_RESIDUAL = "Residual motion is the range of the middle 95% of the values while the beam is on."
_SYMBOLS = ("triangle-down", "triangle-up", "square-open", "diamond-open")


def advice(design: WindowDesign) -> tuple[list[str], list[Section]]:
    figures = {"trade_off": _curves(design, of_target=False)}
    if design._motion.of_target:
        figures = {"target": _curves(design, of_target=True)} | figures
    figures["advised"] = advised_figure(design)
    return _summary(design), [
        Section("Where to gate", _RESIDUAL, figures, [_candidates(design), _latencies(design)])
    ]


def ahead_of_time(ahead: Foresight, design: WindowDesign) -> tuple[list[str], list[Section]]:
    summary = [
        f"In the part {ahead._stretch}, a phase gate at end-{ahead.end} leaves {ahead._of_phase}."
    ]
    rows = [
        ("By phase, known with hindsight", ahead.phase_known),
        (f"By phase, predicted (beam on {ahead.phase_predicted_duty:.0%})", ahead.phase_predicted),
    ]
    text = "A treatment machine knows only the past. Its phase runs on from the last three breaths."
    if ahead.amplitude_late is None:
        text += " Give --latency-on and --latency-off to see what a forecast would win back."
    else:
        summary.append(f"In that part, an amplitude gate leaves {ahead._of_forecast}.")
        rows += [
            ("By amplitude, with no latency", ahead.amplitude_prompt),
            ("By amplitude, with the latency", ahead.amplitude_late),
            ("By amplitude, with the latency and a forecast", ahead.amplitude_forecast),
        ]
    table = Table(
        (f"Gate at end-{ahead.end}", f"{design._motion.whose.capitalize()} ({ahead.unit})"),
        [(name, in_column(size, design._motion.free, ahead.unit)) for name, size in rows],
        f"The residual motion {ahead._stretch}.",
    )
    return summary, [Section("Without hindsight", text, tables=[table])]


def _summary(design: WindowDesign) -> list[str]:
    best, motion = design.recommendation, design._motion
    summary = [
        f"{design._title} for free breathing: {best.description}. {best.reason}",
        f"Runner-up: {best.runner_up}",
    ]
    if (corrected := design.target_residual_corrected_mm) is not None:
        summary.append(
            "With the surrogate's phase corrected, the target moves "
            f"{motion.text(corrected)} in that gate."
        )
    if later := design.retest:
        same = "the same gate" if later.gate == best._best.name else f"the gate {later.gate}"
        outcome = "never opens"
        if later.residual is not None:
            outcome = (
                f"is open for {later.duty:.0%} of the time, and leaves "
                f"{motion.text(later.residual)} of {motion.text(later.free_motion)}"
            )
        summary.append(
            f"The first half of the trace alone gives {same}, with "
            f"{motion.text(later.first_residual)}. Left as it is, in the second half it {outcome}."
        )
    if design._baseline_does_more:
        summary.append(
            "Correcting the baseline would do more than gating. With the drift corrected, "
            f"{design._without_drift}."
        )
    steady = format_like(design.residual_without_drift, best.free_motion, design.unit)
    is_said = design._baseline_does_more and not motion.of_target
    if not is_said and steady != format_like(best.residual, best.free_motion, design.unit):
        summary.append(
            f"If the surrogate's baseline drift is corrected, its residual motion is {steady}."
        )
    return summary


def _curves(design: WindowDesign, of_target: bool) -> Figure:
    curve, duty = design.curve, 100 * design.recommendation.duty
    columns = {"residual": "solid"}
    title, size, unit = "Surrogate", design.residual, design.unit
    reading = "A lower curve is a better gate. Treatment takes 100% / duty cycle times as long."
    if of_target:
        columns = {"target_residual_mm": "solid"}
        title, size, unit = "Target", design.target_residual_mm, "mm"
    if of_target and "target_residual_corrected_mm" in curve:
        columns["target_residual_corrected_mm"] = "dash"
        reading += " Dashed curves use the surrogate with its phase shift corrected."
    data = []
    for (kind, end), colour, symbol in zip(KINDS, plot.COLOURS, _SYMBOLS, strict=False):
        rows = curve[(curve["kind"] == kind) & (curve["end"] == end)]
        name = f"{kind.capitalize()}, {end}"
        marks = {"mode": "lines+markers", "marker": {"symbol": symbol, "maxdisplayed": 7}}
        data += [
            plot.line(100 * rows["duty"], rows[column], name * (dash == "solid"), colour, dash=dash)
            | marks
            for column, dash in columns.items()
        ]
    limit = design._protocol.gating_most_residual_mm
    if limit is not None and unit == "mm" and of_target == design._motion.of_target:
        data.append(plot.limit_line([0, 100], limit))
    data.append(plot.dots([duty], [np.nan if size is None else size], "Best gate", plot.INK))
    return plot.figure(
        data,
        "Duty cycle (%)",
        f"{title}'s residual motion ({unit})",
        reading=reading,
        height=340,
        yaxis={"rangemode": "tozero"},
    )


def advised_figure(design: WindowDesign, extent: plot.Extent = plot.WHOLE) -> Figure:
    trace, (opens_s, closes_s) = design._breaths.trace, design._open_s
    part = extent.of(opens_s)
    data = [
        plot.trace_line(trace, "", plot.GREY, most=40_000, extent=extent),
        plot.shading(opens_s[part], closes_s[part], "The best gate is open", plot.GREEN),
    ]
    return plot.figure(
        data,
        "Time (s)",
        f"Breathing, inhale up ({trace.unit})",
        reading="The gate should open once in every breath.",
        height=260,
        showlegend=True,
        xaxis=plot.time_range(trace),
    )


def _candidates(design: WindowDesign) -> Table:
    best, motion = design.recommendation, design._motion
    titles = ["Gate", f"Surrogate ({design.unit})", "Breaths in which it opens"]
    rows = [
        [
            own.name,
            in_column(own.residual, best.free_motion, design.unit),
            f"{own.breaths_served:.0%}",
        ]
        for own in best.candidates
    ]
    if motion.of_target:
        titles.insert(1, "Target (mm)")
        for row, own in zip(rows, best.candidates, strict=True):
            row.insert(1, in_column(own.target_residual_mm, motion.free, "mm"))
    return Table(
        titles, rows, f"The residual motion of four gates, each open {best.duty:.0%} of the time."
    )


def _latencies(design: WindowDesign) -> Table:
    free, target = design.recommendation.free_motion, design.target_free_mm or 1.0
    columns = {
        "latency_s": ("Latency", 1.0, "s"),
        "residual": ("Surrogate", free, design.unit),
        "target_residual_mm": ("Target", target, "mm"),
        "target_residual_corrected_mm": ("Target, phase corrected", target, "mm"),
    }
    shown = {name: own for name, own in columns.items() if name in design.latency}
    return Table(
        [f"{title} ({unit})" for title, _, unit in shown.values()],
        [
            [in_column(row[name], scale, unit) for name, (_, scale, unit) in shown.items()]
            for row in design.latency.to_dict("records")
        ],
        "The residual motion of the best gate, if the beam comes on and goes off this late.",
    )
