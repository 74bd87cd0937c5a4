"""What the terminal shows during `monitor`: a view that redraws itself, or else plain lines."""

import math
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from respmotion.core.findings import worst_first
from respmotion.tracking.state import FAULTS, NOTICE, State
from respmotion.tracking.state_words import figure_rows, gate_text

SHOWN_S, KEPT_STEP_S, REDRAW_S, PLAIN_STEP_S = 20.0, 0.03, 0.1, 1.0
ROWS, AXIS_WIDTH = 11, 10


@contextmanager
def watching() -> Iterator[Callable[[State], bool]]:
    console = Console(highlight=False)
    if not sys.stdout.isatty() or console.is_dumb_terminal:
        yield PlainLines().show
        return
    with Live(
        console=console, auto_refresh=False, transient=True, vertical_overflow="crop"
    ) as live:
        yield Screen(live).show


class PlainLines:
    """A line each second, and one at once for each change of the gate or the status."""

    def __init__(self) -> None:
        self._said: tuple[object, ...] = ()
        self._said_s = self._time_s = math.nan
        self._codes: set[str] = set()

    def show(self, state: State) -> bool:
        lines = []
        for own in state.findings:
            if own.code not in self._codes:
                self._codes.add(own.code)
                lines.append(f"{own.severity.capitalize()}: {own.text} [{own.code}]")
        if not math.isnan(state.time_s):
            self._time_s = state.time_s
        saying = (state.problem, state.is_open, bool(state.hold_s), state.needs_image)
        if saying != self._said or self._time_s - self._said_s >= PLAIN_STEP_S:
            self._said, self._said_s = saying, self._time_s
            parts = ["" if math.isnan(self._time_s) else f"{self._time_s:8.2f} s", gate_text(state)]
            parts += [state.problem, *(" ".join(row) for row in figure_rows(state))]
            lines.append(" | ".join(filter(None, parts)))
        if lines:
            try:
                print(*lines, sep="\n", flush=True)
            except OSError:  # nobody reads any more
                return False
        return True


class Screen:
    def __init__(self, live: Live) -> None:
        self._live, self._drawn_s, self._problem = live, -math.inf, ""
        self._points: deque[tuple[float, float, bool]] = deque(maxlen=int(SHOWN_S / KEPT_STEP_S))

    def show(self, state: State) -> bool:
        points = self._points
        if not math.isnan(state.value) and (
            not points or state.time_s - points[-1][0] >= KEPT_STEP_S
        ):
            points.append((state.time_s, state.value, state.is_open))
        is_new_fault = state.status in FAULTS and not self._problem
        if is_new_fault or time.monotonic() - self._drawn_s >= REDRAW_S:
            self._live.update(self._picture(state), refresh=True)
            self._drawn_s = time.monotonic()
            self._problem = state.problem if state.status in FAULTS else ""
        return True

    def _picture(self, state: State) -> Group:
        colour = "green" if state.is_open else "red" if state.status in FAULTS else "yellow"
        head = Text.assemble((f" {gate_text(state)} ", f"bold reverse {colour}"))
        if self._points:
            head.append(f"  {self._points[-1][0]:.1f} s")
        head.append(f"  {state.problem.capitalize()}", f"bold {colour}")
        rows = [Text(f"{name:<{AXIS_WIDTH}}{text}") for name, text in figure_rows(state)]
        rows += [Text()] * (4 - len(rows))
        findings = [
            Text(
                f"{own.severity.capitalize()}: {own.text}", "" if own.severity == "note" else "red"
            )
            for own in worst_first(state.findings)
            if own.text != NOTICE
        ]
        return Group(Text(NOTICE, "bold"), head, *self._chart(state), *rows, *findings)

    def _chart(self, state: State) -> list[Text]:
        """In ASCII, which every console has. The trace is # where the gate was open."""
        if not self._points:
            return [Text()] * (ROWS + 1)
        width, end_s = max(self._live.console.width - AXIS_WIDTH - 1, 10), self._points[-1][0]
        points = [own for own in self._points if end_s - own[0] < SHOWN_S]
        window = state.window if state.window and state.window.kind == "amplitude" else None
        limits = [window.lower, window.upper] if window else []
        low, high = min(own[1] for own in points), max(own[1] for own in points)
        size = high - low or 1.0

        def row_of(value: float) -> int:
            return round((high - value) / size * (ROWS - 1))

        grid = [[" "] * width for _ in range(ROWS)]
        for limit in limits:
            if low <= limit <= high:
                grid[row_of(limit)] = ["-"] * width
        for time_s, value, is_open in points:
            column = width - 1 - int((end_s - time_s) / SHOWN_S * width)
            grid[row_of(value)][column] = "#" if is_open else "*"
        labels = {0: f"{high:.4g}", ROWS // 2: state.unit[: AXIS_WIDTH - 2], ROWS - 1: f"{low:.4g}"}
        lines = [
            Text(f"{labels.get(k, ''):>{AXIS_WIDTH - 2}} |{''.join(row)}", no_wrap=True)
            for k, row in enumerate(grid)
        ]
        for line in lines:
            line.highlight_regex("#+", "green")
        key = f"The last {SHOWN_S:g} s." + (" The gate was open at #." if state.window else "")
        return [*lines, Text(" " * AXIS_WIDTH + key, "dim")]
