"""Gated and dynamic series, multi-frame files and DICOM SEG."""

import json
import warnings
from datetime import datetime

import nibabel
import numpy as np
import pandas as pd
import pytest
from pet_files import (
    BQ_PER_SUV,
    F18_S,
    INJECTED,
    SLICES,
    START,
    at,
    drug,
    enhanced,
    later,
    left_at,
    lesion,
    mapping,
    mean_left,
    save,
    slices,
)
from pydicom.uid import generate_uid
from waves import warned

import respmotion as rm
from respmotion.io import read_bins, read_cine, read_mask, read_pet
from respmotion.io.images.volumes import is_image
from respmotion.pet import measure

TOPS = [5, 7, 4, 6]
GATED, DYNAMIC = {"SeriesType": ["GATED", "IMAGE"]}, {"SeriesType": ["DYNAMIC", "IMAGE"]}
DOUBT = "frame_order_doubtful"


def frames(tags_of, left_of=lambda n: left_at(START)):
    return [
        item
        for n, top in enumerate(TOPS)
        for item in slices(lesion(top) * BQ_PER_SUV * left_of(n), **tags_of(n))
    ]


def index(n):
    return {"ImageIndex": lambda k: n * SLICES + k + 1, "NumberOfSlices": SLICES}


def measured(folder, items):
    result = measure(read_pet(save(folder, items)))
    cautions = {own.code for own in result.findings if own.severity != "note"} - {"whole_image"}
    return result, [frame.suv_max for frame in result.frames], sorted(cautions)


