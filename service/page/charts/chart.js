// A chart. uPlot lays out the axes; what lies between them is drawn by the caller.

import { fill, h } from "../lib/dom.js";
import { resolved } from "../lib/format.js";
import { colour, painter } from "./painter.js";

const FONT = "12px Inter, system-ui, sans-serif";

/**
 * `show` takes a picture: `x` and `y`, each `{title, range, tick?}`; `draw(paint)`; a `summary` for
 * screen readers; and perhaps `readout(x, y)`, which gives the lines shown at the pointer.
 */
export function createChart(signal, onPick) {
  const tip = h("div.tip", { hidden: true });
  const element = h("div.chart", { role: "img" });
  let plot = null;
  let picture = null;

  function render() {
    const size = { width: element.clientWidth, height: element.clientHeight };
    if (!picture || !size.width) return;
    plot ??= build(size);
    if (plot.width !== size.width || plot.height !== size.height) plot.setSize(size);
    plot.setData([picture.x.range, picture.y.range]);
  }

  function build(size) {
    const made = new uPlot(
      {
        ...size,
        padding: [10, 20, 0, 0],
        legend: { show: false },
        cursor: { y: false, points: { show: false }, drag: { x: false } },
        tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), "Etc/UTC"),
        scales: {
          x: { time: Boolean(picture.x.tick), range: () => picture.x.range },
          y: { range: () => picture.y.range },
        },
        series: [{}, { paths: () => null, points: { show: false } }],
        axes: [
          { ...axis(() => picture.x), size: 26, space: () => spaceOfTicks(picture.x) },
          { ...axis(() => picture.y), size: widthOfTicks, space: 32 },
        ],
        hooks: { draw: [draw], setCursor: [showReadout] },
      },
      [picture.x.range, picture.y.range],
      element,
    );
    made.over.append(tip);
    if (onPick) {
      element.classList.add("pickable");
      made.over.addEventListener("click", (e) => onPick(...valuesAt(e.offsetX, e.offsetY)));
    }
    return made;
  }

  function draw(drawn) {
    const { ctx, bbox } = drawn;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    picture.draw(painter(drawn));
    ctx.restore();
  }

  const valuesAt = (left, top) => [plot.posToVal(left, "x"), plot.posToVal(top, "y")];

  function showReadout({ cursor: { left, top }, over }) {
    tip.hidden = !(left >= 0 && plot && picture.readout);
    if (tip.hidden) return;
    fill(
      tip,
      picture.readout(...valuesAt(left, top)).map((line) => h("div", line)),
    );
    const beside = left > over.clientWidth / 2 ? left - tip.offsetWidth - 12 : left + 12;
    tip.style.translate = `${beside}px ${Math.max(0, top - tip.offsetHeight - 8)}px`;
  }

  const resizing = new ResizeObserver(render);
  resizing.observe(element);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render, { signal });
  signal.addEventListener("abort", () => {
    resizing.disconnect();
    plot?.destroy();
    picture = null;
  });

  return {
    element,
    show(next) {
      if (signal.aborted) return;
      picture = next;
      element.setAttribute("aria-label", next.summary);
      render();
    },
  };
}

function axis(current) {
  return {
    label: () => current().title,
    values: (_plot, ticks, _index, _space, gap) => ticks.map((v) => tickText(current(), v, gap)),
    font: FONT,
    labelFont: `500 ${FONT}`,
    labelSize: 20,
    stroke: () => colour("muted"),
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
    gap: 7,
  };
}

function tickText({ tick }, value, gap) {
  return tick ? tick(value, gap) : resolved(Math.abs(value) < gap / 1e6 ? 0 : value, gap / 10);
}

function spaceOfTicks(axis) {
  const [start, end] = axis.range;
  const typical = tickText(axis, end, (end - start) / 5);
  return Math.max(64, 20 + 7.5 * typical.length);
}

const widthOfTicks = (_plot, texts) =>
  14 + 7.5 * Math.max(3, ...(texts ?? []).map((t) => t.length));
