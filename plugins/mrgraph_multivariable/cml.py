"""Multivariable constrained maximum likelihood."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from mrgraph.plugin import Estimate, Floats, MultivariableData, UnsuitableData
from mrgraph_multivariable.base import CheckedEstimator, canonical
from mrgraph_numerics.cautions import runaway_warnings
from mrgraph_numerics.options import Perturbations

if TYPE_CHECKING:
    from mrgraph_multivariable.cml_search import Fit

_NOTABLE_SHARE_AT_BOUND = 0.05
_WAY_OUT = "If so large an effect is plausible, raise max_effect."


class MvCml(CheckedEstimator):
    """MVMR-cML: robust to invalid variants, weak instruments and overlapping samples."""

    name = "mv_cml"
    citation = "Lin 2023, PhD thesis, University of Minnesota"
    needs_sample_sizes = True

    perturbations: Perturbations = 200
    """Refits to redrawn effects, whose mean and SD are reported; 0 gives the BIC fit alone."""
    max_invalid: int | None = Field(default=None, ge=0)
    """The most variants that may be called invalid; by default, and at most, all but L + 1."""
    max_effect: float = Field(default=1.0, gt=0)
    """The bound on the exposures' combined effect, in SDs of the outcome."""

    def fit(self, data: MultivariableData, rng: np.random.Generator) -> list[Estimate]:
        from mrgraph_multivariable.cml_search import BicSearch

        given_order, data = data.snp, canonical(data)
        most = len(data) - len(data.exposures) - 1
        search = BicSearch(
            data,
            penalty=math.log(_smallest_sample(data)),
            max_invalid=most if self.max_invalid is None else min(most, self.max_invalid),
            limits=self.max_effect * _one_sd_effects(data),
            rng=rng,
        )
        if (fit := search.observed()) is None:
            reason = "BIC has no minimum at finite effects; the instruments may be too weak."
            return [Estimate(status="not_converged", warnings=[reason])] * len(data.exposures)
        best = fit.best
        valid, bic_se = search.describe(best)
        invalid = set(data.snp[~valid])
        warnings = self._bound_warnings(data, fit)

        estimates, errors = best.effects, bic_se
        details: dict[str, Any] = {"bic": best.bic}
        runaways: list[list[str]] = [[]] * len(data.exposures)
        if self.perturbations:
            draws = search.redrawn(self.perturbations, best.effects)
            bound = sum(not draw.lowest.inside for draw in draws)
            lost = self.perturbations - len(draws)
            details |= {"perturbations_at_bound": bound, "perturbations_failed": lost}
            warnings += self._draw_warnings(draws, bound, lost)
            if len(draws) < max(2, self.perturbations / 2):
                return [Estimate(status="not_converged", warnings=warnings)] * len(estimates)
            effects = np.array([draw.best.effects for draw in draws])
            estimates, errors = effects.mean(axis=0), effects.std(axis=0, ddof=1)
            runaways = list(map(runaway_warnings, effects.T, best.effects, bic_se))
        return [
            Estimate(
                estimate=estimates[column],
                se=errors[column],
                status="at_bound" if fit.bound_binds else "ok",
                warnings=[*warnings, *(f"For {name}, {text}" for text in runaways[column])],
                invalid=[snp for snp in given_order if snp in invalid],
                details={"bic_estimate": best.effects[column], "bic_se": bic_se[column], **details},
            )
            for column, name in enumerate(data.exposures)
        ]

    def _bound_warnings(self, data: MultivariableData, fit: "Fit") -> list[str]:
        bound = f"the bound of {self.max_effect:g} SD"
        if not fit.best.inside:
            return [f"No fit lies within {bound}; this is the best beyond it. {_WAY_OUT}"]
        if fit.lowest.inside:
            return []
        pairs = zip(data.exposures, fit.lowest.effects, strict=True)
        rival = ", ".join(f"{name} {effect:.3g}" for name, effect in pairs)
        gain = fit.best.bic - fit.lowest.bic
        doubt = " Even the signs reported may be wrong." if fit.bound_binds else ""
        return [
            f"A fit beyond {bound} ({rival}) has a BIC lower by {gain:.3g}, and was set aside."
            f"{doubt} {_WAY_OUT}"
        ]

    def _draw_warnings(self, draws: list["Fit"], bound: int, lost: int) -> list[str]:
        of_all = f"of {self.perturbations} perturbations"
        warnings = []
        if bound > _NOTABLE_SHARE_AT_BOUND * len(draws) or any(draw.bound_binds for draw in draws):
            warnings.append(
                f"In {bound} {of_all} the best fit lay beyond the bound of "
                f"{self.max_effect:g} SD, which can distort the estimates and their standard "
                f"errors. Compare them with bic_estimate. {_WAY_OUT}"
            )
        if lost:
            warnings.append(f"{lost} {of_all} did not converge, and were left out.")
        return warnings


def _smallest_sample(data: MultivariableData) -> float:
    sizes = np.append(np.asarray(data.n_exposure), np.asarray(data.n_outcome))
    names = [*data.exposures, "the outcome"]
    if lacking := [name for name, n in zip(names, sizes, strict=True) if not 1 < n < math.inf]:
        raise UnsuitableData(
            f"mv_cml needs the sample size of {' and '.join(lacking)}. Give --n-exposure and "
            "--n-outcome, or `n` for the trait in a study."
        )
    return float(sizes.min())


def _one_sd_effects(data: MultivariableData) -> Floats:
    """The effect of each exposure, in the data's units, that is one SD of outcome per SD."""
    assert data.n_exposure is not None and data.n_outcome is not None
    # A rare condition varies little on its 0/1 scale, so an ordinary effect is many SDs.
    sizes = data.n_exposure
    if data.effective_n_exposure is not None:
        sizes = np.fmin(sizes, data.effective_n_exposure)
    error_ratio = np.median(data.se_exposure / data.se_outcome[:, None], axis=0)
    return 1 / (np.sqrt(sizes / data.n_outcome) * error_ratio)
