// The cards beside a recording: its corrections, its file, its target and each tab's options.

import {send, work} from "./api.js";
import {actions, ask, button, card, downloadText, el, tell, telling} from "./dom.js";
import {READING, field, fieldOf, fieldsOf, sections} from "./fields.js";
import {SHAPES} from "./gate.js";
import {editsName, editsOf, optionsOf, stepsOf} from "./orders.js";
import {pick, taken} from "./picking.js";
import {askReading, previewOf} from "./reading.js";

// These hold for every tab. The others in the list have controls of their own.
const SHARED = ["label", "start", "end", "offset", "calibration"];
const MANAGED = ["edits", "protocol", "internal", "internal_edits", "window", "phase_window", ...SHARED];
const BESIDE = {
  analyze: [],
  gate: ["check_4dct", "latency_on", "latency_off"],
  phase: ["fit_clock"],
  track: ["axes", "image_every", "latency"],
};

export const saveEdits = telling("The edits were not saved", async note => {
  const text = await editsOf(note);
  if (text) downloadText(text, editsName(note));
  else await tell("There are no edits to save", "Correct the trace first, with the tools above it.");
});

/** Edits of another recording are refused here, and do not enter the history. */
export async function loadEdits(page, files) {
  const file = await send(files);
  await work({work: "run", task: "analyze", options: {...optionsOf(page.note, "analyze"), edits: file}});
  page.editor.step("load", [], {file});
}

export function editsCard(page) {
  const load = telling("The edits were not loaded", async () => {
    const files = await pick({several: false});
    if (files.length) await loadEdits(page, files);
  });
  return card(
    "Your corrections",
    el("p", {}, "They last until you quit. To keep them, save them as a file of edits."),
    button("Save the edits", () => saveEdits(page.note)),
    button("Load edits", load),
    button("Remove all", () => page.editor.step("clear")),
  );
}

export async function changeReading(page) {
  const {note} = page,
    reading = await askReading(`How to read ${note.name}`, note.file, note.reading, {
      hasEdits: stepsOf(note).length > 0,
    });
  if (reading) page.setReading(reading);
}

/** They were those of the earlier target. */
function forgetAxes(note) {
  for (const name of ["axes", "second_axis", "third_axis"]) delete note.options.track[name];
}

async function setTarget(page, file, given, isAsked) {
  const first = await previewOf(file, given),
    unit = first.channels.find(own => own.number === first.chosen)?.unit;
  const advice =
    "Choose the target's motion along the direction that matters. Its unit must be a length, such as mm.";
  const isClear = !first.problem && unit === "mm" && !first.questions.length;
  const reading =
    isClear && !isAsked
      ? given
      : await askReading(`The target's trace in ${file.name}`, file, given, {first, advice});
  if (!reading) return;
  page.note.target = {file, reading};
  forgetAxes(page.note);
  page.layOut();
}

export function targetButtons(page) {
  const failure = "The target's trace was not added";
  const choose = telling(failure, async () => {
    const files = await pick();
    if (!files.length) return;
    const {file} = await taken(files);
    if (!file.name) throw new Error("These are several recordings. Choose one.");
    await setTarget(page, file, {});
  });
  const {channel, unit, invert, ...clock} = page.note.reading;
  return [
    button("Add the target's trace", choose),
    button(
      "It is in this file",
      telling(failure, () => setTarget(page, page.note.file, clock, true)),
    ),
  ];
}

export function targetCard(page) {
  const {note} = page,
    {target} = note;
  if (!target)
    return card(
      "The target",
      el("p", {}, "Add the tumour's own motion, if it was recorded."),
      targetButtons(page),
    );
  const remove = () => {
    note.target = null;
    delete note.shared.offset;
    forgetAxes(note);
    page.layOut();
  };
  const channel = (note.task === "track" && note.options.track.axes) || target.reading.channel;
  const offset = {
    ...fieldOf("gate", "offset"),
    help: "Add this to the surrogate's times to reach the target's clock.",
  };
  return card(
    "The target",
    el("p", {id: "target"}, target.file.name, channel && `, channel ${channel}`),
    field(offset, note.shared, () => page.changed(), {brief: true}),
    button(
      "Channel and unit",
      telling("The target was not changed", () => setTarget(page, target.file, target.reading, true)),
    ),
    button("Remove", remove),
  );
}

export function optionsCard(page, title, ...first) {
  const {note} = page,
    {task} = note,
    own = note.options[task];
  const isReading = name => READING.includes(name.replace(/^(external|internal)_/, ""));
  const rest = fieldsOf(task).filter(
    ({name, required}) => !required && !isReading(name) && ![...MANAGED, ...BESIDE[task]].includes(name),
  );
  const common = SHARED.filter(name => name !== "offset")
    .map(name => fieldOf(task, name))
    .filter(Boolean);
  const more = async () => {
    const values = {...note.shared, ...own},
      specs = [...rest, ...common];
    // Gates by a scheme take the place of a window.
    const onchange = name =>
      SHAPES.includes(name) &&
      values.scheme !== "window" &&
      delete values.window &&
      delete values.phase_window;
    const isApplied = await ask("More options", close =>
      el(
        "form",
        {
          onsubmit: event => {
            event.preventDefault();
            close(true);
          },
        },
        sections(specs, values, onchange).map(part => Object.assign(part, {open: part.open || !rest.length})),
        actions(
          button("Cancel", () => close()),
          el("button", {class: "main"}, "Apply"),
        ),
      ),
    );
    if (!isApplied) return;
    for (const name of [...specs.map(spec => spec.name), "window", "phase_window"]) {
      const home = SHARED.includes(name) ? note.shared : own;
      if (name in values) home[name] = values[name];
      else delete home[name];
    }
    page.layOut();
  };
  const set = [...rest, ...common]
    .map(({name, label}) => [label, own[name] ?? note.shared[name]])
    .filter(([, value]) => value !== undefined);
  const onchange = name => (name === "axes" ? page.layOut() : page.changed());
  return card(
    title,
    first,
    BESIDE[task].map(name => field(fieldOf(task, name), own, onchange, {brief: true})),
    set.map(([label, value]) => el("p", {}, `${label}: ${value === true ? "yes" : (value.name ?? value)}`)),
    button("More options", more),
  );
}
