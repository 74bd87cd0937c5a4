"""The report of `phase_shift`."""

import numpy as np

from respmotion.core import Trace
from respmotion.core.grid import even_grid
from respmotion.core.spans import EXCLUDED
from respmotion.core.trace import replace_trace
from respmotion.core.words import format_like, number
from respmotion.phase.drift import Drift
from respmotion.phase.shift import GROUPS, PhaseShift
from respmotion.report import _plot as plot
from respmotion.report._page import Figure, Page, Section, Table

_NAMES = {
    "asa": "Analytic signal",
    "pof": "Oval fit",
    "pca": "PCA",
    "mps": "Combined (MPS)",
    "tcc": "Cross-correlation",
}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x")


def page(result: PhaseShift) -> Page:
    shown = [
        ("External", result.external, plot.ORANGE, "dot"),
        ("Internal", result.internal, plot.BLUE, "solid"),
    ]
    if result.corrected:
        shown.append(("Corrected external", result.corrected, plot.GREEN, "dash"))
    lines = [
        plot.trace_line(scaled(trace), name, colour, most=40_000, dash=dash)
        for name, trace, colour, dash in shown
    ]
    lines += plot.span_shading(
        result.external.spans_of(EXCLUDED) + result.internal.spans_of(EXCLUDED)
    )
    start_s = float(result.windows["start_s"].iloc[0])
    first = {
        "range": [
            start_s,
            min(
                start_s + 90,
                float(result.windows["start_s"].iloc[-1]) + result.settings["window_s"],
            ),
        ]
    }
    loops = {"loop_before": _loop(result.external, result.internal, "Before", plot.ORANGE)}
    if result.corrected:
        loops["loop_after"] = _loop(result.corrected, result.internal, "After", plot.GREEN)
    sections = [
        Section(
            "Both traces",
            "",
            {
                "traces": plot.figure(
                    lines,
                    "Time (s)",
                    "Share of its range, inhale up",
                    reading="Each trace is scaled to its own range. Their peaks should come "
                    "together. The first 90 s are shown; double-click for all.",
                    xaxis=first,
                )
            },
        ),
        Section(
            "The loop",
            "",
            loops,
            columns=2,
        ),
        Section(
            "Over time",
            "",
            {"shift": _shifts(result), "correlation": _correlations(result)},
        ),
        _methods(result),
    ]
    if drift := result.drift:
        # Where it fails the pair, it is the main figure.
        matters = any(own.code == "target_drift" for own in result.findings)
        sections.insert(0 if matters else 2, Section("Drift", "", {"drift": _drift(drift)}))
    error = result.prediction
    tiles = [
        (
            "Shift",
            format_like(result.shift_rad, 1, "rad", sign=True)
            if result.shift_rad is not None
            else "–",
            "positive: external leads",
        ),
        (
            "Delay",
            f"{result.delay_s:+z.2f} s" if result.delay_s is not None else "–",
            f"breaths of {result.period_s:.1f} s",
        ),
        ("r before", format_like(result.r_before, 1), ""),
        (
            "r after",
            format_like(result.r_after, 1) if result.r_after else "–",
            f"{format_like(result.r_after_causal, 1)} from earlier data",
        ),
    ]
    if error and error.rms_before_mm is not None:
        tiles.append(
            (
                "Error (rms)",
                number(error.rms_after_mm, "mm"),
                f"{number(error.rms_before_mm, 'mm')} uncorrected",
            )
        )
    method = (
        "After Milewski et al., Adv. Radiat. Oncol. (2019). The headline shift is respmotion's "
        "own: the phase of the cross-spectrum at the breathing frequency. The oval and PCA "
        "estimates, and so MPS, read noise and unlike shapes as a shift."
    )
    return Page(
        "How the surrogate follows the target",
        result.name,
        _summary(result),
        tiles,
        sections,
        method,
    )


def _summary(result: PhaseShift) -> list[str]:
    if result.shift_rad is None or result.delay_s is None:
        return ["The two signals seem unrelated, so no shift is given and nothing was corrected."]
    interval = result.shift_interval_rad
    within = f" (95% interval {interval[0]:+z.2f} to {interval[1]:+z.2f} rad)" if interval else ""
    summary = [
        f"The surrogate {'leads' if result.shift_rad >= 0 else 'lags'} by "
        f"{abs(result.shift_rad):.2f} rad, or {abs(result.delay_s):.2f} s{within}."
        + (
            " That is within the uncertainty of no shift."
            if interval and interval[0] <= 0 <= interval[1]
            else ""
        ),
        f"The shift is {'steady' if result.stable else 'not shown to be steady'}: it varies by "
        f"{result.spread_rad:.2f} rad (SD) between windows.",
        *(
            f"At about {c.time_s:.0f} s it changes from {c.before_rad:+z.2f} to "
            f"{c.after_rad:+z.2f} rad."
            for c in result.changes[:5]
        ),
        f"Correction takes the correlation from {format_like(result.r_before, 1)} to "
        f"{format_like(result.r_after, 1)}. Corrected from earlier data only, as in a treatment, "
        f"it is {format_like(result.r_after_causal, 1)}.",
        f"By the correlation alone, this is group {result.group}: {GROUPS[result.group]}.",
    ]
    if drift := result.drift:
        summary.append(
            f"The target and the surrogate drift apart by {drift._words}. The correlation in "
            "short windows does not show this."
        )
    if error := result.prediction:
        before, after = (
            f"{error.rms_before_share:.0%} of the motion",
            f"{error.rms_after_share:.0%}",
        )
        if error.rms_before_mm is not None:
            before, after = number(error.rms_before_mm, "mm"), number(error.rms_after_mm, "mm")
        summary.append(
            "Fitted on the first half, the surrogate predicts the second with an error of "
            f"{before} (rms) as it is, and {after} corrected."
        )
    return summary


