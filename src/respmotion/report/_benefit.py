"""The reports of training, and of a prediction by a model or from physics."""

import numpy as np

from respmotion.benefit import Features, HitRates, ModelPrediction, PhysicalPrediction, Training
from respmotion.benefit.scores import WORTHWHILE, adaptive_limit, interval_text
from respmotion.core.words import format_like, number
from respmotion.report import _plot as plot
from respmotion.report._benefit_physics import physics_page
from respmotion.report._page import Page, Section, Table

_METHOD = "After Wang et al., Phys. Med. Biol. (2014). Nothing here has been validated on patients."


def page(result: Training | ModelPrediction | PhysicalPrediction) -> Page:
    if isinstance(result, Training):
        return _training(result)
    return _by_model(result) if isinstance(result, ModelPrediction) else physics_page(result)


def _scores(label: str, own: HitRates) -> list[str]:
    return [
        label,
        format_like(own.correlation, 1),
        *(
            f"{v:.2f}"
            for v in (own.rms_error, own.within_3, own.within_5, own.within_7, own.adaptive)
        ),
    ]


def _training(result: Training) -> Page:
    own, mean, rows, model = (
        result.cross_validation,
        result.baseline,
        result.predictions,
        result.model,
    )
    summary = [
        f"For patients whom it has not seen, the procedure is off by {own.rms_error:.1f} points "
        f"(rms). Predicting the mean is off by {mean.rms_error:.1f}."
    ]
    if result.p_value is not None:
        summary.append(f"By chance alone it would do this well with p = {result.p_value:.3f}.")
    summary.append(
        f"The model uses {', '.join(model.features)}."
        if model
        else "No feature was selected, so there is no model."
    )
    span = np.linspace(rows["measured"].min() - 1, rows["measured"].max() + 1, 200)
    fit = [
        plot.band(
            span,
            span - adaptive_limit(span),
            span + adaptive_limit(span),
            "Adaptive limit",
            plot.GREY,
        ),
        plot.dots(rows["measured"], rows["cross_validated"], "Cross-validated"),
    ]
    chosen = dict(list(result.frequencies.items())[:14])
    figures = {
        "fit": plot.figure(
            fit,
            "Measured gain (%)",
            "Predicted gain (%)",
            reading="Each dot is predicted by a model that has not seen it. A dot within "
            "the band is a hit.",
            height=380,
        ),
        "features": plot.figure(
            [plot.bars(list(chosen), 100 * np.array(list(chosen.values())))],
            "Feature",
            "Folds that chose it (%)",
            reading="A feature that nearly all folds choose is a stable one.",
            height=380,
        ),
    }
    scores = [_scores("Nested, all choices in the fold", own), _scores("Predicting the mean", mean)]
    scores += [_scores(f"Threshold {label}", s) for label, s in result.by_threshold.items()] + [
        _scores(label, s) for label, s in result.by_statistics.items()
    ]
    table = Table(
        ("", "r", "Error", "Within 3", "Within 5", "Within 7", "Adaptive"),
        scores,
        "Only the first row is a fair score of the model. Leaving one out makes the mean's r "
        "negative.",
    )
    sections = [Section("Validation", "", figures, [table], columns=2)]
    if model:
        terms = [
            (
                name,
                number(value),
                f"{p:.3f}" if p >= 0.001 else "< 0.001",
                *(
                    f"{number(c)} ± {number(sd, digits=2)}"
                    for c, sd in result.stability.loc[
                        result.stability["term"] == name, ["coefficient", "sd"]
                    ]
                    .to_numpy()
                    .tolist()
                ),
            )
            for name, value, p in zip(
                ("intercept", *model.features), model.coefficients, model.p_values, strict=True
            )
        ]
        sections.append(
            Section(
                "The model",
                tables=[
                    Table(
                        ("", "Coefficient", "p", "Leaving 1 out", "2 out", "3 out"),
                        terms,
                        "Selection on the same patients makes p too small.",
                    )
                ],
            )
        )
    tiles = [
        ("Patients", str(result.patient_count), ""),
        ("Correlation", format_like(own.correlation, 1), "cross-validated"),
        ("Adaptive hit rate", f"{own.adaptive:.2f}", f"{mean.adaptive:.2f} by predicting the mean"),
    ]
    return Page(
        "A model of the gain from gating",
        result.name,
        summary,
        tiles,
        sections + _cycle(result.example),
        _METHOD,
    )


def _cycle(found: Features | None) -> list[Section]:
    if found is None:
        return []
    cycles = found.cycles[found.cycles["threshold"] == 30].sort_values("F7")
    cycle = cycles.iloc[len(cycles) // 2]
    part, low, at = (
        found.filtered.crop(cycle["start_s"], cycle["end_s"]),
        cycle["trough"],
        cycle["trough_s"],
    )
    under, top = part.time_s[part.values <= low + cycle["F1"]], low + cycle["F6"]
    data = [
        plot.trace_line(part, "", plot.INK),
        plot.line([at, at], [low, top], "F6 = H", plot.GREY, dash="longdashdot"),
        plot.line([at, at], [low, low + cycle["F1"]], "F1 = h", plot.RED, width=3),
        plot.line(
            under[[0, -1]], [low + cycle["F1"]] * 2, "F2 = w", plot.GREEN, width=3, dash="longdash"
        ),
        plot.line([cycle["start_s"], at], [top, top], "w1", plot.BLUE, dash="dash"),
        plot.line([at, cycle["end_s"]], [top, top], "w2", plot.ORANGE, dash="dashdot"),
        plot.line(
            [cycle["end_s"]] * 2, part.values[[0, -1]], "d", plot.PURPLE, width=3, dash="dot"
        ),
    ]
    text = "At a threshold of 30%. F3 = h / w, F4 = w / F7, F5 = w1 / w2, F7 = w1 + w2, F8 = d / H."
    return [
        Section(
            "One cycle and its features",
            text,
            {
                "cycle": plot.figure(
                    data,
                    "Time (s)",
                    f"Filtered trace ({found.unit})",
                    reading="The lines mark the lengths that the features are made of, on a "
                    "typical cycle.",
                )
            },
        )
    ]


def _by_model(result: ModelPrediction) -> Page:
    interval = interval_text(result.interval_percent) if result.interval_percent else ""
    within = f" (95% interval {interval})" if interval else ""
    summary = [
        "Gating is predicted to change SUVpeak by "
        f"{result.peak_change_percent:+z.0f}%{within}. "
        f"The limit is {WORTHWHILE:.0f}%, so the decision is: {result.decision}."
    ]
    tiles = [
        ("Gain in SUVpeak", f"{result.peak_change_percent:+z.0f}%", interval),
        ("Decision", result.decision, ""),
    ]
    inputs = Section(
        "The model's inputs",
        tables=[
            Table(
                ("Feature", "Value"),
                [(name, number(value)) for name, value in result.inputs.items()],
            )
        ],
    )
    return Page(
        "Will gating pay?",
        result.name,
        summary,
        tiles,
        [inputs, *_cycle(result.features)],
        _METHOD,
    )
