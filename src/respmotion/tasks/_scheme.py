"""The options of a gating scheme, which `gate`, `pet` and `benefit` share."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from respmotion import core, gating
from respmotion.core import InputError
from respmotion.tasks._options import Numbers, numbers
from respmotion.tasks._reading import Reading
from respmotion.tasks.declaring import Group, Option, Role

if TYPE_CHECKING:
    from respmotion.breathing import Breaths
    from respmotion.core import Edits, Window
    from respmotion.gating import Gates

_SCHEMES = ("amplitude", "equal-count", "phase", "quiescent", "narrowest", "window")


@dataclass(frozen=True, kw_only=True)
class Scheme(Group):
    SECTION = "Choosing the gates"
    scheme: Annotated[
        str | None,
        Option(
            "NAME",
            "amplitude, equal-count, phase, quiescent, narrowest or window.",
            choices=_SCHEMES,
        ),
    ] = None
    count: Annotated[
        int | None, Option("N", "The number of gates. By default 5, or 10 by phase.")
    ] = None
    quantiles: Annotated[
        Numbers | None,
        Option("LOW,HIGH", "The outer limits of amplitude gates. By default 0.2,0.8."),
    ] = None
    level: Annotated[
        float | None,
        Option("SHARE", "The quiescent gate's share of each cycle's amplitude. By default 0.2."),
    ] = None
    duty: Annotated[
        float | None,
        Option(
            "SHARE", "The duty cycle of the narrowest window and of any advice. By default 0.3."
        ),
    ] = None
    window: Annotated[
        Numbers | None, Option("LOW,HIGH", "An amplitude window, in the trace's unit.")
    ] = None
    phase_window: Annotated[
        Numbers | None, Option("FROM,TO", "A phase window, in % of the cycle from end-inhale.")
    ] = None
    vendor_phase: Annotated[bool, Option("", "Use the file's phase channel in place of ours.")] = (
        False
    )
    reject: Annotated[
        str | None,
        Option(
            "RULE",
            "irregular (our rule) or vendor (the file's flags).",
            choices=("irregular", "vendor"),
        ),
    ] = None
    reject_from: Annotated[
        Path | None, Option("FILE", "Take the rejected cycles from this trace.")
    ] = None
    reject_edits: Annotated[
        "Path | Edits | None",
        Option("FILE", "Corrections to the breaths of that trace.", kind=Path),
    ] = None
    reject_reading: Annotated[Reading, Role("reject")]

    @property
    def names_gates(self) -> bool:
        """Whether anything but the duty cycle says which gates are meant."""
        shape = (
            self.scheme,
            self.count,
            self.quantiles,
            self.level,
            self.window,
            self.phase_window,
        )
        return any(own is not None for own in shape)

    @property
    def is_given(self) -> bool:
        rest = (self.duty, self.vendor_phase, self.reject, self.reject_from)
        return self.names_gates or any(rest)

    def limits(self) -> "Window | None":
        if self.window is not None and self.phase_window is not None:
            raise InputError("Give --window or --phase-window, not both.")
        if self.window is not None:
            return core.Window("amplitude", *numbers("--window", self.window, 2))
        if self.phase_window is None:
            return None
        percents = numbers("--phase-window", self.phase_window, 2)
        if not all(0 <= percent <= 100 for percent in percents) or max(percents) <= 1:
            raise InputError(
                f"--phase-window is in percent, from 0 to 100; not {self.phase_window}."
            )
        return core.Window("phase", *(percent * math.pi / 50 for percent in percents))

    def gates(self, breaths: "Breaths") -> "Gates":
        quantiles = judge = None
        if self.quantiles is not None:
            low, high = numbers("--quantiles", self.quantiles, 2)
            quantiles = low, high
        if self.reject_from:
            judge = self.reject_reading.breaths(self.reject_from, self.reject_edits)
        return gating.gate(
            breaths,
            self.scheme,
            count=self.count,
            quantiles=quantiles,
            level=self.level,
            duty=self.duty,
            window=self.limits(),
            vendor_phase=self.vendor_phase,
            reject=self.reject,
            reject_from=judge,
        )
