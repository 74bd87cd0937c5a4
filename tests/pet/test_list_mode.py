import io
import json

import numpy as np
import petsird as p
import pytest
from hypothesis import given
from hypothesis import strategies as st
from list_mode_files import ptd, siemens, siemens_dicom
from waves import regular, warned

import respmotion as rm
from respmotion.core.pet import Scanner
from respmotion.io import split_list_mode
from respmotion.io.listmode import _petsird_codec as codec
from respmotion.io.listmode import _siemens, petsird_reader, petsird_writer

# Gate 1 is open from 1 to 3 s of every 4.
GATES = rm.gate(regular(), window=rm.Window("amplitude", 5, 11))
number = st.integers(0, 200) | st.integers(0, 2**31 - 1)
interval = st.builds(
    lambda start, length: p.TimeInterval(start=start, stop=start + length),
    number,
    st.integers(0, 50),
)


def nested(item, depth):
    return item if not depth else st.lists(nested(item, depth - 1), max_size=2)


def fixed(count):
    return st.lists(number, min_size=count, max_size=count)


pairs = nested(st.builds(p.CoincidenceEvent, detection_bins=fixed(2), tof_idx=number), 3)
triple = st.builds(p.TripleEvent, detection_bins=fixed(3), tof_indices=fixed(2))
move = st.just(p.RigidTransformation(matrix=np.full((3, 4), -1.5, np.float32)))
singles = nested(
    st.builds(p.SingleEvent, detection_bin=number, time_offset_in_time_block=number), 2
)
cells = np.empty((1, 2), object)
cells[0, 0], cells[0, 1] = [[1.0, 2.0]], []
alive = p.AliveTimeFractions(
    singles_alive_time_fractions=[np.ones(3, np.float32)],
    module_pair_alive_time_fractions=[[cells]],
)
counts = nested(st.integers(0, 2**64 - 1), 2)
blocks = st.one_of(
    st.builds(
        p.EventTimeBlock,
        time_interval=interval,
        single_events=singles,
        prompt_events=pairs,
        delayed_events=pairs,
        triple_events=nested(triple, 4),
        quadruple_events=nested(triple, 5),
    ).map(p.TimeBlock.EventTimeBlock),
    st.builds(
        p.ExternalSignalTimeBlock,
        time_interval=interval,
        signal_id=number,
        signal_values=st.just([0.5, -1]),
    ).map(p.TimeBlock.ExternalSignalTimeBlock),
    st.builds(p.BedMovementTimeBlock, time_interval=interval, transform=move).map(
        p.TimeBlock.BedMovementTimeBlock
    ),
    st.builds(p.GantryMovementTimeBlock, time_interval=interval, transforms=nested(move, 1)).map(
        p.TimeBlock.GantryMovementTimeBlock
    ),
    st.builds(p.DeadTimeTimeBlock, time_interval=interval, alive_time_fractions=st.just(alive)).map(
        p.TimeBlock.DeadTimeTimeBlock
    ),
    st.builds(
        p.SinglesHistogramTimeBlock,
        time_interval=interval,
        singles_per_singles_unit_histogram=counts,
        singles_per_detection_bin_histogram=counts,
    ).map(p.TimeBlock.SinglesHistogramTimeBlock),
)
HEADER = p.Header(
    scanner=p.ScannerInformation(
        scanner_geometry=p.ScannerGeometry(
            replicated_modules=[p.ReplicatedDetectorModule(object=p.DetectorModule())] * 2
        )
    ),
    exam=p.ExamInformation(patient=p.DICOMPatientInformation(patient_id="Zebedee")),
)


def official(stream, header=HEADER):
    buffer = io.BytesIO()
    writer = p.BinaryPETSIRDWriter(buffer)
    writer.write_header(header)
    writer.write_time_blocks(stream)
    writer.close()
    return buffer.getvalue()


def test_our_decoder_against_the_official_writer(tmp_path, monkeypatch):
    monkeypatch.setattr(petsird_reader, "CHUNK_BYTES", 37)

    @given(st.lists(blocks, max_size=6), st.booleans())
    def run(stream, batched):
        (tmp_path / "a").write_bytes(official(stream if batched else iter(stream)))
        file = petsird_reader.PetsirdFile(tmp_path / "a")
        chunks = [
            (table[:, codec.START_MS].tolist(), events.tolist())
            for _, table, events in file.chunks(with_events=True)
        ]
        assert [ms for starts, _ in chunks for ms in starts] == [
            block.value.time_interval.start for block in stream
        ]
        assert [row for _, rows in chunks for row in rows] == [
            [*event.detection_bins, event.tof_idx, 2 * a + b]
            for block in stream
            for kind in ("prompt_events", "delayed_events")
            for a, row in enumerate(getattr(block.value, kind, []))
            for b, own in enumerate(row[: a + 1])
            for event in own
        ]
        assert not file.findings

    run()


