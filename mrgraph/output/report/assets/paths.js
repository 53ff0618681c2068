// How much of a total effect runs through which traits: the rows of mediation.tsv.

const PATHS_AT_FIRST = 5;

/** Those through named traits, largest first, and then the one through all the others. */
function pathsOf(edge) {
  const { mediation } = NETWORK;
  const interval = ([estimate, low, high], k) =>
    Number.isFinite(estimate[k]) ? { estimate: estimate[k], low: low[k], high: high[k] } : null;
  const paths = [...mediation.edge.keys()].filter((k) => mediation.edge[k] === edge).map((k) => ({
    through: mediation.through[k].join(" + ") || "All other traits together",
    allOthers: mediation.allOthers[k],
    indirect: interval(mediation.indirect, k),
    share: interval(mediation.proportion, k),
    p: mediation.p[k],
  }));
  const size = (path) => Math.abs(path.indirect?.estimate ?? 0);
  return paths.sort((a, b) => a.allOthers - b.allOthers || size(b) - size(a));
}

function pathRow(path) {
  const percent = (share) => `${count(Math.round(100 * share) || 0).replace("-", "−")}%`;
  const cell = (value, show) =>
    html("td", {}, value ? [show(value.estimate), html("small", {}, `${show(value.low)} to ${show(value.high)}`)] : "–");
  return html(
    "tr",
    { class: path.allOthers ? "together" : null },
    html("td", {}, path.through),
    cell(path.indirect, number),
    cell(path.share, percent),
    html("td", {}, pNumber(path.p)),
  );
}

function pathTable(edge) {
  const paths = pathsOf(edge);
  if (!paths.length) {
    if (edge >= NETWORK.mediation.complete) return hint("To keep this file small, they were left out. See mediation.tsv.");
    return hint(
      effectOf(edge, "total").significant
        ? "No path through another trait could be estimated."
        : "Only a significant total effect is split into paths. For this one, name mediators under “network.mediation” in the study.",
    );
  }
  const body = html("tbody");
  const draw = (most) => refill(body, paths.filter((path, k) => k < most || path.allOthers).map(pathRow));
  const hidden = paths.filter((path, k) => k >= PATHS_AT_FIRST && !path.allOthers).length;
  const more = link(`Show ${count(hidden)} more.`, () => {
    draw(Infinity);
    more.remove();
  });
  draw(PATHS_AT_FIRST);
  const titles = ["Through", "Indirect effect", "Share of total", "p"];
  return [
    html("table", { class: "paths" }, html("thead", {}, html("tr", {}, titles.map((title) => html("th", {}, title)))), body),
    hint(
      hidden > 0 && [more, " "],
      "An indirect effect is what the total effect loses when those traits are held fixed. The 95% intervals and p are " +
        "not corrected for multiple testing. Paths overlap, so the shares need not add up, and one that opposes the total is negative.",
    ),
  ];
}
