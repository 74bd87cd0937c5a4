// Correcting the breaths with the pointer or the keyboard. Each gesture is one step of the history.

import {actions, ask, button, clamp, el} from "./dom.js";
import {drag, placeIn} from "./trace.js";

const REACH_PX = 9,
  LONGEST_SNAP_S = 0.5,
  FEWEST_PX_A_BREATH = 5,
  SMALL_STEP_S = 0.1,
  UNSURE_VIEW_S = 60;
const TOOLS = {
  zoom: ["Zoom", "Drag over the trace to zoom. Double-click to see it all."],
  peaks: ["Peaks", "Click on the trace to add a peak. Click a dot to remove it, or drag it to move it."],
  hold: ["Hold", "Drag over a breath hold to mark it. Click a hold to unmark it."],
  exclude: ["Exclude", "Drag over a stretch to exclude it. Click an excluded stretch to include it again."],
};
const KEYS = [
  ["1, 2, 3, 4", "Choose a tool for the mouse: zoom, peaks, hold or exclude"],
  ["N, Shift+N", "Go to the next or the previous unsure breath"],
  ["←, →", "Put the cursor on the previous or the next peak"],
  ["Shift+←, Shift+→", "Move the cursor a little"],
  ["Ctrl+←, Ctrl+→", "Move the peak at the cursor by 0.1 s"],
  ["A", "Add a peak at the cursor"],
  ["Delete", "Remove the peak, the hold or the exclusion at the cursor"],
  ["H", "Start a hold at the cursor. Move the cursor, and press H again to end it."],
  ["X", "The same for a stretch to exclude. Escape gives it up."],
  ["F", "Flip the trace"],
  ["Ctrl+Z, Ctrl+Y", "Undo and redo"],
  ["+, −, 0", "Zoom in, zoom out, and show all"],
];
const SAID = {
  add_peak: at => `A peak was added at ${at} s.`,
  remove_peak: at => `The peak at ${at} s was removed.`,
  move_peak: (from, to) => `The peak at ${from} s was moved to ${to} s.`,
  add_hold: (from, to) => `A hold was marked from ${from} to ${to} s.`,
  remove_hold: at => `The hold at ${at} s was unmarked.`,
  exclude: (from, to) => `The stretch from ${from} to ${to} s was excluded.`,
  include: at => `The stretch at ${at} s counts again.`,
  flip: () => "The trace was flipped. Corrections of peaks do not outlast a flip; Undo brings them back.",
  confirm_direction: () => "Inhale was confirmed to point up.",
  clear: () => "All corrections were removed.",
  load: () => "The edits of the file took the place of the earlier ones.",
};
const shown = timeS => timeS.toFixed(1);
const saidOf = ({kind, times_s = []}) => SAID[kind](...times_s.map(shown));
const around = (stretches, timeS) => stretches.find(([from, to]) => from <= timeS && timeS <= to);

export class Editor {
  #tool = "zoom";
  #cursorS = null;
  #begun = null;
  #cursor = el("div", {class: "cursor", hidden: true});
  #stretch = el("div", {class: "stretch", hidden: true});
  #tools = Object.entries(TOOLS).map(([name, [title]], k) =>
    button(title, () => this.#choose(name), {"data-tool": name, title: `Key ${k + 1}`}),
  );
  #undo = button("Undo", () => this.#travel(-1), {title: "Ctrl+Z"});
  #redo = button("Redo", () => this.#travel(1), {title: "Ctrl+Y"});
  #next = button("", () => this.#toUnsure(1), {id: "next-unsure", title: "N"});
  hint = el("p", {id: "hint", role: "status"});

