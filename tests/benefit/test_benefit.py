import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS
from statsmodels.tools import add_constant
from waves import clock, regular, warned

import respmotion as rm
from respmotion.benefit import (
    Model,
    features,
    hit_rates,
    predict,
    predict_physically,
    predict_published,
    train,
)
from respmotion.benefit._physics import _profile
from respmotion.benefit._stepwise import critical_f, stepwise

# Wang et al. 2014, Table 4.
MEASURED = np.array(
    [
        20.9,
        18.4,
        3.4,
        2.7,
        5.1,
        0.2,
        8.2,
        5.6,
        0.5,
        8.6,
        2.2,
        -1.1,
        2.2,
        -1.3,
        1.4,
        2.9,
        4.6,
        12.5,
        -0.8,
        5.1,
        -2.8,
        -3.5,
    ]
)
PREDICTED = [
    20.87,
    17.25,
    1.49,
    -0.27,
    6.60,
    0.47,
    10.69,
    5.60,
    2.56,
    7.69,
    0.16,
    2.58,
    -0.39,
    -1.41,
    2.50,
    1.55,
    5.76,
    10.46,
    0.01,
    3.74,
    -0.77,
    -2.37,
]


def cohort(seed=0, columns=16, rows=22):
    x = np.random.default_rng(seed).normal(size=(rows, columns + 1))
    return (
        pd.DataFrame(x[:, :-1]).add_prefix("x"),
        5 + 6 * x[:, 3] - 5 * x[:, 7] + x[:, -1],
        x[:, -1],
    )


def test_the_papers_hit_rates_and_its_baseline():
    rates = hit_rates(MEASURED, PREDICTED)
    assert (rates.within_3, rates.within_5, rates.within_7, rates.adaptive) == (21 / 22, 1, 1, 1)
    mean = train(cohort()[0], MEASURED, permutations=0).baseline
    assert (mean.within_3, mean.within_5, mean.within_7, mean.adaptive) == pytest.approx(
        (0.41, 0.64, 0.77, 0.86), abs=0.005
    )
    assert hit_rates([0, 0, 20, 20], [7.5, 7.6, 12.5, 12.4]).adaptive == 0.5


@pytest.mark.parametrize("percent", [20, 30, 40, 50])
def test_features_of_a_sine(percent):
    cycles = features(regular(rate_hz=50, duration_s=120.02)).cycles
    cut, below = percent / 10, 4 * np.arccos(1 - percent / 50) / np.pi
    expected = [cut, below, cut / below, below / 4, 1, 10, 4, 0]
    assert cycles.loc[
        cycles["threshold"] == percent, "F1":"F8"
    ].median().to_numpy() == pytest.approx(expected, abs=0.01)


def test_features_of_lopsided_and_alternating_breaths():
    time = clock(240, 50)
    angle = np.pi * time / 2
    dense = np.linspace(0, 2 * np.pi, 100_001)
    wave = np.cos(dense) + 0.2 * np.sin(2 * dense)
    down = (wave.argmin() - wave.argmax()) / 1e5
    assert features(rm.Trace(time, np.cos(angle) + 0.2 * np.sin(2 * angle))).cycles[
        "F5"
    ].median() == pytest.approx(down / (1 - down), rel=0.01)
    # Peaks of 6 and 4 in turn, and troughs of −5.025 between them.
    found = features(
        rm.Trace(time, 5 * np.cos(angle) + np.cos(angle / 2)), statistics=["mean", "sd"]
    )
    assert (
        found.values["F8_mean_p30"] == pytest.approx(2 / 11.025, rel=0.02)
        and len(found.values) == 64
    )


def test_entropy_and_the_filters_limits():
    values = features(rm.simulate.trace(duration_s=600, variation=0.2).trace).values
    assert 1.5 < values["F7_entropy_p20"] < np.log(10) and values["F1_sd_p20"] == pytest.approx(
        0.2 * values["F6_sd_p20"]
    )
    assert warned(features(regular(400, period_s=12, power=4)), "slower than 6")
    with pytest.raises(rm.InputError, match="need 10 whole cycles"):
        features(regular(30))


