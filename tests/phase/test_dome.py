import json

import nibabel
import numpy as np
import pytest
from dicom_files import write_series

import respmotion as rm
from respmotion.core import Image
from respmotion.phase import image_shift, track_dome

AFFINE = np.array([[6, 0, 0, -177], [0, 6, 0, -117], [0, 0, 4, 0], [0, 0, 0, 1.0]])
X, Y, Z = np.meshgrid(
    np.arange(60) * 6 - 177, np.arange(40) * 6 - 117, np.arange(36) * 4, indexing="ij"
)


def apex_mm(shift_rad):
    return 70 - 8 * np.cos(2 * np.pi * np.arange(10) / 10 + shift_rad)


def thorax(shift_rad=0.0, tissue=40.0, air=-900.0):
    """Two lungs on domes; the left one moves less."""
    bins, rng = [], np.random.default_rng(0)
    for apex in apex_mm(shift_rad):
        radius = np.hypot(np.abs(X) - 75, Y)
        dome = np.where(X < 0, apex, 35 + apex / 3) - radius**2 / 120
        lung = (radius < 60) * np.clip((Z - dome) / 4 + 0.5, 0, 1)
        body = np.hypot(X / 170, Y / 110) < 1
        bins.append(air + (tissue - air) * (body - lung + rng.normal(0, 0.03, X.shape)))
    return bins


@pytest.mark.parametrize("levels", [(40, -900), (300, 20)], ids=["CT", "MR"])
@pytest.mark.parametrize("seed_mm", [None, (-75, 0, 60)])
def test_the_dome_and_a_shift_of_a_fraction_of_a_bin(levels, seed_mm):
    domes = [
        track_dome([Image(b, AFFINE) for b in thorax(shift, *levels)], seed_mm=seed_mm)
        for shift in (0.9, 0)
    ]
    assert domes[1].heights_mm == pytest.approx(apex_mm(0), abs=3)
    assert domes[1].excursion_mm == pytest.approx(16, abs=0.7)
    assert image_shift(*domes).shift_rad == pytest.approx(0.9, abs=0.03)


def test_nifti_against_dicom(run, opened, tmp_path):
    # RAS, with the axes in another order.
    flipped = np.diag([-1, -1, 1, 1]) @ AFFINE[:, [2, 0, 1, 3]]
    nibabel.save(
        nibabel.Nifti1Image(np.stack(thorax(-0.5), -1).transpose(2, 0, 1, 3), flipped), "a.nii"
    )
    for k, values in enumerate(thorax()):
        write_series(
            tmp_path / "b",
            values,
            (6, 6, 4),
            (-177, -117, 0),
            SeriesDescription=f"4D {10 * k}%",
            SeriesNumber=20 - k,
        )
    result = json.loads(run("phase", "a.nii", "b", "--offset", 2, "--json", "--out", "o"))
    assert any("--offset was not used" in own for own in result["warnings"])
    assert result["shift_rad"] == pytest.approx(-0.5, abs=0.03)
    assert result["first"]["point_mm"] == pytest.approx(result["second"]["point_mm"], abs=10)
    assert f"lags by {-result['shift_rad']:.2f}" in opened(tmp_path / "o/report.html").inner_text(
        "#findings"
    )


def test_refusals():
    bins = [Image(b, AFFINE) for b in thorax()]
    for arguments, cause in (
        ((bins[:2], None), "at least 4"),
        ((bins, (900, 0, 0)), "outside"),
        ((bins, (0, 90, 60)), "No edge"),
    ):
        with pytest.raises(rm.InputError, match=cause):
            track_dome(arguments[0], seed_mm=arguments[1])
