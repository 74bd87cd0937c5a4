"""`benefit_train` and `benefit_predict`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import benefit, breathing
from respmotion.core import InputError
from respmotion.core.findings import finding, with_findings, without
from respmotion.tasks._options import (
    EditsFile,
    End,
    Label,
    Numbers,
    Progress,
    Start,
    edits_option,
    numbers,
)
from respmotion.tasks._output import Output
from respmotion.tasks._reading import Reading, loaded
from respmotion.tasks._scheme import Scheme
from respmotion.tasks.declaring import Group, Option, Role, task

if TYPE_CHECKING:
    from respmotion.benefit import Features, ModelPrediction, PhysicalPrediction, Training
    from respmotion.breathing import Breaths
    from respmotion.core import Edits
    from respmotion.io.encoding import Content
    from respmotion.io.tables.training import TrainingTable

USUAL_STATISTICS = ("sd", "entropy")
USUAL_LESION_MM, USUAL_EXCURSION_MM = 15.0, 10.0


@dataclass(frozen=True, kw_only=True)
class Lesion(Group):
    SECTION = "The lesion, for a prediction from physics"
    lesion: Annotated[float | None, Option("MM", "The lesion's diameter. By default 15.")] = None
    excursion: Annotated[
        float | None, Option("MM", "How far it moves. By default 10, or as far as --internal does.")
    ] = None
    contrast: Annotated[float, Option("RATIO", "Its activity over that of its surroundings.")] = 8.0
    resolution: Annotated[float, Option("MM", "The image's FWHM, with its filter.")] = 7.7


@dataclass(frozen=True, kw_only=True)
class Target(Group):
    SECTION = "A measured target, for a prediction from physics"
    internal: Annotated[
        Path | None, Option("FILE", "The lesion's own motion, recorded with the trace.")
    ] = None
    offset: Annotated[
        float, Option("S", "Add this to FILE's times to reach the internal trace's clock.")
    ] = 0.0
    internal_edits: Annotated["Path | Edits | None", edits_option("the internal trace")] = None
    internal_reading: Annotated[Reading, Role("internal")]

    def breaths(self) -> "Breaths | None":
        """On the surrogate's clock."""
        from respmotion.breathing.breaths import retimed_breaths

        if self.internal is None:
            return None
        found = self.internal_reading.breaths(self.internal, self.internal_edits)
        return retimed_breaths(found, -self.offset)

    def settings(self) -> dict[str, object]:
        if self.internal is None:
            return {}
        return self.internal_reading.settings() | {"offset_s": self.offset or None}

    def require_use(self, *, is_physical: bool) -> None:
        options = (self.offset, self.internal_edits, *self.internal_reading.keywords().values())
        if self.internal is None and any(options):
            raise InputError("--offset and the options of the internal file need --internal.")
        if self.internal is not None and not is_physical:
            raise InputError(
                "Only the prediction from physics uses --internal. A model reads the trace alone."
            )


@task
def benefit_train(
    table: Annotated[
        Path, Option("TABLE", "A row a scan: the target, and a trace's file or ready features.")
    ],
    *,
    output: Output,
    label: Label = None,
    target: Annotated[
        str, Option("COLUMN", "The column with the measured gain in SUVpeak, in percent.")
    ],
    patient: Annotated[str | None, Option("COLUMN", "The column that names the patients.")] = None,
    statistics: Annotated[
        str | Sequence[str] | None,
        Option(
            "NAMES", "Of sd, entropy (the default two), mean, skewness, kurtosis, range, max, min."
        ),
    ] = None,
    all_pairs: Annotated[bool, Option("", "Also score every pair of statistics.")] = False,
    permutations: Annotated[
        int | None, Option("N", "By default 199, or 39 for over 60 patients.")
    ] = None,
    edits: Annotated[
        "Path | Edits | None", edits_option("the trace that they are tied to, or else of all")
    ] = None,
    reading: Reading,
    progress: Progress = None,
) -> "Training":
    """Train and validate a model on your own cohort."""
    from respmotion.benefit.cycle_features import STATISTICS
    from respmotion.benefit.rows import findings_by_row
    from respmotion.io.tables.training import read_training_table

    rows = read_training_table(table, target, patient)
    output = output.reading_also([*rows.files, *filter(None, rows.edits)])
    output.require_room("predictions.csv")
    names = list(USUAL_STATISTICS) if rows.files else None
    if statistics:
        listed = statistics.split(",") if isinstance(statistics, str) else statistics
        names = [name.strip() for name in listed]
    wanted = [*dict.fromkeys([*(names or ()), *(STATISTICS if all_pairs else ())])]
    cases = _features(rows, reading, loaded(edits), wanted)
    result = benefit.train(
        cases or rows.features,
        rows.target,
        patients=rows.patients,
        statistics=names,
        all_pairs=all_pairs,
        permutations=permutations,
        progress=progress,
    )
    result = replace(result, name=table.name if label is None else label)
    files: dict[str, Content | None] = {
        "model.json": result.model,
        "predictions.csv": result.predictions,
    }
    # `train` counts its cases from 1, and the user looks for the sheet's rows.
    of_traces = findings_by_row(cases, rows.rows) if cases else []
    of_model = without(result.findings, findings_by_row(cases))
    return output.deliver(
        with_findings(result, [*rows.findings, *of_traces, *of_model]),
        files,
        reading.settings() | {"target": target},
    )


