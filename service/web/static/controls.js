// A task's controls, built from what its application declares. Each is named after its field.

import { byId, element } from "./dom.js";

export const isTicked = (control) => control.type === "checkbox";

/** What to send, which is nothing while the control is at its default. */
export function textOf(control) {
  if (isTicked(control)) return control.checked === control.defaultChecked ? "" : String(control.checked);
  return control.value === control.dataset.default ? "" : control.value.trim();
}

export function reset(control) {
  if (isTicked(control)) control.checked = control.defaultChecked;
  else control.value = control.dataset.default ?? "";
}

/** Those that the last task had too keep their text. `columns` are those of the chosen table. */
export function showControls({ controls }, hasFiles, columns = []) {
  const fieldset = byId("controls");
  const typed = new Map([...fieldset.elements].map((control) => [control.name, textOf(control)]));
  const shown = controls
    .filter(({ needsFiles }) => hasFiles || !needsFiles)
    .map((control) => (control.name === "target" && columns.length ? asList(control, columns, typed.get("target")) : control));
  const focused = fieldset.contains(document.activeElement) && document.activeElement.name;
  byId("column-names").replaceChildren(...columns.map(({ key }) => element("option", { value: key })));
  const boxes = shown.filter(({ checked }) => checked !== null).map(box);
  fieldset.replaceChildren(...shown.filter(({ checked }) => checked === null).map(labelled));
  if (boxes.length) fieldset.append(element("div", { class: "wide checks" }, ...boxes));
  for (const control of fieldset.elements) {
    const text = typed.get(control.name);
    if (!text) reset(control);
    else if (isTicked(control)) control.checked = text === "true";
    else control.value = text;
  }
  if (focused) fieldset.elements[focused]?.focus();
}

/** What was typed before the columns were known stays on the list, such as -1. */
function asList(control, columns, typed) {
  const numeric = columns.filter(({ type }) => type === "number" || type === "boolean");
  const options = numeric.map(({ key, name, number }) => [key, name || `column ${number}`]);
  if (typed && !options.some(([key]) => key === typed)) options.push([typed, typed]);
  return { ...control, options: [["", "Choose one…"], ...options], default: "" };
}

function box({ name, label, checked }) {
  return element("label", {}, element("input", { type: "checkbox", name, ...(checked && { checked: "" }) }), ` ${label}`);
}

function labelled({ name, label, hint = "", wide, options, default: usual, namesColumns }) {
  const choices = options?.map(([value, text]) => element("option", { value }, text));
  const control = choices
    ? element("select", { name, "data-default": usual }, ...choices)
    : element("input", { name, placeholder: hint, ...(namesColumns && { list: "column-names" }) });
  return element("label", wide ? { class: "wide" } : {}, `${label} `, control);
}
