"""The report of a cohort."""

import numpy as np
import pandas as pd

from respmotion.core import Cohort
from respmotion.core.arrays import Ints
from respmotion.core.words import counted, number
from respmotion.report import _plot as plot
from respmotion.report._page import Page, Section, Table

_HATCHES = ("", "/", ".", "x", "\\", "-", "|", "+")


def page(result: Cohort) -> Page:
    table, unit = result.table, result.unit or ""
    titles = {
        "period_s": "Period (s)",
        "amplitude": f"Amplitude ({unit})",
        "v85_above_v5": f"v85 − v5 ({unit})",
        "v98_above_v5": f"v98 − v5 ({unit})",
        "kappa": "κ",
        "ie_ratio": "Inhale : exhale time",
        "shift_rad": "Phase shift (rad)",
    }
    figures, names = {}, table["group"].unique().tolist()
    reading = "Each bar counts the recordings in that range."
    if len(names) > 1:
        reading += " Each group has its own colour and hatching."
    for column in (name for name in titles if name in table):
        own = table[table[column].notna() & ((table["unit"] == unit) | (column != "amplitude"))]
        if len(own):
            edges = np.histogram_bin_edges(
                own[column],
                int(np.clip(2 * len(own) ** 0.5, 5, 40)),
                (own[column].min() - 1e-3, own[column].max() + 1e-3),
            )
            middles = ((edges[1:] + edges[:-1]) / 2).tolist()
            data = [
                _group_bars(middles, np.histogram(part[column], edges)[0], str(group), names)
                for group, part in own.groupby("group", sort=False)
            ]
            figures[column] = plot.figure(
                data,
                titles[column],
                "Recordings",
                reading=reading,
                height=250,
                barmode="stack",
                bargap=0.05,
            )
    figures["types"] = plot.figure(
        [plot.bars(list(result.type_counts), list(result.type_counts.values()))],
        "Breathing type",
        "Patients",
        reading="Each patient counts once, with the commonest type of their recordings.",
        height=250,
    )
    sections = [Section("Distributions", "", figures, columns=2)]
    groups = result.groups.dropna(axis=1, how="all")
    shown = [name for name in titles if f"{name}_mean" in groups]
    rows = [
        (
            r["group"],
            r["type"],
            r["patients"],
            *(_mean_and_sd(r[f"{c}_mean"], r.get(f"{c}_sd", np.nan)) for c in shown),
        )
        for r in groups.to_dict("records")
    ]
    tables = [
        Table(
            ("Group", "Type", "Patients", *(titles[c] for c in shown)),
            rows,
            "Mean ± SD over patients, as in White's Table I.",
        )
    ]
    if len(result.tests):
        tables.append(_test_table(result.tests, titles, "Between the groups."))
    sections.append(Section("Groups", tables=tables))
    if len(result.type_tests):
        text = "White et al. found Type 1 breaths to be longer and deeper, with a higher κ."
        caption = "White used the Z test, whose p is too small in a small group."
        types = [_test_table(result.type_tests, titles, caption)]
        sections.append(Section("Type 1 against Type 2", text, tables=types))
    if (table["status"] != "pass").any():
        others = table.loc[table["status"] != "pass", ["file", "status", "verdict"]]
        others_table = Table(("File", "Status", "Verdict"), others.to_numpy().tolist())
        sections.append(Section("Recordings to look at", tables=[others_table]))
    if len(result.outliers):
        far = [
            (o["file"], titles[o["figure"]], number(o["value"]), number(o["median"]))
            for o in result.outliers.to_dict("records")
        ]
        sections.append(
            Section(
                "Outliers",
                "More than 3.5 robust SDs from the median.",
                tables=[Table(("File", "", "Value", "Median"), far)],
            )
        )
    if result.failed_count:
        sections.append(
            Section(
                "Errors",
                tables=[
                    Table(
                        ("File", "Error"),
                        table.loc[table["error"] != "", ["file", "error"]].to_numpy().tolist(),
                    )
                ],
            )
        )
    summary = [
        f"Of {counted(result.recording_count, 'recording')}, {result.failed_count:,} failed "
        f"with an error. The rest are from {counted(result.patient_count, 'patient')}."
    ]
    summary.append(
        "Patients by type: "
        + ", ".join(
            f"{count:,} {kind.replace('No', 'with no')}"
            for kind, count in result.type_counts.items()
            if count
        )
        + "."
    )
    summary += [
        f"{titles[t['figure']]} differs between {t['first']} and {t['second']}"
        + (f" in the group {t['group']}" if t.get("group", "All") != "All" else "")
        + f" (g = {t['hedges_g']:+z.1f})."
        for tests in (result.tests, result.type_tests)
        for t in tests.to_dict("records")
        if t["p_holm"] < 0.05
    ][:8]
    if not len(result.type_tests):
        summary.append("Type 1 is not tested against Type 2, as that needs two patients of each.")
    if not result.patient_count:
        del summary[1:]
    if result.identifying_table is not None:
        summary.append(
            "Numbers stand in place of names. Only identifying.csv links them to the files. "
            "That table identifies patients, so do not pass it on with this report."
        )
    tiles = [
        ("Recordings", f"{result.recording_count:,}", f"{result.failed_count:,} with an error"),
        ("Patients", f"{result.patient_count:,}", ""),
        (
            "Median period",
            number(
                table["period_s"].dropna().median() if table["period_s"].notna().any() else None,
                "s",
            ),
            "of the recordings",
        ),
    ]
    return Page(
        "Cohort",
        result.name,
        summary,
        tiles,
        sections,
        "After White et al., Med. Phys. (2013). The rule for the types is respmotion's own.",
    )


def _group_bars(middles: list[float], counts: Ints, group: str, groups: list[str]) -> plot.Series:
    """A group looks the same in every figure, even where another has no values."""
    lap, k = divmod(groups.index(group), len(plot.COLOURS))
    name = group or ("No group" if len(groups) > 1 else "")
    bars = plot.bars(middles, counts, name, plot.COLOURS[k])
    bars["marker"]["pattern"] = {"shape": _HATCHES[(k + lap) % len(_HATCHES)], "solidity": 0.5}
    return bars


def _test_table(tests: pd.DataFrame, titles: dict[str, str], caption: str) -> Table:
    ps = {"p_z": "p, Z test", "p_welch": "p, Welch", "p_holm": "p, corrected"}
    ps = {name: title for name, title in ps.items() if name in tests}
    rows = [
        (
            titles[t["figure"]],
            (f"{t['group']}: " if "group" in t else "") + f"{t['first']} minus {t['second']}",
            f"{t['first_patients']} and {t['second_patients']}",
            number(t["difference"], digits=2, sign=True),
            f"{t['hedges_g']:+z.2f}",
            *(f"{t[p]:.3f}" if t[p] >= 0.001 else "< 0.001" for p in ps),
        )
        for t in tests.to_dict("records")
    ]
    return Table(
        ("", "Groups", "Patients", "Difference", "Hedges' g", *ps.values()),
        rows,
        f"{caption} The last p is Welch's, corrected for the number of tests by Holm's method.",
    )


def _mean_and_sd(mean: float, sd: float) -> str:
    return (
        "–"
        if np.isnan(mean)
        else number(mean) + ("" if np.isnan(sd) else f" ± {number(sd, digits=2)}")
    )