@pytest.mark.parametrize("seed", range(10))
def test_stepwise_stops_where_statsmodels_says(seed):
    table, y, _ = cohort(seed, 30)
    data = np.c_[np.ones(22), table, y]
    chosen = np.flatnonzero(stepwise(data.T @ data, 22, critical_f(22)))
    assert OLS(y, data[:, [0, *chosen]]).fit().pvalues[1:].max() <= 0.10
    assert all(
        OLS(y, data[:, [0, *chosen, k]]).fit().pvalues[-1] >= 0.05
        for k in set(range(1, 31)) - set(chosen)
    )


def test_a_planted_signal_and_the_regression_against_statsmodels():
    table, y, _ = cohort(columns=64)
    result = train(table, y, permutations=19)
    model = result.model
    assert (
        {"x3", "x7"} <= set(model.features)
        and result.cross_validation.correlation > 0.9
        and result.p_value == 0.05
    )
    fit = OLS(y, add_constant(table[list(model.features)])).fit()
    np.testing.assert_allclose(
        np.c_[model.coefficients, model.p_values, model.intervals],
        np.c_[fit.params, fit.pvalues, fit.conf_int()],
        rtol=1e-6,
    )
    plain = Model(**vars(model) | {"cross_validated_error": 0})
    interval = fit.get_prediction([1] + [0.5] * len(model.features)).conf_int(obs=True)[0]
    assert predict(plain, dict.fromkeys(model.features, 0.5)).interval_percent == pytest.approx(
        interval
    )
    assert result.stability.groupby("left_out")["sd"].mean().is_monotonic_increasing
    outcomes = [predict(model, dict.fromkeys(model.features, 0) | {"x3": x}) for x in (-1, 0.8, 9)]
    assert [o.decision for o in outcomes] == ["do not gate", "unclear", "gate"] and warned(
        outcomes[2], "outside the training data"
    )


def test_no_leak_from_a_patients_own_rows():
    table, y, _ = cohort(rows=24, columns=64)
    table.columns = [f"x{k}_p{20 + 10 * (k % 4)}" for k in range(64)]
    patients, changed = np.arange(24) % 20, y + 500 * (np.arange(24) % 20 == 2)
    before, after = (
        train(table, own, patients=patients, permutations=0).predictions["cross_validated"]
        for own in (y, changed)
    )
    assert (before == after).tolist() == (patients == 2).tolist()


def test_pure_noise_predicts_nothing(monkeypatch):
    monkeypatch.setattr("respmotion.benefit._training.MOST_SUBSETS", 5)  # no part of the scores
    results = [
        train(table, noise, permutations=0)
        for table, _, noise in (cohort(seed, 64) for seed in range(30))
    ]
    assert np.mean([result.cross_validation.correlation for result in results]) < 0.15


def test_odd_features_and_refusals():
    table, y, _ = cohort()
    result = train(table.assign(flat=3.0, twice=2 * table["x3"] + 1), y, permutations=0)
    assert warned(result, "constant: flat") and warned(result, "another: twice")
    blind = train(
        pd.DataFrame({"x": np.resize([1, 1, -1, -1], 24)}), np.resize([1, -1], 24), permutations=0
    )
    assert blind.model is None and warned(blind, "no model")
    with pytest.raises(rm.InputError, match="at least 8 patients"):
        train(table[:5], y[:5])
    with pytest.raises(rm.InputError, match="target is missing in row 2"):
        train(table, np.where(np.arange(22) == 1, np.nan, y))
    assert predict_published([1] * 6).peak_change_percent == pytest.approx(-147.87)


