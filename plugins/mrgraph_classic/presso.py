"""MR-PRESSO. Inside this module effects are divided by the outcome's standard errors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mrgraph.plugin import Estimate, Floats, PairData
from mrgraph_classic.base import RatioEstimator, blocks, effects, redrawn
from mrgraph_numerics.cautions import interval_warnings
from mrgraph_numerics.regression import ivw_slope
from mrgraph_numerics.tails import chi2_upper, normal_quantile, t_two_sided

# Residuals this much smaller than their errors are rounding, or effects copied from each other.
_LEAST_RESIDUAL_SD = 1e-6
_NOTABLY_NARROW = 0.5


def _slopes_without_each(x: Floats, y: Floats) -> Floats:
    products, squares = x * y, x * x
    return (products.sum(axis=-1, keepdims=True) - products) / (
        squares.sum(axis=-1, keepdims=True) - squares
    )


def _rss(x: Floats, y: Floats) -> Any:
    misses = y - _slopes_without_each(x, y) * x
    return np.vecdot(misses, misses)


def _unfloored_ivw(x: Floats, y: Floats) -> tuple[float, float | None, float]:
    """The slope, its standard error (None for an exact fit), and the SD of the residuals."""
    slope = float(x @ y / (x @ x))
    spread = np.sqrt(np.sum((y - slope * x) ** 2) / (len(x) - 1))
    return slope, spread / np.sqrt(x @ x) if spread > _LEAST_RESIDUAL_SD else None, spread


def _narrowness_warnings(spread: float) -> list[str]:
    if spread <= _LEAST_RESIDUAL_SD:
        return ["The variants fit exactly, which leaves presso no standard error. Use ivw."]
    if spread < _NOTABLY_NARROW:
        return [
            f"The variants scatter less than chance allows, so the standard error is {spread:.2g} "
            "times that of ivw on the same variants, and too small."
        ]
    return []


def approximate_global_p(x: Floats, s: Floats, y: Floats) -> Floats:
    """The global test for each row, from a scaled χ² with the simulated rss's mean and variance.

    With the design held fixed, that rss is a weighted sum of squares of correlated normals, whose
    covariance is diag(variance) − direction·crossᵀ − cross·directionᵀ.
    """

    def total(values: Floats) -> Floats:
        return values.sum(axis=1, keepdims=True)

    slope = ivw_slope(x, y, np.ones(1))[:, None]
    strength = x * x + s * s
    variance = 1 + (slope * s) ** 2 * total(x * x) / total(strength)
    direction = np.copysign(np.sqrt(strength / total(strength)), x)
    weights = (1 - direction**2) ** -2
    cross = direction * (variance - total(variance * direction**2) / 2)
    centre = (_slopes_without_each(x, y) - slope) * x
    centre -= direction * total(direction * centre)
    pull = weights * centre

    mean = total(weights * (variance - 2 * direction * cross) + pull * centre)
    trace = (
        total(weights**2 * variance * (variance - 4 * direction * cross))
        + 2 * total(weights * direction * cross) ** 2
        + 2 * total(weights * direction**2) * total(weights * cross**2)
    )
    shift = total(variance * pull**2) - 2 * total(pull * direction) * total(pull * cross)
    scale = ((trace + 2 * shift) / mean)[:, 0]
    return chi2_upper(_rss(x, y) / scale, mean[:, 0] / scale)


class Presso(RatioEstimator):
    """MR-PRESSO: a global test of pleiotropy, then IVW without the outliers.

    The standard error follows the residuals even where they are smaller than chance allows, and
    ignores that outliers were removed.
    """

    name = "presso"
    citation = "Verbanck, Chen, Neale and Do 2018, Nature Genetics"
    min_instruments = 4

    draws: int = Field(default=1000, ge=1)
    """Simulations for the global test and for the distortion test."""
    alpha: float = Field(default=0.05, gt=0, lt=1)
    """The level of the global test and, divided by the number of variants, of the outlier test."""

    def _fit(self, data: PairData, rng: np.random.Generator) -> Estimate:
        x, s, y = (values / data.se_outcome for values in effects(data)[:3])
        rss = _rss(x, y)
        global_p = self._global_p(x, s, y, rss, rng)
        outliers = self._outlying(x, s, y) & (global_p < self.alpha)
        raw, raw_se, _ = _unfloored_ivw(x, y)
        details = {
            "raw_estimate": raw,
            "raw_se": raw_se,
            "rss": rss,
            "global_p": global_p,
            "outliers": data.snp[outliers],
            "distortion_percent": None,
            "distortion_p": None,
        }
        invalid = data.snp[outliers].tolist()
        if (kept := len(data) - len(invalid)) < 2:
            reason = f"{len(invalid)} of {len(data)} variants are outliers, which leaves too few."
            return Estimate(
                status="no_estimate", warnings=(reason,), invalid=invalid, details=details
            )
        estimate, se, spread = _unfloored_ivw(x[~outliers], y[~outliers])
        if invalid:
            distortion = (raw - estimate) / abs(estimate)
            details["distortion_percent"] = 100 * distortion
            details["distortion_p"] = self._distortion_p(x, y, outliers, raw, distortion, rng)
        p, warnings = None, list(_narrowness_warnings(spread))
        if se:
            p = t_two_sided(estimate / se, kept - 1)
            warnings += interval_warnings(estimate / se, p, kept - 1)
        return Estimate(
            estimate=estimate, se=se, p=p, warnings=warnings, invalid=invalid, details=details
        )

    def _points(self, data: PairData, x: Floats, y: Floats, rng: np.random.Generator) -> Floats:
        x, s, y = (values / data.se_outcome for values in (x, data.se_exposure, y))
        heterogeneous = approximate_global_p(x, s, y) < self.alpha
        kept = ~(self._outlying(x, s, y) & heterogeneous[:, None])
        return np.where(kept.sum(axis=1) >= 2, ivw_slope(x, y, kept.astype(float)), np.nan)

    def _outlying(self, x: Floats, s: Floats, y: Floats) -> NDArray[np.bool_]:
        slopes = _slopes_without_each(x, y)
        z = np.abs(y - slopes * x) / np.sqrt(1 + (slopes * s) ** 2)
        return z >= -normal_quantile(self.alpha / len(s) / 2)

    def _global_p(
        self, x: Floats, s: Floats, y: Floats, rss: float, rng: np.random.Generator
    ) -> float:
        expected, one = _slopes_without_each(x, y) * x, np.ones(len(x))
        above = sum(
            np.sum(_rss(redrawn(x, s, rows, rng), redrawn(expected, one, rows, rng)) > rss)
            for rows in blocks(self.draws, len(x))
        )
        return above / self.draws

    def _distortion_p(
        self,
        x: Floats,
        y: Floats,
        outliers: NDArray[np.bool_],
        raw: float,
        distortion: float,
        rng: np.random.Generator,
    ) -> float:
        """As its authors do it: each sample starts with the outliers, and others fill it up."""
        others = np.flatnonzero(~outliers)
        fixed = np.flatnonzero(outliers)[: len(others)]
        terms = np.stack([x * y, x * x])
        above = 0
        for rows in blocks(self.draws, len(x)):
            picks = rng.choice(others, (rows.stop - rows.start, len(others) - len(fixed)))
            products, squares = terms[:, picks].sum(axis=2) + terms[:, fixed].sum(axis=1)[:, None]
            slopes = products / squares
            above += np.sum(np.abs((raw - slopes) / slopes) > abs(distortion))
        return above / self.draws
