"""The advice serves the target, and holds pass or fail one by one."""

import json

import numpy as np
import pandas as pd
import pytest
from waves import clock, codes, cosine, noise, regular

import respmotion as rm
from respmotion.gating import check_4dct, check_holds, design_window

TIME = clock(240, 25)
SKIN = rm.Trace(TIME, cosine(TIME, power=4), "mm")


def target(values):
    return rm.Trace(TIME, values, "mm")


def test_with_no_target_it_says_that_the_tumour_may_differ_and_names_the_runner_up():
    design = design_window(SKIN)
    assert design.verdict.status == "pass" and "tumour may differ" in design.verdict.text
    assert "by phase at end-exhale" in design.recommendation.runner_up
    assert design.retest.gate == "by amplitude at end-exhale"
    assert design.retest.duty == pytest.approx(0.3, abs=0.02)


def test_the_gate_is_chosen_by_the_targets_motion():
    # This target rests at inhale, where the skin moves fastest.
    design = design_window(SKIN, internal=target(20 - cosine(TIME + 2, amplitude=20, power=6)))
    at_duty = design.curve.query("abs(duty - 0.3) < 0.01")
    assert design.recommendation.end == "inhale" and design.verdict.status != "fail"
    assert design.target_residual_mm <= 1.15 * at_duty["target_residual_mm"].min()
    assert (
        design.target_residual_mm
        < 0.2 * at_duty.query("end == 'exhale'")["target_residual_mm"].min()
    )


def test_a_gate_that_hardly_reduces_the_targets_motion_fails():
    verdict = design_window(SKIN, internal=target(cosine(TIME, 3.1, 4.5))).verdict
    assert verdict.status == "fail" and verdict.text.startswith("Gating is not worth its time")


def test_a_target_that_hardly_moves_may_need_no_gate():
    verdict = design_window(SKIN, internal=target(0.3 * SKIN.values)).verdict
    assert verdict.status == "review" and "may need none" in verdict.text


def test_it_says_when_correcting_the_baseline_would_do_more():
    design = design_window(SKIN, internal=target(0.3 * SKIN.values + TIME / 20))
    assert design.free_without_drift == pytest.approx(3, abs=0.3)
    assert design.verdict.status == "fail" and "baseline would do more" in design.verdict.text
    assert "baseline would" not in design_window(SKIN, internal=SKIN).verdict.text


def test_advice_that_does_not_hold_in_the_second_half_asks_for_a_review():
    design = design_window(target(SKIN.values + np.clip(TIME - 125, 0, 30) / 20))
    assert design.retest.duty < 0.1 and design.verdict.status == "review"
    assert "first half" in " ".join(check.reason for check in design.verdict.checks)


def test_with_no_scheme_the_advice_leads_and_ones_own_gate_is_judged(run):
    rm.write(SKIN, "a.csv")
    said = run("gate", "a.csv")
    assert said.startswith("PASS: Gate by amplitude at end-exhale")
    assert said.index("Recommended gate") < said.index("For imaging") < said.index("Gate 1")
    assert run("gate", "a.csv", "--scheme", "phase").startswith("PASS: The 10 gates keep")
    assert run("gate", "a.csv", "--window=-1,7").startswith("FAIL: This gate misses the limits")
    assert "for only" in run("gate", "a.csv", "--phase-window", "45,55").splitlines()[0]


def session(*holds):
    """Each hold is a length, a level and a sag in mm, after 24 s of free breathing."""
    parts = []
    for length_s, level, sag in holds:
        rise = level * np.sin(np.linspace(0, np.pi / 2, 50)) ** 2
        top = np.linspace(level, level - sag, 25 * length_s)
        parts += [cosine(clock(24, 25)), rise, top, rise[::-1] * (level - sag) / level]
    values = np.concatenate([*parts, cosine(clock(24, 25))])
    return rm.Trace(np.arange(len(values)) / 25, values + noise(len(values), 0.02), "mm")


