"""PET images with their headers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from respmotion.core import Image, InputError, PetScan
from respmotion.core.files import PathLike
from respmotion.core.findings import finding
from respmotion.io import limits
from respmotion.io.images import _pet_header as header
from respmotion.io.images._attributes import number, text
from respmotion.io.images._dicom_series import positions_mm, read_slices, stacked
from respmotion.io.images._frame_order import are_gates, in_order
from respmotion.io.images._header_times import acquisition_starts
from respmotion.io.images.volumes import is_nifti, read_nifti
from respmotion.io.libraries import guarded
from respmotion.io.naming import naming
from respmotion.io.paths import files_of


def read_image(path: PathLike) -> Image:
    """One 3D NIfTI image, such as a μ-map."""
    with naming(path):
        images = _nifti_volumes(Path(path))
        if len(images) > 1:
            raise InputError(f"it holds {len(images)} volumes. Give one.")
    return images[0]


def read_pet(path: PathLike) -> PetScan:
    """A NIfTI image, or a DICOM PET series: its folder, or any one of its files.

    A gated or dynamic series, or a 4D NIfTI image, has its volumes in `frames`.
    """
    with naming(path):
        path = Path(path)
        if is_nifti(path):
            volumes = enumerate(_nifti_volumes(path), 1)
            frames = [PetScan(image=image, frame_number=k) for k, image in volumes]
        else:
            slices = read_slices(
                files_of(path.parent if path.is_file() else path, deep=not path.is_file())
            )
            with guarded("DICOM"):
                frames = _dicom_frames(_one_scan(slices, path), path.absolute().name)
    return replace(frames[0], frames=tuple(frames)) if len(frames) > 1 else frames[0]


def _nifti_volumes(path: Path) -> list[Image]:
    if not is_nifti(path) or not path.is_file():
        raise InputError("this must be an existing NIfTI file (.nii or .nii.gz).")
    return read_nifti(path)


def _one_scan(slices: Sequence[Any], path: Path) -> list[Any]:
    series = defaultdict(list)
    for item in slices:
        if item.get("Modality") == "PT":
            series[text(item, "SeriesInstanceUID")].append(item)
    if not series:
        raise InputError("it holds no PET slices.")
    for own in series.values():
        if any(Path(item.filename) == path for item in own):
            return own
    if len(series) > 1 and not are_gates(list(series.values())):
        raise InputError(
            f"it holds {len(series)} PET series, mixed. Give one file of the series that you mean. "
            "If each series is a gate, give a folder with the gates alone; their trigger times, "
            "phases or descriptions (such as 'Gate 3') must tell them apart."
        )
    return [item for own in series.values() for item in own]


def _dicom_frames(slices: Sequence[Any], name: str) -> list[PetScan]:
    first = slices[0]
    limits.check("The number of voxels", len(slices) * first.Rows * first.Columns, limits.VOXELS)
    findings = header.adopt_mappings(slices)
    header.require_one_kind(slices)
    ordered = in_order(slices)
    findings += ordered.findings + header.time_findings(ordered.slices[0][0])
    announced, count = int(number(first, "NumberOfSlices") or 0), len(ordered.slices[0])
    # Some scanners count the slices of all frames together.
    if announced > count and announced != len(slices):
        about_count = f"The header announces {announced} slices, and there are {count}."
        findings.append(finding("file_cut_off", about_count))
    elif count == 1 and not announced:
        about_count = "The series has only one slice. Give the folder that holds all its files."
        findings.append(finding("file_cut_off", about_count))
    starts = acquisition_starts(slices, header.zone_of(first))
    start_of = dict(zip(map(id, slices), starts, strict=True))
    frames = []
    for frame_number, unsorted in zip(ordered.numbers, ordered.slices, strict=True):
        own = [unsorted[k] for k in np.argsort(positions_mm(unsorted))]
        image = stacked(own)
        image = Image(image.values, image.affine, name=name, findings=(*image.findings, *findings))
        scan = header.scan_of(own, [start_of[id(item)] for item in own], image)
        frames.append(replace(scan, series_kind=ordered.kind, frame_number=frame_number))
    return frames
