"""`compare`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import compare as methods
from respmotion import phase
from respmotion.core.findings import about, with_findings, without
from respmotion.tasks._options import (
    End,
    Label,
    ProtocolFile,
    Start,
    edits_option,
    limits_in,
    unused,
)
from respmotion.tasks._output import Output
from respmotion.tasks._reading import Reading
from respmotion.tasks.declaring import Option, Role, task

if TYPE_CHECKING:
    from respmotion.breathing import Breaths
    from respmotion.compare import SensorComparison, SessionComparison
    from respmotion.core import Edits, Protocol


@task
def compare(
    first: Annotated[
        Path, Option("A", "A trace, or the output folder of a command that wrote one.")
    ],
    second: Annotated[Path, Option("B", "The later session; with --sensors, the reference.")],
    *,
    output: Output,
    label: Label = None,
    protocol: ProtocolFile = None,
    sensors: Annotated[bool, Option("", "Two sensors at once, in place of two sessions.")] = False,
    offset: Annotated[float, Option("S", "Add this to A's times. Implies --sensors.")] = 0.0,
    fit_clock: Annotated[
        bool, Option("", "Fit the clocks' offset and drift. Implies --sensors.")
    ] = False,
    edits: Annotated["Path | Edits | None", edits_option("A", "--edits", "--first-edits")] = None,
    second_edits: Annotated["Path | Edits | None", edits_option("B")] = None,
    start: Start = None,
    end: End = None,
    first_reading: Annotated[Reading, Role("first")],
    second_reading: Annotated[Reading, Role("second")],
) -> "SessionComparison | SensorComparison":
    """Two sessions of one patient, or two sensors at once."""
    from respmotion.io.results import chest_fraction_in

    paths = [path / "trace.csv" if path.is_dir() else path for path in (first, second)]
    results = [path.with_name("result.json") for path in paths if path.name == "trace.csv"]
    output = output.reading_also([*paths, *results])
    one = first_reading.breaths(paths[0], edits, start=start, end=end, label=label)
    other = second_reading.breaths(paths[1], second_edits, start=start, end=end, label=label)
    settings = (
        first_reading.settings() | second_reading.settings() | {"start_s": start, "end_s": end}
    )
    used = {"edits": one.edits, "second_edits": other.edits}
    limits = limits_in(protocol)
    if sensors or offset or fit_clock:
        agreement = (
            _on_fitted_clock(one, other, limits)
            if fit_clock
            else methods.compare_sensors(one, other, offset_s=offset, protocol=limits)
        )
        idle = unused("--fit-clock finds the offset itself", offset=fit_clock and offset != 0)
        agreement = with_findings(agreement, [*agreement.findings, *idle])
        return output.deliver(agreement, {"breaths.csv": agreement.breaths}, settings, used)
    fractions = chest_fraction_in(paths[0]), chest_fraction_in(paths[1])
    changes = methods.compare_sessions(one, other, chest_fractions=fractions, protocol=limits)
    return output.deliver(changes, {"changes.csv": changes.table}, settings, used)


def _on_fitted_clock(
    sensor: "Breaths", reference: "Breaths", protocol: "Protocol"
) -> "SensorComparison":
    from respmotion.breathing.breaths import retimed_breaths

    clock = phase.fit_clock(sensor, reference)
    result = methods.compare_sensors(
        retimed_breaths(sensor, clock.offset_s, clock.rate_ratio), reference, protocol=protocol
    )
    repeated = about("External", sensor.findings) + about("Internal", reference.findings)
    result = with_findings(result, [*result.findings, *without(clock.findings, repeated)])
    return replace(result, settings={"offset_s": clock.offset_s, "rate_ratio": clock.rate_ratio})
