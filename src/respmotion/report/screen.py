"""A report in the pieces that the app lays out, with the trace at any zoom."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from respmotion.analysis import Analysis
from respmotion.breathing import Breaths
from respmotion.breathing.breaths import UNSURE_BELOW
from respmotion.breathing.editing import USUAL_PERIOD_S, reach_s
from respmotion.core import Result, Span, Window
from respmotion.core.arrays import Floats
from respmotion.core.result import plain
from respmotion.core.spans import CANNOT_TELL, EXCLUDED, RHYTHM_ONLY
from respmotion.gating.study import GatingStudy
from respmotion.report import _plot as plot
from respmotion.report._advice import advised_figure
from respmotion.report._breath_figures import trace_figure
from respmotion.report._gate_figures import gates_figure, holds_figure, scan_figure
from respmotion.report._page import Figure, figures_of, filled, packed
from respmotion.report._pages import page_of
from respmotion.report._plot import Extent

# Several for each pixel of a wide screen, and few enough to follow the pointer.
MOST_POINTS, SKETCH_POINTS = 16_000, 1200


def pieces_of(result: Result, view_s: Sequence[float] | None = None) -> dict[str, Any]:
    """`view_s` is the stretch of the trace that is on the screen."""
    page = page_of(result)
    figures = figures_of(page)
    main, trace = next(iter(figures), None), None
    if isinstance(result, Analysis | GatingStudy):
        main, trace = _drawing_of(result)[0], _on_the_trace(result, view_s)
        del figures[main]
    return {
        "title": page.title,
        "name": page.name,
        "verdict": {"status": result.verdict.status, "text": result.verdict.text},
        "tiles": page.tiles,
        "html": filled("screen.html", replace(page, tiles=()), result, figures, main),
        "figures": figures,
        "trace": trace,
    }


def detail_of(result: Analysis | GatingStudy, view_s: Sequence[float] | None) -> dict[str, Any]:
    """The figure of the trace. `part_s` is the stretch that it covers, or None if it has it all."""
    time_s, (_, draw) = result.breaths.trace.time_s, _drawing_of(result)
    if len(time_s) <= MOST_POINTS:
        return {"figure": draw(plot.WHOLE), "part_s": None}
    start_s, end_s = view_s or time_s[[0, -1]].tolist()
    # A screen's width more on either side lets the view move before new points come.
    extent = Extent(2 * start_s - end_s, 2 * end_s - start_s, MOST_POINTS)
    return {"figure": draw(extent), "part_s": [extent.start_s, extent.end_s]}


def sketch_of(place: Floats, values: Floats) -> dict[str, list[float | None]]:
    """A channel in few points, for a small preview. A missing value is None."""
    x, y = plot.thinned(place, values, SKETCH_POINTS)
    return {"x": plain(x), "y": plain(y)}


def as_json(pieces: object) -> str:
    try:
        return json.dumps(pieces, default=packed, separators=(",", ":"), allow_nan=False)
    except ValueError:  # a NaN outside an array, which JSON has no word for
        return as_json(
            json.loads(json.dumps(pieces, default=packed), parse_constant=lambda _: None)
        )


def _drawing_of(result: Analysis | GatingStudy) -> tuple[str, Callable[[Extent], Figure]]:
    """The figure that shows what the verdict is about: its name in the report, and its maker."""
    if isinstance(result, Analysis):
        return "trace", partial(trace_figure, result.breaths)
    if result.session:
        return "holds", partial(holds_figure, result.session)
    if result.scan and result._scan_leads:
        return "scan", partial(scan_figure, result.scan, result.breaths)
    if result.design and not result._is_named:
        return "advised", partial(advised_figure, result.design)
    if result.breaths.holds and not result._is_named:  # which wait for their window
        return "gates", partial(trace_figure, result.breaths)
    return "gates", partial(gates_figure, result)


def _on_the_trace(result: Analysis | GatingStudy, view_s: Sequence[float] | None) -> dict[str, Any]:
    """With all that a person can point at."""
    breaths, trace = result.breaths, result.breaths.trace
    periods_s = breaths.table["period_s"]
    period_s = float(periods_s.median()) if len(periods_s) else USUAL_PERIOD_S
    return {
        **detail_of(result, view_s),
        "whole_s": trace.time_s[[0, -1]].tolist(),
        "unit": trace.unit,
        "peaks_s": breaths.peak_times_s.tolist(),
        "holds_s": [(own.start_s, own.end_s) for own in (*breaths.holds, *breaths.stillness)],
        "excluded_s": _edges([own for own in breaths.spans if own.label == EXCLUDED]),
        "unsure_s": _unsure(breaths),
        "has_scan": isinstance(result, GatingStudy) and result.scan is not None,
        "period_s": period_s,
        "reach_s": reach_s(period_s),
        "window": _window_of(result) if isinstance(result, GatingStudy) else None,
    }


def _edges(spans: Sequence[Span]) -> list[tuple[float, float]]:
    return [(own.start_s, own.end_s) for own in spans]


def _unsure(breaths: Breaths) -> list[tuple[float, float]]:
    """Unsure peaks, and the stretches in which single breaths could not be told."""
    peaks_s = breaths.peak_times_s[breaths.peak_confidences < UNSURE_BELOW]
    unclear = [own for own in breaths.spans if own.label in (CANNOT_TELL, RHYTHM_ONLY)]
    return sorted([*map(tuple, np.c_[peaks_s, peaks_s].tolist()), *_edges(unclear)])


def _window_of(study: GatingStudy) -> dict[str, Any] | None:
    """The one that the verdict is about, and where it comes from."""
    if study.session:
        window, origin = study.session.window, "own" if study._is_named else "file"
    elif study.design and not study._is_named:
        window, origin = study.design.recommendation.window, "advice"
    elif len(study.limits) == 1 and study.limit_unit == study.breaths.trace.unit:
        window, origin = Window("amplitude", *study.limits[0]), "own"
    else:
        return None
    return asdict(window) | {"origin": origin}


def live_figure(points: Floats, unit: str, window: Window | None, shown_s: float) -> Figure:
    """`points` has a row a sample: its time, its value, and 1 if the gate was open."""
    time_s, values, is_open = np.reshape(points, (-1, 3)).T
    end_s = float(time_s[-1]) if len(time_s) else 0.0
    range_s = [end_s - shown_s, end_s]
    data = [plot.line(time_s, values, "Breathing")]
    if window:
        opened = np.where(is_open > 0, values, np.nan)
        data.append(plot.line(time_s, opened, "The gate is open", plot.GREEN, width=5))
    if window and window.kind == "amplitude":
        data.append(plot.band(range_s, window.lower, window.upper, "Window", plot.SKY))
    return plot.figure(
        data,
        "Time (s)",
        f"Breathing ({unit})",
        reading="",
        showlegend=True,
        xaxis={"range": range_s},
    )
