// What is open, with its options and edits. The program keeps it, so that a reload loses nothing.

import {call} from "./api.js";

// A browser finishes a request this small even while the page is being closed.
const LARGEST_LAST_WORD = 8000;
const TAB = crypto.randomUUID();
/** For each note: its text as the program has it, the version that was read, and the newest one. */
const known = new Map();
export const notes = new Map();
export const settings = {id: "settings"};
await readAgain();

/** Takes over what other tabs have written, and says whether there was anything. */
export async function readAgain() {
  const others = Object.entries(await call("GET", "notes")).filter(
    ([id, {tab, version}]) => tab !== TAB && version !== known.get(id)?.read,
  );
  for (const [id, {text, version}] of others) {
    known.set(id, {text, read: version, version});
    notes.set(id, JSON.parse(text));
    if (id === settings.id) settings.protocol = notes.get(id).protocol;
  }
  return others.length > 0;
}

export function newNote(content) {
  const opened = new Date().toTimeString().slice(0, 5),
    note = {id: crypto.randomUUID().slice(0, 8), opened_at: opened, ...content};
  keep(note);
  return note;
}

/** A note that another tab has changed meanwhile is not replaced, and the event "outdated" says so. */
export async function keep(note) {
  const text = JSON.stringify(note),
    own = known.get(note.id) ?? {read: 0, version: 0};
  if (text === own.text) return;
  notes.set(note.id, note);
  known.set(note.id, Object.assign(own, {text, version: own.version + 1}));
  const body = JSON.stringify({text, tab: TAB, version: own.version});
  const put = keepalive =>
    call("PUT", `notes/${note.id}`, {body, query: {read_version: own.read}, keepalive});
  // If the program has ended, the next analysis says so.
  const isKept = await put(body.length < LARGEST_LAST_WORD)
    .catch(() => put(false))
    .catch(() => true);
  if (isKept || own.isRefused) return;
  own.isRefused = true;
  dispatchEvent(new Event("outdated"));
}

export function goTo(note) {
  location.hash = note.id;
}
