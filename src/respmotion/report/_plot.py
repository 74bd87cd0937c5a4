"""Plotly figures as plain dictionaries, in one style."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from respmotion.core import Span, Trace
from respmotion.core.arrays import Floats
from respmotion.core.spans import (
    ARTEFACT,
    BEAM_ON,
    CANNOT_TELL,
    CLIPPED,
    EXCLUDED,
    GAP,
    HOLD,
    JUMP,
    LOOSE,
    MOVEMENT,
    NO_BREATHING,
    RHYTHM_ONLY,
    SATURATED,
    STILLNESS,
    VENDOR_FLAGGED,
    gaps_of,
    span_edges,
)
from respmotion.core.trace import longest_step_s
from respmotion.report._page import Figure

Series = dict[str, Any]
# Okabe and Ito's colours, which people with any common colour blindness tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
GREY, INK = "#8793a0", "#1d2733"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, INK)
YELLOW = "#e6c200"
MOST_POINTS = 100_000
# A name, a colour and a hatching, so that those which occur together differ in more than colour.
_SPANS = {
    HOLD: ("Hold", GREEN, ""),
    GAP: ("Gap", GREY, "/"),
    EXCLUDED: ("Excluded by an edit", BLUE, "x"),
    CLIPPED: ("Clipped", PURPLE, "-"),
    JUMP: ("Baseline jump", RED, "|"),
    ARTEFACT: ("Artefact", ORANGE, "+"),
    NO_BREATHING: ("No breathing", INK, "-"),
    CANNOT_TELL: ("Cannot tell", RED, "\\"),
    RHYTHM_ONLY: ("Rhythm only", YELLOW, "."),
    STILLNESS: ("Still, valve open", SKY, "."),
    MOVEMENT: ("Body movement", ORANGE, "+"),
    SATURATED: ("Saturated", PURPLE, "-"),
    LOOSE: ("Sensor loose", RED, "|"),
}
_STRIPS = {BEAM_ON: ("Beam on", YELLOW), VENDOR_FLAGGED: ("Flagged by the vendor", PURPLE)}


@dataclass(frozen=True)
class Extent:
    """The part of a trace that a figure draws, and the most points that it may use."""

    start_s: float = -np.inf
    end_s: float = np.inf
    most: int = MOST_POINTS

    def of(self, time_s: Floats) -> slice:
        """With one more at either end, so that a line runs to the edge."""
        first, stop = time_s.searchsorted([self.start_s, self.end_s]).tolist()
        return slice(max(first - 1, 0), stop + 1)


WHOLE = Extent()


def axis(title: str, **more: Any) -> dict[str, Any]:
    # Plotly reads its texts as HTML, and a unit comes from the user's file.
    text = {"text": escape(title, quote=False), "standoff": 6}
    style = {"gridcolor": "#edf0f3", "zeroline": False, "showline": True, "linecolor": GREY}
    return {"title": text, "automargin": True, "exponentformat": "none", **style, **more}


def figure(
    data: Iterable[Series], x: str, y: str, *, reading: str, height: int = 320, **layout: Any
) -> Figure:
    """`reading` says how to read it, and stands under it.

    `xaxis` and `yaxis` add to the usual axes. Shading uses a hidden axis from 0 to 1.
    """
    base = {
        "height": height,
        "meta": {"reading": reading},
        "margin": {"l": 60, "r": 15, "t": 34, "b": 45},
        "font": {"family": "Segoe UI, system-ui, sans-serif", "size": 12, "color": INK},
        "plot_bgcolor": "white",
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.0,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "xaxis": axis(x, **layout.pop("xaxis", {})),
        "yaxis": axis(y, **layout.pop("yaxis", {})),
    }
    return with_series({"data": [], "layout": base | layout}, data)


def with_series(drawn: Figure, more: Iterable[Series]) -> Figure:
    data, layout = [*drawn["data"], *more], drawn["layout"]
    if any(series.get("yaxis") == "y9" for series in data):
        hidden = {"range": [0, 1], "overlaying": "y", "visible": False, "fixedrange": True}
        layout = layout | {"yaxis9": hidden}
    return {"data": data, "layout": layout}


def _series(x: ArrayLike, y: ArrayLike, name: str, **more: Any) -> Series:
    label = {"name": escape(name, quote=False), "showlegend": bool(name)}
    return {"type": "scatter", "x": np.asarray(x), "y": np.asarray(y), **label, **more}


def line(
    x: ArrayLike,
    y: ArrayLike,
    name: str = "",
    colour: str = BLUE,
    *,
    width: float = 1.5,
    dash: str = "solid",
    **more: Any,
) -> Series:
    return _series(
        x, y, name, mode="lines", line={"color": colour, "width": width, "dash": dash}, **more
    )


def limit_line(x: ArrayLike, level: float, name: str = "Limit") -> Series:
    return line(x, np.full(np.size(x), level), name, INK, width=1, dash="dot")


def dots(
    x: ArrayLike,
    y: ArrayLike,
    name: str = "",
    colour: str = BLUE,
    *,
    symbol: str = "circle",
    **more: Any,
) -> Series:
    size = 6 if np.size(x) < 500 else 3
    return _series(
        x, y, name, mode="markers", marker={"color": colour, "size": size, "symbol": symbol}, **more
    )


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str = "", colour: str = BLUE
) -> Series:
    x, low, high = np.broadcast_arrays(x, low, high)
    return _filled(np.r_[x, x[::-1]], np.r_[low, high[::-1]], name, colour, 0.2)


def _filled(x: Floats, y: Floats, name: str, colour: str, opacity: float, **more: Any) -> Series:
    style = {
        "mode": "lines",
        "fill": "toself",
        "fillcolor": colour,
        "line": {"color": colour, "width": 0.6},
    }
    return _series(x, y, name, opacity=opacity, hoverinfo="skip", **style, **more)


def shading(
    starts: Floats,
    ends: Floats,
    name: str,
    colour: str,
    *,
    heights: tuple[float, float] = (0, 1),
    opacity: float = 0.22,
    hatching: str = "",
) -> Series:
    """One series for all the stretches; thousands of Plotly shapes would stall the page."""
    if len(starts) > 5000:
        order = np.argsort(starts)
        starts, ends = starts[order], np.maximum.accumulate(ends[order])
        apart = starts[1:] - ends[:-1] > (ends[-1] - starts[0]) / 5000
        starts, ends = starts[np.r_[True, apart]], ends[np.r_[apart, True]]
    x = np.column_stack([starts, starts, ends, ends, starts, starts * np.nan]).ravel()
    low, high = heights
    pattern = {"shape": hatching, "bgcolor": colour, "fgcolor": INK, "size": 10, "solidity": 0.2}
    return _filled(
        x,
        np.tile([low, high, high, low, low, np.nan], len(starts)),
        name,
        colour,
        opacity,
        yaxis="y9",
        **({"fillpattern": pattern} if hatching else {}),
    )


def span_shading(spans: Sequence[Span]) -> list[Series]:
    """Holds and bad stretches in full height; the vendor's states as strips along the bottom."""
    spans = [span for span in spans if span.label != GAP] + gaps_of(spans)
    present, series = {span.label for span in spans}, []
    for label, (name, colour, hatching) in _SPANS.items():
        if label in present:
            series.append(shading(*span_edges(spans, label), name, colour, hatching=hatching))
    for k, (label, (name, colour)) in enumerate(
        item for item in _STRIPS.items() if item[0] in present
    ):
        heights = (0.03 * k, 0.03 * k + 0.025)
        series.append(
            shading(*span_edges(spans, label), name, colour, heights=heights, opacity=0.9)
        )
    return series


