"""The search for perturbed data: single precision, and started from the unperturbed estimate.

The coordinates are those of ``search``. If the least BIC lies at an angle d from some point, BIC
at that point exceeds it by at most M·d², where M bounds the curvature. So a point that is high
above the best one rules out all angles near it, and a few points rule out the whole range.

All of it is inlined into its caller, whose fastmath settings let the loops be vectorised.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin import kernel

Singles = NDArray[np.float32]
single = np.float32

TOLERANCE = 1e-3
LANES = 32
MOST_POINTS = 300
_ZERO, _ONE = single(0), single(1)


@kernel(inline="always")
def padded(count: int) -> int:
    """Arrays are filled up to whole vectors, with variants whose z² is 0."""
    return (count + LANES - 1) // LANES * LANES


@kernel(inline="always")
def _bic(
    p: Singles, x: Singles, b: Singles, t2: Singles, size: int, v: single, clip: single
) -> single:
    total = _ZERO
    for k in range(size):
        residual, shifted = p[k] - v * x[k], v + b[k]
        square = residual * residual / (shifted * shifted + t2[k])
        total += square if square < clip else clip
    return total


@kernel(inline="always")
def _polish(
    p: Singles, x: Singles, b: Singles, t2: Singles, size: int, v: single, clip: single,
    low: single, high: single,
) -> tuple[single, single, single, single]:  # fmt: skip
    """Gauss-Newton steps while they help. Gives v, BIC, its curvature, and the number valid."""
    best = (v, single(math.inf), _ZERO, _ZERO)
    for _ in range(8):
        total = slope = bend = valid = _ZERO
        for k in range(size):
            residual, shifted = p[k] - v * x[k], v + b[k]
            inverse = _ONE / (shifted * shifted + t2[k])
            square = residual * residual * inverse
            inside = square < clip
            pull = x[k] + residual * shifted * inverse
            weighted = pull * inverse if inside else _ZERO
            total += square if inside else clip
            slope += weighted * residual
            bend += weighted * pull
            valid += _ONE if inside else _ZERO
        if total >= best[1]:
            break
        best = (v, total, bend, valid)
        if slope * slope <= single(TOLERANCE / 20) * bend:
            break
        v = min(max(v + slope / bend, low), high)
    return best


@kernel(inline="always")
def _turned(v: single, by: single) -> single:
    """tan(atan v + atan by), or a vast number where that would pass infinity."""
    return (v + by) / max(_ONE - v * by, single(1e-12))


@kernel(inline="always")
def quick_minimise(
    p: Singles, x: Singles, b: Singles, t2: Singles, count: int, curvature: single,
    start: single, low: single, high: single, clip: single, gaps: Singles,
) -> float:  # fmt: skip
    """The v with the least BIC; infinity if the data need the exact search."""
    size = padded(count)
    tolerance, softness = single(TOLERANCE), _ONE / curvature
    best_v, best, bend, valid = start, single(math.inf), _ZERO, _ZERO
    # A gap is its near end, its far end, the direction between them, and the radius last found.
    near = far = way = centre = growth = widest = _ZERO
    v, top = start, -1

    # The start, both ends, and then points in the gaps. One loop serves all, since each further
    # copy of the inlined functions would take a second to compile.
    for point in range(MOST_POINTS + 3):
        value = _bic(p, x, b, t2, size, v, clip) if point else _ZERO
        if value < best:
            best_v, best, bend, valid = _polish(p, x, b, t2, size, v, clip, low, high)
        radius = math.sqrt(max(value - best + tolerance, _ZERO) * softness)
        if point > 2:
            back = _turned(v, -way * radius)
            if (back - near) * way > _ZERO:
                top += 1
                gaps[top, 0], gaps[top, 1], gaps[top, 2], gaps[top, 3] = near, back, way, widest
            near = _turned(v, way * radius)
        elif point:
            way, least = _ONE if point == 2 else -_ONE, math.sqrt(tolerance * softness)
            top += 1
            gaps[top, 0], gaps[top, 1] = _turned(centre, way * least), _turned(v, -way * radius)
            gaps[top, 2], gaps[top, 3] = way, least
        else:
            # Near the minimum, the radii that points rule out grow geometrically, to a plateau's.
            steepness = min(
                single(0.85) * math.sqrt(bend * softness) * (_ONE + best_v * best_v), single(0.8)
            )
            centre, growth = best_v, (_ONE + steepness) / (_ONE - steepness)
            widest = single(0.85) * math.sqrt(
                max(single(count) * clip - best, tolerance) * softness
            )
        if point < 2:
            v = high if point else low
            continue

        while not (far - near) * way > _ZERO:
            if top < 0:
                return float(best_v) if valid - (size - count) >= 2 else math.inf
            near, far, way, radius = gaps[top, 0], gaps[top, 1], gaps[top, 2], gaps[top, 3]
            top -= 1
        v, middle = _turned(near, way * min(growth * radius, widest)), (near + far) * single(0.5)
        if (v - middle) * way > _ZERO:
            v = middle
    return math.inf
