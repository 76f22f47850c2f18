// What each kind of job draws, as Plotly data and layouts.

import { rows, size } from "./numbers.js";

const MOST_LABELS = 10;
const LONGEST_LABEL = 16;
const RANGE_DB = 50;

export function chartsOf({ kind, result, progress }, colour) {
  const state = result ?? progress;
  if (!state) return [];
  const charts = [];
  if (kind === "solve") charts.push(coefficients);
  if (state.spectrum) charts.push(angularSpectrum);
  if (state.power_map) charts.push(powerMap);
  if (state.path) charts.push(crossValidation);
  if (state.trace.length > 1 && (kind === "solve" || !result)) charts.push(state.lower_bound == null ? cost : bounds);
  return charts.map((chart) => chart(state, colour));
}

// Plotly reads tags and entities in text, and typesets what lies between dollar signs.
const plain = (text) => text.replace(/[&<>$%]/g, (character) => `&#${character.charCodeAt(0)};`);
const pluck = (points, field) => points.map((point) => point[field]);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);
const decibels = (power, peak) => Math.max(10 * Math.log10(power / (peak || 1)), -RANGE_DB);
const decoration = { mode: "lines", hoverinfo: "skip", showlegend: false };
const wholeTicks = (most) => (most <= 12 ? { dtick: 1 } : {});

/** Logarithmic, for positive values that span decades. */
function scaleFor(values) {
  const least = Math.min(...values);
  return least > 0 && largest(values) > 30 * least ? { type: "log", dtick: 1 } : { type: "linear" };
}

function stems(x, y, base, color) {
  const line = { color, width: 1.5 };
  return { ...decoration, x: x.flatMap((at) => [at, at, null]), y: y.flatMap((top) => [base, top, null]), line };
}

function coefficients({ x, column_names: names }, colour) {
  const isSigned = typeof x[0] === "number";
  const heights = isSigned ? x : rows(x).map(size);
  const support = [...heights.keys()].filter((column) => heights[column] !== 0);
  const y = support.map((column) => heights[column]);
  const labelled = names && support.length <= MOST_LABELS;
  const margin = 0.5 + 0.03 * heights.length;
  const heads = {
    x: support,
    y,
    mode: labelled ? "markers+text" : "markers",
    marker: { color: colour("accent"), size: 7 },
    text: labelled ? support.map((column) => plain(names[column].slice(0, LONGEST_LABEL))) : [],
    textposition: y.map((height) => (height > 0 ? "top center" : "bottom center")),
    cliponaxis: false,
    hovertext: support.map((column) => (names ? plain(names[column]) : `column ${column}`)),
    hoverinfo: "y+text",
  };
  const xaxis = { title: "column", range: [-margin, heights.length - 1 + margin], zeroline: false, showgrid: false };
  return {
    id: "coefficients",
    title: "Coefficients",
    data: [stems(support, y, 0, colour("accent")), heads],
    layout: { xaxis: { ...xaxis, ...wholeTicks(heights.length) }, yaxis: { title: isSigned ? "x" : "|x|" }, showlegend: false },
  };
}

function cost({ trace }, colour) {
  const x = pluck(trace, "iteration");
  const y = pluck(trace, "objective");
  const last = y.at(-1);
  // Left to itself, the axis would draw a change in the twelfth digit as a cliff.
  const range = y[0] < 1.01 * last ? [0.99 * last, 1.02 * last] : undefined;
  const line = { color: colour("accent") };
  return {
    id: "cost",
    title: "Cost",
    data: [{ x, y, mode: "lines+markers", line, marker: { size: 4 }, hoverinfo: "x+y" }],
    layout: {
      xaxis: { title: "iteration", zeroline: false, ...wholeTicks(x.at(-1)) },
      yaxis: { title: "objective", range, ...scaleFor(y) },
    },
  };
}