def thinned(time_s: Floats, values: Floats, most: int = MOST_POINTS) -> tuple[Floats, Floats]:
    """The lowest and highest sample of each short stretch, so that no extreme is hidden."""
    if len(values) <= most:
        return time_s, values
    size = -(-len(values) // (most // 2))
    blocks = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    missing = np.isnan(blocks)
    places = [
        np.where(missing, np.inf, blocks).argmin(axis=1),
        np.where(missing, -np.inf, blocks).argmax(axis=1),
    ]
    index = (
        np.sort(np.column_stack(places), axis=1) + size * np.arange(len(blocks))[:, None]
    ).ravel()
    index = np.minimum(index, len(values) - 1)
    return time_s[index], values[index]


def trace_line(
    trace: Trace,
    name: str = "",
    colour: str = BLUE,
    *,
    most: int = MOST_POINTS,
    extent: Extent = WHOLE,
    **more: Any,
) -> Series:
    part = extent.of(trace.time_s)
    all_s = trace.time_s[part]
    breaks_s = all_s[:-1][np.diff(all_s) > longest_step_s(trace.time_s)]
    time, values = thinned(all_s, trace.values[part], min(most, extent.most))
    at = time.searchsorted(breaks_s, "right")
    time, values = np.insert(time, at, breaks_s), np.insert(values, at, np.nan)
    return line(time, values, name, colour, width=1.2, **more)


def time_range(trace: Trace) -> dict[str, Any]:
    return {"range": trace.time_s[[0, -1]].tolist()}


def room_below(values: Floats) -> dict[str, Any]:
    """A range that leaves the strips along the bottom clear of the curve."""
    known = values[~np.isnan(values)]
    if not len(known) or not np.ptp(known):
        return {}
    return {
        "range": [
            float(known.min() - 0.1 * np.ptp(known)),
            float(known.max() + 0.05 * np.ptp(known)),
        ]
    }


def heatmap(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, title: str, scale: object = "Viridis", **more: Any
) -> Series:
    bar = {"title": {"text": escape(title), "side": "right"}, "thickness": 12}
    arrays = {"x": np.asarray(x), "y": np.asarray(y), "z": np.asarray(z)}
    return {
        "type": "heatmap",
        **arrays,
        "colorscale": scale,
        "colorbar": bar,
        "hoverongaps": False,
        **more,
    }


def bars(
    x: Sequence[object], y: ArrayLike, name: str = "", colour: str = BLUE, **more: Any
) -> Series:
    labels = [escape(item) if isinstance(item, str) else item for item in x]
    return _series([], y, name, marker={"color": colour}, **more) | {"type": "bar", "x": labels}


def joined(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Rows of curves as one line with breaks."""
    x, y = (
        np.pad(part, ((0, 0), (0, 1)), constant_values=np.nan) for part in np.broadcast_arrays(x, y)
    )
    return x.ravel(), y.ravel()
