// Which page is shown, and what reaches every page: dropped files, keys and the Quit button.

import {AnalysisPage} from "./analysis.js";
import {call} from "./api.js";
import {actions, ask, button, el, fill, setState, speak, tell, telling} from "./dom.js";
import {HomePage, openFiles} from "./home.js";
import {notes, readAgain} from "./notes.js";
import {dropped} from "./picking.js";
import {loadProtocol} from "./protocol.js";
import {RecordingPage} from "./recording.js";

const PAGES = {recording: RecordingPage, analysis: AnalysisPage};
const byId = id => document.getElementById(id);
let page = null,
  hasEnded = false;

// The title stays as it is, because a browser keeps titles in its history and files have patients' names.
function show() {
  if (hasEnded) return;
  const note = notes.get(location.hash.slice(1));
  page?.close();
  setState("working");
  speak("");
  page = new (PAGES[note?.kind] ?? HomePage)(note);
  fill(byId("bar"), page.bar);
  fill(byId("page"), page.element);
  scrollTo(0, 0);
  page.open();
}

async function holdsEdits({path, content}) {
  return /\.json$/i.test(path) && (await content.slice(0, 4096).text()).includes('"respmotion edits"');
}

const onDrop = telling("The files were not opened", async transfer => {
  const files = await dropped(transfer),
    only = files.length === 1 && files[0];
  if (only && /\.toml$/i.test(only.path)) {
    await loadProtocol(files);
    show();
  } else if (only && (await holdsEdits(only))) {
    if (!page.loadEdits)
      throw new Error("This is a file of edits. Open its recording first, and then drop it there.");
    await page.loadEdits(files);
  } else if (files.length) await openFiles(files);
  else throw new Error("There is no file in what was dropped.");
});

async function quit() {
  const isSure = await ask("Quit respmotion?", close => [
    el(
      "p",
      {},
      "The app's copies of your files are deleted. Corrections and results that you have not saved are lost.",
    ),
    actions(
      button("Cancel", () => close()),
      button("Quit", () => close(true), {class: "main"}),
    ),
  ]);
  if (!isSure) return;
  page.close();
  hasEnded = true;
  await call("POST", "end").catch(() => {});
  fill(document.body, el("p", {class: "empty"}, "respmotion has ended. You can close this tab."));
}

const hasFiles = event => event.dataTransfer.types.includes("Files");
addEventListener("dragover", event => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  byId("dropping").hidden = false;
});
addEventListener("dragleave", event => {
  byId("dropping").hidden ||= !event.relatedTarget;
});
addEventListener("drop", event => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  byId("dropping").hidden = true;
  if (!document.querySelector("dialog")) onDrop(event.dataTransfer);
});
addEventListener("keydown", event => {
  if (!document.querySelector("dialog")) page.onKey?.(event);
});
addEventListener("hashchange", show);
addEventListener("focus", () =>
  readAgain().then(
    isChanged => isChanged && show(),
    () => {},
  ),
);
addEventListener("outdated", async () => {
  await readAgain();
  show();
  tell(
    "Another tab has changed this",
    "The page now shows the work of the other tab. Your last change in this tab was not kept.",
  );
});
byId("quit").onclick = quit;
show();
