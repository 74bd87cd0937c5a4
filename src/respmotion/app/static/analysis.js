// The page of any other task: its form, its progress and its report. Also a course and a cohort.

import {about, call, followed, send, started} from "./api.js";
import {button, card, downloadText, el, fill, progressBox, setState, stemOf} from "./dom.js";
import {READING, fieldOf, fieldsOf, sections} from "./fields.js";
import {LiveView, sourceField} from "./live.js";
import {goTo, keep, newNote, notes, settings} from "./notes.js";
import {editsName, editsOf, historyOf, newRecording, stepsOf} from "./orders.js";
import {protocolCard} from "./protocol.js";
import {Report, statusWord} from "./report.js";
import {saveButtons} from "./saving.js";

const isBatch = task => task === "course" || task === "cohort";
const picked = (options, names, prefix = "") =>
  Object.fromEntries(
    names.filter(name => prefix + name in options).map(name => [name, options[prefix + name]]),
  );

export function newAnalysis(task, more = {}) {
  return newNote({kind: "analysis", task, values: {}, opened: {}, ...more});
}

export class AnalysisPage {
  #report = new Report();
  #status = el("div");
  #table = el("div", {class: "answer"});
  #outdated = el(
    "p",
    {id: "outdated", role: "status", hidden: true},
    "The form has changed. Press its button for a new result.",
  );
  #leaving = new AbortController();
  #job = null;

  constructor(note) {
    this.note = note;
    const {task, values} = note,
      {title, summary} = about.forms[task],
      report = this.#report;
    const managed = ["protocol", "source", isBatch(task) && "edits"];
    const onchange = () => this.#formChanged();
    const onsubmit = event => {
      event.preventDefault();
      this.run();
    };
    const form = el(
      "form",
      {onsubmit},
      el("p", {}, summary.replaceAll("`", "")),
      task === "monitor" && sourceField(values, onchange),
      sections(
        fieldsOf(task).filter(own => !managed.includes(own.name)),
        values,
        onchange,
      ),
      el(
        "div",
        {class: "actions"},
        el("button", {class: "main", id: "run"}, task === "monitor" ? "Start" : "Analyse"),
      ),
    );
    this.element = el(
      "div",
      {class: "columns form"},
      el("div", {class: "results"}, this.#status, report.top, report.tiles, this.#table, report.rest),
      el(
        "aside",
        {},
        card(title, form),
        fieldOf(task, "protocol") && protocolCard(() => (isBatch(task) ? this.run() : onchange())),
      ),
    );
    this.saving = saveButtons({
      kept: async () => this.#job,
      stem: () => this.#stem,
      command: async () => this.#command(),
    });
    this.saving.hidden = true;
    this.bar = [el("h1", {}, note.name ? `${title}: ${note.name}` : title), this.#outdated, this.saving];
  }

  get #stem() {
    return [stemOf(this.#job.answer.name), this.note.task.replace("_", "-")].filter(Boolean).join("-");
  }

  get #children() {
    return Object.values(this.note.opened).map(id => notes.get(id));
  }

  /** All that the result depends on. */
  get #inputs() {
    const {task, values} = this.note;
    return JSON.stringify([
      values,
      fieldOf(task, "protocol") && settings.protocol,
      this.#children.map(stepsOf).filter(own => own.length),
    ]);
  }

  open() {
    const {note} = this;
    if (isBatch(note.task) && note.inputs !== this.#inputs) this.run();
    else if (note.job) this.#follow(() => call("GET", `jobs/${note.job}`));
    else {
      this.element.classList.add("fresh");
      setState("ready");
    }
  }

  /** The work goes on, and the page finds it again. */
  close() {
    this.#leaving.abort();
    this.#report.clear();
  }

  #formChanged() {
    keep(this.note);
    if (!this.#job) return;
    // Nothing moves here, or the click that left the field would miss its button.
    this.#showWhether(this.note.inputs === this.#inputs);
  }

  /** A result that the form has outdated fades, and cannot be saved. */
  #showWhether(isCurrent) {
    this.saving.hidden = !(this.#job && isCurrent);
    this.#outdated.hidden = isCurrent;
    this.element.classList.toggle("outdated", !isCurrent);
  }

  run() {
    const {note} = this;
    this.close();
    this.#leaving = new AbortController();
    return this.#follow(async signal => {
      if (note.job) await call("POST", `jobs/${note.job}/cancel`);
      // A name for the person's eyes is no part of an option.
      const options = JSON.parse(
          JSON.stringify(note.values, (name, own) => (name === "title" ? undefined : own)),
        ),
        inputs = this.#inputs;
      if (fieldOf(note.task, "protocol")) options.protocol = settings.protocol?.file;
      if (isBatch(note.task)) options.edits = await this.#sentEdits(signal);
      const job = await started({work: "run", task: note.task, options, keep: true});
      keep(Object.assign(note, {job: job.name, inputs}));
      return job;
    });
  }

  async #sentEdits(signal) {
    const files = (this.note.edits = []);
    for (const child of this.#children) {
      const text = await editsOf(child, {signal}),
        name = editsName(child);
      if (text) files.push({path: files.some(own => own.path === name) ? `${child.id}-${name}` : name, text});
    }
    return Promise.all(files.map(({path, text}) => send([{path, content: new Blob([text])}])));
  }

  async #follow(first) {
    const stopper = new AbortController(),
      leave = this.#leaving.signal,
      box = progressBox("Analysing", () => stopper.abort());
    let live = null;
    const onlive = (state, silentMs) => {
      if (!live)
        fill(this.#status, (live = new LiveView(() => call("POST", `jobs/${this.note.job}/stop`))).element);
      live.show(state, silentMs);
    };
    this.#job = null;
    this.element.classList.remove("fresh");
    scrollTo(0, 0);
    this.#showWhether(true);
    fill(this.#table);
    fill(this.#status, box.element);
    setState("working");
    try {
      const job = await followed(await first(stopper.signal), {
        signal: stopper.signal,
        leave,
        onprogress: box.show,
        onlive,
      });
      if (!leave.aborted) await this.#show(job);
    } catch (error) {
      if (leave.aborted) return;
      fill(this.#status);
      this.#report.showProblem(error.name === "AbortError" ? "The work was cancelled." : error.message);
    } finally {
      live?.close();
      if (!leave.aborted) setState("ready");
    }
  }

  async #show(job) {
    const {answer} = (this.#job = job);
    fill(this.#status);
    this.#formChanged();
    this.#report.showVerdict(answer);
    if (answer.recordings) fill(this.#table, this.#listed(answer.recordings));
    setState("shown");
    await this.#report.showRest(answer);
  }

  #listed(rows) {
    const remark = row => {
      const child = notes.get(this.note.opened[row.name]),
        steps = child ? stepsOf(child) : [];
      if (row.edits && child && steps.length !== 1)
        return "The manifest's own file of edits counts here, and not your later corrections.";
      if (child && JSON.stringify(child.reading) !== JSON.stringify(this.#readingOf(row)))
        return "You read this file with other options, which do not count here.";
      return row.is_edited ? "Corrected" : "";
    };
    const titles = ["", "Recording", "Status", "Verdict", "Corrections"];
    return el(
      "div",
      {class: "listed"},
      el(
        "table",
        {id: "recordings"},
        el(
          "caption",
          {},
          "Open a recording to see it and correct it. Your corrections count here when you come back.",
        ),
        el(
          "thead",
          {},
          el(
            "tr",
            {},
            titles.map(title => el("th", {scope: "col"}, title)),
          ),
        ),
        el(
          "tbody",
          {},
          rows.map((row, k) =>
            el(
              "tr",
              {},
              el("td", {}, `${k + 1}`),
              el(
                "td",
                {},
                button(row.name, () => this.#openRow(row), {class: "link"}),
              ),
              el("td", {}, statusWord(row.status)),
              el("td", {}, row.verdict),
              el("td", {}, remark(row)),
            ),
          ),
        ),
      ),
    );
  }

  #readingOf(row) {
    return picked({...this.note.values, ...row.options}, READING);
  }

  #openRow(row) {
    const {note} = this,
      {options} = row;
    let child = notes.get(note.opened[row.name]);
    if (!child) {
      const target = options.internal && {
        file: options.internal,
        reading: picked(options, READING, "internal_"),
        edits: options.internal_edits,
      };
      child = newRecording(options.file, {
        parent: note.id,
        reading: this.#readingOf(row),
        shared: picked(options, ["start", "end", "offset"]),
        target,
      });
      if (row.edits) Object.assign(historyOf(child), {steps: [{kind: "load", file: row.edits}], done: 1});
      note.opened[row.name] = child.id;
      keep(note);
    }
    goTo(child);
  }

  #command() {
    return [
      this.#job.answer.command,
      (this.note.edits ?? []).map(({path, text}) => button(`Save ${path}`, () => downloadText(text, path))),
    ];
  }
}
