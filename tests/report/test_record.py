"""A report as a record: its front page, what it states of its making, and its PDF."""

import hashlib
import os
import re
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader
from waves import regular

import respmotion as rm
from respmotion.report import pdf


@pytest.fixture
def files(run):
    rm.write(regular(), "Smith.csv")
    rm.Edits(exclude_s=[(40, 44)]).save("e.json")
    Path("p.toml").write_text('name = "<b>Lung</b> 2"\n[gating]\nmost_residual_mm = 2.5\n')
    return ["Smith.csv", "--edits", "e.json", "--protocol", "p.toml"]


def sha256(name):
    return hashlib.sha256(Path(name).read_bytes()).hexdigest()


def test_a_report_states_how_it_was_made(files, run, opened, tmp_path):
    run("gate", *files, "--duty", 0.25, "--label", "Case 3", "--out", "o")
    page = opened(tmp_path / "o/report.html")
    text = page.inner_text("main")
    assert text.index("PASS") < text.index("at most 2.5 mm") < text.index("Findings")
    record = page.inner_text("#record")
    for words in ("2031-05-17 09:30", rm.__version__, "duty = 0.25", "<b>Lung</b> 2", "exclude_s"):
        assert words in record
    assert "gating.most_residual_mm = 2.5" in record and "Smith" not in text
    assert all(sha256(name) in text for name in files[::2])


@pytest.mark.usefixtures("forked_workers")
def test_each_listed_file_has_its_digest_and_a_series_has_one(run):
    for k in (1, 2):
        rm.write(regular(period_s=3 + k), f"many/{k}.tsv.gz")
    page = rm.report.to_html(rm.tasks.cohort("many", jobs=1))
    assert set(re.findall(r"<code>(\w{64})", page)) == set(map(sha256, Path("many").iterdir()))
    rm.tasks.simulate_torso(out="torso", duration=12, rate=1)
    lines = "".join(sorted(f"{sha256(path)}\n" for path in Path("torso").glob("[!.]*")))
    page = rm.report.to_html(rm.tasks.surface("torso", rate=1))
    assert re.findall(r"<code>(\w{64})", page) == [hashlib.sha256(lines.encode()).hexdigest()]


def test_the_first_page_of_the_pdf_can_be_signed(files, run, opened, tab):
    run("gate", *files, "--pdf", "--out", "o")
    pages = [" ".join(page.extract_text().split()) for page in PdfReader("o/report.pdf").pages]
    for words in ("PASS", "at most 2.5 mm", "Duty cycle (%)", "Name", "Date", "Signature"):
        assert words in pages[0]
    assert sha256("Smith.csv") in pages[-1].replace(" ", "") and "file:" not in "".join(pages)
    # A figure is whole if the legend above it and the sentence below it share a page.
    assert [("Gate 5" in own, "lies in no gate" in own) for own in pages[2:]].count(
        (True, True)
    ) == 1
    run("gate", *files, "--out", "o")
    assert not Path("o/report.pdf").exists()


@pytest.mark.parametrize("browser", ["none", "broken"])
def test_with_no_browser_the_rest_is_written_and_a_message_says_what_to_do(
    browser, files, run, monkeypatch, caplog
):
    program = shutil.which("false" if os.name == "posix" else "where")
    monkeypatch.setenv(pdf.CHOSEN, program if browser == "broken" else "no-such-browser")
    run("analyze", *files, "--pdf", "--out", "o")
    assert Path("o/report.html").exists() and not Path("o/report.pdf").exists()
    assert "print it to a PDF" in caplog.text
    assert "--out" in run("analyze", *files, "--pdf", status=2)


def test_edge_is_found_where_windows_keeps_it(tmp_path, monkeypatch):
    edge = tmp_path / "Microsoft/Edge/Application/msedge.exe"
    edge.parent.mkdir(parents=True)
    edge.touch()
    monkeypatch.delenv(pdf.CHOSEN, raising=False)
    monkeypatch.setenv("PROGRAMFILES(X86)", str(tmp_path))
    assert pdf.browsers()[0] == str(edge)
