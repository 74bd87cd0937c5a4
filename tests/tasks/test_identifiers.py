"""Identifiers are planted in every format that can hold one, and every output byte is searched."""

import contextlib
import gzip
import shutil
from pathlib import Path

import nibabel
import numpy as np
import petsird
import pydicom
import pytest
from dicom_files import write_series
from list_mode_files import ptd, siemens, siemens_dicom
from samples import PATIENT, SAMPLES

import respmotion as rm
from respmotion.io.listmode.petsird_reader import PetsirdFile, header_bytes
from respmotion.io.traces.writing import WRITERS

pytestmark = pytest.mark.usefixtures("forked_workers")
ID, UID, BORN, DAY = "MRN47110815", "1.2.826.0.1.4711.815", "19310417", "20170327"
SECRETS = [PATIENT, ID, UID, BORN, DAY, "2017-03-27", "2017:03:27", "01-02-2003"]
TAGS = {
    "PatientName": PATIENT,
    "PatientID": ID,
    "PatientBirthDate": BORN,
    "StudyInstanceUID": UID,
    "FrameOfReferenceUID": UID,
    "StudyDate": DAY,
    "SeriesDate": DAY,
    "SeriesDescription": PATIENT,
    "ImageComments": ID,
}
INTERFILE = (
    f"!INTERFILE:=\n;{PATIENT}\nname of data file:={PATIENT}.l\n%patient name:={PATIENT}\n"
    f"%study date (yyyy:mm:dd):=2017:03:27\n%case:={ID}\n%comment:={BORN} {UID}\n"
)


@pytest.fixture
def searched(run):
    """Run a command, and search what it says and writes."""

    def command(*arguments, out=("--out", "o")):
        contents = {"terminal": run(*arguments, *out).encode()}
        for path in Path("o").glob("*"):
            data = path.read_bytes()
            contents[path.name] = gzip.decompress(data) if path.suffix == ".gz" else data
        assert len(contents) > 1 or not out
        require_clean(contents)
        shutil.rmtree("last", ignore_errors=True)
        with contextlib.suppress(FileNotFoundError):
            Path("o").rename("last")

    return command


def require_clean(contents):
    for name, data in contents.items():
        for secret in SECRETS:
            found = [secret.encode(coding) in data for coding in ("ascii", "utf-16-le")]
            assert not any(found), f"{secret} is in {name}"


def flags(sample):
    return ["--rate", sample.options["rate_hz"]] if sample.options else []


@pytest.mark.parametrize("name", [name for name in SAMPLES if "," not in name and name != "ge"])
def test_a_trace(name, searched, tmp_path):
    path, rate = SAMPLES[name].save(tmp_path), flags(SAMPLES[name])
    searched("info", path, *rate, out=())
    searched("analyze", path, *rate)
    trace = rm.read(path, **SAMPLES[name].options)
    for kind, (ending, _) in WRITERS.items():
        rm.write(trace, Path("written", f"{kind}{ending}"), format=kind, range_mm=10)
    require_clean({path.name: path.read_bytes() for path in Path("written").iterdir()})


@pytest.mark.parametrize("name", ["vxp", "abc", "dicom", "xlsx"])
def test_the_other_commands_on_traces(name, searched, tmp_path):
    path = SAMPLES[name].save(tmp_path)
    Path("many").mkdir()
    for day in (1, 2):
        shutil.copy(path, f"many/{day}{path.suffix}")
    searched("convert", path, "o/a.csv", out=())
    searched("gate", path)
    searched("compare", path, path)
    searched("phase", path, path)
    searched("benefit", "predict", path, "--lesion", 12, "--excursion", 10)
    searched("course", "many")
    searched("cohort", "many", "--jobs", 1)


def test_an_abc_file_as_a_spirometer(searched, tmp_path):
    searched("spirometer", SAMPLES["abc"].save(tmp_path))


