"""The report of `surface_spirometry`."""

import json

import numpy as np

from respmotion.core import Image
from respmotion.core.arrays import Floats
from respmotion.core.words import counted, format_like, number
from respmotion.report import _plot as plot
from respmotion.report._page import Page, Section, Table
from respmotion.sensors.surface import SurfaceSpirometry

PARTS = {
    "coverage": "Motion beyond what is seen",
    "holes": "Holes that were filled in",
    "region": "Motion outside the region",
    "shifts": "A change of level that may be a body shift",
    "grid": "The grid and the frame rate",
}
EVIDENCE = {
    "back": "The back moved too",
    "sideways": "It went sideways",
    "sudden": "It was too sudden for a breath",
    "lasting": "Breathing went on at the new place",
}
MEASURED = {
    "front": "Only the front is seen, so the back is taken to be still.",
    "front_and_back": "The front and the back were measured.",
    "enclosed": "The mesh goes all round the trunk, so the volume inside it was measured.",
}


def page(result: SurfaceSpirometry) -> Page:
    volumes = [
        plot.trace_line(trace, name, colour, most=30_000, dash=dash)
        for name, trace, colour, dash in (
            ("Torso", result.trace, plot.INK, "solid"),
            ("Chest", result.chest, plot.ORANGE, "dash"),
            ("Belly", result.belly, plot.BLUE, "dot"),
        )
    ]
    if result.shifts:
        volumes.append(
            plot.shading(
                np.array([s.start_s for s in result.shifts]),
                np.array([s.end_s for s in result.shifts]),
                "Body shift",
                plot.RED,
            )
        )
    reading = "Zero is the usual full exhalation. Chest and belly add up to the torso."
    if result.doubt_ml and any(own.code == "body_shift_unsure" for own in result.findings):
        doubt = result.frames["doubt_ml"]
        least = (result.frames["torso_ml"] - doubt).where(doubt != 0)
        volumes.append(
            plot.line(
                result.frames["time_s"], least, "If the body moved", plot.GREY, dash="dashdot"
            )
        )
        reading += " The dash-dot line is what is left if the move in doubt was a body shift."
    span = plot.time_range(result.trace)
    over_time = {
        "volume": plot.figure(
            volumes,
            "Time (s)",
            "Volume (mL)",
            reading=reading,
            xaxis=span,
        ),
        "flow": plot.figure(
            [plot.trace_line(result.flow, most=30_000)],
            "Time (s)",
            "Airflow, in is up (mL/s)",
            reading="The airflow is the rate at which the volume changes.",
            height=220,
            xaxis=span,
        ),
        "filled": plot.figure(
            [
                plot.line(
                    result.frames["time_s"], 100 * result.frames["filled_share"], colour=plot.GREY
                )
            ],
            "Time (s)",
            "Filled in (%)",
            reading="This share of the region was not seen, and was filled in. The volume "
            "is less sure where it is high.",
            height=170,
            xaxis=span,
            yaxis={"rangemode": "tozero"},
        ),
    }
    xs, zs = _centres(result.height_change)
    region = result.region
    outline, ribs = (
        np.array([*region.polygon_mm, region.polygon_mm[0]]),
        np.array([region.right_rib_mm, region.xiphoid_mm, region.left_rib_mm]),
    )
    rise = [
        plot.heatmap(xs, zs, result.height_change.values[:, 0].T, "Rise (mm)"),
        plot.line(outline[:, 0], outline[:, 1], colour=plot.GREY),
        plot.line(ribs[:, 0], ribs[:, 1], colour=plot.RED, dash="dash"),
    ]
    pattern = {
        "chest_belly": plot.figure(
            [plot.line(result.belly.values, result.chest.values, width=1)],
            "Belly (mL)",
            "Chest (mL)",
            reading="A line means that chest and belly move together. A loop means that "
            "one of them leads.",
            height=430,
        ),
        "height_change": plot.figure(
            rise,
            "Patient's left (mm)",
            "Superior (mm)",
            reading="The colour shows how far each place rises in a mean breath. The dashed "
            "line parts chest from belly.",
            height=430,
            yaxis={"scaleanchor": "x"},
        ),
    }
    tables = []
    if result.holds:
        rows = [
            (
                f"{h.start_s:.1f}",
                f"{h.duration_s:.1f}",
                f"{h.mean_ml:,.0f} ± {h.uncertainty_ml:,.0f}",
                "–" if h.fluctuation is None else f"{h.fluctuation:.1%}",
                f"{format_like(h.chest_fraction_min, 1)} to {format_like(h.chest_fraction_max, 1)}",
            )
            for h in result.holds
        ]
        tables.append(
            Table(
                ("Hold from (s)", "Length (s)", "Volume (mL)", "Fluctuation", "Chest fraction"),
                rows,
            )
        )
    if result.shifts:
        moves = [
            (
                f"{s.end_s:.1f}",
                *(
                    ", ".join(f"{v:+z.1f}" for v in part)
                    for part in (s.translation_mm, s.rotation_deg)
                ),
                EVIDENCE.get(s.evidence, ""),
            )
            for s in result.shifts
        ]
        tables.append(
            Table(
                (
                    "Body shift at (s)",
                    "Left, posterior, superior (mm)",
                    "Pitch, yaw, roll (°)",
                    "Why it is no breath",
                ),
                moves,
            )
        )
    hint = (
        "Drag the corners and the three points of the rib cuts. Double-click a side to add a "
        "corner, or a corner to remove it. Save, and run again with --region region.json. The "
        "head must be up."
    )
    sections = [
        Section("Volume and flow", "", over_time, tables),
        *_uncertainty(result),
        Section(
            "Chest and belly",
            "",
            pattern,
            columns=2,
        ),
        Section("The region", hint, widget=("region_editor.html", _editor(result))),
    ]
    summary = ["No breaths were found."]
    if result.tidal_volume_ml:
        summary = [
            f"The mean tidal volume of {counted(result.breath_count, 'breath')} is "
            f"{result._tidal_text()}, of which the chest gives "
            f"{result.chest_fraction or 0:.0%}."
        ]
    if result.tidal_volume_sd_ml is not None:
        summary.append(f"The breaths vary by {number(result.tidal_volume_sd_ml, 'mL')} (SD).")
    summary.append(MEASURED[result.measured])
    if result.chest_lead_rad is not None:
        summary.append(
            f"The chest {'leads' if result.chest_lead_rad >= 0 else 'lags'} the belly by "
            f"{abs(result.chest_lead_rad):.2f} rad."
        )
    summary += [
        f"In the hold at {h.start_s:.0f} s the volume stays at {h.mean_ml:.0f} mL, with an SD of "
        f"{h.sd_ml:.1f} mL."
        for h in result.holds[:5]
    ]
    summary += [
        f"At {s.end_s:.1f} s the body shifted by {s.distance_mm:.1f} mm and {s.angle_deg:.1f}°. "
        "That was corrected."
        for s in result.shifts[:5]
    ]
    tiles = [
        (
            "Tidal volume",
            number(result.tidal_volume_ml, "mL"),
            f"± {number(result.tidal_volume_uncertainty_ml, 'mL')}"
            if result.tidal_volume_ml
            else "",
        ),
        ("Median period", number(result.period_s, "s"), ""),
        (
            "Airflow",
            number(result.flow_ml_per_s, "mL/s"),
            f"{number(result.inhale_flow_ml_per_s)} in, {number(result.exhale_flow_ml_per_s)} out",
        ),
        (
            "Chest fraction",
            format_like(result.chest_fraction, 1),
            f"{format_like(result.chest_fraction_by_height, 1)} by height",
        ),
    ]
    method = (
        "After Li et al., Med. Phys. (2016). This implementation has not been compared with a "
        "spirometer on people."
    )
    return Page("Surface spirometry", result.name, summary, tiles, sections, method)


