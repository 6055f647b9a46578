// How estimates, readings and sensors look, in every chart.

export const NOTE = { fill: "muted", halo: "card" };
const MOST_NAMED_SENSORS = 8;

export function drawEstimate(paint, xs, mean, variance, stroke = "mean") {
  const edge = (side) => mean.map((value, i) => value + 2 * side * Math.sqrt(variance[i]));
  paint.area(xs, edge(-1), edge(1), { fill: stroke, alpha: 0.16 });
  paint.line(xs, mean, { stroke, width: 2.25 });
}

/** `along` names the property that gives a reading's place on the horizontal axis. */
export function drawReadings(paint, readings, along, alpha = 1) {
  const size = readings.length > 40 ? 2 : 3.25;
  const points = (isOutlier) =>
    readings.filter((r) => (r.status === "outlier") === isOutlier).map((r) => [r[along], r.value]);
  paint.dots(points(false), { fill: "card", size: size + 1, alpha });
  paint.dots(points(false), { fill: "reading", size, alpha });
  paint.dots(points(true), { stroke: "reading", width: 1.5, size: 4, alpha });
}

/** Pairs of a name and a position, unless there are too many to write. */
export function namedSensors(session) {
  const sensors = Object.entries(session.sensors ?? {});
  const short = (name) => (name.length > 16 ? `${name.slice(0, 15)}…` : name);
  return sensors.length > MOST_NAMED_SENSORS ? [] : sensors.map(([name, x]) => [short(name), x]);
}
