"""One recording with its options, and the manifest that lists many."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from respmotion.core import Edits, InputError
from respmotion.core.codes import EDIT_CODES
from respmotion.core.findings import (
    Finding,
    finding,
)
from respmotion.core.protocol import DEFAULTS, Protocol
from respmotion.core.version import __version__
from respmotion.io.names import key
from respmotion.io.naming import naming
from respmotion.io.paths import companions
from respmotion.io.tables.records import path_in, patient_titles, records_in, rows_where
from respmotion.io.traces.formats.bids import sidecars

READING = ("channel", "rate_hz", "unit", "invert", "time_column", "time_unit")
_OPTIONS = {*READING, *(f"internal_{name}" for name in READING), "start_s", "end_s", "offset_s"}
_ALIASES = {
    "path": "file",
    "filename": "file",
    "file_name": "file",
    "trace": "file",
    "rate": "rate_hz",
    "start": "start_s",
    "end": "end_s",
    "offset": "offset_s",
    "internal": "internal_file",
    "edits_file": "edits",
    "internal_rate": "internal_rate_hz",
}
_NAMES = {"file", "internal_file", "edits", "internal_edits", "patient", "session", "group"}
# Raise this when rows in journals that exist may no longer be trusted.
JOURNAL_RULES = 2


@dataclass(frozen=True, slots=True)
class Job:
    """`file` is the name that the table shows. Options from a manifest are still text."""

    file: str
    path: str
    options: Mapping[str, Any]
    internal_path: str = ""
    patient: str = ""
    session: str = ""
    group: str = ""
    edits_path: str = ""
    internal_edits_path: str = ""
    # For whichever recordings they fit, unless those have edits of their own.
    shared_edits: tuple[Edits, ...] = ()
    protocol: Protocol = DEFAULTS
    # Under a label, `file` is a number, and no message may name the file or its folder.
    is_hidden: bool = False
    # The files as the calling machine sees them. A worker must see the same.
    sizes: tuple[tuple[str, int], ...] = ()

    @property
    def paths(self) -> list[Path]:
        """Every file that is read for it."""
        traces = (self.path, self.internal_path)
        found = (own for name in traces if name for own in _read_with(Path(name)))
        edits = (Path(name) for name in (self.edits_path, self.internal_edits_path) if name)
        return list(dict.fromkeys([*found, *edits]))

    def with_sizes(self) -> "Job":
        sizes = ((str(path), size_of(path)) for path in self.paths)
        return replace(self, sizes=tuple((name, size) for name, size in sizes if size is not None))

    def fingerprint(self) -> str:
        """It changes with the files, those that are read with them, the options and the version."""
        states: list[object] = [__version__, JOURNAL_RULES, sorted(self.options.items())]
        states += [self.shared_edits, self.protocol, self.is_hidden and self.file]
        for path in self.paths:
            try:
                about = path.stat()
                states.append((str(path), about.st_size, about.st_mtime_ns))
            except (OSError, ValueError):
                states.append(str(path))
        return hashlib.sha256(repr(states).encode(errors="replace")).hexdigest()[:24]


def size_of(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except (OSError, ValueError):
        return None


def _read_with(path: Path) -> list[Path]:
    header = path.with_suffix(".hea") if path.suffix.lower() == ".dat" else None
    if header and size_of(header):
        return [path, header, *companions(header)]
    if path.name.lower().endswith((".tsv", ".tsv.gz")):
        return [path, *companions(path), *sidecars(path)]
    # A BIDS recording may be named by its sidecar.
    if path.suffix.lower() == ".json":
        return [path, path.with_suffix(".tsv.gz"), path.with_suffix(".tsv")]
    return [path, *companions(path)]


def unmatched_edits(shared: Sequence[Edits], codes: Iterable[Iterable[str]]) -> list[Finding]:
    """For edits that were given for all recordings; `codes` are those of each one's findings."""
    edited = sum(any(code in EDIT_CODES for code in own) for own in codes)
    if edited >= len(shared):
        return []
    text = "The edits fit none of these recordings."
    if edited:
        text = f"Of {len(shared)} files of edits, only {edited} fit one of these recordings."
    return [finding("edit_unmatched", text)]


JOURNAL = "journal.jsonl"
IDENTIFYING = "identifying.csv"
OUTPUTS = (
    "cohort.csv",
    "groups.csv",
    "tests.csv",
    "type_tests.csv",
    "course.csv",
    IDENTIFYING,
    JOURNAL,
    "report.html",
    "report.pdf",
    "result.json",
)


def is_journal(path: Path) -> bool:
    """Or nothing yet. It grows with every row, so the folder's record cannot vouch for it."""
    try:
        with path.open("rb") as file:
            return b'\n["'.startswith(file.read(3))
    except OSError:
        return True  # opening it to write will name the cause


def from_manifest(path: Path, defaults: Mapping[str, Any]) -> tuple[list[Job], list[Finding]]:
    records = records_in(path)
    table = records.cells
    table = table.rename(columns=dict.fromkeys(patient_titles(table.columns)[:1], "patient"))
    table = table.rename(
        columns=lambda title: _ALIASES.get(name := key(title).replace(" ", "_"), name)
    )
    with naming(path):
        if "file" not in table or table.columns.has_duplicates:
            raise InputError(
                "a manifest needs one column called file. For a single recording, use analyze."
            )
        if (table["file"] == "").all():
            raise InputError("its column 'file' is empty. Name a recording in each row.")
    findings = [*records.findings, *_about_empty_cells(table)]
    unknown = sorted(set(table.columns) - _OPTIONS - _NAMES)

    def located(cell: str | None) -> str:
        return str(path_in(path, cell)) if cell else ""

    jobs = [
        Job(
            file=row["file"],
            path=str(path_in(path, row["file"])),
            options={
                **defaults,
                **{str(name): cell for name, cell in row.items() if name in _OPTIONS and cell},
            },
            internal_path=located(row.get("internal_file")),
            patient=row.get("patient", ""),
            session=row.get("session", ""),
            group=row.get("group", ""),
            edits_path=located(row.get("edits")),
            internal_edits_path=located(row.get("internal_edits")),
        )
        for row in table.to_dict("records")
        if row["file"]
    ]
    if not unknown:
        return jobs, findings
    text = f"These columns of the manifest were not used: {', '.join(unknown)}."
    return jobs, [*findings, finding("column_unused", text)]


def _about_empty_cells(table: pd.DataFrame) -> list[Finding]:
    findings = []
    if rows := rows_where(table["file"] == ""):
        text = f"In the manifest, 'file' is empty in {rows}. Such a row is left out."
        findings.append(finding("recordings_failed", text))
    for title, effect in (("patient", "counts as a patient of its own"), ("group", "has no group")):
        if title not in table or (table[title] == "").all():
            continue
        if rows := rows_where((table[title] == "") & (table["file"] != "")):
            text = (
                f"In the manifest, the {title} is empty in {rows}, so each such recording "
                f"{effect}. Saving merged cells as CSV does this. Fill in the {title} on every "
                "row, or give the workbook itself."
            )
            findings.append(finding("patients_unclear", text))
    return findings
