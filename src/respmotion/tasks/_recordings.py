"""What `cohort` and `course` share: their edits, and the record of their inputs."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion.tasks._options import edits_option
from respmotion.tasks._output import Output
from respmotion.tasks._reading import loaded

if TYPE_CHECKING:
    from respmotion.cohort.jobs import Job
    from respmotion.core import Edits

SharedEdits = Annotated[
    list["Path | Edits"] | None,
    edits_option("the recording that they are tied to, or else of all; may be repeated"),
]


def all_loaded(edits: "list[Path | Edits] | None") -> "tuple[Edits, ...]":
    return tuple(filter(None, map(loaded, edits or ())))


def reading_all(output: Output, jobs: "Iterable[Job]") -> Output:
    """Each recording is on record once, also where a shell gave it as an argument."""
    paths = [path for job in jobs for path in job.paths]
    listed = set(paths)
    sources = tuple(
        (role, path)
        for role, path in output.call.sources
        if role != "source" or path.absolute() not in listed
    )
    return replace(output, call=replace(output.call, sources=sources)).reading_also(paths)
