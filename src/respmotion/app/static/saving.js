// Saving the PDF, the report and the tables, and the command that repeats them.

import {address, addressOf, work} from "./api.js";
import {actions, ask, button, download, el, patiently, telling} from "./dom.js";

// The first holds real names, and the second is of use only to a later run.
const NOT_PASSED_ON = ["identifying.csv", "journal.jsonl"];
const WHAT = {
  "report.html": "The report. It opens in any browser, with no network.",
  "result.json": "Every figure, for other programs.",
  "identifying.csv": "The real names of the recordings. It identifies patients, and is not in the zip.",
};

/**
 * `kept(watching)` gives a job that has written its files. `stem()` starts the names of downloads.
 * `command()` gives the command, and buttons for the files that it needs and the person lacks.
 */
export function saveButtons({kept, stem, command}) {
  const savePdf = telling("The PDF was not saved", async () => {
    const [job, pdf] = await patiently("Making the PDF", async watching => {
      const own = await kept(watching);
      return [
        own,
        await work({work: "pdf", files: {folder: own.folder, name: "report.html"}, keep: true}, watching),
      ];
    });
    if (pdf.files.length) download(addressOf({folder: pdf.folder, name: "report.pdf"}), `${stem()}.pdf`);
    else await offerPrinting(job);
  });
  const saveFiles = telling("Nothing was saved", async () =>
    listFiles(await patiently("Writing the files", kept), stem()),
  );
  const showCommand = telling("There is no command yet", async () => commandDialog(...(await command())));
  return el(
    "div",
    {class: "saving"},
    button("Show the command", showCommand),
    button("Save the report and tables", saveFiles),
    button("Save the PDF", savePdf, {class: "main"}),
  );
}

function offerPrinting({folder}) {
  return ask("Print the report to a PDF", close => [
    el(
      "p",
      {},
      "respmotion found no Edge, Chrome or Chromium that could make the PDF. Open the report, press Ctrl+P, and choose to save it as a PDF.",
    ),
    actions(
      button("Close", () => close()),
      el(
        "a",
        {class: "button main", href: address(`folders/${folder}/report`), target: "_blank", rel: "noopener"},
        "Open the report",
      ),
    ),
  ]);
}

function listFiles({folder, files}, stem) {
  const listed = files.filter(name => name !== NOT_PASSED_ON[1]).sort((a, b) => (b in WHAT) - (a in WHAT));
  const link = name => el("a", {href: addressOf({folder, name}), download: `${stem}-${name}`}, name);
  return ask(
    "Save the report and tables",
    close => [
      el(
        "table",
        {},
        listed.map(name => el("tr", {}, el("th", {scope: "row"}, link(name)), el("td", {}, WHAT[name]))),
      ),
      actions(
        button("Close", () => close()),
        el(
          "a",
          {class: "button main", href: address(`folders/${folder}/zip`), download: `${stem}.zip`},
          "Save all as a zip",
        ),
      ),
    ],
    {wide: true},
  );
}

function commandDialog(command, needed) {
  const copy = button(
    "Copy",
    telling("It was not copied", async () => {
      await navigator.clipboard.writeText(command);
      copy.textContent = "Copied";
    }),
  );
  return ask(
    "The command that repeats this result",
    close => [
      el("pre", {id: "command"}, command),
      el(
        "p",
        {},
        "Run it in the folder that holds the files. It writes the report and the tables to the folder out.",
        needed.length > 0 && " It also needs these files there:",
      ),
      el("p", {}, needed),
      actions(
        copy,
        button("Close", () => close()),
      ),
    ],
    {wide: true},
  );
}
