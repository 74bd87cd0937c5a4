"""The app in Chromium: from a click that edits a peak to the page that shows the new result."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import Row, best_s, python, share, show
from playwright.sync_api import Page, sync_playwright

import respmotion as rm
from respmotion.app.serving import running

EDITS = 15
READY = "body[data-state=ready] #verdict"
# The page's own clock, from the button's release to each state. "shown" follows the painting.
_WATCH = """() => {
  const body = document.body;
  for (const kind of ["pointerup", "keydown"]) {
    addEventListener(kind, () => { window.times = {start: performance.now()}; }, true);
  }
  new MutationObserver(() => { if (window.times) times[body.dataset.state] = performance.now(); })
    .observe(body, {attributeFilter: ["data-state"]});
}"""
_PEAKS_ON_SCREEN = """() => {
  const plot = document.getElementById("figure-trace"), {xaxis, yaxis} = plot._fullLayout;
  const {x, y} = plot.data.find(own => own.name === "End-inhale");
  const {left, top} = plot.getBoundingClientRect();
  return [...x].map((time, k) => [xaxis.d2p(time), yaxis.d2p(y[k])])
    .filter(([px]) => px > 10 && px < xaxis._length - 10)
    .map(([px, py]) => [left + xaxis._offset + px, top + yaxis._offset + py]);
}"""


def _took_s(page: Page, state: str) -> float:
    return page.evaluate(f"times.{state} - times.start") / 1000


def _open(page: Page, address: str, path: Path) -> None:
    page.goto("about:blank")
    page.goto(address)
    page.set_input_files("#files", path)
    page.wait_for_selector(READY)
    page.evaluate(_WATCH)


def _edit_s(page: Page, count: int) -> tuple[float, float]:
    """The median times to the trace with its verdict, and to the last figure of the page."""
    page.click("[data-tool=peaks]")
    peaks, times = page.locator(".tile b").first, []
    for place in page.evaluate(_PEAKS_ON_SCREEN)[::2][:count]:
        before = int(peaks.inner_text().replace(",", ""))
        page.mouse.click(*place)
        page.wait_for_selector(READY)
        assert peaks.inner_text() == f"{before - 1:,}"
        times.append((_took_s(page, "shown"), _took_s(page, "ready")))
    shown_s, ready_s = map(statistics.median, zip(*times, strict=True))
    return shown_s, ready_s


def rows(folder: Path, page: Page, address: str) -> Iterator[Row]:
    night = rm.simulate.trace(duration_s=8 * 3600, variation=0.15).trace
    short, long = folder / "short.csv", folder / "long.csv"
    rm.write(night.crop(0, 300), short)
    rm.write(night, long)

    _open(page, address, short)
    command_s = best_s(lambda: python("-m", "respmotion", "analyze", short))
    shown_s, ready_s = _edit_s(page, EDITS)
    what = "An edit to 5 min in the app, until the trace and verdict show, against `analyze`"
    yield share(what, shown_s, command_s, "s", "≤ 0.25")
    yield share("The same, until the last figure below is drawn", ready_s, command_s, "s", "")

    _open(page, address, long)
    command_s = best_s(lambda: python("-m", "respmotion", "analyze", long), 3)
    zooms_s = []
    for _ in range(10):  # from 8 h to 28 s
        page.keyboard.press("+")
        page.wait_for_selector(READY)
        zooms_s.append(_took_s(page, "ready"))
    what = "The slowest of ten zooms from 8 h to 28 s, against `analyze` of the 8 h"
    yield share(what, max(zooms_s), command_s, "s", "it works")
    yield share(
        "An edit at that zoom, against the same", _edit_s(page, 3)[0], command_s, "s", "it works"
    )


def main() -> None:
    program = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if program is None:
        show([("The app", "", "", "not run: no Chromium was found", "")])
        return
    with tempfile.TemporaryDirectory() as scratch, running() as app, sync_playwright() as driver:
        flags = ["--disable-background-networking", "--disable-gpu"]
        browser = driver.chromium.launch(executable_path=program, args=flags)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        show(rows(Path(scratch), page, app.address))


if __name__ == "__main__":
    main()
