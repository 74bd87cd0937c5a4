"""The report of a prediction of gating's gain from physics."""

from respmotion.benefit import PhysicalPrediction
from respmotion.benefit.scores import WORTHWHILE, interval_text
from respmotion.core.arrays import Floats
from respmotion.report import _plot as plot
from respmotion.report._page import Figure, Page, Section

_METHODS = {
    "surrogate": "A sphere is blurred by the scanner, and by motion that follows the trace in a "
    "straight line. The interval comes from how real tumours depart from such a line, in ten "
    "recordings.",
    "target": "A sphere is blurred by the scanner, and by the target's measured motion along one "
    "axis. The interval comes from how real tumours move along the other two, in ten recordings.",
}
_REASONS = {
    "gate": "The whole interval is above",
    "do not gate": "The whole interval is below",
    "unclear": "The interval includes",
}


def physics_page(result: PhysicalPrediction) -> Page:
    settings, interval = result.settings, interval_text(result.interval_percent)
    summary = [
        f"For a {settings['lesion_mm']:g} mm lesion that moves {settings['excursion_mm']:.3g} mm, "
        f"gate {result.best_gate} changes SUVpeak by {result.peak_change_percent:+z.0f}% and keeps "
        f"{result.counts_kept:.0%} of the counts.",
        f"The 90% interval is {interval}. {_REASONS[result.decision]} the limit of "
        f"{WORTHWHILE:.0f}%, so the decision is: {result.decision}.",
        f"Removing all of this motion would gain {result.motionless_change_percent:.0f}%.",
    ]
    if result.decision == "unclear" and settings["motion_from"] == "surrogate":
        summary.append("The target's measured motion (--internal) may narrow the interval.")
    tiles = [
        ("Gain in SUVpeak", f"{result.peak_change_percent:+z.0f}%", f"90% interval {interval}"),
        ("Counts kept", f"{result.counts_kept:.0%}", ""),
        ("Decision", result.decision, f"from the {settings['motion_from']}'s motion"),
    ]
    sections = [
        Section("The gain and its interval", "", {"interval": _interval(result)}),
        Section("Other lesions with this breathing", "", {"chart": _chart(result)}),
    ]
    method = f"{_METHODS[settings['motion_from']]} Nothing here has been validated on patients."
    return Page("Will gating pay?", result.name, summary, tiles, sections, method)


def _interval(result: PhysicalPrediction) -> Figure:
    data = [
        plot.line(result.interval_percent, [0, 0], "90% interval", plot.SKY, width=14),
        plot.dots([result.peak_change_percent], [0], "Prediction", plot.INK),
        plot.line([WORTHWHILE] * 2, [-1, 1], "Limit", plot.RED, width=2, dash="dash"),
    ]
    low, high = result.interval_percent
    return plot.figure(
        data,
        "Gain in SUVpeak (%)",
        "Gate",
        reading="The gain from the tumour's real motion lies within the bar about nine times in "
        "ten. Gating pays if the whole bar is to the right of the limit.",
        height=170,
        xaxis={"range": [min(low, 0) - 2, max(high, 2 * WORTHWHILE) + 2]},
        yaxis={"range": [-1, 1], "tickvals": [0], "ticktext": [str(result.best_gate)]},
    )


def _chart(result: PhysicalPrediction) -> Figure:
    chart, settings = result.chart, result.settings
    grid = {
        "type": "contour",
        "x": chart.columns.to_numpy(float),
        "y": chart.index.to_numpy(float),
        "autocontour": False,
    }

    def border(ends_percent: Floats, name: str, colour: str, dash: str) -> plot.Series:
        return grid | {
            "z": ends_percent.copy(),
            "contours": {"start": WORTHWHILE, "end": WORTHWHILE, "size": 1, "coloring": "none"},
            "line": {"color": colour, "width": 3, "dash": dash},
            "name": name,
            "hoverinfo": "skip",
        }

    gains = grid | {
        "z": chart.to_numpy(),
        "contours": {
            "start": 5,
            "end": 60,
            "size": 5,
            "showlabels": True,
            "labelfont": {"color": plot.INK, "size": 13},
        },
        "colorscale": [[0, "#f4f8fb"], [1, plot.SKY]],
        "line": {"color": plot.GREY},
        "showscale": False,
    }
    data = [
        gains,
        border(result._chart_intervals[..., 1], "Do not gate, to the left", plot.RED, "dash"),
        border(result._chart_intervals[..., 0], "Gate, to the right", plot.GREEN, "solid"),
        plot.dots([settings["excursion_mm"]], [settings["lesion_mm"]], "This lesion", plot.INK),
    ]
    return plot.figure(
        data,
        "Excursion (mm)",
        "Lesion's diameter (mm)",
        reading="Each thin line is a gain in SUVpeak, in percent. Between the two thick lines, "
        "the decision is unclear.",
        height=440,
    )
