"""Several files, the forms and the monitor, in the browser."""

import json
from pathlib import Path

import nibabel
import numpy as np
import pytest
from waves import clock, regular

import respmotion as rm
from respmotion.simulate.thorax import Scan, thorax


def form(ui, task, values):
    """A path is a file or a folder to choose, and anything else is typed."""
    ui.page.click(f".choice[data-task={task}]")
    for name, value in values.items():
        if not isinstance(value, Path):
            ui.type(name, value)
            continue
        control = ui.page.locator(f".file[data-name={name}]")
        ui.choose(control.locator("button").nth(int(value.is_dir())), value)
        control.locator("p").wait_for()
    ui.page.click("#run")


def test_a_course_opens_each_session_and_counts_its_corrections(ui, run):
    for k, period_s in enumerate([4, 4.1, 8], 1):
        rm.write(regular(80, 10, period_s=period_s), f"day {k}.csv")
    ui.page.set_input_files("#files", sorted(Path.cwd().glob("day*")))
    ui.page.get_by_role("button", name="Analyse as a course").click()
    statuses = ui.settle().page.locator("#recordings .status").all_inner_texts()
    assert statuses[:2] == ["PASS", "PASS"] and statuses[2] != "PASS"
    ui.button("day 2.csv").click()
    ui.click("Exclude").drag((20, 5), (30, 5))
    assert ui.text("h1") == "day 2.csv"
    ui.page.click(".back")
    assert "day 2.csv" in ui.text("#recordings tr:has-text('Corrected')")
    ui.settle().assert_repeated_by(run)
    assert Path("out/course.csv").read_text(encoding="utf-8").count("Edited") == 1


def test_a_folder_with_a_manifest_is_a_cohort_with_its_options(ui):
    Path("study/data").mkdir(parents=True)
    for name, rate_hz in (("a", 10), ("b", 20)):
        np.savetxt(f"study/data/{name}.txt", regular(60, rate_hz).values, "%.3f")
    rows = ["file,patient,rate,unit", "data/a.txt,Smith,10,mm", "data\\b.txt,Jones,20,mm"]
    Path("study/list.csv").write_text("\n".join(rows))
    ui.choose("Choose a folder", "study")
    ui.page.get_by_role("button", name="Analyse as a cohort").click()
    assert "2 of 2 recordings pass" in ui.settle().verdict
    assert b"Jones" in ui.saved()["cohort.csv"]
    # Until the label has been applied, the names must not be saved under it.
    ui.type("label", "Study")
    assert ui.button("Save the PDF").is_hidden() and "has changed" in ui.text("#outdated")
    assert not [own for own in ui.click("Analyse").saved().values() if b"Jones" in own]
    ui.page.locator("#recordings button").last.click()
    assert ui.tile("Median period").startswith("4.0") and ui.text("h1") == "study/data/b.txt"
    ui.settle()


def spirometer():
    time_s = clock(60, 25)
    rm.write(rm.Trace(time_s, 125 * np.pi * np.sin(np.pi * time_s / 2), "mL/s"), "flow.csv")
    return {"flow": Path("flow.csv"), "inhale_factor": 1.05}


def imu():
    rm.tasks.simulate_imu(out=".", duration=40)
    return {"chest": Path("chest.csv"), "abdomen": Path("abdomen.csv")}


def surface():
    rm.tasks.simulate_torso(out="torso", duration=2)
    return {"folder": Path("torso"), "rate": 5}


def navigator():
    frames = thorax(regular(12, 3).values, Scan(view="coronal"))
    values = np.stack([frame.values for frame in frames], axis=-1).astype(np.float32)
    affine = np.diag([-1.0, -1.0, 1.0, 1.0]) @ frames[0].affine
    nibabel.save(nibabel.Nifti1Image(values, affine), "cine.nii")
    return {"cine": Path("cine.nii"), "rate": 3}


def suv():
    lesion = 1 + 7 * np.exp(-((np.mgrid[-10:11, -10:11, -10:11] / 3) ** 2).sum(axis=0))
    nibabel.save(nibabel.Nifti1Image(lesion, np.diag([3.0, 3, 3, 1])), "pet.nii")
    return {"image": Path("pet.nii"), "sphere": "-30,-30,30,15", "unit": "SUV"}


def benefit_predict():
    rm.write(regular(60, 10), "patient.csv")
    return {"file": Path("patient.csv"), "lesion": 12, "excursion": 15}


@pytest.mark.parametrize("inputs", [spirometer, imu, surface, navigator, suv, benefit_predict])
def test_a_form_gives_the_result_of_its_command(inputs, ui, run):
    form(ui, inputs.__name__, inputs())
    ui.page.wait_for_selector("#verdict, #problem")
    ui.settle().assert_repeated_by(run)
    assert not ui.page.locator("progress").count()
    drawn = ui.page.locator("figure .main-svg:first-child").count()
    assert drawn == ui.page.locator("figure").count() > 0
    if inputs is surface:
        assert "polygon_mm" in json.loads(ui.download("Save region.json").read_bytes())


def test_a_form_says_what_is_missing_or_no_number(ui):
    form(ui, "spirometer", {})
    assert "Flow is missing" in ui.text("#problem")
    ui.page.click("#home")
    form(ui, "spirometer", spirometer() | {"inhale_factor": "much"})
    assert "Inhale factor must be a number" in ui.text("#problem")


def test_long_work_shows_its_progress_outlasts_a_reload_and_is_cancelled(ui):
    rm.write(regular(1200, 10), "long.csv")
    rows = [f"long.csv,{k / 100}" for k in range(2000)]
    Path("list.csv").write_text("\n".join(["file,start", *rows]))
    ui.drop("long.csv", "list.csv")
    ui.page.get_by_role("button", name="Analyse as a course").click()
    ui.page.wait_for_selector("progress[max='2000']")
    ui.page.reload()
    ui.page.wait_for_selector("progress[max='2000']")
    assert "cancelled" in ui.click("Cancel").text("#problem")
    ui.page.click("#home")
    assert ui.click("Open a demo patient").verdict.startswith("PASS")


def test_the_monitor_is_live_and_ends_with_a_report(ui):
    rm.write(regular(600, 10), "patient.csv")
    form(ui, "monitor", {"source": Path("patient.csv"), "speed": 8, "window": "-1,4"})
    for state in ("Gate OPEN", "Gate SHUT", "Gate OPEN"):
        ui.page.wait_for_function(
            "state => document.getElementById('live-gate')?.textContent === state", arg=state
        )
    assert "must not control a beam" in ui.text(".live")
    assert "The gate is open" in ui.text("#figure-live")
    ui.click("Stop and show the report")
    saved = ui.saved()
    assert 1 < json.loads(saved["result.json"])["duration_s"] < 590 and "log.csv" in saved
