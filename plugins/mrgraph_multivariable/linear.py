"""The methods that rest on weighted least squares."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from mrgraph.plugin import Estimate, MultivariableData, UnsuitableData
from mrgraph_multivariable.base import (
    CheckedEstimator,
    contrast_squares,
    each_exposure,
    error_correlation,
    oriented,
    require_full_rank,
    weighted,
)
from mrgraph_numerics.lasso_path import select_valid
from mrgraph_numerics.regression import LeastSquares, least_squares
from mrgraph_numerics.tails import chi2_upper, normal_two_sided


def ivw_fit(data: MultivariableData) -> LeastSquares:
    fit = least_squares(data.beta_exposure, data.beta_outcome, data.se_outcome)
    assert fit is not None  # require_full_rank is the stricter check
    return fit


def _heterogeneity(fit: LeastSquares) -> dict[str, float]:
    return {"q": fit.q, "q_df": fit.df, "q_p": chi2_upper(fit.q, fit.df)}


class MvIvw(CheckedEstimator):
    """Multivariable inverse-variance weighted regression."""

    name = "mv_ivw"
    citation = "Burgess and Thompson 2015, American Journal of Epidemiology"

    effects: Literal["random", "fixed"] = "random"
    """``random`` widens the standard errors when the variants are heterogeneous."""

    def fit(self, data: MultivariableData, rng: np.random.Generator) -> list[Estimate]:
        fit = ivw_fit(data)
        se = fit.se * np.sqrt(fit.dispersion if self.effects == "random" else 1.0)
        return each_exposure(fit.coefficients, se, details=_heterogeneity(fit))


class MvEgger(CheckedEstimator):
    """Multivariable Egger regression, with an intercept for directional pleiotropy."""

    name = "mv_egger"
    citation = "Rees, Wood and Burgess 2017, Statistics in Medicine"

    orient_to: str | None = None
    """The exposure that every effect allele is made to raise; by default the first."""

    def instruments_needed(self, n_exposures: int) -> int:
        return n_exposures + 2

    def fit(self, data: MultivariableData, rng: np.random.Generator) -> list[Estimate]:
        data, warnings = oriented(data, self.orient_to)
        design = np.column_stack([data.beta_exposure, np.ones(len(data))])
        require_full_rank(
            replace(data, beta_exposure=design, exposures=(*data.exposures, "the intercept"))
        )
        fit = ivw_fit(replace(data, beta_exposure=design))
        se = fit.se * np.sqrt(fit.dispersion)
        details = {
            "intercept": fit.coefficients[-1],
            "intercept_se": se[-1],
            "intercept_p": normal_two_sided(fit.coefficients[-1] / se[-1]),
            **_heterogeneity(fit),
        }
        return each_exposure(fit.coefficients[:-1], se[:-1], warnings=warnings, details=details)


class MvLasso(CheckedEstimator):
    """Multivariable IVW on the variants that a lasso on their intercepts leaves valid."""

    name = "mv_lasso"
    citation = "Grant and Burgess 2021, Statistics in Medicine"

    penalty: float | None = Field(default=None, gt=0)
    """The lasso's penalty; by default chosen by the heterogeneity stopping rule."""
    orient_to: str | None = None
    """The exposure that every effect allele is made to raise; by default the first."""

    def instruments_needed(self, n_exposures: int) -> int:
        return n_exposures + 2

    def fit(self, data: MultivariableData, rng: np.random.Generator) -> list[Estimate]:
        data, warnings = oriented(data, self.orient_to)
        selection = select_valid(*weighted(data), self.penalty)
        valid = data.take(selection.valid)
        if len(valid) <= len(data.exposures):
            raise UnsuitableData(
                f"The penalty {selection.penalty:.3g} leaves {len(valid)} valid variants for "
                f"{len(data.exposures)} exposures. Raise it, or leave it to the stopping rule."
            )
        require_full_rank(valid, "the variants that the lasso left valid")
        fit = ivw_fit(valid)
        if not selection.converged:
            warnings.append("The lasso did not converge at every penalty.")
        warnings.append(
            "The standard errors of mv_lasso ignore the selection of variants, and are often too "
            "small."
        )
        return each_exposure(
            fit.coefficients,
            fit.se * np.sqrt(fit.dispersion),
            status="ok" if selection.converged else "not_converged",
            warnings=warnings,
            invalid=list(data.snp[~selection.valid]),
            details={"penalty": selection.penalty},
        )


class MvDiagnostics(CheckedEstimator):
    """Conditional instrument strength, and heterogeneity allowing for weak instruments."""

    name = "mv_diagnostics"
    citation = "Sanderson, Spiller and Bowden 2021, Statistics in Medicine"
    gives_estimate = False

    def instruments_needed(self, n_exposures: int) -> int:
        return n_exposures + 2

    def fit(self, data: MultivariableData, rng: np.random.Generator) -> list[Estimate]:
        q = contrast_squares(
            np.column_stack([data.beta_exposure, data.beta_outcome]),
            np.column_stack([data.se_exposure, data.se_outcome]),
            error_correlation(data),
            np.append(ivw_fit(data).coefficients, -1.0),
        ).sum()
        freedom = len(data) - len(data.exposures) - 1
        details = {"q_adjusted": q, "q_adjusted_p": chi2_upper(q, freedom)}
        return [Estimate(details=details)] * len(data.exposures)
