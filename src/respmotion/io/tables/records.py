"""Tables of records with titles, such as a manifest or a cohort's measurements."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from respmotion.core import InputError
from respmotion.core.findings import Finding, finding
from respmotion.io import limits
from respmotion.io.names import key
from respmotion.io.naming import naming
from respmotion.io.paths import require_within_reach
from respmotion.io.source import Source
from respmotion.io.tables import _grid
from respmotion.io.tables._cells import NO_VALUE, kind_of, numbers, tidied, tidy
from respmotion.io.tables._layout import SPACES, decimal_mark, split
from respmotion.io.tables._summaries import find_summaries, summary_finding
from respmotion.io.tables.workbooks import Sheet, is_workbook, sheets_of
from respmotion.io.tables.writing import from_text

FILE_TITLE = r"(trace )?(file|path|filename|trace)( name)?"
_NUMBERED = "(id|name|number|no|nr|index|code)?"
_PATIENT = (
    f"(patient|pat|pt|subject|subj|participant|person){_NUMBERED}|mrn|pid",
    f"case{_NUMBERED}",
    "id",
    "name",
)


@dataclass(frozen=True, eq=False)
class Records:
    """Every cell as text, so that a patient 007 keeps the zeros. The index is the sheet's row."""

    cells: pd.DataFrame
    decimal: str
    findings: list[Finding]


def records_in(path: Path, needed: str = "") -> Records:
    """`needed` is a title that helps to tell the row of titles from a heading above it."""

    def weight(title: str) -> int:
        name = key(title)
        if re.fullmatch(FILE_TITLE, name) or (needed and name == key(needed)):
            return 2
        return len(patient_titles([title])[:1])

    with naming(path):
        source = Source(path)
        sheets = sheets_of(source)
        delimiters = "\t" if is_workbook(source) else "\t;,|"
        sheet = max(sheets, key=lambda own: _known_titles(own, weight)) if sheets[1:] else sheets[0]
        text = sheet.text.decode(errors="replace")
        try:
            delimiter = _delimiter(text[:20_000], delimiters, weight)
            rows = _rows(text, delimiter)
        except csv.Error as error:
            raise InputError(f"this is no table ({error}).") from None
        records = _records(rows, delimiter, weight, path)
    findings = [*source.findings, *sheet.findings, *records.findings]
    return Records(records.cells, records.decimal, findings)


def _records(
    numbered: dict[int, list[str]], delimiter: str, weight: Callable[[str], int], path: Path
) -> Records:
    if len(numbered) < 2:
        raise InputError("it needs a row of titles and rows under it.")
    width = max(map(len, numbered.values()))
    limits.check("The number of columns", width, limits.COLUMNS)
    limits.check("The number of cells", width * len(numbered), limits.SHEET_CELLS)
    rows = [row + [""] * (width - len(row)) for row in numbered.values()]
    place = _grid.title_row(rows, weight)
    titles, start = _grid.full_titles(rows, place)
    if twice := [title for title, count in Counter(filter(None, titles)).items() if count > 1]:
        raise InputError(f"two columns are called {twice[0]!r}.")
    lines = np.array(list(numbered))
    titled = len(numbered[lines[place]])
    notes = _grid.notes_among(rows[start:], rows[place])
    notes = [k for k in notes if not _names_a_file(rows[start + k], path)]
    kept = np.delete(np.arange(start, len(rows)), notes)
    findings = []
    if notes:
        listed = ", ".join(str(lines[start + k]) for k in notes[:20])
        findings.append(finding("rows_dropped", f"Left out as notes or headings: row {listed}."))
    if not len(kept):
        raise InputError("it needs a row of titles and rows under it.")
    rows, lines = [rows[k] for k in kept], lines[kept]
    if long := [line for line, row in zip(lines, rows, strict=True) if any(row[titled:])]:
        raise InputError(
            f"row {long[0]} has more cells than there are titles. Are its decimals written with "
            "commas?"
        )
    decimal = decimal_mark([[tidy(cell) for cell in row] for row in rows[:200]], delimiter)
    evidence = _grid.as_rows(rows, decimal)
    summaries = find_summaries(evidence)
    summaries = {k: own for k, own in summaries.items() if not _names_a_file(rows[k], path)}
    findings += summary_finding(evidence, summaries, lines)
    units = [key(title).rpartition(" ")[2] if " " in key(title) else "" for title in titles]
    table = pd.DataFrame(
        [list(map(_without_unit, row, units)) for k, row in enumerate(rows) if k not in summaries],
        index=np.delete(lines, list(summaries)),
        columns=titles,
        dtype=object,
    )
    return Records(table[[title for title in titles if title]], decimal, findings)


