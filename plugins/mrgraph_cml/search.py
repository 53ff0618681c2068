"""The exact search, in double precision.

With s = median(sy / sx) and c = √(1 − ρ²), the effect is written θ = s·(ρ + c·v). Each variant's
z² is then (p − v·x)² / ((v + b)² + t²), where t = sy / (s·sx), and a typical variant's errors are
round in these coordinates. That keeps the curvature in the angle atan(v) low, whatever the overlap.

The objective is the sum of the ``keep`` smallest z², plus min(z², clip) for the others. BIC with
at least two valid variants is keep = 2 and clip = log n; K invalid ones are keep = m − K, clip = 0.
"""

import math

import numpy as np

from mrgraph.plugin import Floats, kernel

TOLERANCE = 1e-5
_RELATIVE_TOLERANCE = 1e-9
_DEEPEST = 56  # by then a cell is narrower than the spacing of doubles
# Rows of a terms array.
P, X, B, T2, CURVATURE = range(5)
# Solutions this far above the best BIC have a weight under 1e-6.
_NEGLIGIBLE_BIC = 28.0


@kernel(inline="always")
def curvature_factor(b: float, t2: float) -> float:
    """Bounds half the second derivative of z² in the angle, for each unit of u².

    z² = u²·sin²(ψ − ψ₀), where ψ′ ≤ κ and |ψ″| ≤ κ² − 1 for the condition number κ² below.
    """
    one, half = np.float32(1), np.float32(0.5)  # these leave either precision as it is
    half_gap = (one + b * b - t2) * half
    largest = half_gap + t2 + math.sqrt(half_gap * half_gap + b * b * t2)
    condition = largest * largest / t2
    bend = (condition - one) * half
    return math.sqrt(condition * condition + bend * bend)


@kernel(inline="always")
def set_terms(terms: Floats, k: int, z_x: float, z_y: float, t: float, rho: float) -> None:
    c = math.sqrt(1 - rho * rho)
    b, across = rho * (1 - t) / c, (z_y - rho * z_x) / c
    terms[P, k] = (t * z_y - rho * z_x) / c
    terms[X, k] = z_x
    terms[B, k] = b
    terms[T2, k] = t * t
    terms[CURVATURE, k] = (z_x * z_x + across * across) * curvature_factor(b, t * t)


@kernel()
def _square(terms: Floats, k: int, v: float) -> float:
    return (terms[P, k] - v * terms[X, k]) ** 2 / ((v + terms[B, k]) ** 2 + terms[T2, k])


@kernel()
def _ranked(squares: Floats, rank: int) -> float:
    """The rank-th smallest value, by quickselect on a copy."""
    values = np.empty(len(squares))
    for k in range(len(squares)):
        values[k] = squares[k]
    low, high, target = 0, len(values) - 1, rank - 1
    while low < high:
        pivot, i, j = values[target], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < target:
            low = i
        if target < i:
            high = j
    return values[target]


@kernel()
def _total(squares: Floats, keep: int, clip: float) -> tuple[float, float]:
    """The objective, and the z² up to which a variant is valid."""
    total, valid = 0.0, 0
    for k in range(len(squares)):
        inside = squares[k] <= clip
        total += squares[k] if inside else clip
        valid += inside
    if valid >= keep:
        return total, clip
    limit = _ranked(squares, keep)
    total, valid = 0.0, 0
    for k in range(len(squares)):
        inside = squares[k] < limit
        total += squares[k] if inside else 0.0
        valid += inside
    return total + (keep - valid) * limit + (len(squares) - keep) * clip, limit


@kernel()
def _evaluate(terms: Floats, v: float, keep: int, clip: float, squares: Floats) -> float:
    for k in range(len(squares)):
        squares[k] = _square(terms, k, v)
    return _total(squares, keep, clip)[0]


@kernel()
def valid_at(terms: Floats, v: float, keep: int, clip: float) -> np.ndarray:
    squares = np.empty(terms.shape[1])
    _evaluate(terms, v, keep, clip, squares)
    limit = _total(squares, keep, clip)[1]
    valid = np.empty(len(squares), np.bool_)
    places = keep
    for k in range(len(squares)):
        valid[k] = squares[k] <= clip or squares[k] < limit
        places -= valid[k]
    for k in range(len(squares)):  # ties take only the places that are left
        if places > 0 and not valid[k] and squares[k] == limit:
            valid[k] = True
            places -= 1
    return valid


@kernel()
def derivatives(terms: Floats, v: float, valid: np.ndarray) -> tuple[float, float, float]:
    """Sums over the valid variants of dz²/dv, of its square, and of d²z²/dv²."""
    slope = squared = bend = 0.0
    for k in range(len(valid)):
        if valid[k]:
            shifted = v + terms[B, k]
            inverse = 1 / (shifted * shifted + terms[T2, k])
            ratio = (terms[P, k] - v * terms[X, k]) * inverse
            first = -2 * ratio * (terms[X, k] + ratio * shifted)
            slope += first
            squared += first * first
            bend += 2 * inverse * (terms[X, k] + 2 * ratio * shifted) ** 2 - 2 * ratio * ratio
    return slope, squared, bend


