import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import hilbert
from waves import clock, cosine, noise, warned

import respmotion as rm
from respmotion.phase._published import combine, residual_error

PERIOD_S = 12.5 / 3
T = clock(200, 20)


def sine(shift_rad=0.0, time=T, period_s=PERIOD_S):
    return rm.Trace(time, 5 * np.cos(2 * np.pi * time / period_s + shift_rad), "mm")


@pytest.mark.parametrize("shift", [-1.7, -1.0, -0.3, 0, 0.05, 0.8, 1.7, 2.0])
def test_clean_sines(shift):
    result = rm.phase_shift(sine(shift, clock(200, 496)), sine())
    assert [m.shift_rad for m in result.methods.values()] == pytest.approx([shift] * 5, abs=0.02)
    assert (result.shift_rad, result.delay_s) == pytest.approx(
        (shift, shift * PERIOD_S / 2 / np.pi), abs=0.01
    )
    assert (result.r_before, result.r_after, result.r_after_causal) == pytest.approx(
        (np.cos(shift), 1, 1), abs=0.003
    )
    assert result.group == (1 if np.cos(shift) >= 0.8 else 2)
    error_mm = result.corrected.values - sine(0, clock(200, 496)).values
    assert np.abs(error_mm[1000:-1000]).max() <= 0.05
    assert result.prediction.rms_before_mm == pytest.approx(
        5 * abs(np.sin(shift)) / np.sqrt(2), abs=0.05
    )
    assert result.prediction.rms_after_mm < 0.05 and not result.changes


def test_the_published_bias_is_there_and_ours_has_none():
    result = rm.phase_shift(sine(), rm.Trace(T, cosine(T + PERIOD_S / 2, PERIOD_S, power=6)))
    assert result.windows["pca_rad"].abs().mean() == pytest.approx(0.39, abs=0.01)
    assert result.shift_rad == pytest.approx(0, abs=0.005)


def test_the_estimators_against_their_equations():
    made = rm.simulate.pair(rates_hz=(20, 20), duration_s=13)
    (row,) = rm.phase_shift(made.external, made.internal).windows.itertuples()
    # NumPy's covariance and SciPy's analytic signal, on the same samples.
    x, y = (
        (v - v.mean()) / v.std() for v in (made.external.values[:250], made.internal.values[:250])
    )
    (minor, major), vectors = np.linalg.eigh(np.cov(x, y))
    theta = np.arctan(vectors[1, 1] / vectors[0, 1])
    assert row.pca_rad == pytest.approx(
        np.arctan2(np.sqrt(minor * major) / np.cos(theta), (major - minor) * np.sin(theta))
    )
    assert row.asa_rad == pytest.approx(
        np.angle(np.exp(1j * np.angle(hilbert(x) / hilbert(y))).mean())
    )
    # Samples on a circle of radius 1.3 lie 0.3 from the unit one.
    ring = 1.3 * np.array([[np.cos(T)], [np.sin(T)]])
    assert residual_error(*ring, np.array([np.pi / 2]), np.ones((2, 1))) == pytest.approx(
        0.3, abs=1e-3
    )


def test_mps_weights_outliers_and_carry_over():
    shifts = np.array([[0.9, 1.0, 1.1], [1.2, 1.2, 2.5], [2.5, 2.6, 2.7]]).T
    residuals = np.array([[0.1, 0.1, 0.05], [0.1, 0.1, 0.3], [0.3, 0.3, 0.3]]).T
    means, fine, _ = combine(shifts * [1, 1, 1] + [0, 0, 0.5], residuals)
    assert means == pytest.approx([1.025, 1.1125, 1.1125])
    assert fine.sum(axis=0).tolist() == [3, 2, 0]


def test_irregular_noisy_pairs_and_the_intervals_coverage():
    covered = 0
    for seed, shift in enumerate(np.linspace(-1.7, 1.7, 41)):
        made = rm.simulate.pair(
            shift_rad=shift,
            duration_s=150,
            period_s=3 + seed % 5,
            variation=0.2,
            noise_share=0.05,
            powers=(2, 6),
            seed=seed,
        )
        result = rm.phase_shift(made.external, made.internal)
        assert (
            result.shift_rad == pytest.approx(shift, abs=0.05)
            and result.stable
            and not result.changes
        )
        covered += result.shift_interval_rad[0] <= shift <= result.shift_interval_rad[1]
    assert covered >= 36


def test_a_navigator_with_gaps_on_another_clock():
    made = rm.simulate.pair(internal_gaps=[(start, 22) for start in range(16, 300, 38)])
    late = rm.Trace(made.external.time_s + 5000, made.external.values)
    result = rm.phase_shift(late, made.internal, offset_s=-5000)
    assert result.shift_rad == pytest.approx(1, abs=0.05) and result.window_count == 8