@given(
    st.lists(blocks, max_size=3), st.integers(0, 200), st.integers(0, 200), st.binary(max_size=6)
)
def test_damage_never_reads_out_of_bounds(stream, length, at, junk):
    body = official(stream)[len(official([])) - 1 :]
    data = np.frombuffer(body[:at] + junk + body[at:length], np.uint8)
    outcome = codec.scan(data, 0, 2, np.zeros((9, 7), np.int64), np.zeros((len(data), 4), np.int32))
    # The same code, uncompiled, raises IndexError where the compiled one would stray.
    with pytest.MonkeyPatch.context() as patch:
        for name, function in vars(codec).copy().items():
            patch.setattr(codec, name, getattr(function, "py_func", function))
        assert (
            codec.scan(
                data.tolist(), 0, 2, np.zeros((9, 7), np.int64), np.zeros((len(data), 4), np.int32)
            )
            == outcome
        )
    assert 0 <= outcome[0] <= len(data)


def test_splitting_petsird(tmp_path):
    event = p.CoincidenceEvent(detection_bins=[300, 2], tof_idx=1)
    stream = [
        p.TimeBlock.EventTimeBlock(
            p.EventTimeBlock(
                time_interval=p.TimeInterval(start=ms, stop=ms + 10),
                prompt_events=[[[event] * 3]],
                delayed_events=[[[event]]],
            )
        )
        for ms in range(0, 8000, 10)
    ]
    (tmp_path / "a").write_bytes(official(stream))
    result = split_list_mode(tmp_path / "a", GATES, tmp_path / "o")
    assert (
        result.prompts_per_gate,
        result.prompts_rejected,
        result.delayeds_per_gate,
        result.live_times_s,
    ) == ((1200,), 1200, (400,), (4,))
    with p.BinaryPETSIRDReader(str(tmp_path / "o/gate_1.petsird")) as reader:
        assert reader.read_header().exam.patient.patient_id == ""
        assert [block.value for block in reader.read_time_blocks()] == [
            block.value for block in stream[100:300] + stream[500:700]
        ]
    assert warned(split_list_mode(tmp_path / "a", GATES, offset_s=116), "does not cover 4.0 s")
    with pytest.raises(rm.InputError, match="does not cover the scan"):
        split_list_mode(tmp_path / "a", GATES, tmp_path / "none", offset_s=900)
    assert not list((tmp_path / "none").iterdir())
    (tmp_path / "a").write_bytes(official(stream)[:-30])
    assert (
        warned(cut := split_list_mode(tmp_path / "a", GATES), "cut off") and cut.prompts == 3 * 799
    )
    (tmp_path / "a").write_bytes(official(stream).replace(b"tofIdx", b"tofIdy"))
    with pytest.raises(rm.InputError, match="another version"):
        split_list_mode(tmp_path / "a", GATES)


def test_splitting_siemens(run, opened, tmp_path, monkeypatch):
    monkeypatch.setattr(_siemens, "CHUNK_WORDS", 1003)
    (tmp_path / "a.l").write_bytes(siemens(range(4000, 12000)))
    (tmp_path / "a.l.hdr").write_text(
        "name of data file:=a.l\n%patient name:=Zebedee\n%total listmode word counts:=99999\n"
    )
    rm.write(regular(), "t.csv")
    result = json.loads(
        run("pet", "split", "a.l", "t.csv", "--window", "5,11", "--out", "o", "--json")
    )
    assert (result["prompts_per_gate"], result["prompts_rejected"], result["live_times_s"]) == (
        [8000],
        8001,
        [4],
    )
    assert all(words in " ".join(result["warnings"]) for words in ("cut off", "starts at 4.000"))
    assert (
        tmp_path / "o/gate_1.l.hdr"
    ).read_text() == "name of data file:=gate_1.l\n%total listmode word counts:=28000\n"
    assert (tmp_path / "o/gates.gdef").read_text() == "1 4.000000\n"
    frames = np.loadtxt(tmp_path / "o/gate_1.fdef")
    np.testing.assert_allclose(frames, [[0, 5], [1, 2], [0, 2], [1, 2]], atol=1e-3)
    again = split_list_mode("o/gate_1.l", GATES)
    assert (again.prompts_per_gate, again.prompts_rejected) == ((8000,), 0)
    assert "keep 50.0%" in opened(tmp_path / "o/report.html").inner_text("#findings")


