"""`suv`."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import io, pet
from respmotion.core import InputError
from respmotion.tasks._options import (
    Label,
    Numbers,
    numbers,
)
from respmotion.tasks._output import Output
from respmotion.tasks._region import Region
from respmotion.tasks.declaring import Group, Option, Role, task

if TYPE_CHECKING:
    from respmotion.pet import PetMeasurement


@dataclass(frozen=True, kw_only=True)
class Header(Group):
    SECTION = "In place of what the header says"
    unit: Annotated[str | None, Option("UNIT", "What the values are: SUV or Bq/mL.")] = None
    dose: Annotated[float | None, Option("MBQ", "The injected dose.")] = None
    weight: Annotated[float | None, Option("KG", "The patient's weight.")] = None
    height: Annotated[float | None, Option("M", "The patient's height.")] = None
    half_life: Annotated[float | None, Option("S", "The isotope's half-life.")] = None
    injection_time: Annotated[
        str | None, Option("HH:MM:SS", "When the dose was given; YYYY-MM-DD may stand before it.")
    ] = None
    scan_time: Annotated[
        str | None,
        Option("HH:MM:SS", "The moment that the image is corrected to; a date may precede it."),
    ] = None


@task
def suv(
    image: Annotated[
        Path,
        Option("IMAGE", "A DICOM PET series (its folder, or one file of it) or a NIfTI image."),
    ],
    *,
    output: Output,
    label: Label = None,
    region: Region,
    gated: Annotated[
        Path | None,
        Option("IMAGE", "A gated image or series of the same scan, for the peak's change."),
    ] = None,
    static: Annotated[
        Path | None, Option("IMAGE", "The static image, if IMAGE is the gated one.")
    ] = None,
    profile: Annotated[
        Numbers | None, Option("X,Y,Z,X,Y,Z", "A line profile between two points.")
    ] = None,
    peak: Annotated[
        str,
        Option(
            "NAME",
            "Voxels weighted by overlap with the sphere, or whole voxels.",
            choices=("overlap", "voxels"),
        ),
    ] = "overlap",
    background: Annotated[Region, Role("background")],
    header: Header,
) -> "PetMeasurement":
    """SUV statistics, SUVpeak and image quality in a region of a PET image."""
    if static and gated:
        raise InputError("Give --static with a gated image, or --gated with a static one.")
    if static:
        image, gated = static, image
    scan = io.read_pet(image)
    if background.structure and background.mask is None:
        background = replace(background, mask=region.mask)
    target, behind = region.finder(scan), background.finder(scan)
    ends = None if profile is None else numbers("--profile", profile, 6)
    result = pet.measure(
        scan,
        target(scan.image) if target else None,
        background=behind(scan.image) if behind else None,
        gated=io.read_pet(gated) if gated else None,
        profile_mm=(ends[:3], ends[3:]) if ends else None,
        peak=peak,
        unit={"suv": "SUV", "bq/ml": "Bq/mL"}.get((header.unit or "").lower(), header.unit),
        dose_mbq=header.dose,
        weight_kg=header.weight,
        height_m=header.height,
        half_life_s=header.half_life,
        injection_time=_moment(header.injection_time),
        scan_time=_moment(header.scan_time),
    )
    result = result if label is None else replace(result, name=label)
    tables = {"profile.csv": result.profile, "frames.csv": result.frame_table}
    return output.deliver(result, tables, region.settings())


def _moment(text: str | None) -> datetime | time | None:
    if text is None:
        return None
    day, _, clock = text.strip().replace("T", " ").rpartition(" ")
    try:
        at = time.fromisoformat(f"0{clock}" if clock.find(":") == 1 else clock)
        return datetime.combine(date.fromisoformat(day), at) if day else at
    except ValueError:
        raise InputError(
            f"A time is written HH:MM:SS or YYYY-MM-DD HH:MM:SS, not {text!r}."
        ) from None
