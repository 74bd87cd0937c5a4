"""`pet_split` and `pet_reconstruct`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import io, pet
from respmotion.tasks._options import (
    EditsFile,
    End,
    Label,
    Numbers,
    Progress,
    Start,
    numbers,
)
from respmotion.tasks._output import Output
from respmotion.tasks._reading import Reading, loaded
from respmotion.tasks._region import Region
from respmotion.tasks._scheme import Scheme
from respmotion.tasks.declaring import Group, Option, task

if TYPE_CHECKING:
    from respmotion.breathing import Breaths
    from respmotion.core import Edits, ListModeSplit
    from respmotion.pet import Reconstruction

TraceFile = Annotated[
    Path | None, Option("[TRACE]", "The breathing. By default the trace inside a PETSIRD file.")
]
Offset = Annotated[
    float, Option("S", "Add this to the list mode's times to reach the trace's clock.")
]


@dataclass(frozen=True, kw_only=True)
class Solver(Group):
    SECTION = "The reconstruction"
    mu_map: Annotated[Path | None, Option("FILE", "Attenuation at 511 keV, as NIfTI.")] = None
    method: Annotated[str, Option("NAME", "osem or bsrem.", choices=("osem", "bsrem"))] = "osem"
    iterations: Annotated[int | None, Option("N", "By default 2 for OSEM, 8 for BSREM.")] = None
    subsets: Annotated[int | None, Option("N", "By default 28 for OSEM, 14 for BSREM.")] = None
    filter: Annotated[
        float | None, Option("MM", "The Gaussian's FWHM. By default 6 for OSEM, 0 for BSREM.")
    ] = None
    beta: Annotated[
        float, Option("WEIGHT", "BSREM's weight on the prior; not a vendor's scale.")
    ] = 0.1
    no_tof: Annotated[bool, Option("", "Do not use time of flight.")] = False
    no_randoms: Annotated[bool, Option("", "Do not model the randoms.")] = False
    voxel: Annotated[Numbers, Option("X,Y,Z", "The voxel's size in mm.")] = "3.65,3.65,3.27"
    width: Annotated[float | None, Option("MM", "The image's width. By default 128 voxels.")] = None


@task
def pet_split(
    events: Annotated[Path, Option("EVENTS", "PETSIRD, or Siemens list mode (.l, .bf, .ptd).")],
    trace: TraceFile = None,
    *,
    output: Output,
    label: Label = None,
    offset: Offset = 0.0,
    header: Annotated[
        Path | None, Option("FILE", "The Siemens header, if it is not in or beside EVENTS.")
    ] = None,
    scheme: Scheme,
    edits: EditsFile = None,
    start: Start = None,
    end: End = None,
    reading: Reading,
    progress: Progress = None,
) -> "ListModeSplit":
    """Write a list-mode file for each gate, and count what each one keeps."""
    from respmotion.core.files import staging
    from respmotion.io.listmode.split import split_names

    breaths = _breaths(events, trace, reading, edits, start, end)
    gates = scheme.gates(breaths)
    output = output.reading_also([events.with_name(f"{events.name}.hdr")])
    output.require_room("intervals.csv", *split_names(events, len(gates.fractions), header))
    with staging(output.out) as stage:
        result = io.split_list_mode(
            events, gates, stage, offset_s=offset, header=header, progress=progress
        )
        result = result if label is None else replace(result, name=label)
        staged = {name: stage / name for name in result.files} if stage else {}
        return output.deliver(
            result,
            {"intervals.csv": gates.intervals, **staged},
            reading.settings(),
            {"edits": breaths.edits},
        )


@task
def pet_reconstruct(
    events: Annotated[Path, Option("EVENTS", "PETSIRD list mode.")],
    trace: TraceFile = None,
    *,
    output: Output,
    label: Label = None,
    offset: Offset = 0.0,
    solver: Solver,
    region: Region,
    scheme: Scheme,
    edits: EditsFile = None,
    start: Start = None,
    end: End = None,
    reading: Reading,
    progress: Progress = None,
) -> "Reconstruction":
    """The static image and, given a trace or a scheme, each gate's."""
    gates = None
    if trace or edits or scheme.is_given:
        gates = scheme.gates(_breaths(events, trace, reading, edits, start, end))
    names = [
        "static.nii.gz",
        *(f"gate_{k + 1}.nii.gz" for k in range(len(gates.fractions) if gates else 0)),
    ]
    output.require_room(*names)
    x_mm, y_mm, z_mm = numbers("--voxel", solver.voxel, 3)
    finder, mu_map = region.finder(), io.read_image(solver.mu_map) if solver.mu_map else None
    result = pet.reconstruct(
        io.read_events(events),
        gates,
        offset_s=offset,
        mu_map=mu_map,
        method=solver.method,
        iterations=solver.iterations,
        subsets=solver.subsets,
        filter_mm=solver.filter,
        beta=solver.beta,
        time_of_flight=not solver.no_tof,
        randoms=not solver.no_randoms,
        voxel_mm=(x_mm, y_mm, z_mm),
        width_mm=solver.width,
        region=finder,
        progress=progress,
    )
    result = result if label is None else replace(result, name=label)
    files = dict(zip(names, result.images, strict=True))
    return output.deliver(
        result, files, reading.settings(), {"edits": gates.breaths.edits if gates else None}
    )


def _breaths(
    events: Path,
    trace: Path | None,
    reading: Reading,
    edits: "Path | Edits | None",
    start: float | None,
    end: float | None,
) -> "Breaths":
    if trace is not None and trace != events:
        return reading.breaths(trace, edits, start=start, end=end)
    from respmotion.breathing.find import breaths_between
    from respmotion.core.trace import inverted
    from respmotion.io.listmode.petsird_reader import read_embedded_trace
    from respmotion.io.naming import naming

    with naming(events):
        inside = read_embedded_trace(events)
    return breaths_between(
        inverted(inside) if reading.invert else inside, start, end, loaded(edits)
    )