@kernel()
def _floor(terms: Floats, cell: Floats, keep: int, clip: float, best: float, lows: Floats) -> float:
    """A lower bound on the objective over a cell, wherever it is below ``best``."""
    width, start, end, at_start, at_end = cell[1] - cell[0], cell[2], cell[3], cell[4], cell[5]
    # A variant's z² is least at one end, unless it passes through zero.
    for k in range(len(lows)):
        crosses = (terms[P, k] - start * terms[X, k]) * (terms[P, k] - end * terms[X, k]) <= 0
        lows[k] = 0.0 if crosses else min(_square(terms, k, start), _square(terms, k, end))
    floor, limit = _total(lows, keep, clip)
    if floor >= best:
        return floor
    # Variants that cannot be valid here add no curvature, however large they are.
    reach, curvature = limit + best - floor, 0.0
    for k in range(len(lows)):
        curvature += terms[CURVATURE, k] if lows[k] <= reach else 0.0
    sag, rise = curvature * width * width, abs(at_end - at_start)
    dip = (sag - rise) ** 2 / (4 * sag) if sag > rise else 0.0
    return max(floor, min(at_start, at_end) - dip)


@kernel()
def minimise(
    terms: Floats, low: float, high: float, keep: int, clip: float, ceiling: float
) -> tuple[float, float]:
    """The v in [low, high] with the least objective, and that value, by branch and bound.

    Only values below ``ceiling`` are looked for.
    """
    squares = np.empty(terms.shape[1])
    at_low = _evaluate(terms, low, keep, clip, squares)
    at_high = _evaluate(terms, high, keep, clip, squares)
    best_v, best = (low, at_low) if at_low < at_high else (high, at_high)
    # A cell is its two angles, its two values of v, the objective at each, and its depth.
    cells = np.empty((_DEEPEST + 2, 7))
    cells[0, 0], cells[0, 1], cells[0, 2], cells[0, 3] = math.atan(low), math.atan(high), low, high
    cells[0, 4], cells[0, 5], cells[0, 6] = at_low, at_high, 0
    top = 0
    while top >= 0:
        cell = cells[top]
        target = min(best, ceiling)
        target -= max(TOLERANCE, _RELATIVE_TOLERANCE * target)
        if cell[6] >= _DEEPEST or not _floor(terms, cell, keep, clip, target, squares) < target:
            top -= 1
            continue
        angle = (cell[0] + cell[1]) / 2
        v = min(max(math.tan(angle), low), high)
        value = _evaluate(terms, v, keep, clip, squares)
        if value < best:
            best_v, best = v, value
        cell[6] += 1
        for column in range(7):
            cells[top + 1, column] = cell[column]
        kept_first = 0 if cell[4] < cell[5] else 1  # the half with the lower end is searched first
        for row, moved in ((top, kept_first), (top + 1, 1 - kept_first)):
            cells[row, moved], cells[row, 2 + moved], cells[row, 4 + moved] = angle, v, value
        top += 1

    for _ in range(20 if best < ceiling else 0):
        slope, _, bend = derivatives(terms, best_v, valid_at(terms, best_v, keep, clip))
        if not bend > 0:
            break
        v = min(max(best_v - slope / bend, low), high)
        value = _evaluate(terms, v, keep, clip, squares)
        if not value <= best * (1 + 1e-13):
            break
        best_v, best = v, value
        if slope * slope < 1e-16 * bend or not low < v < high:
            break
    return best_v, best


@kernel()
def standard_error(terms: Floats, v: float, valid: np.ndarray, sandwich: bool) -> float:
    _, squared, bend = derivatives(terms, v, valid)
    if not bend > 0:
        return math.nan
    return math.sqrt(squared) / bend if sandwich else math.sqrt(2 / bend)


@kernel()
def average(
    terms: Floats, low: float, high: float, clip: float, best: float, sandwich: bool
) -> tuple[float, float]:
    """v and its SE, averaged over the number of invalid variants. ``best`` is the least BIC."""
    count = terms.shape[1]
    fits = np.zeros((count, 3))
    for invalid in range(count - 1):
        ceiling = best + max(_NEGLIGIBLE_BIC, 1e-8 * best) - invalid * clip
        if ceiling <= 0:
            break
        v, value = minimise(terms, low, high, count - invalid, 0.0, ceiling)
        if value < ceiling:
            se = standard_error(terms, v, valid_at(terms, v, count - invalid, 0.0), sandwich)
            if math.isfinite(se):
                weight = math.exp(min(best - value - invalid * clip, 0.0) / 2)
                fits[invalid, 0], fits[invalid, 1], fits[invalid, 2] = weight, v, se
    weights = mean = spread = 0.0
    for fit in fits:
        weights += fit[0]
        mean += fit[0] * fit[1]
    mean /= weights
    for fit in fits:
        spread += fit[0] * math.hypot(fit[2], fit[1] - mean)
    return mean, spread / weights
