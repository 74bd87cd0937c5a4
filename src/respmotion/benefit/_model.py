"""A trained model, and predictions from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from respmotion.benefit._entropy import Bins
from respmotion.benefit.cycle_features import STATISTICS, Features, features_in_bins
from respmotion.benefit.scores import decision_for, gain_case, interval_text
from respmotion.breathing import Breaths
from respmotion.core import InputError, Result, Trace
from respmotion.core.errors import require_finite, require_positive
from respmotion.core.findings import (
    Finding,
    finding,
)
from respmotion.core.result import BULKY
from respmotion.core.stored import Stored
from respmotion.core.verdict import Case
from respmotion.core.words import number

# Table 3, model 1: the intercept, then X1 to X6.
PUBLISHED = (-42.73, 18.57, 0.18, -116.40, -0.11, -17.18, 9.80)
OLD_ENTROPY_BINS = 10


@dataclass(frozen=True, kw_only=True)
class Model(Stored):
    """A linear model of %ΔSUVpeak.

    Attributes
    ----------
    coefficients, p_values, intervals
        The intercept's first, then each feature's; the intervals are 95%. Selecting the features
        on the same data makes both too hopeful.
    unit, entropy_bin_width
        Of the training traces; None if the features came ready.
    entropy_bins
        In place of the width, a model of format 1 has this many bins over each trace's own range.
    ranges
        Each feature's least and greatest training value.
    leverage, residual_sd, freedom, cross_validated_error
        For prediction intervals: (XᵀX)⁻¹, and the errors of the fit and of the nested validation.
    beats_chance
        Whether it did better than predicting the mean, and than shuffled targets at 0.05.
    """

    _KIND = "benefit model"
    # A program that reads only format 1 would apply its own bins, so it must refuse.
    _VERSION = 2
    features: tuple[str, ...]
    coefficients: tuple[float, ...]
    p_values: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    unit: str | None
    entropy_bins: int | None
    ranges: tuple[tuple[float, float], ...]
    leverage: tuple[tuple[float, ...], ...]
    residual_sd: float
    freedom: int
    cross_validated_error: float
    beats_chance: bool
    entropy_bin_width: float | None = None

    def __post_init__(self) -> None:
        size = len(self.features) + 1
        if {
            len(self.coefficients),
            len(self.ranges) + 1,
            len(self.leverage),
            *map(len, self.leverage),
        } != {size}:
            raise InputError(
                "The model's coefficients, ranges and leverage do not match its features."
            )
        require_positive("freedom", self.freedom)
        if self.entropy_bins is not None and self.entropy_bin_width is not None:
            raise InputError("A model has entropy_bins or entropy_bin_width, and not both.")
        if self.entropy_bins not in (None, OLD_ENTROPY_BINS):
            raise InputError(f"entropy_bins must be {OLD_ENTROPY_BINS}, not {self.entropy_bins}.")
        if self.entropy_bin_width is not None:
            require_positive("entropy_bin_width", self.entropy_bin_width)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelPrediction(Result):
    """%ΔSUVpeak with its 95% prediction interval, and "gate", "do not gate" or "unclear"."""

    name: str
    peak_change_percent: float
    interval_percent: tuple[float, float] | None
    decision: str
    inputs: Mapping[str, float]
    features: Features | None = field(default=None, metadata=BULKY)

    def _case(self) -> Case:
        return gain_case(self.peak_change_percent, self.interval_percent, self.decision)

    def _rows(self) -> list[tuple[str, str]]:
        interval = (
            f" (95%: {interval_text(self.interval_percent)})" if self.interval_percent else ""
        )
        return [
            ("Gain in SUVpeak", f"{self.peak_change_percent:+z.0f}%{interval}"),
            ("Decision", self.decision),
        ]


def predict(model: Model, patient: Trace | Breaths | Mapping[str, float]) -> ModelPrediction:
    """Predict from a trace, or from the model's features by name."""
    found = None
    findings: list[Finding] = []
    if isinstance(patient, Trace | Breaths):
        bins = Bins(model.entropy_bin_width, model.entropy_bins)
        if model.unit is None or not (bins.width or bins.count):
            raise InputError(
                "This model was trained on ready features, so it needs their values (--feature): "
                f"{', '.join(model.features)}."
            )
        found = features_in_bins(patient, STATISTICS, bins)
        findings += found.findings
        if found.unit != model.unit or found.unit == "a.u.":
            findings.append(
                finding(
                    "outside_training",
                    f"The trace's unit is {found.unit} and the model's {model.unit}. Features that "
                    "have a size may mean something else here.",
                )
            )
    values = found.values if found else patient
    assert isinstance(values, Mapping)
    if missing := [name for name in model.features if name not in values]:
        raise InputError(f"The model needs the features {', '.join(missing)}.")
    inputs = {name: float(values[name]) for name in model.features}
    for (name, value), (low, high) in zip(inputs.items(), model.ranges, strict=True):
        require_finite(name, value)
        if not low <= value <= high:
            findings.append(
                finding(
                    "outside_training",
                    f"{name} is {number(value)}, outside the training data ({number(low)} to "
                    f"{number(high)}).",
                )
            )
    if model.entropy_bins and any("_entropy_" in name for name in model.features):
        text = (
            "This model's entropy has bins that span each trace's own range, so it does not "
            "measure how regular the breathing is. Train the model again."
        )
        if found is None:
            text += " The entropies that `features` gives today do not fit it: give it the trace."
        findings.append(finding("entropy_bins_old", text))
    if not model.beats_chance:
        findings.append(
            finding(
                "model_unproven",
                "In its validation this model was not shown to be better than chance.",
            )
        )
    row = np.array([1, *inputs.values()])
    gain, sd = float(row @ model.coefficients), max(model.residual_sd, model.cross_validated_error)
    half = float(
        special.stdtrit(model.freedom, 0.975)
        * sd
        * np.sqrt(1 + max(0, row @ np.array(model.leverage) @ row))
    )
    return ModelPrediction(
        name=found.name if found else "",
        peak_change_percent=gain,
        interval_percent=(gain - half, gain + half),
        decision=decision_for(gain - half, gain + half),
        inputs=inputs,
        features=found,
        findings=tuple(findings),
    )


def predict_published(values: Sequence[float]) -> ModelPrediction:
    """Wang's own model, for X1 to X6 of the paper's Table 2. It is a reference, not a predictor."""
    if len(values) != 6 or not np.isfinite(values).all():
        raise InputError("The published model takes six numbers, X1 to X6.")
    return ModelPrediction(
        name="The published model",
        peak_change_percent=float(np.r_[1, values] @ PUBLISHED),
        interval_percent=None,
        decision="unclear",
        inputs={f"X{k + 1}": float(value) for k, value in enumerate(values)},
        findings=(
            finding(
                "model_unproven",
                "The paper gives neither its entropy's bins nor its units, so features from any "
                "other program, ours included, do not fit this model. Train your own.",
            ),
        ),
    )
