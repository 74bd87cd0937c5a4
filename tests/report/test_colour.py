"""No figure needs colour: it may be printed in grey, or read by a colour-blind person."""

from collections import Counter

import numpy as np
import pytest
from waves import clock, cosine

import respmotion as rm
from respmotion.benefit import predict_physically
from respmotion.report._pages import page_of
from respmotion.tracking.replay import replay

T = clock(90, 10)
EARLY, LATE = (rm.Trace(T, cosine(T - lag_s), "mm") for lag_s in (0, 0.3))
FLOW = rm.Trace(T, np.gradient(50 * cosine(T), T), "mL/s")


def figures(result):
    return {name: own for part in page_of(result).sections for name, own in part.figures.items()}


def look(series):
    """All that is left of it in grey."""
    line, marker = series.get("line", {}), series.get("marker", {})
    return (
        series["type"],
        series.get("mode"),
        series.get("fill"),
        line.get("dash", "solid"),
        marker.get("symbol", "circle"),
        marker.get("pattern", series.get("fillpattern", {})).get("shape", ""),
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: rm.phase.phase_shift(EARLY, LATE),
        lambda: rm.compare.compare_sensors(EARLY, LATE),
        lambda: rm.compare.compare_sessions(EARLY, LATE),
        lambda: rm.sensors.spirometer.spirometry(FLOW, EARLY),
        lambda: replay(EARLY, {"z": LATE}),
        lambda: predict_physically(rm.gate(EARLY, "quiescent"), lesion_mm=12, excursion_mm=10),
    ],
)
def test_named_series_differ_in_more_than_colour(make):
    for name, figure in figures(make()).items():
        looks = Counter(look(own) for own in figure["data"] if own.get("name"))
        assert max(looks.values(), default=1) == 1, name
