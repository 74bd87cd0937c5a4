"""Mean airflow over the whole breaths."""

import numpy as np

from respmotion.breathing.breaths import Breaths
from respmotion.breathing.flow import white_flow
from respmotion.core.arrays import Floats, mask_of
from respmotion.core.trace import Trace, replace_trace


def airflow(breaths: Breaths, *, five_point: bool = False) -> tuple[Trace, float, float, float]:
    """The flow, and its mean size overall, inhaling and exhaling (Li 2016, Table II).

    The last two go from valley to peak and back: the volume moved, over the time that it took.
    The rest after an exhale is in neither. A mean of samples would depend on where they fall
    around each turn, and on the noise in a rest.

    Li's five-point mean at 5 Hz cuts peak flow by 10% at a period of 4 s; White's does not.
    """
    trace, table = breaths.levelled, breaths.table
    flow = white_flow(trace)
    per_s, depths = flow.per_s, table["amplitude"].to_numpy()
    if five_point and len(per_s) > 5:
        smooth = np.convolve(flow.grid.values, np.ones(5) / 5, "same")
        per_s = np.where(np.isnan(per_s), np.nan, np.gradient(smooth) * flow.grid.rate_hz)
        cut = np.where(np.isnan(per_s), np.nan, flow.grid.values - smooth)
        at_start, at_peak, at_end = (
            np.interp(table[name], flow.grid.time_s, cut) for name in ("start_s", "peak_s", "end_s")
        )
        depths = depths - at_peak + (at_start + at_end) / 2
    starts, ends = (
        flow.grid.time_s.searchsorted(breaths.table[name]) for name in ("start_s", "end_s")
    )
    known = per_s[mask_of(starts, ends, len(per_s)) & ~np.isnan(per_s)]
    overall = float(np.abs(known).mean()) if len(known) else np.nan
    inhale, exhale = (_mean_flow(depths, table[own].to_numpy()) for own in ("inhale_s", "exhale_s"))
    result = (
        Trace(flow.grid.time_s, per_s) if len(per_s) else Trace(trace.time_s, trace.values * np.nan)
    )
    return replace_trace(result, unit=f"{trace.unit}/s"), overall, inhale, exhale


def _mean_flow(depths: Floats, times_s: Floats) -> float:
    known = ~np.isnan(depths)
    return float(depths[known].sum() / (times_s[known].sum() or np.nan))
