"""Estimators and tests that use a region's factors as the instruments."""

import math
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from mrgraph.plugin import CisEstimator, Estimate, PairData
from mrgraph_cis.factors.reduction import Factors, Form, reduce_to_factors
from mrgraph_cis.factors.truncated import SelectedNormal
from mrgraph_numerics.cautions import (
    NO_FINITE_MINIMUM,
    WEAK_F,
    heterogeneity_warnings,
    overlap_warnings,
)
from mrgraph_numerics.confidence_sets import headline, shape_warnings
from mrgraph_numerics.robust_tests import Instruments, Test
from mrgraph_numerics.tails import chi2_upper, normal_quantile

_ALPHA = 0.05


class FactorMethod(CisEstimator):
    """What all factor methods share: the reduction of the region."""

    citation = "Patel, Gill, Newcombe and Burgess 2023, Biometrics"

    n_factors: int | None = Field(default=None, ge=1)
    """The number of factors; by default, variance_share decides."""
    variance_share: float = Field(default=0.99, gt=0, lt=1)
    """The factors must explain more than this share of the centred matrix's sum of squares."""
    orient: bool = True
    """Code all variants by the exposure-raising allele, so that the given coding cannot matter."""

    def _factors(self, data: PairData, form: Form) -> Factors:
        return reduce_to_factors(data, form, self.n_factors, self.variance_share, self.orient)


class EitherFormMethod(FactorMethod):
    """A method that both versions of the authors' code define."""

    form: Literal["association", "covariance"] = "association"
    """Factors of the LD (the paper), or of the genotypes' covariance, which needs sample sizes."""


class FactorLiml(EitherFormMethod):
    """Limited-information maximum likelihood with the region's leading LD factors as instruments.

    Its interval is too short when the factors are weak.
    """

    name = "factor_liml"

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        factors = self._factors(data, self.form)
        instruments = factors.instruments()
        effect, details = instruments.liml[0], _diagnostics(factors, instruments)
        warnings = _warnings(data, factors, details) + _weakness_warnings(factors)
        if effect is None:
            result = _no_estimate(NO_FINITE_MINIMUM, warnings, details)
            return replace(result, confidence_set=instruments.confidence_set("clr", _ALPHA))
        se = _standard_error(instruments, effect)
        return Estimate(estimate=effect, se=se, warnings=warnings, details=details)


class FactorTest(EitherFormMethod):
    """A test that keeps its size with weak factors, and the set of effects that it accepts."""

    gives_estimate = False
    test: ClassVar[Test]

    null_effect: float = 0.0
    """The effect that the p-value tests."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        factors = self._factors(data, self.form)
        instruments = factors.instruments()
        pieces = instruments.confidence_set(self.test, _ALPHA)
        low, high = headline(pieces, instruments.liml[0])
        details = _diagnostics(factors, instruments)
        return Estimate(
            p=instruments.p_value(self.test, self.null_effect),
            ci_low=low,
            ci_high=high,
            confidence_set=pieces,
            warnings=shape_warnings(pieces) + _warnings(data, factors, details),
            details=details,
        )


class FactorAr(FactorTest):
    """Anderson-Rubin test and confidence set on the region's leading LD factors.

    An empty set is evidence that the factors disagree.
    """

    name = "factor_ar"
    test = "ar"


class FactorLm(FactorTest):
    """Lagrange multiplier (score) test and confidence set on the region's leading LD factors.

    The set usually has a far, spurious piece around the effect that fits worst.
    """

    name = "factor_lm"
    test = "score"


class FactorClr(FactorTest):
    """Conditional likelihood ratio test and confidence set on the region's leading LD factors."""

    name = "factor_clr"
    test = "clr"


