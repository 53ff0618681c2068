"""The simple and the weighted mode of the per-variant ratios."""

from abc import abstractmethod
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mrgraph.plugin import Estimate, Floats, PairData
from mrgraph_classic.base import RatioEstimator, blocks, effects, ratio_precision, redrawn
from mrgraph_numerics.cautions import interval_warnings
from mrgraph_numerics.tails import t_two_sided

_MAD_TO_SD = 1.4826
_LEAST_BANDWIDTH = 1e-8


def _middle(ordered: Floats) -> Floats:
    count = ordered.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def _mad(ordered: Floats) -> Floats:
    """The scaled median absolute deviation of sorted rows; np.median is slower than a sort."""
    return _MAD_TO_SD * _middle(np.sort(np.abs(ordered - _middle(ordered)[..., None])))


def density_modes(ratios: Floats, weights: Floats, phi: float) -> tuple[Floats, NDArray[np.bool_]]:
    """The highest peak of each row's Gaussian kernel density, and whether another is as high."""
    from mrgraph_classic.modes_kernel import highest_peaks

    order = np.argsort(ratios, axis=1)
    ratios = np.take_along_axis(ratios, order, axis=1)
    weights = np.take_along_axis(np.broadcast_to(weights, ratios.shape), order, axis=1)
    spread = np.fmin(ratios.std(axis=1, ddof=1), _mad(ratios))
    bandwidths = np.maximum(_LEAST_BANDWIDTH, phi * 0.9 * spread * ratios.shape[1] ** -0.2)
    peaks, tied = np.empty(len(ratios)), np.empty(len(ratios), bool)
    highest_peaks(ratios, weights, bandwidths, peaks, tied)
    return peaks, tied


class _Mode(RatioEstimator):
    citation = "Hartwig, Davey Smith and Bowden 2017, International Journal of Epidemiology"

    phi: float = Field(default=1.0, gt=0)
    """Multiplies the bandwidth: smaller is less biased and less precise."""
    weights: Literal["second_order", "first_order"] = "second_order"
    """The variance of a ratio, for its bootstrap and any weight; `first_order` ignores the
    exposure's error."""
    draws: int = Field(default=1000, ge=2)
    """Parametric bootstrap draws for the standard error."""

    @abstractmethod
    def _weigh(self, precision: Floats) -> Floats: ...

    def _fit(self, data: PairData, rng: np.random.Generator) -> Estimate:
        x, s, y, t = effects(data)
        ratios, precision = y / x, ratio_precision(x, s, y, t, self.weights)
        weights, errors = self._weigh(precision), precision**-0.5
        (estimate,), (tied,) = density_modes(ratios[None], weights, self.phi)
        repeats = np.empty(self.draws)
        for rows in blocks(self.draws, len(data)):
            repeats[rows] = density_modes(redrawn(ratios, errors, rows, rng), weights, self.phi)[0]
        se = float(_mad(np.sort(repeats)))
        tie = "The density has equally high peaks, and the leftmost is given. Raise phi."
        p, warnings = None, [tie] if tied else []
        if se > 0:
            p = t_two_sided(estimate / se, len(data) - 1)
            warnings += interval_warnings(estimate / se, p, len(data) - 1)
        return Estimate(estimate=estimate, se=se, p=p, warnings=warnings)

    def _points(self, data: PairData, x: Floats, y: Floats, rng: np.random.Generator) -> Floats:
        precision = ratio_precision(x, data.se_exposure, y, data.se_outcome, self.weights)
        return density_modes(y / x, self._weigh(precision), self.phi)[0]


class SimpleMode(_Mode):
    """Mode of the ratios; consistent if the largest group of agreeing variants is valid."""

    name = "simple_mode"

    def _weigh(self, precision: Floats) -> Floats:
        return np.ones_like(precision)


class WeightedMode(_Mode):
    """Weighted mode of the ratios; consistent if the heaviest group of agreeing ones is valid."""

    name = "weighted_mode"

    def _weigh(self, precision: Floats) -> Floats:
        return precision
