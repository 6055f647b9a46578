// Sending logger files.

import { post, sessionPath } from "../lib/api.js";
import { card, problemBox } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { fileOptions } from "./file-options.js";

const OUTCOMES = {
  assimilated: "assimilated",
  duplicate: "already held",
  missing: "missing",
  outlier: "left out as outliers",
};

export function uploadPanel(session) {
  const path = `${sessionPath(session.id)}/observations`;
  const problem = problemBox();
  const receipts = h("ul.receipts", { role: "status" });
  const again = h("button.button.primary", { hidden: true }, "Send again");
  const options = fileOptions();
  let waiting = [];

  async function send(files) {
    problem.clear();
    fill(receipts);
    again.hidden = true;
    for (const [index, file] of files.entries()) {
      const line = receipts.appendChild(h("li", `${file.name}: sending…`));
      try {
        const receipt = await post(path, "text/csv", file, options.query());
        const notes = receipt.notes.map((note) => h("p.note", note));
        fill(line, `${file.name}: ${tally(receipt.observations)}`, notes);
        options.nextFile();
      } catch (error) {
        line.remove();
        waiting = files.slice(index);
        again.hidden = false;
        problem.show(error, file.name);
        return options.ask(error);
      }
    }
  }

  const picker = h("input", {
    type: "file",
    multiple: true,
    onchange() {
      send([...picker.files]);
      picker.value = ""; // So that the same file can be chosen again.
    },
  });
  const zone = h(
    "label.drop",
    picker,
    h("b", "Drop a logger file here, or choose one"),
    h("small", "A row for each reading, or a column for each sensor."),
  );
  const onsubmit = (event) => {
    event.preventDefault();
    if (!again.hidden) send(waiting);
  };
  const form = h(
    "form.stack",
    { onsubmit },
    zone,
    receipts,
    problem.element,
    options.asked,
    again,
    options.details,
  );
  const element = card("upload", "Add readings", null, form);

  /** Take files that are dropped anywhere on `area`. */
  function acceptDrops(area) {
    area.addEventListener("dragover", (event) => {
      event.preventDefault();
      zone.classList.add("ready");
    });
    area.addEventListener("dragleave", () => zone.classList.remove("ready"));
    area.addEventListener("drop", (event) => {
      event.preventDefault();
      zone.classList.remove("ready");
      element.scrollIntoView({ block: "nearest" });
      send([...event.dataTransfer.files]);
    });
  }

  return { element, acceptDrops };
}

function tally(rows) {
  const parts = Object.entries(OUTCOMES)
    .map(([status, words]) => [rows.filter((row) => row.status === status).length, words])
    .filter(([count]) => count > 0)
    .map(([count, words]) => `${count.toLocaleString("en")} ${words}`);
  return [counted(rows.length, "reading"), ...parts].join(" · ");
}
