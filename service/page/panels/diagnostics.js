// Whether the filter fits its readings.

import { get, sessionPath } from "../lib/api.js";
import { card, figure, problemBox, table } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { number, withUnit } from "../lib/format.js";
import { paced } from "../lib/pacing.js";

const MOST_SENSORS = 12;
const orDash = (value) => (value === null ? "–" : number(value, 2));

export function diagnosticsPanel(session, signal) {
  const body = h("div.stack");
  const problem = problemBox();

  function sensorRow({ sensor, position, count, bias, variance, suspect }) {
    const name = sensor ?? withUnit(number(position, 5), session.units?.position);
    return [
      [name, suspect && h("span.tag.warning", "suspect")],
      `${count}`,
      orDash(bias),
      orDash(variance),
    ];
  }

  function show({ verdict, innovations, sensors, parameters }) {
    const listed = sensors.length > MOST_SENSORS ? sensors.filter((s) => s.suspect) : sensors;
    const learned = Object.entries(parameters).map(([name, { p05, p50, p95 }]) => [
      name.replaceAll("_", " "),
      number(p50),
      `${number(p05)} to ${number(p95)}`,
    ]);
    fill(
      body,
      h("p.verdict", verdict),
      innovations.count > 0 &&
        h(
          "dl.figures",
          figure("Innovation mean", orDash(innovations.mean), "ideally 0"),
          figure("Variance", orDash(innovations.variance), "ideally 1"),
          figure("Autocorrelation", orDash(innovations.autocorrelation), "ideally 0"),
          figure("Outliers", `${innovations.outliers}`, "left out"),
        ),
      learned.length > 0 && table(["Learned", "Median", "5% to 95%"], learned),
      listed.length > 0 &&
        table(
          ["Sensor", "Readings", "Bias", "Variance"],
          listed.slice(0, MOST_SENSORS).map(sensorRow),
        ),
    );
  }

  const refresh = paced(
    async () => {
      try {
        show(await get(`${sessionPath(session.id)}/diagnostics`, {}, signal));
        problem.clear();
      } catch (error) {
        problem.show(error);
      }
    },
    1500,
    signal,
  );

  return { element: card("diagnostics", "Diagnostics", null, body, problem.element), refresh };
}