  /** `history` gives the steps and how many of them are done. `onchange` hears of each change. */
  constructor(view, history, onchange) {
    Object.assign(this, {view, history, onchange});
    this.element = el(
      "div",
      {class: "tools", role: "toolbar", "aria-label": "Correct the breaths"},
      el("span", {class: "joined"}, this.#tools),
      button("Flip", () => this.step("flip"), {title: "Turn the trace over (F)"}),
      el("span", {class: "joined"}, this.#undo, this.#redo),
      this.#next,
      button("Keys", showKeys, {title: "?", class: "last"}),
    );
  }

  attach() {
    const {view} = this;
    view.surface.append(this.#stretch, this.#cursor);
    view.surface.onpointerdown = event => event.button === 0 && this.#onPress(event);
    view.ondrawn = () => this.#draw();
    view.centreS = () =>
      this.#cursorS !== null && around([view.range], this.#cursorS) ? this.#cursorS : null;
    this.#choose(this.#tool);
    this.#draw();
  }

  step(kind, timesS = [], more = {}) {
    const history = this.history(),
      step = {kind, times_s: timesS.map(own => Math.round(own * 1000) / 1000), ...more};
    history.steps.splice(history.done++, Infinity, step);
    this.#expect(step);
    this.#changed(saidOf(step));
  }

  /** Until the answer comes, the next gesture must not find a peak or a hold that has just gone. */
  #expect({kind, times_s: times}) {
    const {trace} = this.view;
    if (!trace) return;
    if (["flip", "clear", "load"].includes(kind)) trace.isOutdated = true;
    if (kind === "remove_peak" || kind === "move_peak")
      trace.peaks_s = trace.peaks_s.filter(own => Math.abs(own - times[0]) > 0.002);
    if (kind === "add_peak" || kind === "move_peak")
      trace.peaks_s.splice(placeIn(trace.peaks_s, times.at(-1)), 0, times.at(-1));
    if (kind === "remove_hold") trace.holds_s = trace.holds_s.filter(own => !around([own], times[0]));
  }

  #travel(direction) {
    const history = this.history(),
      step = history.steps[history.done + Math.min(direction, 0)];
    if (!step) return;
    history.done += direction;
    if (this.view.trace) this.view.trace.isOutdated = true;
    this.#changed(`${direction < 0 ? "Undone" : "Redone"}: ${saidOf(step)}`);
  }

  #changed(text) {
    this.#begun = null;
    this.#say(text);
    this.#draw();
    this.onchange();
  }

