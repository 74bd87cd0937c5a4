"""`course`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion.core import InputError
from respmotion.tasks._options import Label, Progress, ProtocolFile, limits_in
from respmotion.tasks._output import Output
from respmotion.tasks._reading import Reading
from respmotion.tasks._recordings import SharedEdits, all_loaded, reading_all
from respmotion.tasks.declaring import Option, task

if TYPE_CHECKING:
    from respmotion.cohort.jobs import Job
    from respmotion.course import Course
    from respmotion.course.sessions import Session


@task
def course(
    source: Annotated[
        list[Path],
        Option("FOLDER", "One patient's sessions: a folder, a pattern, files, or a manifest."),
    ],
    *,
    output: Output,
    label: Label = None,
    protocol: ProtocolFile = None,
    reference: Annotated[
        str | int | None,
        Option("NAME", "A session's name or number, or another file. By default the first."),
    ] = None,
    edits: SharedEdits = None,
    reading: Reading,
    progress: Progress = None,
) -> "Course":
    """One patient's sessions in order, each against the first or a named reference."""
    from respmotion.cohort.hiding import numbered
    from respmotion.cohort.jobs import unmatched_edits
    from respmotion.cohort.sources import find_jobs, name_of
    from respmotion.course.judging import course_of

    limits, shared = limits_in(protocol), all_loaded(edits)
    options = {name: own for name, own in reading.keywords().items() if own is not None}
    jobs, findings = find_jobs(source, options, output.out)
    name = name_of(source) if label is None else label
    if len(patients := {job.patient for job in jobs if job.patient}) > 1:
        raise InputError(
            f"{name} lists {len(patients)} patients, and a course is of one. For several, "
            "use cohort."
        )
    jobs, number = _with_reference(jobs, reference, options)
    output = reading_all(output, jobs)
    sessions = []
    if label is not None:
        jobs = [replace(job, session="") for job in numbered(jobs)]
    for place, job in enumerate(jobs, 1):
        sessions.append(_session(replace(job, shared_edits=shared)))
        if progress:
            progress(place, len(jobs))
    findings += unmatched_edits(shared, ([f.code for f in own.findings] for own in sessions))
    result = course_of(name, sessions, number, limits, findings)
    return output.deliver(result, {"course.csv": result.table}, reading.settings())


def _with_reference(
    jobs: "list[Job]", reference: str | int | None, options: dict[str, object]
) -> "tuple[list[Job], int]":
    """The sessions, and the reference's number. A file from elsewhere becomes the first."""
    from respmotion.cohort.jobs import Job

    if reference is None or isinstance(reference, int):
        return jobs, 1 if reference is None else reference
    text, path = str(reference), Path(reference)
    places = [
        place
        for place, job in enumerate(jobs, 1)
        if text.casefold()
        in map(str.casefold, (job.file, job.session, Path(job.file).name, Path(job.file).stem))
        or path.resolve() == Path(job.path).resolve()
    ]
    if len(places) > 1:
        raise InputError(f"--reference {text} fits {len(places)} sessions. Give its whole name.")
    if places:
        return jobs, places[0]
    if path.is_file():
        return [Job(path.name, str(path.absolute()), options), *jobs], 1
    if text.isdecimal():
        return jobs, int(text)
    raise InputError(
        f"--reference {text} is no session and no file. The sessions go from {jobs[0].file} to "
        f"{jobs[-1].file}, and are numbered from 1."
    )


def _session(job: "Job") -> "Session":
    from respmotion.cohort.hiding import hidden
    from respmotion.cohort.loading import breaths_of
    from respmotion.course.sessions import Session

    try:
        return Session(job.file, breaths_of(job), label=job.session)
    except InputError as error:
        return Session(job.file, None, hidden(str(error), job), job.session)
