// A result as the report shows it: the verdict, the headline figures, and the rest.

import {el, fill, problemBox, speak} from "./dom.js";

const SIGNS = {pass: "✓", review: "!", fail: "✕", unknown: "?"};
const OPTIONS = {displayModeBar: false, responsive: true, showTips: false};

export function statusWord(status) {
  return el("b", {class: `status ${status}`, "data-sign": SIGNS[status]}, status.toUpperCase());
}

/** Resolves when the browser has shown what was changed. A hidden tab shows nothing. */
export function painted() {
  return new Promise(resolve =>
    document.hidden ? resolve() : requestAnimationFrame(() => setTimeout(resolve)),
  );
}

export class Report {
  top = el("div", {class: "answer"});
  tiles = el("div", {class: "tiles answer"});
  rest = el("div", {class: "report answer"});
  #plots = new Map();
  #showing = 0;

  showVerdict({verdict, tiles}) {
    fill(
      this.top,
      el(
        "p",
        {id: "verdict", class: verdict.status},
        statusWord(verdict.status),
        " ",
        el("span", {}, verdict.text),
      ),
    );
    fill(
      this.tiles,
      tiles.map(([label, value, remark]) =>
        el("div", {class: "tile"}, el("span", {}, label), el("b", {}, value), el("span", {}, remark)),
      ),
    );
    speak(`${verdict.status}. ${verdict.text}`);
  }

  /** One figure at a time, so that the page stays alive; `isOutdated` ends it early. */
  async showRest({html, figures}, isOutdated = () => false) {
    const showing = ++this.#showing;
    // The report's own template made this markup, and has escaped every text in it.
    this.rest.innerHTML = html;
    for (const [name, plot] of this.#plots) {
      if (name in figures) this.#placeOf(name).replaceWith(plot);
      else this.#forget(name);
    }
    if (this.rest.querySelector("#editor")) startRegionEditor();
    for (const [name, {data, layout}] of Object.entries(figures)) {
      const plot = this.#placeOf(name);
      this.#plots.set(name, plot);
      await Plotly.react(plot, data, layout, OPTIONS);
      await new Promise(resolve => setTimeout(resolve));
      if (showing !== this.#showing || isOutdated()) return;
    }
  }

  /** No figure of an earlier result may stay beside a problem. */
  showProblem(text) {
    this.clear();
    fill(this.top, problemBox(text.replaceAll("a.u..", "a.u.")));
    speak("");
  }

  clear() {
    this.#showing++;
    for (const name of this.#plots.keys()) this.#forget(name);
    for (const part of [this.top, this.tiles, this.rest]) fill(part);
  }

  #placeOf(name) {
    return this.rest.querySelector(`[id="figure-${CSS.escape(name)}"]`);
  }

  #forget(name) {
    Plotly.purge(this.#plots.get(name));
    this.#plots.delete(name);
  }
}
