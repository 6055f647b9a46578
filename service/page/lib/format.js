// Numbers as people read them.

export function number(value, digits = 3) {
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 1e-4 && size < 1e7);
  const rounded = Number(
    size >= 10 ** digits && isPlain ? value.toFixed() : value.toPrecision(digits),
  );
  return (isPlain ? String(rounded) : rounded.toExponential()).replace(/^-/, "−");
}

export const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
export const axisTitle = (name, unit) => (unit ? `${name} (${unit})` : name);
export const percent = (share) => `${Math.round(100 * share)}%`;
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const spread = (mean, variance, unit) =>
  withUnit(`${number(mean)} ± ${number(2 * Math.sqrt(variance), 2)}`, unit);
