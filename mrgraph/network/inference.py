"""From draws to standard errors, p-values and significance."""

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin.data import Floats
from mrgraph.plugin.tails import two_sided_p


class Moments:
    """Running mean and SD of each cell, skipping NaN (the update of Chan, Golub and LeVeque)."""

    def __init__(self, cells: int) -> None:
        self.count = np.zeros(cells, np.int64)
        self._mean = np.zeros(cells)
        self._squares = np.zeros(cells)

    def add(self, values: Floats) -> None:
        """Add a draws × cells array."""
        known = np.isfinite(values)
        count = known.sum(axis=0)
        mean = np.where(known, values, 0.0).sum(axis=0) / np.maximum(count, 1)
        step, share = mean - self._mean, count / np.maximum(self.count + count, 1)
        self._squares += (np.where(known, values - mean, 0.0) ** 2).sum(axis=0)
        self._squares += step**2 * share * self.count
        self._mean += step * share
        self.count += count

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 1, self._mean, np.nan)

    @property
    def sd(self) -> Floats:
        return np.sqrt(np.where(self.count > 1, self._squares, np.nan) / (self.count - 1))


class EffectiveTests:
    """The effective number of tests, from the correlation of their p-values across draws."""

    def __init__(self, model_se: Floats) -> None:
        self._se = model_se
        self._origin: Floats | None = None  # sums around the first draw do not cancel
        self._draws = 0
        self._sums = np.zeros(len(model_se))
        self._products = np.zeros((len(model_se), len(model_se)))

    def add(self, estimates: Floats) -> None:
        """Add a draws × tests array. A missing value counts as that of the first draw."""
        p = p_values(estimates, self._se)
        if self._origin is None:
            self._origin = np.nan_to_num(p[0], nan=0.5)
        centred = np.nan_to_num(p - self._origin)
        self._draws += len(p)
        self._sums += centred.sum(axis=0)
        self._products += centred.T @ centred

    def count(self, tested: NDArray[np.bool_]) -> float:
        """M − Σ max(ω − 1, 0) over the eigenvalues ω. A constant p-value counts as one test."""
        covariance = self._products - np.outer(self._sums, self._sums) / self._draws
        varying = tested & (np.diag(covariance) > 1e-300)
        sd = np.sqrt(np.diag(covariance)[varying])
        correlation = covariance[np.ix_(varying, varying)] / sd / sd[:, None]
        return float(tested.sum() - np.maximum(np.linalg.eigvalsh(correlation) - 1, 0).sum())


def p_values(estimate: Floats, se: Floats, df: Floats | None = None) -> Floats:
    """Two-sided; NaN where the standard error is unknown or zero."""
    return two_sided_p(estimate / np.where(se > 0, se, np.nan), df)


def q_values(p: Floats) -> Floats:
    """Benjamini-Hochberg adjusted p-values, among those that are not NaN."""
    known = np.flatnonzero(~np.isnan(p))
    descending = known[np.argsort(-p[known], kind="stable")]
    ranks = np.arange(len(known), 0, -1)
    q = np.full(len(p), np.nan)
    q[descending] = np.minimum.accumulate(p[descending] * len(known) / ranks)
    return q
