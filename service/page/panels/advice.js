// Where further readings would help most, asked for one time.

import { get } from "../lib/api.js";
import { button } from "../lib/controls.js";
import { fill, h } from "../lib/dom.js";
import { number, percent, withUnit } from "../lib/format.js";

const COUNT = 3;

/** `current` gives the scene and time to ask about; `onAnswer` is called when there is more to draw. */
export function sensorAdvice(current, onAnswer, problem, signal) {
  const words = h("p.note", { role: "status", hidden: true });
  let advice = null;

  async function ask() {
    const { scene, time } = current();
    control.disabled = true;
    try {
      const query = { time: scene.clock.write(time), count: COUNT };
      const answer = await get(`${scene.path}/next-sensor`, query, signal);
      advice = { time, suggestions: answer.suggestions };
      fill(words, answer.note ?? inWords(answer, scene.session.units?.position));
      problem.clear();
      onAnswer();
    } catch (error) {
      problem.show(error);
    }
    control.disabled = false;
  }

  const control = button("Where to measure?", ask);
  return {
    control,
    words,
    /** The positions advised for this time, best first. */
    positionsAt(time) {
      words.hidden = advice?.time !== time;
      return words.hidden ? [] : advice.suggestions.map(({ position }) => position);
    },
    forget() {
      advice = null;
    },
  };
}

function inWords({ suggestions, variance }, unit) {
  const places = withUnit(suggestions.map(({ position }) => number(position, 5)).join(", "), unit);
  const cut = 1 - suggestions.at(-1).remaining_variance / variance;
  return `Readings at ${places} would cut the mean variance by ${percent(cut)}.`;
}
