// What a newcomer sees first.

import { h } from "../lib/dom.js";
import { PRESETS } from "./presets.js";

const STEPS = [
  ["Describe the flow", "A length, a rough speed, and where the sensors are."],
  ["Send readings", "Drop a logger file, or post them as they come, in any order."],
  ["See what is coming", "The field everywhere, how sure it is, and when it reaches you."],
];

export function presetLinks(chosen) {
  const links = Object.entries(PRESETS).map(([kind, { title, about }]) =>
    h(
      "a.card.preset",
      { href: `#/new/${kind}`, "aria-current": kind === chosen && "true" },
      h("img", { src: `page/pictures/${kind}.svg`, alt: "" }),
      h("b", title),
      h("span.note", about),
    ),
  );
  return h("div.presets", links);
}

export function welcomeView() {
  return h(
    "div.narrow.stack.welcome",
    h("h1", "A few sensors in. The whole field out."),
    h(
      "p.lead",
      "Estimate and forecast anything that a flow carries, with error bars. Start from a preset:",
    ),
    presetLinks(),
    h(
      "ol.steps",
      STEPS.map(([title, words]) => h("li", h("b", title), h("span.note", words))),
    ),
    h(
      "p.note",
      "No data at hand? ",
      h("code", "dlf demo"),
      " streams a simulated spill to this page.",
    ),
  );
}
