// The report's figure of the trace, at a zoom that stays while the figure is replaced.

import {button, clamp, el, fill} from "./dom.js";

const HEIGHT = 310,
  MARGIN = {l: 68, r: 14, t: 40, b: 42};
const NARROWEST_S = 1,
  ZOOM_STEP = 2,
  LETTER_PX = 7.5;
const OPTIONS = {displayModeBar: false, doubleClick: "autosize", showTips: false};

function decoded(values) {
  if (!values?.bdata) return values;
  const bytes = Uint8Array.from(atob(values.bdata), letter => letter.charCodeAt(0));
  return new {f4: Float32Array, f8: Float64Array}[values.dtype](bytes.buffer);
}

/** The first index whose value is at least `value`, in a rising list. */
export function placeIn(list, value) {
  let low = 0,
    high = list.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (list[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Follows a pressed pointer until it is let go. `onend` is told whether it was dragged. */
export function drag(down, {onmove, onend}) {
  const element = down.currentTarget;
  let hasMoved = false;
  element.setPointerCapture(down.pointerId);
  element.onpointermove = event => {
    hasMoved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 3;
    if (hasMoved) onmove(event);
  };
  element.onpointerup = element.onpointercancel = event => {
    element.onpointermove = element.onpointerup = element.onpointercancel = null;
    onend(event, hasMoved, event.type === "pointercancel");
  };
}

export class TraceView {
  /** The peaks, holds and so on of the last result; null before the first. */
  trace = null;
  /** What lies over the plotting area. It takes the pointer only if a tool asks for that. */
  surface = el("div", {class: "surface"});
  /** Levels that the y axis must include; and a range that it must keep for now. */
  alsoShown = [];
  heldLevels = null;
  ondrawn = null;
  #plot = el("div", {id: "figure-trace"});
  #labels = el("div", {class: "labels", "aria-hidden": "true"});
  #slider = el("input", {
    type: "range",
    min: 0,
    max: 1000,
    step: "any",
    "aria-label": "Position in the recording",
  });
  #figure = null;
  #part = null;
  #drawnWidthS = 0;
  #levels = [0, 1];
  #topPx = MARGIN.t;

  /** `view` is the stretch on the screen, or null for the whole. `onview` hears of each change. */
  constructor(view, onview) {
    this.view = view;
    this.onview = onview;
    Object.assign(this.surface.style, {inset: `${MARGIN.t}px ${MARGIN.r}px ${MARGIN.b}px ${MARGIN.l}px`});
    this.frame = el(
      "div",
      {class: "frame", tabindex: 0, role: "group", "aria-label": "The trace"},
      this.#plot,
      this.surface,
    );
    this.frame.style.height = `${HEIGHT}px`;
    this.frame.addEventListener("wheel", event => this.#onWheel(event), {passive: false});
    this.#slider.oninput = () => {
      const [first, last] = this.trace.whole_s,
        start = first + ((last - first - this.widthS) * this.#slider.value) / 1000;
      this.moveTo(start, start + this.widthS);
    };
    this.element = el(
      "div",
      {class: "trace"},
      this.frame,
      el(
        "div",
        {class: "zoom"},
        button("Zoom in", () => this.zoomBy(1 / ZOOM_STEP), {title: "+, or Ctrl and the wheel"}),
        button("Zoom out", () => this.zoomBy(ZOOM_STEP), {title: "−"}),
        button("Show all", () => this.moveTo(-Infinity, Infinity), {title: "0"}),
        this.#slider,
      ),
    );
    this.clearSurface();
    new ResizeObserver(
      () => this.#figure && this.#plot.layout?.width !== this.frame.clientWidth && this.draw(),
    ).observe(this.frame);
  }

  get range() {
    return this.view ?? this.trace.whole_s;
  }
  get widthS() {
    return this.range[1] - this.range[0];
  }
  get widthPx() {
    return this.frame.clientWidth - MARGIN.l - MARGIN.r;
  }
  get heightPx() {
    return HEIGHT - this.#topPx - MARGIN.b;
  }
  get levels() {
    return this.#levels;
  }
  get #line() {
    return this.#figure.data[0];
  }

  xOf(timeS) {
    return ((timeS - this.range[0]) / this.widthS) * this.widthPx;
  }
  yOf(level) {
    return ((this.#levels[1] - level) / (this.#levels[1] - this.#levels[0])) * this.heightPx;
  }

  timeAt(event) {
    const share = (event.clientX - this.surface.getBoundingClientRect().left) / this.widthPx;
    return clamp(this.range[0] + clamp(share, 0, 1) * this.widthS, ...this.trace.whole_s);
  }

  levelAt(event) {
    const share = (event.clientY - this.surface.getBoundingClientRect().top) / this.heightPx;
    return this.#levels[1] - share * (this.#levels[1] - this.#levels[0]);
  }

  lineAt(timeS) {
    return this.#line.y[Math.min(placeIn(this.#line.x, timeS), this.#line.y.length - 1)];
  }

  /** The time of the line's top near this time. On a slope there is none, and the time stays. */
  topNear(timeS, reachS) {
    const {x, y} = this.#line,
      first = placeIn(x, timeS - reachS),
      last = placeIn(x, timeS + reachS) - 1;
    let top = first;
    for (let k = first; k <= last; k++) if (y[k] > y[top]) top = k;
    return first < top && top < last ? x[top] : timeS;
  }

  /** Whether the points at hand are too few for the view, or do not cover it. */
  get needsDetail() {
    if (!this.#part) return false;
    const zoom = this.widthS / this.#drawnWidthS,
      spareS = this.widthS / 4;
    return zoom < 0.7 || this.range[0] - spareS < this.#part[0] || this.range[1] + spareS > this.#part[1];
  }

  clearSurface() {
    fill(this.surface, this.#labels);
    this.surface.className = "surface";
    this.surface.onpointerdown = this.ondrawn = this.heldLevels = null;
    this.alsoShown = [];
  }

  show(trace) {
    this.trace = trace;
    if (this.view) this.view = this.#within(...this.view);
    return this.showDetail(trace);
  }

  showDetail({figure, part_s}) {
    const data = figure.data.map(series => ({...series, x: decoded(series.x), y: decoded(series.y)}));
    this.#figure = {data, layout: figure.layout};
    this.#part = part_s;
    this.#drawnWidthS = part_s ? (part_s[1] - part_s[0]) / 3 : 0;
    return this.draw();
  }

  async draw() {
    if (!this.frame.clientWidth || !this.#figure) return;
    const {data, layout} = this.#figure,
      isNew = !this.#plot.on;
    this.#levels = this.heldLevels ?? this.#fittedLevels();
    await Plotly.react(
      this.#plot,
      data,
      {
        ...layout,
        width: this.frame.clientWidth,
        height: HEIGHT,
        margin: {...MARGIN, t: this.#topPx, autoexpand: false},
        legend: {
          ...layout.legend,
          font: {size: 11},
          maxheight: HEIGHT / 3,
          itemclick: false,
          itemdoubleclick: false,
        },
        xaxis: {...layout.xaxis, range: [...this.range], automargin: false},
        yaxis: {...layout.yaxis, range: [...this.#levels], automargin: false, fixedrange: true},
      },
      OPTIONS,
    );
    if (isNew) {
      this.#plot.on("plotly_relayout", change =>
        this.moveTo(...(change["xaxis.autorange"] ? [-Infinity, Infinity] : this.#plot.layout.xaxis.range)),
      );
    }
    // A long legend takes its room from the plot, so that the page below stays where it is.
    const topPx = Math.max(
      MARGIN.t,
      Number(this.#plot.querySelector(".legend .bg")?.getAttribute("height") ?? 0),
    );
    if (topPx > this.#topPx) {
      this.surface.style.top = `${(this.#topPx = topPx)}px`;
      return this.draw();
    }
    const [first, last] = this.trace.whole_s;
    this.#slider.disabled = !this.view;
    this.#slider.value = this.view ? (1000 * (this.view[0] - first)) / (last - first - this.widthS) : 0;
    this.#drawLabels();
    this.ondrawn?.();
  }

  moveTo(startS, endS) {
    if (!this.trace) return;
    this.view = this.#within(startS, endS);
    this.draw();
    this.onview(this.view);
  }

  zoomBy(factor, aroundS = this.centreS?.() ?? (this.range[0] + this.range[1]) / 2) {
    this.moveTo(...this.range.map(edge => aroundS + (edge - aroundS) * factor));
  }

  /** Brings a time onto the screen, with a view that is no wider than `widestS`. */
  reveal(timeS, widestS = Infinity) {
    const [startS, endS] = this.range,
      widthS = Math.min(this.widthS, widestS);
    if (timeS < startS || timeS > endS || widthS < this.widthS - 1e-6)
      this.moveTo(timeS - widthS / 2, timeS + widthS / 2);
  }

  /** Whether the key was one of the zoom's. */
  onKey(key) {
    if (key === "+" || key === "=") this.zoomBy(1 / ZOOM_STEP);
    else if (key === "-") this.zoomBy(ZOOM_STEP);
    else if (key === "0") this.moveTo(-Infinity, Infinity);
    else return false;
    return true;
  }

  close() {
    this.#figure = null;
    Plotly.purge(this.#plot);
  }

  #within(startS, endS) {
    const [first, last] = this.trace.whole_s,
      widthS = Math.max(endS - startS, NARROWEST_S);
    if (widthS >= last - first) return null;
    const from = clamp(startS, first, last - widthS);
    return from === startS && widthS === endS - startS ? [startS, endS] : [from, from + widthS];
  }

  #onWheel(event) {
    const sideways = event.deltaX || (event.shiftKey ? event.deltaY : 0);
    if (!this.trace || !(event.ctrlKey || Math.abs(sideways) >= Math.abs(event.deltaY))) return;
    event.preventDefault();
    if (event.ctrlKey) this.zoomBy(Math.exp(clamp(event.deltaY, -100, 100) / 300), this.timeAt(event));
    else this.moveTo(...this.range.map(edge => edge + (sideways / this.widthPx) * this.widthS));
  }

  /** A long trace drifts, so the y axis fits the stretch that is shown. */
  #fittedLevels() {
    const {x, y} = this.#line;
    let low = Math.min(...this.alsoShown),
      high = Math.max(...this.alsoShown);
    for (let k = placeIn(x, this.range[0]); x[k] <= this.range[1]; k++) {
      if (y[k] < low) low = y[k];
      if (y[k] > high) high = y[k];
    }
    if (low > high) return this.#levels;
    const size = high - low || 1;
    return [low - 0.1 * size, high + 0.14 * size];
  }

  /** Each shaded stretch that is wide enough has its name, so that nobody needs its colour. */
  #drawLabels() {
    const labels = [],
      ends = [];
    for (const {x, y, name, yaxis} of this.#figure.data) {
      if (yaxis !== "y9" || y[1] !== 1) continue;
      for (let k = 0; k < x.length; k += 6) {
        const left = Math.max(this.xOf(x[k]), 0),
          right = Math.min(this.xOf(x[k + 2]), this.widthPx);
        // In more than two lines, a name would hide the trace.
        if (
          right - left <
          Math.max(name.length / 1.7, ...name.split(" ").map(word => word.length)) * LETTER_PX
        )
          continue;
        const side = ends.some(([from, to]) => from < right && to > left) ? "bottom" : "top";
        ends.push([left, right]);
        labels.push(el("span", {style: `left: ${left}px; max-width: ${right - left}px; ${side}: 0`}, name));
      }
    }
    fill(this.#labels, labels);
  }
}
