// One session. This holds what is chosen (window, time, place) and keeps the panels in step.

import { get, sessionPath } from "../lib/api.js";
import { problemBox } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { follow } from "../lib/events.js";
import { paced } from "../lib/pacing.js";
import { loadScene, nearest } from "../lib/scene.js";
import { diagnosticsPanel } from "../panels/diagnostics.js";
import { downloadsPanel } from "../panels/downloads.js";
import { headingPanel } from "../panels/heading.js";
import { mapPanel } from "../panels/map.js";
import { placePanel } from "../panels/place.js";
import { profilePanel } from "../panels/profile.js";
import { timebar } from "../panels/timebar.js";
import { uploadPanel } from "../panels/upload.js";

// A click this close to a sensor, as a share of the domain, means the sensor.
const SNAP = 0.025;

export function sessionView(id, signal) {
  const problem = problemBox();
  const element = h("div.session.loading", problem.element);
  get(sessionPath(id), {}, signal).then(
    (session) => assemble(element, session, signal),
    problem.show,
  );
  return element;
}

function assemble(element, session, signal) {
  const path = sessionPath(session.id);
  const chosen = { reach: 1, end: null, smoothed: false };
  let scene = null;
  let time = null; // With none chosen, the present.
  let place = null;
  let isStale = false;

  function draw() {
    place ??= firstPlace(scene);
    const frame = nearest(scene.times, time ?? scene.now);
    for (const panel of panels) panel.show(scene, frame, place);
  }

  function onTime(picked) {
    time = picked;
    draw();
  }

  function onPlace(position, { exact = false } = {}) {
    place = exact ? position : snapped(scene, position);
    draw();
  }

  function onWindow(change) {
    Object.assign(chosen, change);
    refresh();
  }

  function onStatus(status) {
    heading.showStatus(status);
    if (status === "live" && isStale) refresh();
  }

  const refresh = paced(
    async () => {
      element.setAttribute("aria-busy", "true");
      try {
        const current = await get(path, {}, signal);
        // Another session has taken this id while the connection was down.
        if (current.created_at !== session.created_at) location.reload();
        heading.show(current);
        scene = await loadScene(current, { ...chosen }, signal);
        element.classList.remove("loading");
        heading.problem.clear();
        isStale = false;
        draw();
      } catch (error) {
        heading.problem.show(error);
        isStale = true;
      }
      diagnostics.refresh();
      element.removeAttribute("aria-busy");
    },
    400,
    signal,
  );

  const heading = headingPanel(session);
  const diagnostics = diagnosticsPanel(session, signal);
  const upload = uploadPanel(session);
  const downloads = downloadsPanel(session);
  const charts = [
    timebar({ onTime, onWindow }, signal),
    ...[mapPanel, profilePanel, placePanel].map((panel) => panel(session, onPlace, signal)),
  ];
  const panels = [...charts, downloads];

  // With no readings yet, adding some is the next thing to do.
  const isEmpty = session.observation_count === 0;
  fill(
    element,
    heading.element,
    isEmpty && upload.element,
    charts.map((panel) => panel.element),
    diagnostics.element,
    h("div.stack.files", !isEmpty && upload.element, downloads.element),
  );
  document.title = `${session.name || session.id} · dlf-service`;
  upload.acceptDrops(element);
  heading.show(session);
  refresh();
  follow(path, session.revision, { onRevision: refresh, onStatus, signal });
}

/** The sensor farthest downstream, or else where the window ends highest. */
function firstPlace(scene) {
  const { sensors, model } = scene.session;
  const positions = Object.values(sensors ?? {}).sort((a, b) => a - b);
  const last = scene.mean.at(-1);
  const highest = scene.positions[last.lastIndexOf(Math.max(...last))];
  return positions.at(model.velocity < 0 ? 0 : -1) ?? snapped(scene, highest);
}

function snapped({ session, positions }, position) {
  const sensors = Object.values(session.sensors ?? {});
  const sensor = sensors[nearest(sensors, position)];
  if (Math.abs(sensor - position) < SNAP * session.domain.length) return sensor;
  return Number(positions[nearest(positions, position)].toPrecision(12));
}
