// The field over space and time, with the paths of the flow.

import { extent, positionAxis, timeAxis } from "../charts/axes.js";
import { createChart } from "../charts/chart.js";
import { RAMPS, heatImage } from "../charts/heat.js";
import { namedSensors } from "../charts/marks.js";
import { card, legend, switcher } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { number, resolved, spread, withUnit } from "../lib/format.js";
import { nearest } from "../lib/scene.js";

const ON_MAP = { fill: "map-ink", halo: "map-shade" };
const MOST_LAPS = 40;

export function mapPanel(session, onPlace, signal) {
  const chart = createChart(signal, (_time, position) => onPlace(position));
  const scale = h("div.scale");
  const omission = h("p.note", { hidden: true }, "Not all of this window's readings are drawn.");
  const { origin, length, boundary } = session.domain;
  let scene, frame, place, image;
  let layer = "mean";

  function colourIn() {
    const bands = () => scene.variance.map((row) => row.map((v) => 2 * Math.sqrt(v)));
    let columns = layer === "mean" ? scene.mean : bands();
    // A ring's last node is one cell short of the seam.
    if (scene.positions.at(-1) < origin + length * (1 - 1e-9)) {
      columns = columns.map((column) => [...column, column[0]]);
    }
    const [low, high] = extent(columns);
    image = heatImage(columns, [low, high], RAMPS[layer]);
    const ramp = h("i");
    ramp.style.background = `linear-gradient(to right, ${RAMPS[layer]})`;
    const unit = session.units?.value;
    const least = Math.abs(low) < 1e-3 * (high - low) ? 0 : low;
    fill(
      scale,
      layer !== "mean" && "2σ: ",
      resolved(least, high - low, 2),
      ramp,
      withUnit(resolved(high, high - low, 2), unit),
    );
  }

  function drawPath(paint, { times, positions }) {
    const laps = extent(positions).map((x) => Math.floor((x - origin) / length));
    const [first, last] = boundary === "periodic" ? laps : [0, 0];
    if (last - first > MOST_LAPS) return; // It would only paint the map white.
    for (let lap = first; lap <= last; lap++) {
      const wrapped = positions.map((position) => position - lap * length);
      paint.line(times, wrapped, { stroke: "map-ink", alpha: 0.3 });
    }
  }

  function draw() {
    const { times, positions, clock, readings } = scene;
    const [x, y] = [timeAxis(clock, times[0], times.at(-1)), positionAxis(session)];
    chart.show({
      x,
      y,
      summary: `The ${layer} from ${clock.show(times[0])} to ${clock.show(times.at(-1))}.`,
      readout(time, position) {
        const [row, node] = [nearest(times, time), nearest(positions, position)];
        return [
          `${clock.show(times[row])} · ${withUnit(number(positions[node], 5), session.units?.position)}`,
          spread(scene.mean[row][node], scene.variance[row][node], session.units?.value),
        ];
      },
      draw(paint) {
        paint.image(image, x.range, y.range);
        for (const path of scene.paths) drawPath(paint, path);
        const points = readings.map((reading) => [reading.time, reading.position]);
        paint.dots(points, { fill: "map-reading", size: points.length > 600 ? 1.1 : 1.7 });
        paint.horizontal(place, { stroke: "map-ink", width: 1.25, dash: [5, 4] });
        if (scene.isPresent) {
          paint.vertical(scene.now, { stroke: "map-ink", width: 1.5 });
          paint.label("now", scene.now, null, ON_MAP);
        }
        if (frame !== nearest(times, scene.now) || !scene.isPresent) {
          paint.vertical(times[frame], { stroke: "map-cursor", width: 2 });
        }
        for (const [name, position] of namedSensors(session)) {
          paint.label(name, times.at(-1), position, ON_MAP);
        }
      },
    });
  }

  const layers = switcher(
    "Layer",
    [
      ["mean", "Mean"],
      ["uncertainty", "Uncertainty"],
    ],
    (chosen) => {
      layer = chosen;
      colourIn();
      draw();
    },
  );
  const key = h(
    "div.row.apart",
    legend(["path", "Characteristics"], ["reading", "Readings"]),
    scale,
  );
  return {
    element: card("map", "Space and time", layers, chart.element, key, omission),
    show(shown, shownFrame, shownPlace) {
      const isNew = shown !== scene;
      [scene, frame, place] = [shown, shownFrame, shownPlace];
      omission.hidden = scene.hasAllReadings;
      if (isNew) colourIn();
      draw();
    },
  };
}
