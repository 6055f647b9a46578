// The fields that settle what a file leaves open. The API's own description says which there are.

import { get } from "../lib/api.js";
import { field, select } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";

const ROUTE = "/v1/sessions/{id}/observations";
// These are true of one file, and must not be taken for the next.
const PER_FILE = ["sensor", "position"];

export function fileOptions() {
  const [asked, others] = [h("div.fields"), h("div.fields")];
  const details = h("details", { ontoggle: load }, h("summary", "How to read the file"), others);
  const inputs = new Map();

  async function load() {
    const description = inputs.size ? null : await get("openapi.json").catch(() => null);
    if (!description || inputs.size) return;
    const parameters = description.paths[ROUTE].post.parameters.filter((p) => p.in === "query");
    fill(others, parameters.map(fieldFor));
  }

  function fieldFor({ name, description, schema }) {
    const choices = schema.enum && ["", ...schema.enum].map((choice) => [choice, choice]);
    inputs.set(
      name,
      choices ? select({ name }, choices) : h("input", { name, autocomplete: "off" }),
    );
    return field(h("code", name), inputs.get(name), description.replace("Files only. ", ""));
  }

  return {
    asked,
    details,
    query: () => Object.fromEntries([...inputs].map(([name, input]) => [name, input.value.trim()])),
    /** Bring forward the fields that an error names. */
    async ask({ message, faults = [] }) {
      await load();
      const isBlamed = (name) => faults.some(({ pointer }) => pointer === `/query/${name}`);
      for (const [name, input] of inputs) {
        input.ariaInvalid = isBlamed(name) ? "true" : null;
        if (isBlamed(name) || message.includes(` ${name}=`)) asked.append(input.closest("label"));
        if (isBlamed(name)) input.focus();
      }
    },
    nextFile() {
      for (const [name, input] of inputs) {
        input.ariaInvalid = null;
        if (PER_FILE.includes(name)) input.value = "";
      }
    },
  };
}
