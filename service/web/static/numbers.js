// The API's numbers: real or {re, im}, alone, in a vector or in a matrix.

export function number(value, digits = 6) {
  const rounded = Number(value.toPrecision(digits));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e7);
  return isPlain ? String(rounded) : rounded.toExponential();
}

export const percent = (fraction) => `${number(100 * fraction, 3)}%`;

/** An array's rows, each in the same form as the array. */
export const rows = (array) => (array.re ? array.re.map((re, i) => ({ re, im: array.im[i] })) : array);

export const isVector = (value) => Array.isArray(value.re ?? value);

/** The modulus of a number, or the norm of a vector. */
export const size = (value) => [value.re ?? value, value.im ?? 0].flat().reduce((norm, part) => Math.hypot(norm, part), 0);

const MOST_SNAPSHOTS = 3;

export function complexText(value) {
  if (isVector(value)) {
    const all = rows(value);
    return all.slice(0, MOST_SNAPSHOTS).map(complexText).join(", ") + (all.length > MOST_SNAPSHOTS ? " …" : "");
  }
  if (typeof value === "number") return number(value);
  return `${number(value.re, 4)}${value.im < 0 ? "" : "+"}${number(value.im, 4)}j`;
}
