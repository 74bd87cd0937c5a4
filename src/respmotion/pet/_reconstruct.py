"""`reconstruct`: static and gated images from list-mode events."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy import ndimage

from respmotion.core import Events, Image, InputError, Mask, Result
from respmotion.core.errors import require_choice, require_finite, require_positive
from respmotion.core.findings import (
    Finding,
    finding,
)
from respmotion.core.image import as_mask, to_mm
from respmotion.core.pet import Delayeds
from respmotion.core.result import BULKY
from respmotion.core.time_blocks import blur_findings, strayed_s
from respmotion.core.verdict import Case
from respmotion.core.words import number
from respmotion.gating import Gates
from respmotion.pet._attenuation import attenuation_per_mm
from respmotion.pet._measure import change_percent
from respmotion.pet._projector import Projector, lines_of, tof_kernel
from respmotion.pet._randoms import randoms_as_integrals
from respmotion.pet._sensitivity import Ring, sensitivity
from respmotion.pet._shapes import sphere
from respmotion.pet._solvers import solve
from respmotion.pet.statistics import Statistics, statistics

UNIT = "relative"
LIMITS = finding(
    "relative_values",
    "Scatter, decay and a vendor's normalisation are not modelled. Values are relative and not "
    "SUV; their ratios between gates hold.",
)
# Beyond this share of the prompts, the delayeds are not one window's or the trues are too few.
MOST_RANDOMS = 0.95
_SCHEDULES = {"osem": (2, 28), "bsrem": (8, 14)}
MOST_VOXELS = 50_000_000
# A voxel that no line of a subset crosses is zero for good.
FEWEST_IN_A_SUBSET = 10_000
# OSEM's image carries its last subset's noise. With 15,000 prompts in each, that moved the peak's
# change by 9 points in simulation, and with 100,000 by 2.
STEADY_SUBSET = 50_000


@dataclass(frozen=True)
class Measured:
    """One image. `gate` 0 is the static one; the change is of the peak by overlap, against it."""

    gate: int
    prompts: int
    live_time_s: float
    statistics: Statistics | None
    peak_change_percent: float | None
    delayeds: int = 0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Reconstruction(Result):
    """`images` and `measurements` have the static image first, then each gate's.

    An empty gate has None for its image. Values are detected decays a second and mL, corrected
    for geometry and attenuation.
    """

    name: str
    measurements: tuple[Measured, ...]
    images: tuple[Image | None, ...] = field(metadata=BULKY)

    def _case(self) -> Case:
        gated = [own for own in self.measurements if own.peak_change_percent is not None]
        if not gated:
            return Case("the static image was reconstructed")
        best = max(gated, key=lambda own: own.peak_change_percent or 0.0)
        change = number(best.peak_change_percent, "%", sign=True)
        return Case(f"gate {best.gate} has the highest peak, at {change} against the static image")

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            (
                f"Gate {m.gate}" if m.gate else "Static",
                f"{m.prompts:>11,} prompts {m.live_time_s:7.1f} s   peak "
                f"{number(m.statistics.peak_by_overlap if m.statistics else None, digits=4)}"
                + ("" if m.peak_change_percent is None else f" ({m.peak_change_percent:+z.1f}%)"),
            )
            for m in self.measurements
        ]
        if self.settings.get("randoms"):
            static = self.measurements[0]
            rows.append(("Randoms", f"{static.delayeds / static.prompts:.1%} of the prompts"))
        return rows


def reconstruct(
    events: Events,
    gates: Gates | None = None,
    *,
    offset_s: float = 0.0,
    mu_map: Image | None = None,
    method: str = "osem",
    iterations: int | None = None,
    subsets: int | None = None,
    filter_mm: float | None = None,
    beta: float = 0.1,
    time_of_flight: bool = True,
    randoms: bool = True,
    voxel_mm: tuple[float, float, float] = (3.65, 3.65, 3.27),
    width_mm: float | None = None,
    region: Callable[[Image], Mask | np.ndarray] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Reconstruction:
    """Reconstruct all events, and those of each gate.

    Parameters
    ----------
    offset_s
        Added to the events' times to put them on the gates' clock.
    mu_map
        Attenuation coefficients at 511 keV, in 1/cm or 1/mm, on any grid.
    method, iterations, subsets, filter_mm
        ``"osem"`` defaults to Wang's 2 iterations, 28 subsets and 6 mm filter (FWHM); ``"bsrem"``
        to 8, 14 and none.
    beta
        BSREM's weight on the prior. It is on a scale of its own, and not a vendor's.
    randoms
        Whether to model the randoms, where the events have delayeds to estimate them from.
    width_mm
        Of the image. By default 128 voxels, or as much as the ring allows.
    region
        Gives the mask to measure for an image. By default, 25 mm around the hottest spot.
    """
    require_choice("The method", method, _SCHEDULES)
    iterations, subsets = (
        usual if given is None else given
        for given, usual in zip((iterations, subsets), _SCHEDULES[method], strict=True)
    )
    filter_mm = (6.0 if method == "osem" else 0.0) if filter_mm is None else filter_mm
    for name, value in (
        ("iterations", iterations),
        ("subsets", subsets),
        ("The voxel's size", min(voxel_mm)),
        ("The width", 1 if width_mm is None else width_mm),
    ):
        require_positive(name, value)
    require_positive("The filter", filter_mm, or_zero=True)
    require_positive("beta", beta, or_zero=True)
    require_finite("The offset", offset_s)
    if not len(events):
        raise InputError("There are no prompts to reconstruct.")
    scanner, ring, findings = events.scanner, Ring(events.scanner), [*events.findings, LIMITS]
    voxel = np.array(voxel_mm, dtype=float)
    width = min(width_mm or 128 * voxel[0], 1.6 * ring.radius_mm)
    shape = tuple(
        np.maximum(np.ceil(np.array([width, width, ring.high_mm - ring.low_mm]) / voxel - 1e-6), 2)
        .astype(int)
        .tolist()
    )
    if np.prod(shape, dtype=float) > MOST_VOXELS:
        raise InputError(
            f"An image of {shape} voxels is past the limit of {MOST_VOXELS:,}. Use larger voxels."
        )
    origin = np.array([0, 0, (ring.low_mm + ring.high_mm) / 2]) - voxel * (np.array(shape) - 1) / 2
    affine = scanner.to_patient @ np.vstack([np.c_[np.diag(voxel), origin], [0, 0, 0, 1]])
    plain = Projector(shape, voxel, origin)
    mu_per_mm = attenuation_per_mm(mu_map, affine, shape, findings)
    seen = sensitivity(ring, plain, mu_per_mm)
    x, y = (origin[k] + voxel[k] * np.arange(shape[k]) for k in (0, 1))
    seen *= (np.hypot(x[:, None], y) <= width / 2)[..., None] & (seen > 0.005 * seen.max())
    time_of_flight = time_of_flight and len(scanner.tof_edges_mm) > 2
    bin_mm = float(np.median(np.diff(scanner.tof_edges_mm))) if time_of_flight else None
    kernel = tof_kernel(scanner.tof_fwhm_mm, bin_mm) if bin_mm else None
    projector = Projector(shape, voxel, origin, kernel)

    lines, lengths_s = lines_of(events), np.diff(events.blocks_s)[:, 0]
    late_counts = events.delayeds.block_counts if events.delayeds else 0 * events.block_counts
    by_chance = None
    if delayeds := _usable_delayeds(events, randoms, findings):
        by_chance = randoms_as_integrals(events, delayeds, lines, ring, plain, mu_per_mm, bin_mm)
    chosen = [np.ones(len(lengths_s), dtype=bool)]
    if gates is not None:
        block_gates = _block_gates(events, gates, offset_s, findings)
        chosen += [block_gates == k + 1 for k in range(len(gates.fractions))]
    images: list[Image | None] = []
    done = count(1)
    for gate, blocks in enumerate(chosen):
        prompts = np.repeat(blocks, events.block_counts) if gate else slice(None)
        own, live_s = lines.pick(prompts), lengths_s[blocks].sum()
        if not len(own) or not live_s > 0:
            findings.append(finding("empty_gate", f"Gate {gate} is empty, and has no image."))
            images.append(None)
            continue
        used = int(np.clip(len(own) // FEWEST_IN_A_SUBSET, 1, subsets))
        if used < subsets:
            findings.append(
                finding(
                    "fewer_subsets",
                    f"{f'Gate {gate}' if gate else 'The scan'} has too few prompts for {subsets} "
                    f"subsets: {used} were used, with as many updates in all.",
                )
            )
        if gate and method == "osem" and used > 1 and len(own) / used < STEADY_SUBSET:
            text = (
                "The gates have few prompts in a subset, so noise may move the peak's change by 10 "
                "points or more. Fewer --subsets with more --iterations give a steadier figure."
            )
            findings.append(finding("peak_noisy", text))
        rounds = -(-iterations * subsets // used)
        decays = solve(
            projector,
            own,
            seen * np.float32(live_s),
            rounds,
            used,
            beta if method == "bsrem" else None,
            None
            if by_chance is None
            else by_chance[prompts] * (late_counts[blocks].sum() / live_s),
        )
        if filter_mm:
            decays = ndimage.gaussian_filter(
                decays, filter_mm / np.sqrt(8 * np.log(2)) / voxel, mode="nearest"
            )
        images.append(
            Image(decays * np.float32(1000 / voxel.prod()), affine, UNIT, name=events.name)
        )
        if progress:
            progress(next(done), len(chosen))
    static = images[0]
    if static is None:
        raise InputError("The events' time blocks have no length, so there is no live time.")
    mask = as_mask(region(static)) if region else _hottest(static, seen)
    findings += mask.findings
    figures = [statistics(image, mask.voxels) if image else None for image in images]
    assert figures[0] is not None
    before = figures[0].peak_by_overlap
    measurements = tuple(
        Measured(
            k,
            int(events.block_counts[blocks].sum()),
            float(lengths_s[blocks].sum()),
            own_figures,
            change_percent(before, own_figures.peak_by_overlap) if k and own_figures else None,
            int(late_counts[blocks].sum()),
        )
        for k, (blocks, own_figures) in enumerate(zip(chosen, figures, strict=True))
    )
    settings = {
        "method": method,
        "iterations": iterations,
        "subsets": subsets,
        "filter_mm": filter_mm,
        "beta": beta if method == "bsrem" else None,
    }
    settings |= {
        "time_of_flight": time_of_flight,
        "randoms": by_chance is not None,
        "voxel_mm": str(voxel_mm),
        "attenuation": mu_map is not None,
        "offset_s": offset_s,
    }
    return Reconstruction(
        name=events.name,
        measurements=measurements,
        images=tuple(images),
        findings=tuple(findings),
        settings=settings | dict(gates.settings if gates else {}),
    )


def _usable_delayeds(events: Events, wanted: bool, findings: list[Finding]) -> Delayeds | None:
    if events.delayeds is None:
        text = "The list mode has no delayed events, so any randoms in it are not corrected."
        findings.append(finding("no_delayeds", text))
        return None
    share = len(events.delayeds.first) / len(events)
    if wanted and share <= MOST_RANDOMS:
        return events.delayeds
    why = "too many to be their randoms" if wanted else "and were not used"
    text = (
        f"The delayed events are {share:.0%} of the prompts, {why}. Uncorrected randoms lower a "
        "lesion's contrast."
    )
    findings.append(finding("randoms_uncorrected", text))
    return None


def _block_gates(
    events: Events, gates: Gates, offset_s: float, findings: list[Finding]
) -> np.ndarray:
    middles, (first, last) = events.blocks_s.mean(axis=1) + offset_s, gates.edges_s[[0, -1]]
    outside = (middles < first) | (middles > last)
    if outside.all():
        raise InputError(
            f"The trace ({first:.1f} to {last:.1f} s) does not cover the scan "
            f"({middles.min():.1f} to {middles.max():.1f} s). Give --offset."
        )
    if outside.mean() > 0.01:
        findings.append(
            finding(
                "trace_too_short",
                f"The trace does not cover {outside.mean():.0%} of the scan, which is in no gate.",
            )
        )
    findings += gates.findings
    assigned, count = gates.assign(middles), len(gates.fractions)
    lengths_s = np.diff(events.blocks_s)[:, 0]
    strayed = strayed_s(events.blocks_s + offset_s, assigned, gates.edges_s, gates.codes, count)
    live_times_s = np.bincount(assigned, lengths_s, count + 1)[1:].astype(float)
    findings += blur_findings(strayed, live_times_s, lengths_s.max())
    return assigned


def _hottest(image: Image, seen: np.ndarray) -> Mask:
    """Away from the axial ends, where noise would be the hottest."""
    by_slice = seen.sum(axis=(0, 1))
    smooth = ndimage.gaussian_filter(image.values, 4 / image.spacing_mm) * (
        by_slice > 0.4 * by_slice.max()
    )
    return sphere(
        image, to_mm(image.affine, np.unravel_index(smooth.argmax(), smooth.shape)).tolist(), 25.0
    )
