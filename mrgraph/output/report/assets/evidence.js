// The panel that answers "why should I believe this?" for one pair.

const WEAK_F = 10;
const NOTABLE_INVALID_SHARE = 0.4;
let panelOpener = null;

function openPanel(title, ...content) {
  const panel = byId("evidence");
  if (!panel.contains(document.activeElement)) panelOpener = document.activeElement;
  byId("evidence-title").textContent = title;
  panel.hidden = false;
  redraw(byId("evidence-body"), content);
  panel.scrollTop = 0;
  panel.focus({ preventScroll: true });
}

function markChosen(edge) {
  for (const node of document.querySelectorAll(".edge")) {
    node.classList.toggle("chosen", Number(node.dataset.edge) === edge);
  }
}

function closePanel() {
  byId("evidence").hidden = true;
  markChosen(-1);
  panelOpener?.focus({ preventScroll: true });
}

function facts(rows) {
  const cells = ([name, value]) => html("tr", {}, html("th", { scope: "row" }, name), html("td", {}, value));
  return html("table", { class: "facts" }, rows.filter((row) => row[1]).map(cells));
}

function checkFacts(entry, meanF) {
  const c = entry?.checks ?? {};
  const steiger = c.steiger_correct_direction
    ? "explain more of the exposure. That is usual in both directions, and is no evidence of an effect"
    : `explain more of the outcome, ${pText(c.steiger_p)}`;
  return [
    ["Strength", Number.isFinite(meanF) && `mean F ${number(meanF)}`],
    ["Not used", entry?.lost && lossText(entry.lost)],
    ["Heterogeneity", c.heterogeneity_q != null && `Cochran's Q ${number(c.heterogeneity_q)} about IVW, ${pText(c.heterogeneity_p)}`],
    ["Pleiotropy", c.egger_intercept != null && `Egger intercept ${number(c.egger_intercept)}, ${pText(c.egger_intercept_p)}`],
    ["Steiger's test", c.steiger_correct_direction != null && `The variants before any screen ${steiger}.`],
  ];
}

/** The methods whose effect has the other sign than the first clear one's, by more than noise. */
function opposedMethods(methods) {
  const clear = methods.filter((m) => m.status === "ok" && m.estimate != null && m.p != null && m.p < NOMINAL);
  const opposed = clear.filter((m) => m.estimate * clear[0].estimate < 0);
  const named = (m) => `${m.phrase} (${pText(m.p)})`;
  return opposed.length > 0 && `The methods disagree on the sign of the total effect: ${named(clear[0])} against ${opposed.map(named).join(", ")}.`;
}

function cautions(entry, meanF, methods) {
  return [
    meanF < WEAK_F && `The instruments are weak: their mean F is below ${WEAK_F}.`,
    entry?.checks.steiger_correct_direction === false && entry.checks.steiger_p < NOMINAL &&
      "Before any screen, the variants explain more of the outcome than of the exposure, so the effect may run the other way.",
    opposedMethods(methods),
  ];
}

/** Each plot of a pair's variants under its heading, the scatter plot first. */
function variantPlots(entry, methods, exposure, outcome) {
  if (!entry?.variants) {
    return [caution("To keep this file small, this pair's instruments were left out. The command “mrgraph plot” draws them.")];
  }
  const points = pointsOf(entry);
  if (!points.length) return [];
  const unit = measureOf(exposure, outcome).text;
  const some = points.length > DATA.leftOutShown ? `the ${DATA.leftOutShown} that matter most are shown` : "all are shown";
  const part = (title, text, plot) => html("div", {}, heading(title), hint(text), plot);
  const scatter = part(
    "Each variant's effects",
    "For the allele that raises the exposure, with 95% intervals. A line's slope is a method's total effect.",
    scatterPlot(points, methods, exposure, outcome),
  );
  if (points.length < 2 || entry.ivw[0] == null) return [scatter];
  return [
    scatter,
    part(
      "Each variant on its own",
      `Its effect on the outcome over that on the exposure, in ${unit}. The interval allows only for the error in the first.`,
      singleVariantPlot(points, methods),
    ),
    part("Funnel", `In ${unit}. A lopsided funnel suggests directional pleiotropy.`, funnelPlot(points, methods)),
    part(
      "Leaving one variant out",
      `Random-effects IVW without each variant in turn; ${some}. It is computed for this display from ` +
        "all the instruments, invalid ones too, and takes them to be independent.",
      leaveOneOutPlot(points, entry.ivw),
    ),
  ];
}

function reverseOf(edge) {
  const reverse = edgeBetween(EDGES.outcome[edge], EDGES.exposure[edge]);
  if (reverse < 0) return "not among the pairs in this file; see edges.tsv";
  const total = effectOf(reverse, "total");
  const verdict = total
    ? `total effect ${intervalText(total)}, ${total.look.words}`
    : `not estimated (${spoken(edgeStatus(reverse))})`;
  return [link(arrowText(...edgeEnds(reverse)), () => showEdge(reverse)), `: ${verdict}`];
}

