"""Numbers as a person would write them."""

import math
import re
from collections.abc import Sequence

# No sensor here supports finer steps than these, in decimals. A value under 1 gets one more.
_MOST_DECIMALS = {"mm": 1, "mm/min": 1, "s": 1, "mL": 0, "mL/s": 0, "%": 0, "a minute": 1}
_NO_SPACE = ("", "%")


def number(value: float | None, unit: str = "", *, digits: int = 3, sign: bool = False) -> str:
    """A figure to a few significant digits, never in exponent form at ordinary sizes."""
    if value is None or not math.isfinite(value):
        return "not measured"
    size = math.floor(math.log10(abs(value))) if value else 0
    if unit in _MOST_DECIMALS:
        return format_like(value, value or 10, unit, sign=sign)
    style = f".{max(0, digits - 1 - size)}f" if -7 < size < 9 else f".{digits - 1}e"
    return _with_unit(f"{value:{'+' if sign else ''}{style}}", unit)


def format_like(value: float | None, scale: float, unit: str = "", *, sign: bool = False) -> str:
    """A figure to the decimals that suit `scale`, so that a tiny one shows no false precision."""
    if value is None or not math.isfinite(value):
        return "not measured"
    decimals = max(0, 2 - math.floor(math.log10(abs(scale)))) if scale else 2
    if unit in _MOST_DECIMALS:
        usual = _MOST_DECIMALS[unit]
        decimals = min(decimals, usual if abs(scale) >= 1 else usual + 1)
    return _with_unit(f"{round(value, decimals) + 0.0:{'+' if sign else ''}.{decimals}f}", unit)


def in_column(value: float | None, scale: float, unit: str, *, sign: bool = False) -> str:
    """The same for a table whose title has the unit."""
    return format_like(value, scale, unit, sign=sign).removesuffix(unit).strip()


def _with_unit(figure: str, unit: str) -> str:
    return figure + ("" if unit in _NO_SPACE else " ") + unit


def percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def format_times(times_s: Sequence[float], most: int = 4) -> str:
    shown = ", ".join(f"{time:.1f}" for time in times_s[:most]) + " s"
    return shown + (f" and {len(times_s) - most:,} more" if len(times_s) > most else "")


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts frame_2 before frame_10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in parts]


def described(value: object) -> str:
    """What its `repr` says between the brackets, without the name of its class."""
    return repr(value)[1:-1].partition(" ")[2]
