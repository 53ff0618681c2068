"""Egger regression on joint effects."""

import math

import numpy as np

from mrgraph.plugin import Estimate, PairData
from mrgraph_cis.joint import JointEstimator, joint_effects
from mrgraph_numerics.cautions import overlap_warnings
from mrgraph_numerics.regression import least_squares
from mrgraph_numerics.tails import t_quantile, t_two_sided


class LdaEgger(JointEstimator):
    """LD-aware Egger regression of joint effects, in SDs of outcome per SD of exposure."""

    name = "lda_egger"
    citation = "Barfield et al. 2018, Genetic Epidemiology"
    conformance_exceptions = {  # noqa: RUF012
        "allele_recoding": "The intercept is common to the effect alleles as they are given."
    }

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        joint = joint_effects(data)
        errors = np.sqrt(np.diag(joint.outcome_covariance))
        fit = least_squares(
            np.column_stack([np.ones(len(data)), joint.exposure]),
            joint.outcome,
            errors,
            joint.outcome_covariance / np.outer(errors, errors),
        )
        if fit is None:
            reason = "All joint effects on the exposure are equal, so no slope can be fitted."
            return Estimate(status="no_estimate", warnings=[reason], scale="sd")
        se = fit.se * math.sqrt(fit.q / fit.df)
        p = np.where(se > 0, t_two_sided(fit.coefficients / se, fit.df), np.nan)
        # With few variants a normal interval would exclude 0 where the p-value does not.
        reach = t_quantile(0.975, fit.df) * se[1] if se[1] > 0 else math.nan
        return Estimate(
            estimate=fit.coefficients[1],
            se=se[1],
            p=p[1],
            ci_low=fit.coefficients[1] - reach,
            ci_high=fit.coefficients[1] + reach,
            scale="sd",
            warnings=overlap_warnings(data.rho),
            details={"intercept": fit.coefficients[0], "intercept_se": se[0], "intercept_p": p[0]},
        )
