import numpy as np
import pytest
from waves import clock, cosine, labelled, lopsided, noise, warned

import respmotion as rm

T = clock()


def assert_no_breathing(result):
    assert result.peak_count == 0
    assert not result.holds
    assert (result.period_s, result.amplitude, result.kappa, result.pattern_type) == (None,) * 4
    assert warned(result, "No breathing")


@pytest.mark.parametrize(
    "values", [0 * T, 0 * T + 5, T, T**2, np.nan * T, 1.0 * (T > 60), 1.0 * (T == 60)]
)
@pytest.mark.parametrize("unit", ["mm", "L/s"])
def test_signals_without_a_rhythm(values, unit):
    assert_no_breathing(rm.analyze(rm.Trace(T, values, unit)))


@pytest.mark.parametrize("colour", [0, 1, 2])
@pytest.mark.parametrize(
    ("duration_s", "rate_hz"), [(10, 30), (120, 2), (120, 5), (120, 30), (60, 500), (1200, 25)]
)
def test_noise_is_not_breathing(colour, duration_s, rate_hz):
    time = clock(duration_s, rate_hz)
    for seed in range(5):
        spectrum = np.fft.rfft(noise(2 * len(time), seed=seed))
        values = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (colour / 2))
        assert_no_breathing(rm.analyze(rm.Trace(time, values[: len(time)])))


def test_a_last_digit_that_flickers_is_not_breathing():
    assert_no_breathing(rm.analyze(rm.Trace(T, np.round(noise(len(T), 0.2)))))


def test_a_heartbeat_alone_is_not_breathing():
    assert_no_breathing(rm.analyze(rm.Trace(T, np.sin(2 * np.pi * 1.2 * T) + noise(len(T), 0.05))))


def test_breathing_under_a_heartbeat_and_a_wandering_baseline():
    time = clock(200, 5)
    values = cosine(time, 4, 4) + np.sin(2 * np.pi * 1.1 * time) + 3 * np.sin(2 * np.pi * time / 40)
    assert rm.analyze(rm.Trace(time, values)).peak_count == 50


@pytest.mark.parametrize("sd", [0.02, 3.0])
@pytest.mark.parametrize("seed", range(8))
def test_a_sensor_that_loses_the_patient(sd, seed):
    time = clock(400)
    values = np.where(time < 200, cosine(time) + noise(12000, 0.02), noise(12000, sd, seed))
    result = rm.analyze(rm.Trace(time, values))
    assert result.peak_count == pytest.approx(50, abs=1)
    assert sum(span.duration_s for span in labelled(result, "no_breathing")) > 190
    assert not result.holds


@pytest.mark.parametrize("at", [0, 1500, 1530, 3599])
def test_one_missing_value(at):
    values = cosine(T)
    values[at] = np.nan
    result = rm.analyze(rm.Trace(T, values))
    assert result.peak_count == 30
    assert result.amplitude == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize("as_nan", [True, False])
@pytest.mark.parametrize("start", [40, 41, 42.7, 43])
def test_nothing_is_invented_across_a_gap(as_nan, start):
    gap = (start < T) & (start + 20 > T)
    trace = (
        rm.Trace(T, np.where(gap, np.nan, cosine(T)))
        if as_nan
        else rm.Trace(T[~gap], cosine(T[~gap]))
    )
    result = rm.analyze(trace)
    truth = np.arange(2, 120, 4)
    assert result.breaths.peak_times_s == pytest.approx(
        truth[(truth < start) | (truth > start + 20)], abs=0.05
    )
    assert result.breaths.table["period_s"].to_numpy() == pytest.approx(4, abs=0.1)
    assert result.breaths.table["amplitude"].to_numpy() == pytest.approx(10, abs=0.2)
    assert [round(span.duration_s) for span in labelled(result, "gap")] == [20]


def test_two_stretches_a_billion_seconds_apart():
    assert rm.analyze(rm.Trace(np.r_[T, T + 1e9], np.tile(cosine(T), 2))).peak_count == 60


