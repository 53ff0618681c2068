// The run's data, unpacked, and lookups into it. Names are only ever keys of a Map.

const ARRAYS = { f8: Float64Array, f4: Float32Array, u4: Uint32Array, u2: Uint16Array, u1: Uint8Array };
const NOMINAL = 0.05;
const Z_95 = 1.959963984540054;

function unpacked(key, value) {
  if (typeof value?.base64 !== "string") return value;
  const text = atob(value.base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new ARRAYS[value.packed](bytes.buffer);
}

const DATA = JSON.parse(document.getElementById("data").textContent, unpacked);
const NETWORK = DATA.network;
const EDGES = NETWORK?.edges;
const TRAITS = NETWORK?.traits ?? [];
const TRAIT_FACTS = new Map(DATA.traits);
const SET_ASIDE = new Map(NETWORK?.setAside);
const ENTRIES = new Map(
  DATA.evidence.entries.map((e) => [JSON.stringify([e.analysis, e.exposure, e.outcome]), e]),
);
const EDGE_AT = new Int32Array(TRAITS.length ** 2).fill(-1);
EDGES?.exposure.forEach((i, edge) => (EDGE_AT[i * TRAITS.length + EDGES.outcome[edge]] = edge));

/** The row of the edge from trait i to trait j, or -1 if the report does not hold it. */
const edgeBetween = (i, j) => EDGE_AT[i * TRAITS.length + j];
const edgeEnds = (edge) => [TRAITS[EDGES.exposure[edge]], TRAITS[EDGES.outcome[edge]]];
const edgeStatus = (edge) => NETWORK.statuses[EDGES.status[edge]];
const entryOf = (...key) => ENTRIES.get(JSON.stringify(key));
// A screened exposure that could not be read has rows, but no record.
const factsOf = (trait) => TRAIT_FACTS.get(trait) ?? { label: trait, unit: "units", per: "unit", logOdds: false };
const labelOf = (trait) => factsOf(trait).label;
const LABELS = TRAITS.map(labelOf);
const unitOf = (trait) => factsOf(trait).unit;

/** How effects on an outcome are measured. Without an exposure, each row has its own. */
const measureOf = (exposure, outcome) => ({
  text: `${unitOf(outcome)} of ${labelOf(outcome)} per ${exposure == null ? "unit of the exposure" : `${factsOf(exposure).per} of ${labelOf(exposure)}`}`,
  logOdds: factsOf(outcome).logOdds,
});

/** The key, words and look of an edge's support, or of its significance if it has none. */
const lookOf = (edge, effect) => NETWORK.looks[EDGES[`${effect}_standing`][edge]];

function estimateRow(edge, column, method, effect) {
  const estimate = EDGES[column]?.[edge];
  if (!Number.isFinite(estimate)) return null;
  const reach = EDGES[`${column}_reach`]?.[edge] ?? Z_95 * EDGES[`${column}_se`][edge];
  return {
    ...method,
    label: `${method.name}, ${effect} effect`,
    status: "ok",
    scale: NETWORK.effectScale,
    estimate,
    intercept: 0,
    pieces: [[estimate - reach, estimate + reach]],
    p: EDGES[`${column}_p`][edge],
  };
}

/** One effect of an edge as a row of a forest plot, or null if it was not estimated. */
function effectOf(edge, effect) {
  const row = estimateRow(edge, effect, NETWORK.method, effect);
  return row && { ...row, significant: EDGES[`${effect}_significant`][edge] === 1, look: lookOf(edge, effect) };
}

const checkOf = (edge, effect) => estimateRow(edge, `check_${effect}`, NETWORK.check, effect);

/** A pair's instruments, each for the allele that raises the exposure. */
function pointsOf(entry) {
  const [first, end] = entry?.variants ?? [0, 0];
  const columns = Object.entries(DATA.evidence.points);
  return Array.from({ length: end - first }, (_, k) => {
    const point = Object.fromEntries(columns.map(([name, values]) => [name, values[first + k]]));
    return { ...point, snp: DATA.evidence.snps[point.snp] };
  });
}
