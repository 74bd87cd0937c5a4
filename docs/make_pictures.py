"""Make the manual's pictures from simulated data: `python docs/make_pictures.py [NAME ...]`.

Each entry of `PICTURES` becomes `docs/pictures/NAME.png`. Its scene runs in an empty folder and
opens a page in Chromium, and the parts of that page are then photographed one under the other.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import nibabel
import numpy as np
import PIL.Image
from playwright.sync_api import Page, sync_playwright
from plotly.subplots import make_subplots
from scipy.ndimage import gaussian_filter1d

import respmotion as rm
from respmotion import cli
from respmotion.app.serving import running
from respmotion.breathing._detect import detect
from respmotion.core.arrays import Floats
from respmotion.simulate.thorax import Scan, thorax

DOCS = Path(__file__).resolve().parent
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# The reports are 940 px wide. More pixels than that keep their small letters sharp.
SCALE = 1.5
MARGIN_PX = 12
VERDICT, CHECKS, MAIN_FIGURE = "#verdict", "#checks", ".front figure"
SCREEN = "html"

Scene = Callable[[Page], None]


@dataclass(frozen=True)
class Picture:
    """`scene` opens a page. `parts` are CSS selectors of what to show, from top to bottom."""

    scene: Scene
    parts: Sequence[str]


def figure(name: str) -> str:
    """The selector of one of a report's figures, with its caption."""
    return f"figure:has(#figure-{name})"


def report_of(*commands: str, inputs: Callable[[], None] | None = None) -> Scene:
    """The report that the last command writes. `inputs` writes what no command can simulate."""

    def scene(tab: Page) -> None:
        if inputs:
            inputs()
        for command in commands:
            _run(command)
        last = shlex.split(commands[-1])
        tab.goto(Path(last[last.index("--out") + 1], "report.html").resolve().as_uri())
        tab.wait_for_selector("body[data-drawn]")
        tab.add_style_tag(content=".on-screen, .modebar { display: none !important; }")

    return scene


def example_of(page: str) -> Scene:
    """The report of a page's first simulated example, so that text and picture cannot differ."""

    def scene(tab: Page) -> None:
        text = (DOCS / page).read_text(encoding="utf-8")
        chain = re.findall(r"\n\n    (respmotion simulate.*(?:\n    .+)*)", text)[0]
        report_of(*(line.strip().removeprefix("respmotion ") for line in chain.splitlines()))(tab)

    return scene


