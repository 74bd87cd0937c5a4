import numpy as np
import pytest
from waves import clock, noise

import respmotion as rm
from respmotion.breathing.airflow import airflow


def flows(rate_hz, shift_s, inhale_s, exhale_s, rest_s, sd_ml=0.0, **options):
    """Of 500 mL breaths that are half a cosine each way."""
    time = clock(40, rate_hz) + shift_s
    knots_s = np.cumsum([0, inhale_s, exhale_s])
    share = np.interp(time % (knots_s[-1] + rest_s), knots_s, [0, 0.5, 1])
    values = 500 * np.sin(np.pi * share) ** 2 + noise(len(time), sd_ml)
    return airflow(rm.find_breaths(rm.Trace(time, values, "mL")), **options)[1:]


@pytest.mark.parametrize("rate_hz", [5, 12, 30])
@pytest.mark.parametrize(
    "times_s, sd_ml", [((2, 2, 0), 0), ((1.6, 2.4, 0), 0), ((1.6, 2, 1.4), 0), ((1.6, 2, 1.4), 2)]
)
def test_a_mean_flow_is_the_volume_over_its_time(rate_hz, times_s, sd_ml):
    tolerance = 0.04 if sd_ml else 0.025  # noise blurs where the rest begins
    for shift_s in (0, 0.07, 0.1):
        _, inhale, exhale = flows(rate_hz, shift_s, *times_s, sd_ml)
        assert (inhale, exhale) == pytest.approx(
            (500 / times_s[0], 500 / times_s[1]), rel=tolerance
        )


@pytest.mark.parametrize("shift_s", [0, 0.07])
def test_the_five_point_mean_lowers_all_three_flows(shift_s):
    kept = np.sin(np.pi / 4) / (5 * np.sin(np.pi / 20))  # of a 4 s sine at 5 Hz
    assert flows(5, shift_s, 2, 2, 0, five_point=True) == pytest.approx([250 * kept] * 3, rel=0.03)
