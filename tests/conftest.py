import compileall
import gc
import multiprocessing
import os
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime

import pytest
from hypothesis import HealthCheck, settings

import respmotion
from respmotion.cli import main

# The tests run side by side, where each library's own threads would only fight over the cores.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # At the usual threshold of 700, the collector walks the libraries' objects again and again.
    gc.set_threshold(50_000)
    # Tests start dozens of interpreters. Where Python saves no bytecode, each would compile anew.
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(respmotion.__path__[0], quiet=2)


def pytest_collection_finish():
    gc.collect()
    gc.freeze()


@pytest.fixture
def forked_workers(monkeypatch):
    """A cohort's workers are copies of one process that has done the imports, which take a second.

    They are still processes of their own. A test of how they start does not use this.
    """
    if sys.platform != "linux":
        return
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["respmotion.cohort._executors", "respmotion.io.traces.reading", "scipy.interpolate"]
    )
    monkeypatch.setattr(
        "respmotion.cohort._executors.ProcessPoolExecutor",
        lambda workers, _, start: ProcessPoolExecutor(workers, context, start),
    )


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, check its exit status, and return what it said."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        said = capsys.readouterr()
        assert end.value.code == status, said.err
        return said.err if status else said.out

    return command


@pytest.fixture(autouse=True)
def _small_reports(monkeypatch, request):
    """Plotly's script is 5 MB of every report, and only a browser needs it."""
    if "opened" not in request.fixturenames:
        monkeypatch.setattr("respmotion.report._page._plotly_js", lambda: "")


@pytest.fixture(autouse=True)
def _stopped_clock(monkeypatch):
    """A report gives the time of its analysis, and tests compare two runs' files."""
    monkeypatch.setattr(
        "respmotion.core.result.now", lambda: datetime(2031, 5, 17, 9, 30, tzinfo=UTC)
    )


@pytest.fixture(scope="session")
def tab():
    """One for all tests, as it compiles Plotly only for its first report."""
    from playwright.sync_api import sync_playwright

    if os.name == "nt" and "WINEPREFIX" in os.environ:
        pytest.skip("Playwright's driver, Node.js, does not start under Wine 8")
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if program is None:
        (pytest.fail if os.environ.get("RESPMOTION_REQUIRE_BROWSER") else pytest.skip)(
            "Chromium is not installed"
        )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program,
            args=[
                "--disable-background-networking",
                "--disable-gpu",
                # Otherwise V8 parses much of Plotly a second time, to make stack traces.
                "--js-flags=--no-enable-lazy-source-positions",
            ],
        )
        yield browser.new_context(offline=True).new_page()


def with_plotly_at_one_line(page):
    """The same page, with blank lines before the tag of Plotly's script."""
    tag = page.rfind(b"<script", 0, max(page.find(b"plotly.js v"), 0))
    if tag < 0:
        return page
    return page[:tag] + b"\n" * (5000 - page.count(b"\n", 0, tag)) + page[tag:]


@pytest.fixture
def opened(request, tmp_path_factory):
    """Open a report offline. It must draw, with no complaint and no request."""
    # Chromium reuses a compiled script only if it is at the same line of the same file.
    copy = tmp_path_factory.getbasetemp() / "report.html"
    allowed, trouble, tabs = ["data:", "blob:", copy.as_uri()], [], []
    listeners = {
        "console": lambda message: message.type == "error" and trouble.append(message.text),
        "pageerror": lambda error: trouble.append(error),
        "request": lambda r: r.url.startswith(tuple(allowed)) or trouble.append(r.url),
    }

    def open_page(path):
        # Only now, so that with no browser a test still runs up to here.
        tab = request.getfixturevalue("tab")
        if not tabs:
            tabs.append(tab)
            for event, listener in listeners.items():
                tab.on(event, listener)
        copy.write_bytes(with_plotly_at_one_line(path.read_bytes()))
        tab.goto(copy.as_uri())
        tab.wait_for_selector("body[data-drawn]", timeout=60_000)
        return tab

    yield open_page
    for tab in tabs:
        for event, listener in listeners.items():
            tab.remove_listener(event, listener)
    assert not trouble
