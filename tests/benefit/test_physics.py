import json

import numpy as np
import pytest
from waves import clock, codes, cosine, regular, warned

import respmotion as rm
from respmotion.benefit import _physics, predict_physically

TIME = clock(120, 10)


@pytest.fixture(autouse=True)
def small_chart(monkeypatch):
    monkeypatch.setattr(_physics, "SIZES_MM", (12, 20))
    monkeypatch.setattr(_physics, "EXCURSIONS_MM", (4, 20))


@pytest.fixture(scope="module")
def gates():
    return rm.gate(regular(rate_hz=10, power=4), "quiescent")


def target(lag_s=0.0, size_mm=20.0, unit="mm", time_s=TIME):
    return rm.Trace(time_s, cosine(time_s - lag_s, amplitude=size_mm, power=4), unit)


def measured(gates, internal, excursion_mm=None):
    return predict_physically(gates, lesion_mm=12, excursion_mm=excursion_mm, internal=internal)


def test_the_decision_and_the_verdict_follow_from_the_interval(gates):
    results = [predict_physically(gates, lesion_mm=12, excursion_mm=mm) for mm in (4, 10.3, 20)]
    assert [own.decision for own in results] == ["do not gate", "unclear", "gate"]
    assert [own.verdict.status for own in results] == ["fail", "review", "pass"]
    # The middle one is over the limit by more than 3 points, and still not sure.
    assert results[1].interval_percent[0] < 10 < results[1].peak_change_percent - 3
    widths = [np.ptp(own.interval_percent) for own in results]
    assert 6 <= widths[0] < widths[1] < widths[2]
    assert results[2]._chart_intervals[0, 1] == pytest.approx(results[2].interval_percent)


def test_a_target_in_step_gives_the_same_gain_with_a_narrower_interval(gates):
    own = measured(gates, target())
    excursion_mm = np.ptp(np.percentile(target().values, [5, 95]))
    assert own.settings["excursion_mm"] == pytest.approx(excursion_mm, rel=0.02)
    line = predict_physically(gates, lesion_mm=12, excursion_mm=own.settings["excursion_mm"])
    assert own.peak_change_percent == pytest.approx(line.peak_change_percent)
    assert np.ptp(own.interval_percent) < 0.7 * np.ptp(line.interval_percent)
    upside_down = measured(gates, target(size_mm=-20))
    assert upside_down.peak_change_percent == pytest.approx(own.peak_change_percent)
    assert upside_down.verdict.status == own.verdict.status == "pass"


def test_a_target_that_drifts_away_in_closed_form(gates):
    # Both halves are alike but lie far apart, so each image keeps half of its excess.
    apart = rm.Trace(TIME, target().values + 100 * (TIME >= 60), "mm")
    whole, halved = (
        predict_physically(gates, lesion_mm=12, excursion_mm=None, contrast=ratio, internal=own)
        for own, ratio in ((target(), 5), (apart, 9))
    )
    assert halved.peak_change_percent == pytest.approx(whole.peak_change_percent, abs=0.5)


def test_a_lag_costs_gain_and_a_wrong_clock_decides_nothing(gates):
    in_step, late, wrong = (measured(gates, target(lag_s)) for lag_s in (0, 0.5, 1.1))
    assert in_step.peak_change_percent > late.peak_change_percent > 10 > wrong.peak_change_percent
    assert "poor_correlation" in codes(wrong) - codes(late) and wrong.decision == "unclear"
    assert wrong.interval_percent[1] > in_step.peak_change_percent


def test_a_target_that_covers_a_part_or_too_little(gates):
    whole = measured(gates, target())
    holed = rm.Trace(TIME, np.where(abs(TIME - 60) < 30, np.nan, target().values), "mm")
    for part in (target(time_s=TIME[:600]), holed):
        own = measured(gates, part)
        assert warned(own, "covers only 50%") and own.verdict.status == "review"
        assert own.peak_change_percent == pytest.approx(whole.peak_change_percent, abs=1.5)
        assert np.ptp(own.interval_percent) > 1.5 * np.ptp(whole.interval_percent)
    # What the target does before and after the trace is no part of the scan.
    time = clock(240, 10) - 60
    longer = rm.Trace(time, target(time_s=time).values * (1 + 2 * (abs(time - 60) > 60.5)), "mm")
    assert measured(gates, longer).peak_change_percent == pytest.approx(whole.peak_change_percent)
    with pytest.raises(rm.InputError, match="covers 5 breaths"):
        measured(gates, target(time_s=TIME + 100))
    with pytest.raises(rm.InputError, match="no overlap in time"):
        measured(gates, target(time_s=TIME + 500))


def test_a_targets_unit_and_size(gates):
    own = measured(gates, target())
    in_cm = measured(gates, target(size_mm=2, unit="cm"))
    scaled = measured(gates, target(size_mm=0.3, unit="V"), own.settings["excursion_mm"])
    for other in (in_cm, scaled):
        assert other.peak_change_percent == pytest.approx(own.peak_change_percent)
    assert warned(scaled, "was scaled")
    for internal, message in (
        (target(unit=None), "is in a.u., so"),
        (target(unit="mL"), "is in mL, so"),
        (target(size_mm=2000), "no lesion moves over"),
        (target(size_mm=0), "flat"),
        (None, "Give the lesion's excursion_mm"),
    ):
        with pytest.raises(rm.InputError, match=message):
            measured(gates, internal)


def test_the_command_with_an_internal_file(run, gates):
    rm.write(regular(rate_hz=10, power=4), "skin.csv")
    columns = np.c_[TIME + 31, 0 * TIME, -target().values / 10]
    np.savetxt("tumour.csv", columns, delimiter=",", header="time_s,x,y", comments="")
    command = ["benefit", "predict", "skin.csv", "--lesion", 12]
    internal = ["--internal", "tumour.csv", "--internal-channel", "y", "--internal-invert"]
    assert "--internal-unit" in run(*command, *internal, "--offset", 31, status=2)
    internal += ["--internal-unit", "cm", "--offset", 31, "--json"]
    result = json.loads(run(*command, *internal))
    assert result["interval_percent"] == pytest.approx(measured(gates, target()).interval_percent)
    assert result["verdict"]["status"] == "pass" and result["settings"]["offset_s"] == 31
    rm.Edits(exclude_s=[(31, 71)]).save("edits.json")
    assert "covers only 67%" in run(*command, *internal, "--internal-edits", "edits.json")
    for stray in (["--offset", 2], ["--internal-unit", "mm"]):
        assert "need --internal" in run(*command, *stray, status=2)
    assert "Only the prediction from physics" in run(*command, *internal, "--model", "m", status=2)


def test_the_charts_labels_stand_out_from_its_darkest_colour(gates):
    def luminance(colour):
        shares = np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) / 255
        return ((shares + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]

    result = predict_physically(gates, lesion_mm=12, excursion_mm=10)
    gains = rm.report.figures(result)["chart"].data[0]
    label, ground = gains.contours.labelfont.color or gains.line.color, gains.colorscale[-1][1]
    # The contrast that WCAG asks of small text.
    assert (luminance(ground) + 0.05) / (luminance(label) + 0.05) > 4.5
