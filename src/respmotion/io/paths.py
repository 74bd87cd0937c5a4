"""The files that a path stands for."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from respmotion.core import InputError
from respmotion.core.words import natural_order

# A WFDB header has a short line for each signal or segment.
LONGEST_HEADER_BYTES = 2**20
_reach: ContextVar[Path | None] = ContextVar("reach", default=None)


class OutOfReach(InputError):
    pass


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Meanwhile, a table may name no file outside this folder."""
    before = _reach.set(folder.absolute())
    try:
        yield
    finally:
        _reach.reset(before)


def require_within_reach(path: Path, as_named: str) -> None:
    # By its letters alone: on Windows even a look at a network path would make a connection.
    if (folder := _reach.get()) and not Path(os.path.normpath(path)).is_relative_to(folder):
        raise OutOfReach(
            f"The table names {as_named}, which is not among the files that were chosen. Choose "
            "the folder that holds the table and its files, and name them relative to the table."
        )


def files_of(path: Path, *, deep: bool = False) -> list[Path]:
    """A file, a folder's files, or those that fit a pattern, which Windows does not expand."""
    if path.is_file():
        return [path]
    pattern = not path.exists() and re.search(r"[*?]", path.name)
    found = (
        path.parent.glob(in_any_case(path.name)) if pattern else path.glob("**/*" if deep else "*")
    )
    files = [file for file in found if file.is_file() and not file.name.startswith(".")]
    if not files:
        raise InputError(
            "the folder is empty." if path.is_dir() else "there is no such file or folder."
        )
    return sorted(files, key=lambda file: natural_order(str(file)))


def in_any_case(pattern: str) -> str:
    """A pattern that fits capitals and small letters alike, as every pattern does on Windows."""

    def both(found: re.Match[str]) -> str:
        letters = found[0].strip("[]") if len(found[0]) > 1 else found[0]
        other = letters.removeprefix("!").swapcase()
        is_simple = letters.isalnum() or re.fullmatch(r"!?(\w(-\w)?)+", letters)
        return f"[{letters}{other}]" if is_simple and len(other) <= len(letters) else found[0]

    return re.sub(r"\[[^/\\]+?\]|[^\W\d_]", both, pattern)


def companions(path: Path) -> list[Path]:
    """The other files of a BIDS or WFDB recording."""
    if path.suffix.lower() == ".hea":
        segments, signals = _named_in_header(path)
        for segment in segments:
            further, own = _named_in_header(segment)
            # A record in segments is no segment, or two headers could hide each other.
            if not further:
                signals += [segment, *own]
        return [own for own in dict.fromkeys(signals or [path.with_suffix(".dat")]) if own != path]
    stem, found = re.subn(r"(?i)\.tsv(\.gz)?$", "", path.name)
    return [path.with_name(stem + ".json")] if found else []


def _named_in_header(path: Path) -> tuple[list[Path], list[Path]]:
    """The segments' headers and the signal files that a WFDB header names. `~` stands for none."""
    try:
        if not path.is_file():
            return [], []
        with path.open("rb") as file:
            text = file.read(LONGEST_HEADER_BYTES).decode("utf-8-sig", "replace")
    except (OSError, ValueError):
        return [], []
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    record = re.match(r"[^\s/]+(?:/(\d{1,9}))?\s+(\d{1,9})\b", lines[0]) if lines else None
    if record is None:
        return [], []
    listed = lines[1 : 1 + int(record[1] or record[2])]
    names = [found[1] for line in listed if (found := re.match(r"(\w[^\s/\\:]*)\s+\d", line))]
    if record[1]:
        return [path.with_name(f"{name}.hea") for name in names], []
    return [], [path.with_name(name) for name in names]