def _run(command: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            cli.main(shlex.split(command))
        except SystemExit as end:
            if end.code:
                raise RuntimeError(f"This failed: respmotion {command}") from None


def _write_table(name: str, title: str, time_s: Floats, values: Floats) -> None:
    np.savetxt(name, np.c_[time_s, values], "%.4f", ",", header=f"time (s),{title}", comments="")


def _write_edits() -> None:
    """A quick extra breath that the detector misses, a stretch of talking, and their edits."""
    trace = rm.simulate.trace(duration_s=110, period_s=5, variation=0.03).trace
    time_s, extra_s = trace.time_s, 59.3
    talking = (time_s > 25) & (time_s < 40)
    values = trace.values + talking * 2 * np.sin(5 * time_s) * np.sin(1.7 * time_s)
    values += 9 * np.exp(-(((time_s - extra_s) / 0.65) ** 2))
    _write_table("patient.csv", "position (mm)", time_s, values)
    rm.Edits(add_peaks_s=[extra_s], exclude_s=[(25, 40)]).save("edits.json")


def _write_cine() -> None:
    depth = rm.simulate.trace(duration_s=40, rate_hz=4, amplitude_mm=18, variation=0.12).trace
    frames = thorax(depth.values, Scan(view="coronal"))
    lps_to_ras = np.diag([-1.0, -1.0, 1.0, 1.0])
    values = np.stack([frame.values for frame in frames], axis=-1).astype(np.float32)
    nibabel.save(nibabel.Nifti1Image(values, lps_to_ras @ frames[0].affine), "cine.nii")  # type: ignore[no-untyped-call]


def _write_flow() -> None:
    """Breaths of 500 mL, through a sensor whose zero is off by 10 mL/s."""
    trace = rm.simulate.trace(duration_s=90, rate_hz=50, variation=0.1, noise_mm=0).trace
    flow_ml_s = 50 * np.gradient(trace.values, trace.time_s) + 10
    _write_table("flow.csv", "flow (mL/s)", trace.time_s, flow_ml_s)


def _detector(tab: Page) -> None:
    """No report shows the detector's inner stages, so this one figure is drawn here."""
    made = rm.simulate.trace(duration_s=130, noise_mm=0.7, inhale_holds=[(30, 15)]).trace
    time_s, values = made.time_s, made.values.copy()
    burst = (time_s > 78) & (time_s < 102)
    noise = gaussian_filter1d(np.random.default_rng(0).normal(size=np.count_nonzero(burst)), 3)
    values[burst] = 5 + 12 * noise / noise.std()
    trace = rm.Trace(time_s, values, "mm")
    found, breaths = detect(trace), rm.find_breaths(trace)
    assert found is not None
    grid_s, smooth = found.signal.grid.time_s, found.signal.smooth

    titles = (
        "The recording",
        "Stages 1 to 3: the smoothed trace, and the humps that may be breaths",
        "Stages 4 to 7: holds, end-inhale peaks, and the stretch that is left",
    )
    drawing = make_subplots(3, 1, shared_xaxes=True, subplot_titles=titles, vertical_spacing=0.09)
    for row, (x, y) in enumerate([(time_s, values), (grid_s, smooth), (grid_s, smooth)], 1):
        drawing.add_scatter(x=x, y=y, line={"color": "#0072b2", "width": 1.2}, row=row, col=1)
    humps_s = grid_s[found.humps.peak]
    for row, at_s, colour in [(2, humps_s, "#1d2733"), (3, breaths.peak_times_s, "#d55e00")]:
        heights = np.interp(at_s, grid_s, smooth)
        drawing.add_scatter(x=at_s, y=heights, mode="markers", marker_color=colour, row=row, col=1)
    shades = {"hold": "#009e73", "cannot_tell": "#d55e00"}
    for span in breaths.spans:
        if span.label not in shades:
            continue
        drawing.add_vrect(
            span.start_s,
            span.end_s,
            fillcolor=shades[span.label],
            opacity=0.2,
            annotation={"text": span.label.replace("_", " ")},
            annotation_position="inside bottom",
            row=3,
            col=1,
        )
    drawing.update_yaxes(title="mm", range=[-25, 32])
    drawing.update_xaxes(range=[0, time_s[-1]])
    drawing.update_xaxes(title="Time (s)", row=3)
    drawing.update_annotations(font_size=13)
    drawing.update_layout(template="simple_white", showlegend=False, width=940, height=520)
    drawing.update_layout(margin={"l": 60, "r": 15, "t": 30, "b": 45})
    drawing.write_html("detector.html", div_id="detector", config={"staticPlot": True})
    tab.goto(Path("detector.html").resolve().as_uri())
    tab.wait_for_selector("#detector .annotation")


@contextlib.contextmanager
def _in_the_app(tab: Page) -> Iterator[None]:
    """With patient.csv open. The page stays as it is when the app has ended."""
    with running() as app:
        tab.goto(app.address)
        tab.add_style_tag(
            content="html { height: 616px; overflow: hidden; scrollbar-gutter: auto }"
        )
        tab.set_input_files("#files", Path("patient.csv").resolve())
        _settle(tab)
        yield
        _settle(tab)


def _settle(tab: Page) -> None:
    tab.wait_for_selector("body[data-state=ready] #verdict")


def _correcting(tab: Page) -> None:
    _write_edits()
    with _in_the_app(tab):
        with tab.expect_file_chooser() as chooser:
            tab.get_by_role("button", name="Load edits").click()
        chooser.value.set_files(Path("edits.json").resolve())
        tab.wait_for_selector(".labels span")
        tab.click("[data-tool=peaks]")


def _gating(tab: Page) -> None:
    _run("simulate trace --variation 0.1 --inhale-hold 30,20 --inhale-hold 80,20 --out patient.csv")
    with _in_the_app(tab):
        tab.click("nav [data-task=gate]")
        for name, limit in (("Upper limit", "19.5"), ("Lower limit", "16")):
            _settle(tab)
            tab.get_by_role("textbox", name=name).fill(limit)
            tab.get_by_role("textbox", name=name).blur()


# Twelve patients, with four of each of White's three types.
_COHORT = [
    f"simulate trace --type {k % 3 + 1} --period {3 + 0.25 * k} --amplitude {6 + 7 * k % 11} "
    f"--seed {k} --out exports/patient_{k + 1}.csv"
    for k in range(12)
]
_GATED_SCAN = [
    "simulate pet --duration 120 --excursion 20 --out scan",
    "pet reconstruct scan/events.petsird scan/trace.csv --scheme quiescent "
    "--mu-map scan/mu_map.nii.gz --width 330 --out images",
]

PICTURES = {
    "app": Picture(_correcting, [SCREEN]),
    "app-gate": Picture(_gating, [SCREEN]),
    "detector": Picture(_detector, ["#detector"]),
    "can-i-gate": Picture(example_of("questions/can-i-gate.md"), [VERDICT, CHECKS, MAIN_FIGURE]),
    "was-the-4dct-good": Picture(
        example_of("questions/was-the-4dct-good.md"), [VERDICT, CHECKS, MAIN_FIGURE]
    ),
    "were-the-holds-reproducible": Picture(
        example_of("questions/were-the-holds-reproducible.md"), [VERDICT, CHECKS, MAIN_FIGURE]
    ),
    "does-the-surrogate-follow": Picture(
        example_of("questions/does-the-surrogate-follow.md"), [VERDICT, CHECKS, MAIN_FIGURE]
    ),
    "will-gated-pet-pay": Picture(
        example_of("questions/will-gated-pet-pay.md"), [VERDICT, MAIN_FIGURE, figure("chart")]
    ),
    "gating": Picture(example_of("gating.md"), [figure("trade_off"), figure("advised")]),
    "phase": Picture(example_of("phase.md"), [".figures:has(#figure-loop_before)"]),
    "course": Picture(example_of("course.md"), [figure("hold_level")]),
    "breathing": Picture(
        report_of(
            "simulate trace --variation 0.12 --inhale-hold 45,20 --gap 92,8 --out patient.csv",
            "analyze patient.csv --out out",
        ),
        [figure("trace")],
    ),
    "edits": Picture(
        report_of("analyze patient.csv --edits edits.json --out out", inputs=_write_edits),
        [figure("trace")],
    ),
    "compare": Picture(
        report_of(
            "simulate trace --variation 0.1 --out monday.csv",
            "simulate trace --type 2 --amplitude 14 --period 5 --seed 1 --out friday.csv",
            "compare monday.csv friday.csv --out out",
        ),
        [figure("mean_breaths")],
    ),
    "cohort": Picture(
        report_of(*_COHORT, "cohort exports --out out"), [MAIN_FIGURE, ".figures >> nth=0"]
    ),
    "tracking": Picture(
        report_of(
            "simulate pair --duration 100 --out pair",
            "track pair/external.csv pair/internal.csv --out out",
        ),
        [MAIN_FIGURE],
    ),
    "navigator": Picture(
        report_of("navigator cine.nii --rate 4 --out out", inputs=_write_cine),
        [".figures:has(.heatmaplayer)", figure("trace")],
    ),
    "spirometer": Picture(
        report_of("spirometer flow.csv --out out", inputs=_write_flow),
        [figure("volume"), figure("drift")],
    ),
    "surface": Picture(
        report_of("simulate torso --out torso", "surface torso --rate 5 --out out"),
        [figure("volume")],
    ),
    "imu": Picture(
        report_of(
            "simulate imu --out imu",
            "imu imu/chest.csv imu/abdomen.csv --reference imu/reference.csv --out out",
        ),
        [figure("both")],
    ),
    "pet": Picture(report_of(*_GATED_SCAN), [figure("static"), figure("gate_1")]),
    "suv": Picture(
        report_of(
            *_GATED_SCAN,
            "suv images/static.nii.gz --gated images/gate_1.nii.gz --sphere=-68,0,0,25 "
            "--profile=-68,0,-35,-68,0,35 --out out",
        ),
        [figure("profile")],
    ),
    "benefit": Picture(
        report_of(
            "simulate trace --out patient.csv",
            "benefit predict patient.csv --lesion 12 --excursion 15 --out out",
        ),
        [figure("chart")],
    ),
}


def photograph(picture: Picture, tab: Page) -> PIL.Image.Image:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        picture.scene(tab)
        shots = [
            PIL.Image.open(io.BytesIO(tab.locator(part).screenshot())) for part in picture.parts
        ]
    width = max(shot.width for shot in shots) + 2 * MARGIN_PX
    height = sum(shot.height + MARGIN_PX for shot in shots) + MARGIN_PX
    sheet, top = PIL.Image.new("RGB", (width, height), "white"), MARGIN_PX
    for shot in shots:
        sheet.paste(shot, ((width - shot.width) // 2, top))
        top += shot.height + MARGIN_PX
    # A palette makes the file a third of the size.
    return sheet.quantize(
        256, PIL.Image.Quantize.MAXCOVERAGE, kmeans=2, dither=PIL.Image.Dither.NONE
    )


def main(names: Sequence[str]) -> None:
    if unknown := sorted(set(names) - set(PICTURES)):
        sys.exit(f"There is no picture {unknown[0]}. Choose from: {', '.join(PICTURES)}.")
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        sys.exit("The pictures need Chromium or Chrome on the PATH.")
    (DOCS / "pictures").mkdir(exist_ok=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program,
            args=["--disable-background-networking", "--disable-gpu", "--disable-lcd-text"],
        )
        tab = browser.new_page(viewport={"width": 1366, "height": 768}, device_scale_factor=SCALE)
        for name in names or PICTURES:
            path = DOCS / "pictures" / f"{name}.png"
            photograph(PICTURES[name], tab).save(path, optimize=True)
            print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
