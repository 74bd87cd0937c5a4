import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from waves import warned

import respmotion as rm
from respmotion.core import Mesh
from respmotion.io.meshes.obj import obj_bytes
from respmotion.sensors.surface import Region, SurfaceSpirometer, surface_spirometry

CUT = {"posterior_y_mm": 80, "xiphoid_mm": (0, 0), "right_rib_mm": (-99, 0), "left_rib_mm": (99, 0)}
REGION = Region(polygon_mm=((-185, -235), (185, -235), (185, 235), (-185, 235)), **CUT)


def measured(region=None, options=None, duration_s=13, **simulation):
    return surface_spirometry(
        rm.simulate.torso(duration_s=duration_s, **simulation),
        rate_hz=5,
        region=region,
        **options or {},
    )


def tube(half_width, half_depth, turn=np.pi, length=400.6):
    """An elliptic cylinder along z: its front half, or all of it."""
    angle, z = np.meshgrid(np.linspace(0, turn, 240), np.linspace(-length / 2, length / 2, 60))
    corner = np.arange(240 * 60).reshape(60, 240)[:-1, :-1].reshape(-1, 1)
    points = np.c_[
        half_width * np.cos(angle).ravel(), -half_depth * np.sin(angle).ravel(), z.ravel()
    ]
    return Mesh(points, np.r_[corner + np.array([0, 1, 240]), corner + np.array([1, 241, 240])])


@pytest.mark.parametrize(
    ("pattern", "fraction", "tilt"), [("free", 0.35, 0), ("belly", 0.1, 9), ("chest", 0.7, -5)]
)
def test_clean_torsos(pattern, fraction, tilt):
    automatic, given = (
        measured(region, pattern=pattern, tilt_deg=tilt, period_s=4.3) for region in (None, REGION)
    )
    assert (automatic.tidal_volume_ml, given.tidal_volume_ml) == pytest.approx(
        (500, 500), rel=0.001
    )
    assert automatic.region.tilt_deg == pytest.approx(tilt, abs=0.5)
    assert (given.chest_fraction, given.chest_fraction_by_height) == pytest.approx(
        (fraction, fraction), abs=0.01
    )
    assert given.flow_ml_per_s == pytest.approx(2 * 500 / 4.3, rel=0.04)
    assert not given.shifts and not given.warnings


@pytest.mark.parametrize("seed", range(3))
def test_noise_and_moving_holes(seed):
    made = rm.simulate.torso(duration_s=13, noise_mm=0.2, hole_share=0.05, seed=seed)
    result = surface_spirometry(made, rate_hz=5, region=REGION)
    assert result.tidal_volume_ml == pytest.approx(
        500, rel=0.01
    ) and result.chest_fraction == pytest.approx(0.35, abs=0.02)
    assert np.std(result.trace.values - made.chest_ml - made.belly_ml) < 2
    assert 0.04 < result.filled_share < 0.1 and not result.shifts


def test_a_cylinder_that_rises_up_to_the_scans_ends_and_widens():
    spirometer = SurfaceSpirometer(tube(170.3, 110))
    assert spirometer.measure(tube(170.3, 115)).torso_ml == pytest.approx(
        np.pi / 2 * 170.3 * 5 * 0.4006, rel=0.001
    )
    assert spirometer.measure(tube(172, 114)).torso_ml == pytest.approx(
        np.pi / 2 * (172 * 114 - 170.3 * 110) * 0.4006, rel=0.01
    )


@pytest.mark.parametrize("kind", ["as it is", "reversed", "cloud"])
def test_the_back_does_not_show_through_a_hole(kind):
    def frame(depth, hole):
        mesh = tube(170, depth, 2 * np.pi)
        points = mesh.vertices * np.where(mesh.vertices[:, 1:2] > 0, [1, 110 / depth, 1], 1)
        hidden = (np.hypot(points[:, 0], points[:, 2] - hole) < 35) & (points[:, 1] < 0)
        faces = mesh.faces[~hidden[mesh.faces].any(axis=1)]
        return (
            Mesh(points[~hidden])
            if kind == "cloud"
            else Mesh(points, faces[:, :: -1 if kind == "reversed" else 1])
        )

    volumes = SurfaceSpirometer(frame(110, -80)).measure(frame(115, 60))
    assert (
        volumes.torso_ml == pytest.approx(np.pi / 2 * 170 * 5 * 0.4006, rel=0.01)
        and volumes.filled_share > 0.05
    )


