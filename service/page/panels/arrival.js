// An answer from /arrival, in words.

import { figure } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { number, percent, resolved, withUnit } from "../lib/format.js";

export function arrivalSummary(session) {
  const element = h("div.arrival.stack");
  const unit = session.units?.value;

  function show(arrival, clock) {
    if (!arrival) return fill(element);
    const when = (time) => clock.brief(clock.read(time));
    const likely = (label, quantiles, write) =>
      quantiles &&
      figure(label, write(quantiles.p50), between(write(quantiles.p05), write(quantiles.p95)));
    const amount = (value) =>
      withUnit(resolved(value, arrival.peak_value.p95 - arrival.peak_value.p05), unit);
    const sensors = Object.entries(session.sensors ?? {});
    const [name] = sensors.find(([, position]) => position === arrival.position) ?? [];
    const where = name ?? withUnit(number(arrival.position, 6), session.units?.position);
    const claim = `chance of passing ${withUnit(number(arrival.threshold, 10), unit)} at ${where} in this window`;
    fill(
      element,
      h("p.chance", h("b", chance(arrival.probability)), " ", claim),
      h(
        "dl.figures",
        likely("Arrives", arrival.arrival_time, when),
        likely("Peaks", arrival.peak_time, when),
        likely("Peak value", arrival.peak_value, amount),
        likely("Clears", arrival.clear_time, when),
      ),
      session.domain.boundary === "open" &&
        h(
          "p.note",
          "This counts what the sensors have seen. The band also allows for what may yet enter.",
        ),
    );
  }

  return { element, show };
}

/** A day that both ends share is left out. */
function between(low, high) {
  const [lows, highs] = [low.split(" "), high.split(" ")];
  const isSameDay = lows.length === 3 && lows[0] === highs[0] && lows[1] === highs[1];
  return isSameDay ? `${lows[2]} to ${highs[2]}` : `${low} to ${high}`;
}

/** The probability comes from a sample of paths, which cannot show certainty. */
function chance(probability) {
  return probability > 0.99 ? ">99%" : probability < 0.01 ? "<1%" : percent(probability);
}
