"""A plane through a PET image."""

import numpy as np

from respmotion.core import Image
from respmotion.core.image import to_index, to_mm, upright
from respmotion.core.words import number
from respmotion.report import _plot as plot
from respmotion.report._page import Figure

_AXES = ("Left (mm)", "Posterior (mm)", "Superior (mm)")
_INK = [[0, "white"], [1, "black"]]


def plane(
    image: Image,
    point_mm: tuple[float, ...],
    normal: int,
    top: float,
    title: str,
    mask: np.ndarray | None = None,
    *,
    point: str = "the peak",
) -> Figure:
    """`point` says what lies at `point_mm`, where the cross is drawn."""
    turned = upright(image)
    index = int(
        np.clip(
            round(to_index(turned.affine, point_mm)[normal]), 0, turned.values.shape[normal] - 1
        )
    )
    across, up = (axis for axis in range(3) if axis != normal)
    xs, ys = (
        turned.affine[k, 3] + turned.affine[k, k] * np.arange(turned.values.shape[k])
        for k in (across, up)
    )
    data = [
        plot.heatmap(
            xs, ys, turned.values.take(index, normal).T, "", _INK, zmin=0, zmax=top, showscale=False
        )
    ]
    if mask is not None and not mask.all():
        outline = upright(Image(mask, image.affine)).values.take(index, normal).T.astype(np.uint8)
        levels = {"start": 0.5, "end": 0.5, "size": 1, "coloring": "none"}
        data.append(
            {
                "type": "contour",
                "x": xs,
                "y": ys,
                "z": outline,
                "contours": levels,
                "autocontour": False,
                "line": {"color": plot.BLUE},
                "hoverinfo": "skip",
                "showlegend": False,
            }
        )
    data.append(
        plot.dots([point_mm[across]], [point_mm[up]], title, plot.RED, symbol="cross-thin-open")
    )
    # Anterior is up, as radiologists see it.
    upward: dict[str, object] = {
        "scaleanchor": "x",
        "constrain": "domain",
        "autorange": "reversed" if up == 1 else True,
    }
    sideways: dict[str, object] = {"constrain": "domain"}
    if mask is not None and not mask.all():
        corners = to_mm(image.affine, np.argwhere(mask))
        reach = 1.2 * np.ptp(corners, axis=0).max() / 2 + 50
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        sideways["range"] = [middle[across] - reach, middle[across] + reach]
        upward["range"] = [middle[up] - reach, middle[up] + reach][:: -1 if up == 1 else 1]
        upward["autorange"] = False
    return plot.figure(
        data,
        _AXES[across],
        _AXES[up],
        reading=f"The cross marks {point}. White is 0 and black is {number(top)}.",
        height=300,
        showlegend=True,
        xaxis=sideways,
        yaxis=upward,
    )
