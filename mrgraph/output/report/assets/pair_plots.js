// Plots of one pair's variants: scatter, funnel, leave-one-out and regional.

const MOST_VARIANTS_NAMED = 30;
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const lineStyle = (k) => ({
  color: DATA.colours.lines[k % DATA.colours.lines.length],
  dash: DASHES[k % DASHES.length],
  width: k ? 1.6 : 2,
});
// An effect in SD units is no slope on the variants' own scale.
const withSlope = (methods) => methods.filter((m) => m.estimate != null && m.scale === "raw");

/** One trace for the instruments that stand and one for the invalid ones. */
function markers(points, more) {
  const kinds = [
    { name: "Instrument", marker: { color: SOFT, size: 5 } },
    { name: "Found invalid", marker: { color: DATA.colours.invalid, size: 9, symbol: "x" } },
  ];
  return kinds.flatMap((kind, invalid) => {
    const own = points.filter((point) => point.invalid === invalid);
    const text = own.map((point) => plain(point.snp));
    return own.length ? [{ mode: "markers", hoverinfo: "text+x+y", text, ...kind, ...more(own) }] : [];
  });
}

const methodLine = (method, k, x, y) => ({
  mode: "lines", name: short(method.name ?? method.label, 44), hoverinfo: "skip", line: lineStyle(k), x, y,
});

function scatterPlot(points, methods, exposure, outcome) {
  const bars = (own, se) => ({ array: own.map((p) => Z_95 * p[se]), color: "#c9cfd7", thickness: 0.8, width: 0 });
  const dots = markers(points, (own) => ({
    x: own.map((p) => p.x), y: own.map((p) => p.y), error_x: bars(own, "x_se"), error_y: bars(own, "y_se"),
  }));
  const x = [0, 1.05 * Math.max(...points.map((p) => p.x))];
  const lines = withSlope(methods).map((m, k) => methodLine(m, k, x, x.map((v) => m.intercept + m.estimate * v)));
  const title = (trait) => `Effect on ${short(labelOf(trait), 30)} (${short(unitOf(trait))})`;
  return chart("scatter", 380 + 8 * lines.length, [...dots, ...lines], {
    xaxis: axis(title(exposure), { rangemode: "tozero", hoverformat: ".3g" }),
    yaxis: axis(title(outcome), { hoverformat: ".3g" }),
    showlegend: true,
  });
}

/** Each variant's own ratio, from the lowest up, above the estimates that the methods make of them all. */
function singleVariantPlot(points, methods) {
  const pooled = withSlope(methods).reverse();
  const usable = points.filter((p) => p.x > 0).sort((a, b) => a.y / a.x - b.y / b.x);
  const named = usable.length <= MOST_VARIANTS_NAMED;
  const pitch = named ? 0.8 : 14 / usable.length;
  const rows = usable.map((p, k) => ({ ...p, row: pooled.length + 0.4 + pitch * k }));
  const top = pooled.length + 0.7 + pitch * rows.length;
  const dots = markers(rows, (own) => ({
    x: own.map((p) => p.y / p.x),
    y: own.map((p) => p.row),
    error_x: { array: own.map((p) => (Z_95 * p.y_se) / p.x), color: named ? RULE : "#c9cfd7", thickness: named ? 1.2 : 0.6, width: 0 },
    hoverinfo: "text+x",
  }));
  // Only a bounded interval around its estimate can be drawn as a bar.
  const reach = (m, end) => (m.pieces.length === 1 && !m.pieces[0].includes(null) ? Math.abs(m.pieces[0][end] - m.estimate) : 0);
  const all = {
    mode: "markers", hoverinfo: "x", marker: { color: INK, symbol: "diamond", size: 8 },
    x: pooled.map((m) => m.estimate),
    y: pooled.map((_, k) => k),
    error_x: { array: pooled.map((m) => reach(m, 1)), arrayminus: pooled.map((m) => reach(m, 0)), color: INK, thickness: 1.2, width: 0 },
  };
  const variants = named ? rows.map((p) => [p.row, p.snp]) : [[pooled.length + 7, counted(rows.length, "variant")]];
  const ticks = [...pooled.map((m, k) => [k, m.name ?? m.label]), ...variants];
  return chart("single-variant", 80 + 18 * top, [...dots, all], {
    xaxis: axis("Effect with 95% CI", { hoverformat: ".3g" }),
    yaxis: axis("", {
      tickvals: ticks.map(([row]) => row), ticktext: ticks.map(([, text]) => short(text)),
      showgrid: false, zeroline: false, range: [-0.7, top],
    }),
  });
}