@pytest.mark.parametrize("chunk_words", [1003, 2**20])
@pytest.mark.parametrize(
    "clocks",
    [
        np.arange(4000) // 2 * 2,
        np.arange(0, 4000, 10),
        np.arange(4000) + 900 * (np.arange(4000) == 1600),
        np.arange(4000) + 2**20 * np.isin(np.arange(4000), [0, 200, 3999]),
    ],
)
def test_siemens_live_time_is_the_time_that_passed(clocks, chunk_words, tmp_path, monkeypatch):
    monkeypatch.setattr(_siemens, "CHUNK_WORDS", chunk_words)
    (tmp_path / "a.l").write_bytes(siemens(clocks))
    result = split_list_mode(tmp_path / "a.l", GATES)
    assert (*result.live_times_s, result.rejected_time_s) == pytest.approx((2, 2), abs=0.011)


def test_a_siemens_clock_that_falters_or_restarts(tmp_path):
    (tmp_path / "a.l").write_bytes(siemens([*range(2000), 1999, 3, *range(2000, 4000)]))
    result = split_list_mode(tmp_path / "a.l", GATES)
    assert (result.prompts_per_gate, result.live_times_s) == ((4004,), (2,)) and warned(
        result, "2 clock words"
    )
    (tmp_path / "a.l").write_bytes(siemens([*range(3000), *range(3000)]))
    with pytest.raises(rm.InputError, match="steps back"):
        split_list_mode(tmp_path / "a.l", GATES)
    (tmp_path / "a.l").write_bytes(b"some text, and no list mode" * 9)
    with pytest.raises(rm.InputError, match="no running clock"):
        split_list_mode(tmp_path / "a.l", GATES)


INTERFILE = (
    "!INTERFILE:=\r\nname of data file:=Zebedee.l\r\n%study date (yyyy:mm:dd):=2017:03:27\r\n"
    "%tracer injection date (yyyy:mm:dd):=2017:03:24\r\n%comment:=Zebedee\r\n%MRN:=4711\r\n"
    "number of rings:=64; Zebedee\r\n"
)
WORDS, DICOM = siemens(range(4000)), siemens_dicom(INTERFILE)
PACKED = {
    "whole": ptd(WORDS, DICOM),
    "padded": ptd(WORDS, DICOM) + bytes(7),
    "implicit VR": ptd(WORDS, siemens_dicom(INTERFILE, "1.2.840.10008.1.2")),
    "another block": ptd(WORDS, siemens_dicom(INTERFILE, block=0x12)),
    "no preamble": ptd(WORDS, DICOM[128:]),
    "no signature": ptd(WORDS, DICOM[132:]),
    "wrong length": ptd(WORDS, DICOM)[:-24] + b"\xff\xff\xff\x7fLARGE_PET_LM_RAWDATA",
    "cut off": ptd(WORDS, DICOM)[:-24],
}


@pytest.mark.parametrize("kind", [*PACKED, "beside"])
def test_a_dicom_object_gives_the_header_and_no_events(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(_siemens, "CHUNK_WORDS", 1003)
    (tmp_path / "a.bf").write_bytes(PACKED.get(kind, WORDS))
    if kind == "beside":
        (tmp_path / "a.dcm").write_bytes(DICOM)
    result = split_list_mode(tmp_path / "a.bf", GATES, tmp_path / "o")
    assert (result.prompts, result.delayeds_per_gate, result.delayeds_rejected) == (
        8001,
        (2000,),
        2000,
    )
    assert warned(result, "cut off") == (kind == "cut off")
    assert (tmp_path / "o/gate_1.l").stat().st_size == 4 * (2 * 4000 + 3 * 2000)
    assert (tmp_path / "o/gate_1.l.hdr").read_text().splitlines() == [
        "!INTERFILE:=",
        "name of data file:=gate_1.l",
        "%study date (yyyy:mm:dd):=2000:01:01",
        "%tracer injection date (yyyy:mm:dd):=1999:12:29",
        "number of rings:=64",
    ]


@pytest.mark.parametrize("length", range(134, len(DICOM), 37))
def test_a_trailer_that_is_cut_anywhere_is_not_counted(length, tmp_path):
    (tmp_path / "a.ptd").write_bytes(WORDS + DICOM[:length])
    assert split_list_mode(tmp_path / "a.ptd", GATES).prompts == 8001


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (DICOM + WORDS, "header"),
        (INTERFILE.encode() + WORDS, "header"),
        (WORDS + b"Zebedee\x07\0\0\0LARGE_PET_LM_RAWDATA", "damaged"),
    ],
    ids=["DICOM first", "Interfile first", "no DICOM"],
)
def test_a_header_among_the_events_is_refused(content, cause, tmp_path):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(rm.InputError, match=cause):
        split_list_mode(tmp_path / "a", GATES)


