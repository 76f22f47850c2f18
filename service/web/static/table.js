// A result's main table, on the page and as CSV with the columns that `stls solve --out` writes.

import { element } from "./dom.js";
import { complexText, isVector, rows, size } from "./numbers.js";

const MOST_ROWS = 200;
// Where a spreadsheet would see a formula start. One that expects semicolons ignores our quotes.
const FORMULA_START = /(?<=^|[;\t\r\n])(?=[\s"]*[=+\-@])/g;

/** An object for each coefficient or source. */
function records({ kind, result }) {
  if (kind === "doa") {
    return rows(result.amplitudes).map((amplitude, k) => ({
      angle_deg: result.angles_deg[k],
      angle_std_deg: result.angle_std_deg[k],
      power: result.powers[k],
      amplitude,
    }));
  }
  if (kind === "spectrum-sensing") {
    return result.sources.map(({ position: [x, y], ...rest }) => ({ x, y, ...rest }));
  }
  const refit = result.refit && rows(result.refit.x);
  return rows(result.x).map((x, column) => coefficient(column, result.column_names?.[column], x, refit?.[column]));
}

function coefficient(column, name, x, refit) {
  return { column, ...(name != null && { name }), x, ...(refit != null && { refit }) };
}

export function tableElement(job) {
  let shown = records(job);
  let caption = "Sources";
  if (job.kind === "solve") {
    const support = job.result.support.map((column) => shown[column]);
    const largest = support.sort((a, b) => size(b.x) - size(a.x)).slice(0, MOST_ROWS);
    shown = largest.sort((a, b) => a.column - b.column);
    caption = support.length > MOST_ROWS ? `The ${MOST_ROWS} largest coefficients` : "Nonzero coefficients";
  }
  if (!shown.length) return [];
  const cell = (tag, name, text) => element(tag, name === "name" ? { class: "name" } : {}, text);
  const text = (value) => (typeof value === "string" ? value : value === null ? "" : complexText(value));
  const head = element("tr", {}, ...Object.keys(shown[0]).map((name) => cell("th", name, name)));
  const body = shown.map((record) =>
    element("tr", {}, ...Object.entries(record).map(([name, value]) => cell("td", name, text(value)))),
  );
  return [element("table", {}, element("caption", {}, caption), element("thead", {}, head), element("tbody", {}, ...body))];
}

export function csv(job) {
  const { intercept, column_names: names, refit } = job.result;
  const all = records(job);
  if (intercept != null) all.push(coefficient("intercept", names && "", intercept, refit?.intercept));
  const flat = all.map((record) => Object.entries(record).flatMap(realCells));
  const header = (flat[0] ?? []).map(([name]) => name);
  const lines = [header, ...flat.map((cells) => cells.map(([, value]) => csvCell(value)))];
  const text = lines.map((line) => `${line.join(",")}\r\n`).join("");
  // Without a byte-order mark, Excel reads UTF-8 in a local code page.
  return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;
}

/** Splits a cell by snapshot, and into real and imaginary parts. */
function realCells([name, value]) {
  if (value === null || typeof value !== "object") return [[name, value]];
  if (isVector(value)) return rows(value).flatMap((entry, k) => realCells([`${name}_${k}`, entry]));
  return [[`${name}_re`, value.re], [`${name}_im`, value.im]];
}

function csvCell(value) {
  if (typeof value !== "string") return value;
  return `"${value.replace(FORMULA_START, "'").replaceAll('"', '""')}"`;
}
