// A form from a task's options. Each field writes into `values`, where nothing means the default.

import {about} from "./api.js";
import {button, el, fill, telling} from "./dom.js";
import {pick, taken} from "./picking.js";

export const READING = ["channel", "rate", "unit", "invert", "time_column", "time_unit"];
export const fieldsOf = task => about.forms[task].fields;
export const fieldOf = (task, name) => fieldsOf(task).find(own => own.name === name);
const FIRST = Symbol(),
  MAIN_SECTIONS = /^The (region|lesion|gate$|source)/;
let count = 0;

export function put(values, name, value) {
  if (value === undefined || value === "" || value === false) delete values[name];
  else values[name] = value;
}

/** A comma is a decimal mark too. What is no number stays text, which the program then refuses. */
export function numberIn(text) {
  const number = Number(text.replace(",", ".").replace("−", "-"));
  return text !== "" && Number.isFinite(number) ? number : text;
}

export function field(spec, values, onchange = () => {}, {brief = false} = {}) {
  const id = `field-${++count}`;
  const set = value => {
    put(values, spec.name, value);
    onchange(spec.name);
  };
  const help =
    !brief && el("small", {id: `${id}-help`}, spec.help, " ", spec.flag && el("code", {}, spec.flag));
  const common = {id, name: spec.name, "aria-describedby": help && help.id, title: brief && spec.help};
  const label = el(
    "label",
    {for: id},
    spec.label,
    spec.required && el("span", {class: "needed"}, " (needed)"),
  );
  if (spec.kind === "flag") {
    const box = el("input", {
      ...common,
      type: "checkbox",
      checked: values[spec.name],
      onchange: () => set(box.checked),
    });
    return el("div", {class: "field flag"}, box, label, help);
  }
  const control = (spec.kind === "file" ? fileControl : spec.choices?.length ? listControl : textControl)(
    spec,
    values[spec.name],
    set,
    common,
  );
  return el("div", {class: brief ? "field brief" : "field"}, label, control, help);
}

function listControl(spec, value, set, common) {
  const choices = spec.default ? spec.choices : ["", ...spec.choices];
  const options = choices.map(own =>
    el("option", {value: own, selected: own === (value ?? spec.default)}, own || "(not set)"),
  );
  return el("select", {...common, onchange: event => set(event.target.value)}, options);
}

function textControl(spec, value, set, common) {
  const isNumber = spec.kind !== "text";
  const input = el("input", {
    ...common,
    type: "text",
    autocomplete: "off",
    spellcheck: "false",
    inputmode: isNumber && "decimal",
    value: spec.repeated ? value?.join("; ") : value,
    placeholder: spec.repeated ? `${spec.shape}; ${spec.shape}` : (spec.default ?? spec.shape),
  });
  input.onchange = () => {
    const text = input.value.trim();
    if (spec.repeated && text)
      set(
        text
          .split(";")
          .map(own => own.trim())
          .filter(Boolean),
      );
    else set(isNumber ? numberIn(text) : text);
  };
  return input;
}

function fileControl(spec, value, set, {id, ...common}) {
  const control = el("div", {class: "file", "data-name": spec.name});
  const change = (chosen, focus) => {
    value = chosen;
    set(value);
    draw();
    control.querySelector(focus).focus();
  };
  const choose = folder =>
    telling("The files were not taken", async () => {
      const files = await pick({folder});
      if (!files.length) return;
      const {file, name} = await taken(files);
      const chosen = file.name ? file : {...file, title: name};
      change(spec.repeated ? [...(value ?? []), chosen] : chosen, "button");
    });
  const draw = () =>
    fill(
      control,
      value &&
        el(
          "p",
          {},
          [value]
            .flat()
            .map(own => own.name ?? own.title)
            .join(", "),
        ),
      button("Choose files", choose(false), {
        id,
        "aria-label": `${spec.label}: choose files`,
        "aria-describedby": common["aria-describedby"],
      }),
      button("Folder", choose(true), {"aria-label": `${spec.label}: choose a folder`}),
      value && button("Remove", () => change(undefined, "button"), {"aria-label": `${spec.label}: remove`}),
    );
  return draw();
}

/** The files come first. The other fields stand by section, and those that are used least are folded. */
export function sections(specs, values, onchange) {
  const groups = new Map(),
    fieldsIn = own =>
      el(
        "div",
        {class: "fields"},
        own.map(spec => field(spec, values, onchange)),
      );
  const rankOf = title =>
    title === FIRST ? 0 : MAIN_SECTIONS.test(title) ? 1 : title === "" ? 2 : title === "Output" ? 4 : 3;
  for (const spec of specs) {
    const title = spec.flag && !spec.required ? spec.section : FIRST;
    groups.set(title, [...(groups.get(title) ?? []), spec]);
  }
  return [...groups]
    .sort(([a], [b]) => rankOf(a) - rankOf(b))
    .map(([title, own], k) => {
      if (title === FIRST) return fieldsIn(own);
      const open = k === 0 || rankOf(title) < 3 || own.some(spec => spec.name in values);
      return el("details", {open}, el("summary", {}, title || "Options"), fieldsIn(own));
    });
}
