"""One recording in the browser. The traces are in closed form, with peaks at 2, 6, 10 s and on."""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from app_page import AppPage
from pypdf import PdfReader
from waves import clock, cosine, lopsided, noise, paused, regular

import respmotion as rm


def opened(ui, trace, name="patient.csv"):
    rm.write(trace, name)
    return ui.drop(name).settle()


def near(*times_s, within_s=0.1):
    return pytest.approx(times_s, abs=within_s)


def test_the_demo_patient_and_its_pdf(ui):
    ui.click("Open a demo patient")
    assert ui.verdict == f"PASS {rm.tasks.demo(out=None).verdict.text}"
    boxes = [ui.page.locator(own).bounding_box() for own in ("#verdict", ".frame", ".tiles")]
    assert boxes[0]["y"] < boxes[1]["y"] < boxes[2]["y"] + boxes[2]["height"] < 650
    assert ui.download("Save the PDF").name == "demo-patient-analyze.pdf"
    first_page = PdfReader("demo-patient-analyze.pdf").pages[0].extract_text()
    assert "PASS" in first_page and "demo-patient.csv" in first_page


def test_with_no_browser_for_the_pdf_the_report_opens_for_printing(ui):
    def no_pdf(route):
        if route.request.post_data_json["work"] != "pdf":
            return route.continue_()
        return route.fulfill(json={"state": "done", "files": []})

    opened(ui, regular(60, 10)).page.route("**/private/jobs?*", no_pdf)
    ui.button("Save the PDF").click()
    with ui.page.context.expect_page() as opening:
        ui.page.get_by_role("link", name="Open the report").click()
    ui.page.unroute_all()
    with closing(opening.value) as report:
        report.wait_for_selector("body[data-drawn]")
        assert report.inner_text("#verdict").split() == ui.verdict.split()
    ui.click("Close")


def test_corrections_with_the_mouse_keep_the_zoom_and_outlast_a_reload(ui, run):
    opened(ui, regular())
    assert ui.tile("Peaks") == "30"
    ui.drag((8, 5), (72, 5))
    zoom = ui.range_s
    assert zoom == near(8, 72, within_s=0.3)

    ui.click("Peaks").click_at((14, 10))
    assert ui.tile("Peaks") == "29" and ui.series("Peak removed by an edit") == near(14)
    ui.click_at((14.2, 3))
    assert ui.tile("Peaks") == "30" and ui.series("Peak put by an edit") == near(14)
    ui.drag((18, 10), (18.6, 10))
    assert ui.series("End-inhale")[4:6] == near(18.6, 22)
    ui.click("Hold").drag((28.5, 5), (39.5, 5))
    assert ui.tile("Peaks") == "27" and ui.series("Hold added by an edit") == near(28.5, 39.5)
    ui.click("Exclude").drag((48, 5), (56, 5))
    assert ui.tile("Peaks") == "25" and "Excluded by an edit" in ui.text(".labels")
    assert ui.range_s == zoom

    ui.click("Undo")
    ui.page.reload()
    assert ui.settle().tile("Peaks") == "27" and ui.range_s == zoom
    assert ui.click("Redo").tile("Peaks") == "25"
    ui.click("Hold").click_at((33, 5))
    assert ui.tile("Peaks") == "28" and not ui.series("Hold")
    result = ui.assert_repeated_by(run)
    assert set(result["settings"]["edits"]) == {
        "add_peaks_s", "remove_peaks_s", "move_peaks_s", "exclude_s",
    }  # fmt: skip

    assert ui.click("Remove all").tile("Peaks") == "30"
    ui.drop("patient-edits.json").page.wait_for_selector("#hint:has-text('of the file')")
    assert ui.settle().tile("Peaks") == "28"