def scaled(trace: Trace) -> Trace:
    low, high = np.nanpercentile(trace.values, [5, 95])
    return replace_trace(
        trace, values=(trace.values - low) / ((high - low) or 1), unit=None, vendor_window=None
    )


def _loop(external: Trace, internal: Trace, name: str, colour: str) -> Figure:
    target = even_grid(internal, 10)
    x, y = even_grid(external, 10).at(target.time_s), target.values
    x, y = (np.insert(values, target.edges[1:-1], np.nan) for values in (x, y))
    start = int(np.argmax(~np.isnan(x)))
    curve = plot.line(
        x[start : start + 9000],
        y[start : start + 9000],
        name,
        colour,
        width=0.7,
        opacity=0.7,
        hoverinfo="skip",
    )
    return plot.figure(
        [curve],
        f"External ({external.unit})",
        f"Internal ({internal.unit})",
        reading="A phase shift opens the loop. The nearer it is to a line, the better "
        "the surrogate predicts the target.",
        showlegend=True,
    )


def _drift(drift: Drift) -> Figure:
    return plot.figure(
        [plot.line(drift.times_s, drift.levels) | {"mode": "lines+markers"}],
        "Time (s)",
        f"Target minus its prediction ({drift.unit})",
        reading="This is the slow error of a model that is fitted at the start. It should stay "
        "near zero.",
        height=260,
        yaxis={"zeroline": True},
    )


def _shifts(result: PhaseShift) -> Figure:
    table = result.windows
    data = [
        plot.dots(table["centre_s"], table[f"{key}_rad"], name, colour, symbol=symbol, opacity=0.6)
        for (key, name), colour, symbol in zip(
            _NAMES.items(), plot.COLOURS[1:], _SYMBOLS, strict=False
        )
    ]
    data.append(plot.line(table["centre_s"], table["shift_rad"], "Ours", plot.INK, width=2))
    return plot.figure(
        data,
        "Time (s)",
        "Shift (rad)",
        reading="Each point is one window. A flat line is a steady shift, and above "
        "zero the surrogate leads.",
        height=290,
    )


def _correlations(result: PhaseShift) -> Figure:
    table = result.windows
    columns = (
        ("r_before", "Before", plot.ORANGE, "dot"),
        ("r_after", "After", plot.GREEN, "solid"),
        ("r_after_causal", "After, from earlier windows", plot.BLUE, "dash"),
    )
    return plot.figure(
        [
            plot.line(table["centre_s"], table[key], name, colour, dash=dash)
            for key, name, colour, dash in columns
        ],
        "Time (s)",
        "Correlation r",
        reading="Each point is one window. At 1 the two traces have the same shape.",
        height=260,
    )


def _methods(result: PhaseShift) -> Section:
    rows = [
        (
            _NAMES[key],
            f"{m.shift_rad:+z.2f} ± {m.shift_sd_rad:.2f}",
            format_like(m.r_after, 1),
            f"{m.success_rate:.1%}",
            "–" if m.p_value is None else "< 0.001" if m.p_value < 0.001 else f"{m.p_value:.3f}",
        )
        for key, m in result.methods.items()
    ]
    pairs = [
        (
            f"{a.first.upper()} and {a.second.upper()}".replace(" S", " s").replace("OURS", "Ours"),
            format_like(a.r, 1),
            f"{a.mean_difference_rad:.2f}",
        )
        for a in result.agreement
        if "mps" in a.first + a.second
    ]
    tables = [
        Table(
            ("Method", "Shift ± SD (rad)", "r after", "Success", "p"),
            rows,
            "p: Mann-Whitney, r after against r before. Overlapping windows make it too small.",
        ),
        Table(
            ("Agreement", "r", "Mean difference (rad)"),
            pairs,
            "Window by window. r is low where the shift hardly varies.",
        ),
    ]
    return Section("The published methods", tables=tables)
