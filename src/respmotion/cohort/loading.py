"""From a recording's entry in a folder or manifest to its breaths."""

from collections.abc import Mapping, Sequence
from typing import Any

from respmotion.breathing import Breaths
from respmotion.breathing.find import breaths_between, find_breaths
from respmotion.cohort.hiding import hidden_findings
from respmotion.cohort.jobs import READING, Job
from respmotion.core import Edits, InputError, Trace
from respmotion.core.edits import meant_for
from respmotion.core.trace import replace_trace
from respmotion.io import read

_YES, _NO = (
    {"1", "1.0", "true", "yes", "y", "x", "ja", "wahr"},
    {"0", "0.0", "false", "no", "n", "nein", "falsch"},
)


def breaths_of(job: Job) -> Breaths:
    options = typed_options(job.options)
    trace = _read(job, job.path, options, "")
    edits = Edits.load(job.edits_path) if job.edits_path else _among(job.shared_edits, trace)
    return breaths_between(trace, options.get("start_s"), options.get("end_s"), edits)


def _among(shared: Sequence[Edits], trace: Trace) -> Edits | None:
    """Those that are tied to this recording come before those that are for any."""
    fitting = [own for own in shared if meant_for(own, trace)]
    meant = [own for own in fitting if own.recording] or fitting
    if len(set(meant)) > 1:
        raise InputError(f"{len(meant)} files of edits fit this recording. Give only one of them.")
    return meant[0] if meant else None


def internal_of(job: Job) -> tuple[Breaths, float]:
    """The target's breaths, and what to add to the surrogate's times."""
    options = typed_options(job.options)
    edits = Edits.load(job.internal_edits_path) if job.internal_edits_path else None
    internal = find_breaths(_read(job, job.internal_path, options, "internal_"), edits=edits)
    return internal, options.get("offset_s", 0.0)


def _read(job: Job, path: str, options: Mapping[str, Any], prefix: str) -> Trace:
    trace = read(
        path, **{name: options[prefix + name] for name in READING if prefix + name in options}
    )
    if not job.is_hidden:
        return trace
    return replace_trace(trace, name=job.file, findings=hidden_findings(trace.findings, job))


def typed_options(options: Mapping[str, Any]) -> dict[str, Any]:
    typed = {}
    for name, value in options.items():
        if isinstance(value, str) and name.endswith("invert"):
            if value.lower() not in _YES | _NO:
                raise InputError(f"{name} must be yes or no, not {value!r}.")
            value = value.lower() in _YES
        elif isinstance(value, str) and name.endswith(("_hz", "_s")):
            try:
                value = float(value.replace(",", "."))
            except ValueError:
                raise InputError(f"{name} must be a number, not {value!r}.") from None
        elif isinstance(value, str):
            value = value.removesuffix(".0")  # a spreadsheet's column 3
        typed[name] = value
    return typed
