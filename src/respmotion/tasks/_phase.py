"""`phase`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import io
from respmotion import phase as methods
from respmotion.core import Finding, InputError
from respmotion.core.findings import with_findings
from respmotion.tasks._options import (
    End,
    Label,
    Numbers,
    ProtocolFile,
    Start,
    edits_option,
    limits_in,
    numbers,
    unused,
)
from respmotion.tasks._output import Output
from respmotion.tasks._reading import Reading
from respmotion.tasks.declaring import Option, Role, task

if TYPE_CHECKING:
    from respmotion.core import Edits, Image
    from respmotion.phase import ImageShift, PhaseShift

MAX_DRIFT, WINDOW_S, STEP_S, HIGH_R = 0.05, 12.5, 5.0, 0.8
SeedPoint = Annotated[
    Numbers | None, Option("X,Y,Z", "For images: a point near the dome, in mm (LPS).")
]


@task
def phase(
    external: Annotated[
        Path,
        Option("EXTERNAL", "The surrogate's trace; or a 4D image (NIfTI, or a folder of bins)."),
    ],
    internal: Annotated[
        Path,
        Option(
            "INTERNAL", "The internal motion, which may be in the same file; or a second 4D image."
        ),
    ],
    *,
    output: Output,
    label: Label = None,
    protocol: ProtocolFile = None,
    offset: Annotated[float, Option("S", "Add this to the external trace's times.")] = 0.0,
    fit_clock: Annotated[
        bool, Option("", "Fit the clocks' offset and drift. This absorbs any true shift.")
    ] = False,
    max_drift: Annotated[
        float, Option("SHARE", "The most that --fit-clock lets the rates differ.")
    ] = MAX_DRIFT,
    window_length: Annotated[
        float, Option("S", "The window's length; the paper also uses 7.5.")
    ] = WINDOW_S,
    step: Annotated[float, Option("S", "The time between windows.")] = STEP_S,
    high_r: Annotated[float, Option("R", "The correlation that counts as high.")] = HIGH_R,
    seed_point: SeedPoint = None,
    edits: Annotated[
        "Path | Edits | None", edits_option("the external trace", "--edits", "--external-edits")
    ] = None,
    internal_edits: Annotated["Path | Edits | None", edits_option("the internal trace")] = None,
    start: Start = None,
    end: End = None,
    external_reading: Annotated[Reading, Role("external")],
    internal_reading: Annotated[Reading, Role("internal")],
) -> "PhaseShift | ImageShift":
    """How well a surrogate follows the target: the phase shift, and its correction."""
    from respmotion.io.images.volumes import is_image

    if any(is_image(path) for path in (external, internal)):
        if any(path.is_file() and not is_image(path) for path in (external, internal)):
            raise InputError(
                "Give two traces or two 4D images. For a trace against a cine series, run "
                "`respmotion navigator` first, and give its trace.csv."
            )
        if edits or internal_edits:
            raise InputError("Edits are for the breaths of a trace, and these are images.")
        if protocol:
            raise InputError("A protocol has no limits for images. Leave --protocol out.")
        idle = unused(
            "it is for traces, and these are images",
            offset=offset != 0,
            fit_clock=fit_clock,
            max_drift=max_drift != MAX_DRIFT,
            window_length=window_length != WINDOW_S,
            step=step != STEP_S,
            high_r=high_r != HIGH_R,
            start=start is not None,
            end=end is not None,
        )
        return _between_images(external, internal, seed_point, label, output, idle)
    outside = external_reading.breaths(external, edits, label=label)
    inside = internal_reading.breaths(internal, internal_edits, start=start, end=end, label=label)
    clock = methods.fit_clock(outside, inside, max_drift=max_drift) if fit_clock else None
    result = methods.phase_shift(
        outside,
        inside,
        offset_s=offset,
        clock=clock,
        window_s=window_length,
        step_s=step,
        high_r=high_r,
        protocol=limits_in(protocol),
    )
    idle = unused("it needs --fit-clock", max_drift=max_drift != MAX_DRIFT and not fit_clock)
    idle += unused("it is for images, and these are traces", seed_point=seed_point is not None)
    return output.deliver(
        with_findings(result, [*result.findings, *idle]),
        {"windows.csv": result.windows, "trace.csv": result.corrected},
        external_reading.settings()
        | internal_reading.settings()
        | {"start_s": start, "end_s": end},
        {"edits": outside.edits, "internal_edits": inside.edits},
    )


def seed_of(seed_point: Numbers | None) -> tuple[float, float, float] | None:
    if seed_point is None:
        return None
    x, y, z = numbers("--seed-point", seed_point, 3)
    return x, y, z


def labelled(images: "list[Image]", label: str | None) -> "list[Image]":
    """A series goes by the name of its first image."""
    from respmotion.core import Image

    if label is None:
        return images
    first = images[0]
    named = Image(first.values, first.affine, first.unit, name=label, findings=first.findings)
    return [named, *images[1:]]


def _between_images(
    first: Path,
    second: Path,
    seed_point: Numbers | None,
    label: str | None,
    output: Output,
    idle: list[Finding],
) -> "ImageShift":
    import pandas as pd

    seed_mm = seed_of(seed_point)
    domes = [
        methods.track_dome(labelled(io.read_bins(path), label), seed_mm=seed_mm)
        for path in (first, second)
    ]
    table = pd.DataFrame(
        {"first_mm": pd.Series(domes[0].heights_mm), "second_mm": pd.Series(domes[1].heights_mm)}
    )
    table.insert(0, "bin", table.index + 1)
    result = methods.image_shift(*domes)
    return output.deliver(with_findings(result, [*result.findings, *idle]), {"domes.csv": table})
