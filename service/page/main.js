// Shows the view that the address names.

import { get } from "./lib/api.js";
import { createView } from "./views/create.js";
import { demoView } from "./views/demo.js";
import { sessionView } from "./views/session.js";
import { createSidebar } from "./views/sidebar.js";
import { welcomeView } from "./views/welcome.js";

// A canvas is not drawn again when a font arrives.
const [demo] = await Promise.all([get("page/demo.json"), document.fonts.load("12px Inter")]);
const isDemo = demo.cases.length > 0;
const host = document.getElementById("view");
const sidebar = createSidebar(document.getElementById("sidebar"), isDemo);
let leaving = new AbortController();

function show() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [, kind, name] = location.hash.split("/");
  document.title = "dlf-service";
  if (kind === "sessions" && name) host.replaceChildren(sessionView(name, signal));
  else if (kind === "new") host.replaceChildren(createView(name));
  else host.replaceChildren(isDemo ? demoView(demo, signal) : welcomeView());
  sidebar.refresh();
}

addEventListener("hashchange", () => {
  show();
  host.focus({ preventScroll: true });
  scrollTo(0, 0);
});
show();
