"""Multivariable MM regression with Tukey's bisquare loss."""

import numpy as np

from mrgraph.plugin import Estimate, Floats, MultivariableData
from mrgraph_multivariable.base import (
    CheckedEstimator,
    canonical,
    each_exposure,
    random_subsets,
    weighted,
)

_S_TUNING = 1.54764  # 50% breakdown
_M_TUNING = 4.685061  # 95% efficiency
_STARTS = 500
_FOLLOWED = 5
_MAX_ROUNDS = 2000
# Residuals are in standard errors, so a scale below this is only rounding.
_EXACT_FIT = 1e-7


class MvRobust(CheckedEstimator):
    """Multivariable MM regression, which gives outlying variants little or no weight."""

    name = "mv_robust"
    citation = "Grant and Burgess 2021, Statistics in Medicine"

    def instruments_needed(self, n_exposures: int) -> int:
        return 2 * n_exposures + 1

    def fit(self, data: MultivariableData, rng: np.random.Generator) -> list[Estimate]:
        design, response = weighted(canonical(data))
        basis, triangle = np.linalg.qr(design)
        to_effects = np.linalg.inv(triangle)
        start, scale, s_converged = _s_step(basis, response, rng)
        if scale < _EXACT_FIT:
            reason = "Over half of the variants fit exactly, so there is no standard error."
            return [
                Estimate(estimate=effect, warnings=[reason], details={"scale": 0.0})
                for effect in to_effects @ start
            ]
        final, m_converged = _m_step(basis, response, start, scale)
        covariance = _covariance(
            basis, (response - basis @ final) / scale, (response - basis @ start) / scale
        )
        variances = np.diag(to_effects @ covariance @ to_effects.T)
        converged = s_converged and m_converged
        return each_exposure(
            to_effects @ final,
            np.sqrt(np.where(variances > 0, variances, np.nan)) * max(scale, 1.0),
            status="ok" if converged else "not_converged",
            warnings=[] if converged else [f"Reweighting did not settle in {_MAX_ROUNDS} rounds."],
            details={"scale": scale},
        )


def _slack(u: Floats, tuning: float) -> Floats:
    """1 − min(1, u²/c²): the loss is 1 minus its cube, and the weight is its square."""
    return np.maximum(0.0, 1 - (u / tuning) ** 2)


def _scales(residuals: Floats, n_coefficients: int) -> Floats:
    """For each row, the scale at which the losses sum to (m − L)/2."""
    m = residuals.shape[1]
    target = (m - n_coefficients) / 2
    squares = np.maximum(residuals**2, 1e-30)
    # The sum is concave in 1/scale², so Newton's method climbs to the root from any point below it.
    # Here at most ``target`` losses are 1, the rest small: each is at most 3·precision·square.
    large = int(target / 2)
    precision = (target - large) / (3 * np.sort(squares)[:, : m - large].sum(axis=1))
    for _ in range(200):
        slack = np.maximum(0.0, 1 - precision[:, None] * squares)
        weights = slack * slack
        step = (target - m + np.vecdot(weights, slack)) / (3 * np.vecdot(weights, squares))
        precision += step
        if np.all(step <= 1e-7 * precision):
            break
    return 1 / (_S_TUNING * np.sqrt(precision))


def _weighted_fits(basis: Floats, response: Floats, weights: Floats) -> Floats:
    """Least squares for each row of weights; a trace of ridge keeps singular ones solvable."""
    rows = weights[:, None, :] * basis.T
    ridge = 1e-14 * np.eye(basis.shape[1])
    fits = np.linalg.solve(rows @ basis + ridge, (rows @ response)[..., None])
    return np.asarray(fits[..., 0], dtype=np.float64)


def _s_step(
    basis: Floats, response: Floats, rng: np.random.Generator
) -> tuple[Floats, float, bool]:
    """The coefficients with the smallest robust scale, that scale, and whether they converged."""
    m, size = basis.shape
    weights = np.zeros((_STARTS, m))
    np.put_along_axis(weights, random_subsets(rng, _STARTS, size, m), 1.0, axis=1)
    residuals = np.full((_FOLLOWED, m), np.inf)
    for done in range(_MAX_ROUNDS):
        fits = _weighted_fits(basis, response, weights)
        before, residuals = residuals, response - fits @ basis.T
        scales = _scales(residuals, size)
        best = scales.argmin()
        if done == 1:
            kept = np.argsort(scales)[:_FOLLOWED]
            residuals, scales = residuals[kept], scales[kept]
        elif done > 1:
            settled = np.abs(residuals - before).max(axis=1) <= 1e-7 * scales
            if settled.all() or scales[best] < _EXACT_FIT:
                return fits[best], float(scales[best]), True
        weights = _slack(residuals / scales[:, None], _S_TUNING) ** 2
    return fits[best], float(scales[best]), bool(settled[best])


def _m_step(basis: Floats, response: Floats, fit: Floats, scale: float) -> tuple[Floats, bool]:
    for _ in range(_MAX_ROUNDS):
        weights = _slack((response - basis @ fit) / scale, _M_TUNING) ** 2
        before, fit = fit, _weighted_fits(basis, response, weights[None])[0]
        if np.abs(fit - before).max() <= 1e-9 * scale:
            return fit, True
    return fit, False


def _covariance(basis: Floats, final: Floats, start: Floats) -> Floats:
    """The sandwich that allows for the estimated scale, over scale², from scaled residuals."""
    m = len(basis)
    slack, start_slack = _slack(final, _M_TUNING), _slack(start, _S_TUNING)
    psi, psi_slope = final * slack**2, slack * (5 * slack - 4)
    loss, loss_slope = 1 - start_slack**3, 6 * start * start_slack**2 / _S_TUNING**2
    influence = np.linalg.solve(basis.T * psi_slope @ basis, basis.T)
    through_scale = influence @ (psi_slope * final) / np.mean(loss_slope * start)
    cross = np.outer(through_scale, influence @ (psi * loss))
    of_scale = np.mean(loss**2 - 0.25) * np.outer(through_scale, through_scale)
    return influence * psi**2 @ influence.T + (of_scale - cross - cross.T) / m
