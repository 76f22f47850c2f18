// The job in view, followed live until it ends.

import { ApiError, hasEnded, jobEvents, jobName, jobPath, request } from "./api.js";
import { byId, download, element, setText, showError } from "./dom.js";
import { drawPlots } from "./plots.js";

const RECONNECT_MS = 1000;
const HEADLINES = { queued: "Queued, waiting for a worker", running: "Running", failed: "Failed", cancelled: "Cancelled" };

let viewing = new AbortController();

const showFailure = (error) => showError("job-error", error);

/** Shows job `id`, or the welcome if that is null. `known` is its state, where that is at hand. */
export async function openJob(id, known, { onChange, onDeleted }) {
  viewing.abort();
  viewing = new AbortController();
  const { signal } = viewing;
  byId("welcome").hidden = Boolean(id);
  render(null);
  if (!id) return;
  byId("cancel").onclick = () => request(`${jobPath(id)}/cancel`, { method: "POST" }).catch(showFailure);
  byId("delete").onclick = () =>
    confirm("Delete this job and its result?") &&
    request(jobPath(id), { method: "DELETE" }).then(onDeleted, showFailure);

  let status;
  for await (const job of states(id, known, signal)) {
    if (signal.aborted) return;
    render(job);
    if (status && status !== job.status) onChange();
    status = job.status;
  }
}

/** The job's states until it ends, through lost connections and restarts of the service. */
async function* states(id, known, signal) {
  for (let job = known; !signal.aborted; job = null) {
    try {
      job ??= await request(jobPath(id), { signal });
      yield job;
      if (hasEnded(job)) return;
      for await (job of jobEvents(id, signal)) {
        yield job;
        if (hasEnded(job)) return;
      }
    } catch (error) {
      if (signal.aborted) return;
      if (error.status >= 400 && error.status < 500 && error.status !== 429) {
        render(null);
        return showFailure(error);
      }
      showFailure(new Error("No connection to the service. Trying again…"));
    }
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
  }
}

function render(job) {
  const result = job?.result;
  byId("job-head").hidden = !job;
  renderBar(job?.kind === "batch" && (result ?? job.progress));
  showFailure(job?.error && new ApiError(job.error));
  byId("figures").replaceChildren(
    ...figures(job).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))),
  );
  byId("warnings").replaceChildren(...(result?.warnings ?? []).map((text) => element("li", {}, text)));
  byId("table").replaceChildren(...(job?.view?.table?.rows.length ? [tableElement(job.view.table)] : []));
  drawPlots(job?.view?.plots ?? []).catch(showFailure);
  if (job) renderHead(job);
}

function renderBar(counts) {
  byId("bar").hidden = !counts;
  if (counts) Object.assign(byId("bar"), { max: counts.total, value: counts.solved + counts.failed });
}

/** The page follows a batch without its results, which may be large. */
async function downloadResult({ id, kind, result }) {
  if (kind === "batch") ({ result } = await request(jobPath(id), { headers: { Prefer: "" } }));
  download(`stls-${id}.json`, "application/json", JSON.stringify(result));
}

function renderHead(job) {
  const { id, result, view } = job;
  const isEarly = result && !["converged", "optimal", "completed"].includes(result.termination);
  setText("headline", view?.headline ?? HEADLINES[job.status] ?? job.status);
  byId("headline").className = isEarly ? "" : job.status;
  setText("job-about", `${jobName(job)} · job`);
  setText("job-link", id);
  byId("job-link").href = `#job=${id}`;
  byId("cancel").hidden = hasEnded(job);
  byId("download-json").hidden = !result;
  byId("download-csv").hidden = !view?.csv;
  byId("download-json").onclick = () => downloadResult(job).catch(showFailure);
  byId("download-csv").onclick = () => download(`stls-${id}.csv`, "text/csv", view.csv);
}

function figures(job) {
  const state = job?.result ?? job?.progress;
  if (!state) return [];
  const iterations = (state.iterations ?? state.iteration)?.toLocaleString("en");
  return Object.entries({ ...job.view?.figures, ...(iterations && { iterations }), time: `${Number(state.seconds.toPrecision(3))} s` });
}

function tableElement({ caption, head, rows }) {
  const row = (tag) => (cells) =>
    element("tr", {}, ...cells.map((text, k) => element(tag, head[k] === "name" ? { class: "name" } : {}, text)));
  const body = element("tbody", {}, ...rows.map(row("td")));
  return element("table", {}, element("caption", {}, caption), element("thead", {}, row("th")(head)), body);
}
