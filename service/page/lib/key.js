// The access key. It is kept for this tab alone.

import { button, field } from "./controls.js";
import { h } from "./dom.js";

const SLOT = "dlf-key";
let asking = null;

export const storedKey = () => sessionStorage.getItem(SLOT);
export const forgetKey = () => sessionStorage.removeItem(SLOT);

/** Whether a key was given. Requests that ask at the same time share one dialog. */
export function askForKey(refusal) {
  asking ??= new Promise((resolve) => {
    // A header can hold nothing but visible ASCII.
    const input = h("input", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*" });
    const onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(SLOT, input.value.trim());
      dialog.close("given");
    };
    const onclose = () => {
      dialog.remove();
      asking = null;
      resolve(dialog.returnValue === "given");
    };
    const form = h(
      "form.stack",
      { onsubmit },
      h("h2", "This service needs a key"),
      h("p.note", "Its operator makes one with ", h("code", "dlf keys create"), "."),
      refusal && h("p.problem", { role: "alert" }, refusal),
      field("Key", input, "Kept until you close this tab."),
      h(
        "div.row",
        h("button.button.primary", "Continue"),
        button("Cancel", () => dialog.close()),
      ),
    );
    const dialog = h("dialog", { onclose, "aria-label": "Access" }, form);
    document.body.append(dialog);
    dialog.showModal();
  });
  return asking;
}
