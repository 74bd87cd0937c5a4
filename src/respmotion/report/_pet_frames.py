"""The part of a PET report that runs over the gates or time frames."""

import numpy as np

from respmotion.core.words import in_column, number
from respmotion.pet import PetMeasurement
from respmotion.report import _plot as plot
from respmotion.report._page import Figure, Section, Table

_DIRECTIONS = ("Left", "Posterior", "Superior")
_SYMBOLS = ("triangle-up", "square", "circle")
# A still lesion must look still, so the axis of its position is never shorter than this.
LEAST_REACH_MM = 2.0


def frame_summary(result: PetMeasurement) -> list[str]:
    if not result.frames:
        return []
    word = result._frame_word()
    chosen = f"{word} {result.chosen_frame}"
    if result.gated:
        change = number(result.peak_change_percent, "%", sign=True)
        lines = [f"Of {len(result.frames)} {word}s, {chosen} has the highest peak: {change}."]
    elif result.series_kind == "dynamic":
        lines = [f"The series has {len(result.frames)} time frames."]
    else:
        lines = [f"Of {len(result.frames)} {word}s, {chosen} has the highest peak."]
    if result.motion_mm is not None:
        lines.append(f"The lesion's centre moves by {number(result.motion_mm, 'mm')}.")
    shown = "the static image" if result.gated else chosen
    return [*lines, f"The figures that follow are those of {shown}."]


def frame_tiles(result: PetMeasurement) -> list[tuple[str, str, str]]:
    word, tiles = result._frame_word(), []
    if result.frames and result.gated:
        change = number(result.peak_change_percent, "%", sign=True)
        name = "%ΔSUVpeak" if result.basis else "Change of the peak"
        tiles.append((name, change, f"{word} {result.chosen_frame} against the static image"))
    if result.motion_mm is not None:
        tiles.append(("Lesion's motion", number(result.motion_mm, "mm"), f"between the {word}s"))
    return tiles


def frame_sections(result: PetMeasurement) -> list[Section]:
    if not result.frames:
        return []
    figures = {"frame_values": _values(result)}
    if result.motion_mm is not None:
        figures["frame_positions"] = _positions(result)
    word = result._frame_word()
    return [Section(f"{word.capitalize()} by {word}", "", figures, [_table(result)])]


def _axis(result: PetMeasurement) -> tuple[list[float], str, dict[str, object]]:
    minutes = [frame.start_s / 60 for frame in result.frames if frame.start_s is not None]
    if minutes:
        return minutes, "Start of the frame (min)", {}
    numbers = [float(frame.number) for frame in result.frames]
    return numbers, result._frame_word().capitalize(), {"dtick": 1 + len(numbers) // 25}


def _joined_dots(
    x: list[float], y: list[float], name: str, colour: str, symbol: str
) -> plot.Series:
    marker = {"symbol": symbol, "size": 8}
    return plot.line(x, y, name, colour) | {"mode": "lines+markers", "marker": marker}


def _values(result: PetMeasurement) -> Figure:
    x, title, ticks = _axis(result)
    names = ("SUVmax", "SUVpeak") if result.basis else ("Maximum", "Peak")
    lines = [
        _joined_dots(
            x, [frame.max for frame in result.frames], names[0], plot.COLOURS[1], "square"
        ),
        _joined_dots(
            x, [frame.peak for frame in result.frames], names[1], plot.COLOURS[0], "circle"
        ),
    ]
    if result.gated:
        static = getattr(result.target, f"peak_by_{result.peak_convention}")
        name = f"{names[1]}, static"
        lines.append(plot.line([x[0], x[-1]], [static] * 2, name, plot.COLOURS[0], dash="dash"))
    reading = (
        "Short frames are noisy, which raises the maximum more than the peak."
        if result.series_kind == "dynamic"
        else "The values are highest where the lesion moves least. Noise alone also raises the "
        "best of several gates."
    )
    unit = "SUV" if result.basis else f"Raw value ({result.unit})"
    return plot.figure(
        lines, title, unit, reading=reading, height=280, xaxis=ticks, yaxis={"rangemode": "tozero"}
    )


def _positions(result: PetMeasurement) -> Figure:
    x, title, ticks = _axis(result)
    points = np.array([frame.position_mm or (np.nan,) * 3 for frame in result.frames])
    shifts = points - np.nanmean(points, axis=0)
    reach = max(LEAST_REACH_MM, 1.2 * float(np.nanmax(np.abs(shifts))))
    lines = [
        _joined_dots(x, own.tolist(), name, colour, symbol)
        for own, name, colour, symbol in zip(
            shifts.T, _DIRECTIONS, plot.COLOURS[2::-1], _SYMBOLS, strict=True
        )
    ]
    return plot.figure(
        lines,
        title,
        "Lesion's position (mm)",
        reading="The lesion's centre, from its mean position. A jump to and fro means noise, "
        "another lesion in the region, or frames out of order.",
        height=280,
        xaxis=ticks,
        yaxis={"range": [-reach, reach]},
    )


def _table(result: PetMeasurement) -> Table:
    titles = [result._frame_word().capitalize(), "Max", "Peak", "Mean"]
    titles += [f"{name} (mm)" for name in _DIRECTIONS]
    if result.gated:
        titles.append("Peak's change")
    rows = []
    for frame in result.frames:
        row = [str(frame.number), *map(number, (frame.max, frame.peak, frame.mean))]
        row += [in_column(own, 10, "mm") for own in frame.position_mm or (None,) * 3]
        if result.gated:
            row.append(number(frame.peak_change_percent, "%", sign=True))
        rows.append(row)
    return Table(titles, rows)
