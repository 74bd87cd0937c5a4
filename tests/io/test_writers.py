import numpy as np
import pandas as pd
import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from waves import clock, cosine, labelled, regular, warned

import respmotion as rm
from respmotion.core import Window
from respmotion.io.tables.writing import csv_bytes

PHANTOMS = ["a.qrm", "a.mc", "a.hexamotion.txt"]


def through(path, trace, **options):
    rm.write(trace, path, **options)
    return rm.read(path)


@pytest.mark.parametrize("name", ["a.csv", "a.vxp", "a.dcm", "a_physio.tsv.gz", *PHANTOMS])
def test_every_writer_round_trips(name, tmp_path):
    @settings(max_examples=12)
    @given(
        st.sampled_from([10, 25, 30, 62.5, 200]),
        st.floats(2.5, 8),
        st.floats(1, 40),
        st.floats(-200, 200),
        st.integers(-50, 90000),
    )
    def run(rate_hz, period_s, amplitude, offset, start_s):
        time = clock(20, rate_hz)
        spans = [rm.Span(start_s + 4, start_s + 8, "beam_on")]
        back = through(
            tmp_path / name,
            rm.Trace(start_s + time, offset + cosine(time, period_s, amplitude), "mm", spans=spans),
        )
        if name in PHANTOMS:  # which have no clock, and move about their zero
            start_s, offset = 0, -amplitude / 2
        else:
            (span,) = labelled(back, "beam_on")
            assert (span.start_s, span.end_s) == pytest.approx(
                (start_s + 4, start_s + 8), abs=1.01 / rate_hz
            )
        rows = slice(-1) if name == "a.mc" else slice(None)  # whose last value repeats the first
        truth = offset + cosine(back.time_s[rows] - start_s, period_s, amplitude)
        assert back.unit == "mm" and back.duration_s == pytest.approx(
            time[-1], abs=1.01 / min(rate_hz, 50)
        )
        np.testing.assert_allclose(back.values[rows], truth, atol=0.006 * amplitude, rtol=0)
        assert not warned(back, "Which way")

    run()


def test_our_csv_keeps_everything_exactly(tmp_path):
    labels = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8).filter(
        lambda s: s.lower() != "nan"
    )

    @given(
        st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), min_size=2, max_size=30),
        st.lists(labels | st.sampled_from(["=1+1", "NA", "7", 'a,"b";c', "'-"]), max_size=40),
        st.sampled_from(["mm", "mL", "mL/s", "a.u.", "mV", "a.u./s"]),
    )
    def run(values, names, unit):
        time = 1e3 + np.arange(len(values)) / 3
        extras = {
            "vendor_window": Window("phase", 5.0, 1.0),
            "vendor_phase_rad": time % 6,
            "warnings": ["Mind, this"],
        }
        trace = rm.Trace(
            time,
            values,
            unit,
            spans=[rm.Span(k, k + 0.1, name) for k, name in enumerate(names)],
            **extras,
        )
        back = through(tmp_path / "a.csv", trace)
        for name in ("time_s", "values", "vendor_phase_rad"):
            np.testing.assert_array_equal(getattr(back, name), getattr(trace, name))
        for name in ("unit", "spans", "vendor_window", "warnings"):
            assert getattr(back, name) == getattr(trace, name)

    run()


def test_our_csv_is_a_plain_table_and_survives_a_european_excel(tmp_path):
    time = clock(20)
    trace = rm.Trace(time, cosine(time), "mL", spans=[rm.Span(1.5, 2.5, "=HYPERLINK(1)")])
    rm.write(trace, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["time_s"].to_numpy() == pytest.approx(time) and table["span"][0].startswith("'=")
    table.to_csv(tmp_path / "b.csv", sep=";", decimal=",", index=False)
    back = rm.read(tmp_path / "b.csv")
    assert (back.unit, back.spans) == ("mL", trace.spans) and back.values == pytest.approx(
        trace.values
    )


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,value [mm],respmotion trace format 2\n0,1,\n1,2,\n")
    with pytest.raises(rm.InputError, match="Update respmotion"):
        rm.read(tmp_path / "a.csv")


@pytest.mark.parametrize("name", ["a.vxp", "a.dcm", "a.tsv.gz"])
def test_gaps_stay_gaps(name, tmp_path):
    time = clock(40, 25)
    values = np.where((time > 5) & (time < 7), np.nan, cosine(time))
    keep = (time < 20) | (time > 24)
    gaps = labelled(through(tmp_path / name, rm.Trace(time[keep], values[keep], "mm")), "gap")
    np.testing.assert_allclose(
        [(gap.start_s, gap.end_s) for gap in gaps], [(5, 7), (20, 24)], atol=0.09
    )


def test_vxp_has_varians_sign_phases_and_marks(tmp_path):
    rm.write(regular(24, 25), tmp_path / "a.vxp")
    table = pd.read_csv(tmp_path / "a.vxp", skiprows=10, header=None)
    assert table[0].min() == -1
    assert table[2][table[5] == "Z"].to_numpy() == pytest.approx(
        np.arange(2000, 24000, 4000), abs=45
    )
    assert table[1][table[5] == "P"].to_numpy() == pytest.approx(np.pi, abs=0.07)


def test_dicom_reads_right_in_pydicom(tmp_path):
    rm.write(regular(), tmp_path / "a.dcm")
    dataset = pydicom.dcmread(tmp_path / "a.dcm")
    assert (dataset.SOPClassUID.name, dataset.Modality, dataset.PatientName) == (
        "Respiratory Waveform Storage",
        "RESP",
        "",
    )
    assert dataset.waveform_array(0)[:, 0] == pytest.approx(regular().values, abs=1e-3)


@pytest.mark.parametrize("name", PHANTOMS)
def test_a_loop_meets_itself_in_level_and_speed(name, tmp_path):
    time = clock(31)
    trace = rm.Trace(time, cosine(time + 1.3) + 0.1 * time, "mm")
    assert warned(rm.write(trace, tmp_path / name), "jolt")
    back = through(tmp_path / name, trace, loop=True, range_mm=20)
    twice = np.tile(back.values, 2)
    assert np.ptp(twice) == pytest.approx(20, abs=0.05)
    assert np.abs(np.diff(twice)).max() == np.abs(np.diff(back.values)).max()
    assert abs(back.values[-1] - back.values[0]) < 0.05


def test_scale_and_refusals(tmp_path):
    assert through(tmp_path / "a.csv", regular(), scale=0.5).values.max() == pytest.approx(5)
    with pytest.raises(rm.InputError, match="holds millimetres"):
        rm.write(regular(unit="a.u."), tmp_path / "b.vxp")
    with pytest.raises(rm.InputError, match="--format"):
        rm.write(regular(), tmp_path / "b.xyz")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


@pytest.mark.parametrize("digits", [None, 6])
def test_a_tables_numbers_are_written_as_pandas_writes_them(digits):
    odd = [np.nan, np.inf, -np.inf, -0.0, 1e16, 1e-4, 1e-5, 5e-324, 1 / 3, 1234567.0]
    table = pd.DataFrame({"double": odd, "single": np.float32(0.1), "whole": 1234567})
    form = f"%.{digits}g" if digits else None
    expected = table.to_csv(index=False, lineterminator="\n", float_format=form)
    assert csv_bytes(table, digits=digits).decode() == expected
