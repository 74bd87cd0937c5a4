// The gating window: a band to drag on the trace, and the same limits as numbers.

import {button, el} from "./dom.js";
import {numberIn} from "./fields.js";
import {drag} from "./trace.js";

// These options each say which gates are meant.
export const SHAPES = ["window", "phase_window", "scheme", "count", "quantiles", "level"];
const STEPS_ON_SCREEN = 200;

export class GateWindow {
  /** The amplitude window on the screen, as its lower and its upper limit; or null. */
  #limits = null;
  #isDragged = false;
  #band = el("div", {class: "band", hidden: true});
  #edges = ["Lower limit of the window", "Upper limit of the window"].map((title, k) =>
    el(
      "div",
      {
        class: `edge ${k ? "upper" : "lower"}`,
        role: "slider",
        tabindex: 0,
        "aria-label": title,
        "aria-orientation": "vertical",
      },
      el("span"),
    ),
  );
  #whose = el("p", {id: "whose-gate"});
  #unit = el("span");
  #advise = button("Use the recommended gate", () => {
    this.view.frame.focus({preventScroll: true});
    this.#set();
  });
  hint = el(
    "p",
    {id: "hint"},
    "Drag the window or its edges. To draw a new window, drag up or down over the trace.",
  );

  /** `options` are those of the command `gate`. */
  constructor(view, options, onchange) {
    Object.assign(this, {view, options, onchange});
    this.#band.append(...this.#edges);
    this.#band.onpointerdown = event => this.#onPress(event, [0, 1]);
    this.#edges.forEach((edge, k) => {
      edge.onpointerdown = event => this.#onPress(event, [k]);
      edge.onkeydown = event => this.#onKey(event, k);
    });
    this.amplitude = this.#pair("window", ["Lower limit", "Upper limit"]);
    this.phase = this.#pair("phase_window", ["Phase from", "Phase to"]);
    const row = (title, [from, to]) =>
      el(
        "div",
        {class: "field"},
        el("span", {class: "label"}, title),
        el("div", {class: "pair"}, from, "to", to),
      );
    this.element = el(
      "div",
      {},
      this.#whose,
      row(["Amplitude window ", this.#unit], this.amplitude),
      row("Phase window (%)", this.phase),
      this.#advise,
    );
  }

  attach() {
    const {view} = this;
    view.surface.append(this.#band);
    view.surface.className = "surface taking";
    view.surface.onpointerdown = event => this.#onPress(event, []);
    view.ondrawn = () => this.#draw();
    this.#limits = null;
    this.#draw();
  }

  /** Before the figure is drawn. With no trace, the last run has failed. */
  show(trace) {
    const isOwn = SHAPES.some(name => name in this.options),
      window = trace?.window;
    this.#advise.hidden = !isOwn;
    if (this.#isDragged || !trace) return;
    const whose = isOwn
      ? "your own gate"
      : {file: "the window that the file gives", advice: "the recommended gate"}[window?.origin];
    const isScan = trace.has_scan && !this.options.check_4dct;
    this.#whose.textContent =
      (whose ? `This is ${whose}.` : "No gate can be recommended.") +
      (isScan ? " The file marks the beam, so the verdict also judges it as a 4DCT." : "");
    this.#unit.textContent = `(${trace.unit})`;
    const own = this.options.window?.split(",").map(Number);
    this.#limits = own ?? (window?.kind === "amplitude" ? [window.lower, window.upper] : null);
    this.view.alsoShown = this.#limits ?? [];
    const phases =
      window?.kind === "phase"
        ? [window.lower, window.upper].map(rad => Math.round((rad * 50) / Math.PI))
        : [];
    this.#fill(this.phase, this.options.phase_window?.split(",") ?? phases);
  }

  #fill(inputs, values) {
    if (!inputs.includes(document.activeElement))
      inputs.forEach((input, k) => {
        input.value = values[k] ?? "";
      });
  }

  #pair(name, labels) {
    const onchange = () => {
      const limits = inputs.map(input => numberIn(input.value.trim()));
      if (limits.includes("")) return;
      if (name === "window" && limits.every(Number.isFinite)) this.#limits = limits;
      this.#set(name, limits);
    };
    const inputs = labels.map(label =>
      el("input", {type: "text", inputmode: "decimal", autocomplete: "off", "aria-label": label, onchange}),
    );
    return inputs;
  }

  #set(name, limits) {
    for (const own of SHAPES) delete this.options[own];
    if (name) this.options[name] = limits.join(",");
    this.#draw();
    this.onchange();
  }

  /** A round number that is finer than the eye can place. */
  get #step() {
    return 10 ** Math.floor(Math.log10(((this.view.levels[1] - this.view.levels[0]) / STEPS_ON_SCREEN) * 3));
  }

  #rounded(level) {
    return Number((Math.round(level / this.#step) * this.#step).toPrecision(12));
  }

  #moveTo(limits) {
    const [lower, upper] = limits.map(own => this.#rounded(own)).sort((a, b) => a - b);
    if (lower === upper || `${[lower, upper]}` === this.options.window) return;
    this.#limits = [lower, upper];
    this.#set("window", this.#limits);
  }

  /** `moved` are the limits that follow the pointer. With none, a new window is drawn. */
  #onPress(down, moved) {
    if (down.button !== 0) return;
    down.stopPropagation();
    const {view} = this,
      start = view.levelAt(down),
      before = moved.length ? this.#limits : [start, start];
    const perPixel = (view.levels[1] - view.levels[0]) / view.heightPx;
    view.heldLevels = view.levels;
    this.#isDragged = true;
    drag(down, {
      onmove: event => {
        const shift = (down.clientY - event.clientY) * perPixel;
        this.#moveTo(
          before.map((level, k) => level + ((moved.length ? moved : [1]).includes(k) ? shift : 0)),
        );
      },
      onend: (_, hasMoved) => {
        view.heldLevels = null;
        this.#isDragged = false;
        if (hasMoved) this.onchange();
      },
    });
  }

  #onKey(event, edge) {
    const direction = {ArrowUp: 1, ArrowDown: -1}[event.key];
    if (!direction) return;
    event.preventDefault();
    const shift =
      direction * Math.max(this.#step, this.#rounded((this.view.levels[1] - this.view.levels[0]) / 100));
    this.#moveTo(this.#limits.map((level, k) => level + (k === edge || event.shiftKey ? shift : 0)));
  }

  #draw() {
    const {view} = this,
      limits = this.#limits?.map(own => (this.options.window ? own : this.#rounded(own)));
    this.#band.hidden = !limits;
    this.#fill(this.amplitude, limits ?? []);
    if (!limits) return;
    const [bottom, top] = limits.map(own => view.yOf(own));
    Object.assign(this.#band.style, {top: `${top}px`, height: `${bottom - top}px`});
    this.#edges.forEach((edge, k) => {
      edge.setAttribute("aria-valuenow", limits[k]);
      edge.firstChild.textContent = `${limits[k]} ${view.trace.unit}`;
    });
  }
}
