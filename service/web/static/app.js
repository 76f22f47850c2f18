// Joins the form, the job in view and the list. The address names the job: #job=<id>.

import { apiKey, setApiKey } from "./api.js";
import { byId, setText } from "./dom.js";
import { startForm } from "./form.js";
import { openJob } from "./job.js";
import { refreshList, startList } from "./list.js";

const jobInAddress = () => new URLSearchParams(location.hash.slice(1)).get("job");

function route(known) {
  openJob(jobInAddress(), known, { onChange: () => refreshList(jobInAddress()), onDeleted: () => go(null) });
  refreshList(jobInAddress());
}

function go(job) {
  history.pushState(null, "", job ? `#job=${job.id}` : location.pathname);
  route(job);
  reveal();
}

function reveal() {
  byId("job").focus({ preventScroll: true });
  const { top } = byId("job").getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) byId("job").scrollIntoView();
}

function showKeyForm(shown, message = "Kept until this tab closes.") {
  const opens = shown && byId("key-form").hidden;
  byId("key-form").hidden = !shown;
  byId("key-toggle").setAttribute("aria-expanded", shown);
  setText("key-message", message);
  if (opens) byId("key").focus();
}

byId("key").value = apiKey();
byId("key-toggle").onclick = () => showKeyForm(byId("key-form").hidden);
byId("key-form").onsubmit = (event) => {
  event.preventDefault();
  const key = byId("key").value.trim();
  if (/[^ -~]/.test(key)) return showKeyForm(true, "A key is printable ASCII text.");
  setApiKey(key);
  showKeyForm(false);
  route();
};
addEventListener("key-needed", () =>
  showKeyForm(true, apiKey() ? "The service does not accept that key." : "This service needs a key."),
);
addEventListener("hashchange", () => {
  route();
  reveal();
});

startForm(go);
startList(jobInAddress);
route();
