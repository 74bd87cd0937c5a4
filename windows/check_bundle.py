"""Uses the zip under Wine as a user would: through its launchers, from a read-only folder.

`make check-windows-bundle` runs this in namespaces of its own, with no network but the loopback.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest
from app_page import AppPage
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parent))
import bundle
import runtime
import wine
from wine import windows_path

PLACE = "Física médica (1)/Ångström été"
PATIENCE_S = 600
# Both systems round alike, but their mathematical libraries differ in the last digits.
TOLERANCE = {"rel": 1e-6, "abs": 1e-9}
SMALL_SCAN = ("simulate", "pet", "--prompts", 50_000, "--duration", 60)
PEAK_LEVELS = """document.getElementById("figure-trace").data
  .filter(own => own.name === "End-inhale").flatMap(own => [...own.y])"""
PART_OF_WINDOWS = re.compile(
    r"(api-ms-win-.*|advapi32|bcrypt|bcryptprimitives|crypt32|gdi32|iphlpapi|kernel32|ntdll|ole32"
    r"|oleaut32|psapi|rpcrt4|shell32|shlwapi|user32|version|winmm|ws2_32)\.dll"
)


class PC:
    """A new Wine prefix, with the zip unpacked. `folder` is a read-only view of `writable`."""

    def __init__(self, root):
        self.prefix, self.home = root / "prefix", root / "Résultats du jour"
        self.writable, self.folder = root / "unzipped/respmotion", root / PLACE / "respmotion"
        self.variables = wine.environment(self.prefix)

    def start(self, launcher, *words, **variables):
        launcher = launcher if "\\" in launcher else windows_path(self.folder / launcher)
        words = [windows_path(own) if isinstance(own, Path) else str(own) for own in words]
        return subprocess.Popen(
            ["wine", launcher, *words],
            cwd=self.home,
            env=self.variables | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def run(self, *words, launcher="respmotion.cmd", status=0, typed=b"", **variables):
        with self.running(launcher, *words, **variables) as process:
            said = process.communicate(typed, PATIENCE_S)[0].decode("cp1252", "replace")
        assert process.returncode == status, said
        return said

    @contextmanager
    def running(self, *words, **variables):
        with self.start(*words, **variables) as process:
            try:
                yield process
            finally:
                if process.poll() is None:
                    self.switch_off()

    def switch_off(self):
        """Ends the programs of this prefix, and of no other."""
        for flag in ("-k", "-w"):
            subprocess.run(["wineserver", flag], env=self.variables, check=False)

    def on_linux(self, *words):
        command = [sys.executable, "-m", "respmotion", *map(str, words)]
        return subprocess.run(command, cwd=self.home, capture_output=True, check=True).stdout


@pytest.fixture(scope="module")
def data():
    folder = Path(os.environ.get("RESPMOTION_DATA", "")).absolute()
    if not (folder / "traces").is_dir():
        pytest.exit("Set RESPMOTION_DATA to the folder of public data (see docs/validation.md).")
    return folder


@pytest.fixture(scope="module")
def patient(data):
    return next(data.glob("traces/varian-vxp/siriraj*"))


@pytest.fixture(scope="module")
def pc(tmp_path_factory, data):
    wine.require("wine", "x86_64-w64-mingw32-ld", "chromium")
    if not bundle.ZIP.exists():
        pytest.exit("There is no zip. Run `make windows-bundle` first.")
    root = tmp_path_factory.mktemp("pc")
    pc = PC(root)
    with zipfile.ZipFile(bundle.ZIP) as archive:
        archive.extractall(pc.writable.parent)  # which gives every file a new time
    pc.folder.mkdir(parents=True)
    pc.home.mkdir()
    # Permissions would not stop root.
    subprocess.run(["mount", "--bind", "-o", "ro", pc.writable, pc.folder], check=True)
    try:
        wine.make_prefix(pc.prefix, runtime.CONDA / "ucrtbase.dll")
        yield pc
    finally:
        pc.switch_off()
        subprocess.run(["umount", pc.folder], check=True)
    shutil.rmtree(root)


@pytest.fixture(scope="module")
def tab():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-background-networking", "--disable-gpu"],
        )
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(1000 * PATIENCE_S / 2)
        yield page


def figures(value, key=""):
    """The numbers, codes and statuses of a result, by their keys."""
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for name, own in parts for k, v in figures(own, f"{key}/{name}").items()}
    return {} if isinstance(value, str) and not key.endswith(("code", "status")) else {key: value}


def assert_same_figures(ours, theirs):
    ours, theirs = figures(json.loads(ours)), figures(json.loads(theirs))
    assert len(ours) > 10
    assert ours == {
        key: pytest.approx(value, **TOLERANCE) if isinstance(value, float) else value
        for key, value in theirs.items()
    }


def assert_as_on_linux(pc, *words):
    assert_same_figures(pc.run(*words, "--json"), pc.on_linux(*words, "--json"))


def test_the_folder_cannot_be_written_to(pc):
    assert "Cannot write" in pc.run("demo", "--out", pc.folder / "out", status=2)


def test_the_demo(pc, tab):
    pc.run("demo")
    tab.goto((pc.home / "respmotion-demo/report.html").as_uri())
    tab.wait_for_selector("body[data-drawn]")


def test_a_real_vxp(pc, patient):
    assert_as_on_linux(pc, "analyze", shutil.copy(patient, pc.home / "Señora Müller.vxp"))


@pytest.mark.parametrize("pattern", ["edf/*.edf", "wfdb/03700181.hea", "biopac/*.acq"])
def test_a_format_that_needs_an_extra(pc, data, pattern):
    assert_as_on_linux(pc, "analyze", min(data.glob(f"traces/{pattern}")))


def test_dicom_and_nifti(pc, data):
    scan = data / "pet/ge-patient"
    assert_as_on_linux(pc, "suv", scan / "PT", "--mask", scan / "PET_mask.nii.gz")


def test_a_cohort_on_two_cores(pc, data):
    words = ("cohort", data / "free-breathing", "--jobs", 2, "--out")
    pc.run(*words, "cohort")
    pc.on_linux(*words, "cohort-linux")
    ours, theirs = (
        pd.read_csv(pc.home / name / "cohort.csv").select_dtypes("number")
        for name in ("cohort", "cohort-linux")
    )
    assert len(ours) == 29 and ours.notna().sum().sum() > 10 * len(ours)
    pd.testing.assert_frame_equal(ours, theirs, rtol=TOLERANCE["rel"], atol=TOLERANCE["abs"])


def test_an_old_excel_workbook(pc, data):
    assert_as_on_linux(pc, "imu", min(data.glob("imu/abdomen/*.xls")))


def test_numba_splits_petsird_and_keeps_its_cache_with_the_user(pc):
    pc.run(*SMALL_SCAN, "--out", "scan")
    assert_as_on_linux(pc, "pet", "split", "scan/events.petsird", "scan/trace.csv", "--out", "g")
    assert list(pc.prefix.glob("drive_c/users/*/AppData/Local/respmotion/**/*.nbc"))


def test_nothing_is_written_in_a_folder_that_allows_it(pc):
    def contents():
        return {path: path.stat().st_mtime_ns for path in pc.writable.rglob("*")}

    before, launcher = contents(), windows_path(pc.writable / "respmotion.cmd")
    pc.run(*SMALL_SCAN, "--out", "again", launcher=launcher)  # which Numba compiles for
    assert contents() == before


def test_no_module_is_compiled_again(pc):
    said = pc.run("-v", "-m", "respmotion", "demo", launcher="python/python.exe")
    loaded = re.findall(r"# code object from (.*)", said)
    assert len(loaded) > 300 and all(".pyc" in name for name in loaded)


def test_another_python_is_ignored(pc):
    other = pc.home / "other"
    for place in (other, other / "Python311/site-packages", pc.home):
        place.mkdir(parents=True, exist_ok=True)
        (place / "typer.py").write_text("raise SystemExit(7)")
    names = ("PYTHONPATH", "PYTHONHOME", "PYTHONUSERBASE")
    try:
        assert bundle.VERSION in pc.run("--version", **dict.fromkeys(names, windows_path(other)))
    finally:
        (pc.home / "typer.py").unlink()


def test_from_a_network_path(pc):
    share = pc.prefix / "dosdevices/unc/server/share"  # Wine's stand-in for a file server
    share.parent.mkdir(parents=True)
    share.symlink_to(pc.folder.parent)
    with pc.running(r"\\server\share\respmotion\respmotion.cmd", "--version") as process:
        said = process.communicate(b"", PATIENCE_S)[0].decode("cp1252")
    if "DLL load failed" in said and "Invalid parameter" in said:
        assert r"\\server\share\respmotion\python\Lib\site-packages\respmotion" in said
        pytest.skip("Python starts and finds respmotion, but Wine 8 loads no .pyd from a UNC path")
    assert bundle.VERSION in said


def test_a_double_click_opens_a_prompt_that_knows_respmotion(pc):
    with pc.running("respmotion.cmd") as prompt:
        for typed, answer in (("respmotion --version", bundle.VERSION), ("respmotion", "Usage:")):
            prompt.stdin.write(f"{typed}\r\n".encode())
            prompt.stdin.flush()
            assert any(answer.encode() in line for line in prompt.stdout)


def test_the_window_of_the_app_stays_after_an_error(pc):
    with pc.running("respmotion-app.cmd", "--port", "none") as window:
        assert any(b"stopped with an error" in line for line in window.stdout)
        with pytest.raises(subprocess.TimeoutExpired):
            window.wait(3)
        window.communicate(b"\r\n", PATIENCE_S)
    assert window.returncode == 2


@pytest.mark.parametrize("name", ["respmotion.cmd", "respmotion-app.cmd"])
def test_a_launcher_that_is_started_inside_the_zip_says_so(pc, name):
    alone = windows_path(shutil.copy(pc.folder / name, pc.home / f"alone-{name}"))
    assert "Extract All" in pc.run(launcher=alone, status=1, typed=b"\r\n")


def test_every_library_is_in_the_zip_or_in_windows(pc):
    """Wine has stand-ins for Visual C++'s libraries, which would hide a missing one."""
    files = [own for own in pc.folder.rglob("*") if own.suffix in (".exe", ".dll", ".pyd")]
    heads = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", *files], text=True)
    needed = {name.lower() for name in re.findall(r"DLL Name: (.+)", heads)}
    missing = needed - {own.name.lower() for own in files}
    assert missing and not [name for name in missing if not PART_OF_WINDOWS.fullmatch(name)]


