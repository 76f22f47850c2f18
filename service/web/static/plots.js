// Puts a job's charts on the page.

import { chartOf } from "./charts.js";
import { byId, element } from "./dom.js";

const CONFIG = { displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };

// Plotly is large, so it loads beside the page rather than before it.
const plotly = new Promise((resolve) => {
  const script = element("script", { src: "static/plotly.min.js" });
  script.onload = script.onerror = () => resolve(window.Plotly);
  document.head.append(script);
});

const resizer = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.layout && target.isConnected) Plotly.Plots.resize(target);
});

let latest = [];

matchMedia("(prefers-color-scheme: dark)").onchange = () => drawPlots(latest);

export async function drawPlots(plots) {
  latest = plots;
  if (!(await plotly)) throw new Error("The plotting library did not load. Reload the page.");
  if (plots !== latest) return;
  const style = getComputedStyle(document.body);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const charts = plots.map((plot) => chartOf(plot, colour));
  const areas = arrange(charts);
  charts.forEach(({ data, layout }, k) => Plotly.react(areas[k], data, styled(layout, colour), CONFIG));
}

/** A drawing area for each chart. While the charts stay the same, so do the areas and their zoom. */
function arrange(charts) {
  const plots = byId("plots");
  const areas = () => [...plots.querySelectorAll("figure > div")];
  if (String(areas().map(({ id }) => id)) !== String(charts.map(({ id }) => id))) {
    resizer.disconnect();
    areas().forEach((area) => Plotly.purge(area));
    plots.replaceChildren(
      ...charts.map(({ id, title, shape = "" }) =>
        element("figure", { class: shape }, element("figcaption", {}, title), element("div", { id })),
      ),
    );
    areas().forEach((area) => resizer.observe(area));
  }
  return areas();
}

function styled({ xaxis, yaxis, ...layout }, colour) {
  const axis = ({ title, ...own }) => ({
    title: { text: title, standoff: 8 },
    gridcolor: colour("line"),
    zerolinecolor: colour("muted"),
    ...(own.type === "log" ? { exponentformat: "power" } : { tickformat: ".6~g" }),
    automargin: true,
    ...own,
  });
  return {
    font: { family: "system-ui, sans-serif", size: 12, color: colour("muted") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    margin: { l: 50, r: 12, t: 30, b: 40 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", bgcolor: "#0000" },
    uirevision: true,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls the page
    xaxis: axis(xaxis),
    yaxis: axis(yaxis),
    ...layout,
  };
}
