"""The report of `monitor`."""

import numpy as np

from respmotion.core.arrays import Floats, runs
from respmotion.core.trace import longest_step_s
from respmotion.core.words import counted, number, percent
from respmotion.report import _plot as plot
from respmotion.report._page import Figure, Page, Section
from respmotion.tracking.monitoring import Monitoring
from respmotion.tracking.state import NOTICE


def page(result: Monitoring) -> Page:
    summary = [NOTICE]
    if result.log:
        summary.append(f"Every sample is in {result.log}, which the command analyze reads.")
    sections = []
    if len(time_s := result.recent["time_s"]) > 1:
        is_whole = time_s[-1] - time_s[0] > result.duration_s - 1
        text = "" if is_whole else f"Only the last {time_s[-1] - time_s[0]:.0f} s are drawn."
        sections.append(Section("The trace", text, {"trace": _trace(result)}))
        if result.mean_radius_mm is not None:
            sections.append(Section("The target", text, {"target": _target(result)}))
    tiles = [
        ("Duration", number(result.duration_s, "s"), counted(result.sample_count, "sample")),
        ("Good time", number(percent(result.good_share), "%"), "sound and on time"),
        ("Mean rate", number(result.rate_per_min, "a minute"), counted(result.hold_count, "hold")),
    ]
    if result.window:
        tiles.append(("Duty cycle", number(percent(result.duty_cycle), "%"), ""))
    if result.rms_error is not None:
        without = f"{number(result.rms_error_without, result.unit)} with no forecast"
        tiles.append(("Forecast error", number(result.rms_error, result.unit), without))
    if result.mean_radius_mm is not None:
        images = counted(result.image_count, "image")
        tiles.append(("Target's mean radius", number(result.mean_radius_mm, "mm"), images))
    method = (
        "Each figure was made from its own sample and the earlier ones alone. The gate was judged "
        f"{result.latency_s:g} s ahead. It was shut whenever the samples stopped, came late or "
        "made no sense."
    )
    return Page("Live monitoring", result.name, summary, tiles, sections, method)


def _broken(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """No line is drawn through a gap."""
    at = np.flatnonzero(np.diff(time_s) > longest_step_s(time_s)) + 1
    return np.insert(time_s, at, time_s[at]), np.insert(values, at, np.nan)


def _trace(result: Monitoring) -> Figure:
    recent, data = result.recent, []
    time_s = recent["time_s"]
    for column, name, colour, hatch in (
        ("is_open", "Gate open", plot.GREEN, ""),
        ("is_fault", "Samples not usable", plot.RED, "x"),
    ):
        starts, stops = runs(recent[column] > 0)
        if len(starts):
            ahead_s = result.latency_s if column == "is_open" else 0.0
            edges = time_s[np.maximum(starts - 1, 0)] + ahead_s, time_s[stops - 1] + ahead_s
            pattern = {"shape": hatch, "bgcolor": "white", "fgcolor": colour}
            data.append(plot.shading(*edges, name, colour) | {"fillpattern": pattern})
    data.append(plot.line(*_broken(time_s, recent["value"]), "Measured"))
    if result.latency_s:
        ahead = _broken(time_s + result.latency_s, recent["forecast"])
        data.append(plot.line(*ahead, "Forecast", plot.ORANGE, width=1, dash="dash"))
    if result.window and result.window.kind == "amplitude":
        data.append(plot.limit_line(time_s[[0, -1]], result.window.lower, "Window"))
        data.append(plot.limit_line(time_s[[0, -1]], result.window.upper, ""))
    reading = "The forecast and the gate are drawn at the time that they were meant for."
    return plot.figure(data, "Time (s)", f"Signal ({result.unit})", reading=reading)


def _target(result: Monitoring) -> Figure:
    recent, data = result.recent, []
    time_s = recent["time_s"] + result.latency_s
    for axis, colour, dash in zip(
        (1, 2, 3), plot.COLOURS, ("solid", "dash", "dashdot"), strict=False
    ):
        if np.isfinite(axis_mm := recent[f"axis_{axis}"]).any():
            data.append(plot.line(*_broken(time_s, axis_mm), f"Axis {axis}", colour, dash=dash))
    data.append(plot.line(*_broken(time_s, recent["radius_mm"]), "Radius", plot.INK, dash="dot"))
    reading = "The true position should lie within the radius of this estimate 95% of the time."
    return plot.figure(data, "Time (s)", "Position (mm)", reading=reading)
