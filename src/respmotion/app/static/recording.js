// The page of one recording. Each tab is a task, which runs again after every change.

import {about, addressOf, work} from "./api.js";
import {button, download, el, fill, progressBox, setState, stemOf} from "./dom.js";
import {Editor} from "./editor.js";
import {GateWindow} from "./gate.js";
import {keep, notes} from "./notes.js";
import {editsName, historyOf, optionsOf, stepsOf} from "./orders.js";
import {protocolCard} from "./protocol.js";
import {previewOf, questionBar, readingForm} from "./reading.js";
import {Report, painted} from "./report.js";
import {saveButtons} from "./saving.js";
import {
  changeReading,
  editsCard,
  loadEdits,
  optionsCard,
  saveEdits,
  targetButtons,
  targetCard,
} from "./side.js";
import {TraceView} from "./trace.js";

const TABS = ["analyze", "gate", "phase", "track"];
const PATIENCE_MS = 1200;
// With no breath on the screen, nobody could answer these.
const NEED_PEAKS = ["direction", "unit"];
const OTHER_EDITS =
  "Your earlier corrections belong to another channel, rate or direction. They return if you read the file as before.";
const ONLY_CHOSEN =
  "The app sees only the files that you chose. If the recording has several files, such as a header and its data, drop them together.";

export class RecordingPage {
  #report = new Report();
  #questions = el("div");
  #working = el("div", {class: "working"});
  #stopper = new AbortController();
  #isOutdated = false;
  #loop = null;
  #answer = null;
  #kept = {};
  #hadFocus = false;

  constructor(note) {
    this.note = note;
    this.view = new TraceView(note.view, view => this.#onView(view));
    this.editor = new Editor(
      this.view,
      () => historyOf(note),
      () => this.changed(),
    );
    this.gate = new GateWindow(this.view, note.options.gate, () => this.changed());
    this.element = el("div", {
      class: "columns",
      onkeydown: () => {
        this.#hadFocus = true;
      },
    });
    this.tabs = TABS.map(task =>
      button(about.forms[task].title, () => this.#chooseTab(task), {"data-task": task}),
    );
    const parent = notes.get(note.parent);
    this.bar = [
      parent && el("a", {href: `#${parent.id}`, class: "back"}, `← ${about.forms[parent.task].title}`),
      el("h1", {title: note.name}, note.name),
      el("nav", {"aria-label": "Questions"}, this.tabs),
      saveButtons({
        kept: watching => this.#keptJob(watching),
        stem: () => this.#stem,
        command: () => this.#command(),
      }),
    ];
  }

  get #stem() {
    return `${this.note.shared.label ?? stemOf(this.note.name)}-${this.note.task}`;
  }

  get #order() {
    return {task: this.note.task, options: optionsOf(this.note, this.note.task)};
  }

