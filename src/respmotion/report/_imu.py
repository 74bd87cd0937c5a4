"""The report of `imu_breathing`."""

from respmotion.core.words import counted, number
from respmotion.report import _breath_figures as draw
from respmotion.report import _sensors
from respmotion.report._page import Page, Section
from respmotion.sensors.imu import ImuBreathing


def page(result: ImuBreathing) -> Page:
    doubt = f"± {result.magnitude_uncertainty:.0%} (SD)" if result.magnitude_uncertainty else ""
    summary = [f"The patient takes {number(result.breaths_per_min)} breaths a minute."]
    summary.append(
        f"The sensor rises by {number(result.magnitude_mm, 'mm')} {doubt} in a mean breath."
        if result.magnitude_mm
        else "The data cannot support millimetres, so the trace is in arbitrary units."
    )
    if not result.polarity_known:
        summary.append("The sensor does not show for sure which way is inhale.")
    if result.faults:
        summary.append(
            f"{sum(span.duration_s for span in result.faults):.0f} s in "
            f"{counted(len(result.faults), 'stretch', 'stretches')} cannot be trusted."
        )
    sections = [
        Section(
            "The trace",
            "",
            {"trace": draw.trace_figure(result.breaths)},
        )
    ]
    if len(result.breaths.table):
        figures = {
            "period": draw.over_time(result.breaths, "period_s", "Period (s)"),
            "amplitude": draw.over_time(result.breaths, "amplitude", f"Amplitude ({result.unit})"),
        }
        sections.append(Section("Breath by breath", "", figures, columns=2))
    if result.comparison:
        summary += [
            f"The reference was moved by {result.reference_offset_s:+z.2f} s to synchronise it.",
            *_sensors.summary(result.comparison),
        ]
        sections += _sensors.sections(result.comparison)
    tiles = [
        ("Magnitude", number(result.magnitude_mm, "mm"), doubt),
        ("Median period", number(result.period_s, "s"), counted(result.peak_count, "peak")),
        (
            "|a| at rest",
            ", ".join(f"{size:.3f}" for size in result.gravity_g),
            "g; 1 when calibrated",
        ),
    ]
    method = (
        "After Lehtonen et al., Sensors (2021). The accuracy in millimetres rests on simulation "
        "alone."
    )
    return Page("Breathing from IMUs", result.name, summary, tiles, sections, method)
