"""Gates, breath holds and a 4DCT's problems, drawn on their trace."""

from dataclasses import replace

import numpy as np

from respmotion.breathing import Breaths
from respmotion.core.spans import BEAM_ON, EXCLUDED, GAP
from respmotion.gating import Gates, HoldSession, ScanCheck
from respmotion.report import _breath_figures as draw
from respmotion.report import _plot as plot
from respmotion.report._page import Figure

MOST_POINTS, MOST_STRETCHES = 40_000, 6000


def gates_figure(gates: Gates, extent: plot.Extent = plot.WHOLE) -> Figure:
    trace, count = gates.breaths.trace, len(gates.fractions)
    extent = replace(extent, most=min(extent.most, MOST_POINTS))
    grey = plot.trace_line(trace, "", "#b8c0c9", extent=extent)
    data = [grey, *plot.span_shading(trace.spans_of(GAP, EXCLUDED, BEAM_ON))]
    # The start of a long stretch is coloured: no figure could show all of its gates anyway.
    edges_s = gates.edges_s[extent.of(gates.edges_s)]
    shown_s = edges_s[: MOST_STRETCHES + 1]
    time = np.union1d(shown_s, grey["x"])
    time = time[time <= shown_s[-1]]
    values, codes = np.interp(time, trace.time_s, trace.values), gates.assign(time)
    for k in range(1, count + 1):
        # The edge that ends a stretch belongs to it too; the one after that breaks the line.
        own = (codes == k) | np.r_[False, codes[:-1] == k]
        ends = np.flatnonzero(codes[own] != k) + 1
        colour = plot.COLOURS[k - 1] if count <= 6 else f"hsl({300 * (k - 1) // count}, 70%, 42%)"
        data.append(
            plot.line(
                np.insert(time[own], ends, time[own][ends - 1]),
                np.insert(values[own], ends, np.nan),
                f"Gate {k}",
                colour,
                width=2.6,
            )
        )
    text = "Each gate has its own colour. The thin grey line lies in no gate."
    if count == 1:
        text = "The line is thick where the gate is open."
    if len(shown_s) < len(edges_s):
        text += f" Gates are drawn up to {time[-1]:.0f} s."
    return plot.figure(
        data + draw.edit_marks(gates.breaths),
        "Time (s)",
        f"Breathing ({trace.unit})",
        reading=text,
        height=350,
        showlegend=True,
        xaxis=plot.time_range(trace),
        yaxis=plot.room_below(trace.values),
    )


def holds_figure(session: HoldSession, extent: plot.Extent = plot.WHOLE) -> Figure:
    window, trace = session.window, session.breaths.trace
    missed = session.holds[~session.holds["passed"]]
    figure = draw.trace_figure(session.breaths, extent, missed["start_s"].tolist(), "Does not pass")
    figure["data"].append(
        plot.band(trace.time_s[[0, -1]], window.lower, window.upper, "Window", plot.SKY)
    )
    figure["layout"]["meta"]["reading"] = "Each shaded hold should lie flat within the window."
    return figure


def scan_figure(scan: ScanCheck, breaths: Breaths, extent: plot.Extent = plot.WHOLE) -> Figure:
    figure = draw.trace_figure(breaths, extent)
    figure["layout"]["meta"]["reading"] = "The images of a hatched stretch may have artefacts."
    if not scan.problems:
        return figure
    starts_s, ends_s = np.array([(own.start_s, own.end_s) for own in scan.problems]).T
    shaded = plot.shading(starts_s, ends_s, "May cause artefacts", plot.RED, hatching="/")
    return plot.with_series(figure, [shaded])
