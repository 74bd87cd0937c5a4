"""`surface`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import io, sensors
from respmotion.tasks._options import (
    EditsFile,
    Label,
    Progress,
)
from respmotion.tasks._output import Output
from respmotion.tasks._reading import loaded
from respmotion.tasks.declaring import Option, task

if TYPE_CHECKING:
    from respmotion.io.encoding import Content
    from respmotion.sensors.surface import SurfaceSpirometry

_READING = "Reading the frames"


@task
def surface(
    folder: Annotated[Path, Option("FOLDER", "OBJ, PLY or STL frames, taken in natural order.")],
    *,
    output: Output,
    label: Label = None,
    rate: Annotated[float | None, Option("HZ", "The frame rate.")] = None,
    times: Annotated[
        Path | None, Option("FILE", "A time for each frame, in place of a rate.")
    ] = None,
    region: Annotated[
        Path | None, Option("FILE", "A region.json, as the report's editor saves it.")
    ] = None,
    method: Annotated[
        str,
        Option(
            "NAME",
            "default, or published: the paper's gridding, inpainting and flow.",
            choices=("default", "published"),
        ),
    ] = "default",
    keep_shifts: Annotated[bool, Option("", "Do not correct body shifts.")] = False,
    edits: EditsFile = None,
    axes: Annotated[
        str,
        Option(
            "XYZ", "Where +x, +y and +z point on the patient: L or R, A or P, S or I.", _READING
        ),
    ] = "LPS",
    unit: Annotated[str, Option("UNIT", "The files' unit of length.", _READING)] = "mm",
    transform: Annotated[
        Path | None, Option("FILE", "A .tfm matrix to apply to every frame first.", _READING)
    ] = None,
    progress: Progress = None,
) -> "SurfaceSpirometry":
    """Tidal volume, airflow and breathing pattern from torso surfaces."""
    from respmotion.core.findings import with_findings
    from respmotion.io.tables.times import times_in

    frames = io.MeshFolder(folder, axes=axes, unit=unit, transform=transform)
    frames.name = frames.name if label is None else label
    output.require_room("trace.csv", "frames.csv", "breaths.csv")
    times_s, about_times = times_in(times) if times else (None, [])
    result = sensors.surface.surface_spirometry(
        frames,
        rate_hz=rate,
        times_s=times_s,
        region=sensors.surface.Region.load(region) if region else None,
        method=method,
        correct_shifts=not keep_shifts,
        edits=loaded(edits),
        progress=progress,
    )
    result = with_findings(result, [*about_times, *result.findings])
    files: dict[str, Content | None] = {
        "trace.csv": result.trace,
        "frames.csv": result.frames,
        "breaths.csv": result.breaths,
        # The region that was given may be the one in the output folder, and stays as it is.
        "region.json": None if output.reads("region.json") else result.region,
    }
    return output.deliver(result, files, {"axes": axes, "unit": unit}, {"edits": result.edits})