ORDERS = {
    "index": (lambda n: GATED | index(n) | {"TriggerTime": 0, "InstanceNumber": 9 - n}, []),
    "trigger": (lambda n: {"TriggerTime": 900 * n, "ImageIndex": lambda k: k + 1}, []),
    "phase": (lambda n: {"NominalPercentageOfRespiratoryPhase": 25.0 * n}, []),
    "temporal position": (lambda n: {"TemporalPositionIdentifier": n + 9}, []),
    "an index that runs through the gates first": (
        lambda n: GATED | {"ImageIndex": lambda k: 4 * k + n + 1, "NumberOfSlices": SLICES},
        [],
    ),
    "R-R intervals": (
        lambda n: (
            index(n)
            | {"NumberOfRRIntervals": 2, "NumberOfTimeSlots": 2}
            | {"TriggerTime": 500 * (n % 2), "LowRRValue": 600 + 400 * (n // 2)}
        ),
        [],
    ),
    "gates whose mean times differ": (
        lambda n: GATED | index(n) | {"FrameReferenceTime": 60000 - 100 * n},
        [],
    ),
    "an attribute that one frame lacks": (
        lambda n: index(n) | {"TriggerTime": 900 - n if n else None},
        [],
    ),
    "one against one": (lambda n: GATED | index(3 - n) | {"TriggerTime": 900 * n}, [DOUBT]),
    "two against one": (
        lambda n: GATED | index(n) | {"TemporalPositionIdentifier": n, "TriggerTime": 9 - n},
        [DOUBT],
    ),
    "instance numbers": (lambda n: GATED | {"InstanceNumber": lambda k: 10 * n + k}, [DOUBT]),
    "reference times": (lambda n: {"FrameReferenceTime": 59937 + 120000 * n}, []),
    "a series a gate": (
        lambda n: {"SeriesInstanceUID": f"1.{9 - n}", "SeriesDescription": f"PT Gate {8 + n}"},
        [],
    ),
    "a series a trigger": (lambda n: {"SeriesInstanceUID": f"1.{9 - n}", "TriggerTime": n}, []),
}


@pytest.mark.parametrize("name", ORDERS)
def test_the_order_comes_from_whatever_attributes_there_are(name, tmp_path):
    tags_of, expected = ORDERS[name]
    result, tops, cautions = measured(tmp_path, frames(tags_of))
    assert tops == pytest.approx(TOPS, rel=1e-4) and cautions == expected
    assert result.chosen_frame == (4 if result.series_kind == "dynamic" else 2)
    assert result.suv_max == tops[result.chosen_frame - 1]


def test_what_is_missing_or_mixed_is_told(tmp_path):
    items = frames(lambda n: index(n) | {"NumberOfTimeSlots": 4})
    result, _, cautions = measured(tmp_path / "gate", items[:3] + items[6:])
    assert [frame.number for frame in result.frames] == [1, 3, 4] and cautions == ["file_cut_off"]
    for k, (kept, cause) in enumerate(
        [
            (items[:-1], "Slices are missing"),
            ([items[k] for k in range(12) if k not in (0, 4, 8)], "files are missing"),
            (frames(lambda n: {"InstanceNumber": n}), "no attribute says"),
            (
                frames(
                    lambda n: {"SeriesInstanceUID": f"1.{n}", "SeriesDescription": f"{n}0% counts"}
                ),
                "If each series is a gate",
            ),
        ]
    ):
        with pytest.raises(rm.InputError, match=cause):
            read_pet(save(tmp_path / str(k), kept))


STARTS_S, LENGTHS_S = [0, 60, 360, 960], [60, 300, 600, 1200]
NIGHT, NIGHT_INJECTED = datetime(2031, 5, 17, 23, 55), datetime(2031, 5, 17, 22, 55)


@pytest.mark.parametrize("correction", ["NONE", "START", "ADMIN"])
@pytest.mark.parametrize(
    "header", ["whole", "no dates", "one date", "one acquisition time", "GE", "late series time"]
)
def test_each_time_frame_has_its_own_decay_across_midnight(header, correction, tmp_path):
    def left_of(n):
        own = mean_left(later(STARTS_S[n]), LENGTHS_S[n])
        return {"NONE": own, "START": left_at(START), "ADMIN": 1}[correction]

    def tags_of(n):
        to_mean_s = -F18_S * np.log2(mean_left(INJECTED, LENGTHS_S[n]))
        tags = DYNAMIC | at(NIGHT, "Series") | at(later(STARTS_S[n], NIGHT))
        tags |= {
            "DecayCorrection": correction,
            "ActualFrameDuration": 1000 * LENGTHS_S[n],
            "FrameReferenceTime": round(1000 * (STARTS_S[n] + to_mean_s)),
            "RadiopharmaceuticalInformationSequence": drug(NIGHT_INJECTED),
        }
        return tags | {
            "no dates": {"AcquisitionDate": None, "FrameReferenceTime": None},
            "one date": {"AcquisitionDate": "20310517", "FrameReferenceTime": 0},
            "one acquisition time": at(NIGHT),
            "GE": at(NIGHT) | {"Manufacturer": "GE", "FrameReferenceTime": 1000 * STARTS_S[n]},
            "late series time": at(later(7200, NIGHT), "Series"),
        }.get(header, {})

    result, tops, _ = measured(tmp_path, frames(tags_of, left_of))
    assert tops == pytest.approx(TOPS, rel=3e-4)
    unknown = header in ("one acquisition time", "GE")
    assert [frame.start_s for frame in result.frames] == ([None] * 4 if unknown else STARTS_S)


@pytest.mark.parametrize(
    ("lengths_s", "reference_ms", "doubted"),
    [
        ([1200] * 4, 593700, False),
        ([300] * 4, 593700, False),
        ([500, 300, 200, 200], None, True),
        ([1200] * 4, None, True),
    ],
)
def test_an_uncorrected_gate_decays_over_the_whole_scan(lengths_s, reference_ms, doubted, tmp_path):
    def tags_of(n):
        tags = {"ActualFrameDuration": 1000 * lengths_s[n], "FrameReferenceTime": reference_ms}
        return GATED | index(n) | tags | {"DecayCorrection": "NONE"}

    _, tops, cautions = measured(tmp_path, frames(tags_of, lambda n: mean_left(START, 1200)))
    assert tops == pytest.approx(TOPS, rel=3e-4) and bool(cautions) == doubted


@pytest.mark.parametrize(
    ("times_of", "cause"),
    [
        (lambda n: {}, "same time"),
        (lambda n: at(later(120 * n)) | {"FrameReferenceTime": 60000 + 900000 * n}, "conflict"),
    ],
)
def test_uncorrected_frames_with_no_sure_times_have_no_suv(times_of, cause, tmp_path):
    items = frames(lambda n: DYNAMIC | index(n) | times_of(n) | {"DecayCorrection": "NONE"})
    result, tops, _ = measured(tmp_path, items)
    assert tops == [None] * 4 and cause in result.refusal
    assert result.frames[1].max / result.frames[0].max == pytest.approx(7 / 5, rel=1e-4)


def test_frames_that_seem_corrected_to_their_own_starts_are_doubted(tmp_path):
    items = frames(lambda n: at(later(120 * n)) | {"DecayFactor": 1.00633})
    assert warned(measured(tmp_path, items)[0], "its own start")


def blob(z_mm, top):
    x, y, z = np.meshgrid(*[4.0 * np.arange(n) for n in (9, 9, 14)], indexing="ij")
    return 1 + top * np.exp(-((x - 15) ** 2 + (y - 17) ** 2 + (z - z_mm) ** 2) / (2 * 5.0**2))


def test_the_command_follows_a_lesion_through_the_gates(run, opened, tmp_path):
    heights_mm, tops, scale = [20, 25.3, 31, 24], [6, 5, 8, 5], BQ_PER_SUV * left_at(START)
    for n, (z_mm, top) in enumerate(zip(heights_mm, tops, strict=True)):
        save(tmp_path / "gates", slices(blob(z_mm, top) * scale, TriggerTime=900 * n))
    save(tmp_path / "static", slices(blob(31, 8) * scale / 1.25))
    result = json.loads(run("suv", "gates", "--static", "static", "--out", "o", "--json"))
    assert (result["chosen_frame"], result["peak_change_percent"]) == pytest.approx((3, 25), 1e-3)
    positions = np.array([frame["position_mm"] for frame in result["frames"]])
    assert positions == pytest.approx(np.array([(15, 17, z) for z in heights_mm]), abs=0.4)
    assert result["motion_mm"] == pytest.approx(11, abs=0.4)
    assert pd.read_csv("o/frames.csv")["z_mm"].tolist() == pytest.approx(positions[:, 2], abs=1e-3)
    assert rm.tasks.suv("static", gated="gates").to_dict()["frames"] == result["frames"]
    assert warned(rm.tasks.suv("gates", sphere=(15, 17, 20, 10)), "runs on beyond the region")
    with pytest.raises(rm.InputError, match="holds 4 volumes"):
        rm.tasks.suv("gates", gated="static")
    page = opened(tmp_path / "o/report.html")
    assert page.locator(".js-plotly-plot").count() == 5
    assert all(own in page.inner_text("main") for own in ("%ΔSUVpeak", "+25%", "the series time"))


def test_a_frame_of_noise_alone_has_no_position(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.15, (9, 9, 14, 3))
    values = np.stack([blob(26, top) for top in (0, 3, 4)], axis=-1) + noise
    nibabel.save(nibabel.Nifti1Image(values, np.diag([-4, -4, 4, 1])), tmp_path / "a.nii")
    result = measure(read_pet(tmp_path / "a.nii"))
    assert result.frames[0].position_mm is None and result.motion_mm < 1


def test_a_4d_nifti_image_gives_frames_in_one_unit(tmp_path):
    values, path = np.stack([lesion(top) for top in TOPS], axis=-1), tmp_path / "a.nii"
    for scale, expected in ((1, TOPS), (90, [None] * 4)):
        nibabel.save(nibabel.Nifti1Image(values * scale, np.diag([4, 4, 4, 1])), path)
        assert [frame.suv_max for frame in measure(read_pet(path)).frames] == expected


def enhanced_pet(path, scaling, left_of, content_of, **tags):
    stack = []
    for n, top in enumerate(TOPS):
        for k in range(SLICES):
            values = lesion(top)[..., k] * left_of(n)
            slope = float(f"{values.max() / 50000:.6g}")
            stack.append((values / slope, (0, 0, 4 * k), scaling(slope) | content_of(n, k)))
    usual = {
        "DecayCorrected": "YES",
        "AttenuationCorrected": "YES",
        "DecayCorrectionDateTime": f"{START:%Y%m%d%H%M%S}",
        "RadiopharmaceuticalInformationSequence": drug(
            RadionuclideTotalDose=350, RadiopharmaceuticalStartTime=None
        ),
    }
    return enhanced(path, stack, **usual | tags)


def rescaled(slope, kind):
    tags = {"RescaleSlope": float(f"{slope:.8g}"), "RescaleIntercept": 0, "RescaleType": kind}
    return {"PixelValueTransformationSequence": tags}


def mapped(*items):
    return rescaled(1, "US") | {"RealWorldValueMappingSequence": [mapping(*own) for own in items]}


def timed(n, k):
    start = f"{later(STARTS_S[n]):%Y%m%d%H%M%S}"
    tags = {"FrameAcquisitionDateTime": start, "FrameAcquisitionDuration": 1000.0 * LENGTHS_S[n]}
    return {"FrameContentSequence": tags}


def indexed(n, k):
    return {"FrameContentSequence": {"DimensionIndexValues": [1, k + 1, n + 1]}}


def in_bq(slope):
    return mapped((9.0, "{counts}"), (slope * BQ_PER_SUV, "Bq/ml"))


ENHANCED = {
    "mapping": (in_bq, lambda n: left_at(START), timed, {}),
    "rescale": (lambda s: rescaled(s * BQ_PER_SUV, "BQML"), lambda n: left_at(START), indexed, {}),
    "kBq": (lambda s: mapped((5 * s, "kBq/ml")), lambda n: left_at(START), indexed, {}),
    "SUV": (lambda s: mapped((s, "g/ml{SUVbw}")), lambda n: 1, indexed, {}),
    "to the injection": (in_bq, lambda n: 1, timed, {"DecayCorrectionDateTime": "20310517100000"}),
    "to a moment in UTC": (
        in_bq,
        lambda n: left_at(later(600)),
        timed,
        {"DecayCorrectionDateTime": "20310517091000+0000", "TimezoneOffsetFromUTC": "+0200"},
    ),
    "uncorrected": (
        in_bq,
        lambda n: mean_left(later(STARTS_S[n]), LENGTHS_S[n]),
        timed,
        {"DecayCorrected": "NO", "DecayCorrectionDateTime": None},
    ),
}


@pytest.mark.parametrize("name", ENHANCED)
def test_enhanced_pet(name, tmp_path):
    *how, tags = ENHANCED[name]
    result = measure(read_pet(enhanced_pet(tmp_path / "a.dcm", *how, **tags)))
    assert [frame.suv_max for frame in result.frames] == pytest.approx(TOPS, rel=3e-4)
    assert {own.code for own in result.findings} <= {"whole_image", "time_set_aside"}


def test_enhanced_pet_that_gives_no_suv(tmp_path):
    path = tmp_path / "a.dcm"
    for scaling, tags, cause in (
        (in_bq, {"AttenuationCorrected": "NO"}, "attenuation"),
        (lambda slope: rescaled(slope, "US"), {}, "no unit"),
        (in_bq, {"DecayCorrectionDateTime": "20310517190000"}, "nothing settles"),
    ):
        assert (
            cause
            in measure(read_pet(enhanced_pet(path, scaling, lambda n: 1, timed, **tags))).refusal
        )
    enhanced_pet(path, in_bq, lambda n: 1, timed, DecayCorrectionDateTime="20310517100000")
    with pytest.raises(rm.InputError, match="Leave --half-life out"):
        measure(read_pet(path), half_life_s=4000)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(rm.InputError, match="damaged or cut off"):
        read_pet(path)


def test_enhanced_mr_and_ct_give_bins_and_cines(tmp_path):
    def stack(macros_of, **image):
        kind = {"MRImageFrameTypeSequence": image} if image else {}
        return [
            (lesion(top)[..., k], (0, 0, 4 * k), macros_of(n, k) | kind)
            for n, top in enumerate(TOPS)
            for k in range(SLICES)
        ]

    def binned(n, k):
        # Sorted afterwards, so the times are in no order.
        phase = {"NominalPercentageOfRespiratoryPhase": 25.0 * n}
        return {"RespiratorySynchronizationSequence": phase} | timed((n + k) % 4, k)

    def filmed(n, k):
        moment = later(0.5 * n, datetime(2031, 5, 17, 23, 59, 59))
        return {"FrameContentSequence": {"FrameAcquisitionDateTime": f"{moment:%Y%m%d%H%M%S.%f}"}}

    for macros_of in (binned, indexed):
        path = enhanced(tmp_path / "ct", stack(macros_of), Modality="CT")
        bins = read_bins(path)
        assert [own.values.max() for own in bins] == TOPS and not bins[0].findings
    both = [
        (values * scale, corner, macros)
        for scale, part in ((1, "MAGNITUDE"), (9, "PHASE"))
        for values, corner, macros in stack(filmed, ComplexImageComponent=part)
    ]
    images, time_s = read_cine(enhanced(tmp_path / "mr", both, Modality="MR"))
    assert [own.values.max() for own in images] == TOPS and time_s.tolist() == [0, 0.5, 1, 1.5]
    assert warned(images[0], "magnitude") and is_image(path)
    (tmp_path / "trace.csv").write_text("0,1\n1,2\n")
    assert not is_image(tmp_path / "trace.csv") and not is_image(tmp_path / "absent")


# highdicom is an independent writer, and asks for a fuller header.
FULL = {
    "PatientID": "1",
    "PatientBirthDate": "",
    "AccessionNumber": "",
    "StudyID": "",
    "StudyDate": "20310517",
    "StudyTime": "100000",
    "ReferringPhysicianName": "",
    "Manufacturer": "Test",
    "ImageType": ["ORIGINAL", "PRIMARY"],
    "SeriesNumber": 1,
}
NEW = {"series_number": 2, "instance_number": 1}


@pytest.fixture
def hd():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield pytest.importorskip("highdicom")


def test_legacy_converted_pet_as_highdicom_writes_it(hd, tmp_path):
    items = frames(
        lambda n: FULL | DYNAMIC | index(n) | at(later(600 * n)) | {"DecayCorrection": "NONE"},
        lambda n: mean_left(later(600 * n), 120),
    )
    uids = {"series_instance_uid": generate_uid(), "sop_instance_uid": generate_uid()}
    hd.legacy.LegacyConvertedEnhancedPETImage(items, **uids, **NEW).save_as(tmp_path / "a.dcm")
    result = measure(read_pet(tmp_path))
    assert [frame.suv_max for frame in result.frames] == pytest.approx(TOPS, rel=3e-4)


def segmentation(hd, path, drawn, kind, **grid):
    """`drawn` is [x, y, z, segment]."""
    code = hd.sr.CodedConcept("85756007", "SCT", "Tissue")
    hd.seg.Segmentation(
        slices(np.ones(drawn.shape[:3]), **FULL, **grid),
        drawn.transpose(2, 1, 0, 3),
        kind,
        [
            hd.seg.SegmentDescription(k + 1, name, code, code, "MANUAL")
            for k, name in enumerate(["Liver", "GTV"][: drawn.shape[3]])
        ],
        series_instance_uid=generate_uid(),
        sop_instance_uid=generate_uid(),
        manufacturer="a",
        manufacturer_model_name="b",
        software_versions="c",
        device_serial_number="d",
        **NEW,
    ).save_as(path)
    return path


@pytest.mark.parametrize("kind", ["BINARY", "FRACTIONAL", "LABELMAP"])
def test_seg_masks_as_highdicom_writes_them(kind, hd, tmp_path):
    scan = read_pet(save(tmp_path / "pt", slices(np.ones((7, 5, 9)))))
    truth = np.zeros((7, 5, 9, 2), dtype=bool)
    truth[:2, :, 3, 0] = True
    truth[3:6, 1:3, [1, 7], 1] = True  # the planes between are left out of the file
    # Half the voxel's size, and one voxel further out.
    fine = np.pad(truth.repeat(2, 0).repeat(2, 1).repeat(2, 2), [(2, 1)] * 3 + [(0, 0)])
    for drawn, grid in ((truth, {}), (fine, {"spacing": (2, 2, 2), "origin": (-5, -5, -5)})):
        values = (
            np.where(drawn, 0.6, 0.2 * drawn.any(2, keepdims=True))
            if kind == "FRACTIONAL"
            else drawn
        )
        path = segmentation(hd, tmp_path / "pt/seg.dcm", values, kind, **grid)
        for wanted, k in (("gtv", 1), (1, 0)):
            mask = read_mask(path, scan, structure=wanted)
            assert (mask.voxels == truth[..., k]).all()
            assert len(mask.findings) == (kind == "FRACTIONAL")
    with pytest.raises(rm.InputError, match="1 'Liver', 2 'GTV'"):
        read_mask(path, read_pet(tmp_path / "pt"))
    elsewhere = segmentation(hd, path, truth[..., :1], kind, FrameOfReferenceUID="1.9")
    mask = read_mask(elsewhere, scan)
    assert (mask.voxels == truth[..., 0]).all() and warned(mask, "another frame of reference")


def test_one_slice_alone_is_a_caution_whatever_the_header_says(tmp_path):
    _, _, cautions = measured(tmp_path, slices(lesion(4.0))[1:2])
    assert "file_cut_off" in cautions
