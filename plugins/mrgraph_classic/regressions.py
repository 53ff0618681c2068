"""IVW and MR-Egger, for independent or correlated variants, and IVW without each variant."""

from typing import Any, Literal

import numpy as np

from mrgraph.plugin import Diagnostic, Estimate, Estimator, Floats, PairData
from mrgraph_classic.base import effects, named, no_estimate
from mrgraph_numerics.cautions import interval_warnings, weakness_warnings
from mrgraph_numerics.ld import require_positive_definite, standardised, standardising_divisor
from mrgraph_numerics.regression import COLLINEAR, ivw_slope, least_squares, whiten
from mrgraph_numerics.tails import chi2_upper, normal_two_sided, t_two_sided

ALL_ZERO = "Every exposure effect is 0, so there is no slope to estimate."


def heterogeneity(q: float, df: int) -> dict[str, Any]:
    """Cochran's Q under its names in a result; unknown for a single variant."""
    return {"q": q if df else None, "q_df": df, "q_p": chi2_upper(q, df) if df else None}


class _Regression(Estimator):
    uses_ld = True

    scale: Literal["raw", "standardised"] = "raw"
    """`standardised` gives SDs of outcome per SD of exposure, and needs both sample sizes."""

    @property
    def _unit(self) -> Literal["raw", "sd"]:
        return "raw" if self.scale == "raw" else "sd"

    def _prepared(self, data: PairData) -> PairData:
        if data.ld is not None:
            require_positive_definite(data.ld, data.snp)
        return data if self.scale == "raw" else standardised(data)

    def _scaled_draws(self, data: PairData, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The draws and the outcome's errors on the chosen scale."""
        self._prepared(data)  # refuses what ``estimate`` would refuse
        if self.scale == "raw":
            return x, y, data.se_outcome
        assert data.n_exposure is not None and data.n_outcome is not None
        exposure_sd = standardising_divisor(x, data.se_exposure, data.n_exposure)
        outcome_sd = standardising_divisor(y, data.se_outcome, data.n_outcome)
        return x / exposure_sd, y / outcome_sd, data.se_outcome / outcome_sd


def _whitened_draws(ld: Floats | None, t: Floats, *draws: Floats) -> Floats:
    scaled = np.stack(draws) / t
    if ld is None:
        return scaled
    return whiten(scaled.reshape(-1, len(ld)).T, np.ones(len(ld)), ld).T.reshape(scaled.shape)


class Ivw(_Regression):
    """Inverse-variance weighted regression through the origin; the Wald ratio for one variant.

    Assumes that every variant is valid, or that pleiotropy averages to zero. Given LD, it is
    generalised least squares.
    """

    name = "ivw"
    citation = "Burgess, Butterworth and Thompson 2013, Genetic Epidemiology"

    effects: Literal["random", "fixed"] = "random"
    """`random` widens the standard error when the variants disagree, and never narrows it."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        x, s, y, t = effects(self._prepared(data))
        fit = least_squares(x, y, t, data.ld)
        if fit is None:
            return no_estimate(ALL_ZERO)
        dispersion = fit.dispersion if self.effects == "random" else 1.0
        return Estimate(
            estimate=fit.coefficients[0],
            se=fit.se[0] * dispersion**0.5,
            scale=self._unit,
            warnings=weakness_warnings(x / s),
            details=heterogeneity(fit.q, fit.df),
        )

    def estimate_draws(
        self, data: PairData, beta_exposure: Floats, beta_outcome: Floats, rng: np.random.Generator
    ) -> Floats:
        x, y, t = self._scaled_draws(data, beta_exposure, beta_outcome)
        x, y = _whitened_draws(data.ld, t, x, y)
        return ivw_slope(x, y, np.ones(1))


class Egger(_Regression):
    """MR-Egger: weighted regression with an intercept for directional pleiotropy.

    Variants are oriented to raise the exposure. Assumes that pleiotropy is independent of
    instrument strength. Given LD, it is generalised least squares.
    """

    name = "egger"
    citation = "Bowden, Davey Smith and Burgess 2015, International Journal of Epidemiology"
    min_instruments = 3

    distribution: Literal["t", "normal"] = "t"
    """The distribution behind `p` and `intercept_p`; the interval is always normal."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        x, s, y, t = effects(self._prepared(data))
        # Signing the intercept's column is the same as flipping x, y and the LD.
        fit = least_squares(np.column_stack([_orientation(x), x]), y, t, data.ld)
        if fit is None:
            return no_estimate(
                "All exposure effects have the same size, or one variant has all the weight, so "
                "the slope cannot be told from the intercept."
            )
        se = fit.se * fit.dispersion**0.5
        z = fit.coefficients / se
        p = t_two_sided(z, fit.df) if self.distribution == "t" else normal_two_sided(z)
        warnings = weakness_warnings(x / s) + interval_warnings(z[1], p[1], fit.df)
        if (zero := x == 0).any():
            warnings.append(
                f"The exposure effect of {named(data.snp[zero])} is exactly 0, so it cannot be "
                "oriented, and the result depends on which allele is given as the effect allele."
            )
        return Estimate(
            estimate=fit.coefficients[1],
            se=se[1],
            p=p[1],
            scale=self._unit,
            warnings=warnings,
            details={
                "intercept": fit.coefficients[0],
                "intercept_se": se[0],
                "intercept_p": p[0],
                **heterogeneity(fit.q, fit.df),
                "i2_gx": _i2_gx(x, s, t) if data.ld is None else None,
            },
        )

    def estimate_draws(
        self, data: PairData, beta_exposure: Floats, beta_outcome: Floats, rng: np.random.Generator
    ) -> Floats:
        x, y, t = self._scaled_draws(data, beta_exposure, beta_outcome)
        one, x, y = _whitened_draws(data.ld, t, _orientation(x), x, y)
        # Centring y too changes nothing but the rounding, which very unequal weights make large.
        centred, y = (z - one * ivw_slope(one, z, np.ones(1))[:, None] for z in (x, y))
        varies = np.vecdot(centred, centred) > 2 * COLLINEAR**2 * np.vecdot(x, x)
        return np.where(varies, ivw_slope(centred, y, np.ones(1)), np.nan)


def _orientation(x: Floats) -> Floats:
    return np.where(x < 0, -1.0, 1.0)


def _i2_gx(x: Floats, s: Floats, t: Floats) -> float:
    """The share of the spread of |x| that is not noise (Bowden et al. 2016)."""
    weights, strength = (t / s) ** 2, np.abs(x) / t
    spread = float(weights @ (strength - np.average(strength, weights=weights)) ** 2)
    return 1 - (len(x) - 1) / max(spread, len(x) - 1)


class LeaveOneOut(Diagnostic):
    """Random-effects IVW with each variant left out in turn."""

    name = "leave_one_out"
    citation = "Hemani et al. 2018, eLife"
    min_instruments = 3
    uses_ld = True

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        x, _, y, t = effects(data)
        if data.ld is not None:
            require_positive_definite(data.ld, data.snp)
        if (fit := least_squares(x, y, t, data.ld)) is None:
            return no_estimate(ALL_ZERO)
        # Leaving a variant out takes one product from each weighted sum, so nothing is refitted.
        own = np.stack([x, y - fit.coefficients[0] * x]) / t
        if data.ld is not None:
            precision = np.linalg.inv(data.ld)
            own = own @ precision / np.sqrt(np.diag(precision))
        information = 1 / fit.covariance[0, 0] - own[0] ** 2
        alone = information * fit.covariance[0, 0] < 1e-10
        information[alone] = np.nan
        shift = -own[0] * own[1] / information
        q = fit.q - own[1] ** 2 - shift**2 * information
        estimates = fit.coefficients[0] + shift
        ses = np.sqrt(np.maximum(1, q / (len(data) - 2)) / information)
        return Estimate(
            warnings=[
                f"Without {snp} there is no estimate: the other exposure effects are about 0."
                for snp in data.snp[alone]
            ],
            details={
                "snps": data.snp,
                "estimates": estimates,
                "ses": ses,
                "ps": normal_two_sided(estimates / ses),
            },
        )
