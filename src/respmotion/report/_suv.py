"""The report of a PET measurement."""

from dataclasses import asdict, astuple

from respmotion.core.words import number
from respmotion.pet import PetMeasurement
from respmotion.report import _plot as plot
from respmotion.report._page import Page, Section, Table
from respmotion.report._pet_frames import frame_sections, frame_summary, frame_tiles
from respmotion.report._planes import plane

_USED = {
    "source_unit": "The image's unit",
    "weight_kg": "Weight (kg)",
    "height_m": "Height (m)",
    "dose_mbq": "Dose (MBq)",
    "half_life_s": "Half-life (s)",
    "injection_time": "Injected at",
    "scan_time": "Corrected for decay to",
    "scan_time_source": "That time is",
    "uptake_min": "Uptake time (min)",
}
_PLANES = {"axial": 2, "coronal": 1, "sagittal": 0}


def page(result: PetMeasurement) -> Page:
    own, word = result.target, "SUV" if result.basis else "Raw value"
    peak = own.peak_by_overlap if result.peak_convention == "overlap" else own.peak_by_voxels
    summary = [f"There is no SUV: {result.refusal}."] if result.refusal else []
    summary += frame_summary(result)
    summary.append(
        f"In {number(own.volume_ml, 'mL')}, the {'SUV' if result.basis else 'raw value'} is "
        f"{number(own.mean)} on average and {number(own.max)} at most."
    )
    summary.append(
        f"The hottest 1 cm³ has {number(own.peak_by_overlap)} with voxels weighted by their "
        f"overlap, and {number(own.peak_by_voxels)} with whole voxels."
    )
    if result.gated and not result.frames:
        summary.append(
            f"Gating changes the peak by {number(result.peak_change_percent, '%', sign=True)}."
        )
    planes = {
        name: plane(result.image, own.peak_mm, normal, own.max, name.capitalize(), result.mask)
        for name, normal in _PLANES.items()
    }
    regions = [
        (name, s)
        for name, s in (
            ("Target", own),
            ("Background", result.background),
            ("Target, gated", result.gated),
        )
        if s
    ]
    rows = [
        (
            name,
            f"{s.voxels:,}",
            *map(number, (s.min, s.median, s.mean, s.sd, s.max, s.peak_by_overlap)),
        )
        for name, s in regions
    ]
    tables = [Table((word, "Voxels", "Min", "Median", "Mean", "SD", "Max", "Peak"), rows)]
    if result.background:
        tables.append(
            Table(
                ("CR", "SNR", "CV", "CNR"),
                [[number(v) for v in (result.contrast_ratio, result.snr, result.cv, result.cnr)]],
            )
        )
    sections = [
        *frame_sections(result),
        Section(
            "Through the peak",
            f"{_shown(result)}The region is outlined.",
            planes,
            tables,
            columns=3,
        ),
    ]
    if (profile := result.profile) is not None:
        lines = [
            plot.line(
                profile["distance_mm"],
                profile[name],
                "Gated" if name == "gated" else "Image",
                colour,
                dash="dash" if name == "gated" else "solid",
            )
            for name, colour in zip(profile.columns[1:], plot.COLOURS, strict=False)
        ]
        sections.append(
            Section(
                "Line profile",
                "",
                {
                    "profile": plot.figure(
                        lines,
                        "Distance (mm)",
                        f"{word} ({result.unit})" if word != result.unit else word,
                        reading="A narrower and higher curve is a lesion with less blur.",
                        height=260,
                    )
                },
            )
        )
    sections += _conversion(result)
    tiles = [
        (f"{word} peak", number(peak), f"by {result.peak_convention}"),
        (f"{word} max", number(own.max), ""),
        (f"{word} mean", number(own.mean), f"SD {number(own.sd)}"),
        *frame_tiles(result),
    ]
    return Page(
        "PET measurement",
        result.name,
        summary,
        tiles,
        sections,
        "Body-weight SUV by the rules of IBSI's manual; image quality after Lehtonen et al., "
        "Sensors (2021).",
    )


def _conversion(result: PetMeasurement) -> list[Section]:
    bases = {"What the conversion used": result.basis}
    if result.gated_basis != result.basis:
        bases["What the gated image's conversion used"] = result.gated_basis
    sections = []
    for title, basis in bases.items():
        if basis is None:
            continue
        used = [
            (_USED[name], f"{value:.6g}" if isinstance(value, float) else value)
            for name, value in asdict(basis).items()
            if value is not None and name in _USED
        ]
        tables = [Table(("", ""), used)]
        if basis.times:
            titles = ("Event", "Source", "Time of day", "Outcome")
            caption = "Every time that was on offer, checked against the others."
            tables.append(Table(titles, [astuple(own) for own in basis.times], caption))
        sections.append(Section(title, "Each can be overruled.", tables=tables))
    return sections


def _shown(result: PetMeasurement) -> str:
    if not result.frames:
        return ""
    shown = "the static image" if result.gated else f"{result._frame_word()} {result.chosen_frame}"
    return f"This is {shown}. "
