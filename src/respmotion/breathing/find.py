"""`find_breaths`: detect, apply a person's edits, and measure."""

from dataclasses import replace

from respmotion.breathing._detect import detect
from respmotion.breathing._device import has_valve
from respmotion.breathing._edit_breaths import edited_detection
from respmotion.breathing._lookalikes import flow_findings, with_filled_gaps
from respmotion.breathing._measure import measured
from respmotion.breathing._quality import quality_findings
from respmotion.breathing._silence import why_unsearched
from respmotion.breathing.baseline import baseline_findings
from respmotion.breathing.breaths import Breaths
from respmotion.breathing.edit_trace import edited_trace
from respmotion.breathing.flow import as_position
from respmotion.breathing.polarity import polarity_findings
from respmotion.core import Edits, Finding, InputError, Trace
from respmotion.core.edits import tied_to_file
from respmotion.core.trace import require_trace
from respmotion.core.units import is_flow


def find_breaths(trace: Trace | Breaths, *, edits: Edits | None = None) -> Breaths:
    """Find the breaths in a trace, at any rate from 4 to 45 a minute and with no tuning.

    A flow (a unit that ends in ``/s``) is integrated first. Each stretch is judged by
    itself, and only those with sure breaths give peaks. The findings say what the others are.

    Parameters
    ----------
    trace
        Breaths that were found already are returned as they are, unless there are edits.
    edits
        A person's corrections. They take the place of any that the breaths had.
    """
    if isinstance(trace, Breaths):
        return trace if edits is None else find_breaths(trace._source, edits=edits)
    require_trace(trace)
    if edits is None:
        return breaths_of_edited(trace, None)
    if not isinstance(edits, Edits):
        raise InputError(f"Expected Edits, not {type(edits).__name__}. Use Edits.load(file).")
    edits = edits.for_trace(trace)
    return replace(breaths_of_edited(edited_trace(trace, edits), edits), _source=trace)


def breaths_of_edited(source: Trace, edits: Edits | None) -> Breaths:
    """For a trace that has been through `edited_trace`, or was made from one that has."""
    trace = as_position(with_filled_gaps(source))
    found, effective, about_edits = detect(trace), None, list[Finding]()
    if edits:
        found, effective, about_edits = edited_detection(found, trace, edits)
    silence = found.silence if found else why_unsearched(trace)
    breaths = measured(found, trace, silence)
    findings = [*trace.findings, *about_edits, *quality_findings(breaths, found, silence)]
    if found and not has_valve(trace):  # which knows the direction and the kind of its signal
        peaks_s = breaths.peak_times_s
        as_flow = [] if is_flow(source.unit) else flow_findings(trace.unit, found.signal, peaks_s)
        findings += as_flow or polarity_findings(breaths._sized)
    findings += baseline_findings(breaths)
    return replace(
        breaths, edits=edits, _source=source, _effective=effective, findings=tuple(findings)
    )


def breaths_between(
    signal: Trace | Breaths, start_s: float | None, end_s: float | None, edits: Edits | None = None
) -> Breaths:
    """The breaths of a stretch. It is judged by itself, so any that were found are sought again."""
    source, own_edits = source_and_edits(signal)
    # The whole recording shows best whether the edits belong to it.
    edits = edits and tied_to_file(edits, source)
    if start_s is None and end_s is None:
        return find_breaths(signal, edits=edits)
    return find_breaths(source.crop(start_s, end_s), edits=edits or own_edits)


def source_and_edits(signal: Trace | Breaths) -> tuple[Trace, Edits | None]:
    if isinstance(signal, Breaths):
        return signal._source, signal.edits
    require_trace(signal)
    return signal, None


def as_measured(signal: Trace | Breaths) -> Trace:
    """The trace with its edits. Unlike in `Breaths.trace`, a flow is still a flow."""
    source, edits = source_and_edits(signal)
    return edited_trace(source, edits) if edits else source
