"""Constrained maximum likelihood for correlated variants."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from mrgraph.plugin import Estimate, PairData
from mrgraph_cis.cml_search import BicSearch, Fits
from mrgraph_cis.joint import JointEffects, JointEstimator, joint_effects
from mrgraph_numerics.cautions import WEAK_F, overlap_warnings, runaway_warnings
from mrgraph_numerics.options import Perturbations

_NOTABLE_SHARE_AT_BOUND = 0.05
_WAY_OUT = "If so large an effect is plausible, raise max_effect."


class CisCml(JointEstimator):
    """cisMR-cML: robust to invalid variants in a region, in SDs of outcome per SD of exposure."""

    name = "cis_cml"
    citation = "Lin 2023, PhD thesis, University of Minnesota"

    perturbations: Perturbations = 200
    """Refits to redrawn effects, whose mean and SD are reported; 0 gives the BIC fit alone."""
    max_invalid: int | None = Field(default=None, ge=0)
    """The most variants that may be called invalid; by default, and at most, all but two."""
    max_effect: float = Field(default=0.5, gt=0)
    """The bound on the effect, in SDs. It widens by √(n / effective n) for a binary exposure."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        # One order and coding, so that the draws do not depend on how the table was written.
        rows = np.argsort(data.snp.astype(str), kind="stable")
        negative = np.where(data.beta_exposure == 0, data.beta_outcome, data.beta_exposure) < 0
        search = self._search(data.recoded(negative).take(rows))
        fit = search.observed()
        estimate = bic_estimate = fit.effect[0]
        se = bic_se = fit.information[0] ** -0.5

        status: Literal["ok", "at_bound", "not_converged"] = "ok"
        warnings = overlap_warnings(data.rho)
        if not fit.exhaustive[0]:
            status = "not_converged"
            warnings.append(
                f"The search over the valid sets of {len(data)} variants hit its cap, so this is "
                "the best fit found. Select fewer variants, or lower max_invalid."
            )
        if reason := _why_bound_binds(search, fit):
            status = "at_bound"
            warnings.append(f"{reason} Even the sign may be wrong. {_WAY_OUT}")
        elif abs(ivw := _ivw(search.joint)) > search.limit:
            warnings.append(
                f"The standardised IVW estimate, {ivw:.3g}, is beyond the bound of "
                f"±{search.limit:.3g} SD. {_WAY_OUT}"
            )
        details = {"bic_estimate": bic_estimate, "bic_se": bic_se, "bic": fit.bic[0]}
        if self.perturbations:
            draws = search.redrawn(self.perturbations, rng)
            estimate, se = draws.effect.mean(), draws.effect.std(ddof=1)
            at_bound = int(np.sum(np.abs(draws.effect) >= search.limit))
            details["perturbations_at_bound"] = at_bound
            warnings += _draw_warnings(draws, at_bound)
            if status != "at_bound":
                warnings += runaway_warnings(draws.effect, bic_estimate, bic_se)
        return Estimate(
            estimate=estimate,
            se=se,
            status=status,
            warnings=warnings,
            invalid=list(data.snp[np.sort(rows[~fit.valid[0]])]),
            scale="sd",
            details={**details, "bound": search.limit},
        )

    def _search(self, data: PairData) -> BicSearch:
        joint = joint_effects(data)
        assert data.n_exposure and data.effective_n_exposure and data.n_outcome
        # A rare condition varies little on its 0/1 scale, so an ordinary effect is many SDs.
        widening = math.sqrt(max(1.0, data.n_exposure / data.effective_n_exposure))
        most = len(data) - 2
        return BicSearch(
            joint=joint,
            limit=self.max_effect * widening,
            penalty=math.log(min(data.n_exposure, data.n_outcome)),
            max_invalid=most if self.max_invalid is None else min(most, self.max_invalid),
        )


def _ivw(joint: JointEffects) -> float:
    weights = np.linalg.solve(joint.outcome_covariance, joint.exposure)
    return float(weights @ joint.outcome / (weights @ joint.exposure))


def _why_bound_binds(search: BicSearch, fit: Fits) -> str | None:
    bound = f"the bound of ±{search.limit:.3g} SD"
    if abs(fit.effect[0]) >= search.limit:
        return f"The estimate sits on {bound}."

    # A true effect beyond the bound can also leave an interior fit to a few invalid variants.
    # Only strong instruments can show that, since weak ones fit any enormous effect.
    joint = search.joint
    strong = joint.exposure**2 >= WEAK_F * np.diag(joint.exposure_covariance)
    widest = 2 * np.max(np.abs(joint.outcome[strong] / joint.exposure[strong]), initial=0)
    if strong.sum() < 2 or widest <= search.limit:
        return None
    bounded = replace(
        search, joint=joint.take(strong), max_invalid=min(search.max_invalid, int(strong.sum()) - 2)
    )
    free = replace(bounded, limit=widest).observed()
    beyond = abs(free.effect[0]) > search.limit
    if beyond and free.bic[0] < bounded.observed().bic[0] - search.penalty / 2:
        return (
            f"The strong instruments fit an effect of {free.effect[0]:.3g} clearly better than "
            f"any within {bound}."
        )
    return None


def _draw_warnings(draws: Fits, at_bound: int) -> list[str]:
    count, capped = len(draws.effect), int(np.sum(~draws.exhaustive))
    warnings = []
    if at_bound > _NOTABLE_SHARE_AT_BOUND * count:
        warnings.append(
            f"{at_bound} of {count} perturbations ended on the bound, which shrinks the estimate "
            "and its standard error."
        )
    if capped:
        warnings.append(
            f"The search hit its cap in {capped} of {count} perturbations, which used the best "
            "fit found."
        )
    return warnings
