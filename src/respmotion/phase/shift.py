"""`phase_shift`: measure the shift between two traces, and correct it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from respmotion.breathing import Breaths, find_breaths
from respmotion.breathing.breaths import retimed_breaths
from respmotion.breathing.checks import coverage_check
from respmotion.core import InputError, Result, Trace
from respmotion.core.arrays import or_none, wrapped
from respmotion.core.codes import LOST_TIME
from respmotion.core.errors import require_positive
from respmotion.core.findings import (
    about,
)
from respmotion.core.grid import common_grids, even_grid
from respmotion.core.protocol import Protocol, or_defaults
from respmotion.core.result import BULKY
from respmotion.core.trace import require_motion, require_overlap, trace_in
from respmotion.core.verdict import Case, at_least
from respmotion.core.words import format_like, number
from respmotion.phase._clocks import ClockFit
from respmotion.phase._correction import Prediction, corrected, prediction
from respmotion.phase._doubts import (
    FEWEST_BREATHS,
    INVERTED_RAD,
    UNSTABLE_RAD,
    are_related,
    offset_findings,
    shift_findings,
)
from respmotion.phase._headline import (
    Local,
    from_earlier,
    local_shifts,
    pooled,
)
from respmotion.phase._published import FREQUENCIES, Published, published
from respmotion.phase._statistics import (
    Agreement,
    Change,
    Method,
    agreement_of,
    changes_of,
    mann_whitney,
    methods_of,
)
from respmotion.phase._windows import RATE_HZ, Windows, cut
from respmotion.phase.drift import Drift, drift_between, drift_check, drift_findings

GROUPS = {
    1: "naturally high correlation",
    2: "high correlation once corrected",
    3: "low correlation",
}
# The correlation and the drift between the two signals show what these cost.
_WEIGHED = (
    *LOST_TIME, "surrogate_lags", "target_drift", "baseline_drift", "artefact", "noisy",
    "heartbeat", "unsure_breaths",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PhaseShift(Result):
    """How a surrogate follows the internal motion. Positive means that the surrogate leads.

    Attributes
    ----------
    shift_rad, shift_interval_rad, delay_s
        Our estimate, its 95% confidence interval, and the median delay of the windows. None if
        the signals are unrelated.
    spread_rad, stable, changes
        The circular SD between windows, whether it is below 0.5 rad, and steps in the shift.
    r_before, r_after, r_after_causal
        Means over the windows: uncorrected, corrected by each window's own estimate, and corrected
        from earlier windows only. The last is what a treatment would get.
    group
        1: high correlation as it is; 2: high once corrected; 3: low.
    drift, drift_mm_per_min
        The target's slow movement that the surrogate does not show, and its trend if the target is
        in mm. None if the signals are unrelated or too short.
    methods, agreement
        The published estimators by name, and how they and the two window lengths agree.
    windows
        A row a window.
    corrected
        The surrogate with the shift taken out, on the internal trace's clock.
    """

    name: str
    shift_rad: float | None
    shift_interval_rad: tuple[float, float] | None
    delay_s: float | None
    spread_rad: float
    stable: bool
    changes: tuple[Change, ...]
    r_before: float | None
    r_after: float | None
    r_after_causal: float | None
    p_value: float | None
    group: int
    period_s: float
    window_count: int
    prediction: Prediction | None
    drift: Drift | None = None
    drift_mm_per_min: float | None = None
    methods: Mapping[str, Method]
    agreement: tuple[Agreement, ...]
    clock: ClockFit | None
    windows: pd.DataFrame
    external: Trace = field(metadata=BULKY)
    internal: Trace = field(metadata=BULKY)
    corrected: Trace | None = field(metadata=BULKY)
    _known_share: float = field(default=1.0, metadata=BULKY)

    def _case(self) -> Case:
        least = self._protocol.surrogate_least_correlation
        as_it_is = at_least(
            "Correlation", self.r_before, least, "", "their correlation is only {value}"
        )
        if self.delay_s is None:
            return Case("", lacking="the two signals seem unrelated")
        if abs(self.shift_rad or 0) > INVERTED_RAD:
            return Case("", lacking="one of the two signals is probably upside down")
        checks = [as_it_is]
        if as_it_is and as_it_is.outcome == "fail":
            corrected = at_least(
                "Correlation, corrected from earlier data",
                self.r_after_causal,
                least,
                "",
                "correcting the phase shift brings it only to {value}",
            )
            checks.append(corrected)
            if corrected and corrected.outcome == "pass":
                reason = f"it needs a correction of its phase, as {as_it_is.reason} without one"
                checks[0] = replace(as_it_is, outcome="review", reason=reason)
        timing = f"and {'leads' if self.delay_s > 0 else 'lags'} by {abs(self.delay_s):.2f} s"
        timing = timing if round(self.delay_s, 2) else "with no delay"
        return Case(
            f"the surrogate matches the target, {timing}",
            [
                *checks,
                drift_check(self.drift, self._protocol),
                coverage_check(self._known_share, self._protocol),
            ],
            refusal="the surrogate does not match the target well enough",
            beside=_WEIGHED,
        )

    def _rows(self) -> list[tuple[str, str]]:
        shift = "none: the signals seem unrelated"
        if self.shift_rad is not None:
            interval = self.shift_interval_rad
            shift = f"{self.shift_rad:+z.2f} rad" + (
                f" (95%: {interval[0]:+z.2f} to {interval[1]:+z.2f})" if interval else ""
            )
            shift += f", {self.delay_s:+z.2f} s; positive: external leads" + (
                "; UNSTABLE" if self.spread_rad >= UNSTABLE_RAD else ""
            )
        before, after, causal = (
            format_like(r, 1) for r in (self.r_before, self.r_after, self.r_after_causal)
        )
        rows = [
            ("Shift", shift),
            ("Correlation", f"{before} before, {after} after, {causal} from earlier windows only"),
            ("Group", f"{self.group}: {GROUPS[self.group]}"),
            (
                "Published",
                ", ".join(
                    f"{name.upper()} {m.shift_rad:+z.2f}" for name, m in self.methods.items()
                ),
            ),
            ("Windows", f"{self.window_count:,} of {self.settings['window_s']:g} s"),
        ]
        if self.prediction and self.prediction.rms_before_mm is not None:
            errors = (
                number(self.prediction.rms_before_mm, "mm"),
                number(self.prediction.rms_after_mm, "mm"),
            )
            rows.insert(2, ("Error (rms)", "{} before, {} after, on later data".format(*errors)))
        if self.drift:
            rows.insert(2, ("Drift", self.drift._words))
        return rows + (self.clock._rows() if self.clock else [])


def phase_shift(
    external: Trace | Breaths,
    internal: Trace | Breaths,
    *,
    offset_s: float = 0.0,
    clock: ClockFit | None = None,
    window_s: float = 12.5,
    step_s: float = 5.0,
    high_r: float = 0.8,
    protocol: Protocol | None = None,
) -> PhaseShift:
    """Measure the phase shift in sliding windows, and correct it.

    Parameters
    ----------
    external, internal
        The surrogate and the motion that it stands for, inhale up, at any rates and with gaps.
    offset_s
        Added to the external trace's times to put it on the internal one's clock.
    clock
        The result of `fit_clock`, in place of an offset.
    window_s, step_s
        The paper uses 12.5 or 7.5 s, every 5 s.
    high_r
        The correlation that counts as high for the patient's group.
    protocol
        The clinic's limits for the verdict.
    """
    require_motion(trace_in(external), "The external trace")
    require_motion(trace_in(internal), "The internal trace")
    for name, value in (("The window", window_s), ("The step", step_s), ("high_r", high_r)):
        require_positive(name, value)
    if not 3 <= window_s <= 120 or step_s < 0.5 or high_r > 1:
        raise InputError(
            "The window must be 3 to 120 s, the step at least 0.5 s, and high_r at most 1."
        )
    if clock is not None and offset_s:
        raise InputError("Give an offset or a fitted clock, not both.")
    outside = retimed_breaths(
        find_breaths(external), *((clock.offset_s, clock.rate_ratio) if clock else (offset_s, 1.0))
    )
    inside = find_breaths(internal)
    external, internal = outside.trace, inside.trace
    require_overlap(
        external,
        internal,
        ("the external trace", "the internal one"),
        "Give --offset, or use --fit-clock.",
    )
    whole = even_grid(external, RATE_HZ)
    x, y = common_grids(whole, even_grid(internal, RATE_HZ))
    windows = cut(whole, x, y, window_s, step_s)
    if not len(windows):
        raise InputError(
            f"There is less than one window of {window_s:g} s in which both traces move; their "
            f"longest stretch together is {np.diff(x.edges).max(initial=0) / RATE_HZ:.1f} s. Try "
            "a shorter --window-length."
        )
    paper = published(windows)
    local = local_shifts(x, y, windows, 1 / float(np.median(paper.frequencies_hz[:2])), step_s)
    table = _table(windows, paper, local)
    whole_record, changes = pooled(local), changes_of(windows, local)
    related = are_related(windows, local, whole_record)
    r_before, r_after, r_causal = (
        or_none(table[name].mean()) for name in ("r_before", "r_after", "r_after_causal")
    )
    other_s = 7.5 if window_s > 10 else 12.5
    mean, half = whole_record.shift_rad, whole_record.half_interval_rad
    period_s = 1 / float(np.median(local.frequency_hz))
    breaths = len(x) / RATE_HZ / period_s
    findings = about("External", outside.findings) + about("Internal", inside.findings)
    findings += [
        *(clock.findings if clock else ()),
        *shift_findings(
            whole_record, related, [c.time_s for c in changes], period_s, window_s, breaths
        ),
        *offset_findings(x, y, period_s),
    ]
    # Delays on either side of ±π belong together.
    delays = (mean + wrapped(local.shift_rad - mean)) / (2 * np.pi * local.frequency_hz)
    delay_s = float(np.median(delays))
    drift = drift_between(whole, y, delay_s, period_s, internal.unit) if related else None
    findings += drift_findings(drift)
    return PhaseShift(
        name=" and ".join(dict.fromkeys(filter(None, (external.name, internal.name)))),
        shift_rad=mean if related else None,
        shift_interval_rad=(mean - half, mean + half) if related and half is not None else None,
        delay_s=delay_s if related else None,
        spread_rad=whole_record.spread_rad,
        stable=related and whole_record.spread_rad < UNSTABLE_RAD and breaths >= FEWEST_BREATHS,
        changes=changes if related else (),
        r_before=r_before,
        r_after=r_after if related else None,
        r_after_causal=r_causal,
        p_value=mann_whitney(table["r_before"].to_numpy(), table["r_after"].to_numpy())
        if related
        else None,
        group=1 if (r_before or 0) >= high_r else 2 if related and (r_after or 0) >= high_r else 3,
        period_s=period_s,
        window_count=len(windows),
        prediction=prediction(whole, y, local, internal.unit) if related else None,
        drift=drift,
        drift_mm_per_min=drift.per_min if drift and drift.unit == "mm" else None,
        methods=methods_of(paper, table["r_before"].to_numpy()),
        agreement=agreement_of(windows, paper, local, cut(whole, x, y, other_s, step_s)),
        clock=clock,
        windows=table,
        external=external,
        internal=internal,
        corrected=corrected(external, windows.centre_s, delays) if related else None,
        findings=tuple(findings),
        settings={"offset_s": offset_s, "window_s": window_s, "step_s": step_s, "high_r": high_r},
        _known_share=1 - max(outside.quality["gap"], inside.quality["gap"]),
        _protocol=or_defaults(protocol),
    )


def _table(windows: Windows, paper: Published, local: Local) -> pd.DataFrame:
    # As in the paper, the frequency that turns the shift into a delay is the best of several.
    tried = windows.r_at(
        local.shift_rad / (2 * np.pi * np.vstack([local.frequency_hz, paper.frequencies_hz]))
    )
    columns = {
        "start_s": windows.start_s,
        "centre_s": windows.centre_s,
        "shift_rad": local.shift_rad,
        "delay_s": local.delay_s,
        "frequency_hz": local.frequency_hz,
        "r_before": windows.r_at(np.zeros(len(windows))),
        "r_after": np.fmax.reduce(tried, axis=0),
        "r_after_causal": windows.r_at(from_earlier(local, windows.start_s)),
    }
    for ending, by_method in (
        ("rad", paper.shift_rad),
        ("r", paper.r),
        ("success", paper.success),
        ("residual", paper.residual),
    ):
        columns |= {f"{name}_{ending}": values for name, values in by_method.items()}
    columns |= {
        f"{name}_hz": row for name, row in zip(FREQUENCIES, paper.frequencies_hz, strict=True)
    }
    return pd.DataFrame(
        columns | {"mps_frequency_hz": paper.frequency_hz, "tcc_delay_s": paper.tcc_delay_s}
    )
