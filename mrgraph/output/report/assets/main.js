// Fill in the parts that this run has.

function extend(id, view) {
  byId(id)?.append(...present([view()]));
}

/** Long warnings would push the findings off the first screen. */
function foldWarnings() {
  const list = byId("warnings").querySelector("ul");
  if (!list || list.offsetHeight <= 180) return;
  const unfold = link("Show all in full", () => {
    list.classList.remove("folded");
    unfold.remove();
  });
  list.classList.add("folded");
  list.after(unfold);
}

foldWarnings();
if (NETWORK) startExplorer();
extend("pairs", () => {
  const entries = DATA.evidence.entries.filter((entry) => entry.analysis === "pairs");
  return DATA.evidence.fewPairs ? fewPairsView(entries) : screenView(entries, showPair);
});
extend("multivariable", () => DATA.multivariable.map(multivariableView));
extend("cis", () => cisView(DATA.cis));
extend("overlap", () => {
  // Drawing a large one unasked would hold up the whole page.
  const draw = () => redraw(byId("overlap"), overlapView());
  return TRAITS.length > 60 ? link("Draw the matrix", draw) : overlapView();
});
byId("close").addEventListener("click", closePanel);
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !byId("evidence").hidden) closePanel();
});
