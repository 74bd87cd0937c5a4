"""Tables as CSV that a spreadsheet opens safely."""

import re

import numpy as np
import pandas as pd

_FORMULA = r"'*[=+\-@\t\r]"


def as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(_FORMULA, cell) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and re.match(_FORMULA, cell) else cell


def csv_bytes(table: pd.DataFrame, *, digits: int | None = None) -> bytes:
    """`digits` rounds to so many significant digits; by default numbers read back exactly."""
    table = table.rename(columns=as_text)
    for name in [name for name in table.columns if table[name].dtype.kind not in "fiub"]:
        table[name] = table[name].map(as_text, na_action="ignore")
    # pandas gives the same text, but takes longer for it.
    form = f"%.{digits}g".__mod__ if digits else repr
    for name in [name for name in table.columns if table[name].dtype == np.float64]:
        values = table[name].to_numpy()
        cells, known = np.full(len(values), "", object), ~np.isnan(values)
        cells[known] = list(map(form, values[known].tolist()))
        table[name] = pd.Series(cells, table.index, object)
    text = table.to_csv(
        index=False, lineterminator="\n", float_format=f"%.{digits}g" if digits else None
    )
    # Excel takes a file for UTF-8 only if it has the mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")