def moved(z_mm):
    return p.RigidTransformation(matrix=np.c_[np.eye(3), [0, 0, z_mm]].astype(np.float32))


@pytest.fixture(scope="module")
def scan_with(tmp_path_factory):
    """Events from 5 to 25 s on four crystals, after these positions of the bed or the gantry."""
    ring = np.array([[300.0, 0, 0], [0, 300, 0], [-300, 0, 0], [0, -300, 0]])
    scanner = Scanner(
        centres_mm=ring, sizes_mm=np.ones((4, 2)), tof_fwhm_mm=50, tof_edges_mm=np.array([-9, 9.0])
    )
    path = tmp_path_factory.mktemp("bed") / "a"

    def read(part, reports):
        stream = [
            p.TimeBlock.BedMovementTimeBlock(
                p.BedMovementTimeBlock(time_interval=when, transform=moved(z_mm))
            )
            if part == "bed"
            else p.TimeBlock.GantryMovementTimeBlock(
                p.GantryMovementTimeBlock(time_interval=when, transforms=[moved(z_mm)])
            )
            for ms, z_mm in reports.items()
            for when in [p.TimeInterval(start=ms, stop=ms + 1)]
        ]
        stream += [
            p.TimeBlock.EventTimeBlock(
                p.EventTimeBlock(
                    time_interval=p.TimeInterval(start=ms, stop=ms + 500),
                    prompt_events=[[[p.CoincidenceEvent(detection_bins=[2, 0], tof_idx=0)]]],
                )
            )
            for ms in range(5000, 25000, 500)
        ]
        stream.sort(key=lambda block: block.value.time_interval.start)
        path.write_bytes(official(stream, petsird_writer._header(scanner, False, False)))
        return rm.io.read_events(path)

    return read


@pytest.mark.parametrize(("part", "sign"), [("bed", -1), ("gantry", 1)])
@pytest.mark.parametrize(
    ("reports", "z_mm"),
    [
        ({0: 0, 15000: 0}, 0),
        ({15000: 0}, 0),
        ({0: 40, 9000: 40.2, 15000: 39.9}, 40),
        ({5500: 40, 6500: 40}, 40),
        ({0: 900, 2000: 40, 25000: 900}, 40),
    ],
)
def test_a_still_position_moves_the_image(part, sign, reports, z_mm, scan_with):
    events = scan_with(part, reports)
    np.testing.assert_allclose(events.scanner.to_patient[:3], moved(sign * z_mm).matrix)
    assert warned(events, "The bed stands at (0.0, 0.0, 40.0)") == (part == "bed" and z_mm > 0)


@pytest.mark.parametrize("part", ["bed", "gantry"])
@pytest.mark.parametrize("reports", [{0: 0, 15000: 40}, {15000: 40}])
def test_a_move_during_the_events_is_refused(part, reports, scan_with):
    with pytest.raises(rm.InputError, match=rf"{part} moves by 40.0 mm .* from 15.0 s"):
        scan_with(part, reports)


@pytest.mark.parametrize(("offset_s", "share"), [(0, None), (0.1, "20%"), (0.2, "40%")])
def test_long_blocks_say_how_much_they_blur(offset_s, share, tmp_path):
    """Blocks of 2 s fill a gate that is open from 1 to 3 s, until they are moved against it."""
    event = p.CoincidenceEvent(detection_bins=[300, 2], tof_idx=1)
    stream = [
        p.TimeBlock.EventTimeBlock(
            p.EventTimeBlock(
                time_interval=p.TimeInterval(start=ms, stop=ms + 2000), prompt_events=[[[event]]]
            )
        )
        for ms in range(1000, 17000, 2000)
    ]
    (tmp_path / "a").write_bytes(official(stream))
    result = split_list_mode(tmp_path / "a", GATES, offset_s=4 * offset_s)
    assert warned(result, f"{share} of the events in gate 1") if share else not result.warnings


def test_a_header_that_was_read_before_hides_no_change_to_the_file(tmp_path):
    path = tmp_path / "a.petsird"

    def write(model, patient):
        exam = p.ExamInformation(patient=p.DICOMPatientInformation(patient_id=patient))
        header = p.Header(scanner=p.ScannerInformation(model_name=model), exam=exam)
        path.write_bytes(petsird_reader.header_bytes(header) + b"\0")

    for names in (("one", "A"), ("one", "B"), ("two", "B"), ("two", "B")):
        write(*names)
        file = petsird_reader.PetsirdFile(path)
        assert (file.header.scanner.model_name, file.header.exam.patient.patient_id) == names
        assert file.size == 1
        file.header.exam.patient.patient_id = "changed by the caller"
