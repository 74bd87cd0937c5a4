"""What a person can choose as input: files that came together, the demo, and serial ports."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from respmotion import io
from respmotion.cohort.jobs import Job, from_manifest
from respmotion.cohort.sources import find_jobs
from respmotion.core import InputError
from respmotion.io.paths import OutOfReach, confined_to, files_of
from respmotion.tasks._analyze import demo_patient

__all__ = ["confined_to", "manifest_in", "recordings_in", "serial_ports", "write_demo"]

# A list of recordings is smaller than nearly any recording.
MOST_TRIED, LARGEST_MANIFEST_BYTES = 5, 2**22
_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"}


def manifest_in(folder: Path) -> Path | None:
    """The table that lists other files of this folder, if there is one."""
    tables = [own for own in files_of(folder, deep=True) if own.suffix.lower() in _TABLES]
    for table in sorted(tables, key=lambda own: own.stat().st_size)[:MOST_TRIED]:
        try:
            if table.stat().st_size <= LARGEST_MANIFEST_BYTES and any(
                Path(job.path).is_file() for job in from_manifest(table, {})[0]
            ):
                return table
        except OutOfReach:  # it is a manifest, and to pass over it would lose its groups
            raise
        except (InputError, OSError):
            continue
    return None


def recordings_in(sources: Sequence[Path], reading: Mapping[str, Any]) -> list[Job]:
    """In the order of the rows of a course or a cohort."""
    return find_jobs(sources, reading, None)[0]


def write_demo(path: Path) -> None:
    io.write(demo_patient(), path)


def serial_ports() -> list[str]:
    if find_spec("serial") is None:
        return []
    try:
        from serial.tools.list_ports import comports
    except (AttributeError, OSError):  # the system lacks a function that it needs, as Wine 8 does
        return []

    return sorted(port.device for port in comports())
