// The explorer's controls: which edges are shown, and how.

const VIEWS = { graph: graphView, matrix: matrixView, table: tableView };
const MEANINGS = {
  direct: "Each holds the other traits fixed.",
  total: "Each includes paths through other traits.",
};
const SUPPORTS = {
  confirmed: "confirmed by the check",
  suggestive: "confirmed or suggestive",
  doubtful: "significant but not found by the check",
  check_only: "significant only by the check",
};

/** The traits that the search could mean. A whole name beats a part of one. */
function matchingTraits(query) {
  const wanted = query.trim().toLowerCase();
  const tests = [
    (name) => name === query,
    (name) => name.toLowerCase() === wanted,
    (name) => name.toLowerCase().includes(wanted),
  ];
  const found = tests.flatMap((test) => [LABELS, TRAITS].map((names) => [...names.keys()].filter((k) => test(names[k]))));
  return wanted ? (found.find((traits) => traits.length) ?? []) : [];
}

/** Strongest first. */
function shownEdges(effect, threshold, support, focus) {
  const [estimate, se, p, significant] = ["", "_se", "_p", "_significant"].map((part) => EDGES[effect + part]);
  const strength = (edge) => Math.abs(estimate[edge] / se[edge]);
  const kept = NETWORK.filters[support] ?? [support];
  // What only the check finds is never among the significant edges.
  return [...estimate.keys()]
    .filter((edge) => (threshold ? p[edge] <= Number(threshold) : support || significant[edge]))
    .filter((edge) => !support || kept.includes(lookOf(edge, effect).key))
    .filter((edge) => focus < 0 || EDGES.exposure[edge] === focus || EDGES.outcome[edge] === focus)
    .sort((a, b) => strength(b) - strength(a));
}

function focusOn(name) {
  byId("search").value = name;
  drawExplorer();
}

function drawExplorer() {
  const [effect, view] = ["effect", "view"].map((id) => byId(id).querySelector(":checked").value);
  const [threshold, query] = [byId("threshold").value, byId("search").value];
  const support = byId("support-filter")?.value ?? "";
  const matches = matchingTraits(query);
  const focus = matches.length === 1 ? matches[0] : -1;
  const edges = shownEdges(effect, threshold, support, focus);
  const rule = [threshold && `with p ≤ ${threshold}, uncorrected`, SUPPORTS[support]].filter(Boolean).join(", and ") || "significant after correction";
  const passedOver = threshold || support ? 0 : shownEdges(effect, "", "check_only", focus).length;
  const showThose = () => {
    byId("support-filter").value = "check_only";
    drawExplorer();
  };
  refill(
    byId("shown"),
    focus < 0 && query.trim() !== "" &&
      html("b", {}, matches.length ? `${matches.length} traits match; keep typing. ` : `No trait matches “${query}”. `),
    `${counted(edges.length, `${effect} effect`)}${focus < 0 ? "" : ` on or of ${LABELS[focus]}`}, ${rule}. ${MEANINGS[effect]} `,
    edges.length ? "Click one for its evidence. " : `Loosen the ${support ? "filters" : "threshold"} to see more. `,
    passedOver > 0 && [link(`${count(passedOver)} more passed only the check.`, showThose), " "],
    focus >= 0 && link("Show all traits", () => focusOn("")),
  );
  redraw(byId("picture"), VIEWS[view](edges, effect, focus, focusOn));
}

function startExplorer() {
  byId("explorer").querySelector(".controls").addEventListener("input", drawExplorer);
  for (const button of document.querySelectorAll(".findings button")) {
    const ends = [button.dataset.exposure, button.dataset.outcome].map((name) => TRAITS.indexOf(name));
    button.addEventListener("click", () => showEdge(edgeBetween(...ends)));
  }
  drawExplorer();
}
