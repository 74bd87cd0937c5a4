// From what is noted of an open recording to the options of a task.

import {work} from "./api.js";
import {stemOf} from "./dom.js";
import {fieldOf, fieldsOf} from "./fields.js";
import {newNote, settings} from "./notes.js";

export function newRecording(file, more = {}) {
  return newNote({
    kind: "recording",
    name: file.name,
    file,
    reading: {},
    target: null,
    histories: {},
    dismissed: [],
    shared: {},
    options: {analyze: {}, gate: {}, phase: {}, track: {}},
    task: "analyze",
    view: null,
    ...more,
  });
}

/** Times on one channel or clock mean nothing on another, so each has steps of its own. */
export function historyOf(note) {
  const {channel, rate, time_column, time_unit, invert} = note.reading;
  return (note.histories[JSON.stringify([channel, rate, time_column, time_unit, invert])] ??= {
    steps: [],
    done: 0,
  });
}

export const stepsOf = note => historyOf(note).steps.slice(0, historyOf(note).done);
export const editsName = note => `${stemOf(note.name)}-edits.json`;
const prefixed = (prefix, options) =>
  Object.fromEntries(Object.entries(options).map(([name, own]) => [prefix + name, own]));

export function optionsOf(note, task) {
  const [surrogate, target = {name: "internal"}] = fieldsOf(task).filter(own => own.required),
    steps = stepsOf(note);
  const options = {
    [surrogate.name]: note.file,
    ...prefixed(fieldOf(task, "channel") ? "" : `${surrogate.name}_`, note.reading),
    ...note.shared,
    ...note.options[task],
    edits: steps.length ? {steps, name: editsName(note)} : undefined,
    protocol: settings.protocol?.file,
  };
  if (note.target) {
    Object.assign(
      options,
      {[target.name]: note.target.file, internal_edits: note.target.edits},
      prefixed("internal_", note.target.reading),
    );
    if (options.axes) delete options.internal_channel;
  }
  return Object.fromEntries(Object.entries(options).filter(([name]) => fieldOf(task, name)));
}

/** The text of the file that `--edits` reads; or null if nothing was corrected. */
export async function editsOf(note, watching) {
  if (!stepsOf(note).length) return null;
  return (await work({work: "run", task: "analyze", options: optionsOf(note, "analyze")}, watching)).answer
    .edits;
}
