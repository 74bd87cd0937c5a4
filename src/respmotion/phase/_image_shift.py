"""`image_shift`: the phase shift between two trajectories of the dome."""

from dataclasses import dataclass

import numpy as np

from respmotion.core import Finding, InputError, Result
from respmotion.core.arrays import Floats
from respmotion.core.findings import (
    about,
    finding,
)
from respmotion.core.verdict import Case
from respmotion.phase._dome import Dome

_FINE = 3600
# Parts of the diaphragm that are further apart than this may move at different times.
SAME_PLACE_MM = 50.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ImageShift(Result):
    """Positive means that the dome reaches each position in an earlier bin of `first`.

    `shift_rad` is None if the two trajectories match at no shift.
    """

    name: str
    shift_rad: float | None
    shift_bins: float | None
    r_before: float
    r_after: float
    first: Dome
    second: Dome

    def _case(self) -> Case:
        if self.shift_rad is None:
            return Case("", lacking="the two trajectories match at no shift")
        verb = "leads" if self.shift_rad >= 0 else "lags"
        return Case(f"the first image {verb} the second by {abs(self.shift_rad):.2f} rad")

    def _rows(self) -> list[tuple[str, str]]:
        shift = (
            "none"
            if self.shift_rad is None
            else f"{self.shift_rad:+z.2f} rad, {self.shift_bins:+z.2f} bins; positive: the first "
            "leads"
        )
        domes = [
            (label, dome._rows()[0][1])
            for label, dome in (("First dome", self.first), ("Second dome", self.second))
        ]
        return [
            ("Shift", shift),
            ("Correlation", f"{self.r_before:.2f} before, {self.r_after:.2f} after"),
            *domes,
        ]


def _closed(heights_mm: Floats) -> Floats:
    """With each lost bin on the line between its neighbours in the cycle."""
    bins, found = np.arange(len(heights_mm)), np.isfinite(heights_mm)
    return np.asarray(np.interp(bins, bins[found], heights_mm[found], period=len(bins)))


def _doubts(first: Dome, second: Dome, *harmonics: np.ndarray) -> list[Finding]:
    findings = []
    apart_mm = np.linalg.norm(np.subtract(first.point_mm, second.point_mm))
    if apart_mm > SAME_PLACE_MM:
        text = (
            f"The two images were followed at places {apart_mm:.0f} mm apart. Check both in the "
            "report, or give --seed-point."
        )
        findings.append(finding("dome_unsure", text))
    if any(np.abs(own).argmax() > 0 for own in harmonics):
        text = (
            "The dome does not go through one breath in each image, so the shift is no phase. "
            "Check the order of the bins. For a cine series, use `respmotion navigator`."
        )
        findings.append(finding("dome_unsure", text))
    return findings


def image_shift(first: Dome, second: Dome) -> ImageShift:
    """The peak of the circular cross-correlation, to a fraction of a bin."""
    count = min(len(first.heights_mm), len(second.heights_mm))
    # A Fourier series is the one smooth closed curve through the bins.
    a, b = (np.fft.rfft(_closed(dome.heights_mm))[1 : (count + 1) // 2] for dome in (first, second))
    if (
        min(first.excursion_mm, second.excursion_mm) < 0.01
        or not np.abs(a).any()
        or not np.abs(b).any()
    ):
        raise InputError(
            "The dome does not move in one of the images, so there is no shift to find."
        )
    r = (
        np.fft.irfft(np.r_[0, a.conj() * b], _FINE)
        * _FINE
        / 2
        / np.linalg.norm(a)
        / np.linalg.norm(b)
    )
    shift = float(np.angle(np.exp(2j * np.pi * r.argmax() / _FINE)))
    findings = about("First", first.findings) + about("Second", second.findings)
    findings += _doubts(first, second, a, b)
    matched = r.max() >= 0.8
    if not matched:
        findings.append(
            finding(
                "signals_unrelated",
                f"The trajectories match at no shift (best r {r.max():.2f}). Check the seeds and "
                "the order of the bins.",
            )
        )
    return ImageShift(
        name=" and ".join(dict.fromkeys(filter(None, (first.name, second.name)))),
        shift_rad=shift if matched else None,
        shift_bins=shift * count / (2 * np.pi) if matched else None,
        r_before=float(r[0]),
        r_after=float(r.max()),
        first=first,
        second=second,
        findings=tuple(findings),
        settings={
            "first_seed_mm": first.settings.get("seed_mm"),
            "second_seed_mm": second.settings.get("seed_mm"),
        },
    )
