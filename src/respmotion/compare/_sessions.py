"""`compare_sessions`: how one patient's breathing changed (Li 2016, Tables IV and V)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from respmotion.breathing import Breaths, Pattern, find_breaths, white_pattern
from respmotion.breathing.airflow import airflow
from respmotion.breathing.baseline import hold_heights
from respmotion.core import InputError, Result, Trace
from respmotion.core.arrays import or_none
from respmotion.core.findings import (
    about,
    finding,
)
from respmotion.core.protocol import Protocol, or_defaults
from respmotion.core.result import BULKY
from respmotion.core.units import is_physical
from respmotion.core.verdict import Case, Check, at_most, for_review, size_at_most
from respmotion.core.words import number

# Of the figures that do not depend on the sensor's unit.
_UNITS = {"period": "s", "chest_fraction": ""}


@dataclass(frozen=True)
class Change:
    """`percent` is 100 × (first − second) / their mean."""

    first: float | None
    second: float | None
    unit: str
    percent: float | None

    @property
    def _rise_percent(self) -> float | None:
        """Second minus first, in percent of the first: as people read it, and as a course does."""
        if self.percent is None or self.second is None or not self.first:
            return None
        return 100 * (self.second - self.first) / abs(self.first)

    @property
    def _words(self) -> str:
        """The second against the first; empty if they cannot be compared."""
        if (rise := self._rise_percent) is None:
            return ""
        size = round(abs(rise))
        return f"{size}% {'higher' if rise > 0 else 'lower'}" if size else "about the same"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SessionComparison(Result):
    """Two sessions of one patient.

    Attributes
    ----------
    changes
        Of the mean amplitude, period and flow, the chest fraction, and the level of the inhale and
        exhale holds above the end-exhale before each.
    """

    name: str
    changes: Mapping[str, Change]
    pattern_types: tuple[int | None, int | None]
    breaths: tuple[Breaths, Breaths] = field(metadata=BULKY)
    patterns: tuple[Pattern, Pattern] = field(metadata=BULKY)

    @property
    def table(self) -> pd.DataFrame:
        """A row a change."""
        return pd.DataFrame(
            [{"figure": name, **vars(change)} for name, change in self.changes.items()]
        )

    def _case(self) -> Case:
        said = [
            f"the {name.replace('_', ' ')} goes from {number(own.first, own.unit)} to "
            f"{number(own.second, own.unit)}"
            for name, own in self.changes.items()
            if own.percent is not None and name in ("period", "amplitude", "inhale_hold_level")
        ]
        holds, breathing = self._hold_checks(), self._breathing_checks()
        # As in a course, a patient who holds the breath is judged by the holds.
        if any(holds.values()):
            breathing = {name: for_review(check) for name, check in breathing.items()}
        checks = holds | breathing
        met = [name for name, check in checks.items() if check and check.outcome == "pass"]
        judged = "no change was judged against a limit"
        if met:
            within = (
                "changes of {} are within the limits"
                if met[1:]
                else "change of {} is within the limit"
            )
            judged = "the " + within.format(" and ".join(met))
        return Case(
            f"{', and '.join(said)}; {judged}",
            list(checks.values()),
            refusal="the second session differs from the first",
            lacking="" if said else "the two have no figure in common",
        )

    def _breathing_checks(self) -> dict[str, Check | None]:
        protocol, checks = self._protocol, {}
        for figure, name, limit, more, less in (
            ("amplitude", "depth", protocol.course_depth_change_percent, "deeper", "shallower"),
            ("period", "period", protocol.course_period_change_percent, "longer", "shorter"),
        ):
            if figure in self.changes and (rise := self.changes[figure]._rise_percent) is not None:
                reason = f"its breaths are {{value}} {more if rise > 0 else less}"
                checks[name] = at_most(f"Change of {name}", abs(rise), limit, "%", reason)
        return checks

    def _hold_checks(self) -> dict[str, Check | None]:
        """Of the inhale holds if both sessions have some, and else of the exhale holds."""
        limits = {
            "mm": self._protocol.course_hold_level_change_mm,
            "mL": self._protocol.course_hold_level_change_ml,
        }
        for kind in ("inhale", "exhale"):
            own = self.changes.get(f"{kind}_hold_level")
            if own and own.unit and own.first is not None and own.second is not None:
                rise = own.second - own.first
                reason = f"its holds lie {{value}} {'higher' if rise > 0 else 'lower'}"
                check = size_at_most(
                    "Change of the hold level", abs(rise), own.unit, limits, reason
                )
                return {"hold level": check}
        return {}

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            (
                "Mean " + name.replace("_", " "),
                f"{number(c.first, c.unit)}, then {number(c.second, c.unit)}"
                + (c._words and f": {c._words}"),
            )
            for name, c in self.changes.items()
        ]
        return [*rows, ("Type", " and ".join(str(kind or "none") for kind in self.pattern_types))]


def compare_sessions(
    first: Trace | Breaths,
    second: Trace | Breaths,
    *,
    chest_fractions: tuple[float | None, float | None] = (None, None),
    protocol: Protocol | None = None,
) -> SessionComparison:
    """Compare two recordings. `chest_fractions` are those of `surface_spirometry`, if any.

    The verdict applies the `protocol`'s limits for a course, with the first as the reference.
    """
    both = find_breaths(first), find_breaths(second)
    for role, breaths in zip(("first", "second"), both, strict=True):
        if not len(breaths.table) and not breaths.holds:
            raise InputError(f"The {role} trace has no whole breath and no hold to compare.")
    unit, other = (breaths.trace.unit for breaths in both)
    alike = unit == other and is_physical(unit)
    patterns = white_pattern(both[0]), white_pattern(both[1])
    figures = [
        _figures(breaths) | {"chest_fraction": fraction}
        for breaths, fraction in zip(both, chest_fractions, strict=True)
    ]
    size_unit, flow_unit = (unit, f"{unit}/s") if alike else ("", "")
    changes = {}
    for name, a in figures[0].items():
        b = figures[1][name]
        if a is None and b is None:
            continue
        own_unit = _UNITS.get(name, flow_unit if name.endswith("flow") else size_unit)
        # An exhale hold lies near zero, where a percentage means nothing.
        fair = (alike or name in _UNITS) and name != "exhale_hold_level"
        changes[name] = Change(a, b, own_unit, _percent(a, b) if fair else None)
    findings = about("First", both[0].findings) + about("Second", both[1].findings)
    if not alike:
        findings.append(
            finding(
                "units_differ",
                f"The units ({unit} and {other}) are not one unit of length or volume, so sizes "
                "are not compared. Give them if they are known.",
            )
        )
    return SessionComparison(
        name=" and ".join(dict.fromkeys(filter(None, (own.trace.name for own in both)))),
        changes=changes,
        pattern_types=(patterns[0].pattern_type, patterns[1].pattern_type),
        breaths=both,
        patterns=patterns,
        findings=tuple(findings),
        _protocol=or_defaults(protocol),
    )


def _percent(first: float | None, second: float | None) -> float | None:
    if first is None or second is None or not first + second:
        return None
    return 200 * (first - second) / (first + second)


def _figures(breaths: Breaths) -> dict[str, float | None]:
    table, (_, overall, inhale, exhale) = breaths.table, airflow(breaths)
    figures = {
        "amplitude": table["amplitude"].mean(),
        "period": table["period_s"].mean(),
        "flow": overall,
        "inhale_flow": inhale,
        "exhale_flow": exhale,
    }
    for kind in ("inhale", "exhale"):
        levels = hold_heights(breaths, kind)
        figures[f"{kind}_hold_level"] = np.mean(levels) if levels else np.nan
    return {name: or_none(value) for name, value in figures.items()}
