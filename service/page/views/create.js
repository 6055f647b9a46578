// The form that makes a session.

import { post } from "../lib/api.js";
import { field, problemBox, select } from "../lib/controls.js";
import { h } from "../lib/dom.js";
import { PRESETS } from "./presets.js";
import { presetLinks } from "./welcome.js";

const METHODS = [
  ["dlf", "dlf: carries readings along the flow"],
  ["kalman", "kalman: best if the model is right"],
  ["adaptive", "adaptive: learns what the model has wrong"],
];

export function createView(name) {
  const kind = Object.hasOwn(PRESETS, name) ? name : "river";
  const preset = PRESETS[kind];
  const problem = problemBox();
  const json = h("textarea", { rows: 18, spellcheck: "false", "aria-label": "Settings as JSON" });
  const submit = h("button.button.primary", "Create session");
  const fields = h(
    "div.fields.wide",
    { oninput: writeSettings },
    field("Name", h("input", { name: "name", value: preset.title })),
    field("Filter", select({ name: "method" }, METHODS)),
    preset.fields.map(({ label, hint, ...input }) =>
      field(label, h("input", { ...input, step: "any", required: input.type === "number" }), hint),
    ),
  );

  function writeSettings() {
    const inputs = [...fields.querySelectorAll("[name]")];
    const values = Object.fromEntries(
      inputs.map((input) => [
        input.name,
        input.type === "number" ? input.valueAsNumber : input.value.trim(),
      ]),
    );
    const settings = {
      name: values.name,
      ...preset.settings(values),
      filter: { method: values.method },
    };
    json.value = JSON.stringify(settings, null, 2);
  }

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    try {
      const session = await post("v1/sessions", "application/json", json.value);
      location.hash = `#/sessions/${session.id}`;
    } catch (error) {
      problem.show(error);
    }
    submit.disabled = false;
  }

  writeSettings();
  const advanced = h(
    "details",
    h("summary", "All settings, as JSON"),
    h("p.note", "This is what is sent. You may edit it; changing a field above writes it anew."),
    json,
  );
  return h(
    "div.narrow.stack",
    h("h1", "New session"),
    presetLinks(kind),
    h("form.card", { onsubmit }, fields, advanced, problem.element, submit),
  );
}