def test_holds_pass_or_fail_one_by_one_each_with_its_reason(run):
    rm.write(session((20, 25, 0), (20, 19, 0), (7, 25, 0), (25, 26.5, 2.8), (20, 25.5, 0)), "a.csv")
    run("gate", "a.csv", "--window", "23,27", "--out", "o")
    holds = pd.read_csv("o/holds.csv").fillna("")
    assert holds["passed"].tolist() == [True, False, False, False, True]
    for reason, words in zip(
        holds["reason"], ["", "outside", "lasts only", "moves by", ""], strict=True
    ):
        assert words in reason and bool(words) == bool(reason)
    stored = json.loads(run("gate", "a.csv", "--window", "23,27", "--json"))
    assert stored["session"]["holds_passed"] == 2 and stored["verdict"]["status"] == "fail"
    assert "holds_unchecked" in codes(rm.tasks.gate("a.csv"))


def test_a_session_is_judged_by_the_clinics_limits():
    trace, window = session((20, 24, 0), (20, 26, 0)), rm.Window("amplitude", 23, 27)
    assert check_holds(trace, window=window).verdict.status == "pass"
    strict = check_holds(trace, window=window, protocol=rm.Protocol(holds_reproducibility_mm=1))
    assert strict.holds_passed == 2 and "differ by 2.0 mm" in strict.verdict.text
    assert check_holds(regular(amplitude=25), window=window).verdict.status == "unknown"


def test_a_4dct_is_judged_by_its_share_of_irregular_breaths():
    assert check_4dct(SKIN).verdict.status == "pass"
    uneven = target(SKIN.values * np.where(TIME // 4 % 5 == 2, 0.55, 1))
    assert check_4dct(uneven).verdict.status == "fail"
    lenient = rm.Protocol(scan_most_irregular_percent=25)
    assert check_4dct(uneven, protocol=lenient).verdict.status == "pass"


@pytest.mark.parametrize("attempt", [(3, 25, 0), (15, 26, 12)])
def test_an_attempt_that_is_no_hold_keeps_a_session_from_passing(attempt):
    result = check_holds(
        session((20, 25, 0), attempt, (20, 25, 0)), window=rm.Window("amplitude", 22, 28)
    )
    assert result.holds_passed == 2 and result.verdict.status != "pass"


def test_a_target_that_slides_during_steady_holds_fails(run):
    skin = session((20, 25, 0), (20, 25, 0))
    rm.write(skin, "a.csv")
    rm.write(session((20, 25, 8), (20, 25, 8)), "t.csv")
    result = rm.tasks.gate("a.csv", window=(23, 27), internal="t.csv")
    assert result.session.holds_passed == 2 and result.verdict.status == "fail"
    assert result.target_in_holds_mm == pytest.approx(7.6, abs=0.5)


def test_a_target_that_is_missing_for_long_asks_for_a_review():
    holed = target(np.where((TIME > 100) & (TIME < 230), np.nan, 2 * SKIN.values))
    assert design_window(SKIN, internal=holed).verdict.status == "review"
    assert rm.phase_shift(SKIN, holed).verdict.status == "review"


def test_the_latency_counts_in_the_choice_and_in_the_second_half():
    design = design_window(SKIN, latency_on_s=0.5, latency_off_s=0.8)
    assert design.residual <= 1.15 * design.curve.query("abs(duty - 0.3) < 0.01")["residual"].min()
    assert design.retest.residual == pytest.approx(design.residual, rel=0.1)


def test_the_advice_keeps_to_the_clinics_least_duty_cycle(run):
    rm.write(SKIN, "a.csv")
    result = rm.tasks.gate("a.csv", protocol=rm.Protocol(gating_least_duty_cycle_percent=40))
    assert result.design.recommendation.duty == 0.4 and result.verdict.status == "pass"


def test_a_session_of_holds_with_few_breaths_asks_for_its_window(tmp_path):
    time_s = clock(200, 10)
    rm.write(
        rm.Trace(
            time_s, cosine(np.minimum(time_s % 28, 6) + np.maximum(time_s % 28 - 26, 0)), "mm"
        ),
        tmp_path / "a.csv",
    )
    result = rm.tasks.gate(tmp_path / "a.csv")
    assert "holds need an amplitude window" in result.verdict.text
    assert "unusual_rate" not in codes(result)
