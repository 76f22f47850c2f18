// A plot, as stls_engine/applications/views/parts.py describes it, in Plotly's terms.

// Plotly reads tags and entities in text, and typesets what lies between dollar signs.
const plain = (text) => text.replace(/[&<>$%]/g, (character) => `&#${character.charCodeAt(0)};`);
const MODES = { line: "lines", steps: "lines", curve: "lines+markers", markers: "markers" };
const SYMBOLS = { circle: "circle", diamond: "diamond", triangle: "triangle-up", cross: "x" };

export function chartOf({ id, title, x, y, series, shape }, colour) {
  const largest = (side) => series.flatMap((one) => one[side]).reduce((most, value) => Math.max(most, value), 0);
  const square = shape === "square" && { constrain: "domain", showgrid: false };
  const layout = {
    xaxis: { ...axis(x, largest("x")), ...square },
    yaxis: { ...axis(y, largest("y")), ...(square && { ...square, scaleanchor: "x" }) },
    showlegend: series.some(({ name }) => name),
  };
  return { id, title, shape, layout, data: series.map((one) => trace(one, colour)) };
}

function axis({ title, range, log, whole, ticks: names }, largest) {
  const named = names && { tickvals: [...names.keys()], ticktext: names.map(plain), showgrid: false };
  const ticks = whole && (range?.[1] ?? largest) <= 13 ? { dtick: 1 } : {};
  const scale = log ? { type: "log", dtick: 1, range: range?.map(Math.log10) } : { type: "linear", range };
  return { title: plain(title), zeroline: false, ...ticks, ...named, ...scale };
}

function trace({ style, x, y, z, name, base, spread, fills, labels, notes, ...look }, colour) {
  const color = colour(look.colour);
  const line = { color, width: 1.5, shape: style === "steps" ? "hv" : "linear" };
  if (style === "heatmap") {
    const colorbar = { title: { text: name, side: "right" }, thickness: 12, outlinewidth: 0 };
    return { type: "heatmap", x, y, z, colorscale: "Viridis", zsmooth: "best", colorbar, hoverinfo: "x+y+z" };
  }
  if (style === "stems") {
    const ends = { x: x.flatMap((at) => [at, at, null]), y: y.flatMap((top) => [base, top, null]) };
    return { ...ends, mode: "lines", line, hoverinfo: "skip", showlegend: false };
  }
  const isPlain = look.marker === "circle";
  const size = style === "curve" ? 4 : isPlain ? 7 : 11;
  return {
    x,
    y,
    name: name && plain(name),
    showlegend: Boolean(name),
    mode: MODES[style] + (labels ? "+text" : ""),
    line,
    marker: { color, size, symbol: SYMBOLS[look.marker], line: { color: "#fff", width: isPlain ? 0 : 1 } },
    cliponaxis: style !== "markers",
    text: labels?.map(plain),
    textposition: labels && y.map((height) => (height > 0 ? "top center" : "bottom center")),
    textfont: { shadow: "auto" }, // legible on a dark map too
    hovertext: notes?.map(plain),
    hoverinfo: notes ? "x+y+text" : "x+y",
    ...(spread && { error_y: { array: spread, color: colour("muted"), thickness: 1, width: 0 } }),
    ...(fills && { fill: "tonexty", fillcolor: colour("band") }),
  };
}
