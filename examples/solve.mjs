// Solves a problem inline, then proves the optimum of another in a queued job. Needs Node 18.
const url = process.env.STLS_URL ?? "http://127.0.0.1:8000";
const key = process.env.STLS_API_KEY;
const headers = { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) };

async function call(path, problem) {
  const reply = await fetch(url + path, {
    method: problem ? "POST" : "GET",
    headers,
    body: JSON.stringify(problem),
  });
  const body = await reply.json();
  if (!reply.ok) throw new Error(body.detail);
  return body;
}

async function solve(problem) {
  let job = await call("/v1/solve", problem);
  while (["queued", "running"].includes(job.status)) {
    job = await call(`/v1/jobs/${job.id}?wait=30`);
  }
  if (job.status !== "succeeded") throw new Error(job.error?.detail ?? job.status);
  return job.result;
}

const data = { A: [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], y: [1.1, 0.1] };
for (const settings of [{ lambda: 0.02 }, { mu: 1, solver: "branch_and_bound" }]) {
  const result = await solve({ ...data, ...settings });
  console.log(result.termination, "x =", result.x.join(" "));
}
