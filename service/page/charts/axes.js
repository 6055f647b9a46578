// What the axes of a session's charts are called, and how far they reach.

import { axisTitle } from "../lib/format.js";

// Room is made for the usual band, and for wider ones up to this share of the values' span.
const ROOM_FOR_WIDEST = 0.14;

export function positionAxis({ domain, units }) {
  const range = [domain.origin, domain.origin + domain.length];
  return { title: axisTitle("Position", units?.position), range };
}

export function timeAxis(clock, start, end) {
  return { title: clock.title, tick: clock.tick, range: [start, end] };
}

/** An axis that holds the `values`, and as much of a band of this `variance` as is useful. */
export function valueAxis({ units }, values, variance = []) {
  const [low, high] = extent(values);
  const sorted = Float64Array.from(variance.flat()).sort();
  const [usual, widest] = [sorted[sorted.length >> 1], sorted.at(-1)].map(
    (v) => 2.3 * Math.sqrt(v ?? 0),
  );
  const span = high - low;
  const wanted = Math.max(0.07 * span, usual, Math.min(widest, ROOM_FOR_WIDEST * span));
  // A level line still needs an axis.
  const room = span > 1e-9 * Math.abs(high) ? wanted : widest || Math.abs(high) || 1;
  return { title: axisTitle("Value", units?.value), range: [low - room, high + room] };
}

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values.flat()) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}