def test_the_blur_in_closed_form():
    # With a sharp scanner, the peak's sphere holds all of a small lesion; a large one fills it.
    assert (_profile(6, 1).max(), _profile(40, 5).max()) == pytest.approx(
        (np.pi / 6 * 0.216, 1), rel=0.002
    )
    still, moving = (
        predict_physically(regular(power=4), lesion_mm=12, excursion_mm=mm) for mm in (0, 20)
    )
    assert (
        still.peak_change_percent == 0
        and 10 < moving.peak_change_percent < moving.motionless_change_percent
    )
    assert moving.counts_kept == pytest.approx(2 * np.arcsin(0.2**0.25) / np.pi, abs=0.005)
    assert (np.diff(moving.chart, axis=1) > -0.01).all() and moving.chart.loc[
        12, 20
    ] == moving.peak_change_percent


def test_the_commands(run, opened, tmp_path):
    spreads = np.linspace(0.04, 0.25, 10)
    for k, spread in enumerate(spreads):
        rm.write(
            rm.simulate.trace(duration_s=200, rate_hz=10, variation=spread, seed=k).trace,
            f"p{k}.csv",
        )
    rows = "".join(
        f"P{k};p{k}.csv;{100 * spread:.1f}\n".replace(".csv", "|")
        .replace(".", ",")
        .replace("|", ".csv")
        for k, spread in enumerate(spreads)
    )
    Path("t.csv").write_text("My cohort\n\nPatient;File;Gain\n" + rows, encoding="utf-16")
    result = json.loads(
        run(
            "benefit",
            "train",
            "t.csv",
            "--target",
            "gain",
            "--permutations",
            19,
            "--out",
            "o",
            "--json",
        )
    )
    assert result["cross_validation"]["correlation"] > 0.8 and list(result["by_threshold"]) == [
        "20%",
        "30%",
        "40%",
        "50%",
    ]
    assert opened(tmp_path / "o/report.html").locator(".js-plotly-plot").count() == 3
    guess = json.loads(
        run("benefit", "predict", "p9.csv", "--model", "o/model.json", "--out", "m", "--json")
    )
    assert guess["interval_percent"][0] < 25 < guess["interval_percent"][1]
    assert "predicted" in opened(tmp_path / "m/report.html").inner_text("#findings")
    run(
        "benefit",
        "predict",
        "p0.csv",
        "--lesion",
        12,
        "--excursion",
        15,
        "--scheme",
        "phase",
        "--out",
        "p",
    )
    assert "keeps 10%" in opened(tmp_path / "p/report.html").inner_text("#findings")
    Path("later.json").write_text(
        Path("o/model.json").read_text().replace('version": 2', 'version": 3')
    )
    assert "Update respmotion" in run(
        "benefit", "predict", "p0.csv", "--model", "later.json", status=2
    )
    Path("p3.csv").unlink()
    assert "p3.csv: there is no such file" in run(
        "benefit", "train", "t.csv", "--target", "gain", status=2
    )


def test_repeating_a_patients_rows_is_no_new_evidence():
    x = pd.DataFrame(np.random.default_rng(3).normal(size=(22, 16))).add_prefix("x")
    y = 5 * x["x0"] + np.random.default_rng(4).normal(0, 3, 22)
    rows = np.repeat(np.arange(22), 1 + np.arange(22) % 3)
    once = train(x, y, permutations=0)
    often = train(x.iloc[rows], y[rows], patients=rows, permutations=0)
    assert often.model.features == once.model.features and often.model.freedom == once.model.freedom
    np.testing.assert_allclose(often.model.intervals, once.model.intervals)
    np.testing.assert_allclose(often.predictions.iloc[:, 2:], once.predictions.iloc[rows, 2:])
    # Without the permutation test, nothing has shown that.
    assert not once.model.beats_chance


@pytest.mark.parametrize("title", ["PatientID", "MRN", "Pat ID", "participant_id", "case", "who"])
def test_the_patients_column_under_its_usual_titles(title, run):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(24, 2)), columns=["a", "gain"])
    table.insert(0, title, [f"#{k // 2}" for k in range(24)])
    table.to_csv("t.csv", index=False)
    command = ["benefit", "train", "t.csv", "--target", "gain", "--permutations", "0", "--json"]
    if title == "who":
        assert "each row counts as one" in run(*command)
        command += ["--patient", "who"]
    assert json.loads(run(*command))["patient_count"] == 12
