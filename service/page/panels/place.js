// The curve at one place, and when a threshold is passed there.

import { extent, timeAxis, valueAxis } from "../charts/axes.js";
import { createChart } from "../charts/chart.js";
import { NOTE, drawEstimate, drawReadings } from "../charts/marks.js";
import { get } from "../lib/api.js";
import { card, legend, problemBox } from "../lib/controls.js";
import { h } from "../lib/dom.js";
import { number, spread, withUnit } from "../lib/format.js";
import { paced } from "../lib/pacing.js";
import { nearest } from "../lib/scene.js";
import { arrivalSummary } from "./arrival.js";

export function placePanel(session, onPlace, signal) {
  const chart = createChart(signal);
  const summary = arrivalSummary(session);
  const problem = problemBox();
  const { origin, length, nodes } = session.domain;
  const position = numberInput((typed) => onPlace(typed, { exact: true }));
  const threshold = numberInput((typed) => {
    chosenThreshold = typed;
    load();
  });
  let scene, place, time, curve, arrival;
  let chosenThreshold = null;

  const load = paced(
    async () => {
      const [asked, where, level] = [scene, place, chosenThreshold ?? usualThreshold(scene)];
      const { start, end } = asked.query;
      if (document.activeElement !== threshold) threshold.value = level;
      try {
        const series = await get(
          `${asked.path}/series`,
          { ...asked.query, position: where },
          signal,
        );
        if (where !== curve?.place) arrival = null;
        curve = {
          scene: asked,
          place: where,
          mean: series.mean.flat(),
          variance: series.variance.flat(),
        };
        draw();
        const query = { position: where, threshold: level, start, until: end };
        arrival = await get(`${asked.path}/arrival`, query, signal);
        problem.clear();
      } catch (error) {
        arrival = null;
        problem.show(error);
      }
      summary.show(arrival, asked.clock);
      draw();
    },
    300,
    signal,
  );

  function draw() {
    if (!curve) return;
    const { mean, variance } = curve;
    const { times, clock, readings, now } = curve.scene;
    const here = readings.filter((r) => Math.abs(r.position - curve.place) <= length / nodes / 2);
    const peak = mean.indexOf(Math.max(...mean));
    const crest = mean[peak] + 2 * Math.sqrt(variance[peak]);
    const levels = [mean, crest, here.map((reading) => reading.value), arrival?.threshold ?? []];
    const value = (i) => spread(mean[i], variance[i], session.units?.value);
    const where = withUnit(number(curve.place, 6), session.units?.position);
    chart.show({
      x: timeAxis(clock, times[0], times.at(-1)),
      y: valueAxis(session, levels, variance),
      summary: `At ${where} the highest value is ${value(peak)}.`,
      readout: (x) => [clock.show(times[nearest(times, x)]), value(nearest(times, x))],
      draw(paint) {
        if (arrival?.arrival_time) {
          const { p05, p50, p95 } = arrival.arrival_time;
          paint.strip(clock.read(p05), clock.read(p95), { fill: "arrival", alpha: 0.17 });
          paint.vertical(clock.read(p50), { stroke: "arrival", width: 1.5 });
        }
        drawEstimate(paint, times, mean, variance);
        drawReadings(paint, here, "time");
        if (arrival)
          paint.horizontal(arrival.threshold, { stroke: "ink", dash: [5, 4], alpha: 0.7 });
        paint.vertical(time, { stroke: "mean", alpha: 0.5 });
        if (curve.scene.isPresent) {
          paint.vertical(now, { stroke: "ink" });
          paint.label("now", now, null, NOTE);
        }
      },
    });
  }

  const labelled = (label, input, unit) =>
    h("label.inline", label, input, unit && h("span.unit", unit));
  const tools = h(
    "div.row",
    labelled("Position", position, session.units?.position),
    labelled("Threshold", threshold, session.units?.value),
  );
  if (session.domain.boundary === "open")
    Object.assign(position, { min: origin, max: origin + length });
  const key = legend(
    ["band", "Mean ± 2σ"],
    ["threshold", "Threshold"],
    ["window", "Arrival, 5% to 95%"],
  );
  const element = card(
    "place",
    "At one place",
    tools,
    h("div.beside", h("div.stack", chart.element, key), summary.element),
    problem.element,
  );

  return {
    element,
    show(shown, frame, shownPlace) {
      const isNew = shown !== scene || shownPlace !== place;
      if (shownPlace !== place) position.value = shownPlace;
      [scene, place, time] = [shown, shownPlace, shown.times[frame]];
      if (isNew) load();
      draw();
    },
  };
}

function numberInput(onNumber) {
  const onchange = () => input.reportValidity() && onNumber(input.valueAsNumber);
  const input = h("input", { type: "number", step: "any", required: true, onchange });
  return input;
}

/** A round number a fifth of the way up the field's range. */
function usualThreshold({ mean }) {
  const [low, high] = extent(mean);
  if (high === low) return high + 1;
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5));
  return Number((unit * Math.round((low + (high - low) / 5) / unit)).toPrecision(10));
}
