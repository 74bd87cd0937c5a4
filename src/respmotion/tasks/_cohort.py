"""`cohort`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion.tasks._options import (
    Label,
    Progress,
    ProtocolFile,
    limits_in,
)
from respmotion.tasks._output import Output, log
from respmotion.tasks._reading import Reading
from respmotion.tasks._recordings import SharedEdits, all_loaded, reading_all
from respmotion.tasks.declaring import Option, task

if TYPE_CHECKING:
    from respmotion.core import Cohort


@task
def cohort(
    source: Annotated[
        list[Path], Option("FOLDER", "A folder, a pattern, several files, or a manifest table.")
    ],
    *,
    output: Output,
    label: Label = None,
    protocol: ProtocolFile = None,
    jobs: Annotated[int | None, Option("N", "Worker processes; by default one a core.")] = None,
    scheduler: Annotated[
        str | None, Option("ADDRESS", "Run on this Dask scheduler's workers.")
    ] = None,
    edits: SharedEdits = None,
    reading: Reading,
    progress: Progress = None,
) -> "Cohort":
    """Many recordings into one table. A rerun does only what is missing or changed."""
    from respmotion.cohort import analyze_cohort
    from respmotion.cohort.jobs import IDENTIFYING, JOURNAL, is_journal
    from respmotion.cohort.sources import find_jobs

    limits = limits_in(protocol)
    output = reading_all(output, find_jobs(source, reading.keywords(), output.out)[0])
    if (out := output.out) is not None:
        output.require_room("cohort.csv", "groups.csv", *([] if label is None else [IDENTIFYING]))
        if not is_journal(out / JOURNAL):
            output.require_room(JOURNAL)
            (out / JOURNAL).unlink()
    result = analyze_cohort(
        source,
        folder=output.out,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        edits=all_loaded(edits),
        protocol=limits,
        label=label,
        **reading.keywords(),
    )
    tests = {"tests.csv": result.tests, "type_tests.csv": result.type_tests}
    files = {
        "cohort.csv": result.table,
        "groups.csv": result.groups,
        **{name: own for name, own in tests.items() if len(own)},
        IDENTIFYING: result.identifying_table,
    }
    result = output.deliver(result, files)
    if out is not None and label is not None:
        log.info("%s has the real names and identifies patients. Do not pass it on.", IDENTIFYING)
    return result