def _uncertainty(result: SurfaceSpirometry) -> list[Section]:
    if not result.uncertainty_parts_ml:
        return []
    rows = [(PARTS[name], f"{ml:,.0f}") for name, ml in result.uncertainty_parts_ml.items()]
    rows.append(("Together", f"{result.tidal_volume_uncertainty_ml:,.0f}"))
    hint = (
        "The true tidal volume should lie within twice the uncertainty. The parts add in "
        "quadrature. Motion that is not seen mostly makes the volume too low."
    )
    return [Section("Uncertainty", hint, {}, [Table(("Cause", "One SD (mL)"), rows)])]


def _centres(image: Image) -> tuple[Floats, Floats]:
    xs, zs = (
        image.affine[k, 3] + image.affine[k, k] * np.arange(image.values.shape[k]) for k in (0, 2)
    )
    return xs, zs


def _editor(result: SurfaceSpirometry) -> dict[str, object]:
    (xs, zs), height = _centres(result.surface), result.surface.values[:, 0].T
    # Lit from above and from the side, which shows the rib cage better than height does.
    up, across = np.gradient(height)
    light = (1 - 0.8 * up + 0.4 * across) / np.sqrt(1.8 * (1 + up**2 + across**2))
    grey = np.where(np.isnan(light), 255, 40 + 200 * np.clip(np.nan_to_num(light), 0, 1)).astype(
        np.uint8
    )
    return {
        "picture": grey[::-1],
        "left": xs[0] - 0.5,
        "top": zs[-1] + 0.5,
        "region": json.loads(result.region.to_json()),
    }
