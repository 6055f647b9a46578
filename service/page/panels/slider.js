// A slider over frames, with a button that plays them.

import { h } from "../lib/dom.js";

const PLAY_MILLISECONDS = 9000;
const LONGEST_FRAME = 1000;

export function createSlider(label, onMove, signal) {
  const input = h("input", { type: "range", min: 0, max: 0, "aria-label": label });
  const play = h("button.play", { type: "button", "aria-label": "Play" });
  let timer = null;

  function setPlaying(playing) {
    clearInterval(timer);
    const frame = Math.min(PLAY_MILLISECONDS / input.max, LONGEST_FRAME);
    timer = playing ? setInterval(advance, frame) : null;
    play.setAttribute("aria-label", playing ? "Pause" : "Play");
  }

  function advance() {
    if (input.value === input.max) setPlaying(false);
    else onMove(input.valueAsNumber + 1);
  }

  function toggle() {
    if (timer === null && input.value === input.max) onMove(0);
    setPlaying(timer === null);
  }

  play.addEventListener("click", toggle);
  input.addEventListener("input", () => {
    setPlaying(false);
    onMove(input.valueAsNumber);
  });
  signal.addEventListener("abort", () => setPlaying(false));

  return {
    element: h("div.slider", play, input),
    toggle,
    stop: () => setPlaying(false),
    /** Frames after `present` are a forecast. */
    show({ frame, last, present, text }) {
      input.max = last;
      input.value = frame;
      input.setAttribute("aria-valuetext", text);
      input.style.setProperty("--present", `${(100 * present) / (last || 1)}%`);
    },
  };
}
