// The problem's form. It sends its fields as text, and leaves reading them to the service.

import { request } from "./api.js";
import { isTicked, reset, showControls, textOf } from "./controls.js";
import { byId, element, setText, showError } from "./dom.js";
import { addPreviewChoices, forgetPreview, previewColumns, showPreview, showPreviewMessage } from "./preview.js";

const form = byId("problem");

// What the form does not show: an example's or a JSON file's other fields, and data files.
let source = { body: {}, files: [] };
let examples = [];
let tasks = [];
let loading = Promise.resolve();
let inspections = 0;
let listed = ""; // the columns that the controls offer

const controls = () => [...form.elements].filter((control) => control.name);
const showFailure = (error) => showError("problem-error", error);

export function startForm(onJob) {
  byId("kind").onchange = showKind;
  form.onchange = ({ target }) => {
    const changesReading = target.list || target.name === "target" || ["kind", "extra"].includes(target.id);
    if (changesReading) inspect();
  };
  byId("example").onchange = () => load(chooseExample);
  byId("files").onchange = ({ target }) => {
    const files = [...target.files];
    target.value = ""; // so that the same file, once mended, can be chosen again
    load(() => chooseFiles(files));
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    if (byId("solve").ariaDisabled !== "true") submit(onJob);
  };
  acceptDrops();
  load(listTasks);
  listExamples().catch(showFailure);
}

/** One choice at a time, so that the last one wins and Solve waits for it. */
function load(choose) {
  loading = loading.then(() => markInvalid(null)).then(choose).catch(showFailure);
}

async function listTasks() {
  tasks = await request("tasks");
  byId("kind").append(...tasks.map(({ kind, title }) => element("option", { value: kind }, title)));
  showKind();
}

async function listExamples() {
  ({ examples } = await request("v1/examples"));
  byId("example").append(...examples.map(({ name, title }) => element("option", { value: name }, title)));
  byId("tiles").append(...examples.map(tile));
}

function tile({ name, title, description }) {
  const button = element("button", {}, element("strong", {}, title), element("small", {}, description));
  button.onclick = () => {
    byId("example").value = name;
    load(chooseExample);
    form.requestSubmit();
  };
  return button;
}

async function chooseExample() {
  const example = examples.find(({ name }) => name === byId("example").value);
  const body = example ? await request(`v1/examples/${example.name}`) : {};
  if (example) byId("kind").value = example.route.split("/").pop();
  use(body, [], example?.description ?? "", { keepFields: false });
}

async function chooseFiles(files) {
  if (!files.length) return;
  const isJson = (file) => /\.json$/i.test(file.name);
  const body = Object.assign({}, ...(await Promise.all(files.filter(isJson).map(readJson))));
  chooseTaskFor(Object.keys(body));
  const keepFields = !byId("example").value && !files.some(isJson);
  byId("example").value = "";
  const names = files.map((file) => file.name).join(", ");
  // A column from one file's list means nothing in another.
  if (form.elements.target?.options && names !== byId("source").textContent) reset(form.elements.target);
  use(body, files.filter((file) => !isJson(file)), names, { keepFields });
  if (!source.files.length) return;
  showPreviewMessage("Reading…");
  byId("preview").open = true;
  inspect({ mayChooseTask: !files.some(isJson) });
}

/** The task that has the most fields of these names. A tie keeps the user's. */
function chooseTaskFor(names) {
  const known = ({ fields }) => names.filter((name) => fields.includes(name)).length;
  byId("kind").value = tasks.reduce((best, task) => (known(task) > known(best) ? task : best), chosenTask()).kind;
}

/** Asks what would be read with the form as it is. Only the newest answer is shown. */
async function inspect({ mayChooseTask = false } = {}) {
  const [own, task] = [++inspections, chosenTask()];
  if (!source.files.length) return;
  try {
    const body = await formData();
    body.append("kind", task.kind);
    const report = await request("v1/inspect", { method: "POST", body });
    if (own !== inspections) return;
    const variables = report.files.flatMap((file) => file.variables.map(({ name }) => name));
    if (mayChooseTask && !variables.some((name) => task.fields.includes(name))) chooseTaskFor(variables);
    if (task !== chosenTask()) {
      showKind();
      return inspect();
    }
    showPreview(report, { canTick: task.takesAllColumns, onChange: inspect });
    if (listed !== columnKeys()) showKind();
  } catch (error) {
    if (own === inspections) showPreviewMessage(error.message);
  }
}

async function readJson(file) {
  try {
    return JSON.parse(await file.text());
  } catch (error) {
    throw new Error(`${file.name} is not valid JSON: ${error.message}`);
  }
}

