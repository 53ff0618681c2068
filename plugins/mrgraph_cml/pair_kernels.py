"""Loops over all pairs and draws, so that a network needs one compiled call for each batch.

A first run waits while these compile. So whatever NumPy does as quickly is left to the caller, and
what only an option needs has a kernel of its own.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin import Floats, kernel
from mrgraph_cml.quick import Singles, padded, quick_minimise, single
from mrgraph_cml.search import (
    average,
    curvature_factor,
    minimise,
    set_terms,
    standard_error,
    valid_at,
)

Indices = NDArray[np.int64]
Layout = tuple[Floats, Floats, Indices, Indices, Indices, NDArray[np.int32]]
"""beta, se, exposure, outcome, start and variant, as in a ``PairSet``."""

# Columns of a frames array, which holds what stays fixed across the draws of each pair. The effect
# is CENTRE + UNIT · v, and its bound keeps v between LOW and HIGH.
SCALE, RHO, CLIP, CENTRE, UNIT, LOW, HIGH = range(7)
# Columns of a fits array.
V, SE, BIC = range(3)

# Above this curvature bound, single precision no longer resolves BIC.
_SINGLE_LIMIT = 1e8
_FAST = {"reassoc", "nsz", "contract", "arcp"}


@kernel()
def _terms(layout: Layout, pair: int, frame: Floats, noise: Singles, draw: int) -> Floats:
    """Of the observed data if ``draw`` is negative."""
    beta, se, exposure, outcome, start, variant = layout
    i, j, first = exposure[pair], outcome[pair], start[pair]
    terms = np.empty((5, start[pair + 1] - first))
    for k in range(terms.shape[1]):
        column = variant[first + k]
        z_x, z_y = beta[i, column] / se[i, column], beta[j, column] / se[j, column]
        if draw >= 0:
            z_x, z_y = z_x + noise[draw, i, column], z_y + noise[draw, j, column]
        set_terms(terms, k, z_x, z_y, se[j, column] / (frame[SCALE] * se[i, column]), frame[RHO])
    return terms


@kernel()
def fit_exactly(
    layout: Layout, frames: Floats, noise: Singles, tasks: Indices, sandwich: bool,
    fits: Floats, invalid: NDArray[np.bool_],
) -> None:  # fmt: skip
    """For each draw and pair in ``tasks``, fill in a row of v, BIC and, for the observed data
    (draw −1), the SE of v and which variants are invalid."""
    keep: Any = np.int64(2)  # numba would compile the search once more for a bare 2
    for task in range(len(tasks)):
        draw, pair = tasks[task, 0], tasks[task, 1]
        frame = frames[pair]
        terms = _terms(layout, pair, frame, noise, draw)
        v, bic = minimise(terms, frame[LOW], frame[HIGH], keep, frame[CLIP], math.inf)
        fits[task, V], fits[task, BIC] = v, bic
        if draw < 0:
            valid = valid_at(terms, v, keep, frame[CLIP])
            for k in range(len(valid)):
                invalid[layout[4][pair] + k] = not valid[k]
            fits[task, SE] = standard_error(terms, v, valid, sandwich)


@kernel()
def average_fits(
    layout: Layout, frames: Floats, noise: Singles, tasks: Indices, sandwich: bool, fits: Floats
) -> None:
    """Replace v and its SE in the rows that ``fit_exactly`` gave by their averages."""
    for task in range(len(tasks)):
        draw, pair = tasks[task, 0], tasks[task, 1]
        frame = frames[pair]
        terms = _terms(layout, pair, frame, noise, draw)
        fits[task, V], fits[task, SE] = average(
            terms, frame[LOW], frame[HIGH], frame[CLIP], fits[task, BIC], sandwich
        )


@kernel(fastmath=_FAST)
def fit_quickly(
    layout: Layout, frames: Floats, observed: Floats, noise: Singles, estimates: Floats,
    gaps: Singles, columns: NDArray[np.uint32], singles: Singles, doubles: Floats,
) -> int:  # fmt: skip
    """Fill in ``estimates``, draws × pairs, except where the ``observed`` estimate is NaN.

    Draws that need the exact search get infinity, and their number is returned. The last four
    arrays are room to work in; ``columns`` is unsigned, so that indexing needs no wrapping.
    """
    beta, se, exposure, outcome, start, variant = layout
    left = 0
    # Rows are taken by index, since unpacking hides from numba that they are dense.
    p, x, y, b, t, t2 = singles[0], singles[1], singles[2], singles[3], singles[4], singles[5]
    factor, x0, y0 = singles[6], singles[7], singles[8]
    beta_x, se_x, beta_y, se_y = doubles[0], doubles[1], doubles[2], doubles[3]

    for pair in range(len(frames)):
        if math.isnan(observed[pair]):
            continue
        i, j, count = exposure[pair], outcome[pair], start[pair + 1] - start[pair]
        scale, rho, size = frames[pair, SCALE], single(frames[pair, RHO]), padded(count)
        over_c = single(1 / math.sqrt(1 - frames[pair, RHO] ** 2))
        unit, low, high = frames[pair, UNIT], frames[pair, LOW], frames[pair, HIGH]
        centre, clip = frames[pair, CENTRE], single(frames[pair, CLIP])
        begin = single(min(max((observed[pair] - centre) / unit, low), high))
        for k in range(count):
            columns[k] = column = np.uint32(variant[start[pair] + k])
            beta_x[k], se_x[k] = beta[i, column], se[i, column]
            beta_y[k], se_y[k] = beta[j, column], se[j, column]
        for k in range(count, size):
            beta_x[k], se_x[k], beta_y[k], se_y[k], x[k], y[k] = 0, 1, 0, scale, 0, 0
        for k in range(size):
            x0[k], y0[k], t[k] = beta_x[k] / se_x[k], beta_y[k] / se_y[k], se_y[k] / se_x[k] / scale
        for k in range(size):
            b[k], t2[k] = rho * (single(1) - t[k]) * over_c, t[k] * t[k]
            factor[k] = curvature_factor(b[k], t2[k])

        for draw in range(len(noise)):
            for k in range(count):
                x[k], y[k] = noise[draw, i, columns[k]], noise[draw, j, columns[k]]
            curvature = single(1e-6)
            for k in range(size):
                drawn_x, drawn_y = x0[k] + x[k], y0[k] + y[k]
                across = (drawn_y - rho * drawn_x) * over_c
                x[k], p[k] = drawn_x, (t[k] * drawn_y - rho * drawn_x) * over_c
                curvature += factor[k] * (drawn_x * drawn_x + across * across)
            v = math.inf
            if curvature < _SINGLE_LIMIT:
                v = quick_minimise(
                    p, x, b, t2, count, curvature, begin, single(low), single(high), clip, gaps
                )
            if v == math.inf:
                left += 1
                estimates[draw, pair] = v
            else:
                estimates[draw, pair] = centre + unit * min(max(v, low), high)
    return left
