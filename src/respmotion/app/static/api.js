// The way to the program on this computer.

export const about = JSON.parse(document.getElementById("about").textContent);
const key = new URLSearchParams(location.search).get("key");
const ENDED = "respmotion does not answer. Its window may have been closed. Start it again.";
const SENT_AT_ONCE = 4;

export function address(route, query = {}) {
  return `/private/${route}?${new URLSearchParams({...query, key})}`;
}

export const addressOf = file => address(`folders/${file.folder}/file`, {name: file.name});

export async function call(method, route, {query, ...more} = {}) {
  let response;
  try {
    response = await fetch(address(route, query), {method, ...more});
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error(ENDED);
  }
  if (response.status === 204) return null;
  const content = await response.json().catch(() => ({message: ENDED}));
  if (!response.ok) throw new Error(content.message ?? ENDED);
  return content;
}

/** Starts work, and gives the finished job. `signal` cancels it. */
export async function work(asked, watching) {
  return followed(await started(asked), watching);
}

export function started(asked) {
  return call("POST", "jobs", {body: JSON.stringify(asked)});
}

/** With `leave`, the page stops asking and the work goes on. */
export async function followed(job, {signal, leave, onprogress, onlive} = {}) {
  while (job.state === "running" && !leave?.aborted) {
    if (signal?.aborted) await call("POST", `jobs/${job.name}/cancel`);
    onprogress?.(job.progress);
    if (job.live) onlive?.(job.live, job.silent_ms);
    job = await call("GET", `jobs/${job.name}`);
  }
  if (job.state === "failed") throw new Error(job.message);
  if (job.state !== "done" || signal?.aborted) throw new DOMException("Cancelled.", "AbortError");
  return job;
}

/** Copies `files`, each a path and its content, to the program. Gives the name that they have there. */
export async function send(files, {signal, onprogress} = {}) {
  const large = files.find(({content}) => content.size > about.largest_bytes);
  if (large) {
    throw new Error(
      `${large.path} is too large. The app takes up to ${about.largest_bytes / 2 ** 30} GB in one file. ` +
        "Export a shorter stretch, or use the command line.",
    );
  }
  const {folder} = await call("POST", "folders"),
    waiting = [...files];
  let done = 0;
  const sendWaiting = async () => {
    for (let file; (file = waiting.shift()); onprogress?.([++done, files.length])) {
      // A browser cannot send a file that has been changed or locked since it was chosen.
      await file.content
        .slice(0, 1)
        .arrayBuffer()
        .catch(() => {
          throw new Error(
            `${file.path} cannot be read. Close the program that has it open, and choose it again.`,
          );
        });
      await call("PUT", `folders/${folder}/file`, {query: {name: file.path}, body: file.content, signal});
    }
  };
  await Promise.all(Array.from({length: SENT_AT_ONCE}, sendWaiting)).finally(() => waiting.splice(0));
  return {folder, name: files.length === 1 ? files[0].path : null};
}
