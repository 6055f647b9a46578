// A table of numbers as an image. Both ramps rise steadily in lightness, so they need no hue.

export const RAMPS = {
  mean: ["#0d1b3e", "#17407f", "#1672a8", "#25a3b0", "#7fcfa4", "#e3ec9a", "#fffbe0"],
  uncertainty: ["#17102e", "#43206e", "#83308a", "#c2497b", "#ee7c62", "#fbbb7c", "#fff3cf"],
};

/** `columns` run from left to right, and each from bottom to top. */
export function heatImage(columns, [low, high], ramp) {
  const stops = ramp.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const [width, height] = [columns.length, columns[0].length];
  const image = new ImageData(width, height);
  image.data.fill(255);
  columns.forEach((column, x) =>
    column.forEach((value, y) => {
      const along = ((value - low) / (high - low) || 0) * (stops.length - 1);
      const stop = Math.min(Math.floor(along), stops.length - 2);
      const pixel = 4 * ((height - 1 - y) * width + x);
      stops[stop].forEach((from, channel) => {
        image.data[pixel + channel] = from + (along - stop) * (stops[stop + 1][channel] - from);
      });
    }),
  );
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