class SelectiveLiml(FactorMethod):
    """LIML on the factors that affect the exposure, with inference that allows for that choice."""

    name = "selective_liml"

    screen_p: float = Field(default=0.01, gt=0, le=1)
    """A factor is kept if its two-sided p-value for the exposure is below this."""
    null_effect: float = 0.0
    """The effect that the p-value tests."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        factors = self._factors(data, "association")
        errors = np.sqrt(np.diag(factors.covariance_x))
        z, cutoff = factors.x / errors, -normal_quantile(self.screen_p / 2)
        kept = np.flatnonzero(np.abs(z) > cutoff)
        counts = {"n_factors": len(factors), "n_selected": len(kept)}
        if not kept.size:
            reason = (
                f"None of the {len(factors)} factors affects the exposure at p < "
                f"{self.screen_p:g} (screen_p). factor_clr needs no such screen."
            )
            return _no_estimate(reason, list(factors.warnings), counts)
        selected = factors.take(kept)
        instruments = selected.instruments()
        # The selected factors look strong because they were selected, so all of them are judged.
        details = _diagnostics(factors, instruments) | counts
        warnings = _warnings(data, factors, details) + _weakness_warnings(factors)
        effect = instruments.liml[0]
        if effect is None:
            return _no_estimate(NO_FINITE_MINIMUM, warnings, details)

        se = _standard_error(instruments, effect)
        weights = np.linalg.solve(
            selected.covariance_y + effect**2 * selected.covariance_x, selected.x
        )
        slopes = -effect * (factors.covariance_x[:, kept] @ weights) / errors
        given_selection = SelectedNormal(z, slopes * se, cutoff)
        null = (self.null_effect - effect) / se
        low, high = (effect + se * end for end in given_selection.interval())
        null_low, null_high = (effect + se * end for end in given_selection.quantiles(null))
        details |= {"se_unadjusted": se, "null_low": null_low, "null_high": null_high}
        bounded = math.isfinite(low) and math.isfinite(high)
        if not bounded:
            warnings.append(
                "A factor lies at the very edge of the screen, which leaves the interval "
                "unbounded. Change screen_p, or use factor_clr."
            )
        return Estimate(
            estimate=effect,
            p=given_selection.p_value(null),
            ci_low=low if bounded else -math.inf,
            ci_high=high if bounded else math.inf,
            status="ok" if bounded else "unbounded_set",
            warnings=warnings,
            details=details,
        )


class IvwPc(FactorMethod):
    """Fixed-effect IVW on the principal components of the LD, weighted by the variants' effects."""

    name = "ivw_pc"
    citation = "Burgess, Zuber, Valdes-Marquez, Sun and Hopewell 2017, Genetic Epidemiology"

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        factors = self._factors(data, "ivw")
        weights = np.linalg.solve(factors.covariance_y, factors.x)
        information = float(weights @ factors.x)
        details = _diagnostics(factors, factors.instruments())
        warnings = _warnings(data, factors, details) + _weakness_warnings(factors)
        if information <= 0:
            return _no_estimate("The components have no effect on the exposure.", warnings, details)
        return Estimate(
            estimate=float(weights @ factors.y) / information,
            se=information**-0.5,
            warnings=warnings,
            details=details,
        )


def _standard_error(instruments: Instruments, effect: float) -> float:
    variances = instruments.t**2 + (effect * instruments.s) ** 2
    return float((instruments.x**2 / variances).sum() ** -0.5)


def _diagnostics(factors: Factors, instruments: Instruments) -> dict[str, Any]:
    q, df = instruments.liml[1], len(instruments) - 1
    return {
        "n_factors": len(factors),
        "strength": factors.strength,
        "q": q,
        "q_df": df,
        "q_p": chi2_upper(q, df) if df else None,
    }


def _warnings(data: PairData, factors: Factors, details: dict[str, Any]) -> list[str]:
    heterogeneity = heterogeneity_warnings(details["q_p"])
    return [*factors.warnings, *heterogeneity, *overlap_warnings(data.rho)]


def _weakness_warnings(factors: Factors) -> list[str]:
    if factors.strength >= WEAK_F:
        return []
    return [
        f"The factors are weak (strength {factors.strength:.3g}, below {WEAK_F:g}), so this "
        "interval may miss the effect too often. factor_clr allows for that."
    ]


def _no_estimate(reason: str, warnings: list[str], details: dict[str, Any]) -> Estimate:
    return Estimate(status="no_estimate", warnings=[reason, *warnings], details=details)
