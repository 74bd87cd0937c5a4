import json
from dataclasses import replace

import numpy as np
import pytest
from waves import codes, regular, warned

import respmotion as rm
from respmotion.pet import reconstruct, sphere
from respmotion.pet._projector import Lines, Projector, tof_kernel
from respmotion.pet._solvers import prior_gradient

RNG = np.random.default_rng(0)
SHAPE, VOXEL = (61, 51, 41), np.array([2.0, 2.5, 3.0])
ORIGIN = -VOXEL * (np.array(SHAPE) - 1) / 2
COARSE = {"voxel_mm": (6, 6, 8), "width_mm": 170}


def lines(count=3000):
    through, along = RNG.normal(0, 8, (count, 3)), RNG.normal(size=(count, 3))
    along *= 300 / np.linalg.norm(along, axis=1, keepdims=True)
    index = np.arange(count, dtype=np.int32)
    return Lines(
        np.r_[through - along, through + along],
        index,
        index + count,
        RNG.normal(0, 15, count).astype(np.float32),
    )


@pytest.mark.parametrize("kernel", [None, tof_kernel(40, 15)])
def test_the_projector_is_adjoint(kernel):
    projector, rays, image, values = (
        Projector(SHAPE, VOXEL, ORIGIN, kernel),
        lines(),
        RNG.random(SHAPE),
        RNG.random(3000),
    )
    assert projector.forward(image, rays) @ values == pytest.approx(
        (projector.back(values, rays) * image).sum(), rel=1e-5
    )


def test_line_integrals_through_a_gaussian():
    rays, sigma, tof_sigma = lines(), 12.0, 40 / 2.3548
    image = np.exp(-((np.indices(SHAPE).T * VOXEL + ORIGIN) ** 2).sum(axis=-1).T / (2 * sigma**2))
    start, end = np.split(rays.points_mm, 2)
    middle, along = (start + end) / 2, (end - start) / 600
    nearest = -(middle * along).sum(axis=1)
    whole = (
        sigma
        * np.sqrt(2 * np.pi)
        * np.exp(-((middle**2).sum(axis=1) - nearest**2) / (2 * sigma**2))
    )
    assert Projector(SHAPE, VOXEL, ORIGIN).forward(image, rays) == pytest.approx(
        whole, abs=0.012 * whole.max()
    )
    spread = np.hypot(sigma, tof_sigma)
    timed = (
        whole
        * np.exp(-((rays.tof_mm - nearest) ** 2) / (2 * spread**2))
        / (spread * np.sqrt(2 * np.pi))
    )
    assert Projector(SHAPE, VOXEL, ORIGIN, tof_kernel(40, 1)).forward(image, rays) == pytest.approx(
        timed, abs=0.015 * timed.max()
    )


def test_the_priors_gradient_against_its_definition():
    image = 1 + RNG.random((4, 4, 4))
    places = np.argwhere(image)
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    weights = np.where((apart > 0) & (apart < 1.8), 1 / np.maximum(apart, 1), 0)

    def prior(values):
        a, b = values.reshape(-1, 1), values.ravel()
        return (weights * (a - b) ** 2 / (a + b + 2 * np.abs(a - b))).sum() / 2 / weights[21].sum()

    nudges = 1e-6 * np.eye(64).reshape(64, 4, 4, 4)
    assert prior_gradient(image, 2.0).ravel() == pytest.approx(
        [(prior(image + n) - prior(image - n)) / 2e-6 for n in nudges], abs=1e-6
    )


@pytest.fixture(scope="module")
def cylinder():
    return rm.simulate.pet(regular(40), lungs=False, contrast=1, body_scale=0.5, prompts=300_000)


@pytest.mark.parametrize("options", [{}, {"time_of_flight": False}, {"method": "bsrem"}])
def test_a_uniform_cylinder_is_flat_and_true(cylinder, options):
    image = reconstruct(
        cylinder.events, mu_map=cylinder.mu_map, **COARSE, iterations=8, subsets=4, **options
    ).images[0]
    places = [(0, 0, 0), (40, 0, 0), (-40, 0, 25), (0, 15, -25)]
    assert [
        image.values[sphere(image, place, 22).voxels].mean() / cylinder.tissue_activity
        for place in places
    ] == pytest.approx([1] * 4, abs=0.05)


def test_the_scanners_axis_is_not_hot(cylinder):
    image = reconstruct(cylinder.events, mu_map=cylinder.mu_map, width_mm=170).images[0]
    assert image.values.shape[0] == 47
    assert image.values[23, 23, 8:-8].mean() / cylinder.tissue_activity == pytest.approx(
        1, abs=0.25
    )


