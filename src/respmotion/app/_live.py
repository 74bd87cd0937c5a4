"""The monitor's states, gathered for the page's live view."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from respmotion.core.findings import worst_first
from respmotion.report.screen import live_figure
from respmotion.tracking.state import FAULTS, NOTICE, State
from respmotion.tracking.state_words import figure_rows, gate_text

SHOWN_S, KEPT_STEP_S, TELL_STEP_S = 20.0, 0.03, 0.1


class Watcher:
    """`tell` takes what the view shows, and returns whether to go on."""

    def __init__(self, tell: Callable[[dict[str, Any]], bool]) -> None:
        self._tell, self._told_s, self._was_faulty = tell, -math.inf, False
        self._points: deque[tuple[float, float, bool]] = deque()

    def __call__(self, state: State) -> bool:
        points, is_faulty = self._points, state.status in FAULTS
        # A sample with no value breaks the line.
        if (
            state.is_sample
            and math.isfinite(state.time_s)
            and (not points or abs(state.time_s - points[-1][0]) >= KEPT_STEP_S)
        ):
            points.append((state.time_s, state.value, bool(state.is_open)))
            while not 0 <= state.time_s - points[0][0] <= SHOWN_S:
                points.popleft()
        is_new_fault, self._was_faulty = is_faulty and not self._was_faulty, is_faulty
        if not is_new_fault and time.monotonic() - self._told_s < TELL_STEP_S:
            return True
        self._told_s = time.monotonic()
        return self._tell(
            {
                "notice": NOTICE,
                "gate": gate_text(state),
                "is_open": bool(state.is_open),
                "is_faulty": is_faulty,
                "problem": state.problem,
                "rows": figure_rows(state),
                "findings": [own.text for own in worst_first(state.findings) if own.text != NOTICE],
                "figure": live_figure(np.array(points), state.unit, state.window, SHOWN_S),
            }
        )