def test_the_links_and_pictures_of_the_manual(pc, tab):
    links, anchors = set(), set()
    for page in (pc.folder / "Manual.html", *pc.folder.glob("docs/**/*.html")):
        tab.goto(page.as_uri())
        assert tab.evaluate("[...document.images].every(picture => picture.naturalWidth)")
        links.update(tab.evaluate("[...document.links].map(link => link.href)"))
        names = tab.evaluate("[...document.querySelectorAll('[id]')].map(own => own.id)")
        anchors.update(tab.evaluate("n => n.map(own => new URL('#' + own, location).href)", names))
    files = {own.as_uri() for own in (*pc.folder.glob("*"), *pc.folder.glob("[!p]*/**/*"))}
    ours = {unquote(link) for link in links if link.startswith("file:")}
    assert len(ours) > 20 and ours <= set(map(unquote, anchors | files))


def test_the_app_in_chromium(pc, tab, patient, monkeypatch):
    """A patient's file is opened and corrected, and Linux repeats the saved result."""
    monkeypatch.chdir(pc.home)
    trouble, ui = [], AppPage(tab)
    tab.set_default_timeout(1000 * PATIENCE_S / 2)
    tab.on("pageerror", lambda error: trouble.append(error))
    tab.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    found = json.loads(pc.on_linux("analyze", patient, "--json"))
    with pc.running("respmotion-app.cmd", "--no-browser") as app:
        address = app.stdout.readline().decode("cp1252").strip()
        assert address.startswith("http://127.0.0.1:")
        ui.start(address)
        assert ui.click("Open a demo patient").verdict.startswith("PASS")

        ui.start(address)
        tab.set_input_files("input#files", shutil.copy(patient, pc.home / "Núñez é.vxp"))
        assert ui.settle().verdict.endswith(found["verdict"]["text"])
        assert ui.tile("Peaks") == str(found["peak_count"])
        ui.click("Peaks").click_at((ui.series("End-inhale")[5], tab.evaluate(PEAK_LEVELS)[5]))
        assert ui.tile("Peaks") == str(found["peak_count"] - 1)

        edits, saved = ui.download("Save the edits"), ui.saved()
        repeated = pc.on_linux("analyze", "Núñez é.vxp", "--edits", edits, "--json")
        assert_same_figures(saved["result.json"], repeated)
        assert list(pc.prefix.glob("drive_c/**/Núñez é.vxp"))

        tab.click("#quit")
        ui.button("Quit").last.click()
        assert app.wait(PATIENCE_S) == 0 and not trouble
    assert not list(pc.prefix.glob("drive_c/**/Núñez é.vxp"))
