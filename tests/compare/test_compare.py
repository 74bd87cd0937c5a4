import json
import re

import numpy as np
import pytest
from waves import clock, codes, cosine, noise, regular, warned

import respmotion as rm
from respmotion.compare import compare_sensors, compare_sessions
from respmotion.report import _sensors, _sessions

T = clock()


def test_lis_table_iv():
    first, second = (
        regular(amplitude=601, period_s=4.6, unit="mL"),
        regular(amplitude=542, period_s=4.5, unit="mL"),
    )
    changes = compare_sessions(first, second, chest_fractions=(0.44, 0.72)).changes
    assert [
        changes[name].percent for name in ("amplitude", "period", "chest_fraction")
    ] == pytest.approx([10.3, 2.2, -48.3], abs=0.06)
    assert changes["flow"].first == pytest.approx(2 * 601 / 4.6, rel=0.01)


def test_holds_and_unlike_units():
    first, second = (
        rm.simulate.trace(inhale_holds=[(40, 15)], hold_depth=depth, variation=0).trace
        for depth in (2, 1.5)
    )
    change = compare_sessions(first, rm.Trace(second.time_s, second.values + 70, "mm")).changes[
        "inhale_hold_level"
    ]
    assert (change.first, change.second) == pytest.approx((20, 15), abs=0.15)
    result = compare_sessions(regular(), regular(unit="mL"))
    assert result.changes["amplitude"].percent is None and warned(result, "not compared")


def test_two_sensors_in_closed_form():
    truth = cosine(T) * (1 + 0.3 * np.sin(T / 9))
    result = compare_sensors(
        rm.Trace(T - 5, 0.8 * truth + 40, "mm"), rm.Trace(T, truth, "mm"), offset_s=5
    )
    assert (
        result.by_sample.slope,
        result.by_breath.slope,
        result.gamma,
        result.relative_error,
    ) == pytest.approx((0.8, 0.8, 1.25, -0.2))
    assert result.mean_error == pytest.approx(0.2 * np.abs(truth - truth.mean()).mean(), rel=0.01)
    assert result.by_sample.limits[1] == pytest.approx(1.96 * 0.2 * truth.std(), rel=0.01)
    assert (result.calibrated_error, result.rate_error_per_min) == pytest.approx((0, 0), abs=1e-6)


def test_the_rate_error_of_eq_17():
    # Peaks that come 0.1 s early and late in turn make every 4 s cycle 5% wrong: 0.75 a minute.
    result = compare_sensors(rm.Trace(T, cosine(T + 0.1 * np.sin(np.pi * T / 4))), regular())
    assert result.rate_error_per_min == pytest.approx(0.75, abs=0.02) and result.mean_error is None


def test_the_command(run, opened, tmp_path):
    rm.write(regular(), "a.csv")
    rm.write(rm.Trace(T, 0.9 * cosine(T) + noise(len(T), 0.05), "mm"), "b.csv")
    assert json.loads(run("compare", "a.csv", "b.csv", "--out", "o", "--json"))["changes"][
        "amplitude"
    ]["percent"] == pytest.approx(10.5, abs=0.7)
    assert "amplitude falls from" in opened(tmp_path / "o/report.html").inner_text("#findings")
    run("compare", "b.csv", "a.csv", "--sensors", "--out", "s")
    assert "smaller" in opened(tmp_path / "s/report.html").inner_text("#findings")


def test_a_holds_level_counts_from_the_breaths_before_it():
    made = [
        rm.simulate.trace(duration_s=300, inhale_holds=[(s, 15)], variation=0) for s in (30, 260)
    ]
    traces = [rm.Trace(m.trace.time_s, m.trace.values + m.trace.time_s / 60, "mm") for m in made]
    assert compare_sessions(*traces).changes["inhale_hold_level"].percent == pytest.approx(0, abs=1)


def test_an_offset_is_shown_and_not_passed_off_as_no_bias():
    result = compare_sensors(rm.Trace(T, cosine(T) + 3, "mm"), regular())
    assert result.level_offset == pytest.approx(3) and result.by_sample.bias is None


@pytest.mark.parametrize(
    "second, status, words",
    [
        ({"amplitude": 8}, "pass", "changes of depth and period are within the limits"),
        ({"amplitude": 6}, "fail", "40% shallower"),
        ({"period_s": 6}, "fail", "50% longer"),
        ({"amplitude": 60, "unit": "mL"}, "review", "the change of period is within the limit"),
    ],
)
def test_two_sessions_meet_the_limits_of_a_course(second, status, words):
    verdict = compare_sessions(regular(40), regular(40, **second)).verdict
    assert verdict.status == status and words in verdict.text.lower()


def test_sessions_with_holds_are_judged_by_their_level():
    first, second = (
        rm.simulate.trace(inhale_holds=[(40, 15)], hold_depth=depth, variation=0).trace
        for depth in (2, 1.5)
    )
    verdict = compare_sessions(first, second).verdict
    assert verdict.status == "fail" and "mm lower" in verdict.text


def test_the_clinic_sets_those_limits(tmp_path):
    paths = tmp_path / "a.csv", tmp_path / "b.csv"
    for path, amplitude in zip(paths, (10, 8), strict=True):
        rm.write(regular(40, amplitude=amplitude), path)
    strict = rm.Protocol(course_depth_change_percent=10)
    assert rm.tasks.compare(*paths, protocol=strict).verdict.status == "fail"
    none = rm.Protocol(course_depth_change_percent=None, course_period_change_percent=None)
    assert "no change was judged" in rm.tasks.compare(*paths, protocol=none).verdict.text.lower()


def test_a_fall_reads_as_a_fall():
    result = compare_sessions(regular(40), regular(40, amplitude=8))
    assert result.changes["amplitude"].percent == pytest.approx(22.2, abs=0.1)
    assert "20% lower" in result.summary() and "+22" not in result.summary()
    assert ("Amplitude", "20% lower", "in the second session") in _sessions.page(result).tiles


def test_an_offset_beside_a_fitted_clock_is_not_dropped_in_silence(tmp_path):
    path = tmp_path / "a.csv"
    rm.write(rm.simulate.trace(duration_s=60, rate_hz=10).trace, path)
    assert "option_unused" in codes(rm.tasks.compare(path, path, fit_clock=True, offset=30))
    with pytest.raises(rm.InputError, match="not both"):
        rm.tasks.phase(path, path, fit_clock=True, offset=30)
    result = rm.tasks.phase(path, path, max_drift=0.01, seed_point="0,0,0")
    assert warned(result, "--max-drift was not used") and warned(result, "--seed-point was not")


@pytest.mark.parametrize("unit", ["mm", "V"])
def test_rounding_errors_are_printed_as_zero(unit):
    result = compare_sensors(regular(40, unit=unit, amplitude=9), regular(40, unit=unit))
    assert not re.search(r"\de-\d", result.summary() + str(_sensors.page(result).tiles))


def test_the_limits_of_agreement_have_the_same_decimals():
    truth = cosine(T) * (1 + 0.1 * np.sin(T / 9))
    result = compare_sensors(rm.Trace(T, 0.9 * truth, "mm"), rm.Trace(T, truth, "mm"))
    assert re.search(r"bias -1\.0 mm, 95% limits -1\.\d to -0\.\d mm", result.summary())


def test_a_change_that_rounds_to_zero_has_no_minus_sign():
    result = compare_sessions(regular(40), regular(40, amplitude=10.0001))
    assert "-0.0%" not in str(_sessions.page(result).sections[0].tables)
