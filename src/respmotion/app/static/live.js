// The monitor: the choice of its source, and the live view.

import {call} from "./api.js";
import {button, el, fill} from "./dom.js";
import {field, fieldOf} from "./fields.js";

const SOURCES = {
  file: "A recording, replayed",
  serial_port: "A serial port",
  link_port: "OpenIGTLink on this computer",
};
const USUAL_LINK_PORT = 18944;
// A view that has heard nothing for this long no longer shows the present.
const OLDEST_MS = 1000;

export function sourceField(values, onchange) {
  const detail = el("div"),
    kindOf = () => Object.keys(SOURCES).find(own => own in (values.source ?? {})) ?? "file";
  const choice = el(
    "select",
    {id: "source-kind"},
    Object.entries(SOURCES).map(([value, text]) => el("option", {value, selected: value === kindOf()}, text)),
  );
  const draw = async () => {
    if (choice.value === "file")
      return fill(detail, field({...fieldOf("monitor", "source"), label: "Recording"}, values, onchange));
    if (choice.value === "link_port") {
      values.source ??= {link_port: USUAL_LINK_PORT};
      return fill(
        detail,
        field(
          {name: "link_port", label: "Port", kind: "integer", help: "The server's port."},
          values.source,
          onchange,
        ),
      );
    }
    const ports = await call("GET", "serial-ports");
    if (!ports.length)
      return fill(
        detail,
        el("p", {}, "No serial port was found. Plug the sensor in, and choose this source again."),
      );
    values.source ??= {serial_port: ports[0]};
    const port = el(
      "select",
      {"aria-label": "Serial port"},
      ports.map(own => el("option", {selected: own === values.source.serial_port}, own)),
    );
    port.onchange = () => {
      values.source.serial_port = port.value;
      onchange();
    };
    return fill(detail, el("div", {class: "field"}, port));
  };
  choice.onchange = () => {
    delete values.source;
    draw().then(onchange);
  };
  draw();
  return [el("div", {class: "field"}, el("label", {for: choice.id}, "Source"), choice), detail];
}

export class LiveView {
  #notice = el("p", {class: "note"});
  #head = el("p", {id: "live-gate", role: "status"});
  #plot = el("div", {id: "figure-live"});
  #tiles = el("div", {class: "tiles"});
  #findings = el("ul");
  #timer;

  constructor(onstop) {
    const stop = button("Stop and show the report", onstop, {class: "main"});
    this.element = el(
      "div",
      {class: "live"},
      el("div", {class: "tools"}, this.#notice, stop),
      this.#head,
      this.#plot,
      this.#tiles,
      this.#findings,
    );
  }

  show(state, silentMs) {
    clearTimeout(this.#timer);
    const silent = {
      gate: "No signal",
      is_faulty: true,
      problem: "the monitor has stopped answering",
      rows: [],
    };
    this.#timer = setTimeout(() => this.#showFigures(silent), OLDEST_MS);
    this.#showFigures(silentMs > OLDEST_MS ? silent : state);
    this.#notice.textContent = state.notice;
    fill(
      this.#findings,
      state.findings.map(text => el("li", {}, text)),
    );
    Plotly.react(this.#plot, state.figure.data, state.figure.layout, {staticPlot: true, responsive: true});
  }

  close() {
    clearTimeout(this.#timer);
    Plotly.purge(this.#plot);
  }

  #showFigures({gate, is_open, is_faulty, problem, rows}) {
    const text = problem ? `${gate}: ${problem}` : gate;
    if (this.#head.textContent !== text) this.#head.textContent = text;
    this.#head.className = is_faulty ? "faulty" : is_open ? "open" : "shut";
    fill(
      this.#tiles,
      rows.map(([label, value]) => el("div", {class: "tile"}, el("span", {}, label), el("b", {}, value))),
    );
  }
}