  get #hasTrace() {
    return this.note.task === "analyze" || this.note.task === "gate";
  }

  open() {
    this.layOut();
  }

  close() {
    this.#stopper.abort();
    clearTimeout(this.keeping);
    this.#isOutdated = false;
    this.#report.clear();
    this.view.close();
  }

  loadEdits(files) {
    return loadEdits(this, files);
  }

  #chooseTab(task) {
    this.note.task = task;
    this.layOut();
  }

  setReading(reading) {
    this.note.reading = reading;
    this.layOut();
  }

  /** Builds the tab afresh, and starts its work. */
  layOut() {
    const {note, view} = this,
      {task} = note,
      report = this.#report;
    this.#stopper.abort();
    this.#stopper = new AbortController();
    report.clear();
    fill(this.#questions);
    view.clearSurface();
    view.centreS = null;
    for (const tab of this.tabs) tab.setAttribute("aria-current", tab.dataset.task === task && "page");
    const tool = {analyze: this.editor, gate: this.gate}[task];
    tool?.attach();
    // The last tab's figure must not pass for this one's.
    this.stage = el(
      "div",
      {class: "stage", hidden: true},
      task === "analyze" && this.editor.element,
      tool && [view.element, tool.hint],
    );
    const reading = button("Channel and unit", () => changeReading(this));
    const cards =
      task === "analyze"
        ? [editsCard(this), optionsCard(this, "The file", reading)]
        : [optionsCard(this, task === "gate" ? "The gate" : "Options", task === "gate" && this.gate.element)];
    fill(
      this.element,
      el(
        "div",
        {class: "results"},
        this.#working,
        report.top,
        this.#questions,
        this.stage,
        report.tiles,
        report.rest,
      ),
      el(
        "aside",
        {},
        cards,
        targetCard(this),
        protocolCard(() => this.changed()),
      ),
    );
    this.changed();
  }

  changed() {
    keep(this.note);
    this.#isOutdated = true;
    this.#wake();
  }

  #onView(view) {
    this.note.view = view;
    clearTimeout(this.keeping);
    this.keeping = setTimeout(() => keep(this.note), 150);
    if (this.view.needsDetail) this.#wake();
  }

  /** One request at a time, and always for the newest state. */
  #wake() {
    setState(this.#isOutdated ? "working" : "shown");
    this.#loop ??= (async () => {
      await null; // so that the loop is on record before it can end
      while (
        this.#isOutdated ||
        (this.#answer?.trace && this.view.needsDetail && !this.#stopper.signal.aborted)
      ) {
        const {signal} = this.#stopper;
        await (this.#isOutdated ? this.#run(signal) : this.#addDetail(signal)).catch(error =>
          this.#fail(error, signal),
        );
      }
      this.#loop = null;
      if (this.element.isConnected) setState("ready");
    })();
  }

  async #run(signal) {
    const {note} = this;
    this.#isOutdated = false;
    this.#answer = null;
    if (!this.#hasTrace && !note.target) {
      const text = "This needs the target's own motion, recorded together with the breathing.";
      return void fill(
        this.#report.top,
        el("div", {class: "question"}, el("span", {}, text), targetButtons(this)),
      );
    }
    const {answer} = await this.#patiently({work: "run", ...this.#order, view_s: this.view.view}, signal);
    // While a window is dragged, each answer is worth seeing. An edit's is not, if another follows.
    if (this.#isOutdated && note.task !== "gate") return;
    this.#answer = answer;
    this.#report.showVerdict(answer);
    if (answer.trace) await this.#showTrace(answer);
    await painted();
    if (this.#isOutdated || signal.aborted) return;
    setState("shown");
    await this.#report.showRest(answer, () => this.#isOutdated);
  }

  async #patiently(asked, signal) {
    const own = new AbortController(),
      box = progressBox("Analysing", () => own.abort());
    const stop = () => own.abort(),
      timer = setTimeout(() => fill(this.#working, box.element), PATIENCE_MS);
    signal.addEventListener("abort", stop);
    try {
      return await work(asked, {signal: own.signal, onprogress: box.show});
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", stop);
      fill(this.#working);
    }
  }

  async #showTrace({trace, questions}) {
    const {note} = this;
    const isSettled = own =>
      note.dismissed.includes(own) || note.reading[own === "flow" ? "unit" : own] !== undefined;
    const isOpen = own => !isSettled(own) && (trace.peaks_s.length > 0 || !NEED_PEAKS.includes(own));
    const question = note.task === "analyze" && questions.find(isOpen);
    const isHidden = !stepsOf(note).length && Object.values(note.histories).some(own => own.done);
    fill(
      this.#questions,
      isHidden && el("p", {class: "question"}, OTHER_EDITS),
      question &&
        questionBar(question, trace, {
          dismiss: own => {
            note.dismissed.push(own);
            this.changed();
          },
          step: kind => this.editor.step(kind),
          setUnit: unit => this.setReading({...note.reading, unit}),
          changeReading: () => changeReading(this),
        }),
    );
    this.stage.hidden = false;
    this.stage.classList.remove("failed");
    if (note.task === "gate") this.gate.show(trace);
    await this.view.show(trace);
    // The button that the person has pressed may have gone.
    if (this.#hadFocus && document.activeElement === document.body)
      this.view.frame.focus({preventScroll: true});
    this.#hadFocus = false;
  }

  async #addDetail(signal) {
    const {answer} = await work({work: "detail", ...this.#order, view_s: this.view.view}, {signal});
    if (!this.#isOutdated) await this.view.showDetail(answer);
  }

  async #fail(error, signal) {
    const {note} = this;
    this.#answer = null;
    if (signal.aborted || this.#isOutdated) return;
    fill(this.#questions);
    this.gate.show(null);
    this.stage.classList.add("failed");
    if (error.name === "AbortError") {
      this.#report.showProblem("The analysis was cancelled.");
      return void fill(
        this.#questions,
        button("Analyse again", () => this.changed()),
      );
    }
    const first = await previewOf(note.file, note.reading).catch(() => null);
    if (signal.aborted || this.#isOutdated) return;
    if (first?.needs.length) {
      const form = readingForm(note.file, note.reading, {
        first,
        doneText: "Analyse",
        ondone: reading => this.setReading(reading),
      });
      return void fill(
        this.element,
        el(
          "div",
          {class: "results alone"},
          el("h2", {}, `A question about this file (${first.format})`),
          form,
          first.needs.includes("rate") && el("p", {class: "note"}, ONLY_CHOSEN),
        ),
      );
    }
    this.#report.showProblem(error.message);
    if (!first)
      return void fill(
        this.#questions,
        el("p", {class: "note"}, ONLY_CHOSEN, " Images and surfaces have forms on the first page."),
      );
    // After a reload there is no trace yet, and the step that failed must still be undone.
    if (this.stage.hidden && stepsOf(note).length && note.task === "analyze")
      fill(
        this.#questions,
        button("Undo the last correction", () => this.editor.onKey("z", {withControl: true})),
      );
  }

  async #keptJob(watching) {
    const order = this.#order,
      text = JSON.stringify(order);
    if (this.#kept.text !== text)
      this.#kept = {text, job: await work({work: "run", ...order, keep: true}, watching)};
    return this.#kept.job;
  }

  async #command() {
    const {note} = this;
    await this.#loop;
    if (!this.#answer) throw new Error("This tab has no result.");
    return [
      this.#answer.command,
      [
        stepsOf(note).length > 0 && button(`Save ${editsName(note)}`, () => saveEdits(note)),
        note.isDemo && button(`Save ${note.name}`, () => download(addressOf(note.file), note.name)),
      ].filter(Boolean),
    ];
  }

  onKey(event) {
    if (!this.#hasTrace || this.stage.hidden || event.altKey || event.target.matches("input, select")) return;
    // On a keyboard with another script, a letter is known by its place.
    const isOtherScript = /^[^\x20-\x7f]$/.test(event.key) && event.code.startsWith("Key");
    const key = (isOtherScript ? event.code.slice(3) : event.key).toLowerCase(),
      withControl = event.ctrlKey || event.metaKey;
    const isTaken =
      (!withControl && this.view.onKey(key)) ||
      (this.note.task === "analyze" && this.editor.onKey(key, {shiftKey: event.shiftKey, withControl}));
    if (isTaken) event.preventDefault();
  }
}
