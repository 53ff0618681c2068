"""Estimate the correlation of traits' estimation errors from their z-scores.

Every function takes z as traits × variants with NaN for a gap, and gives each pair a value that
depends on those two traits alone.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from mrgraph.plugin.data import Floats

Scores = NDArray[np.float32]

NULL_Z = 1.96
_CELLS_A_BLOCK = 2**21


def among_null_variants(z: Scores) -> tuple[Floats, Floats]:
    """The correlation where |z| < 1.96 in both, corrected for that cut; and the variants used."""
    count, square, product = np.zeros((3, len(z), len(z)))
    for _, block in _blocks(z):
        null = np.abs(block) < NULL_Z
        used, block = null.astype(np.float64), np.where(null, block, 0)
        count += used @ used.T
        square += block**2 @ used.T
        product += block @ block.T
    # About zero and not about the mean, which depends on the choice of alleles.
    seen = product / np.sqrt(square * square.T).clip(1e-300)
    true, truncated = _truncation_map()
    return np.sign(seen) * np.interp(np.abs(seen), truncated, true), count


def ldsc_intercepts(z: Scores, score: Floats, n: Floats) -> tuple[Floats, Floats]:
    """Intercepts of z_j·z_k on the LD score (Bulik-Sullivan et al. 2015); and the variants used.

    A variant's weight is one over its LD score and over both traits' fitted χ². That leaves out
    the squared covariance of the original weights, so that matrix products serve all pairs.
    """
    limit = np.sqrt(np.maximum(80, 0.001 * n))[:, None]
    counted = score.clip(1)
    slope = np.zeros((len(z), 1))
    for _ in range(3):
        count, *sums = np.zeros((6, len(z), len(z)))
        for columns, block in _blocks(z):
            x, kept = score[columns], np.abs(block) < limit
            weight = kept / (1 + slope * counted[columns]) / np.sqrt(counted[columns])
            weighted = weight * np.where(kept, block, 0)
            count += kept.astype(np.float64) @ kept.T
            terms = (weight, 0), (weight, 1), (weight, 2), (weighted, 0), (weighted, 1)
            for total, (term, power) in zip(sums, terms, strict=True):
                total += (term * x**power) @ term.T
        w, wx, wxx, wy, wxy = sums
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = (w * wxy - wx * wy) / (w * wxx - wx**2)
            intercepts = (wy - slopes * wx) / w
        slope = np.nan_to_num(np.diag(slopes)).clip(0)[:, None]
    return intercepts, count


def nearest_correlation(matrix: Floats, floor: float = 1e-3) -> Floats:
    """The nearest one with no eigenvalue below about ``floor`` (Higham 2002)."""
    if np.linalg.eigvalsh(matrix)[0] >= floor:
        return matrix
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(200):
        shifted = current - correction
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * values.clip(floor)) @ vectors.T
        correction, current = definite - shifted, definite.copy()
        np.fill_diagonal(current, 1)
        if np.abs(np.diag(definite) - 1).max() < 1e-7:
            break
    # Scaling, unlike setting the diagonal, keeps it definite even if the loop ran out.
    scale = np.sqrt(np.diag(definite))
    nearest = (definite + definite.T) / 2 / np.outer(scale, scale)
    np.fill_diagonal(nearest, 1)
    return nearest


def _blocks(z: Scores) -> Iterator[tuple[slice, Floats]]:
    step = max(1, _CELLS_A_BLOCK // len(z))
    for first in range(0, z.shape[1], step):
        yield slice(first, first + step), z[:, first : first + step].astype(np.float64)


@cache
def _truncation_map() -> tuple[Floats, Floats]:
    """True correlations, and what is left of each inside the square |z| < 1.96."""
    true = np.linspace(0, 1, 501)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    x, rho = NULL_Z * nodes, true[:-1, None]
    weights = weights * np.exp(-(x**2) / 2)
    sd = np.sqrt(1 - rho**2)
    low, high = (-NULL_Z - rho * x) / sd, (NULL_Z - rho * x) / sd
    inside = ndtr(high) - ndtr(low)
    edges = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / np.sqrt(2 * np.pi)
    mean_y = rho * x * inside + sd * edges
    return true, np.append((x * mean_y) @ weights / ((x**2 * inside) @ weights), 1)