function funnelPlot(points, methods) {
  const usable = points.filter((p) => p.x > 0);
  const dots = markers(usable, (own) => ({ x: own.map((p) => p.y / p.x), y: own.map((p) => p.x / p.y_se) }));
  const top = 1.05 * Math.max(0, ...usable.map((p) => p.x / p.y_se));
  const lines = withSlope(methods).map((m, k) => methodLine(m, k, [m.estimate, m.estimate], [0, top]));
  return chart("funnel", 320 + 8 * lines.length, [...dots, ...lines], {
    xaxis: axis("Effect from a single variant", { hoverformat: ".3g" }),
    yaxis: axis("Precision (1 / SE)", { rangemode: "tozero", hoverformat: ".3g" }),
    showlegend: true,
  });
}

function leaveOneOutPlot(points, [estimate, se]) {
  const shift = (p) => Math.abs(p.without - estimate);
  const rows = points
    .filter((p) => Number.isFinite(p.without))
    .sort((a, b) => shift(b) - shift(a))
    .slice(0, DATA.leftOutShown)
    .sort((a, b) => a.without - b.without)
    .map((p, k) => ({ ...p, row: k + 1 }));
  const placed = (own) => ({
    x: own.map((p) => p.without),
    y: own.map((p) => p.row),
    error_x: { array: own.map((p) => Z_95 * p.without_se), color: RULE, thickness: 1.2, width: 0 },
    hoverinfo: "text+x",
  });
  const all = {
    mode: "markers", text: ["All variants"], marker: { color: INK, symbol: "diamond", size: 9 },
    ...placed([{ without: estimate, without_se: se, row: 0 }]),
  };
  return chart("leave-one-out", 90 + 18 * rows.length, [...markers(rows, placed), all], {
    xaxis: axis("IVW estimate with 95% CI", { hoverformat: ".3g" }),
    yaxis: axis("", { ...namedTicks(["All variants", ...rows.map((p) => p.snp)]), range: [-0.7, rows.length + 0.7] }),
    shapes: [upright(estimate, { color: INK, width: 1, dash: "dot" })],
  });
}

function regionalPlot({ locus, exposure, outcome }) {
  const order = [...locus.snp.keys()].sort((a, b) => (locus.r2[a] || 0) - (locus.r2[b] || 0));
  const top = locus.exposure.indexOf(locus.exposure.reduce((a, b) => Math.max(a, b)));
  const trace = (side, yaxis) => ({
    mode: "markers",
    yaxis,
    x: order.map((k) => locus.pos[k] / 1e6),
    y: order.map((k) => locus[side][k]),
    text: order.map((k) => `${plain(locus.snp[k])}, r² ${number(locus.r2[k], 2)}`),
    hoverinfo: "text+y",
    marker: {
      color: order.map((k) => locus.r2[k]),
      coloraxis: "coloraxis",
      size: order.map((k) => (k === top ? 11 : 6)),
      symbol: order.map((k) => (k === top ? "diamond" : "circle")),
      line: { width: 0.5, color: SOFT },
      opacity: 1,
    },
  });
  const side = (domain) => axis("−log₁₀ p", { domain, rangemode: "tozero", hoverformat: ".3g" });
  const title = (trait, y) => ({
    text: `<b>${short(labelOf(trait), 40)}</b>`, xref: "paper", yref: "paper", x: 0, y, yanchor: "bottom", showarrow: false,
  });
  return [
    chart("regional", 400, [trace("exposure", "y2"), trace("outcome", "y")], {
      xaxis: axis(`Position on chromosome ${plain(locus.chrom)} (Mb)`, { zeroline: false }),
      yaxis: side([0, 0.45]),
      yaxis2: side([0.55, 1]),
      annotations: [title(exposure, 1), title(outcome, 0.45)],
      margin: { l: 56, r: 10, t: 24, b: 10 },
      coloraxis: {
        colorscale: "Viridis", reversescale: true, cmin: 0, cmax: 1,
        colorbar: { title: { text: "r²" }, thickness: 10, len: 0.6, outlinewidth: 0 },
      },
    }),
    hint(`${counted(locus.snp.length, "variant")}, coloured by LD with the exposure's strongest, ${locus.snp[top]} (◆).`),
  ];
}
