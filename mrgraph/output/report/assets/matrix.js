// Heat maps: the edges, and the sample overlap.

const PALE = "#f4f6f8";
const DIVERGING = [[0, DATA.colours.lowers], [0.5, "#f3f0ec"], [1, DATA.colours.raises]];

function squareChart(name, names, layers, [across, down], clicked, shapes = []) {
  const side = Math.min(Math.max(480, innerHeight - 350), 120 + 40 * names.length, document.documentElement.clientWidth - 90);
  const step = 12 * names.length <= side ? 1 : Math.ceil((18 * names.length) / side);
  const ticks = { ...namedTicks(names, step), constrain: "domain", ticks: "" };
  const gap = step === 1 ? 1 : 0;
  const traces = layers.map((layer) => ({ type: "heatmap", xgap: gap, ygap: gap, hoverongaps: false, ...layer }));
  const longest = Math.min(24, Math.max(...names.map((text) => text.length)));
  return [
    chart(name, side + 110 + 4 * longest, traces, {
      xaxis: axis(across, { ...ticks, side: "top", tickangle: longest * names.length > side / 9 ? -90 : 0, constraintoward: "center" }),
      yaxis: axis(down, { ...ticks, autorange: "reversed", scaleanchor: "x" }),
      shapes,
    }, clicked),
    step > 1 && hint(`One trait in ${step} is named. Hover over a cell for its traits, or search for one.`),
  ];
}

const colourBar = (text) => ({
  title: { text, side: "top" }, orientation: "h", thickness: 10, len: 240, lenmode: "pixels",
  y: -0.01, yanchor: "top", outlinewidth: 0, tickangle: 0, nticks: 5,
});

/** A cover for the rim of each cell that is to fill less than its whole width. */
function rims(edges, effect, order) {
  const place = new Map(order.map((trait, k) => [trait, k]));
  const frames = edges.filter((edge) => lookOf(edge, effect).cell < 1).map((edge) => {
    const [x, y] = [place.get(EDGES.outcome[edge]), place.get(EDGES.exposure[edge])];
    const square = (half) => `M${x - half},${y - half}L${x + half},${y - half}L${x + half},${y + half}L${x - half},${y + half}Z`;
    return square(0.49) + square(lookOf(edge, effect).cell / 2);
  });
  return frames.length ? [{ type: "path", path: frames.join(""), fillcolor: PALE, fillrule: "evenodd", line: { width: 0 } }] : [];
}

function cellLegend(looks) {
  const key = (cell) =>
    html(
      "span",
      {},
      svg("svg", { width: 16, height: 16 }, svg("rect", { x: 8 - 8 * cell, y: 8 - 8 * cell, width: 16 * cell, height: 16 * cell, fill: SOFT })),
      looks.filter((look) => look.cell === cell).map((look) => look.words).join(" or "),
    );
  return html("div", { class: "legend" }, [...new Set(looks.map((look) => look.cell))].map(key));
}

function matrixView(edges, effect, focus) {
  const touched = new Set(edges.flatMap((edge) => [EDGES.exposure[edge], EDGES.outcome[edge]]));
  const order = NETWORK.order.filter((trait) => focus < 0 || trait === focus || touched.has(trait));
  const shown = new Set(edges);
  const cells = (value) => order.map((i) => order.map((j) => (i === j ? null : value(edgeBetween(i, j)))));
  const text = cells((edge) => {
    if (edge < 0) return "not in this file";
    const row = effectOf(edge, effect);
    const absent = edgeStatus(edge) === "ok" ? "the exposure was set aside" : spoken(edgeStatus(edge));
    const result = row ? `${number(row.estimate)}, ${pText(row.p)}, ${row.look.words}` : absent;
    return plain(`${arrowText(...edgeEnds(edge))}: ${result}`);
  });
  const ground = {
    z: cells((edge) => (Number.isFinite(EDGES[effect][edge]) ? 0 : 1)),
    zmin: 0, zmax: 1, colorscale: [[0, PALE], [1, "#aab2bd"]], showscale: false, text, hoverinfo: "text",
  };
  const effects = {
    z: cells((edge) => (shown.has(edge) ? EDGES[effect][edge] : null)),
    zmin: -NETWORK.scale,
    zmax: NETWORK.scale,
    // The scale jumps at zero, so that even a tiny effect shows, and shows its sign.
    colorscale: [DIVERGING[0], [0.5, "#bfdcec"], [0.5, "#f6d6bd"], DIVERGING[2]],
    colorbar: colourBar(`${effect === "direct" ? "Direct" : "Total"} effect of row on column`),
    hoverinfo: "skip",
  };
  const open = ({ x, y }) => {
    const edge = edgeBetween(order[y], order[x]);
    if (edge >= 0) showEdge(edge);
  };
  return [
    squareChart("matrix", order.map((trait) => LABELS[trait]), [ground, effects], ["Outcome", "Exposure"], open, rims(edges, effect, order)),
    cellLegend(looksAmong(edges, effect)),
    hint("Pale cells are not among the edges shown; dark grey ones were not estimated. Effects beyond the scale take its end colours."),
  ];
}

function overlapView() {
  const cells = (value) => TRAITS.map((_, i) => TRAITS.map((_, j) => value(i, j)));
  const z = cells((i, j) => (i === j ? null : NETWORK.overlap[i * TRAITS.length + j]));
  const limit = Math.max(0.5, ...z.map((row) => Math.max(...row.map(Math.abs))));
  const layer = {
    z, zmin: -limit, zmax: limit, colorscale: DIVERGING, colorbar: colourBar("Correlation"), hoverinfo: "text",
    text: cells((i, j) => plain(`${LABELS[i]} and ${LABELS[j]}: ${number(z[i][j], 2)}`)),
    texttemplate: TRAITS.length <= 8 ? "%{z:.2f}" : "",
  };
  return squareChart("overlap", LABELS, [layer], ["", ""]);
}
