// Everything that the charts of one window show, fetched together.

import { get, sessionPath } from "./api.js";
import { clockOf } from "./clock.js";
import { MOST_READINGS, horizon, planWindow, positionsToShow } from "./window.js";

export async function loadScene(session, { reach, end, smoothed }, signal) {
  const path = sessionPath(session.id);
  const clock = clockOf(session.time);
  const plan = planWindow(session, clock, reach * horizon(session), end);
  const period = { start: clock.write(plan.start), end: clock.write(plan.end) };
  const frames = { ...period, every: plan.every };
  const position = positionsToShow(session.domain);
  const [series, flow, log] = await Promise.all([
    get(`${path}/series`, { ...frames, position, smoothed }, signal),
    get(`${path}/characteristics`, { ...frames, count: 8 }, signal),
    get(`${path}/observations`, { ...period, limit: MOST_READINGS }, signal),
  ]);
  const readings = log.observations.map((row) => ({ ...row, time: clock.read(row.time) }));
  return {
    ...plan,
    session,
    path,
    clock,
    query: { ...frames, smoothed },
    times: series.times.map(clock.read),
    positions: series.positions,
    mean: series.mean,
    variance: series.variance,
    paths: flow.characteristics.map((path) => ({ ...path, times: path.times.map(clock.read) })),
    readings: readings.sort((a, b) => a.time - b.time),
    hasAllReadings: log.next_cursor === null,
  };
}

/** The index of the value nearest to `target`. */
export function nearest(values, target) {
  const gap = (index) => Math.abs(values[index] - target);
  return values.reduce((best, _, index) => (gap(index) < gap(best) ? index : best), 0);
}
