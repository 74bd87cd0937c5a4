// How to read a file: a preview of each channel, and the questions that a result leaves open.

import {work} from "./api.js";
import {actions, ask, button, el, fill} from "./dom.js";
import {field, fieldOf, put} from "./fields.js";

const SVG = "http://www.w3.org/2000/svg";
const NEEDS = {
  channel: "Which channel is the breathing? Choose one below.",
  rate: "The file gives no usable times. Type its sampling rate, or name its time column.",
};

export async function previewOf(file, reading) {
  return (await work({work: "preview", task: "preview", options: {file, ...reading}})).answer;
}

function sketch({x, y}) {
  const known = y.filter(own => own !== null),
    low = Math.min(...known),
    size = Math.max(...known) - low || 1;
  const points = y.map((own, k) =>
    own === null
      ? ""
      : `${k && y[k - 1] !== null ? "L" : "M"}${((1000 * (x[k] - x[0])) / (x.at(-1) - x[0] || 1)).toFixed(1)} ${(97 - (94 * (own - low)) / size).toFixed(1)}h0`,
  );
  const svg = document.createElementNS(SVG, "svg"),
    path = svg.appendChild(document.createElementNS(SVG, "path"));
  for (const [name, value] of Object.entries({
    viewBox: "0 0 1000 100",
    preserveAspectRatio: "none",
    "aria-hidden": true,
  }))
    svg.setAttribute(name, value);
  path.setAttribute("d", points.join(""));
  return svg;
}

function channelCard(channel, isChosen, onchange) {
  const {x, y} = channel,
    known = y.filter(own => own !== null),
    short = value => Number(value.toPrecision(3));
  const length = channel.has_clock
    ? `${short(x.at(-1) - x[0])} s`
    : `${(x.at(-1) - x[0] + 1).toLocaleString("en")} samples`;
  const levels = known.length
    ? `, from ${short(Math.min(...known))} to ${short(Math.max(...known))} ${channel.unit}`
    : ", with no values";
  return el(
    "label",
    {class: "channel"},
    el("input", {type: "radio", name: "channel", value: channel.number, checked: isChosen, onchange}),
    el("b", {}, ` ${channel.number}: ${channel.name}`),
    sketch(channel),
    el("small", {}, `${length} are shown${levels}`),
  );
}

/** `ondone` gets the options once the file can be read with them. `first` is a preview at hand. */
export function readingForm(file, given, {first, advice, hasEdits, doneText, ondone, oncancel}) {
  const reading = {...given},
    status = el("div", {role: "status"});
  const channels = el("div", {class: "channels", role: "radiogroup", "aria-label": "Channels"});
  let asked = 0,
    isReadable;
  const show = seen => {
    const hadFocus = channels.contains(document.activeElement);
    const more = seen.channel_count > seen.channels.length;
    const texts = [
      ...seen.needs.map(own => `${NEEDS[own]} ${own === "rate" ? seen.rate_hint : ""}`),
      !seen.needs.length && (seen.problem || advice),
    ];
    fill(
      status,
      texts.map(text => text && el("p", {class: "question"}, text)),
    );
    fill(
      channels,
      seen.channels.map(own =>
        channelCard(own, own.number === seen.chosen, () => choose(String(own.number))),
      ),
    );
    others.hidden = !more;
    clearest.hidden = seen.channel_count < 2;
    if (hadFocus) channels.querySelector(":checked")?.focus();
    return !seen.problem;
  };
  const refresh = () => {
    const mine = ++asked;
    isReadable = previewOf(file, reading).then(
      seen => mine === asked && show(seen),
      error => void (mine === asked && fill(status, el("p", {class: "question"}, error.message))),
    );
  };
  const choose = channel => {
    put(reading, "channel", channel);
    refresh();
  };
  const option = name => field(fieldOf("preview", name), reading, refresh);
  const others = option("channel"),
    clearest = button("Take the clearest channel", () => choose("auto"));
  others.hidden = clearest.hidden = true;
  if (first) isReadable = show(first);
  else refresh();
  const onsubmit = async event => {
    event.preventDefault();
    if (await isReadable) return ondone(reading);
    // What is still missing is asked again.
    fill(status, [...status.children]);
    (channels.querySelector(":checked") ? form.elements.rate : channels.querySelector("input"))?.focus();
  };
  const form = el(
    "form",
    {class: "reading", onsubmit},
    status,
    el(
      "div",
      {class: "two"},
      channels,
      el(
        "div",
        {},
        others,
        ["rate", "unit"].map(option),
        // Unlike this option, a flip keeps the holds and exclusions.
        hasEdits
          ? el("p", {class: "note"}, "To turn the trace over, press Flip above it.")
          : option("invert"),
        el(
          "details",
          {open: "time_column" in given || "time_unit" in given},
          el("summary", {}, "The time column"),
          ["time_column", "time_unit"].map(option),
        ),
      ),
    ),
    actions(clearest, oncancel && button("Cancel", oncancel), el("button", {class: "main"}, doneText)),
  );
  return form;
}

export function askReading(title, file, given, more = {}) {
  return ask(
    title,
    close =>
      readingForm(file, given, {...more, doneText: "Use this", ondone: close, oncancel: () => close()}),
    {wide: true},
  );
}

/** The bar for one open question. `can` has what the answers do. */
export function questionBar(question, trace, can) {
  const leave = text => button(text, () => can.dismiss(question)),
    change = text => button(text, can.changeReading);
  const lengthS = (trace.whole_s[1] - trace.whole_s[0]).toFixed(0);
  const [text, ...answers] = {
    time_unit: [
      `The unit of the times was guessed. Is this recording ${lengthS} s long?`,
      leave("Yes"),
      change("No, change it"),
    ],
    channel: [
      "The file has several channels, and one was chosen for you. Is this the breathing?",
      leave("Yes"),
      change("Show the channels"),
    ],
    flow: [
      "This signal may be a flow. Its unit decides whether it is turned into a volume.",
      change("Set the unit"),
      leave("Leave it"),
    ],
    direction: [
      "Does inhale point up? Each dot should be at the end of an inhale.",
      button("Yes", () => can.step("confirm_direction")),
      button("No, flip it", () => can.step("flip")),
    ],
    unit: [
      "Limits in mm or mL need a unit. What is the unit of the file's numbers?",
      ["mm", "cm", "mL"].map(unit => button(unit, () => can.setUnit(unit))),
      change("Another"),
      leave("Leave it"),
    ],
  }[question];
  return el("div", {class: "question", "data-question": question}, el("span", {}, text), answers);
}
