"""The report of `image_shift`."""

import numpy as np

from respmotion.core.words import format_like, number
from respmotion.phase import Dome, ImageShift
from respmotion.report import _dome
from respmotion.report import _plot as plot
from respmotion.report._page import Page, Section


def page(result: ImageShift) -> Page:
    domes = (
        ("First", result.first, plot.ORANGE, "solid"),
        ("Second", result.second, plot.BLUE, "dot"),
    )

    def cycle(
        dome: Dome, name: str, colour: str, delay: float = 0.0, dash: str = "solid"
    ) -> plot.Series:
        percent = 100 * ((np.arange(len(dome.heights_mm)) / len(dome.heights_mm) + delay) % 1)
        order = np.argsort(percent)
        return plot.line(
            percent[order],
            (dome.heights_mm - np.nanmean(dome.heights_mm))[order],
            name,
            colour,
            dash=dash,
        ) | {"mode": "lines+markers"}

    curves = [cycle(dome, name, colour, dash=dash) for name, dome, colour, dash in domes]
    summary = ["The two trajectories match at no shift."]
    if result.shift_rad is not None and result.shift_bins is not None:
        curves.append(
            cycle(
                result.first, "First, aligned", plot.GREEN, result.shift_rad / (2 * np.pi), "dash"
            )
        )
        summary = [
            f"The first image {'leads' if result.shift_rad >= 0 else 'lags'} by "
            f"{abs(result.shift_rad):.2f} rad, or {abs(result.shift_bins):.1f} bins."
        ]
    summary.append(
        f"The dome moves {number(result.first.excursion_mm, 'mm')} in the first and "
        f"{number(result.second.excursion_mm, 'mm')} in the second."
    )
    planes = {}
    for name, dome, *_ in domes:
        for k, (view, figure) in enumerate(_dome.planes(dome, name).items()):
            planes[f"{name.lower()}_{view}" if k else name.lower()] = figure
    sections = [
        Section(
            "The dome through the cycle",
            "",
            {
                "trajectories": plot.figure(
                    curves,
                    "Cycle (%)",
                    "Superior of its mean (mm)",
                    reading="If one curve turns earlier than the other, that image leads. The "
                    "dashed curve has the shift taken out.",
                )
            },
        ),
        Section(
            "Where it was followed",
            "",
            planes,
            columns=2,
        ),
    ]
    tiles = [
        ("Shift", format_like(result.shift_rad, 1, "rad", sign=True), "positive: the first leads"),
        ("r before", f"{result.r_before:.2f}", ""),
        ("r after", f"{result.r_after:.2f}", ""),
    ]
    method = (
        "The image-domain method of Milewski et al., Adv. Radiat. Oncol. (2019), with the dome "
        "followed automatically."
    )
    return Page("Phase shift between two 4D images", result.name, summary, tiles, sections, method)
