// For a backend: safe retries, progress over server-sent events, and Ctrl-C to cancel. Needs Node 18.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

const url = process.env.STLS_URL ?? "http://127.0.0.1:8000";
const key = process.env.STLS_API_KEY;
const RETRIED = [408, 429, 502, 503, 504];
const ATTEMPTS = 6;

async function call(path, options = {}) {
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  for (let attempt = 1; ; attempt++) {
    const reply = await fetch(url + path, { ...options, headers }).catch(() => null);
    if (reply?.ok) return reply;
    if (attempt === ATTEMPTS || (reply && !RETRIED.includes(reply.status))) {
      throw new Error(reply ? await reply.text() : `${url} does not answer`);
    }
    await sleep(1000 * (Number(reply?.headers.get("Retry-After")) || 2 ** (attempt - 1)));
  }
}

// EventSource cannot send a key, so read the stream. Each event holds the whole job.
async function* events(id) {
  const reply = await call(`/v1/jobs/${id}/events`);
  let pending = "";
  try {
    for await (const text of reply.body.pipeThrough(new TextDecoderStream())) {
      const lines = (pending + text).split("\n");
      pending = lines.pop();
      for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice(5));
    }
  } catch {
    await sleep(1000); // the stream broke; the caller opens another
  }
}

async function solve(problem) {
  const reply = await call("/v1/solve", {
    method: "POST",
    // With this key, a retry finds the first job and makes no second one.
    headers: { "Content-Type": "application/json", "Idempotency-Key": randomUUID() },
    body: JSON.stringify(problem),
  });
  let job = await reply.json();
  const cancel = () => call(`/v1/jobs/${job.id}/cancel`, { method: "POST" });
  process.once("SIGINT", cancel);
  while (["queued", "running"].includes(job.status)) {
    for await (job of events(job.id)) console.error(job.status, job.progress?.gap ?? "");
  }
  process.off("SIGINT", cancel);
  if (!job.result) throw new Error(job.error?.detail ?? job.status);
  return job.result;
}

const data = { A: [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], y: Float64Array.of(1.1, 0.1) };
for (const settings of [{ lambda: 0.02 }, { mu: 1, solver: "branch_and_bound" }]) {
  const result = await solve({ ...data, ...settings });
  console.log(result.termination, "x =", result.x.join(" "));
}