@pytest.mark.parametrize("size", [50, -50, 8, 2000])
@pytest.mark.parametrize("up", [40, 41, 42, 43.3])
@pytest.mark.parametrize("sd", [0, 0.1])
def test_steps_are_flagged_and_in_no_amplitude(size, up, sd):
    values = cosine(T) + size * ((up <= T) & (up + 40 > T)) + noise(len(T), sd)
    result = rm.analyze(rm.Trace(T, values, "mm"))
    assert result.peak_count == 30
    assert [span.start_s for span in labelled(result, "jump")] == pytest.approx(
        [up, up + 40], abs=0.3
    )
    assert result.breaths.table["amplitude"].dropna().to_numpy() == pytest.approx(10, abs=0.4)
    assert result.kappa == pytest.approx(1.057, abs=0.03)
    assert result.pattern_type == 2
    assert warned(result, "2 baseline jumps")


@pytest.mark.parametrize("over_s", [0.5, 1, 3])
def test_a_slower_step_is_flagged_too(over_s):
    result = rm.analyze(rm.Trace(T, cosine(T) + np.interp(T, [41, 41 + over_s], [0, 50]), "mm"))
    assert labelled(result, "jump")
    assert result.peak_count == pytest.approx(30, abs=1)
    assert result.breaths.table["amplitude"].dropna().to_numpy() == pytest.approx(10, abs=1)
    assert result.kappa == pytest.approx(1.057, abs=0.06)


@pytest.mark.parametrize("per_min", [-20, 5])
def test_drift_is_measured_and_in_no_amplitude(per_min):
    result = rm.analyze(rm.Trace(T, cosine(T) + per_min * T / 60, "mm"))
    assert result.baseline_drift_per_min == pytest.approx(per_min, rel=0.02)
    assert result.amplitude == pytest.approx(10, abs=0.1)
    assert result.pattern.kappa_without_drift == pytest.approx(1.057, abs=0.02)
    assert result.pattern_type == 2
    assert warned(result, "baseline drifts")


@pytest.mark.parametrize("at", [50, 51, 52])
@pytest.mark.parametrize("cough", ["burst", "spike"])
def test_a_cough_is_an_artefact_and_no_breath(at, cough):
    shape = (
        np.exp(-(((T - at) / 0.12) ** 2))
        if cough == "spike"
        else (np.abs(T - at) < 0.5) * np.sin(8 * np.pi * T)
    )
    result = rm.analyze(rm.Trace(T, cosine(T) + 12 * shape + noise(len(T), 0.05)))
    (span,) = labelled(result, "artefact")
    assert span.start_s < at < span.end_s
    assert result.peak_count == 30
    assert not labelled(result, "jump")


@pytest.mark.parametrize("limits", [(None, 8), (2, None), (1, 9)])
@pytest.mark.parametrize("sd", [0, 0.1])
def test_clipping(limits, sd):
    result = rm.analyze(rm.Trace(T, np.clip(cosine(T) + noise(len(T), sd), *limits)))
    assert len(labelled(result, "clipped")) >= 30
    assert result.peak_count == 30
    assert warned(result, "clipped")


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
def test_rounding_is_not_clipping(step):
    assert not rm.analyze(rm.Trace(T, np.round(cosine(T, power=4) / step) * step)).spans


@pytest.mark.parametrize("values", [-cosine(T, power=4), -lopsided(T)])
def test_upside_down_is_said_and_not_flipped(values):
    result = rm.analyze(rm.Trace(T, values))
    assert result.pattern_type is None
    assert warned(result, "upside down")
    assert result.breaths.peak_values == pytest.approx(0, abs=0.05)


def test_an_unusual_rate_names_the_limits_that_it_missed():
    usual, fast = (rm.find_breaths(rm.Trace(T, cosine(T, 60 / own), "mm")) for own in (48, 52))
    assert not warned(usual, "is outside") and warned(fast, "outside the usual 3.5 to 50")
