// The job in view, followed live until it ends.

import { ApiError, hasEnded, jobEvents, jobPath, request } from "./api.js";
import { byId, download, element, setText, showError } from "./dom.js";
import { complexText, number, percent } from "./numbers.js";
import { drawPlots } from "./plots.js";
import { csv, tableElement } from "./table.js";

const RECONNECT_MS = 1000;
const HEADLINES = {
  queued: "Queued, waiting for a worker",
  running: "Running",
  failed: "Failed",
  cancelled: "Cancelled",
  converged: "Converged to a stationary point",
  optimal: "Proved globally optimal, within the gap",
  time_limit: "Stopped by the time limit",
  iteration_limit: "Stopped by the iteration limit",
  memory_limit: "Stopped by the memory limit",
};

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
  showFailure(job?.error && new ApiError(job.error));
  byId("figures").replaceChildren(
    ...figures(job).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))),
  );
  byId("warnings").replaceChildren(...(result?.warnings ?? []).map((text) => element("li", {}, text)));
  byId("table").replaceChildren(...(result ? tableElement(job) : []));
  drawPlots(job).catch(showFailure);
  if (job) renderHead(job);
}

function renderHead(job) {
  const { id, result } = job;
  const ending = result?.termination ?? job.status;
  const isEarly = result && ending !== "converged" && ending !== "optimal";
  setText("headline", (HEADLINES[ending] ?? ending) + (isEarly ? ", at the best point found" : ""));
  byId("headline").className = isEarly ? "" : job.status;
  setText("job-about", `${job.kind === "solve" ? job.solver : job.kind} · job`);
  setText("job-link", id);
  byId("job-link").href = `#job=${id}`;
  byId("cancel").hidden = hasEnded(job);
  byId("download-json").hidden = byId("download-csv").hidden = !result;
  byId("download-json").onclick = () => download(`stls-${id}.json`, "application/json", JSON.stringify(result));
  byId("download-csv").onclick = () => download(`stls-${id}.csv`, "text/csv", csv(job));
}

function figures(job) {
  const state = job?.result ?? job?.progress;
  if (!state) return [];
  const all = [
    job.kind === "solve" ? ["Objective", state.objective, number] : ["Unexplained", state.objective, percent],
    ["Lower bound", state.lower_bound, number],
    ["Gap", state.gap, percent],
    ["Fit", state.fit === state.objective ? null : state.fit, number],
    ["λ", state.lambda, number],
    ["μ", state.mu, number],
    ["Intercept", state.intercept, complexText],
    ["Nonzero", state.support?.length, String],
    ["Sources", (state.angles_deg ?? state.sources)?.length, String],
    ["Noise std", state.noise_std, number],
    ["Iterations", state.iterations ?? state.iteration, (count) => count.toLocaleString("en")],
    ["Time", state.seconds, (seconds) => `${number(seconds, 3)} s`],
  ];
  return all.filter(([, value]) => value != null).map(([name, value, format]) => [name, format(value)]);
}
