// Builds elements. Strings always become text, never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** Leaves equal text alone, so that a screen reader does not repeat it. */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function showError(id, error) {
  const errors = error?.errors ?? [];
  const lines = errors.map(({ field, message }) =>
    element("p", {}, field ? element("strong", {}, `${field}: `) : "", message),
  );
  if (error && !errors.some(({ message }) => error.message.includes(message))) {
    lines.unshift(element("p", {}, error.message));
  }
  byId(id).replaceChildren(...lines);
}

export function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
