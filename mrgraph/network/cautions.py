"""What a finished network says about its own weak points."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from mrgraph.errors import listing
from mrgraph.network.direct import Stability
from mrgraph.network.perturbation import NetworkFit

_NOTABLE_UNSTABLE_SHARE = 0.05
# Whatever passes p < 5e-8 has F above 29.7, so the usual limit of 10 would never speak. Variants
# that pass by luck average about 35.
_MARGINAL_F = 45
# Mildly invalid variants go unnoticed, so the share that is found understates the true one.
_CONTESTED_SHARE = 1 / 3
_WIDESPREAD_SHARE = 0.25
_LEAST_TOTAL_TO_DIRECT = 0.25
_MOST_NAMED = 20


def outcome_only(edges: pd.DataFrame) -> list[str]:
    """Traits with no estimated effect on any other."""
    estimated = (edges["status"] == "ok").groupby(edges["exposure"]).any()
    return list(estimated.index[~estimated])


def arrows(edges: pd.DataFrame) -> str:
    return listing(edges["exposure"] + " → " + edges["outcome"])


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def unestimated_warnings(edges: pd.DataFrame, minimum: int) -> Iterator[str]:
    passive = edges["exposure"].isin(outcome_only(edges))
    short = edges["status"] == "too_few_instruments"
    most = edges[passive & short].groupby("exposure")["n_instruments"].max()
    if len(most):
        named = listing((f"{name} (at most {count})" for name, count in most.items()), most=20)
        yield (
            f"Outcome only, with fewer than {minimum} instruments for any pair: {named}. Such a "
            "trait cannot act as a mediator, so an effect that runs through it shows as direct."
        )
    if len(few := edges[short & ~passive]):
        yield (
            f"{_counted(len(few), 'pair has', 'pairs have')} fewer than {minimum} instruments: "
            f"{arrows(few)}. Such a pair is taken to have no direct effect; if it has one, the "
            "edges around it can be false."
        )
    if len(bound := edges[edges["status"] == "at_bound"]):
        yield (
            f"{_counted(len(bound), 'estimate is', 'estimates are')} on the method's bound, and "
            f"left out: {arrows(bound)}. The instruments are probably too weak."
        )


def fit_warnings(fitted: pd.DataFrame, fit: NetworkFit) -> Iterator[str]:
    """``fitted`` holds the rows of the pairs in ``fit``, in its order."""
    failed = np.flatnonzero(fitted["status"] == "failed").tolist()
    if failed:
        causes = Counter(fit.problems.get(k, "Most draws gave no estimate.") for k in failed)
        yield (
            f"{_counted(len(failed), 'pair failed, and counts', 'pairs failed, and count')} as "
            "not estimated: "
            f"{arrows(fitted.iloc[failed])}. Most often: {causes.most_common(1)[0][0]}"
        )
    patchy = fit.estimated & (fit.total.count < fit.draws)
    if patchy.any():
        lost = _counted((fit.draws - fit.total.count[patchy]).sum(), "draw", "draws")
        yield (
            f"The method gave no estimate in {lost} of {arrows(fitted[patchy])}. The other draws "
            "give the effect and its SE."
        )
    if approximate := fit.stability[Stability.NOT_CONVERGED]:
        yield (
            f"The deconvolution did not converge in {approximate:,} of {fit.draws:,} draws. Its "
            "first approximation is used there."
        )


def instability_warnings(fit: NetworkFit, duplicates: list[tuple[str, str]]) -> Iterator[str]:
    if fit.unstable_draws <= _NOTABLE_UNSTABLE_SHARE * fit.draws:
        return
    kinds = {
        Stability.SINGULAR: "could not be inverted",
        Stability.UNSETTLED: "left the missing pairs unsettled",
        Stability.EXPLOSIVE: "had feedback that never dies out",
    }
    counts = [f"{fit.stability[k]:,} {text}" for k, text in kinds.items() if fit.stability[k]]
    cause = (
        "near-duplicate traits, variants that act on many traits, or a trait with too few or too "
        "weak instruments"
    )
    if duplicates:
        cause = f"the near-duplicate traits {listing(f'{a} and {b}' for a, b in duplicates)}"
    one = fit.unstable_draws == 1
    result = f"{'It is' if one else 'They are'} left out of the direct effects"
    if not fit.has_direct_graph:
        result = "That is over half, so only total effects are given"
    yield (
        f"{fit.unstable_draws:,} of {fit.draws:,} draws {'was' if one else 'were'} unstable "
        f"({listing(counts)}). {result}. The likely cause is {cause}; try without one such trait."
    )


def set_aside_warning(entangled: Mapping[str, Sequence[str]], unstable_share: float) -> str:
    named = [f"{name} (with {listing(others, 3)})" for name, others in entangled.items()]
    return (
        f"Entangled traits made {unstable_share:.0%} of the draws unstable, as when two are nearly "
        f"one trait or one is the sum of others. Set aside: {listing(named, most=len(named))}. "
        "Such a trait keeps its total effects and stays an outcome, but has no direct effects of "
        "its own and is no mediator. To make the choice yours, rule out the effects of the traits "
        f'that you would set aside, as in network.forbid: [[{next(iter(entangled))}, "*"]].'
    )


def doubt_warnings(edges: pd.DataFrame, check: str) -> Iterator[str]:
    doubted = {
        effect: listing(rows["exposure"] + " → " + rows["outcome"], _MOST_NAMED)
        for effect in ("direct", "total")
        if len(rows := edges[edges[f"{effect}_support"] == "doubtful"])
    }
    if doubted:
        named = "; ".join(f"{effect} effect of {pairs}" for effect, pairs in doubted.items())
        yield (
            f"Doubtful edges, which {check} does not find even at p < 0.05 with the same sign: "
            f"{named}. Do not rely on them without other evidence."
        )


def is_widespread(invalid_share: float) -> bool:
    return invalid_share >= _WIDESPREAD_SHARE


def evidence_warnings(edges: pd.DataFrame, *, checked: bool, screen: str) -> Iterator[str]:
    """Signs of the failures that docs/validation/failures.md measures."""
    estimated = edges[edges["status"] == "ok"]
    found = estimated["total_significant"] | estimated["direct_significant"]
    invalid_share = estimated["n_invalid"].astype(float) / estimated["n_instruments"]

    marginal = estimated[found & (estimated["mean_f"] < _MARGINAL_F)]
    if len(marginal) and not checked:
        yield (
            f"Weak instruments (mean F below {_MARGINAL_F}) lie behind {arrows(marginal)}. If they "
            "were chosen in the exposure's own GWAS, the winner's curse shrinks effects, and where "
            "samples overlap it can make false ones. Use network.check: debiased or a stricter "
            "instruments.p, or list instruments.candidates from another GWAS with instruments.p: 1."
        )
    # A pair that is not significant itself still enters every direct effect.
    if is_widespread(typical := invalid_share.mean()):
        advice = " The safest screen for such data is instruments.screen: strongest."
        yield (
            f"Pleiotropy is widespread: on average {typical:.0%} of a pair's instruments were "
            "found invalid. Any direct effect may be wrong, even in sign."
        ) + advice * (screen != "strongest")
    if len(contested := estimated[found & (invalid_share >= _CONTESTED_SHARE)]):
        yield (
            f"A third or more of the instruments were found invalid for {arrows(contested)}. The "
            "variants that agree may be the invalid ones, as when they act through a shared cause "
            "that the study lacks. Look at the scatter plots and the sensitivity methods."
        )
    unsupported = estimated["total"] / estimated["direct"] < _LEAST_TOTAL_TO_DIRECT
    if len(induced := estimated[estimated["direct_significant"] & unsupported]):
        yield (
            "The direct effect is significant, but the total effect is near zero or of the other "
            f"sign, for {arrows(induced)}. Paths can cancel, but one wrong edge on the way from "
            "exposure to outcome gives the same picture. Check those edges first."
        )
