import json
from dataclasses import replace

import numpy as np
import pytest
from waves import clock, cosine, noise, warned

import respmotion as rm
from respmotion.sensors.spirometer import BeltCalibration, calibrate_syringe, spirometry

T = clock(240, 100)


def breathing(time, wander=0.0):
    return cosine(time, amplitude=500) * (1 + 0.2 * np.sin(time / 7)) + wander * np.sin(time / 17)


def flow_of(volume, offset=0.0):
    return rm.Trace(T, np.gradient(volume, T) + offset + noise(len(T), 5), "mL/s")


def rms(error):
    return np.sqrt(np.nanmean(error**2))


@pytest.mark.parametrize("offset", [0, -36, 10 + T / 4, 400])
def test_drift_is_removed(offset):
    result = spirometry(flow_of(breathing(T), offset))
    assert rms(result.trace.values - breathing(T)) < 8
    assert result.drift_ml_per_s == pytest.approx(np.mean(offset), abs=0.5)
    assert result.tidal_volume_ml == pytest.approx(breathing(np.arange(2, 236, 4)).mean(), rel=0.01)


def test_an_unfinished_exhale_is_left_out_and_stays():
    volume = breathing(T) + 200 * np.exp(-((T - 100) ** 2))
    result = spirometry(flow_of(volume, 20))
    assert result.outlier_times_s == pytest.approx([100], abs=1)
    assert np.abs(result.trace.values - volume).max() < 15


def test_the_inhale_factor_and_a_gap():
    flow = flow_of(breathing(T))
    assert spirometry(flow, inhale_factor=1.08).tidal_volume_ml / spirometry(
        flow
    ).tidal_volume_ml == pytest.approx(1.04, abs=0.003)
    result = spirometry(
        rm.Trace(T, np.where((T > 100) & (T < 106), np.nan, flow.values + 30), "mL/s")
    )
    assert (
        rms(result.trace.values - breathing(T)) < 8 and np.isnan(result.trace.values).sum() == 599
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_belt_keeps_the_true_baseline_and_is_calibrated(sign, tmp_path):
    time, truth = clock(240, 31), breathing(T, 80)
    belt = rm.Trace(time, 7 + sign * breathing(time + 0.12, 80) / 250 + noise(len(time), 0.01), "V")
    result = spirometry(flow_of(truth, 5 + T / 5), belt)
    assert np.nanstd(result.trace.values - truth) < 0.03 * 500
    fit = result.belt_calibration
    assert (fit.gain_ml / 250, fit.delay_s) == pytest.approx((sign, 0.12), abs=0.01)
    for delay_s, words in (
        (0.12, "leading by 0.12 s"),
        (-0.12, "lagging by 0.12 s"),
        (-0.001, "with no delay"),
    ):
        assert words in replace(result, belt_calibration=replace(fit, delay_s=delay_s)).summary()
    fit.save(tmp_path / "c.json")
    later = BeltCalibration.load(tmp_path / "c.json").apply(belt)
    assert rms(np.interp(T, later.time_s, later.values) - result.trace.values) < 8


@pytest.mark.parametrize(
    ("values", "cause"),
    [(np.gradient(breathing(T)), "follows flow"), (cosine(T, 5.3), "does not follow volume")],
)
def test_a_belt_that_does_not_follow_volume(values, cause):
    result = spirometry(flow_of(breathing(T)), rm.Trace(T, values))
    assert (
        result.belt_calibration is None
        and warned(result, cause)
        and result.drift_method == "end-exhale"
    )


def reading(flow):
    return 0.3 + np.sign(flow) * (np.abs(flow) / 900) ** (1 / 0.55)


def strokes(lengths_s):
    parts = [np.zeros(100)]
    for k, length in enumerate(lengths_s):
        parts += [
            (-1) ** k * 3000 * np.pi / 2 / length * np.sin(np.pi * clock(length, 100) / length),
            np.zeros(100),
        ]
    values = reading(np.concatenate(parts))
    return rm.Trace(np.arange(len(values)) / 100, values + noise(len(values), 1e-4))


def test_the_syringe_gives_bernoullis_law():
    law = calibrate_syringe(strokes([2, 3, 4, 6, 9, 12]))
    assert (law.a / 900, law.b, law.zero) == pytest.approx((1, -0.45, 0.3), abs=0.005)
    with pytest.raises(rm.InputError, match="different speeds"):
        calibrate_syringe(strokes([4, 4, 4, 4]))


def test_refusals_and_an_unknown_unit():
    with pytest.raises(rm.InputError, match="No breathing"):
        spirometry(rm.Trace(T, noise(len(T)), "mL/s"))
    result = spirometry(rm.Trace(T, flow_of(breathing(T)).values))
    assert result.tidal_volume_ml is None and result.trace.unit == "a.u."


def test_the_command(run, opened, tmp_path):
    rm.write(rm.Trace(T, reading(flow_of(breathing(T)).values)), "raw.csv")
    rm.write(strokes([2, 4, 8]), "syringe.csv")
    rm.write(rm.Trace(T, breathing(T) / 100), "belt.csv")
    run("spirometer", "raw.csv", "belt.csv", "--syringe", "syringe.csv", "--out", "o")
    assert rms(rm.read("o/trace.csv").values - breathing(T)) < 10
    assert "follows volume" in opened(tmp_path / "o/report.html").inner_text("#findings")
    again = json.loads(
        run("spirometer", "raw.csv", "--calibration", "o/flow_calibration.json", "--json")
    )
    alone = json.loads(
        run("analyze", "belt.csv", "--calibration", "o/belt_calibration.json", "--json")
    )
    assert alone["unit"] == "mL" and alone["amplitude"] == pytest.approx(
        again["tidal_volume_ml"], rel=0.05
    )
    assert "not a respmotion belt calibration" in run(
        "analyze", "belt.csv", "--calibration", "o/result.json", status=2
    )
