// The field along the domain at one time.

import { positionAxis, valueAxis } from "../charts/axes.js";
import { createChart } from "../charts/chart.js";
import { NOTE, drawEstimate, drawReadings, namedSensors } from "../charts/marks.js";
import { get } from "../lib/api.js";
import { card, legend, problemBox } from "../lib/controls.js";
import { number, spread, withUnit } from "../lib/format.js";
import { paced } from "../lib/pacing.js";
import { nearest } from "../lib/scene.js";
import { sensorAdvice } from "./advice.js";

export function profilePanel(session, onPlace, signal) {
  const chart = createChart(signal, (position) => onPlace(position));
  const problem = problemBox();
  const carries = session.filter.method === "dlf";
  let scene, frame, place, axis;
  let carried = { time: null };

  const advice = sensorAdvice(() => ({ scene, time: scene.times[frame] }), draw, problem, signal);

  const loadCarried = paced(
    async () => {
      const [asked, time] = [scene, scene.times[frame]];
      try {
        const query = { time: asked.clock.write(time) };
        const answer = await get(`${asked.path}/pseudo-observations`, query, signal);
        carried = { time, points: answer.pseudo_observations.map((p) => [p.position, p.value]) };
        problem.clear();
        draw();
      } catch (error) {
        problem.show(error, "Pseudo-observations");
      }
    },
    250,
    signal,
  );

  function draw() {
    const { positions, readings, every } = scene;
    const [time, mean, variance] = [scene.times[frame], scene.mean[frame], scene.variance[frame]];
    const taken = readings.filter((reading) => reading.time <= time + 1e-3 * every);
    const latest = taken.filter((reading) => reading.time > taken.at(-1).time - 0.999 * every);
    const areFresh = latest.at(-1)?.time > time - 0.999 * every;
    const at = (i) => withUnit(number(positions[i], 5), session.units?.position);
    const value = (i) => spread(mean[i], variance[i], session.units?.value);
    const advised = advice.positionsAt(time);
    const peak = mean.indexOf(Math.max(...mean));
    chart.show({
      x: positionAxis(session),
      y: axis,
      summary: `At ${scene.clock.show(time)} the highest value is ${value(peak)}, at ${at(peak)}.`,
      readout: (x) => [at, value].map((describe) => describe(nearest(positions, x))),
      draw(paint) {
        paint.vertical(place, { stroke: "muted", dash: [5, 4] });
        drawEstimate(paint, positions, mean, variance);
        if (carried.time === time) {
          paint.diamonds(carried.points, { stroke: "pseudo", width: 1.5, size: 6.5 });
        }
        drawReadings(paint, latest, "position", areFresh ? 1 : 0.25);
        advised.forEach((position, rank) => {
          paint.vertical(position, { stroke: "good", width: 2 });
          paint.label(`${rank + 1}`, position, (axis.range[0] + axis.range[1]) / 2, {
            ...NOTE,
            fill: "good",
          });
        });
        for (const [name, position] of namedSensors(session)) {
          paint.vertical(position, { stroke: "muted", alpha: 0.35 });
          paint.label(name, position, null, NOTE);
        }
      },
    });
  }

  const key = legend(
    ["band", "Mean ± 2σ"],
    ["reading", "Readings"],
    carries && ["pseudo", "Pseudo-observations"],
  );
  return {
    element: card(
      "profile",
      "Profile",
      advice.control,
      chart.element,
      key,
      advice.words,
      problem.element,
    ),
    show(shown, shownFrame, shownPlace) {
      const isNew = shown !== scene || shownFrame !== frame;
      if (shown !== scene) {
        advice.forget();
        // One scale for the whole window, so that nothing jumps as the slider moves.
        const taken = shown.readings.filter((reading) => reading.status !== "outlier");
        axis = valueAxis(session, [...shown.mean, taken.map((r) => r.value)], shown.variance);
      }
      [scene, frame, place] = [shown, shownFrame, shownPlace];
      draw();
      if (carries && isNew) loadCarried();
    },
  };
}
