"""Which of a MATLAB file's numbers is the sampling rate of which array."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from respmotion.core.findings import Finding, finding
from respmotion.core.units import seconds_per
from respmotion.io.names import key
from respmotion.io.traces.matlab_file import Arrays, struct_of

_RATE = r"(?:(?:fs|sr|s ?rate|s ?freq|fsamp\w*|samp(?:le|ling)? ?(?:rate|freq\w*))(?: ?hz)?)"
_GENERAL = re.compile(rf"{_RATE}|rate( hz)?")
# `resp_rate` is not among these: it is as often the number of breaths a minute.
_OWNED = re.compile(rf"{_RATE} (.+)|(.+?) {_RATE}")
# Arrays that were recorded together at one rate differ less in length than this.
_LENGTH_RATIO = 1.5


class _Closeness(NamedTuple):
    """Of two rates, the one that compares higher belongs to the array."""

    letters_of_its_name: int
    shared_structs: int
    directly_inside: bool


def rates_of(
    lengths: Mapping[str, int], arrays: Arrays
) -> tuple[dict[str, tuple[float | None, list[Finding]]], str]:
    """Each signal's rate with its findings, and a hint for the signals that have none."""
    numbers = {
        name: float(array.item())
        for name, array in arrays.items()
        if array.size == 1 and array.dtype.kind != "U" and 0 < array.item() < np.inf
    }
    step_s = seconds_per("".join(map(str, np.ravel(arrays.get("isi_units", [])))))
    owners = {name: owner for name in numbers if (owner := _owner(name)) is not None}
    if "isi" in numbers and step_s:  # BIOPAC's export
        numbers["isi"] = 1 / (numbers["isi"] * step_s)
        owners = {name: owner for name, owner in owners.items() if owner} | {"isi": ""}
    others_own = {name for name in owners if _names_a_signal(name, lengths)}
    chosen = {s: _closest(s, owners, others_own, numbers, lengths) for s in lengths}
    rates: dict[str, tuple[float | None, list[Finding]]] = {}
    for signal, name in chosen.items():
        if name is None:
            rates[signal] = None, []
            continue
        text = f"The sampling rate, {numbers[name]:g} Hz, was taken from the variable {name}."
        notes = [] if name == "isi" else [finding("rate_from_file", text)]
        if not owners[name]:
            sharing = {s: lengths[s] for s in lengths if chosen[s] == name}
            notes += _doubts(signal, numbers[name], numbers, sharing)
        rates[signal] = numbers[name], notes
    listed = ", ".join(f"{name} = {numbers[name]:g}" for name in list(owners)[:10])
    return rates, f"None of its rates is clearly this channel's: {listed}." if owners else ""


def _words(name: str) -> str:
    return key(re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name))


def _owner(name: str) -> str | None:
    """`resp` for `resp_fs`, `FsResp` or `fs.resp`; empty for `fs`; None for what is no rate."""
    parts = name.split(".")
    if _GENERAL.fullmatch(_words(parts[-1])) or _GENERAL.fullmatch(key(parts[-1])):
        return ""
    if len(parts) > 1 and _GENERAL.fullmatch(_words(parts[-2])):
        return _words(parts[-1])
    if found := _OWNED.fullmatch(_words(parts[-1])):
        return found[1] or found[2]
    glued = re.fullmatch(r"fs(\d+|[a-z]{3,})|([a-z]{3,}\d*)fs", parts[-1].lower())
    return (glued[1] or glued[2]) if glued else None


def _is_called(part: str, owner: str) -> bool:
    """`resp` stands for `resp_mm`, `rawResp` and `respiration`, and `1` for `ch1`."""
    start = r"(?<!\d)" if owner.isdecimal() else r"\b"
    end = r"\b" if len(owner) < 3 or owner[-1].isdecimal() else ""
    return bool(owner and re.search(start + re.escape(owner) + end, _words(part)))


def _names_a_signal(rate: str, signals: Collection[str]) -> bool:
    """Whether the rate lies in a struct that is named after a signal, as `info.ecg.fs` does."""
    parents = set(rate.split(".")[:-1])
    return any(signal.split(".")[-1] in parents for signal in signals)


def _closest(
    signal: str,
    owners: Mapping[str, str],
    others_own: Collection[str],
    numbers: Mapping[str, float],
    signals: Collection[str],
) -> str | None:
    """The signal's own rate, or else that of the nearest struct around it."""
    ranks = {}
    holders = {s[: dot.end()] for s in signals for dot in re.finditer(r"\.", s)}
    for name, owner in owners.items():
        path, rate_path = signal.split("."), name.split(".")
        shared = 0
        while shared < min(len(path), len(rate_path)) - 1 and path[shared] == rate_path[shared]:
            shared += 1
        if ".".join(rate_path[: shared + 1]) + "." in holders:
            continue  # it lies in another signal's struct
        between = rate_path[shared:-1]
        if path[-1] in between and not owner:
            ranks[name] = _Closeness(len(path[-1]), shared, False)
        elif any(_is_called(part, owner) for part in path[shared:]):
            ranks[name] = _Closeness(len(owner), shared, not between)
        elif not owner and not (between and name in others_own):
            ranks[name] = _Closeness(0, shared, not between)
    best = [name for name in ranks if ranks[name] == max(ranks.values())]
    return best[0] if len({numbers[name] for name in best}) == 1 else None


def _doubts(
    signal: str, rate_hz: float, numbers: Mapping[str, float], sharing: Mapping[str, int]
) -> list[Finding]:
    """Signs that a general rate is not this signal's."""
    beside = [length for name, length in sharing.items() if struct_of(name) == struct_of(signal)]
    rivals = [
        f"{name} is {value:g}"
        for name, value in numbers.items()
        if value != rate_hz
        and struct_of(name) == struct_of(signal)
        and (found := re.fullmatch(r"(.+) (?:rate|hz|freq\w*)", _words(name.split(".")[-1])))
        and _is_called(signal.split(".")[-1], found[1])
    ]
    if max(beside) > _LENGTH_RATIO * sharing[signal]:
        rivals.append("a much longer array has the same rate")
    if not rivals:
        return []
    text = (
        f"The general rate of {rate_hz:g} Hz may not be that of '{signal}': {rivals[0]}. If it is "
        "not, give --rate (rate_hz= in Python)."
    )
    return [finding("timing_doubtful", text)]