@pytest.mark.parametrize("kind", ["a.ptd", "a.l", "a.bf"])
def test_siemens_list_mode(kind, data, searched):
    words, dicom = siemens(range(8000)), siemens_dicom(INTERFILE, **TAGS)
    Path(kind).write_bytes(ptd(words, dicom) if kind == "a.ptd" else words)
    Path("a.l.hdr").write_text(INTERFILE)
    Path("a.dcm").write_bytes(dicom)
    searched("pet", "split", kind, data / "patient.csv")
    assert Path("last/gate_1.l.hdr").exists()


def planted_nifti(source, target):
    image = nibabel.load(source)
    image.header["descrip"], image.header["aux_file"] = PATIENT, ID
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", BORN.encode()))
    nibabel.save(image, target)


def test_petsird_and_its_mu_map(data, searched):
    file = PetsirdFile(data / "pet/events.petsird")
    body = file.path.read_bytes()[-file.size :]
    exam, scanned = file.header.exam, petsird.DateTime.from_components(2017, 3, 27, 9)
    exam.patient.patient_id, exam.external_signals[0].description = ID, PATIENT
    for name in ("study_instance", "series_instance", "sop_instance", "frame_of_reference"):
        setattr(exam, f"{name}_uid", UID)
    exam.start_of_study = exam.start_of_acquisition = scanned
    exam.radiopharmaceuticals = [
        petsird.DICOMRadiopharmaceuticalInformation(
            radiopharmaceutical_start_date_time=petsird.DateTime.from_components(2017, 3, 26, 8),
            radiopharmaceutical_administration_event_uid=UID,
        )
    ]
    Path("a.petsird").write_bytes(header_bytes(file.header) + body)
    searched("pet", "split", "a.petsird")
    kept = PetsirdFile(Path("last/gate_1.petsird")).header.exam
    injected = kept.radiopharmaceuticals[0].radiopharmaceutical_start_date_time
    assert str(kept.start_of_study).startswith("2000-01-01T09") and "12-31T08" in str(injected)
    planted_nifti(data / "pet/mu_map.nii.gz", "mu.nii")
    small = ["--voxel", "12,12,12", "--width", 150, "--iterations", 1, "--subsets", 1]
    searched("pet", "reconstruct", "a.petsird", "--mu-map", "mu.nii", *small)
    searched("suv", "mu.nii", "--mask", "mu.nii")


def test_a_pet_series(searched):
    drug = pydicom.Dataset()
    drug.RadionuclideTotalDose, drug.RadionuclideHalfLife = 3e8, 6586.2
    drug.RadiopharmaceuticalStartDateTime = f"{DAY}080000"
    header = {"Modality": "PT", "Units": "BQML", "DecayCorrection": "START", "PatientWeight": 70}
    header |= {"SeriesTime": "090000", "AcquisitionDate": DAY, "AcquisitionTime": "090000"}
    header |= {"RadiopharmaceuticalInformationSequence": [drug], **TAGS}
    write_series(Path("pt"), np.full((8, 8, 8), 3000.0), **header)
    searched("suv", "pt", "--gated", "pt")
    assert '"suv_max": null' not in Path("last/result.json").read_text()
    searched("suv", "pt", "--injection-time", "2017-03-27 08:10:00")


def test_a_cine_series(data, searched):
    Path("cine").mkdir()
    for k, path in enumerate((data / "cine").iterdir()):
        item = pydicom.dcmread(path)
        item.update(TAGS)
        item.save_as(f"cine/{k}.dcm")
    searched("navigator", "cine", "--rate", 3)


def test_meshes_and_imu_logs(data, searched):
    Path("torso").mkdir()
    for path in (data / "torso").glob("*.obj"):
        Path("torso", path.name).write_bytes(f"# {ID}\no {PATIENT}\n".encode() + path.read_bytes())
    searched("surface", "torso", "--rate", 2)
    notes = f"Subject,{PATIENT}\nDate,2017-03-27\n\n"
    Path("imu.csv").write_text(notes + (data / "imu/abdomen.csv").read_text())
    searched("imu", "imu.csv")
