// Talks to the service. Paths are relative, so the page also works under a proxy's prefix.

const KEY = "stls-api-key";

export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;
export const jobName = (job) => (job.kind === "solve" ? job.solver : job.kind);
export const hasEnded = (job) => job.status !== "queued" && job.status !== "running";

export const apiKey = () => sessionStorage.getItem(KEY) ?? "";
export const setApiKey = (key) => sessionStorage.setItem(KEY, key);

/** A problem+json object as an error. Without a status, the service was not reached. */
export class ApiError extends Error {
  constructor({ detail, status = 0, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

async function send(path, options = {}) {
  const key = apiKey() && { Authorization: `Bearer ${apiKey()}` };
  // Only a page that the service trusts can send X-Requested-With, whatever a proxy does to Host.
  const headers = { Prefer: "view", "X-Requested-With": "stls", ...key, ...options.headers };
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new ApiError({ detail: "The service did not answer. Is it running?" });
  });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("key-needed"));
  const problem = await response.json().catch(() => ({}));
  const detail = `The service answered ${response.status} ${response.statusText}.`;
  throw new ApiError({ detail, ...problem, status: response.status });
}

export async function request(path, options) {
  const response = await send(path, options);
  return response.status === 204 ? null : response.json();
}

/** The job, from each server-sent event. EventSource will not do, as it cannot send a key. */
export async function* jobEvents(id, signal) {
  const response = await send(`${jobPath(id)}/events`, { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const events = (pending + chunk.value.replaceAll("\r", "")).split("\n\n");
    pending = events.pop();
    // Each event holds the whole job, so a page that falls behind skips to the newest.
    const data = events.map(eventData).findLast(Boolean);
    if (data) yield JSON.parse(data);
  }
}

function eventData(event) {
  const lines = event.split("\n").filter((line) => line.startsWith("data:"));
  return lines.map((line) => line.slice("data:".length)).join("\n");
}
