"""The reports of a list-mode split and a reconstruction."""

import numpy as np

from respmotion.core import ListModeSplit
from respmotion.core.words import counted, number
from respmotion.pet import Reconstruction
from respmotion.report import _plot as plot
from respmotion.report._page import Page, Section, Table
from respmotion.report._planes import plane


def page(result: Reconstruction | ListModeSplit) -> Page:
    return _split(result) if isinstance(result, ListModeSplit) else _reconstruction(result)


def _split(result: ListModeSplit) -> Page:
    labels = [*(f"Gate {k + 1}" for k in range(len(result.live_times_s))), "Lost"]
    prompts = [*result.prompts_per_gate, result.prompts_rejected]
    columns = zip(
        labels,
        prompts,
        (*result.delayeds_per_gate, result.delayeds_rejected),
        (*result.live_times_s, result.rejected_time_s),
        strict=True,
    )
    rows = [
        (label, f"{count:,}", f"{count / result.prompts:.2%}", f"{late:,}", f"{time_s:.3f}")
        for label, count, late, time_s in columns
    ]
    causes = [
        (cause.replace("_", " ").capitalize(), f"{share:.1%}")
        for cause, share in result.trace_lost.items()
        if share
    ]
    if result.uncovered_time_s:
        causes.append(("The trace does not cover the scan", f"{result.uncovered_time_s:.1f} s"))
    tables = [Table(("", "Prompts", "Share", "Delayeds", "Live time (s)"), rows)]
    if causes:
        tables.append(Table(("Why time is lost", "Share of the trace, or time"), causes))
    figure = plot.figure(
        [plot.bars(labels, 100 * np.array(prompts) / result.prompts)],
        "Gate",
        "Prompts (%)",
        reading="Each bar is a gate's share of the counts. Fewer counts give a noisier image.",
        height=260,
    )
    kept = 1 - result.prompts_rejected / result.prompts
    tiles = [
        ("Prompts", f"{result.prompts:,}", result.format),
        ("Kept", f"{kept:.1%}", f"in {counted(len(labels) - 1, 'gate')}"),
    ]
    summary = [f"The gates keep {kept:.1%} of the {result.prompts:,} prompts."]
    return Page(
        "Gated list mode",
        result.name,
        summary,
        tiles,
        [Section("The gates", "", {"counts": figure}, tables)],
        "As in Lehtonen et al., Sensors (2021), Tables 5 and 6.",
    )


def _reconstruction(result: Reconstruction) -> Page:
    shown = [
        (f"Gate {m.gate}" if m.gate else "Static", m, m.statistics, image)
        for m, image in zip(result.measurements, result.images, strict=True)
        if image and m.statistics
    ]
    top, place = max(s.max for _, _, s, _ in shown), shown[0][2].peak_mm
    planes = {
        name.lower().replace(" ", "_"): plane(
            image, place, 1, top, name, point="the static image's peak"
        )
        for name, _, _, image in shown
    }
    rows = [
        (
            name,
            f"{m.prompts:,}",
            f"{m.live_time_s:.1f}",
            number(s.max),
            number(s.peak_by_overlap),
            "" if m.peak_change_percent is None else f"{m.peak_change_percent:+z.1f}%",
            f"{s.peak_mm[2]:z.1f}",
        )
        for name, m, s, _ in shown
    ]
    table = Table(
        ("", "Prompts", "Live time (s)", "Max", "Peak", "Peak's change", "Peak's z (mm)"),
        rows,
        "Fewer counts make a noisier image, whose maximum and peak read higher.",
    )
    summary = [
        "The static image's hottest 1 cm³ in the region lies at "
        f"{', '.join(str(round(own)) for own in place)} mm."
    ]
    summary += [
        f"{name} changes the peak by {m.peak_change_percent:+z.1f}%, with "
        f"{m.prompts / shown[0][1].prompts:.0%} of the counts."
        for name, m, _, _ in shown[1:7]
        if m.peak_change_percent is not None
    ]
    static = shown[0][1]
    randoms = f"{static.delayeds / static.prompts:.0%} are randoms, which are modelled"
    tiles = [
        ("Prompts", f"{static.prompts:,}", randoms if result.settings.get("randoms") else ""),
        (
            "Method",
            str(result.settings["method"]).upper(),
            "with time of flight" if result.settings["time_of_flight"] else "",
        ),
    ]
    sections = [
        Section(
            "Side by side",
            "Coronal planes through the static peak, on one grey scale. The cross is at the same "
            "place in each, so a gate's own peak may lie beside it.",
            planes,
            [table],
            columns=min(3, max(2, len(planes))),
        )
    ]
    return Page(
        "Gated PET",
        result.name,
        summary,
        tiles,
        sections,
        "OSEM with the settings of Wang et al., Phys. Med. Biol. (2014); BSREM with the relative "
        "difference prior.",
    )