def test_corrections_with_the_keyboard_alone(ui):
    time_s = clock(120, 20)
    # The breath at 50 s is so shallow that the detector is unsure of it.
    values = cosine(time_s) * np.where(abs(time_s - 50) < 2, 0.13, 1) + noise(len(time_s), 0.2)
    trace = rm.Trace(time_s, values, "mm")
    found = rm.find_breaths(trace)
    assert found.peak_times_s[found.peak_confidences < 0.7] == near(50, within_s=0.5)
    opened(ui, trace).keys("n")
    assert "Unsure place 1 of 1" in ui.text("#hint") and np.diff(ui.range_s) == near(60)
    ui.keys("Delete")
    assert ui.tile("Peaks") == "29" and ui.text("#next-unsure").endswith("(0)")
    ui.keys("a", "ArrowRight", "Control+ArrowRight", "ArrowRight", "x", "ArrowRight", "x")
    edits = rm.Edits.load(ui.download("Save the edits"))
    assert edits.add_peaks_s == near(50, within_s=0.5)
    assert np.diff(edits.move_peaks_s[0]) == near(0.1, within_s=0.002)
    assert edits.exclude_s[0] == near(58, 62, within_s=0.3)
    ui.keys("Control+z")
    assert not ui.series("Excluded by an edit")
    ui.keys("Control+y", "ArrowLeft", "Delete")
    assert "counts again" in ui.text("#hint") and not ui.series("Excluded by an edit")


def test_a_second_tab_does_not_overwrite_the_edits_of_the_first(ui):
    opened(ui, regular(60, 10))
    with closing(ui.page.context.new_page()) as page:
        page.goto(ui.page.url)
        other = AppPage(page).settle()
        ui.click("Exclude").drag((20, 5), (28, 5))
        other.button("Flip").click()
        assert "Another tab" in other.text("dialog")
        assert other.click("Close").tile("Peaks") == ui.tile("Peaks") == "13"
        other.click("Undo")
    ui.page.evaluate("dispatchEvent(new Event('focus'))")
    ui.page.wait_for_selector(".tile b:text-is('15')")


def test_an_ambiguous_file_gets_a_preview_and_questions(ui, run):
    time_s = clock(90, 20)
    columns = [cosine(time_s, 0.9), -lopsided(time_s, 0.3, amplitude=1.2)]
    np.savetxt("bare.txt", np.transpose(columns), "%.4f")
    ui.drop("bare.txt").settle()
    asked = ui.text(".reading")
    assert "Which channel" in asked and "sampling rate" in asked
    assert ui.page.locator(".channel path[d^=M]").count() == 2
    ui.page.locator(".channel").last.click()
    ui.type("rate", "20,0")
    ui.button("Analyse").click()
    assert "Does inhale point up?" in ui.text("[data-question]")
    assert ui.settle().verdict.startswith("REVIEW")
    assert "What is the unit" in ui.click("No, flip it").text("[data-question]")
    size, unit = ui.click("cm").tile("Median amplitude").split()
    assert (float(size), unit) == (pytest.approx(12, abs=0.15), "mm")
    assert ui.series("End-inhale")[:2] == near(1.2, 5.2)
    assert not ui.page.locator("[data-question]").count()
    assert ui.assert_repeated_by(run)["verdict"]["status"] == "pass"


def test_dragging_the_gate_and_the_clinics_protocol(ui, run):
    opened(ui, regular()).click("Gate")
    assert "recommended" in ui.text("#whose-gate") and ui.tile("Duty cycle") == "30%"
    ui.drag((60, 5), (60, -0.5))
    # sin² is below half its height for half the time, and the middle 95% of that spans 4.8 mm.
    assert float(ui.tile("Duty cycle")[:-1]) == pytest.approx(50, abs=1)
    assert float(ui.tile("Residual motion").split()[0]) == pytest.approx(4.8, abs=0.15)
    ui.page.get_by_role("slider", name="Upper limit").focus()
    before = float(ui.tile("Duty cycle")[:-1])
    ui.keys("ArrowDown", "ArrowDown")
    assert before - 3 < float(ui.tile("Duty cycle")[:-1]) < before
    assert ui.verdict.startswith("PASS")

    strict = rm.Protocol(name="Strict", gating_most_residual_mm=2)
    Path("strict.toml").write_text(strict.to_toml(), encoding="utf-8")
    ui.choose("Load a protocol", "strict.toml")
    ui.page.wait_for_selector("#protocol:has-text('Strict')")
    assert ui.settle().verdict.startswith("FAIL")
    assert ui.assert_repeated_by(run)["scheme"] == "window"


