// Files from the person: chosen in a dialog or dropped, alone or as folders.

import {send, work} from "./api.js";
import {el, patiently} from "./dom.js";

export function filesOf(input) {
  const files = [...input.files].map(content => ({
    path: content.webkitRelativePath || content.name,
    content,
  }));
  input.value = ""; // or the same file could not be chosen twice
  return files;
}

export function pick({folder = false, several = true, accept} = {}) {
  return new Promise(resolve => {
    const input = el("input", {type: "file", multiple: several, webkitdirectory: folder, accept});
    input.onchange = () => resolve(filesOf(input));
    input.oncancel = () => resolve([]);
    input.click();
  });
}

export async function dropped(transfer) {
  const entries = [...transfer.items].map(item => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.length) return [...transfer.files].map(content => ({path: content.name, content}));
  return (await Promise.all(entries.map(within))).flat();
}

async function within(entry) {
  if (entry.isFile) {
    return [
      {path: entry.fullPath.slice(1), content: await new Promise((give, fail) => entry.file(give, fail))},
    ];
  }
  const reader = entry.createReader(),
    files = [];
  // A folder is listed a hundred entries at a time.
  for (let some; (some = await new Promise((give, fail) => reader.readEntries(give, fail))).length;) {
    files.push(...(await Promise.all(some.map(within))).flat());
  }
  return files;
}

/**
 * Sends files and finds out what they are. `file` is the one recording that they make up, or their
 * manifest, or else all of them. `recordings` lists the recordings.
 */
export function taken(files) {
  return patiently("Reading the files", async watching => {
    const sent = await send(files, watching);
    if (sent.name) return {file: sent, name: sent.name, recordings: [sent]};
    const all = {folder: sent.folder};
    const {manifest, recordings} = (await work({work: "survey", files: all}, watching)).answer;
    const file = manifest ?? (recordings.length === 1 ? recordings[0] : all);
    const top = files[0].path.includes("/") ? files[0].path.split("/")[0] : `${files.length} files`;
    return {file, name: file.name ?? top, recordings, isManifest: Boolean(manifest)};
  });
}
