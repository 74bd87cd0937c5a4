// What is open, with its options and edits. The program keeps it, so that a reload loses nothing.

import {call} from "./api.js";

// A browser finishes a request this small even while the page is being closed.
const LARGEST_LAST_WORD = 8000;
const stored = await call("GET", "notes");
export const notes = new Map(Object.entries(stored).map(([id, text]) => [id, JSON.parse(text)]));
export const settings = notes.get("settings") ?? {id: "settings"};

export function newNote(content) {
  const note = {id: crypto.randomUUID().slice(0, 8), ...content};
  keep(note);
  return note;
}

export function keep(note) {
  notes.set(note.id, note);
  const body = JSON.stringify(note), query = {written_ms: performance.timeOrigin + performance.now()};
  const put = keepalive => call("PUT", `notes/${note.id}`, {body, query, keepalive});
  // If the program has ended, the next analysis says so.
  return put(body.length < LARGEST_LAST_WORD).catch(() => put(false)).catch(() => {});
}

export function goTo(note) {
  location.hash = note.id;
}
