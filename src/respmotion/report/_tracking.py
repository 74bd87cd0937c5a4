"""The report of `track`."""

import numpy as np

from respmotion.core.arrays import runs
from respmotion.core.words import counted, number
from respmotion.report import _plot as plot
from respmotion.report._page import Figure, Page, Section, Table
from respmotion.tracking import Replay

MOST_POINTS = 12_000


def page(result: Replay) -> Page:
    unit, ours, settings = result.unit, result.errors, result.settings
    summary = [
        f"The model was fitted on the first {settings['fit_s']:g} s, and then corrected by "
        f"{counted(result.image_count, 'image')}. The latency is {settings['latency_s']:g} s.",
        f"Its error is {number(ours.rms_mm, unit)} (rms). A straight line from the surrogate gives "
        f"{number(result.linear_errors.rms_mm, unit)}, and a target that is taken to stand still "
        f"{number(result.still_errors.rms_mm, unit)}.",
        f"Its own radius held the target {result.coverage:.0%} of the time, and "
        f"{result.worst_coverage:.0%} of the worst 10 s.",
    ]
    by_size = np.argsort(result.still_errors.rms_by_axis_mm)[::-1]
    paths = {f"path_{result.axes[k]}": _path(result, result.axes[k]) for k in by_size}
    sections = [
        Section("The true and the estimated path", "", paths),
        Section("The error", "", {"error": _error(result)}, [_by_axis(result)]),
        Section("How often to take an image", "", {"intervals": _intervals(result)}),
    ]
    tiles = [
        ("Margin", number(ours.margin_mm, unit), "holds the target 95% of the time"),
        ("With no tracking", number(result.still_errors.margin_mm, unit), "the same margin"),
        ("Error", number(ours.rms_mm, unit), f"rms; {number(ours.largest_mm, unit)} at worst"),
        ("Mean radius", number(result.mean_radius_mm, unit), f"held {result.coverage:.0%}"),
    ]
    method = (
        "The target is a weighted sum of the surrogate, its recent past and its baseline. A Kalman "
        "filter corrects the weights at each image. No estimate uses a later sample. The images "
        "are taken as exact, so the margin is no planning margin."
    )
    return Page("Tracking the target", result.name, summary, tiles, sections, method)


def _path(result: Replay, axis: str) -> Figure:
    path = result.path.iloc[:: -(-len(result.path) // MOST_POINTS)]
    time_s, true, estimated = (
        path[name].to_numpy() for name in ("time_s", f"true_{axis}_mm", f"estimated_{axis}_mm")
    )
    radius, known = path["radius_mm"].to_numpy(), ~np.isnan(estimated)
    low, high = (estimated - radius)[known], (estimated + radius)[known]
    images_s = result.images["time_s"].to_numpy(float)
    data = [
        plot.band(time_s[known], low, high, "Radius", plot.SKY),
        plot.line(time_s, true, "True", plot.INK, width=1.2),
        plot.line(time_s, estimated, "Estimated", plot.RED, width=1.2, dash="dash"),
        plot.dots(images_s, np.interp(images_s, time_s, true), "Image", plot.GREEN),
    ]
    reading = "The true path should stay in the band. The radius is a distance over all axes."
    return plot.figure(data, "Time (s)", f"{axis} ({result.unit})", reading=reading, height=260)


def _error(result: Replay) -> Figure:
    path, time_s = result.path, result.path["time_s"].to_numpy()
    data = [
        plot.line(
            *plot.thinned(time_s, path[column].to_numpy(), MOST_POINTS),
            name,
            colour,
            width=1,
            dash=dash,
        )
        for column, name, colour, dash in (
            ("error_mm", "Error", plot.RED, "solid"),
            ("radius_mm", "Radius", plot.BLUE, "dash"),
        )
    ]
    starts, stops = runs(path["needs_image"].to_numpy())
    if len(starts):
        data.append(
            plot.shading(time_s[starts], time_s[stops - 1], "An image is needed", plot.ORANGE)
        )
    return plot.figure(
        data,
        "Time (s)",
        f"Distance ({result.unit})",
        reading="The error should stay under the radius, which grows until the next image.",
        height=260,
        yaxis={"rangemode": "tozero"},
    )


def _by_axis(result: Replay) -> Table:
    rows = [
        [
            name,
            *(
                f"{rms:.1f} / {margin:.1f}"
                for rms, margin in zip(
                    (own.rms_mm, *own.rms_by_axis_mm),
                    (own.margin_mm, *own.margin_by_axis_mm),
                    strict=True,
                )
            ),
        ]
        for name, own in (
            ("The model", result.errors),
            ("A straight line, with no images", result.linear_errors),
            ("Standing still", result.still_errors),
        )
    ]
    caption = (
        f"The rms error, and the margin that holds the target 95% of the time ({result.unit})."
    )
    return Table(("", "Distance", *result.axes), rows, caption)


def _intervals(result: Replay) -> Figure:
    table = result.intervals
    labels = ["No images" if np.isnan(own) else f"{own:g} s" for own in table["interval_s"]]
    data = [
        plot.bars(labels, table["rms_mm"], "Error (rms)"),
        plot.bars(labels, table["margin_mm"], "Margin", plot.ORANGE),
    ]
    data[1]["marker"]["pattern"] = {"shape": "/", "solidity": 0.5}
    limit_mm = result._protocol.tracking_most_margin_mm
    if limit_mm is not None and result.unit == "mm":
        data.append(plot.limit_line(labels, limit_mm))
    return plot.figure(
        data,
        "Time between images",
        f"Distance ({result.unit})",
        reading="Each pair of bars is one replay. With few images, their luck counts too.",
        height=280,
    )
