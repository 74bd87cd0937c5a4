"""The report of `compare_sessions`."""

from respmotion.compare import SessionComparison
from respmotion.core.words import number
from respmotion.report import _breath_figures as draw
from respmotion.report import _plot as plot
from respmotion.report._page import Page, Section, Table


def page(result: SessionComparison) -> Page:
    named = {name.replace("_", " "): change for name, change in result.changes.items()}
    summary = [
        f"The {name} {_verb(c.first, c.second)} from {number(c.first, c.unit)} to "
        f"{number(c.second, c.unit)}."
        for name, c in named.items()
        if "flow" not in name and c.first is not None and c.second is not None
    ]
    first, second = (f"Type {kind}" if kind else "no type" for kind in result.pattern_types)
    summary.append(
        f"Both sessions have {first}."
        if first == second
        else f"The pattern changes from {first} to {second}."
    )
    rows = [
        (
            name.capitalize(),
            number(c.first, c.unit),
            number(c.second, c.unit),
            c._words or "–",
            "–" if c.percent is None else f"{c.percent:+z.1f}%",
        )
        for name, c in named.items()
    ]
    shapes, units = [], " and ".join(dict.fromkeys(own.trace.unit for own in result.breaths))
    for name, pattern, colour, dash, hatch in (
        ("First", result.patterns[0], plot.BLUE, "solid", ""),
        ("Second", result.patterns[1], plot.ORANGE, "dash", "/"),
    ):
        if (mean := pattern.mean_breath) is not None:
            shapes += [
                plot.band(mean["time_s"], mean["p10"], mean["p90"], "", colour)
                | {"fillpattern": {"shape": hatch, "bgcolor": "white", "fgcolor": colour}},
                plot.line(mean["time_s"], mean["mean"], name, colour, dash=dash),
            ]
    sections = [
        Section(
            "What changed",
            "",
            {
                "mean_breaths": plot.figure(
                    shapes,
                    "Time (s)",
                    f"Above baseline ({units})",
                    reading="Each line is a session's mean breath, and its band holds 80% of the "
                    "breaths.",
                )
            },
            [
                Table(
                    ("Mean", "First", "Second", "The second is", "First minus second (Li)"),
                    rows,
                    "The words are in percent of the first session. Li's figure is in percent of "
                    "the mean of the two, and is positive if the second is lower.",
                )
            ],
        ),
        Section(
            "The two traces",
            "",
            {
                "first": draw.trace_figure(result.breaths[0]),
                "second": draw.trace_figure(result.breaths[1]),
            },
        ),
    ]
    tiles = [
        (name.capitalize(), c._words, "in the second session")
        for name, c in named.items()
        if c._words and "_flow" not in name.replace(" ", "_")
    ]
    return Page(
        "Two sessions",
        result.name,
        summary,
        tiles,
        sections,
        "After Li et al., Med. Phys. (2016), Tables IV and V.",
    )


def _verb(first: float, second: float) -> str:
    return "goes" if number(first) == number(second) else "rises" if second > first else "falls"
