// A session's name, its facts, and whether it is being followed.

import { request, sessionPath } from "../lib/api.js";
import { button, problemBox } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { counted, number, withUnit } from "../lib/format.js";

const STATUSES = {
  live: "Live",
  reconnecting: "Reconnecting…",
  deleted: "Deleted",
  refused: "Not following: no valid key",
};

export function headingPanel(session) {
  const name = session.name || session.id;
  const facts = h("p.facts");
  const status = h("span.status", { role: "status" });
  const problem = problemBox();

  async function remove() {
    if (!confirm(`Delete “${name}” and all its readings?`)) return;
    try {
      await request(sessionPath(session.id), { method: "DELETE" });
      location.hash = "#/";
    } catch (error) {
      problem.show(error);
    }
  }

  const title = h("div", h("h1", name), facts);
  const element = h(
    "header.heading.stack",
    h("div.row.apart", title, h("div.row", status, button("Delete", remove, "quiet"))),
    session.warnings.map((warning) => h("p.caution", warning)),
    problem.element,
  );

  return {
    element,
    problem,
    showStatus(state) {
      fill(status, STATUSES[state]).dataset.state = state;
    },
    show({ id, filter, domain, units, observation_count: readings, revision }) {
      const length = withUnit(number(domain.length, 6), units?.position);
      const parts = [
        `${domain.boundary === "open" ? "Reach" : "Ring"} of length ${length}`,
        counted(domain.nodes, "node"),
        counted(readings, "reading"),
        `revision ${revision}`,
      ];
      fill(
        facts,
        h("span.tag", filter.method),
        parts.map((part) => h("span", part)),
        h("code", id),
      );
    },
  };
}
