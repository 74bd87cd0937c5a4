"""A ring scanner and a thorax with a moving lesion, by following each decay's photons."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from respmotion.core import Events, Image, InputError, Result, Trace
from respmotion.core.arrays import Floats
from respmotion.core.errors import require_positive
from respmotion.core.pet import Delayeds, Scanner
from respmotion.core.result import BULKY
from respmotion.core.trace import HasTrace, require_motion, trace_in
from respmotion.core.words import described

RADIUS_MM, AROUND, RINGS, PITCH_MM = 300.0, 480, 32, 4.0
TOF_FWHM_MM, TOF_BIN_MM, TOF_BINS, BLOCK_S = 57.0, 15.0, 41, 0.02
# Positron range, the photons' angle and scatter between crystals, as one Gaussian.
BLUR_FWHM_MM = 3.5
WATER_PER_MM, LUNG_PER_MM, LUNG_ACTIVITY = 0.0096, 0.003, 0.5
# Upright elliptic cylinders: the centre's x, and the two half-axes.
BODY, LUNGS = (0.0, 150.0, 100.0), ((-68.0, 52.0, 62.0), (68.0, 52.0, 62.0))
MOST_PROMPTS, MOST_RANDOMS, BATCH = 100_000_000, 0.9, 200_000
# A share of the single photons comes from below the ring, as from a liver, and fades along it.
FROM_OUTSIDE, FADING_RINGS = 0.4, 20.0
# Crystals that are nearer to each other than this share of the ring make no coincidence.
LEAST_APART = 0.22
_SIGMA = 1 / np.sqrt(8 * np.log(2))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SimulatedPet(Result):
    """List-mode events with no scatter, and the truth about them.

    `lesion_mm` is the lesion's mean place, and `tissue_activity` the soft tissue's decays a second
    and mL. The lungs have half of that.
    """

    lesion_mm: tuple[float, float, float]
    tissue_activity: float
    events: Events = field(metadata=BULKY)
    mu_map: Image = field(metadata=BULKY)
    trace: Trace = field(metadata=BULKY)

    _SHOWS_VERDICT = False

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("Events", described(self.events)),
            ("Lesion", "at {:g}, {:g}, {:g} mm".format(*self.lesion_mm)),
        ]


def pet(
    motion: Trace | HasTrace,
    *,
    lesion_mm: float = 12.0,
    contrast: float = 16.0,
    excursion_mm: float = 15.0,
    prompts: int = 3_000_000,
    body_scale: float = 1.0,
    lungs: bool = True,
    randoms: float = 0.0,
    seed: int = 0,
) -> SimulatedPet:
    """Simulate a scan as long as the trace, with a lesion in the right lung that moves by it.

    Parameters
    ----------
    lesion_mm, contrast
        The lesion's diameter, and its activity over that of the lung around it.
    excursion_mm
        How far it moves towards the feet between the trace's 5th and 95th percentile.
    body_scale, lungs
        A factor on the body's size. With no lungs and a contrast of 1 it is a uniform cylinder.
    randoms
        The share of the prompts that are random. A delayed window records as many again.
    """
    settings = {name: value for name, value in locals().items() if name != "motion"}
    motion = trace_in(motion)
    require_motion(motion, "The motion")
    for name, value in settings.items():
        require_positive(name, value, or_zero=name in ("excursion_mm", "seed", "lungs", "randoms"))
    if (
        contrast < 1
        or prompts > MOST_PROMPTS
        or not 0.4 <= body_scale <= 1.5
        or max(lesion_mm, excursion_mm) > 60
        or motion.duration_s > 86400
    ):
        raise InputError(
            f"The contrast must be at least 1, the prompts at most {MOST_PROMPTS:,}, body_scale "
            "0.4 to 1.5, and lesion and excursion at most 60 mm."
        )
    if randoms > MOST_RANDOMS:
        raise InputError(f"Randoms are a share of the prompts, up to {MOST_RANDOMS}.")
    trues = max(1, round(prompts * (1 - randoms)))
    rng, known = np.random.default_rng(seed), ~np.isnan(motion.values)
    trace = Trace(motion.time_s - motion.time_s[0], motion.values, motion.unit, name=motion.name)
    depth = (
        (trace.values[known] - trace.values[known].mean())
        * excursion_mm
        / (np.ptp(np.percentile(trace.values[known], [5, 95])) or 1)
    )
    body, cavities = (
        np.array(BODY) * body_scale,
        np.array(LUNGS if lungs else []).reshape(-1, 3) * body_scale,
    )
    length_mm, centre = RINGS * PITCH_MM + 20, (LUNGS[0][0] * body_scale, 0.0, 0.0)
    # In volumes of soft tissue: the whole body, and what the lesion adds to its surroundings.
    whole, extra = (
        np.pi * body[1] * body[2] * length_mm,
        np.pi / 6 * lesion_mm**3 * (contrast - 1) * (LUNG_ACTIVITY if lungs else 1),
    )
    # No steeper pair reaches the ring at both ends, so none is sent.
    steepest = np.sin(np.arctan(RINGS * PITCH_MM / 2 / np.sqrt(RADIUS_MM**2 - (body[1] + 10) ** 2)))
    blocks = max(1, int(trace.duration_s / BLOCK_S))
    found: list[tuple[np.ndarray, ...]] = []
    tried = 0
    while sum(len(part[0]) for part in found) < trues:
        in_lesion = rng.binomial(BATCH, extra / (whole + extra))
        time = rng.uniform(0, blocks * BLOCK_S, BATCH)
        inward, turn = (
            np.sqrt(rng.random(BATCH)),
            rng.uniform(0, 2 * np.pi, BATCH).astype(np.float32),
        )
        points = np.array(
            [
                body[1] * inward * np.cos(turn),
                body[2] * inward * np.sin(turn),
                rng.uniform(-0.5, 0.5, BATCH) * length_mm,
            ],
            np.float32,
        )
        decays = ~_within(points, cavities) | (rng.random(BATCH) < LUNG_ACTIVITY)
        ball = rng.standard_normal((3, in_lesion))
        points[:, :in_lesion] = (
            ball / np.linalg.norm(ball, axis=0) * lesion_mm / 2 * np.cbrt(rng.random(in_lesion))
            + np.array(centre)[:, None]
        )
        points[2, :in_lesion] -= np.interp(time[:in_lesion], trace.time_s[known], depth)
        decays[:in_lesion] = True
        found.append(_detected(points[:, decays], time[decays], steepest, body, cavities, rng))
        tried += BATCH
    time, first, second, tof = (np.concatenate(part) for part in zip(*found, strict=True))
    activity = 1000 * tried * trues / len(time) / steepest / (whole + extra) / (blocks * BLOCK_S)
    rows = [time[:trues], first[:trues], second[:trues], tof[:trues]]
    delayeds = None
    if prompts > trues:
        singles, duration_s = np.r_[first, second], blocks * BLOCK_S
        by_chance = _by_chance(prompts - trues, singles, duration_s, rng)
        rows = [np.concatenate(both) for both in zip(rows, by_chance, strict=True)]
        late = _by_chance(rng.poisson(prompts - trues), singles, duration_s, rng)
        delayeds = Delayeds(**_in_blocks(late, blocks))
    events = Events(
        scanner=_scanner(),
        blocks_s=BLOCK_S * (np.arange(blocks)[:, None] + np.arange(2)),
        delayeds=delayeds,
        name="Simulated scan",
        **_in_blocks(rows, blocks),
    )
    return SimulatedPet(
        lesion_mm=centre,
        tissue_activity=float(activity),
        events=events,
        mu_map=_mu_map(body, cavities),
        trace=trace,
        settings=settings,
    )


def _in_blocks(rows: list[np.ndarray], blocks: int) -> dict[str, Any]:
    time, first, second, tof = rows
    block = (time / BLOCK_S).astype(np.intp)
    order = np.argsort(block, kind="stable")
    return {
        "first": first[order],
        "second": second[order],
        "tof_mm": tof[order],
        "block_counts": np.bincount(block, minlength=blocks),
    }


def _by_chance(
    count: int, singles: np.ndarray, duration_s: float, rng: np.random.Generator
) -> list[np.ndarray]:
    """Pairs of photons from different decays. `singles` are crystals that the body's have hit."""
    crystals = rng.choice(singles, (2, 3 * count + 100))
    fading = np.exp(-np.arange(RINGS) / FADING_RINGS)
    rings = rng.choice(RINGS, crystals.shape, p=fading / fading.sum())
    outside = rng.random(crystals.shape) < FROM_OUTSIDE
    crystals = np.where(outside, crystals % AROUND + AROUND * rings, crystals).astype(np.int32)
    apart = (crystals[0] - crystals[1]) % AROUND / AROUND
    first, second = crystals[:, np.abs(apart - 0.5) < 0.5 - LEAST_APART][:, :count]
    tof = TOF_BIN_MM * (rng.integers(TOF_BINS, size=len(first)) - TOF_BINS // 2)
    return [rng.uniform(0, duration_s, len(first)), first, second, tof.astype(np.float32)]


def _within(points: np.ndarray, ellipses: Floats) -> np.ndarray:
    inside = np.zeros(points.shape[1:], dtype=bool)
    for x, a, b in ellipses.tolist():
        inside |= ((points[0] - x) / a) ** 2 + (points[1] / b) ** 2 < 1
    return inside


def _crossings(
    points: np.ndarray, directions: np.ndarray, ellipse: list[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Where along each ray the middle of its chord through an ellipse lies, and half its length."""
    x, y, u, v = (
        (points[0] - ellipse[0]) / ellipse[1],
        points[1] / ellipse[2],
        directions[0] / ellipse[1],
        directions[1] / ellipse[2],
    )
    speed = u * u + v * v
    return -(x * u + y * v) / speed, np.sqrt(np.maximum(speed - (x * v - y * u) ** 2, 0)) / speed


def _detected(
    points: np.ndarray,
    time: Floats,
    steepest: float,
    body: Floats,
    cavities: Floats,
    rng: np.random.Generator,
) -> tuple[np.ndarray, ...]:
    rise, turn = (
        rng.uniform(-limit, limit, len(time)).astype(np.float32) for limit in (steepest, np.pi)
    )
    level = np.sqrt(1 - rise**2)
    directions = np.array([level * np.cos(turn), level * np.sin(turn), rise])
    # Both photons must get out, which takes the whole chord whatever the decay's place on it.
    stopping = 2 * WATER_PER_MM * _crossings(points, directions, body.tolist())[1]
    for lung in cavities.tolist():
        stopping -= 2 * (WATER_PER_MM - LUNG_PER_MM) * _crossings(points, directions, lung)[1]
    out = rng.standard_exponential(len(time)) > stopping
    points, directions, time = points[:, out], directions[:, out], time[out]
    points = points + rng.normal(0, BLUR_FWHM_MM * _SIGMA, points.shape).astype(np.float32)
    middle, half = _crossings(points, directions, [0, RADIUS_MM, RADIUS_MM])
    crystals, hit = [], np.ones(len(time), dtype=bool)
    for x, y, z in (points + directions * (middle - half), points + directions * (middle + half)):
        ring = np.floor(z / PITCH_MM + RINGS / 2)
        hit &= (ring >= 0) & (ring < RINGS)
        crystals.append(
            (ring * AROUND + np.round(np.arctan2(y, x) / (2 * np.pi) * AROUND) % AROUND).astype(
                np.int32
            )
        )
    tof = np.round(rng.normal(-middle, TOF_FWHM_MM * _SIGMA) / TOF_BIN_MM)
    hit &= np.abs(tof) <= TOF_BINS // 2
    return time[hit], crystals[0][hit], crystals[1][hit], (TOF_BIN_MM * tof[hit]).astype(np.float32)


def _scanner() -> Scanner:
    angle, z = (
        part.ravel()
        for part in np.meshgrid(
            2 * np.pi * np.arange(AROUND) / AROUND, PITCH_MM * (np.arange(RINGS) - (RINGS - 1) / 2)
        )
    )
    return Scanner(
        centres_mm=np.column_stack([RADIUS_MM * np.cos(angle), RADIUS_MM * np.sin(angle), z]),
        sizes_mm=np.tile([2 * np.pi * RADIUS_MM / AROUND, PITCH_MM], (len(z), 1)),
        tof_fwhm_mm=TOF_FWHM_MM,
        tof_edges_mm=TOF_BIN_MM * (np.arange(TOF_BINS + 1) - TOF_BINS / 2),
    )


def _mu_map(body: Floats, cavities: Floats) -> Image:
    """On 2 mm pixels, each the mean of 16 points."""
    size = 2 * int(body[1] / 2 + 4)
    points = np.array(np.meshgrid(*[(np.arange(4 * size) + 0.5) / 2 - size] * 2, indexing="ij"))
    per_mm = WATER_PER_MM * _within(points, body[None]) - (WATER_PER_MM - LUNG_PER_MM) * _within(
        points, cavities
    )
    affine = np.array([[2, 0, 0, 1 - size], [0, 2, 0, 1 - size], [0, 0, 10, -95], [0, 0, 0, 1.0]])
    return Image(
        np.repeat(10 * per_mm.reshape(size, 4, size, 4).mean(axis=(1, 3))[..., None], 20, axis=2),
        affine,
        "1/cm",
    )