def test_partial_cells_under_a_slanted_polygon():
    flat = tube(5000, 1)
    small = Mesh(flat.vertices * [0.04, 0, 1], flat.faces)
    triangle = Region(polygon_mm=((-100.3, -90.2), (120.7, -50.1), (10.4, 130.9)), **CUT)
    area = abs(np.linalg.det(np.c_[np.array(triangle.polygon_mm), np.ones(3)])) / 2
    lifted = SurfaceSpirometer(small, region=triangle).measure(
        Mesh(small.vertices - [0, 3, 0], small.faces)
    )
    assert lifted.torso_ml == pytest.approx(3 * area / 1000, rel=1e-4)


@pytest.mark.parametrize("at_s", [12, 13.9])
@pytest.mark.parametrize("faults", [{}, {"noise_mm": 0.2, "hole_share": 0.05}])
def test_a_body_shift_is_corrected_and_the_breath_stays(at_s, faults):
    made = rm.simulate.torso(duration_s=22, shifts=[(at_s, 5, 2)], chest_lead_s=0.3, **faults)
    result = surface_spirometry(made, rate_hz=5)
    (shift,) = result.shifts
    axis, centre = np.array([1, 2, 2]) / 3, np.array(shift.centre_mm)
    moved = (
        Rotation.from_rotvec(2 * axis, degrees=True).apply(centre)
        - centre
        + 5 * np.array([2, -1, 2]) / 3
    )
    assert (
        np.linalg.norm(shift.translation_mm - moved) < 0.3
        and np.linalg.norm(shift.rotation_deg - 2 * axis) < 0.2
    )
    error = result.trace.values - made.chest_ml - made.belly_ml
    assert np.abs(error - error[:50].mean()).max() < 0.03 * 500


def test_a_hold_in_which_chest_and_belly_trade_and_their_phase():
    result = measured(REGION, duration_s=40, holds=[(11, 14)])
    (hold,) = result.holds
    assert (
        hold.mean_ml == pytest.approx(900, rel=0.01)
        and hold.fluctuation < 0.01
        and not result.shifts
    )
    assert (hold.chest_fraction_min, hold.chest_fraction_max) == pytest.approx(
        (0.35 - 0.278, 0.35 + 0.278), abs=0.01
    )
    assert measured(REGION, chest_lead_s=0.3).chest_lead_rad == pytest.approx(
        0.3 * np.pi / 2, abs=0.02
    )


def test_the_published_method():
    result = measured(
        REGION, {"method": "published"}, duration_s=5.5, hole_share=0.02, vertex_count=5000
    )
    assert result.tidal_volume_ml == pytest.approx(500, rel=0.03)
    # The five-point mean and central difference pass sin(5x) / (5 sin x) × sinc(2x), x = π / 20.
    assert np.nanmax(result.flow.values) == pytest.approx(500 * np.pi / 4 * 0.904 * 0.984, rel=0.04)


def test_motion_at_the_edge_is_a_warning():
    half = replace(REGION, polygon_mm=((-185, -110), (185, -110), (185, 235), (-185, 235)))
    assert warned(measured(half), "reaches the inferior edge")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ([1e-3] * 3, "--unit m"),
        ([0.1] * 3, "--unit cm"),
        ([1, -1, 1], "faces posterior"),
        (None, "faces along its z"),
    ],
)
def test_wrong_units_and_axes(change, cause):
    mesh = tube(170, 110)
    with pytest.raises(rm.InputError, match=cause):
        SurfaceSpirometer(
            Mesh(
                mesh.vertices[:, [0, 2, 1]] if change is None else mesh.vertices * change,
                mesh.faces,
            )
        )


def test_bad_regions():
    with pytest.raises(rm.InputError, match="crosses itself"):
        Region(polygon_mm=((0, 0), (99, 99), (99, 0), (0, 99)), **CUT)
    for corners, cause in (
        (((400, 0), (600, 0), (500, 200)), "off the body"),
        (((-9e3, 0), (9e3, 0), (0, 200)), "past the limit"),
    ):
        with pytest.raises(rm.InputError, match=cause):
            SurfaceSpirometer(tube(170, 110), region=Region(polygon_mm=corners, **CUT))


@pytest.mark.parametrize("ending", ["ply", "stl"])
def test_other_formats_axes_units_and_times(ending, run, tmp_path):
    made = rm.simulate.torso(duration_s=9, vertex_count=2500)
    for k, mesh in enumerate(made):
        trimesh.Trimesh(
            mesh.vertices[:, [0, 2, 1]] * [0.1, 0.1, -0.1], mesh.faces, process=False
        ).export(f"f{k}.{ending}")
    np.savetxt("times.txt", 100 + made.time_s)
    result = json.loads(
        run("surface", ".", "--times", "times.txt", "--axes", "LSA", "--unit", "cm", "--json")
    )
    assert (result["tidal_volume_ml"], result["period_s"]) == pytest.approx((500, 4), rel=0.01)