function use(body, files, description, { keepFields }) {
  source = { body, files };
  inspections += 1;
  forgetPreview();
  setText("source", description);
  showKind();
  if (keepFields) return;
  byId("extra").value = "";
  controls().forEach(reset);
  for (const control of controls()) moveToControl(body, control);
}

/** Takes a field out of `body` if its control can show it. */
function moveToControl(body, control) {
  const [outer, inner] = control.name.split(".");
  const [holder, name] = inner ? [body[outer], inner] : [body, outer];
  const value = holder?.[name];
  if (value === undefined || typeof value === "object") return;
  if (isTicked(control)) control.checked = value === true;
  else control.value = value;
  if (control.selectedIndex === -1) return reset(control);
  delete holder[name];
  if (inner && !Object.keys(holder).length) delete body[outer];
}

const chosenTask = () => tasks.find(({ kind }) => kind === byId("kind").value);

const columnKeys = () => JSON.stringify(previewColumns().map(({ key }) => key));

function showKind() {
  showControls(chosenTask(), source.files.length > 0, previewColumns());
  listed = columnKeys();
}

function acceptDrops() {
  const onDrag = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", event.type === "dragover");
    const files = [...event.dataTransfer.files];
    if (event.type === "drop") load(() => chooseFiles(files));
  };
  for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, onDrag);
}

async function submit(onJob) {
  setBusy(true);
  try {
    await loading;
    markInvalid(null);
    onJob(await request(`v1/${byId("kind").value}`, { method: "POST", body: await formData() }));
    byId("preview").open = false;
  } catch (error) {
    markInvalid(error);
  } finally {
    setBusy(false);
  }
}

function setBusy(busy) {
  byId("solve").ariaDisabled = String(busy); // `disabled` would drop the keyboard's focus
  setText("solve", busy ? "Solving…" : "Solve");
}

async function formData() {
  if (!source.files.length && !Object.keys(source.body).length) {
    throw new Error("Choose an example or some files first.");
  }
  const fields = new Map(controls().map((control) => [control.name, textOf(control)]));
  for (const [name, text] of extraFields()) fields.set(name, text);
  addPreviewChoices(fields, chosenTask().takesAllColumns);
  const body = structuredClone(source.body);
  const data = new FormData();
  for (const [name, text] of fields) {
    if (!text) continue;
    data.append(name, text);
    forget(body, name.split("."));
  }
  data.append("problem", JSON.stringify(body));
  for (const file of source.files) data.append("file", await unchanged(file));
  return data;
}

function forget(body, [name, ...inner]) {
  if (!Object.hasOwn(body ?? {}, name)) return;
  if (inner.length) forget(body[name], inner);
  else delete body[name];
}

/** Browsers refuse to send a file that changed since it was chosen, and call that a network error. */
async function unchanged(file) {
  await file.slice(0, 1).arrayBuffer().catch(() => {
    throw new Error(`${file.name} has changed or moved since you chose it. Choose it again.`);
  });
  return file;
}

function extraFields() {
  const lines = byId("extra").value.split("\n").filter((line) => line.trim());
  return lines.map((line) => {
    const match = line.match(/^\s*([^=\s]+)\s*=(.*)$/);
    if (!match) throw new Error(`More fields: write “${line}” as name=value.`);
    return [match[1], match[2].trim()];
  });
}

/** An error's remedy, such as skip_rows=3, as a button that follows it. */
function offerSetting(setting) {
  byId("advice").hidden = !setting;
  setText("advice", setting ? `Add ${setting} to More fields` : "");
  byId("advice").onclick = () => {
    byId("extra").value = `${byId("extra").value}\n${setting}`.trim();
    byId("more").open = true;
    markInvalid(null);
    inspect();
    byId("solve").focus();
  };
}

function markInvalid(error) {
  showFailure(error);
  const faulty = (error?.errors ?? []).map(({ field }) => field.replace(/\[.*/, ""));
  const remedy = error?.errors?.[0]?.remedy;
  if (remedy) faulty.push(remedy.field);
  for (const control of controls()) {
    control.ariaInvalid = String(faulty.includes(control.name));
  }
  const first = form.querySelector("[aria-invalid=true]");
  if (byId("more").contains(first)) byId("more").open = true;
  first?.focus();
  offerSetting(remedy?.value && `${remedy.field}=${remedy.value}`);
  if (error) byId(byId("advice").hidden ? "problem-error" : "advice").scrollIntoView({ block: "nearest" });
}
