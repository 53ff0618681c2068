"""The six-trait example of MR2G, against reference networks from a separate implementation."""

from collections.abc import Iterator

import pandas as pd

from validation.harness import SHARED, Check
from validation.networks import run_study

REFERENCES = {"network": "six_traits_network.tsv", "pair": "six_traits_network_pair.tsv"}
PAIR = ["exposure", "outcome"]
MEAN_TOLERANCE, SE_TOLERANCE, TWO_MODE_SE_TOLERANCE = 0.25, 0.15, 0.35
AUTHORS_EDGES = {
    *((cause, "CAD") for cause in ("LDL", "BMI", "SBP", "AF")),
    *((cause, "AF") for cause in ("BMI", "CAD")),
    *((cause, "Stroke") for cause in ("SBP", "AF")),
}
# Under the screen `pair`, Stroke → CAD jumps between two solutions. So does every direct effect
# on CAD, since each is adjusted for it.
TWO_MODES = {"total": "exposure == 'Stroke' and outcome == 'CAD'", "direct": "outcome == 'CAD'"}


def reference_checks(screen: str, ours: pd.DataFrame) -> Iterator[Check]:
    theirs = pd.read_csv(SHARED / "reference" / REFERENCES[screen], sep="\t", index_col=PAIR)
    ours = ours[ours["status"] == "ok"].set_index(PAIR)
    differing = ours["n_instruments"].sub(theirs["n_instruments"], fill_value=0).ne(0).sum()
    yield Check(quantity=f"screen {screen}: pairs with other counts", ours=differing, high=0)
    ours = ours.reindex(theirs.index)
    for effect, rule in TWO_MODES.items():
        label, se = f"screen {screen}, {effect} effects: largest gap", theirs[f"{effect}_se"]
        gap = ((ours[effect] - theirs[effect]) / se).abs().max(skipna=False)
        yield Check(quantity=f"{label} in a mean, in SEs", ours=gap, high=MEAN_TOLERANCE)
        se_gap = (ours[f"{effect}_se"] / se - 1).abs()
        two_modes = theirs.eval(rule) & (screen == "pair")
        yield Check(quantity=f"{label} in an SE", ours=se_gap[~two_modes].max(), high=SE_TOLERANCE)
        if two_modes.any():
            gap = se_gap[two_modes].max()
            yield Check(quantity=f"{label} in a two-mode SE", ours=gap, high=TWO_MODE_SE_TOLERANCE)


def checks(quick: bool) -> Iterator[Check]:
    draws = {"network": {"perturbations": 1000 if quick else 4000}}
    for screen in REFERENCES:
        settings = {"instruments": {"screen": screen}}
        edges = run_study(SHARED / "data/six_traits/study.yaml", draws, settings).edges
        yield from reference_checks(screen, edges)
        if screen == "network":
            found = set(edges.loc[edges["direct_significant"], PAIR].itertuples(index=False))
            right, other = len(found & AUTHORS_EDGES), len(found - AUTHORS_EDGES)
            yield Check(quantity="defaults: the authors' edges found", ours=right, paper=8, low=8)
            confirmed = edges["direct_support"].isin(["confirmed"]).sum()
            yield Check(quantity="defaults: edges confirmed", ours=confirmed, low=8, high=8)
            yield Check(quantity="defaults: other edges", ours=other, paper=0, high=0)
