// Small helpers for the page. Text always goes in as text, and never as markup.

export function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== undefined && value !== null && value !== false) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

export function button(text, onclick, properties = {}) {
  return el("button", {type: "button", onclick, ...properties}, text);
}

export function card(title, ...children) {
  return el("section", {class: "card"}, el("h2", {}, title), ...children);
}

/** `content` is given the function that closes the dialog with a value. Escape gives undefined. */
export function ask(title, content, {wide = false} = {}) {
  return new Promise(resolve => {
    const dialog = el("dialog", {"aria-label": title, class: wide && "wide"});
    const close = value => {
      dialog.close();
      dialog.remove();
      resolve(value);
    };
    dialog.oncancel = () => close();
    document.body.append(fill(dialog, el("h2", {}, title), content(close)));
    dialog.showModal();
  });
}

export function actions(...buttons) {
  return el("div", {class: "actions"}, buttons);
}

export function tell(title, text) {
  return ask(title, close => [el("p", {role: "alert"}, text), actions(button("Close", () => close()))]);
}

/** For a handler: what goes wrong is said in a dialog. */
export function telling(title, work) {
  return async (...given) => {
    try {
      await work(...given);
    } catch (error) {
      if (error.name !== "AbortError") await tell(title, error.message);
    }
  };
}

export function problemBox(text) {
  return el("p", {id: "problem", role: "alert"}, el("b", {}, "No result"), " ", el("span", {}, text));
}

/** A bar with a button that cancels. `show` takes the number done and the total, if known. */
export function progressBox(text, oncancel) {
  const bar = el("progress", {"aria-label": text}),
    count = el("span");
  const element = el(
    "div",
    {class: "progress"},
    el("span", {}, text),
    bar,
    count,
    button("Cancel", oncancel),
  );
  const show = counts => {
    if (!counts) return;
    [bar.max, bar.value] = [counts[1], counts[0]];
    count.textContent = `${counts[0].toLocaleString("en")} of ${counts[1].toLocaleString("en")}`;
  };
  return {element, show};
}

/** Runs `work({signal, onprogress})`. If it is not quick, a dialog shows it and can cancel it. */
export async function patiently(text, work) {
  const stopper = new AbortController(),
    box = progressBox(text, () => stopper.abort());
  const dialog = el("dialog", {"aria-label": text, oncancel: () => stopper.abort()}, box.element);
  const timer = setTimeout(() => document.body.appendChild(dialog).showModal(), 400);
  try {
    return await work({signal: stopper.signal, onprogress: box.show});
  } finally {
    clearTimeout(timer);
    dialog.close();
    dialog.remove();
  }
}

export function download(address, name) {
  el("a", {href: address, download: name}).click();
}

export function downloadText(text, name) {
  const address = URL.createObjectURL(new Blob([text], {type: "application/octet-stream"}));
  download(address, name);
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

/** "working", "shown" (the verdict and the trace are current) or "ready" (so is everything). */
export function setState(state) {
  document.body.dataset.state = state;
}

export function speak(text) {
  document.getElementById("spoken").textContent = text;
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const stemOf = name =>
  name
    .split("/")
    .pop()
    .replace(/(\.\w{1,7})?(\.gz)?$/, "");
