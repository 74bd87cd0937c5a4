"""The manual's examples run and print what it quotes, and what it names exists.

An example is a ```python block, or an indented chain of commands that starts with
`respmotion simulate`. A ```text block quotes whole lines that the chain above it prints.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from public_surface import surface

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in sorted([ROOT / "README.md", *DOCS.rglob("*.md")])
}
METHODS = [
    "benefit", "breathing", "cohort", "compare", "course", "gating", "imu", "monitor",
    "navigator", "pet", "phase", "spirometer", "surface", "suv", "tracking",
]  # fmt: skip
METHOD_HEADINGS = {
    "What it needs", "Example", "How to read the result", "What it assumes", "How it fails",
}  # fmt: skip
# An example must run, which it shows as well with less data.
SMALLER = {
    "simulate pet": "--prompts 50000 --duration 60",
    "pet reconstruct": "--voxel 8,8,8",
    "simulate torso": "--duration 10",
}
OF_OTHER_PROGRAMS = {"--host", "--nworkers", "--nthreads", "--help"}
MOST_PICTURE_BYTES = 150_000


def blocks(text, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", text)


def chains(text):
    """Each chain's commands, with the lines that are quoted before the next chain."""
    parts = re.split(r"\n\n    (respmotion simulate.*(?:\n    .+)*)", text)
    return [
        (commands.splitlines(), "".join(blocks(after, "text")).splitlines())
        for commands, after in zip(parts[1::2], parts[2::2], strict=True)
    ]


def prose(text):
    return re.sub(r"(?s)```.*?```", "", text)


def headings(text):
    return re.findall(r"(?m)^#+ (.+)", prose(text))


def anchors(text):
    """As GitHub makes them from the headings."""
    return {re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings(text)}


def links(path):
    """The file and the anchor of each link and picture."""
    for link in re.findall(r"\]\(([^)]+)\)", prose(PAGES[path])):
        name, _, anchor = link.partition("#")
        yield (path.parent / name).resolve() if name else path, anchor


def numbered(examples_of):
    return [
        pytest.param(example, id=f"{path.stem}-{k}")
        for path, text in PAGES.items()
        for k, example in enumerate(examples_of(text))
    ]


every_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)


@pytest.mark.parametrize("code", numbered(lambda text: blocks(text, "python")))
def test_a_python_example(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    printed = capsys.readouterr().out
    assert printed.strip() and "nan" not in printed.split()
    for promised in re.findall(r"print\(.*\)  # (.+)", code):
        assert promised in printed.splitlines()


@pytest.mark.parametrize("chain", numbered(chains))
def test_a_chain_of_commands(chain, run, tmp_path):
    commands, quoted = chain
    printed = []
    for command in commands:
        words = shlex.split(command)[1:]
        printed += run(*words, *SMALLER.get(" ".join(words[:2]), "").split()).splitlines()
    assert list(tmp_path.glob("*/report.html"))
    for line in quoted:
        assert line.split() in [own.split() for own in printed], "\n".join([line, "", *printed])


@every_page
def test_flags_exist(path):
    flags = {flag for name, parts in surface().items() if name[0] == "$" for flag in parts.split()}
    assert set(re.findall(r"(?<![\w-])--\w[\w-]*", PAGES[path])) <= flags | OF_OTHER_PROGRAMS


@every_page
def test_links_and_their_anchors_exist(path):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links(path)
        if not target.exists() or (anchor and anchor not in anchors(PAGES[target]))
    ]
    assert not broken


@pytest.mark.parametrize("name", METHODS)
def test_a_method_has_its_headings_and_an_example(name):
    path = DOCS / f"{name}.md"
    assert not METHOD_HEADINGS - set(headings(PAGES[path]))
    assert chains(PAGES[path]) or blocks(PAGES[path], "python")


@pytest.mark.parametrize("path", sorted(DOCS.glob("questions/*.md")), ids=lambda path: path.name)
def test_a_walk_through_quotes_the_verdict_of_its_example(path):
    [(_, quoted)] = chains(PAGES[path])
    assert re.match("(PASS|REVIEW|FAIL): ", quoted[0])
    assert (DOCS / "pictures" / f"{path.stem}.png", "") in links(path)


def test_each_picture_is_used_small_and_made_by_the_script():
    pytest.importorskip("playwright.sync_api")
    names = runpy.run_path(str(DOCS / "make_pictures.py"))["PICTURES"]
    stored = set(DOCS.rglob("*.png"))
    assert stored == {DOCS / "pictures" / f"{name}.png" for name in names}
    assert stored == {own for path in PAGES for own, _ in links(path) if own.suffix == ".png"}
    assert not [own.name for own in stored if own.stat().st_size > MOST_PICTURE_BYTES]
