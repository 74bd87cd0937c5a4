"""Bad stretches, noise and poor sampling, in words."""

import numpy as np

from respmotion.breathing._detect import Detection
from respmotion.breathing.breaths import UNSURE_BELOW, Breaths
from respmotion.core.arrays import median
from respmotion.core.findings import Finding, finding
from respmotion.core.spans import (
    ARTEFACT,
    CANNOT_TELL,
    CLIPPED,
    GAP,
    HOLD,
    JUMP,
    NO_BREATHING,
    RHYTHM_ONLY,
    STILLNESS,
    Span,
    gaps_of,
    overlaps,
)
from respmotion.core.words import counted, format_times, number

FEWEST_SAMPLES_A_BREATH = 15
# The breaths a minute beyond which the rate or the unit of time is probably wrong.
USUAL_RATES = (3.5, 50.0)
# Noise with an SD of this share of a breath widens the percentiles and moves the onsets.
NOISY_SHARE = 0.08
# A caution, if more than this share of the peaks is unsure.
UNSURE_SHARE = 0.1

# By label: the code, what one and many are called, and their effect.
_WORDS = {
    GAP: ("gap", "gap", "gaps", "Breaths that a long gap cuts are left out."),
    CLIPPED: (
        "clipping",
        "clipped stretch",
        "clipped stretches",
        "The sensor is at the end of its range there, so amplitudes are too small and κ is "
        "distorted.",
    ),
    JUMP: (
        "baseline_jump",
        "baseline jump",
        "baseline jumps",
        "No amplitude is measured across a jump.",
    ),
    ARTEFACT: (
        "artefact",
        "cough-like artefact",
        "cough-like artefacts",
        "Those breaths are marked irregular.",
    ),
    NO_BREATHING: (
        "no_breathing_in_part",
        "stretch with no breathing",
        "stretches with no breathing",
        "Check the sensor.",
    ),
    CANNOT_TELL: (
        "cannot_tell_in_part",
        "unclear stretch",
        "unclear stretches",
        "We cannot tell whether there is breathing there.",
    ),
    RHYTHM_ONLY: (
        "rhythm_only",
        "stretch with only a rhythm",
        "stretches with only a rhythm",
        "Single breaths cannot be told from the noise there.",
    ),
    STILLNESS: (
        "open_valve_stillness",
        "still stretch with the valve open",
        "still stretches with the valve open",
        "Such stillness is no hold, and counts in no reproducibility.",
    ),
}


def quality_findings(
    breaths: Breaths, found: Detection | None, silence: Finding | None
) -> list[Finding]:
    """`silence` is why nothing at all was found, if so."""
    findings = [silence] if silence else []
    for label in (GAP,) if silence else _WORDS:
        code, one, many, effect = _WORDS[label]
        own = (
            gaps_of(breaths.spans)
            if label == GAP
            else [s for s in breaths.spans if s.label == label]
        )
        if own:
            total = "" if label == JUMP else f" ({number(sum(s.duration_s for s in own), 's')})"
            where = format_times([span.start_s for span in own])
            findings.append(
                finding(code, f"{counted(len(own), one, many)}{total} at {where}. {effect}", own)
            )
    if failed := [hold for hold in breaths.holds if hold.failed]:
        moved = number(max(hold.stability for hold in failed), breaths.trace.unit)
        text = (
            f"{counted(len(failed), 'hold')} failed, at "
            f"{format_times([h.start_s for h in failed])}: the valve was shut, and the volume "
            f"moved by up to {moved}. Failed holds count in no reproducibility."
        )
        findings.append(finding("failed_hold", text, failed))
    if len(breaths.peak_times_s) > 1:
        findings += _about_sampling(_between_peaks_s(breaths), breaths.trace.rate_hz)
    elif breaths.rhythm_per_min:
        findings += _about_sampling(60 / breaths.rhythm_per_min, breaths.trace.rate_hz)
    if found and len(breaths.peak_times_s):
        findings += _about_noise(breaths, found)
    return findings


def _between_peaks_s(breaths: Breaths) -> float:
    """The time of a hold is no part of a breath, and in a session of holds it is most of it."""
    peaks_s, periods_s = breaths.peak_times_s, breaths.table["period_s"].to_numpy()
    is_held = overlaps(peaks_s[:-1], peaks_s[1:], breaths.spans, HOLD)
    return median(periods_s if is_held.mean() >= 0.5 and len(periods_s) else np.diff(peaks_s))


def _about_sampling(period_s: float, rate_hz: float) -> list[Finding]:
    findings, samples = [], period_s * rate_hz
    if round(2 * samples) < 2 * FEWEST_SAMPLES_A_BREATH:
        text = (
            f"The sampling rate ({number(rate_hz, 'Hz')}) gives only {samples:.1f} samples a "
            f"breath. Below {FEWEST_SAMPLES_A_BREATH}, breaths may be missed and their timing, "
            "amplitude and type are rough."
        )
        findings.append(finding("low_sampling_rate", text))
    if not USUAL_RATES[0] <= 60 / period_s <= USUAL_RATES[1]:
        text = (
            f"{number(60 / period_s)} breaths a minute is outside the usual {USUAL_RATES[0]:g} to "
            f"{USUAL_RATES[1]:g}. Check the sampling rate and the unit of time."
        )
        findings.append(finding("unusual_rate", text))
    return findings


def _about_noise(breaths: Breaths, found: Detection) -> list[Finding]:
    findings, signal, own = [], found.signal, found.humps.pick(found.is_breath)
    share = median(signal.noise.at(own.peak)) / (median(own.swing) or np.inf)
    if signal.heartbeat_hz:
        text = (
            f"A strong pulse of {60 * signal.heartbeat_hz:.0f} a minute lies on the breathing. "
            "The breaths' amplitude and timing are rough, and κ and the gates include the pulse."
        )
        findings.append(finding("heartbeat", text))
    elif share > NOISY_SHARE:
        text = (
            f"The noise has an SD of up to {share:.0%} of a breath. The breaths' amplitude and "
            "timing are rough, and κ and the gates include the noise."
        )
        findings.append(finding("noisy", text))
    unsure_s = breaths.peak_times_s[breaths.peak_confidences < UNSURE_BELOW].tolist()
    if len(unsure_s) > max(1, UNSURE_SHARE * len(breaths.peak_times_s)):
        text = (
            f"{len(unsure_s):,} of {len(breaths.peak_times_s):,} peaks are unsure, at "
            f"{format_times(unsure_s)}. Check them on the trace."
        )
        findings.append(finding("unsure_breaths", text, [Span(t, t, "peak") for t in unsure_s]))
    return findings
