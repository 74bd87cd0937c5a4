"""`Cohort`: the result of many recordings. Two packages of one floor use it, so it is here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from respmotion.core.result import BULKY, Result
from respmotion.core.verdict import Case, at_most, for_review
from respmotion.core.words import counted

if TYPE_CHECKING:
    import pandas as pd


def _no_rows() -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Cohort(Result):
    """Many recordings.

    Attributes
    ----------
    table
        A row a recording, with `error` for one that failed.
    identifying_table
        Under a label, the real names for each row of `table`. It identifies patients, and is in
        no report and no JSON.
    reused_count
        The rows that an earlier run had already finished.
    unit, type_counts
        The unit in which sizes are pooled, and the number of patients of each type.
    status_counts
        The number of recordings with each status.
    type_tests
        White's comparison of Type 1 with Type 2, of all patients and within each group.
    groups, tests, outliers
        White's Table I, the tests between groups, and the recordings that stand far out.
    """

    name: str
    recording_count: int
    failed_count: int
    reused_count: int
    patient_count: int
    unit: str | None
    type_counts: Mapping[str, int]
    groups: "pd.DataFrame"
    tests: "pd.DataFrame"
    type_tests: "pd.DataFrame" = field(default_factory=_no_rows)
    status_counts: Mapping[str, int] = field(default_factory=dict)
    outliers: "pd.DataFrame" = field(metadata=BULKY)
    table: "pd.DataFrame" = field(metadata=BULKY)
    identifying_table: "pd.DataFrame | None" = field(default=None, metadata=BULKY)

    def _case(self) -> Case:
        passed, count = self.status_counts.get("pass", 0), self.recording_count
        others = at_most(
            "Recordings that do not pass",
            count - passed,
            0,
            "",
            f"{count - passed:,} {'needs' if count - passed == 1 else 'need'} a look",
        )
        return Case(
            f"{passed:,} of {counted(count, 'recording')} {'passes' if passed == 1 else 'pass'}",
            [for_review(others)],
            lacking="" if self.patient_count else "no recording could be analysed",
            # What was found in a recording is in its own status.
            beside={code for cell in self.table["findings"] for code in cell.split()},
        )

    def _rows(self) -> list[tuple[str, str]]:
        return [
            (
                "Recordings",
                f"{self.recording_count:,}: {self.failed_count:,} with an error, "
                f"{self.reused_count:,} from an earlier run",
            ),
            (
                "Status",
                ", ".join(f"{kind}: {count:,}" for kind, count in self.status_counts.items()),
            ),
            ("Patients", f"{self.patient_count:,}"),
            ("Types", ", ".join(f"{kind}: {count:,}" for kind, count in self.type_counts.items())),
            ("Type 1 against 2", self._type_differences()),
            ("Outliers", f"{self.outliers['file'].nunique():,}"),
        ]

    def _type_differences(self) -> str:
        tests = [own for own in self.type_tests.to_dict("records") if own["group"] == "All"]
        if not tests:
            return "too few patients to test"
        return (
            ", ".join(f"{own['figure']} p = {own['p_holm']:.2g}" for own in tests) + " (corrected)"
        )
