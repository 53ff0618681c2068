"""``cml``, for one pair and for a whole network."""

import math
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mrgraph.plugin import (
    Estimate,
    Estimator,
    Floats,
    NetworkFitter,
    PairData,
    PairSet,
    PointFits,
    UnsuitableData,
)
from mrgraph_numerics.cautions import runaway_warnings
from mrgraph_numerics.options import Perturbations

if TYPE_CHECKING:
    from mrgraph_cml.problem import Problem

_FLAT = "The likelihood is flat: these variants say nothing about the effect."
_NOISE_CELLS = 2**20
# Squares of larger z-scores, or of ratios of errors this uneven, overflow on the way.
_LARGEST = 1e30


class Cml(Estimator):
    """Constrained maximum likelihood: drops invalid variants by BIC, and allows for overlap.

    It assumes that the valid variants are the largest group that agrees on one effect.
    """

    name = "cml"
    citation = (
        "Xue, Shen and Pan 2021, American Journal of Human Genetics; "
        "Lin, Xue and Pan 2023, PLoS Genetics"
    )
    min_instruments = 3
    needs_sample_sizes = True

    rho: float | None = Field(None, gt=-1, lt=1)
    """Correlation of the two traits' estimation errors. Default: the data's."""
    perturbations: Perturbations = 200
    """Draws whose mean and SD are the estimate and its SE; 0 for the BIC estimate itself."""
    se: Literal["model", "sandwich"] = "model"
    """The SE of the unperturbed fit."""
    averaging: bool = False
    """Average over the number of invalid variants, weighted by BIC."""
    max_effect: float | None = Field(None, gt=0)
    """Largest size of effect that is searched. Default: set from the data."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        problem = self._problem_of(data)
        fit, invalid = problem.fit_observed()
        estimate, se, bic_estimate, bic_se, bic, at_bound = fit[0]
        if not (data.beta_exposure.any() or data.beta_outcome.any()):
            return Estimate(status="no_estimate", warnings=[_FLAT])
        warnings = []
        if at_bound:
            se = bic_se = None
            warnings.append(
                f"The estimate is on the bound of ±{abs(estimate):.3g}, so it has no p-value. The "
                "instruments are probably too weak; max_effect sets the bound."
            )
        elif self.perturbations:
            draws = self._perturbed(problem, estimate, len(data), rng)
            estimate, se = draws.mean(), draws.std(ddof=1)
            warnings += runaway_warnings(draws, bic_estimate, bic_se)
            if self.se == "sandwich":
                warnings.append("The sandwich SE is in bic_se; perturbations=0 makes it the SE.")
        return Estimate(
            estimate=estimate,
            se=se,
            status="at_bound" if at_bound else "ok",
            warnings=warnings,
            invalid=list(data.snp[invalid]),
            details={
                "bic_estimate": bic_estimate,
                "bic_se": bic_se,
                "bic": bic,
                "n_invalid": int(invalid.sum()),
            },
        )

    def _perturbed(
        self, problem: "Problem", observed: float, count: int, rng: np.random.Generator
    ) -> Floats:
        rho, step = float(problem.rho[0]), max(1, _NOISE_CELLS // count)
        draws = []
        for first in range(0, self.perturbations, step):
            noise = rng.standard_normal((min(step, self.perturbations - first), 2, count), "f4")
            noise[:, 1] = rho * noise[:, 0] + math.sqrt(1 - rho**2) * noise[:, 1]
            draws.append(problem.fit_draws(np.array([observed]), noise)[:, 0])
        return np.concatenate(draws)

    def estimate_draws(
        self, data: PairData, beta_exposure: Floats, beta_outcome: Floats, rng: np.random.Generator
    ) -> Floats:
        problem = self._problem_of(data)
        shifts = [
            (beta_exposure - data.beta_exposure) / data.se_exposure,
            (beta_outcome - data.beta_outcome) / data.se_outcome,
        ]
        observed = problem.fit_observed()[0][:, 0]
        return problem.fit_draws(observed, np.stack(shifts, axis=1))[:, 0]

    def network_fitter(self, pairs: PairSet) -> NetworkFitter:
        return _CmlFitter(self, pairs)

    def _problem(self, arrays: tuple[np.ndarray, ...], n: Floats, rho: Floats) -> "Problem":
        from mrgraph_cml.problem import Problem

        rho = rho if self.rho is None else np.full(len(rho), self.rho)
        if not (np.abs(rho) < 1).all():
            raise UnsuitableData(
                "cml cannot separate two traits whose errors have correlation ±1. Drop one of "
                "them, or mend the overlap."
            )
        return Problem(arrays, n, rho, self.max_effect, self.averaging, self.se == "sandwich")

    def _problem_of(self, data: PairData) -> "Problem":
        beta = np.stack([data.beta_exposure, data.beta_outcome])
        se = np.stack([data.se_exposure, data.se_outcome])
        ratio = se[1] / se[0]
        if not max(np.abs(beta / se).max(), ratio.max() / ratio.min()) < _LARGEST:
            raise UnsuitableData("Some standard errors are absurdly small. Check their columns.")
        pair = (np.array([0]), np.array([1]), np.array([0, len(data)]), np.arange(len(data)))
        n = np.array([data.n_exposure, data.n_outcome], np.float64)
        return self._problem((beta, se, *pair), n, np.array([data.rho], np.float64))


class _CmlFitter(NetworkFitter):
    def __init__(self, estimator: Cml, pairs: PairSet) -> None:
        super().__init__(estimator, pairs)
        arrays = (pairs.beta, pairs.se, pairs.exposure, pairs.outcome, pairs.start, pairs.variant)
        n = np.array([trait.n for trait in pairs.traits], np.float64)
        self.problem = estimator._problem(arrays, n, pairs.overlap[pairs.exposure, pairs.outcome])

    def fit_observed(self, rng: np.random.Generator) -> PointFits:
        fits, invalid = self.problem.fit_observed()
        estimate, se, *_, on_bound = fits.T
        flat = ~(np.isfinite(se) | (on_bound > 0))
        return PointFits(
            estimate=np.where(flat, np.nan, estimate),
            se=np.where(on_bound, np.nan, se),
            at_bound=on_bound > 0,
            invalid=invalid,
            problems=dict.fromkeys(np.flatnonzero(flat).tolist(), _FLAT),
        )

    def fit_draws(
        self, observed: PointFits, noise: NDArray[np.float32], rng: np.random.Generator
    ) -> tuple[Floats, dict[int, str]]:
        return self.problem.fit_draws(observed.estimate, noise), {}
