"""Bend each arrow around the boxes, and away from the arrows and arrowheads already drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from mrgraph.output.drawing.layout import Layout, Link
from mrgraph.plugin.data import Floats

_CELL = 4
_GAP = 3
_TWO_WAY_GAP = 24
_MOST_SHARED = 0.3
_LINE, _HEAD, _NEAR_BOX, _BOX, _OUTSIDE = 1.0, 9.0, 30.0, 300.0, 600.0
_BENDS = (0, 22, -22, 45, -45, 80, -80, 125, -125, 180, -180, 250, -250)
_PORTS = (0, -1, 1)
# Each choice is a bend, how far along it peaks, and towards which side of their boxes the arrow
# starts and ends. A later set is tried only if the best of the one before runs through a box,
# or for much of its way along other arrows.
_PLAIN = np.array(list(product(_BENDS, [0.5], [0], [0])))
_USUAL = np.array(list(product(_BENDS, [0.5], _PORTS, _PORTS)))
_MANY = np.array(list(product(range(-375, 376, 25), [0, 0.25, 0.5, 0.75, 1], [-1, 1], _PORTS)))
_STEPS = 64
_LABEL_HALF = np.array([27, 9])


@dataclass(frozen=True, eq=False)
class Arrow:
    points: Floats
    """The start, control point and tip of a quadratic Bézier curve."""
    label: Floats
    """Where its number goes."""


def width_scale(estimates: Floats) -> float:
    """The size of effect that gets the widest arrow and the deepest colour."""
    sizes = np.abs(estimates[np.isfinite(estimates)])
    typical = np.quantile(sizes, 0.95, method="higher") if len(sizes) else 0
    return float(f"{typical:.1g}") or 1.0


def _weights(t: Floats) -> Floats:
    return np.array([(1 - t) ** 2, 2 * t * (1 - t), t**2])


_COARSE, _FINE = (_weights(np.linspace(0, 1, steps)) for steps in (_STEPS, 320))


def on_curve(points: Floats, t: Floats) -> Floats:
    return _weights(t).T @ points


def route(layout: Layout, shown: Sequence[Link], spare: Sequence[Link]) -> dict[Link, Arrow]:
    """An arrow for each link. ``spare`` ones get less care, and reserve no room."""
    ground = _Ground(layout)
    curves: dict[Link, Floats] = {}
    # In the second round the early arrows see the late ones too.
    for sets in ([_USUAL], [_USUAL, _MANY]):
        for link in shown:
            if link in curves:
                ground.draw(curves[link], -1)
            curves[link] = _best_curve(layout, ground, link, curves.get(link[::-1]), *sets)
            ground.draw(curves[link], 1)
    arrows = {
        link: Arrow(points, ground.claim_label(points, curves.get(link[::-1])))
        for link, points in curves.items()
    }
    for link in spare:
        if link not in curves:
            curves[link] = _best_curve(layout, ground, link, curves.get(link[::-1]), _PLAIN, _USUAL)
            arrows[link] = Arrow(curves[link], _middle(curves[link]))
    return arrows


def _middle(points: Floats) -> Floats:
    return np.array([0.25, 0.5, 0.25]) @ points


def _best_curve(
    layout: Layout, ground: "_Ground", link: Link, reverse: Floats | None, *sets: Floats
) -> Floats:
    (x0, y0), (x1, y1) = layout.centre[list(link)].tolist()
    (wide0, tall0), (wide1, tall1) = (layout.half[list(link)] + _GAP).tolist()
    length = math.hypot(x1 - x0, y1 - y0)
    bend, peak, start_side, end_side = sets[0].T
    xs, ys = np.empty((2, len(bend), 3))
    xs[:, 0], xs[:, 2] = x0 + start_side * (wide0 - 11), x1 + end_side * (wide1 - 11)
    ys[:, 0], ys[:, 2] = y0, y1
    xs[:, 1] = xs[:, 0] + peak * (xs[:, 2] - xs[:, 0]) + bend * ((y1 - y0) / length)
    ys[:, 1] = y0 + peak * (y1 - y0) - bend * ((x1 - x0) / length)

    def clearance(x: Floats, y: Floats) -> Floats:
        """How far points are outside the arrow's own two boxes."""
        first = np.maximum(abs(x - x0) - wide0, abs(y - y0) - tall0)
        return np.minimum(first, np.maximum(abs(x - x1) - wide1, abs(y - y1) - tall1))

    x, y = xs @ _COARSE, ys @ _COARSE
    clear, cells = clearance(x, y), ground.cells(x, y)
    near_box = ground.boxes.take(cells) * (clear > 2 * _CELL)
    ink = ground.ink.take(cells) * (clear > 0)
    cost = (ink + near_box).sum(axis=1) * (length / _CELL / _STEPS)
    under_head = (ink * (clear < 12))[:, _STEPS // 2 :].max(axis=1)
    cost += 25 * np.minimum(under_head, 3) + abs(bend) * (0.05 + 8 / length)
    cost += 1.5 * (abs(start_side) + abs(end_side))
    if reverse is not None:
        middle = _middle(reverse)
        apart = ((x - middle[0]) ** 2 + (y - middle[1]) ** 2).min(axis=1) ** 0.5
        cost += 20 * np.maximum(_TWO_WAY_GAP - apart, 0)

    best = cost.argmin()
    if len(sets) > 1:
        crowded = sets[1] is _MANY and np.count_nonzero(ink[best]) > _MOST_SHARED * _STEPS
        if crowded or near_box[best].max() >= _BOX:
            return _best_curve(layout, ground, link, reverse, *sets[1:])
    points = np.array([xs[best], ys[best]])
    outside = (clearance(*(points @ _FINE)) > 0).nonzero()[0]
    a, b = (int(outside[end]) / (_FINE.shape[1] - 1) for end in (0, -1))
    # The stretch of a quadratic curve from a to b is one too.
    blend = [(a, a), (a, b), (b, b)]
    return np.array([[(1 - s) * (1 - t), s + t - 2 * s * t, s * t] for s, t in blend]) @ points.T


class _Ground:
    """What it costs to draw on each cell of a grid over the picture."""

    def __init__(self, layout: Layout) -> None:
        shape = [int(side // _CELL) + 1 for side in layout.size]
        self.ink, self.boxes, self._labels = np.zeros((3, *shape))
        self.boxes[[0, 1, -2, -1], :] = self.boxes[:, [0, 1, -2, -1]] = _OUTSIDE
        for centre, half in zip(layout.centre, layout.half, strict=True):
            self.boxes[_patch(centre, half + 6)] = _NEAR_BOX
            self.boxes[_patch(centre, half + 1)] = _BOX

    def cells(self, x: Floats, y: Floats) -> NDArray[np.int64]:
        """Places in the flattened grid. What falls outside counts as its rim."""
        columns, rows = self.ink.shape
        column = np.minimum(np.maximum(x / _CELL, 1), columns - 2).astype(np.int64)
        return column * rows + np.minimum(np.maximum(y / _CELL, 1), rows - 2).astype(np.int64)

    def draw(self, points: Floats, sign: int) -> None:
        """Add an arrow, or with a sign of −1 take it away."""
        near = np.array([-1, 0, 1])
        around = (self.ink.shape[1] * near[:, None] + near).ravel()
        self.ink.ravel()[self.cells(*(points.T @ _FINE))[:, None] + around] += sign * _LINE
        back = points[1] - points[2]
        self.ink[_patch(points[2] + 6 * back / np.hypot(*back), 8)] += sign * _HEAD

    def claim_label(self, points: Floats, reverse: Floats | None) -> Floats:
        places = on_curve(points, np.array([0.48, 0.4, 0.56, 0.32, 0.64, 0.24, 0.72]))
        if reverse is not None:  # on the outer side, so that it is clear whose number it is
            away = _middle(points) - _middle(reverse)
            places += 0.7 * _LABEL_HALF * away / max(np.hypot(*away), 1)
        patches = [_patch(place, _LABEL_HALF) for place in places]
        costs = [(self.ink[at] + self.boxes[at] + self._labels[at]).sum() for at in patches]
        best = int(np.argmin(np.array(costs) + 4 * np.arange(len(costs))))
        self._labels[patches[best]] += _BOX
        return places[best]


def _patch(centre: Floats, half: Floats | float) -> tuple[slice, slice]:
    low, high = (((centre + side * half) // _CELL).astype(int).clip(0) for side in (-1, 1))
    return slice(low[0], high[0] + 1), slice(low[1], high[1] + 1)