def _names_a_file(row: list[str], table: Path) -> bool:
    """Such a row is a record, whatever it looks like."""
    try:
        return any(path_in(table, cell).is_file() for cell in row if cell)
    except (OSError, ValueError):  # a note may be too long for a path
        return False


def _without_unit(cell: str, unit: str) -> str:
    """`2.5 s` under `start_s` is 2.5."""
    number, _, beside = cell.rpartition(" ")
    return number if unit and beside.casefold() == unit and kind_of(number) == "n" else cell


def _known_titles(sheet: Sheet, weight: Callable[[str], int]) -> int:
    lines = sheet.text[:20_000].decode(errors="replace").split("\n")[: _grid.TITLES_WITHIN_ROWS]
    return max(sum(map(weight, set(line.split("\t")))) for line in lines)


def _delimiter(text: str, delimiters: str, weight: Callable[[str], int]) -> str:
    """The one that shows known titles; of several, the one that gives most rows one width."""

    def rank(delimiter: str) -> tuple[bool, int]:
        rows = list(_rows(text, delimiter).values())
        widths = Counter(len(row) for row in rows if len(row) > 1)
        fit = max(widths.values(), default=0)
        if delimiter == SPACES and fit < len(rows):
            return False, 0  # names and notes hold spaces too
        first = rows[: _grid.TITLES_WITHIN_ROWS]
        return any(weight(cell) == 2 for row in first for cell in row), fit

    best = max(delimiters, key=rank)
    return SPACES if len(delimiters) > 1 and rank(best) == (False, 0) < rank(SPACES) else best


def _rows(text: str, delimiter: str) -> dict[int, list[str]]:
    """By their number in the file, from 1."""
    rows: Iterable[list[str]]
    if delimiter == SPACES:
        rows = (split(line, SPACES) for line in text.split("\n"))
    else:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    cells = ([_cell(cell) for cell in row] for row in rows)
    return {k: row for k, row in enumerate(cells, 1) if any(row) and not _is_comment(row)}


def _cell(text: str) -> str:
    """Full-width digits become plain in a number, but not in a name, which may be a file's."""
    text = from_text(unicodedata.normalize("NFC", text).strip())
    return tidy(text) if not text.isascii() and kind_of(tidy(text)) == "n" else text


def _is_comment(row: list[str]) -> bool:
    """A patient `#1`, a file `#a.csv` and a column `#` are data."""
    alone = not any(row[1:]) and re.fullmatch(r"#[^.\d]*", row[0])
    return bool(alone or re.match(r"sep=|```|##|#\s+\D", row[0]))


def patient_titles(titles: Iterable[str]) -> list[str]:
    """Those that may name the patient, the likeliest first: `id` may also number the scans."""
    titles = list(titles)
    return [
        title
        for pattern in _PATIENT
        for title in titles
        if re.fullmatch(pattern, key(title).replace(" ", ""))
    ]


def as_numbers(cells: "pd.Series[str]", decimal: str) -> tuple["pd.Series[float]", list[int]]:
    """The numbers, and the rows whose cell is neither a number nor empty."""
    texts = tidied(cells)
    in_percent = texts.str.endswith("%").to_numpy()
    texts = texts.str.removesuffix("%").str.strip()
    values = numbers(texts, decimal)[0]
    bare = np.abs(values[~in_percent & (np.nan_to_num(values) != 0)])
    if len(bare) and bare.max() < 1 and (np.abs(values[in_percent]) > 1).any():
        raise InputError(
            f"'{cells.name}' mixes percentages with numbers below 1, which may be fractions. Give "
            "all of its cells a percent sign."
        )
    unread = np.isnan(values) & ~texts.str.lower().isin(NO_VALUE).to_numpy()
    return pd.Series(values, index=cells.index), cells.index[unread].tolist()


def rows_where(marked: "pd.Series[bool]") -> str:
    """Such as `row 4, 9`, by the sheet's own numbers. Empty if there is none."""
    rows = marked.index[marked].tolist()
    more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
    return f"row {', '.join(map(str, rows[:10]))}{more}" if rows else ""


def path_in(table_path: Path, cell: str) -> Path:
    """A path relative to its table, which may have been typed on Windows."""
    path = table_path.absolute().parent / cell.replace("\\", "/")
    require_within_reach(path, cell)
    return path
