// What `dlf demo` shows. Only the truth and the scores come from outside the public API.

import { get } from "../lib/api.js";
import { problemBox } from "../lib/controls.js";
import { h } from "../lib/dom.js";
import { pause } from "../lib/pacing.js";
import { contestPanel } from "../panels/contest.js";

const POLL_MILLISECONDS = 700;

export function demoView(demo, signal) {
  const problem = problemBox();
  const panels = demo.cases.map((contest) => contestPanel(contest, signal));

  async function keepUp() {
    while (!signal.aborted) {
      try {
        const { cases } = await get("page/demo.json", {}, signal);
        cases.forEach((contest, index) => panels[index].show(contest));
        problem.clear();
        if (cases.every((contest) => contest.frames.length === contest.frame_count)) return;
      } catch (error) {
        problem.show(error);
      }
      await pause(POLL_MILLISECONDS, signal);
    }
  }

  keepUp();
  return h(
    "div.stack.demo",
    h(
      "header",
      h(
        "div.row",
        h("h1", "Three filters against the truth"),
        h("span.tag.warning", "Simulated data"),
      ),
      h(
        "p.facts",
        "Each gets the same readings and the same wrong model. Open one to see its forecast.",
      ),
    ),
    problem.element,
    panels.map((panel) => panel.element),
  );
}
