"""Figures of one trace's breaths."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from respmotion.breathing import Breaths, Pattern
from respmotion.breathing.breaths import UNSURE_BELOW
from respmotion.breathing.pattern import breath_shapes
from respmotion.core.spans import BEAM_ON, HOLD, SENSOR_FAULTS, VENDOR_FLAGGED, Span, span_edges
from respmotion.report import _plot as plot
from respmotion.report._page import Figure

MOST_OVERLAID, MOST_DOTS = 120, 12_000
POINTS_A_DOT = 8


def trace_figure(
    breaths: Breaths,
    extent: plot.Extent = plot.WHOLE,
    failed_at_s: Collection[float] = (),
    failed_name: str = "Failed hold",
) -> Figure:
    """The holds that start at `failed_at_s` are shaded like those that the device failed."""
    trace = breaths.trace
    failed = [
        Span(hold.start_s, hold.end_s, HOLD)
        for hold in breaths.holds
        if hold.failed or hold.start_s in failed_at_s
    ]
    spans = [span for span in breaths.spans if span not in failed]
    data = [
        plot.trace_line(trace, extent=extent),
        *plot.span_shading([*spans, *trace.spans_of(BEAM_ON, VENDOR_FLAGGED, *SENSOR_FAULTS)]),
    ]
    part = extent.of(breaths.peak_times_s)
    peaks_s, heights = breaths.peak_times_s[part], breaths.peak_values[part]
    unsure = breaths.peak_confidences[part] < UNSURE_BELOW
    for own, name, symbol in (
        (unsure, "Unsure peak", "circle-open"),
        (~unsure, "End-inhale", "circle"),
    ):
        if own.any():
            places = plot.thinned(peaks_s[own], heights[own], extent.most // POINTS_A_DOT)
            data.insert(1, plot.dots(*places, name, plot.RED, symbol=symbol))
    if failed:
        data.append(plot.shading(*span_edges(failed, HOLD), failed_name, plot.RED, hatching="/"))
    data += edit_marks(breaths)
    reading = (
        "Check that each breath has one dot, at its end-inhale. The legend names the shaded "
        "stretches."
    )
    if len(trace.time_s[extent.of(trace.time_s)]) > extent.most:
        reading += " Each short stretch is drawn by its lowest and highest sample."
    axes = {"xaxis": plot.time_range(trace), "yaxis": plot.room_below(trace.values)}
    return plot.figure(
        data,
        "Time (s)",
        f"Breathing, inhale up ({trace.unit})",
        reading=reading,
        height=340,
        showlegend=True,
        **axes,
    )


def edit_marks(breaths: Breaths) -> list[plot.Series]:
    """Where a person put or took away a peak or a hold."""
    edits, trace = breaths._effective, breaths.trace
    if edits is None:
        return []
    moved_from, moved_to = np.reshape(edits.move_peaks_s, (-1, 2)).T
    marks = []
    for name, times_s, symbol in (
        ("Peak put by an edit", np.r_[edits.add_peaks_s, moved_to], "diamond-open"),
        ("Peak removed by an edit", np.r_[edits.remove_peaks_s, moved_from], "x"),
        ("Hold added by an edit", np.ravel(edits.add_holds_s), "square-open"),
        ("Hold removed by an edit", np.array(edits.remove_holds_s), "square-x-open"),
    ):
        values = np.interp(times_s, trace.time_s, trace.values, left=np.nan, right=np.nan)
        if not np.isnan(values).all():
            mark = plot.dots(times_s, values, name, plot.INK, symbol=symbol)
            mark["marker"]["size"] = 11
            marks.append(mark)
    return marks


def volume_flow(pattern: Pattern, unit: str) -> Figure:
    density = pattern.density
    assert density is not None
    share = np.where(density.share > 0, 100 * density.share, np.nan)
    shades = [[0, "#dcebf7"], [0.15, "#7fb6dd"], [0.5, plot.BLUE], [1, "#06243f"]]
    data = [plot.heatmap(density.flow_edges, density.volume_edges, share, "Time (%)", shades)]
    for name, level, dash in (
        ("v5", pattern.v5, "dot"),
        ("v85", pattern.v85, "dash"),
        ("v98", pattern.v98, "solid"),
    ):
        data.append(
            plot.line(
                density.flow_edges[[0, -1]], [level or 0.0] * 2, name, plot.RED, width=1, dash=dash
            )
        )
    level_name, speed_name = ("Volume", "Flow") if unit == "mL" else ("Level", "Flow or speed")
    return plot.figure(
        data,
        f"{speed_name} ({unit}/s)",
        f"{level_name} ({unit})",
        reading="The colour shows where the trace spends its time, by level and "
        "speed. A dark spot is a pause.",
        height=360,
    )


def overlaid(breaths: Breaths, mean: pd.DataFrame) -> Figure:
    sized = breaths._sized
    sized = sized.pick(slice(None, None, -(-len(sized) // MOST_OVERLAID)))
    percent, data = 100 * mean["fraction"].to_numpy(), []
    for name, irregular, colour, dash in (
        ("Regular", False, plot.SKY, "solid"),
        ("Irregular", True, plot.ORANGE, "dot"),
    ):
        own = sized.pick(sized.irregular == irregular)
        if len(own):
            curves = plot.joined(percent[None], breath_shapes(breaths, own))
            data.append(
                plot.line(*curves, name, colour, width=1, dash=dash, opacity=0.6, hoverinfo="skip")
            )
    data.append(plot.line(percent, mean["mean"], "Mean", plot.INK, width=2.5))
    return plot.figure(
        data,
        "Share of the breath (%)",
        f"Above baseline ({breaths.trace.unit})",
        reading="The breaths lie over each other. The closer they are to the mean, "
        "the better they repeat.",
        height=360,
    )


def over_time(breaths: Breaths, column: str, title: str) -> Figure:
    table, data = breaths.table, []
    for name, irregular, colour, symbol in (
        ("Regular", False, plot.BLUE, "circle"),
        ("Irregular", True, plot.ORANGE, "triangle-up"),
    ):
        own = table[table["irregular"] == irregular]
        if len(own):
            data.append(
                plot.dots(
                    *plot.thinned(own["peak_s"].to_numpy(), own[column].to_numpy(), MOST_DOTS),
                    name,
                    colour,
                    symbol=symbol,
                )
            )
    if table[column].notna().any():
        data.append(
            plot.line(
                breaths.trace.time_s[[0, -1]],
                [table[column].median()] * 2,
                "Median",
                plot.GREY,
                dash="dash",
            )
        )
    axes = {
        "xaxis": plot.time_range(breaths.trace),
        "yaxis": {"range": [0, 1.15 * float(np.nan_to_num(table[column].max(), nan=1))]},
    }
    return plot.figure(
        data,
        "Time (s)",
        title,
        reading="Each dot is one breath. In steady breathing, the dots stay near the "
        "dashed median.",
        height=220,
        **axes,
    )
