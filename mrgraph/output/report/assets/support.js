// What the check, a second fit of the network, says of one edge.

const doubtMark = (look) => (look.key === "doubtful" ? "?" : "");

/** Why an effect has its support. */
function supportText(edge, effect) {
  const [own, check] = [effectOf(edge, effect), checkOf(edge, effect)];
  const aside = effect === "direct" && NETWORK.checkSetAside.includes(edgeEnds(edge)[0]);
  const opposed = check && check.estimate * own.estimate < 0;
  return {
    confirmed: "The check finds it significant too, with the same sign.",
    suggestive: "The check has the same sign at p < 0.05, but falls short of the study's threshold.",
    doubtful: opposed && check.p < NOMINAL ? "The check finds an effect of the opposite sign." : "The check does not find it, even at p < 0.05.",
    unchecked: `The check has no estimate${aside ? ", since it set the exposure aside as entangled with other traits" : ""}.`,
    check_only: `It is significant by the check, but not by ${NETWORK.method.phrase}.`,
  }[own.look.key];
}

function detectableText(edge, effect, logOdds) {
  const size = EDGES[`${effect}_detectable`][edge];
  if (!Number.isFinite(size)) return null;
  const odds = logOdds && NETWORK.effectScale === "raw" && size <= DATA.largestLogOdds;
  return `${effect} effect of ±${number(size, 2)}${odds ? ` (${oddsText({ estimate: size, pieces: [] })})` : ""}`;
}

/** Both effects by both methods, with the verdict on each. */
function effectsWithSupport(edge, measure) {
  const effects = ["total", "direct"].filter((effect) => effectOf(edge, effect));
  const title = (effect) => (effect === "total" ? "Total" : "Direct");
  const rows = effects.flatMap((effect) => {
    const [own, check] = [effectOf(edge, effect), checkOf(edge, effect)];
    return [{ ...own, label: title(effect), badge: badge(own.look) }, check && { ...check, label: "by the check", secondary: true }];
  });
  const reasons = effects.map((effect) => [title(effect), supportText(edge, effect)]).filter(([, text]) => text);
  const alike = reasons.length === 2 && reasons[0][1] === reasons[1][1];
  const wanting = effects.some((effect) => ["suggestive", "doubtful"].includes(lookOf(edge, effect).key));
  const used = EDGES.n_instruments[edge];
  return [
    forest(rows.filter(Boolean), measure),
    (alike ? [["Both", reasons[0][1]]] : reasons).map(([name, text]) => html("p", { class: "verdict" }, html("b", {}, `${name}: `), text)),
    wanting && NETWORK.check.id === "debiased" && used <= NETWORK.fewInstruments &&
      caution(
        `With ${counted(used, "instrument")} the check can hardly confirm even a true effect. It takes its standard error ` +
          "from their scatter, which so few measure poorly.",
      ),
    hint(
      `Estimated by ${NETWORK.method.phrase}${NETWORK.check ? `, and checked by ${NETWORK.check.phrase}` : ""}. `,
      [NETWORK.method.id, NETWORK.check?.id].includes("debiased") && `${DATA.notReviewed} `,
      NETWORK.check && edge >= EDGES.check_total.length && "The check's numbers for this pair are in edges.tsv.",
    ),
  ];
}
