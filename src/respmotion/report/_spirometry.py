"""The report of `spirometry`."""

import numpy as np

from respmotion.core import Trace
from respmotion.core.words import counted, number
from respmotion.report import _breath_figures as draw
from respmotion.report import _plot as plot
from respmotion.report._page import Figure, Page, Section, Table
from respmotion.sensors.spirometer import FlowCalibration, Spirometry


def page(result: Spirometry) -> Page:
    if result.stroke_volumes_ml and result.flow_calibration:
        return _check(result, result.flow_calibration)
    unit = result.unit
    volume = [plot.trace_line(result.trace, "Volume", most=50_000)]
    if result.belt_volume:
        volume.append(
            plot.trace_line(
                result.belt_volume,
                "Belt, scaled",
                plot.ORANGE,
                most=50_000,
                opacity=0.8,
                dash="dash",
            )
        )
    raw = [plot.trace_line(result.raw, "Plain integral", plot.GREY, most=30_000)]
    raw.append(
        plot.line(
            *plot.thinned(result.raw.time_s, result.raw.values - result.trace.values, 2000),
            "Drift",
            plot.RED,
            dash="dash",
        )
    )
    sections = [
        Section(
            "Drift-free volume",
            "",
            {
                "volume": plot.figure(
                    volume,
                    "Time (s)",
                    f"Volume ({unit})",
                    reading="This is the volume with the drift removed. Each breath should end "
                    "near the same level.",
                )
            },
        ),
        Section(
            "What was removed",
            "",
            {
                "drift": plot.figure(
                    raw,
                    "Time (s)",
                    f"Volume ({unit})",
                    reading="The dashed line is the drift that was removed. It should be smooth.",
                    height=260,
                )
            },
        ),
    ]
    if result.breath_count:
        sections.append(
            Section(
                "Breath by breath",
                "",
                {
                    "tidal_volume": draw.over_time(
                        result.breaths, "amplitude", f"Tidal volume ({unit})"
                    )
                },
            )
        )
    if (table := result.belt_windows) is not None:
        titles = {
            "r": "Correlation r",
            "gain": f"Gain ({unit} a belt unit)",
            "delay_s": "Belt leads by (s)",
        }
        figures = {
            f"belt_{key}": plot.figure(
                [plot.dots(table["centre_s"], table[key])],
                "Time (s)",
                title,
                reading="Each dot is one window. A steady belt keeps them level.",
                height=240,
            )
            for key, title in titles.items()
        }
        sections.append(Section("The belt, window by window", "", figures, columns=3))
    law = result.flow_calibration
    if law and law.strokes:
        sections.append(_syringe(law, result._syringe))
    summary = [
        f"The mean tidal volume of {counted(result.breath_count, 'breath')} is "
        f"{number(result.tidal_volume_ml, 'mL')}."
    ]
    if result.tidal_volume_uncertainty_ml is not None:
        summary.append(
            "The calibration leaves it uncertain by "
            f"{number(result.tidal_volume_uncertainty_ml, 'mL')} (1 SD)."
        )
    if law and law.held_out_error is not None:
        summary.append(
            f"The calibration rests on {law.stroke_count} of "
            f"{counted(len(law.strokes), 'stroke')} of the syringe. When each of them is left out "
            f"of the fit in turn, its volume is off by {law.held_out_error:.1%} (rms)."
        )
    if result.drift_method == "belt":
        summary.append("The drift was removed against the belt, so the baseline is the belt's.")
    else:
        summary.append(
            f"End-exhale was held level, with {counted(len(result.outlier_times_s), 'outlier')} "
            "left out, so a real change of baseline does not show."
        )
    if fit := result.belt_calibration:
        summary.append(
            f"The belt follows volume (r {fit.r:.3f}) at {number(fit.gain_ml)} mL a unit; the "
            f"gain varies by {fit.gain_cv:.0%} between windows."
        )
    elif result.belt_refusal:
        summary.append(f"The belt was not calibrated: {result.belt_refusal}.")
    tiles = [
        (
            "Tidal volume",
            number(result.tidal_volume_ml, "mL"),
            f"SD {number(result.tidal_volume_sd_ml, 'mL')} between breaths",
        ),
        ("Median period", number(result.period_s, "s"), ""),
        ("Minute volume", number(result.minute_volume_l, "L"), ""),
        ("Drift removed", number(result.drift_ml_per_s, "mL/s"), ""),
    ]
    method = (
        "Flow law and end-exhale regression after Li et al., Med. Phys. (2016); belt regression "
        "after White et al., Med. Phys. (2013)."
    )
    return Page("Spirometer volume", result.name, summary, tiles, sections, method)


