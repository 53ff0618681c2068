"""The debiased estimating equation, solved for many pairs at once.

Every array has a row for each pair. docs/methods/debiased.md gives the formulas and the symbols.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin import Floats

Flags = NDArray[np.bool_]

_LEVELLING_Z = 20.0
_BIWEIGHT = 4.685
_MEDIAN_OF_HALF_NORMAL = 0.6745
_STEPS_WITH_A_FREE_SCALE = 4
_MOST_STEPS = 200
_TOLERANCE = 1e-6
_MOST_LEVERAGE = 0.8


@dataclass(frozen=True, kw_only=True, eq=False)
class Variants:
    """Pairs × variants, oriented so that x ≥ 0. Short rows are padded with x = y = 0 and q = 1."""

    real: Flags
    x: Floats
    y: Floats
    q: Floats
    weight: Floats
    weight_slope: Floats
    rho: Floats
    """One column, as are the two below."""
    background_xx: Floats
    background_xy: Floats

    @classmethod
    def weighted(cls, *, x: Floats, y: Floats, q: Floats, margin: Floats, **rest: Any) -> Self:
        """From z-scores of either sign and the ratio of their standard errors."""
        x, y = np.abs(x), np.where(x < 0, -y, y)
        gate, rising = margin.clip(0, 1), (margin >= 0) & (margin < 1)
        level = _levelling(x)
        slope = q * (rising * x * level + gate * (2 * level - 1) * level)
        return cls(x=x, y=y, q=q, weight=q * gate * x * level, weight_slope=slope, **rest)

    def take(self, rows: NDArray[Any]) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})


@dataclass(frozen=True, kw_only=True, eq=False)
class Fits:
    """NaN, no influence and nothing invalid where a pair has no estimate."""

    estimate: Floats
    se: Floats
    df: Floats
    dispersion: Floats
    influence: Floats
    invalid: Flags


def fit(variants: Variants) -> Fits:
    with np.errstate(all="ignore"):
        theta, scale, dispersion = _root(variants)
        terms, v = _Terms(variants, theta, scale), variants
        information = terms.information.sum(axis=1, keepdims=True)
        slope = v.q * (v.weight * v.x - v.weight_slope * v.background_xx) * terms.psi_slope
        jacobian = np.maximum((slope / scale**2).sum(axis=1, keepdims=True), information / 4)
        leverage = np.minimum(terms.information / information, _MOST_LEVERAGE)
        influence = terms.score / jacobian / (1 - leverage)

        valid, standard = terms.biweight > 0, v.weight / scale
        model_se = np.sqrt((valid * standard**2).sum(axis=1))
        model_se /= (valid * v.q * v.x * standard / scale).sum(axis=1)
        # Variants that agree exactly leave nothing to scale up, so the model's own shares serve.
        exact = ~influence.any(axis=1)
        influence[exact] = (valid * standard)[exact]
        sandwich_se = np.sqrt((influence**2).sum(axis=1))
        se = np.where(exact, model_se, np.maximum(sandwich_se, model_se))
        influence *= (se / sandwich_se)[:, None]
        share = (standard * terms.biweight) ** 2
        share /= share.sum(axis=1, keepdims=True)
        df = 1 / (share**2).sum(axis=1) + 2
    found = np.isfinite(theta) & np.isfinite(se) & (se > 0)
    return Fits(
        estimate=np.where(found, theta, np.nan),
        se=np.where(found, se, np.nan),
        df=np.where(found, df, np.nan),
        dispersion=np.where(found, dispersion, np.nan),
        influence=np.where(found[:, None], influence, 0.0),
        invalid=found[:, None] & v.real & ~valid,
    )


class _Terms:
    """Each variant's part in the equation at θ."""

    def __init__(self, v: Variants, theta: Floats, scale: Floats) -> None:
        t = theta[:, None] * v.q
        residual = (v.y - t * v.x) / scale
        u = np.minimum((residual / _BIWEIGHT) ** 2, 1)
        self.biweight, self.psi_slope = (1 - u) ** 2, (1 - u) * (1 - 5 * u)
        weighted = v.weight * self.biweight / scale
        bias = (v.background_xy - t * v.background_xx) * v.weight_slope * self.psi_slope
        self.score = weighted * residual - bias / scale**2
        self.information = weighted * v.q * v.x / scale


def _root(variants: Variants) -> tuple[Floats, Floats, Floats]:
    """θ, or NaN where the steps do not settle; and the residuals' scale and dispersion."""
    theta, v = _weighted_median_ratio(variants), variants
    for _ in range(_STEPS_WITH_A_FREE_SCALE):
        scale, dispersion = _scale(v, theta)
        terms = _Terms(v, theta, scale)
        information = terms.information.sum(axis=1)
        theta = theta + terms.score.sum(axis=1) / np.where(information > 0, information, np.nan)

    root, rows, own_scale = np.full(len(theta), np.nan), np.arange(len(theta)), scale
    for _ in range(_MOST_STEPS - _STEPS_WITH_A_FREE_SCALE):
        terms = _Terms(v, theta, own_scale)
        score, information = terms.score.sum(axis=1), terms.information.sum(axis=1)
        theta = theta + score / information
        settled = np.abs(score) < _TOLERANCE * np.sqrt(information)
        root[rows[settled]] = theta[settled]
        going = (information > 0) & ~settled
        if not going.any():
            break
        if not going.all():
            rows, theta, own_scale, v = rows[going], theta[going], own_scale[going], v.take(going)
    return root, scale, dispersion


def _levelling(x: Floats) -> Floats:
    return 1 / (1 + (x / _LEVELLING_Z) ** 2)


def _weighted_median_ratio(v: Variants) -> Floats:
    ratio = np.where(v.x > 0, v.y / (v.q * v.x), np.inf)
    order, rows = np.argsort(ratio, axis=1), np.arange(len(ratio))
    running = np.take_along_axis((v.q * v.x) ** 2 * _levelling(v.x), order, axis=1).cumsum(axis=1)
    return ratio[rows, order[rows, (running >= running[:, -1:] / 2).argmax(axis=1)]]


def _scale(v: Variants, theta: Floats) -> tuple[Floats, Floats]:
    t = theta[:, None] * v.q
    spread = np.sqrt(1 - 2 * v.rho * t + t**2)
    sizes = np.sort(np.where(v.real, np.abs(v.y - t * v.x) / spread, np.inf), axis=1)
    rows, count = np.arange(len(sizes)), v.real.sum(axis=1)
    median = (sizes[rows, (count - 1) // 2] + sizes[rows, count // 2]) / 2
    dispersion = np.maximum(1, median / _MEDIAN_OF_HALF_NORMAL)
    return spread * dispersion[:, None], dispersion
