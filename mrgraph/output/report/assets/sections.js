// The sections for pairs, multivariable models and gene regions.

const FALSE_DISCOVERY_RATE = 0.05;
const FOREST_ROWS = 12;

function volcanoPlot(rows) {
  const kinds = [
    ["Not significant", RULE, "circle", (row) => !row.hit],
    [`Raises, q < ${FALSE_DISCOVERY_RATE}`, DATA.colours.raises, "triangle-up", (row) => row.hit && row.estimate >= 0],
    [`Lowers, q < ${FALSE_DISCOVERY_RATE}`, DATA.colours.lowers, "triangle-down", (row) => row.hit && row.estimate < 0],
  ];
  const groups = kinds.map(([, , , belongs]) => rows.filter(belongs));
  const traces = kinds.map(([name, color, symbol], k) => ({
    mode: "markers",
    name: plain(name),
    x: groups[k].map((row) => row.estimate),
    y: groups[k].map((row) => -Math.log10(Math.max(row.p, 1e-300))),
    text: groups[k].map((row) => plain(`${row.label}: ${number(row.estimate)}, ${pText(row.p)}`)),
    hoverinfo: "text",
    marker: { color, symbol, size: k ? 11 : 7 },
  }));
  const unit = rows[0].scale === "sd" ? "SD per SD" : "in each pair's own units";
  const layout = {
    xaxis: axis(`Effect (${unit})`, { rangemode: "tozero" }),
    yaxis: axis(rows.some((row) => row.p < 1e-300) ? "−log₁₀ p (at most 300)" : "−log₁₀ p", { rangemode: "tozero" }),
    showlegend: true,
  };
  return chart("volcano", 400, traces, layout, (point) => groups[point.curveNumber][point.pointNumber].open());
}

/** A volcano and a forest plot of many pairs, for the method that the reader picks. */
function screenView(entries, show, { outcome, inflation = [], fallback = 0, analysed = 0 } = {}) {
  const methods = entries.flatMap((entry) => entry.methods);
  const every = [...new Set(methods.map((method) => method.label))];
  const diagnostics = new Set(methods.filter(isDiagnostic).map((method) => method.label));
  // A diagnostic's p-value is no test of the effect, so it is offered only if there is nothing else.
  const labels = diagnostics.size < every.length ? every.filter((label) => !diagnostics.has(label)) : every;
  // The fallback comes last. It is on another scale, so it has its own plots, shown first if it tests most.
  if (2 * fallback > analysed) labels.unshift(labels.pop());
  const holder = html("div", { class: "halves" });
  const choice = html("select", { change: () => draw(FOREST_ROWS) }, labels.map((label) => html("option", {}, label)));

  function draw(most) {
    const rows = entries.flatMap((entry) =>
      entry.methods
        .filter((method) => method.label === labels[choice.selectedIndex])
        .map((method) => ({
          ...method,
          label: outcome == null ? arrowText(entry.exposure, entry.outcome) : labelOf(entry.exposure),
          logOdds: factsOf(entry.outcome).logOdds,
          hit: method.q != null && method.q < FALSE_DISCOVERY_RATE,
          showQ: true,
          remark: entry.contradictsLd ? "contradicts LD" : entry.coloc != null && `H4 ${entry.coloc.toFixed(2)}`,
          open: () => show(entry),
        })),
    );
    // Without a q-value, as when a fit did not converge, a small p is no sign of an effect.
    const rank = (row) => (row.q == null ? 2 : row.p);
    rows.sort((a, b) => rank(a) - rank(b));
    const placed = rows.filter((row) => row.estimate != null && row.q != null);
    const lambda = inflation[every.indexOf(labels[choice.selectedIndex])];
    redraw(
      holder,
      html(
        "div",
        {},
        placed.length > 0 && volcanoPlot(placed),
        placed.length < rows.length &&
          hint(`Not in the volcano plot, for lack of an estimate or a sound test: ${count(rows.length - placed.length)} of ${count(rows.length)}.`),
        lambda != null && hint(`Inflation of the test statistics: ${lambda.toFixed(2)}, where 1 is expected if few exposures have an effect.`),
      ),
      html(
        "div",
        {},
        forest(rows.slice(0, most), outcome == null ? { text: "the outcome's units per unit of the exposure" } : measureOf(null, outcome)),
        rows.length > most && hint(`The ${most} smallest p-values of ${count(rows.length)}. `, link("Show more", () => draw(2 * most))),
      ),
    );
  }
  draw(FOREST_ROWS);
  return [html("label", { class: "field" }, "Method", choice), holder];
}

/** A study of few pairs has room for each one's evidence on the page itself. */
function fewPairsView(entries) {
  return entries.map((entry) => {
    const { estimates, instruments, plots: [scatter, ...others] } = pairEvidence(entry);
    const [, , verdict] = DATA.verdicts.find(([exposure, outcome]) => exposure === entry.exposure && outcome === entry.outcome);
    return html(
      "article",
      { class: "card" },
      html("h2", {}, arrowText(entry.exposure, entry.outcome)),
      html("p", {}, verdict, " ", html("a", { href: "#limits", class: "hint" }, "Assumptions")),
      html("div", { class: "halves" }, html("div", {}, heading("Total effect, by each method"), estimates), scatter),
      html("div", { class: "halves" }, html("div", {}, instruments, others.slice(1, 2)), html("div", {}, others.slice(0, 1), others.slice(2))),
    );
  });
}

function multivariableView(model) {
  const names = model.exposures.map((one) => labelOf(one.exposure));
  const lost = lossText(model.lost);
  const part = ({ exposure, conditionalF, methods }) =>
    html(
      "div",
      {},
      html("p", {}, html("b", {}, labelOf(exposure)), conditionalF != null && `, conditional F ${number(conditionalF)}`),
      conditionalF != null && conditionalF < WEAK_F && caution("Given the other exposures, its instruments are weak. The estimates may be biased either way."),
      methodResults(methods, measureOf(exposure, model.outcome)),
    );
  return [
    heading(`${names.join(", ")} → ${labelOf(model.outcome)}`),
    hint(`Each effect holds the other exposures fixed. ${counted(model.instruments, "instrument")}.`, lost && ` Not used: ${lost}.`),
    html("div", { class: "halves" }, model.exposures.map(part)),
  ];
}

function cisView({ singles, screens }) {
  const title = (entry) => arrowText(entry.exposure, entry.outcome);
  const show = (entry) => openPanel(title(entry), regionEvidence(entry));
  return [
    singles.map((entry) => [heading(title(entry)), html("div", { class: "halves" }, regionEvidence(entry))]),
    screens.map((screen) => [
      heading(`Screen against ${labelOf(screen.outcome)}`),
      hint(
        `${count(screen.analysed)} of ${counted(screen.exposures, "exposure")} analysed. `,
        screen.fallback > 0 &&
          `${count(screen.fallback)} had too few signals for cisMR-cML, and got the Wald ratio (one signal) or IVW with LD (two). Choose the method below to see each group; q-values are across both. `,
        screen.entries.length < screen.exposures &&
          `To keep this file small, it has the ${count(screen.entries.length)} strongest; estimates.tsv has them all. `,
        "H4 is the probability of a shared causal variant. Click a point or a row for its region.",
      ),
      screenView(screen.entries, show, screen),
    ]),
  ];
}
