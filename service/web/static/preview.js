// Shows what the service reads from the chosen files, and lets a table's columns be ticked.

import { byId, element, setText } from "./dom.js";

const USED = ["predictor", "category"];
const ROLES = { other: "another field", ignored: "left out", unused: "left out", label: "row labels" };

let files = []; // the service's report on each
let sheet = "";
let ticks = new Map(); // by a column's key: whether the user wants it, where that is not the default

const tablesOf = (file) => file.variables.filter(({ type }) => type === "table");

export function forgetPreview() {
  [files, sheet, ticks] = [[], "", new Map()];
  byId("preview").hidden = true;
}

/** The table that A comes from: the first file's, and of several sheets the chosen or the largest. */
function mainTable() {
  const tables = files.length ? tablesOf(files[0]) : [];
  const size = ({ shape }) => shape[0] * shape[1];
  const areAllTables = files[0]?.variables.every(({ type }) => type === "table" || type === "unusable");
  const largest = areAllTables ? tables.toSorted((a, b) => size(b) - size(a))[0] : undefined;
  return tables.find(({ name }) => name === sheet) ?? largest;
}

export const previewColumns = () => mainTable()?.columns ?? [];

/** Adds what was chosen here to the form's `fields`, as reading options. */
export function addPreviewChoices(fields, canTick) {
  const target = fields.get("target");
  // With no target, the sheets may be called A and y.
  const isOneOfSeveral = target && files.length === 1 && tablesOf(files[0]).length > 1;
  if (!fields.get("sheet")) fields.set("sheet", sheet || (isOneOfSeveral && mainTable()?.name) || "");
  // As JSON, since a name such as "1,2" or "[AU]" would be taken for a list.
  if (previewColumns().some(({ key }) => key === target)) fields.set("target", JSON.stringify([target]));
  for (const [name, wanted] of [["ignore", false], ["keep_columns", true]]) {
    const keys = [...ticks].filter(([, tick]) => canTick && tick === wanted).map(([key]) => key);
    const typed = fields.get(name)?.split(",").map((key) => key.trim()).filter(Boolean) ?? [];
    if (keys.length) fields.set(name, JSON.stringify([...typed, ...keys]));
  }
}

export function showPreviewMessage(text) {
  byId("preview").hidden = false;
  setText("preview-title", "What was read");
  byId("preview-body").replaceChildren(element("p", { class: "hint" }, text));
}

export function showPreview(report, { canTick, onChange }) {
  files = report.files;
  const focused = document.activeElement?.id;
  const scrolled = byId("preview").querySelector(".columns")?.scrollTop ?? 0;
  const main = mainTable();
  const parts = files.flatMap((file, k) => {
    const tables = tablesOf(file);
    const shown = k === 0 && main ? [main] : tables.slice(0, 1);
    const hasChoice = k === 0 && main && tables.length > 1;
    return [
      element("h3", {}, file.name),
      ...(hasChoice ? [sheetChoice(tables, main, onChange)] : []),
      ...otherVariables(file.variables.filter((variable) => !(hasChoice ? tables : shown).includes(variable))),
      ...shown.flatMap((table) => tableParts(table, canTick && table === main, onChange)),
      remarks(file.warnings, "warning"),
    ];
  });
  byId("preview").hidden = false;
  setText("preview-title", `What was read${main ? `: ${counted(main.shape[0], "sample")}` : ""}`);
  byId("preview-body").replaceChildren(...parts);
  byId("preview").querySelector(".columns")?.scrollTo(0, scrolled);
  if (focused?.startsWith("preview-")) byId(focused)?.focus({ preventScroll: true });
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function sheetChoice(tables, main, onChange) {
  const options = tables.map(({ name, shape }) => element("option", { value: name }, `${name} (${shape.join("×")})`));
  const select = element("select", { id: "preview-sheet" }, ...options);
  select.value = main.name;
  select.onchange = () => {
    [sheet, ticks] = [select.value, new Map()];
    onChange();
  };
  return element("label", {}, "Sheet ", select);
}

function otherVariables(variables) {
  const describe = ({ name, type, shape, errors }) =>
    element("li", {}, name ? element("strong", {}, `${name}: `) : "", errors.map(unprefixed)[0] ?? `${type}, ${shape.join("×") || "one value"}`);
  return variables.length ? [element("ul", { class: "variables" }, ...variables.map(describe))] : [];
}

function tableParts(table, canTick, onChange) {
  const span = ({ first, last }) => (first < last ? `${first}–${last}` : first);
  const few = (ranges, show) => ranges.slice(0, 8).map(show).join(", ") + (ranges.length > 8 ? ", …" : "");
  const skipped = few(table.rows_skipped, (rows) => `${span(rows)} (${rows.role})`);
  const headings = [...(canTick ? ["Use"] : []), "Column", "Type", "Role", "First values"];
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  const rows = table.columns.map((column) => columnRow(column, canTick, onChange));
  const list = element("table", { "aria-label": "Columns" }, element("thead", {}, head), element("tbody", {}, ...rows));
  return [
    element("p", { class: "hint" }, `Rows used: ${few(table.rows_used, span)}.${skipped && ` Not samples: ${skipped}.`}`),
    element("div", { class: "columns", tabindex: "0" }, list),
    remarks(table.errors, "error"),
    remarks(table.warnings, "warning"),
  ];
}

function columnRow({ number, name, key, type, role, missing, values }, canTick, onChange) {
  const title = name || `column ${number}`;
  const box = element("input", { type: "checkbox", id: `preview-${number}`, "aria-label": `Use ${title}` });
  const isFree = role !== "target" && role !== "other";
  if (!isFree) ticks.delete(key);
  box.checked = ticks.get(key) ?? USED.includes(role);
  box.disabled = !isFree || !(box.checked || ticks.has(key) || type === "number" || type === "boolean");
  box.onchange = () => {
    if (!ticks.delete(key)) ticks.set(key, box.checked);
    onChange();
  };
  const cells = [title, type + (missing ? `, ${missing} missing` : ""), ROLES[role] ?? role, values.map((text) => text || "(empty)").join(", ")];
  const tick = canTick ? [element("td", {}, role === "target" ? "" : box)] : [];
  return element("tr", { class: role }, ...tick, ...cells.map((text) => element("td", {}, text)));
}

/** Messages start with the file and the sheet, which the heading shows here. */
const unprefixed = (text) => text.replace(/^.{1,41}?: (.)/, (_, first) => first.toUpperCase());

function remarks(texts, kind) {
  return element("ul", { class: "remarks" }, ...texts.map((text) => element("li", { class: kind }, unprefixed(text))));
}
