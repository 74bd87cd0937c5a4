// The clinic's limits. One protocol holds for everything that is open.

import {addressOf, send, work} from "./api.js";
import {button, card, download, el, fill, telling} from "./dom.js";
import {keep, settings} from "./notes.js";
import {pick} from "./picking.js";

export async function loadProtocol(files) {
  const file = await send(files),
    {answer} = await work({work: "protocol", files: file});
  settings.protocol = {file, name: answer.name};
  await keep(settings);
}

export function protocolCard(onchange) {
  const content = el("div");
  const load = telling("The protocol was not loaded", async () => {
    const files = await pick({several: false});
    if (!files.length) return;
    await loadProtocol(files);
    changed();
  });
  const reset = () => {
    delete settings.protocol;
    keep(settings);
    changed();
  };
  const saveDefaults = telling("The limits were not saved", async () => {
    const {
      folder,
      files: [name],
    } = await work({work: "protocol", keep: true});
    download(addressOf({folder, name}), name);
  });
  const draw = () =>
    fill(
      content,
      el(
        "p",
        {id: "protocol"},
        settings.protocol
          ? `${settings.protocol.name} (${settings.protocol.file.name})`
          : "The default limits apply.",
      ),
      button("Load a protocol", load),
      settings.protocol
        ? button("Use the defaults", reset)
        : button("Save a template", saveDefaults, {
            title: "The default limits as a file, to change in a text editor",
          }),
    );
  const changed = () => {
    draw();
    content.querySelector("button").focus();
    onchange?.();
  };
  return card("The clinic's limits", draw());
}
