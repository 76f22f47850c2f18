// The list of jobs, which keeps itself up to date.

import { jobName, request } from "./api.js";
import { byId, element, setText } from "./dom.js";

const PAGE = 20;
const MOST = 1000;
const REFRESH_MS = 3000;

let wanted = PAGE;
let shown = "";
let latestRequest = 0;
let needsKey = false;

export function startList(currentId) {
  byId("older").onclick = () => {
    wanted = Math.min(2 * wanted, MOST);
    refreshList(currentId());
  };
  setInterval(() => document.hidden || needsKey || refreshList(currentId()), REFRESH_MS);
}

export async function refreshList(currentId) {
  const thisRequest = ++latestRequest;
  const { jobs = [], next, error } = await request(`v1/jobs?limit=${wanted}`).catch((error) => ({ error }));
  if (thisRequest !== latestRequest) return;
  needsKey = error?.status === 401;
  setText("jobs-message", needsKey ? "Enter a key to see its jobs." : (error?.message ?? (jobs.length ? "" : "None yet.")));
  byId("older").hidden = !next || wanted === MOST;

  const state = JSON.stringify([currentId, jobs.map(({ id, status }) => [id, status])]);
  if (state === shown) return;
  shown = state;
  const list = byId("job-list");
  const focused = list.contains(document.activeElement) && document.activeElement.hash;
  list.replaceChildren(...jobs.map((job) => element("li", {}, link(job, currentId))));
  [...list.querySelectorAll("a")].find(({ hash }) => hash === focused)?.focus();
}

function link(job, currentId) {
  const created = new Date(job.created_at);
  const isToday = created.toDateString() === new Date().toDateString();
  const format = isToday ? { timeStyle: "short" } : { month: "short", day: "numeric" };
  return element(
    "a",
    { href: `#job=${job.id}`, ...(job.id === currentId && { "aria-current": "true" }) },
    element("span", {}, jobName(job)),
    element("span", { class: job.status }, job.status),
    element("time", { datetime: job.created_at, title: created.toLocaleString() }, created.toLocaleString([], format)),
  );
}
