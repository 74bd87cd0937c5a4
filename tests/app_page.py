"""The app, as a person uses it in Chromium."""

import base64
import json
import shlex
import zipfile
from pathlib import Path

_DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of files) {
    dataTransfer.items.add(new File([Uint8Array.from(atob(text), c => c.charCodeAt(0))], name));
  }
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
_SERIES = """name => document.getElementById("figure-trace").data
  .filter(own => own.name === name).flatMap(own => [...own.x])"""
_PIXEL = """([time, level]) => {
  const plot = document.getElementById("figure-trace"), {xaxis, yaxis} = plot._fullLayout;
  const {left, top} = plot.getBoundingClientRect();
  return [left + xaxis._offset + xaxis.d2p(time), top + yaxis._offset + yaxis.d2p(level)];
}"""


class AppPage:
    def __init__(self, page):
        self.page = page
        page.set_default_timeout(25_000)

    def start(self, address):
        # With the page already there, only its last part changes, and Plotly stays loaded.
        if self.page.locator("dialog").count() or not self.page.url.startswith(address):
            self.page.goto("about:blank")
        self.page.goto(f"{address}#")
        self.page.wait_for_selector("#demo")
        if self.button("Use the defaults").count():
            self.button("Use the defaults").click()

    def settle(self):
        self.page.wait_for_selector("body[data-state=ready]:not(:has(#demo, dialog))")
        return self

    def drop(self, *paths, names=None):
        texts = [base64.b64encode(Path(own).read_bytes()).decode() for own in paths]
        names = names or [Path(own).name for own in paths]
        self.page.evaluate(_DROP, list(zip(names, texts, strict=True)))
        return self

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def click(self, name):
        self.button(name).last.click()
        return self.settle()

    def choose(self, button, *paths):
        with self.page.expect_file_chooser() as chooser:
            (self.button(button) if isinstance(button, str) else button).first.click()
        chooser.value.set_files([Path(own).absolute() for own in paths])

    def type(self, name, text):
        box = self.page.locator(f"input[type=text][name={name}]")
        for folded in box.locator("xpath=ancestor::details[not(@open)]/summary").all():
            folded.click()
        box.fill(str(text))
        box.blur()

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def text(self, selector):
        return " ".join(self.page.locator(selector).first.inner_text().split())

    @property
    def verdict(self):
        return self.text("#verdict")

    def tile(self, label):
        return self.text(f".tile:has(span:first-child:text-is('{label}')) b")

    def series(self, name):
        return self.page.evaluate(_SERIES, name)

    @property
    def range_s(self):
        return self.page.evaluate('document.getElementById("figure-trace").layout.xaxis.range')

    def click_at(self, point):
        self.page.mouse.click(*self.page.evaluate(_PIXEL, point))
        self.settle()

    def drag(self, start, end):
        """Each point is a time and a level on the trace's axes."""
        start, end = (self.page.evaluate(_PIXEL, own) for own in (start, end))
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=2)
        self.page.mouse.up()
        # Plotly tells of a zoom a frame after the button was let go.
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        self.settle()

    def download(self, control):
        with self.page.expect_download() as waiting:
            (self.button(control) if isinstance(control, str) else control).click()
        waiting.value.save_as(waiting.value.suggested_filename)
        return Path(waiting.value.suggested_filename)

    def saved(self):
        """The files of the zip, by name."""
        self.button("Save the report and tables").click()
        path = self.download(self.page.get_by_role("link", name="Save all as a zip"))
        self.click("Close")
        with zipfile.ZipFile(path) as archive:
            return {name: archive.read(name) for name in archive.namelist()}

    def assert_repeated_by(self, run):
        """The command that the page shows must write the same result."""
        self.button("Show the command").click()
        words = shlex.split(self.text("#command"))
        for needed in self.page.locator("dialog p button").all():
            self.download(needed)
        self.click("Close")
        said = run(*words[1:])
        status, _, text = said.partition("\n")[0].partition(": ")
        assert self.verdict == f"{status} {text}"
        ours = json.loads(self.saved()["result.json"])
        theirs = json.loads(Path("out/result.json").read_bytes())
        assert ours | {"name": ""} == theirs | {"name": ""}
        return ours