@task
def benefit_predict(
    file: Annotated[Path | None, Option("[FILE]", "The patient's breathing trace.")] = None,
    *,
    output: Output,
    label: Label = None,
    lesion: Lesion,
    target: Target,
    model: Annotated[
        Path | None, Option("FILE", "A model.json from benefit train. With none, physics predicts.")
    ] = None,
    feature: Annotated[
        list[str] | None, Option("NAME=VALUE", "For a model of ready features; may be repeated.")
    ] = None,
    published: Annotated[
        Numbers | None, Option("X1,...,X6", "Evaluate the paper's model for these values.")
    ] = None,
    scheme: Scheme,
    edits: EditsFile = None,
    start: Start = None,
    end: End = None,
    reading: Reading,
) -> "ModelPrediction | PhysicalPrediction":
    """Predict the gain in SUVpeak, by a model or from physics."""
    target.require_use(is_physical=model is None and published is None)
    if published is not None:
        if file or model:
            raise InputError(
                "The published model cannot be applied to a trace. Give --published alone."
            )
        return output.deliver(benefit.predict_published(numbers("--published", published, 6)), {})
    breaths = reading.breaths(file, edits, start=start, end=end, label=label) if file else None
    used = {"edits": breaths.edits if breaths else None}
    if model:
        pairs = (text.rpartition("=") for text in feature or [])
        ready = {name: numbers("--feature", value, 1)[0] for name, _, value in pairs}
        by_model = benefit.predict(benefit.Model.load(model), breaths or ready)
        return output.deliver(by_model, {}, reading.settings(), used)
    if breaths is None:
        raise InputError("Give a breathing trace, or --model with each --feature.")
    internal = target.breaths()
    used["internal_edits"] = internal.edits if internal else None
    result = _from_physics(breaths, internal, scheme, lesion)
    chart = result.chart.add_prefix("excursion_").add_suffix("_mm").reset_index()
    return output.deliver(
        result, {"chart.csv": chart}, reading.settings() | target.settings(), used
    )


def _features(
    rows: "TrainingTable", reading: Reading, shared: "Edits | None", statistics: list[str]
) -> "list[Features]":
    from respmotion.core.edits import meant_for

    cases, is_used = [], False
    for file, own in zip(rows.files, rows.edits, strict=True):
        trace, edits = reading.trace(file), loaded(own)
        if edits is None and shared and meant_for(shared, trace):
            edits, is_used = shared, True
        cases.append(
            benefit.features(breathing.find_breaths(trace, edits=edits), statistics=statistics)
        )
    if shared and not is_used:
        raise InputError("The edits were made for another recording than any in this table.")
    return cases


def _from_physics(
    breaths: "Breaths", internal: "Breaths | None", scheme: Scheme, lesion: Lesion
) -> "PhysicalPrediction":
    if not scheme.names_gates and scheme.duty is None:
        scheme = replace(scheme, scheme="quiescent")
    size_mm = USUAL_LESION_MM if lesion.lesion is None else lesion.lesion
    lacks_excursion = lesion.excursion is None and internal is None
    excursion_mm = USUAL_EXCURSION_MM if lacks_excursion else lesion.excursion
    result = benefit.predict_physically(
        scheme.gates(breaths),
        lesion_mm=size_mm,
        excursion_mm=excursion_mm,
        contrast=lesion.contrast,
        resolution_mm=lesion.resolution,
        internal=internal,
    )
    if lesion.lesion is not None and not lacks_excursion:
        return result
    assumed = {
        "--lesion": f"A lesion of {size_mm:g} mm" if lesion.lesion is None else "",
        "--excursion": f"An excursion of {excursion_mm:g} mm" if lacks_excursion else "",
    }
    text = " ".join(f"{what} was assumed. Give {flag}." for flag, what in assumed.items() if what)
    return with_findings(result, [finding("lesion_assumed", text), *result.findings])
