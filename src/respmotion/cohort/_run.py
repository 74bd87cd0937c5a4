"""`analyze_cohort`: run what an earlier run has not finished, and gather the table."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd

from respmotion.cohort import _journal, _worker
from respmotion.cohort._cluster import on_cluster
from respmotion.cohort._executors import on_processes
from respmotion.cohort._statistics import summarise
from respmotion.cohort.hiding import identifying_table, numbered
from respmotion.cohort.jobs import JOURNAL, unmatched_edits
from respmotion.cohort.sources import find_jobs, name_of
from respmotion.core import Cohort, Edits
from respmotion.core.errors import require_positive
from respmotion.core.files import PathLike
from respmotion.core.protocol import Protocol, or_defaults


def analyze_cohort(
    source: PathLike | Sequence[PathLike],
    *,
    folder: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    channel: str | int | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    invert: bool = False,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    edits: Edits | Sequence[Edits] | None = None,
    protocol: Protocol | None = None,
    label: str | None = None,
) -> Cohort:
    """Analyse every recording of a folder, a pattern, a manifest or a list of files.

    Parameters
    ----------
    folder
        Where finished rows are kept, so that another run does only what is missing or changed.
    jobs, scheduler
        The number of worker processes, by default one a core; or a Dask scheduler's address.
    channel, rate_hz, unit, invert, time_column, time_unit
        As for `read`, wherever the manifest does not say.
    edits
        For the recording that they are tied to, or else for every one; or a list of such. A
        manifest's column ``edits`` comes first.
    protocol
        The clinic's limits for each recording's status.
    label
        The cohort's name. Recordings, patients and sessions then have numbers in place of their
        names, and only `identifying_table` has the names.
    """
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    require_positive("The number of jobs", cores if jobs is None else jobs)
    given = {
        "channel": channel,
        "rate_hz": rate_hz,
        "unit": unit,
        "invert": invert or None,
        "time_column": time_column,
        "time_unit": time_unit,
    }
    options = {name: value for name, value in given.items() if value is not None}
    journal = None if folder is None else Path(folder) / JOURNAL
    sources = [Path(own) for own in ([source] if isinstance(source, str | os.PathLike) else source)]
    found, findings = find_jobs(sources, options, journal and journal.parent)
    protocol = or_defaults(protocol)
    shared = (edits,) if isinstance(edits, Edits) else tuple(edits or ())
    recordings = [replace(job, shared_edits=shared, protocol=protocol) for job in found]
    if label is not None:
        recordings = numbered(recordings)
    prints = [job.fingerprint() for job in recordings]
    known = _journal.finished_in(journal, set(prints), len(_worker.COLUMNS))
    if label is not None:
        # The rows of a run with no label name their files.
        _journal.keep_only(journal, known)
    rows = [known.get(own) for own in prints]
    pending = [k for k, row in enumerate(rows) if row is None]
    if pending:
        waiting = [recordings[k].with_sizes() for k in pending]
        if scheduler:
            finished = on_cluster(waiting, _worker.rows_of, scheduler)
        else:
            finished = on_processes(waiting, _worker.rows_of, jobs or cores)
        with _journal.appending(journal) as keep, closing(finished):
            for done, (place, row) in enumerate(finished, len(rows) - len(pending) + 1):
                rows[pending[place]] = cells = [row.get(name) for name in _worker.COLUMNS]
                # Of a file that only the worker sees, no later change would be noticed.
                is_seen = waiting[place].path in dict(waiting[place].sizes)
                if is_seen and not row.get(_worker.PASSING):
                    keep(prints[pending[place]], cells)
                if progress:
                    progress(done, len(rows))
    names = pd.DataFrame(
        [(j.file, j.patient, j.session, j.group) for j in recordings],
        columns=["file", "patient", "session", "group"],
    )
    table = names.join(pd.DataFrame(rows, columns=list(_worker.COLUMNS)))
    findings += unmatched_edits(shared, table["findings"].fillna("").str.split())
    name = name_of(sources) if label is None else label
    identifying = None if label is None else identifying_table(found, recordings)
    result = summarise(name, table, len(rows) - len(pending), findings, options, identifying)
    return replace(result, _protocol=protocol)
