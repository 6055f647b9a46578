// Numbers as people read them.

export function number(value, digits = 3) {
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 1e-4 && size < 10 ** Math.max(7, digits + 4));
  const rounded = Number(
    size >= 10 ** digits && isPlain ? value.toFixed() : value.toPrecision(digits),
  );
  return (isPlain ? String(rounded) : rounded.toExponential()).replace(/^-/, "−");
}

/** With enough digits to tell the value from one `resolution` away: 1013.25, not 1013. */
export function resolved(value, resolution, leastDigits = 3) {
  const needed = Math.ceil(Math.log10(Math.abs(value) / resolution)) + 1;
  return number(
    value,
    Number.isFinite(needed) ? Math.min(Math.max(needed, leastDigits), 15) : leastDigits,
  );
}

export const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
export const axisTitle = (name, unit) => (unit ? `${name} (${unit})` : name);
export const percent = (share) => `${Math.round(100 * share)}%`;
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const spread = (mean, variance, unit) =>
  withUnit(
    `${resolved(mean, 2 * Math.sqrt(variance))} ± ${number(2 * Math.sqrt(variance), 2)}`,
    unit,
  );