@pytest.mark.parametrize("after", [1.0, -1.6])
def test_a_change_is_timed(after):
    external = rm.Trace(
        T, np.where(T < 110, sine(0.4).values, sine(after).values) + noise(len(T), 0.3)
    )
    result = rm.phase_shift(external, sine())
    (change,) = result.changes
    assert (change.time_s / 100, change.before_rad, change.after_rad) == pytest.approx(
        (1.1, 0.4, after), abs=0.06
    )
    assert result.r_after_causal < result.r_after


def test_an_inverted_signal():
    result = rm.phase_shift(sine(np.pi), rm.Trace(T, sine().values + noise(len(T), 0.3)))
    assert abs(result.shift_rad) == pytest.approx(np.pi, abs=0.02) and warned(result, "polarity")


@pytest.mark.parametrize("seed", range(12))
def test_unrelated_signals_get_no_shift(seed):
    other = (
        rm.simulate.pair(seed=seed + 50, period_s=3.5 + seed / 8).internal
        if seed > 1
        else rm.Trace(T, noise(len(T), seed=seed))
    )
    result = rm.phase_shift(rm.simulate.pair(seed=seed).external, other)
    assert (result.shift_rad, result.delay_s, result.corrected, result.group) == (
        None,
        None,
        None,
        3,
    )
    assert warned(result, "unrelated")


@pytest.mark.parametrize(
    ("internal", "cause"),
    [
        (sine(0, T + 500), "no overlap"),
        (sine(0, T + 190), "less than one window"),
        (rm.Trace(T, 0 * T), "internal trace is flat"),
    ],
)
def test_refusals(internal, cause):
    with pytest.raises(rm.InputError, match=cause):
        rm.phase_shift(sine(), internal)


@pytest.mark.parametrize(
    ("ratio", "offset_s", "duration_s"), [(1.02, -33.3, 200), (0.999, 7000, 1500)]
)
def test_fitting_a_clock(ratio, offset_s, duration_s):
    made = rm.simulate.pair(shift_rad=0, duration_s=duration_s, variation=0.2)
    external = rm.Trace((made.external.time_s - offset_s) / ratio, made.external.values)
    fit = rm.phase.fit_clock(external, made.internal.crop(20))
    assert fit.sure and warned(fit, "absorbs any true phase shift")
    assert fit.rate_ratio * external.time_s + fit.offset_s == pytest.approx(
        made.external.time_s, abs=0.03
    )
    assert rm.phase_shift(external, made.internal, clock=fit).r_before > 0.9
    assert not rm.phase.fit_clock(sine(), sine(1)).sure


def test_the_command_and_its_report(run, opened, tmp_path):
    run("simulate", "pair", "--shift", "-0.7")
    result = json.loads(
        run("phase", "simulated/external.csv", "simulated/internal.csv", "--out", "o", "--json")
    )
    assert result["shift_rad"] == pytest.approx(-0.7, abs=0.03) and len(result["windows"]) == 58
    assert rm.phase_shift(
        rm.read("o/trace.csv"), rm.read("simulated/internal.csv")
    ).shift_rad == pytest.approx(0, abs=0.05)
    assert "lags by 0.7" in opened(tmp_path / "o/report.html").inner_text("#findings")
    np.savetxt("two.csv", np.c_[sine(0.5).values, -sine().values], delimiter=",")
    assert "--external-channel" in run("phase", "two.csv", "two.csv", status=2)
    options = (
        "--external-channel 1 --internal-channel 2 --external-rate 20 --internal-rate 20 "
        "--internal-invert"
    )
    assert "+0.50 rad" in run("phase", "two.csv", "two.csv", *options.split())
    rm.write(rm.Trace(T, noise(len(T))), "noise.csv")
    assert "unrelated" in run("phase", "simulated/external.csv", "noise.csv", "--out", "n")
    assert not Path("n/trace.csv").exists()


@pytest.mark.parametrize("seed", range(10))
def test_half_a_minute_of_two_people_is_not_called_stable(seed):
    one, other = (
        rm.simulate.trace(duration_s=30, period_s=period_s, seed=seed + k).trace
        for k, period_s in ((0, 4), (50, 4.1))
    )
    result = rm.phase_shift(one, other)
    assert not result.stable and any("unrelated" in text for text in result.warnings)


def test_a_delay_of_whole_breaths_is_pointed_out():
    trace = rm.simulate.trace(duration_s=300, variation=0.12).trace
    early = rm.Trace(trace.time_s - 4.5, trace.values, "mm")
    assert any("moved by +4.5 s" in text for text in rm.phase_shift(early, trace).warnings)
    assert not rm.phase_shift(early, trace, offset_s=4.5).warnings