def _check(result: Spirometry, law: FlowCalibration) -> Page:
    volumes_ml = np.array(result.stroke_volumes_ml)
    figure = plot.figure(
        [plot.dots(1 + np.arange(len(volumes_ml)), volumes_ml)],
        "Stroke",
        "Reads (mL)",
        reading="Each dot should lie at the syringe's volume.",
        height=260,
    )
    return Page(
        "Check of a spirometer",
        result.name,
        ["The recording holds no breathing, so its strokes were used to check the calibration."],
        [("Mean stroke", f"{volumes_ml.mean():,.0f} mL", counted(len(volumes_ml), "stroke"))],
        [
            Section("The check", "", {"check": figure}),
            _syringe(law, result._syringe),
        ],
        "Flow law after Li et al., Med. Phys. (2016).",
    )


def _syringe(law: FlowCalibration, recording: Trace | None) -> Section:
    figures = {"syringe_errors": _stroke_errors(law)}
    if recording is not None:
        figures = {"syringe_strokes": _stroke_recording(law, recording)} | figures
    rows = [
        (
            own.number,
            f"{own.start_s:.1f} to {own.end_s:.1f}",
            f"{own.flow_ml_per_s:+z.0f}",
            f"{own.volume_ml:.0f}",
            f"{100 * own.error:+z.1f}",
            f"No: {own.reason}" if own.left_out else "Yes",
        )
        for own in law.strokes
    ]
    table = Table(
        ("Stroke", "Time (s)", "Usual flow (mL/s)", "Reads (mL)", "Error (%)", "In the fit"),
        rows,
        "Each stroke is read by a law that was fitted without it.",
    )
    text = "The times are those of the syringe's recording."
    return Section("The syringe's strokes", text, figures, [table])


def _stroke_recording(law: FlowCalibration, recording: Trace) -> Figure:
    series = [plot.trace_line(recording, "Reading", most=20_000)]
    if out := [(own.start_s, own.end_s) for own in law.strokes if own.left_out]:
        starts_s, ends_s = np.array(out).T
        series.append(plot.shading(starts_s, ends_s, "Left out", plot.RED))
    middles_s = [(own.start_s + own.end_s) / 2 for own in law.strokes]
    numbers = [str(own.number) for own in law.strokes]
    labels = plot.dots(middles_s, np.full(len(numbers), law.zero), text=numbers, hoverinfo="skip")
    series.append(labels | {"mode": "text"})
    return plot.figure(
        series,
        "Time (s)",
        f"Reading ({recording.unit})",
        reading="Each stroke has its number. The shaded ones are not in the fit.",
        height=280,
    )


def _stroke_errors(law: FlowCalibration) -> Figure:
    speeds = [abs(own.flow_ml_per_s) for own in law.strokes]
    series = [plot.limit_line([0, 1.05 * max(speeds)], 0, "")]
    used = [own for own in law.strokes if not own.left_out]
    for name, colour, symbol, strokes in (
        ("Positive flow", plot.BLUE, "circle", [own for own in used if own.flow_ml_per_s > 0]),
        ("Negative flow", plot.GREEN, "square", [own for own in used if own.flow_ml_per_s < 0]),
        ("Left out", plot.RED, "x", [own for own in law.strokes if own.left_out]),
    ):
        if strokes:
            series.append(
                plot.dots(
                    [abs(own.flow_ml_per_s) for own in strokes],
                    [100 * own.error for own in strokes],
                    name,
                    colour,
                    symbol=symbol,
                    text=[f"Stroke {own.number}" for own in strokes],
                )
            )
    return plot.figure(
        series,
        "Usual flow of the stroke (mL/s)",
        "Error of its volume (%)",
        reading="Each mark is a stroke, read by a law that was fitted without it. Those that are "
        "not left out should lie within 3% of zero, and cover the flows of the breathing.",
        height=280,
    )
