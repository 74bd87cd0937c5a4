// The first page, and what becomes of files that are chosen or dropped.

import {newAnalysis} from "./analysis.js";
import {about, work} from "./api.js";
import {actions, ask, button, card, el, patiently, setState, telling} from "./dom.js";
import {goTo, notes} from "./notes.js";
import {newRecording, stepsOf} from "./orders.js";
import {filesOf, pick, taken} from "./picking.js";
import {protocolCard} from "./protocol.js";

const WITH_FORMS = [
  "spirometer",
  "imu",
  "surface",
  "navigator",
  "suv",
  "benefit_predict",
  "monitor",
  "compare",
  "pet_split",
  "pet_reconstruct",
  "benefit_train",
];
const MOST_NAMED = 6;

export const openFiles = telling("The files were not opened", async files => {
  if (!files.length) return;
  const {file, name, recordings, isManifest} = await taken(files);
  if (file.name && !isManifest) return goTo(newRecording(file));
  const task = await askWhatFor(recordings, isManifest && name);
  if (task) goTo(newAnalysis(task, {name, values: {source: [file]}}));
});

function askWhatFor(recordings, manifest) {
  const names =
    recordings
      .slice(0, MOST_NAMED)
      .map(own => own.name)
      .join(", ") + (recordings.length > MOST_NAMED ? ", …" : "");
  return ask(
    `${recordings.length.toLocaleString("en")} recordings`,
    close => {
      const choice = (task, title, text) =>
        button([el("b", {}, title), el("span", {}, text)], () => close(task), {class: "choice"});
      return [
        el("p", {}, manifest ? `${manifest} lists these: ${names}` : names),
        el(
          "div",
          {class: "choices"},
          choice(
            "course",
            "Analyse as a course",
            "These are sessions of one patient. Each is compared with the first.",
          ),
          choice("cohort", "Analyse as a cohort", "These are many patients. They are gathered in one table."),
        ),
        el(
          "p",
          {class: "note"},
          "For a surrogate and its target, open the surrogate alone, and then add the target's trace. Images and surfaces have forms on the first page.",
        ),
        actions(button("Cancel", () => close())),
      ];
    },
    {wide: true},
  );
}

const openDemo = telling("The demo was not opened", async () => {
  const {
    folder,
    files: [name],
  } = await patiently("Starting", watching => work({work: "demo", keep: true}, watching));
  goTo(newRecording({folder, name}, {isDemo: true}));
});

function openWork() {
  const own = [...notes.values()]
    .filter(note => (note.kind === "recording" ? !note.parent : note.job))
    .reverse();
  const titleOf = note =>
    note.kind === "recording"
      ? note.name
      : [about.forms[note.task].title, note.name].filter(Boolean).join(": ");
  return (
    own.length > 0 &&
    card(
      "Open now",
      el(
        "ul",
        {id: "open-now"},
        own.map(note =>
          el(
            "li",
            {},
            el("a", {href: `#${note.id}`}, titleOf(note)),
            ` ${note.opened_at}`,
            note.kind === "recording" && stepsOf(note).length > 0 && " (corrected)",
          ),
        ),
      ),
    )
  );
}

export class HomePage {
  bar = [el("p", {class: "note"}, "Breathing motion in radiotherapy and PET")];

  constructor() {
    const input = el("input", {
      id: "files",
      type: "file",
      multiple: true,
      hidden: true,
      onchange: () => openFiles(filesOf(input)),
    });
    const form = task =>
      button(
        [el("b", {}, about.forms[task].title), el("span", {}, about.forms[task].summary)],
        () => goTo(newAnalysis(task)),
        {class: "choice", "data-task": task},
      );
    this.element = el(
      "div",
      {class: "columns"},
      el(
        "div",
        {class: "results bare"},
        el(
          "section",
          {class: "drop"},
          el("h1", {}, "Drop a breathing trace here"),
          el("p", {}, "It is analysed at once. Several files, or a folder, become a course or a cohort."),
          el(
            "p",
            {},
            input,
            button("Choose files", () => input.click(), {class: "main"}),
            button("Choose a folder", async () => openFiles(await pick({folder: true}))),
            button("Open a demo patient", openDemo, {id: "demo"}),
          ),
          el(
            "p",
            {class: "note"},
            "Your files stay on this computer. The app's copies are deleted when you quit.",
          ),
        ),
        el("h2", {}, "Other analyses"),
        el("div", {class: "choices"}, WITH_FORMS.map(form)),
      ),
      el(
        "aside",
        {},
        openWork(),
        protocolCard(),
        el(
          "p",
          {class: "note"},
          `respmotion ${about.version} is for research use only. It is not a medical device, and no clinical decision should rest on it alone.`,
        ),
      ),
    );
  }

  open() {
    setState("ready");
  }

  close() {}
}