function asideText(exposure) {
  const others = SET_ASIDE.get(exposure).map(labelOf).join(", ") || "other traits";
  return `${labelOf(exposure)} was set aside, since its effects are entangled with those of ${others}. It has total effects only.`;
}

function showEdge(edge) {
  const [exposure, outcome] = edgeEnds(edge);
  const entry = entryOf("network", exposure, outcome);
  const [total, direct] = [effectOf(edge, "total"), effectOf(edge, "direct")];
  const [used, invalid, meanF] = ["n_instruments", "n_invalid", "mean_f"].map((name) => EDGES[name][edge]);
  const measure = measureOf(exposure, outcome);
  const flagged = NETWORK.flagsInvalid
    ? `, of which ${NETWORK.method.phrase} found ${count(invalid)} invalid`
    : `; ${NETWORK.method.phrase} flagged none in this run, and not every method looks for invalid ones`;
  const others = entry?.methods ?? [];
  const methods = [total, checkOf(edge, "total"), ...others].filter(Boolean);
  const detectable = NETWORK.effects.map((effect) => detectableText(edge, effect, measure.logOdds)).filter(Boolean).reverse();
  const warnings = [
    total && SET_ASIDE.has(exposure) && asideText(exposure),
    ...cautions(entry, meanF, methods),
    invalid > 0 && invalid >= NOTABLE_INVALID_SHARE * used &&
      "Many instruments were found invalid. Those that agree may be the invalid ones.",
    direct?.significant && total.p < NOMINAL && direct.estimate * total.estimate < 0 &&
      "The direct and total effects have opposite signs. The plots below show the total effect.",
  ];
  openPanel(
    arrowText(exposure, outcome),
    heading(direct ? "Total and direct effect" : "Total effect"),
    total
      ? effectsWithSupport(edge, measure)
      : caution(`This pair was not estimated: ${spoken(edgeStatus(edge))}. It is taken to have no direct effect.`),
    warnings.filter(Boolean).map(caution),
    (direct || pathsOf(edge).length > 0) && TRAITS.length > 2 && [heading("Paths through other traits"), pathTable(edge)],
    heading("Instruments and power"),
    facts([
      ["Instruments", count(used) + (total ? flagged : "")],
      ...checkFacts(entry, meanF),
      ["Detectable", detectable.length > 0 && `With 80% power at this study's threshold: a ${detectable.join(", and a ")}.`],
      ["Reverse", reverseOf(edge)],
    ]),
    entry && heading("Other methods, for the total effect"),
    entry && (others.length
      ? methodResults([total, ...others].filter(Boolean), measure)
      : hint("None was run on this pair. Methods listed under “sensitivity” in the study run on every pair with enough instruments.")),
    variantPlots(entry, methods, exposure, outcome),
  );
  markChosen(edge);
}

/** One of the section `pairs`: its estimates and cautions, its facts, and then its plots. */
function pairEvidence(entry, ...moreFacts) {
  const { exposure, outcome, methods, checks } = entry;
  const points = pointsOf(entry);
  const invalid = points.filter((point) => point.invalid).length;
  return {
    estimates: [
      methodResults(methods, measureOf(exposure, outcome)),
      cautions(entry, checks.mean_f ?? NaN, methods).filter(Boolean).map(caution),
    ],
    instruments: [
      heading("Instruments"),
      facts([
        ["Used", entry.variants && count(points.length) + (invalid ? `, of which some method found ${count(invalid)} invalid` : "")],
        ...checkFacts(entry, checks.mean_f),
        ...moreFacts,
      ]),
    ],
    plots: variantPlots(entry, methods, exposure, outcome),
  };
}

function showPair(entry) {
  const { exposure, outcome } = entry;
  const reverse = entryOf("pairs", outcome, exposure);
  const other = reverse ? link(arrowText(outcome, exposure), () => showPair(reverse)) : "not among the pairs listed here";
  const { estimates, instruments, plots } = pairEvidence(entry, ["Reverse", other]);
  openPanel(arrowText(exposure, outcome), heading("Total effect"), estimates, instruments, plots);
}

function regionEvidence(entry) {
  const coloc = entry.coloc == null
    ? "Colocalisation could not be assessed."
    : `The probability that both traits share one causal variant here (colocalisation, H4) is ${entry.coloc.toFixed(2)}.`;
  return [
    html(
      "div",
      {},
      html("p", {}, entry.region && `Region ${entry.region}. `, coloc),
      entry.contradictsLd && caution("The z-scores here contradict the LD, so even the signs may be wrong."),
      methodResults(entry.methods, measureOf(entry.exposure, entry.outcome)),
    ),
    html("div", {}, entry.locus ? regionalPlot(entry) : hint("No regional plot: it needs positions, and is kept only for the strongest regions.")),
  ];
}