def test_the_holds_that_pass_follow_the_window(ui):
    time_s = clock(120, 10)
    held_s = paused(paused(time_s, 82, 20), 22, 20)
    opened(ui, rm.Trace(time_s, cosine(held_s) * np.where(time_s > 60, 1.5, 1), "mm"))
    ui.click("Gate").drag((60, 8), (60, 12))
    assert ui.tile("Holds that pass") == "1" and "Does not pass" in ui.text(".labels")
    ui.drag((60, 12), (60, 16))
    assert ui.tile("Holds that pass") == "2"
    ui.drag((60, 12), (60, 4))
    assert ui.tile("Holds that pass") == "0"


def test_a_4dct_comes_first_when_it_is_asked_about(ui):
    time_s = clock(120, 10)
    opened(ui, rm.Trace(time_s, cosine(time_s) * np.where(abs(time_s - 50) < 2, 1.6, 1), "mm"))
    ui.click("Gate").page.get_by_label("Check as a 4DCT").check()
    assert ui.settle().verdict.startswith("PASS As a 4DCT, 1 of the")
    assert 47 < np.nanmin(ui.series("May cause artefacts")) < 50
    # Shading on an axis of its own would cover the trace, and show a second scale.
    assert not ui.page.locator("#figure-trace .y9tick").count()


def test_a_target_gives_the_phase_shift_and_tracking(ui, run):
    time_s = clock(100, 10)
    table = np.c_[time_s, cosine(time_s - 0.3, amplitude=1.5), noise(len(time_s), 0.1)]
    np.savetxt("tumour.txt", table, "%.4f")
    opened(ui, regular(100, 10)).click("Phase shift")
    ui.choose("Add the target's trace", "tumour.txt")
    ui.page.locator(".channel").first.click()
    ui.type("unit", "cm")
    ui.click("Use this")
    assert ui.assert_repeated_by(run)["delay_s"] == pytest.approx(0.3, abs=0.02)
    assert "of the target" in ui.click("Gate").text(".tiles")
    ui.click("Tracking")
    assert ui.verdict.startswith("PASS") and "path.csv" in ui.saved()


def test_a_long_trace_is_zoomed_down_to_single_breaths_and_edited(ui):
    """Of two hours, so many samples share a point that no breath keeps its shape."""
    opened(ui, regular(7200, 10))
    ui.click("Peaks").click_at((3602, 10))
    assert "Zoom in" in ui.text("#hint")
    ui.click("Zoom").drag((3000, 5), (3400, 5))
    ui.drag((3200, 5), (3240, 5))
    drawn_s = np.array(ui.series(""))
    assert np.diff(drawn_s[(drawn_s > 3200) & (drawn_s < 3240)]).max() < 0.11
    ui.click("Peaks").click_at((3222, 10))
    assert ui.tile("Peaks") == "1,799" and ui.range_s == near(3200, 3240, within_s=1)
    assert ui.series("Peak removed by an edit") == near(3222)


def test_names_and_titles_stay_text_and_faults_are_said(ui):
    markup, time_s = "<img src=x onerror=alert(1)>", clock(60, 10)
    table = np.c_[time_s, cosine(time_s), cosine(time_s, 5)]
    header = f"time (s),{markup} (<i>x),<script>alert(2)</script>"
    np.savetxt("a.csv", table, "%.3f", ",", header=header, comments="")
    # Windows has no file whose name holds a bracket.
    name = "Müller &amp; '{{7}}' 100%.csv" if Path("a").absolute().drive else f"{markup}.csv"
    ui.drop("a.csv", names=[name]).settle()
    assert markup in ui.text(".channels")
    ui.page.locator(".channel").first.click()
    ui.button("Analyse").click()
    assert ui.verdict and ui.settle().text("h1") == name and name in ui.text("#inputs")
    assert not ui.page.locator("body img, body script, body i").count()
    assert ui.page.title() == "respmotion"

    rm.Edits(flip=True).for_trace(regular(period_s=3)).save("other.json")
    ui.drop("other.json")
    assert "another recording" in ui.text("dialog")
    Path("empty.csv").touch()
    ui.click("Close").drop("empty.csv")
    assert ui.text("#problem").startswith("No result empty.csv: ")
    assert not ui.page.locator("#verdict").count()
    Path("bad.toml").write_text(json.dumps([1]))
    ui.drop("bad.toml")
    assert "bad.toml" in ui.text("dialog") and "default" in ui.click("Close").text("#protocol")