  /** After a flip or an undo, the peaks and holds on the screen are not yet the right ones. */
  #isCurrent() {
    if (this.view.trace.isOutdated) this.#say("The trace is being redrawn. Try again in a moment.");
    return !this.view.trace.isOutdated;
  }

  #say(text) {
    this.hint.textContent = text;
  }

  #choose(tool) {
    this.#tool = tool;
    for (const own of this.#tools) own.setAttribute("aria-pressed", own.dataset.tool === tool);
    this.view.surface.className = `surface ${tool === "zoom" ? "" : "taking"}`;
    this.#say(TOOLS[tool][1]);
  }

  #draw(stretch = this.#begun && [this.#begun.timeS, this.#cursorS]) {
    const {view} = this,
      {steps, done} = this.history(),
      unsure = view.trace?.unsure_s.length ?? 0;
    // A disabled button would lose the keyboard's place.
    this.#undo.setAttribute("aria-disabled", done === 0);
    this.#redo.setAttribute("aria-disabled", done === steps.length);
    this.#next.textContent = `Next unsure breath (${unsure.toLocaleString("en")})`;
    this.#next.setAttribute("aria-disabled", unsure === 0);
    this.#cursor.hidden = this.#cursorS === null;
    this.#stretch.hidden = !stretch;
    if (this.#cursorS !== null) this.#cursor.style.left = `${view.xOf(this.#cursorS)}px`;
    if (stretch) {
      const [left, right] = stretch.map(own => view.xOf(own)).sort((a, b) => a - b);
      Object.assign(this.#stretch.style, {left: `${left}px`, width: `${right - left}px`});
    }
  }

  #peakNear(timeS, reachS) {
    const peaks = this.view.trace.peaks_s,
      at = placeIn(peaks, timeS);
    const near = peaks
      .slice(Math.max(at - 1, 0), at + 1)
      .sort((a, b) => Math.abs(a - timeS) - Math.abs(b - timeS));
    return Math.abs(near[0] - timeS) <= reachS ? near[0] : undefined;
  }

  #onPress(down) {
    const {view} = this,
      startS = view.timeAt(down),
      pixelS = view.widthS / view.widthPx;
    if (!this.#isCurrent()) return;
    if (this.#tool !== "peaks") return this.#dragStretch(down, startS);
    if (view.trace.period_s < FEWEST_PX_A_BREATH * pixelS)
      return this.#say("Zoom in until you can tell single breaths apart.");
    let peakS = this.#peakNear(startS, REACH_PX * pixelS);
    if (Math.abs(view.yOf(view.lineAt(peakS)) - view.yOf(view.levelAt(down))) > 2 * REACH_PX)
      peakS = undefined;
    drag(down, {
      onmove: event => peakS !== undefined && this.#putCursor(view.timeAt(event)),
      onend: (event, hasMoved, isCancelled) => {
        if (isCancelled) return;
        if (peakS !== undefined && hasMoved) this.#movePeak(peakS, view.timeAt(event));
        else if (peakS !== undefined) this.#removeAt((this.#cursorS = peakS));
        else if (!hasMoved) this.#addPeak(view.topNear(startS, Math.min(REACH_PX * pixelS, LONGEST_SNAP_S)));
      },
    });
  }

  #dragStretch(down, startS) {
    const {view} = this,
      isHold = this.#tool === "hold";
    drag(down, {
      onmove: event => this.#draw([startS, view.timeAt(event)]),
      onend: (event, hasMoved, isCancelled) => {
        this.#draw();
        if (isCancelled) return;
        if (hasMoved) this.#mark(isHold ? "add_hold" : "exclude", startS, view.timeAt(event));
        else if (around(view.trace[isHold ? "holds_s" : "excluded_s"], startS)) this.#unmark(isHold, startS);
        else this.#say(TOOLS[this.#tool][1]);
      },
    });
  }

  #mark(kind, oneS, otherS) {
    const [startS, endS] = [oneS, otherS].sort((a, b) => a - b),
      shortestS = kind === "add_hold" ? 1.1 : 0.01;
    if (endS - startS >= shortestS) this.step(kind, [startS, endS]);
    else this.#say("This stretch is too short.");
  }

  /** An excluded stretch is drawn out to the samples beside it, so only its middle is surely inside. */
  #unmark(isHold, timeS) {
    const [from, to] = around(this.view.trace[isHold ? "holds_s" : "excluded_s"], timeS);
    this.step(isHold ? "remove_hold" : "include", [(from + to) / 2]);
  }

  #hasRoom(timeS) {
    const {holds_s, excluded_s} = this.view.trace,
      isTaken = around([...holds_s, ...excluded_s], timeS);
    if (isTaken) this.#say("A peak cannot lie in a hold or in an excluded stretch. Remove that first.");
    return !isTaken;
  }

  /** Two peaks cannot lie closer than `reach_s`, so a new one there is the old one moved. */
  #addPeak(timeS) {
    const nearS = this.#peakNear(timeS, this.view.trace.reach_s);
    if (nearS !== undefined) return this.#movePeak(nearS, timeS);
    if (this.#hasRoom(timeS)) this.step("add_peak", [(this.#cursorS = timeS)]);
  }

  #movePeak(fromS, toS) {
    const {peaks_s, reach_s} = this.view.trace;
    if (Math.abs(toS - fromS) < 0.02) this.#say("There is a peak here already.");
    else if (peaks_s.some(own => own !== fromS && Math.abs(own - toS) <= reach_s))
      this.#say("Another peak is too close. Remove that first.");
    else if (this.#hasRoom(toS)) this.step("move_peak", [fromS, (this.#cursorS = toS)]);
  }

  #removeAt(timeS) {
    const {trace} = this.view,
      peakS = this.#peakNear(timeS, trace.reach_s);
    if (peakS !== undefined) this.step("remove_peak", [peakS]);
    else if (around(trace.holds_s, timeS)) this.#unmark(true, timeS);
    else if (around(trace.excluded_s, timeS)) this.#unmark(false, timeS);
    else this.#say("There is no peak, hold or exclusion at the cursor.");
  }

  #putCursor(timeS, widestS) {
    this.#cursorS = clamp(timeS, ...this.view.trace.whole_s);
    this.view.reveal(this.#cursorS, widestS);
    const isPeak = this.#peakNear(this.#cursorS, 0.002) !== undefined;
    this.#say(`The cursor is at ${shown(this.#cursorS)} s${isPeak ? ", on a peak" : ""}.`);
    this.#draw();
  }

  /** A cursor that has left the screen starts again from the screen's edge. */
  #from(direction) {
    const {range} = this.view;
    return this.#cursorS !== null && around([range], this.#cursorS)
      ? this.#cursorS
      : range[direction > 0 ? 0 : 1];
  }

  #nextOf(timesS, direction) {
    const fromS = this.#from(direction),
      leastS = fromS === this.#cursorS ? 0.002 : -0.002;
    const isBeyond = own => direction * (own - fromS) > leastS;
    return direction > 0 ? timesS.find(isBeyond) : timesS.findLast(isBeyond);
  }

  /** Holds and exclusions are stops too, so that the keyboard can remove them. */
  #toPeak(direction) {
    const {peaks_s, holds_s, excluded_s} = this.view.trace;
    const middles = [...holds_s, ...excluded_s].map(([from, to]) => (from + to) / 2);
    const nextS = this.#nextOf(
      [...peaks_s, ...middles].sort((a, b) => a - b),
      direction,
    );
    this.#putCursor(nextS ?? this.#from(direction) + (direction * this.view.widthS) / 10);
  }

  #toUnsure(direction) {
    const places = this.view.trace?.unsure_s ?? [],
      startsS = places.map(([from]) => from);
    if (!places.length) return this.#say("No breath is unsure.");
    const timeS = this.#nextOf(startsS, direction) ?? startsS.at(direction > 0 ? 0 : -1);
    const at = startsS.indexOf(timeS),
      [from, to] = places[at];
    this.#putCursor(timeS, UNSURE_VIEW_S);
    const what =
      from === to
        ? `the peak at ${shown(from)} s. Delete removes it`
        : `no single breath is sure from ${shown(from)} to ${shown(to)} s`;
    this.#say(`Unsure place ${at + 1} of ${places.length}: ${what}.`);
  }

  #markByKey(kind) {
    const begun = this.#begun;
    if (begun?.kind === kind) return this.#mark(kind, begun.timeS, this.#cursorS);
    this.#begun = {kind, timeS: this.#cursorS};
    this.#say(
      `The stretch starts at ${shown(this.#cursorS)} s. Move the cursor to its end, and press the key again.`,
    );
  }

  /** Whether the key was one of the editor's. */
  onKey(key, {shiftKey, withControl}) {
    const direction = {arrowleft: -1, arrowright: 1}[key];
    if (withControl && (key === "z" || key === "y")) this.#travel(key === "y" || shiftKey ? 1 : -1);
    else if (!this.view.trace || (withControl && !direction)) return false;
    else if (direction && withControl) this.#nudge(direction);
    else if (direction && shiftKey)
      this.#putCursor(this.#from(direction) + direction * Math.max(SMALL_STEP_S, this.view.widthS / 300));
    else if (direction) this.#toPeak(direction);
    else if (key === "n") this.#toUnsure(shiftKey ? -1 : 1);
    else if (key === "f") this.step("flip");
    else if (key === "?") showKeys();
    else if (/^[1-4]$/.test(key)) this.#choose(Object.keys(TOOLS)[key - 1]);
    else return this.#onKeyAtCursor(key);
    return true;
  }

  #onKeyAtCursor(key) {
    const remove = () => this.#removeAt(this.#cursorS);
    const does = {
      a: () => this.#addPeak(this.#cursorS),
      delete: remove,
      backspace: remove,
      h: () => this.#markByKey("add_hold"),
      x: () => this.#markByKey("exclude"),
      escape: () => {
        this.#begun = this.#cursorS = null;
        this.#choose(this.#tool);
        this.#draw();
      },
    }[key];
    if (!does) return false;
    // Nothing is changed where the person cannot see it.
    if (key !== "escape" && this.view.centreS() === null)
      this.#say("Put the cursor on the trace first, with the arrow keys.");
    else if (key === "escape" || this.#isCurrent()) does();
    return true;
  }

  #nudge(direction) {
    const peakS = this.#peakNear(this.view.centreS() ?? NaN, 0.002);
    if (peakS === undefined) this.#say("Put the cursor on a peak first, with the arrow keys.");
    else if (this.#isCurrent()) this.#movePeak(peakS, peakS + direction * SMALL_STEP_S);
  }
}

function showKeys() {
  ask(
    "Keys",
    close => [
      el(
        "table",
        {},
        KEYS.map(([keys, does]) => el("tr", {}, el("th", {scope: "row"}, keys), el("td", {}, does))),
      ),
      actions(button("Close", () => close())),
    ],
    {wide: true},
  );
}