def test_the_command_a_broken_frame_and_the_region_editor(run, opened, tmp_path):
    (tmp_path / "empty").mkdir()
    assert "empty" in run("surface", "empty", "--rate", 5, status=2)
    run("simulate", "torso", "--duration", 13, "--out", "s")
    assert "--rate" in run("surface", "s", status=2)
    (tmp_path / "s/frame_5.obj").write_bytes(b"v 1 2\n")
    (tmp_path / "s/frame_44.obj").write_bytes(
        obj_bytes(rm.simulate.torso()[44])[:200_000].rpartition(b"\n")[0]
    )
    first = json.loads(run("surface", "s", "--rate", 5, "--out", "o", "--json"))
    assert all(name in " ".join(first["warnings"]) for name in ("frame_5.obj", "frame_44.obj"))
    assert rm.analyze(rm.read("o/trace.csv")).amplitude == pytest.approx(500, rel=0.01)

    page = opened(tmp_path / "o/report.html")
    page.locator("#editor").scroll_into_view_if_needed()
    for k in range(3):
        box = page.locator("circle.rib").nth(k).bounding_box()
        page.mouse.move(box["x"] + 8, box["y"] + 8)
        page.mouse.down()
        page.mouse.move(box["x"] + 8, box["y"] + 98, steps=3)
        page.mouse.up()
    with page.expect_download() as download:
        page.click("#save-region")
    download.value.save_as(tmp_path / "o/region.json")
    second = json.loads(
        run("surface", "s", "--rate", 5, "--region", "o/region.json", "--out", "o", "--json")
    )
    assert second["chest_fraction"] > first["chest_fraction"] + 0.15
    assert second["tidal_volume_ml"] == pytest.approx(first["tidal_volume_ml"], rel=0.001)


def test_sides_that_do_not_breathe_with_the_front_are_left_out():
    made = rm.simulate.torso(duration_s=13)
    arms = np.outer(np.abs(made[0].vertices[:, 0]) > 135, [0, 1, 0])
    frames = [
        Mesh(mesh.vertices + 8 * np.sin(k / 1.3) * arms, mesh.faces) for k, mesh in enumerate(made)
    ]
    result = surface_spirometry(frames, rate_hz=5)
    assert warned(result, "sides of the body")
    assert np.corrcoef(result.trace.values, made.belly_ml)[0, 1] > 0.999


def swelling(free, deep, up_mm=0.0, noise_mm=0.1):
    """Frames with a bump on the belly for `free`, and the whole trunk 10% deeper for `deep`."""
    rest, rng = tube(170, 110), np.random.default_rng(0)
    x, y, z = rest.vertices.T
    bump = np.cos(np.clip(x / 120, -1, 1) * np.pi / 2) * np.cos(np.clip(z / 150, -1, 1) * np.pi / 2)
    ys = (
        y * (1 + 0.1 * b) - 20 * a * bump**2 - up + rng.normal(0, noise_mm, len(y))
        for a, b, up in np.broadcast(free, deep, up_mm)
    )
    return [Mesh(np.c_[x, own, z], rest.faces) for own in ys]


TIME = np.arange(130) / 5
FREE, FREE_ML = np.sin(np.pi * TIME / 4) ** 2, 20 * 120 * 150 / 1000


def test_a_deep_hold_is_no_body_shift():
    deep = np.interp(TIME, [12, 14, 22, 24], [0, 1, 1, 0])
    result = surface_spirometry(swelling(FREE * (TIME < 12), deep), rate_hz=5)
    assert not result.shifts
    assert result.holds[0].mean_ml == pytest.approx(np.pi / 2 * 170 * 11 * 0.4006, rel=0.02)


def test_a_recording_that_starts_still_and_shifts_later():
    result = surface_spirometry(swelling(FREE * (TIME > 8), 0, 5.0 * (TIME > 21)), rate_hz=5)
    assert [round(shift.distance_mm) for shift in result.shifts] == [5]
    assert result.tidal_volume_ml == pytest.approx(FREE_ML, rel=0.02)


def test_nothing_counts_behind_an_open_flank():
    frames = [tube(160 + 3 * share, 110 + 3 * share) for share in FREE[:60]]
    assert surface_spirometry(frames, rate_hz=5).tidal_volume_ml == pytest.approx(
        np.pi / 2 * (163 * 113 - 160 * 110) * 0.4006, rel=0.001
    )


def test_a_missing_frame_keeps_its_time(tmp_path):
    for k, mesh in enumerate(swelling(FREE[:20], 0)):
        if k != 7:
            (tmp_path / f"frame_{k}.obj").write_bytes(obj_bytes(mesh))
    result = surface_spirometry(rm.io.MeshFolder(tmp_path), rate_hz=5)
    assert result.trace.time_s[[6, 7, -1]].tolist() == [1.2, 1.6, 3.8]
    assert warned(result, "skip after frame_6.obj")
