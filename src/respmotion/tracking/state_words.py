"""A live `State` in words, for the terminal and the app alike."""

import math

from respmotion.core.words import number
from respmotion.tracking.state import OK, State


def gate_text(state: State) -> str:
    if state.window is None and state.status == OK:
        return "No gate"
    return "Gate OPEN" if state.is_open else "Gate SHUT"


def _within(text: str, radius: float, unit: str) -> str:
    return f"{text} ± {number(radius, unit, digits=2)}" if math.isfinite(radius) else text


def figure_rows(state: State) -> list[tuple[str, str]]:
    """Figures that are not those of the present are not shown."""
    if state.status != OK:
        return []
    rows = [("Value", number(state.value, state.unit))]
    if state.hold_s:
        rows.append(("Hold", number(state.hold_s, "s")))
    else:
        rows.append(("Rate", number(state.rate_per_min, "a minute")))
    if state.latency_s:
        ahead = _within(number(state.forecast, state.unit), state.forecast_radius, state.unit)
        rows.append(("Forecast", f"{ahead} in {state.latency_s:g} s"))
    if state.position_mm:
        place = ", ".join(f"{own:.1f}" for own in state.position_mm)
        rows.append(("Target", _within(f"({place}) mm", state.radius_mm, "mm")))
    if state.needs_image:
        rows.append(("New image", f"is needed: {state.needs_image}"))
    return rows
