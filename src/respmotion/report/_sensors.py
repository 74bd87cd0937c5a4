"""The report of `compare_sensors`."""

import numpy as np

from respmotion.compare.sensors import Agreement, SensorComparison
from respmotion.core.arrays import Floats
from respmotion.core.spans import EXCLUDED
from respmotion.core.trace import replace_trace
from respmotion.core.words import format_like, in_column, number
from respmotion.report import _plot as plot
from respmotion.report._page import Figure, Page, Section, Table


def page(result: SensorComparison) -> Page:
    tiles = [
        ("Correlation", f"{result.by_sample.r:.3f}", "sample by sample"),
        (
            "Mean error",
            result._error_text(result.mean_error),
            f"{result._error_text(result.calibrated_error)} calibrated",
        ),
        ("γ", number(result.gamma), "reference over sensor"),
        (
            "Rate error",
            in_column(result.rate_error_per_min, result.rate_error_per_min or 1, "a minute"),
            "a minute",
        ),
    ]
    method = (
        "After Li et al., Med. Phys. (2016), Tables I and II, and Lehtonen et al., Sensors "
        "(2021), Eqs. 12 to 19 and Table 10."
    )
    return Page(
        "Sensor against reference", result.name, summary(result), tiles, sections(result), method
    )


def summary(result: SensorComparison) -> list[str]:
    found = [
        f"The sensor follows the reference at r = {result.by_sample.r:.3f}"
        + (
            "."
            if result.mean_error is None
            else f", with a mean error of {result._error_text(result.mean_error)}."
        )
    ]
    if result.relative_error is not None:
        found.append(
            f"Its breaths are {abs(result.relative_error):.1%} "
            f"{'larger' if result.relative_error > 0 else 'smaller'}, on average over "
            f"{len(result.breaths):,}."
        )
    if result.gamma:
        found.append(
            f"Scaled by {number(result.gamma)} and with slow drift taken out, its mean error is "
            f"{result._error_text(result.calibrated_error)}."
        )
    return found


def sections(result: SensorComparison) -> list[Section]:
    unit, own, other = result.reference_unit, result.trace, result.reference
    alike = result.mean_error is not None
    shown = (
        own
        if alike
        else replace_trace(
            own, values=(own.values - own.values.mean()) * (result.gamma or 1) + other.values.mean()
        )
    )
    lines = [
        plot.trace_line(other, "Reference", plot.GREY, most=40_000, dash="dash"),
        plot.trace_line(shown, "Sensor" if alike else "Sensor, scaled", most=40_000),
    ]
    lines += plot.span_shading(own.spans_of(EXCLUDED) + other.spans_of(EXCLUDED))
    some = slice(None, None, 1 + len(own) // 3000)
    pairs = {"sample": (other.values[some], own.values[some], result.by_sample)}
    if result.by_breath:
        pairs["breath"] = (
            result.breaths["reference_magnitude"].to_numpy(),
            result.breaths["magnitude"].to_numpy(),
            result.by_breath,
        )
    figures = {}
    for name, (x, y, fit) in pairs.items():
        ends = np.array([x.min(), x.max()])
        data = [
            plot.dots(x, y, f"By {name}", opacity=0.5),
            plot.line(ends, fit.slope * ends + fit.intercept, "Regression", plot.RED),
        ]
        figures[f"regression_by_{name}"] = plot.figure(
            data,
            f"Reference ({unit})",
            f"Sensor ({result.unit})",
            reading="The nearer the dots are to the line, the better the sensor follows "
            "the reference.",
            height=290,
        )
        if fit.limits:
            figures[f"difference_by_{name}"] = _bland_altman(x, y, fit, unit)
    fits = (("Samples", result.by_sample), ("Flow", result.flow), ("Breaths", result.by_breath))
    rows = [
        (
            name,
            f"{f.count:,}",
            number(f.slope),
            number(f.r_squared),
            *(
                "–" if v is None else format_like(v, result._scale(f.bias, f.sd, f.mean_error))
                for v in (f.bias, f.sd, f.mean_error)
            ),
        )
        for name, f in fits
        if f
    ]
    table = Table(
        ("", "Number", "Slope", "r²", "Bias", "SD", "Mean error"),
        rows,
        f"Sensor minus reference, in {unit}; for the flow, {unit} a second.",
    )
    offset = (
        f": {result._error_text(result.level_offset, sign=True)}" if result.level_offset else ""
    )
    return [
        Section(
            "Both traces",
            "",
            {
                "both": plot.figure(
                    lines,
                    "Time (s)",
                    f"Breathing ({unit})",
                    reading=f"The two curves should lie on each other. Their mean "
                    f"difference is taken out{offset}.",
                )
            },
        ),
        Section("Agreement", "", figures, [table], columns=2),
    ]


def _bland_altman(x: Floats, y: Floats, fit: Agreement, unit: str) -> Figure:
    mean = (x + y) / 2
    low, high = fit.limits or (0.0, 0.0)
    ends = [mean.min(), mean.max()]
    data = [
        plot.dots(mean, y - x, opacity=0.5),
        plot.band(ends, low, high, "95% limits", plot.GREY),
        plot.line(ends, [(low + high) / 2] * 2, "Bias", plot.RED),
    ]
    return plot.figure(
        data,
        f"Mean ({unit})",
        f"Difference ({unit})",
        reading="The difference is sensor minus reference. A narrow band around zero "
        "is a good agreement.",
        height=290,
    )
