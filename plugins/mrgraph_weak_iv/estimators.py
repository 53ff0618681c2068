"""The Anderson-Rubin, Kleibergen and conditional likelihood ratio tests, and LIML."""

import contextlib
import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from mrgraph.plugin import Estimate, Estimator, Floats, PairData, UnsuitableData
from mrgraph_numerics.cautions import (
    NO_FINITE_MINIMUM,
    WEAK_F,
    heterogeneity_warnings,
    overlap_warnings,
)
from mrgraph_numerics.confidence_sets import headline, shape_warnings
from mrgraph_numerics.profile import minimise_profile_draws
from mrgraph_numerics.regression import ivw_slope
from mrgraph_numerics.robust_tests import Instruments, Test
from mrgraph_numerics.tails import chi2_upper, normal_quantile, normal_two_sided
from mrgraph_weak_iv.joint import JointModel


class WeakInstrumentMethod(Estimator):
    """What the four methods share: their options, and LIML as the point estimate."""

    citation = "Wang and Kang 2021, Biometrics"
    uses_ld = True

    alpha: float = Field(default=0.05, gt=0, lt=1)
    """One minus the coverage of the interval or set."""
    null_effect: float = 0.0
    """The effect that the p-value tests."""

    def estimate_draws(
        self, data: PairData, beta_exposure: Floats, beta_outcome: Floats, rng: np.random.Generator
    ) -> Floats:
        if data.ld is None:
            return minimise_profile_draws(
                beta_exposure, data.se_exposure, beta_outcome, data.se_outcome
            )
        model = JointModel(data, data.ld)
        estimates = np.full(len(beta_exposure), np.nan)
        for draw, (x, y) in enumerate(zip(beta_exposure, beta_outcome, strict=True)):
            with contextlib.suppress(UnsuitableData):
                if (effect := model.instruments(x, y).liml[0]) is not None:
                    estimates[draw] = effect
        return estimates


class RobustTest(WeakInstrumentMethod):
    """A test, and the confidence set of all effects that it accepts."""

    test: ClassVar[Test]

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        instruments = _instruments(data)
        effect = instruments.liml[0]
        pieces = instruments.confidence_set(self.test, self.alpha)
        low, high = headline(pieces, effect)
        details = _diagnostics(data, instruments)
        warnings = shape_warnings(pieces) + overlap_warnings(data.rho)
        if effect is None:
            warnings.append(NO_FINITE_MINIMUM)
        elif low is not None and high is not None and not low <= effect <= high:
            warnings.append(
                f"The estimate ({effect:.4g}, from liml) lies outside the confidence set. The two "
                "weigh the variants differently, and part when the variants disagree."
            )
        if pieces:  # an empty set has said as much
            warnings += heterogeneity_warnings(details["q_p"])
        return Estimate(
            estimate=effect,
            p=instruments.p_value(self.test, self.null_effect),
            ci_low=low,
            ci_high=high,
            confidence_set=pieces,
            warnings=warnings,
            details=details,
        )


class AndersonRubin(RobustTest):
    """Anderson-Rubin test and confidence set, valid however weak the instruments.

    It also rejects when the variants disagree, so invalid instruments can leave the set empty.
    """

    name = "ar"
    test = "ar"


class Kleibergen(RobustTest):
    """Kleibergen's score test and confidence set, valid however weak the instruments.

    The set usually has a far, spurious piece around the effect that fits worst.
    """

    name = "kleibergen"
    test = "score"


class ConditionalLikelihoodRatio(RobustTest):
    """Conditional likelihood ratio test and confidence set, valid however weak the instruments."""

    name = "clr"
    test = "clr"


class Liml(WeakInstrumentMethod):
    """Limited-information maximum likelihood: the effect that minimises the AR statistic.

    Its standard error (Zhao et al. 2020) is not robust to weak instruments.
    """

    name = "liml"

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        instruments = _instruments(data)
        effect, minimum = instruments.liml
        details = {"ar_min": minimum, **_diagnostics(data, instruments)}
        if effect is None:
            return Estimate(status="no_estimate", warnings=[NO_FINITE_MINIMUM], details=details)
        warnings = heterogeneity_warnings(details["q_p"]) + overlap_warnings(data.rho)
        se = _standard_error(instruments, effect)
        if se is None:
            warnings.append("The instruments are too weak for a standard error. Use clr.")
            return Estimate(estimate=effect, warnings=warnings, details=details)
        if details["f_statistic"] < WEAK_F:
            warnings.append(
                f"The instruments are weak (F = {details['f_statistic']:.3g}), so this interval "
                "may be too short. The set of clr allows for that."
            )
        half_width = -normal_quantile(self.alpha / 2) * se
        return Estimate(
            estimate=effect,
            se=se,
            p=normal_two_sided((effect - self.null_effect) / se),
            ci_low=effect - half_width,
            ci_high=effect + half_width,
            warnings=warnings,
            details=details,
        )


def _instruments(data: PairData) -> Instruments:
    if data.ld is None:
        return Instruments(data.beta_exposure, data.se_exposure, data.beta_outcome, data.se_outcome)
    return JointModel(data, data.ld).instruments(data.beta_exposure, data.beta_outcome)


def _standard_error(instruments: Instruments, effect: float) -> float | None:
    x, s, y, t = instruments.x, instruments.s, instruments.y, instruments.t
    weights = (t**2 + (effect * s) ** 2) ** -2
    information = float(weights @ ((x**2 - s**2) * t**2 + (y**2 - t**2) * s**2))
    noise = float(weights @ (s * t) ** 2)
    return math.sqrt(information + noise) / information if information > 0 else None


def _diagnostics(data: PairData, instruments: Instruments) -> dict[str, Any]:
    x, s, y, t = instruments.x, instruments.s, instruments.y, instruments.t
    q = q_p = None
    if len(data) > 1 and x.any():
        slope = ivw_slope(x, y, t**-2)
        q = float(((y - slope * x) ** 2 / (t**2 + (slope * s) ** 2)).sum())
        q_p = chi2_upper(q, len(data) - 1)
    return {"f_statistic": _f_statistic(data), "q": q, "q_p": q_p}


def _f_statistic(data: PairData) -> float:
    """The first-stage F of all variants together, or their mean F if that cannot be had."""
    each, count, n = (data.beta_exposure / data.se_exposure) ** 2, len(data), data.n_exposure
    if n is not None and n > count + 1:
        explained = float((each / (each + n - count - 1)).sum())
        if explained < 1:
            return (n - count + 1) / count * explained / (1 - explained)
    return float(each.mean())