def test_gates_are_scaled_by_their_live_time_and_may_be_empty(cylinder):
    gates = rm.gate(
        rm.Trace(regular().time_s, regular().values + 20 * (regular().time_s > 50)),
        count=2,
        quantiles=(0, 1),
    )
    result = reconstruct(cylinder.events, gates, **COARSE, iterations=1, subsets=4)
    assert (
        result.images[1] is None
        and warned(result, "Gate 1 is empty")
        and warned(result, "attenuation is not corrected")
    )
    half = reconstruct(
        cylinder.events, rm.gate(regular(), duty=0.4), **COARSE, iterations=1, subsets=4
    ).images
    assert half[1].values[8:20, 10:18, 4:12].mean() == pytest.approx(
        half[0].values[8:20, 10:18, 4:12].mean(), rel=0.02
    )


def test_the_chain_from_files(run, opened, tmp_path):
    pytest.importorskip("petsird")
    run(
        "simulate",
        "pet",
        "--duration",
        40,
        "--prompts",
        400_000,
        "--body-scale",
        0.5,
        "--contrast",
        40,
        "--excursion",
        20,
        "--out",
        ".",
    )
    options = "--scheme quiescent --mu-map mu_map.nii.gz --width 170 --out o --json"
    static, gated = json.loads(run("pet", "reconstruct", "events.petsird", *options.split()))[
        "measurements"
    ]
    # At end-exhale the lesion is at its most superior.
    assert gated["peak_change_percent"] > 20 and gated["statistics"]["peak_mm"] == pytest.approx(
        [-34, 0, 7], abs=3.3
    )
    page = opened(tmp_path / "o/report.html")
    cautions, notes = page.locator(".warnings").all_inner_texts()
    assert "marks the static image's peak" in page.inner_text("main")
    assert "few prompts" in cautions and "Scatter" in notes and static["prompts"] == 400_000
    change = json.loads(
        run("suv", "o/static.nii.gz", "--gated", "o/gate_1.nii.gz", "--sphere=-34,0,0,25", "--json")
    )
    assert change["suv_peak"] is None and change["peak_change_percent"] == pytest.approx(
        gated["peak_change_percent"], abs=0.01
    )


def test_long_blocks_and_a_short_mu_map_get_cautions(cylinder):
    events = cylinder.events
    long = replace(
        events,
        scanner=replace(
            events.scanner, to_patient=np.eye(4) + np.outer([0, 0, 70, 0], [0, 0, 0, 1])
        ),
        blocks_s=2.0 * (np.arange(19)[:, None] + [0, 1]),
        block_counts=np.diff(np.linspace(0, len(events), 20).astype(int)),
    )
    options = {"mu_map": cylinder.mu_map, "voxel_mm": (12, 12, 12), "width_mm": 200, "subsets": 1}
    wanted = {"long_time_blocks", "attenuation_incomplete"}
    gates = rm.gate(regular(), "phase", count=3)
    assert wanted <= set(codes(reconstruct(long, gates, **options)))
    assert not wanted & set(codes(reconstruct(events, gates, **options)))


@pytest.fixture(scope="module")
def with_randoms():
    return rm.simulate.pet(
        regular(40), lungs=False, contrast=1, body_scale=0.5, prompts=400_000, randoms=0.6
    )


def middle(made, events=None, gates=None, **options):
    options = {"voxel_mm": (10, 10, 12), "width_mm": 180, "iterations": 6, "subsets": 3, **options}
    result = reconstruct(events or made.events, gates, mu_map=made.mu_map, **options)
    inside = sphere(result.images[0], (0, 0, 0), 35).voxels
    return result, [image.values[inside].mean() / made.tissue_activity for image in result.images]


@pytest.mark.parametrize("options", [{}, {"time_of_flight": False, "method": "bsrem"}])
def test_randoms_are_taken_out_of_every_gate(with_randoms, options):
    result, levels = middle(with_randoms, gates=rm.gate(regular(), duty=0.4), **options)
    assert levels == pytest.approx([1, 1], abs=0.05) and result.verdict.status == "pass"
    assert [own.delayeds / own.prompts for own in result.measurements] == pytest.approx(
        [0.6] * 2, 0.02
    )


def test_randoms_that_stay_in_get_a_caution(with_randoms):
    result, levels = middle(with_randoms, time_of_flight=False, randoms=False)
    assert levels[0] > 1.15 and "randoms_uncorrected" in codes(result)


def test_delayeds_survive_a_file(with_randoms, tmp_path):
    rm.io.write_events(with_randoms.events, tmp_path / "a")
    made, read = with_randoms.events.delayeds, rm.io.read_events(tmp_path / "a").delayeds
    np.testing.assert_array_equal(read.block_counts, made.block_counts)
    np.testing.assert_array_equal(read.first, np.maximum(made.first, made.second))
    np.testing.assert_array_equal(np.abs(read.tof_mm), np.abs(made.tof_mm))


@pytest.mark.parametrize("subsets", [2, 12])
def test_few_prompts_in_a_subset_get_a_caution(cylinder, subsets):
    result = middle(cylinder, gates=rm.gate(regular(), duty=0.4), subsets=subsets, iterations=1)[0]
    assert ("peak_noisy" in codes(result)) == (subsets == 12)