function bounds({ trace, objective, lower_bound }, colour) {
  const series = (name, field, color) => ({
    name,
    x: pluck(trace, "seconds"),
    y: pluck(trace, field),
    mode: "lines",
    line: { color, shape: "hv" },
  });
  // The first points can lie far above the rest, and would flatten the picture.
  const low = trace.find((point) => point.lower_bound != null)?.lower_bound ?? lower_bound;
  const span = objective - low;
  const high = Math.min(trace[0].objective, objective + 0.25 * span);
  const range = span > 0 ? [low - 0.03 * span, high + 0.1 * span] : undefined;
  return {
    id: "bounds",
    title: "Bounds on the global optimum",
    data: [
      series("lower bound", "lower_bound", colour("second")),
      { ...series("best objective", "objective", colour("accent")), fill: "tonexty", fillcolor: colour("band") },
    ],
    layout: {
      xaxis: { title: "seconds", range: [0, 1.04 * trace.at(-1).seconds], zeroline: false },
      yaxis: { title: "objective", range, zeroline: false },
      hovermode: "x",
    },
  };
}

function crossValidation({ path, lambda }, colour) {
  const x = pluck(path, "lambda");
  const y = pluck(path, "score");
  const chosen = path.reduce((a, b) => (Math.abs(b.lambda - lambda) < Math.abs(a.lambda - lambda) ? b : a));
  const curve = {
    name: "score ± standard error",
    x,
    y,
    error_y: { array: pluck(path, "spread"), color: colour("muted"), thickness: 1, width: 0 },
    mode: "lines+markers",
    line: { color: colour("accent") },
    marker: { size: 4 },
    hovertext: path.map((point) => `${point.support_size} nonzero`),
    hoverinfo: "x+y+text",
  };
  const marker = { color: colour("second"), size: 11, symbol: "diamond" };
  return {
    id: "cross-validation",
    title: "Cross-validation",
    data: [curve, { name: "chosen", x: [chosen.lambda], y: [chosen.score], mode: "markers", marker }],
    layout: {
      xaxis: { title: "λ", ...scaleFor(x) },
      yaxis: { title: "held-out fit", ...scaleFor(y) },
    },
  };
}

function angularSpectrum({ spectrum, angles_deg: angles, powers }, colour) {
  const peak = largest([...spectrum.beamformer, ...powers]);
  const levels = (values) => values.map((power) => decibels(power, peak));
  const curve = (name, values, line) => ({ name, x: spectrum.grid_deg, y: levels(values), mode: "lines", line });
  const marker = { color: colour("second"), size: 9 };
  return {
    id: "angular-spectrum",
    title: "Angular spectrum",
    shape: "broad",
    data: [
      curve("beamformer", spectrum.beamformer, { color: colour("muted"), width: 1 }),
      curve("sparse, on the grid", spectrum.power, { color: colour("accent"), width: 1.5 }),
      stems(angles, levels(powers), -RANGE_DB, colour("second")),
      { name: "sources", x: angles, y: levels(powers), mode: "markers", marker },
    ],
    layout: {
      xaxis: { title: "degrees from broadside", zeroline: false },
      yaxis: { title: "dB below the peak", range: [-RANGE_DB, 3], zeroline: false },
    },
  };
}

function powerMap({ power_map: map, receivers, sources }) {
  const peak = largest(map.total.flat());
  const heat = {
    type: "heatmap",
    x: map.x,
    y: map.y,
    z: map.total.map((row) => row.map((power) => decibels(power, peak))),
    colorscale: "Viridis",
    zsmooth: "best",
    colorbar: { title: { text: "dB below the peak", side: "right" }, thickness: 12, outlinewidth: 0 },
    hoverinfo: "x+y+z",
  };
  const places = (name, points, symbol, color) => ({
    name,
    x: pluck(points, 0),
    y: pluck(points, 1),
    mode: "markers",
    cliponaxis: false,
    marker: { symbol, color, size: 11, line: { color: "#222", width: 1 } },
  });
  const axis = (title, at) => ({ title, range: [at[0], at.at(-1)], constrain: "domain", showgrid: false, zeroline: false });
  return {
    id: "power-map",
    title: "Power map",
    shape: "square",
    data: [
      heat,
      places("receivers", receivers, "triangle-up", "#fff"),
      places("sources", pluck(sources, "position"), "x", "#ff5a47"),
    ],
    layout: { xaxis: axis("x", map.x), yaxis: { ...axis("y", map.y), scaleanchor: "x" } },
  };
}
