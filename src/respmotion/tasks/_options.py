"""Single options that several tasks share, and lists of numbers as people type them."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion.core import Finding, InputError
from respmotion.core.findings import finding
from respmotion.tasks.declaring import Option

if TYPE_CHECKING:
    from respmotion.core import Edits, Protocol

# Text with commas between the numbers, or in Python the numbers themselves.
Numbers = str | Sequence[float]
# Called with the number done and the total.
Progress = Callable[[int, int], None] | None
CHOOSING = "Choosing and correcting the breaths"

File = Annotated[Path, Option("FILE", "A breathing trace in any format that is read.")]
Label = Annotated[str | None, Option("TEXT", "Show this in place of the file's name.", "Output")]
Calibration = Annotated[
    Path | None,
    Option(
        "FILE", "A belt's calibration from `spirometer`, to turn it into mL.", "Reading the file"
    ),
]
Start = Annotated[
    float | None, Option("S", "Use the trace from this time on its own clock.", CHOOSING)
]
End = Annotated[float | None, Option("S", "Use the trace up to this time.", CHOOSING)]
EditsFile = Annotated[
    "Path | Edits | None",
    Option("FILE", "Corrections to the breaths, as JSON.", CHOOSING, kind=Path),
]
ProtocolFile = Annotated[
    "Path | Protocol | None",
    Option(
        "FILE", "The clinic's limits for the verdict, as TOML.", "Judging the result", kind=Path
    ),
]


def limits_in(protocol: "Path | Protocol | None") -> "Protocol":
    from respmotion.core.protocol import Protocol, or_defaults

    return Protocol.load(protocol) if isinstance(protocol, Path) else or_defaults(protocol)


def unused(why: str, **is_given: bool) -> list[Finding]:
    """A caution for each of these options that was given, and has no effect in this call."""
    return [
        finding("option_unused", f"--{name.replace('_', '-')} was not used: {why}.")
        for name, given in is_given.items()
        if given
    ]


def edits_option(whose: str, *flags: str) -> Option:
    return Option("FILE", f"Corrections to the breaths of {whose}.", CHOOSING, flags, Path)


def numbers(name: str, given: Numbers, count: int | None = None) -> tuple[float, ...]:
    try:
        values = tuple(map(float, given.split(",") if isinstance(given, str) else given))
    except (TypeError, ValueError):
        values = ()
    if not values or count not in (None, len(values)) or not all(map(math.isfinite, values)):
        raise InputError(
            f"{name} takes {count or 'some'} numbers with commas between them, not {given!r}."
        )
    return values
