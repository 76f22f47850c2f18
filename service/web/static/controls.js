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

/** Those that the last task had too keep their text. */
export function showControls({ controls }, hasFiles) {
  const fieldset = byId("controls");
  const typed = new Map([...fieldset.elements].map((control) => [control.name, textOf(control)]));
  const shown = controls.filter(({ needsFiles }) => hasFiles || !needsFiles);
  const boxes = shown.filter(({ checked }) => checked !== null).map(box);
  fieldset.replaceChildren(...shown.filter(({ checked }) => checked === null).map(labelled));
  if (boxes.length) fieldset.append(element("div", { class: "wide checks" }, ...boxes));
  for (const control of fieldset.elements) {
    const text = typed.get(control.name);
    if (!text) reset(control);
    else if (isTicked(control)) control.checked = text === "true";
    else control.value = text;
  }
}

function box({ name, label, checked }) {
  return element("label", {}, element("input", { type: "checkbox", name, ...(checked && { checked: "" }) }), ` ${label}`);
}

function labelled({ name, label, hint = "", wide, options, default: usual }) {
  const choices = options?.map(([value, text]) => element("option", { value }, text));
  const control = choices
    ? element("select", { name, "data-default": usual }, ...choices)
    : element("input", { name, placeholder: hint });
  return element("label", wide ? { class: "wide" } : {}, `${label} `, control);
}
