// Forest plots, as rows of text with a bar each, so that labels wrap on any screen.

function intervalText({ estimate, pieces, status }) {
  const end = (value, infinite) => (value == null ? infinite : number(value));
  const set = pieces.map(([low, high]) => `${end(low, "−∞")} to ${end(high, "∞")}`).join(" or ");
  if (estimate == null) return set || (status === "ok" ? "no estimate" : "");
  return set ? `${number(estimate)} (${set})` : number(estimate);
}

/** From log odds; empty if there is none worth giving. */
function oddsText({ estimate, pieces }) {
  if (Math.abs(estimate) > DATA.largestLogOdds || (estimate == null && !pieces.length)) return "";
  // Per mmHg or per year an odds ratio is close to 1, and needs more digits to differ from it.
  const size = Math.max(...[estimate, ...pieces.flat()].map(Math.abs)) || 1;
  const digits = Math.min(6, Math.max(3, 2 - Math.floor(Math.log10(size))));
  const ratio = (value) => (Math.abs(value) > DATA.largestLogOdds ? (value > 0 ? "∞" : "0") : number(Math.exp(value), digits));
  const set = pieces.map(([low, high]) => `${ratio(low ?? -Infinity)} to ${ratio(high ?? Infinity)}`).join(" or ");
  return `OR ${estimate == null ? set : ratio(estimate) + (set && ` (${set})`)}`;
}

function forestAxis(rows) {
  const values = rows.flatMap((row) => [row.estimate, ...row.pieces.flat()]).filter(Number.isFinite);
  let [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const margin = 0.06 * (high - low) || 1;
  [low, high] = [low - margin, high + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = [1, 2, 5, 10].map((m) => m * power).find((size) => (high - low) / size <= 5);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(Number((k * step).toPrecision(6)));
  return { ticks, at: (value) => `${(100 * (value - low)) / (high - low)}%` };
}

function forestBar(row, at) {
  const y = "50%";
  const openEnd = (x, mark) => svg("text", { class: "open-end", x, y }, mark);
  return svg(
    "svg",
    { "aria-hidden": true, class: row.estimate == null ? null : signOf(row.estimate) },
    svg("line", { class: "zero", x1: at(0), x2: at(0), y1: 0, y2: "100%" }),
    row.pieces.map(([low, high]) => [
      svg("line", { class: "interval", x1: low == null ? 0 : at(low), x2: high == null ? "100%" : at(high), y1: y, y2: y }),
      low == null && openEnd(0, "◂"),
      high == null && openEnd("100%", "▸"),
    ]),
    row.estimate != null && svg("circle", { cx: at(row.estimate), cy: y, r: 4 }),
  );
}

function forestRow(row, at, logOdds) {
  const remarks = [
    row.status !== "ok" && spoken(row.status),
    Number.isFinite(row.p) && pText(row.p),
    row.showQ && Number.isFinite(row.q) && pText(row.q, "q"),
    row.remark,
  ];
  return html(
    "div",
    { class: `row${row.open ? " openable" : ""}${row.secondary ? " secondary" : ""}`, click: row.open },
    html("div", {}, row.open ? link(row.label) : row.label, row.badge && [" ", row.badge]),
    html("div", { class: "track" }, forestBar(row, at)),
    html(
      "div",
      { class: "figures" },
      intervalText(row),
      (row.logOdds ?? logOdds) && row.scale === "raw" && html("div", { class: "odds" }, oddsText(row)),
      html("small", {}, remarks.filter(Boolean).join(", ")),
    ),
  );
}

/** Rows in SD units get an axis of their own. */
function forest(rows, measure) {
  const scales = [["raw", measure.text], ["sd", "SDs of the outcome per SD of the exposure"]];
  return scales.map(([scale, label]) => {
    const own = rows.filter((row) => row.scale === scale);
    if (!own.length) return null;
    const { ticks, at } = forestAxis(own);
    const ruler = svg(
      "svg",
      { class: "axis" },
      svg("line", { x1: 0, x2: "100%", y1: 0, y2: 0 }),
      ticks.map((tick) => [
        svg("line", { x1: at(tick), x2: at(tick), y1: 0, y2: 4 }),
        svg("text", { x: at(tick), y: 16 }, String(tick).replaceAll("-", "−")),
      ]),
    );
    return html(
      "div",
      { class: "forest" },
      own.map((row) => forestRow(row, at, measure.logOdds)),
      html("div", { class: "row" }, html("span"), html("div", { class: "track" }, ruler)),
      html("p", { class: "hint unit" }, `Effect with 95% CI, in ${label}`, scale === "raw" && own.some((row) => row.logOdds ?? measure.logOdds) && "; OR is the odds ratio"),
    );
  });
}

const isDiagnostic = (row) => row.own != null;

/** A forest plot of methods, then what the diagnostics found and what any method warned of. */
function methodResults(methods, measure) {
  const value = (v) => (typeof v === "boolean" || Number.isInteger(v) ? String(v) : number(v));
  const ownText = (row) =>
    [...Object.entries(row.own).map(([name, v]) => `${name} ${value(v)}`), row.p != null && pText(row.p)]
      .filter(Boolean)
      .join(", ") || "see estimates.tsv";
  const notes = new Map();
  for (const row of methods.filter((row) => row.note != null)) {
    notes.set(row.note, [...(notes.get(row.note) ?? []), row.label]);
  }
  return [
    forest(methods.filter((row) => !isDiagnostic(row)), measure),
    methods.some((row) => row.id === "debiased") && hint(DATA.notReviewed),
    methods.filter(isDiagnostic).map((row) => hint(html("b", {}, row.label), `: ${ownText(row)}`)),
    notes.size > 0 &&
      html(
        "details",
        {},
        html("summary", {}, `${counted(notes.size, "warning")} from the methods`),
        [...notes].map(([note, labels]) => caution(`${labels.join(", ")}: ${DATA.notes[note]}`)),
      ),
  ];
}
