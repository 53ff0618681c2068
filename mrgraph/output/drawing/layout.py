"""Place traits in rows, from causes at the top to outcomes at the bottom.

Lengths are in pixels at a font size of ``FONT``, and y grows downwards.
"""

import math
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.plugin.data import Floats

Link = tuple[int, int]
"""An exposure and an outcome, by their places in a list of traits."""

FONT = 14
LINE_HEIGHT = 17
_MARGIN = 36
_LINKS_UNTANGLED = 70
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Layout:
    labels: list[list[str]]
    """Each trait's name, in lines."""
    centre: Floats
    half: Floats
    """Half the width and height of each trait's box."""
    size: tuple[float, float]


def ranked_links(edges: pd.DataFrame, effect: str, traits: Sequence[str]) -> list[Link]:
    """The rows among these traits, strongest first. p would not do, since it underflows."""
    index = pd.Index(traits)
    order = np.argsort(-(edges[effect] / edges[f"{effect}_se"]).abs().to_numpy(), kind="stable")
    ends = np.column_stack([index.get_indexer(edges[end]) for end in ("exposure", "outcome")])
    ends = ends[order]
    return [(i, j) for i, j in ends[(ends >= 0).all(axis=1)].tolist()]


def placing_links(found: Mapping[str, pd.DataFrame], traits: Sequence[str]) -> list[Link]:
    """One set of links for every effect, so that the traits keep their places between views.

    The first effect's edges decide. The others' count only for traits that those leave alone.
    """
    links: list[Link] = []
    for effect, edges in found.items():
        placed = {trait for link in links for trait in link}
        links += [one for one in ranked_links(edges, effect, traits) if not placed.issuperset(one)]
    return links


def strongest_part(traits: Sequence[str], links: Sequence[Link], most: int) -> list[str]:
    """At most so many traits, grown from the strongest edge along the next strongest ones."""
    if len(traits) <= most:
        return list(traits)
    kept = np.zeros(len(traits), bool)
    ends = np.array(links, dtype=np.int64).reshape(-1, 2)
    while kept.sum() < most:
        inside = kept[ends].sum(axis=1)
        if (inside == 1).any():
            kept[ends[np.argmax(inside == 1)]] = True
        elif (inside == 0).any() and kept.sum() < most - 1:
            kept[ends[np.argmax(inside == 0)]] = True
        else:
            kept[np.argmin(kept)] = True
    return [name for name, keep in zip(traits, kept, strict=True) if keep]


def depths(count: int, links: Sequence[Link]) -> NDArray[np.int64]:
    """How far down each trait belongs. Of a loop, only the weakest link points upwards."""
    reaches = np.eye(count, dtype=bool)
    forward = np.zeros((count, count), bool)
    for i, j in links:
        if not reaches[j, i]:
            forward[i, j] = True
            if not reaches[i, j]:
                reaches[reaches[:, i]] |= reaches[j]
    depth = np.zeros(count, np.int64)
    order = np.argsort(reaches.sum(axis=0), kind="stable")
    for trait in order:
        depth[trait] = depth[forward[:, trait]].max(initial=-1) + 1
    for trait in order[::-1]:  # a trait moves down to its outcomes if that shortens more arrows
        if forward[trait].sum() > forward[:, trait].sum():
            depth[trait] = depth[forward[trait]].min() - 1
    depth[~(forward.any(axis=0) | forward.any(axis=1))] = depth.max() + 1
    return depth


def causal_order(traits: Sequence[str], links: Sequence[Link]) -> list[int]:
    return np.argsort(depths(len(traits), links), kind="stable").tolist()


def boxes(traits: Sequence[str]) -> tuple[list[list[str]], Floats]:
    """Each name in lines, and half the width and height of a box around them."""
    labels = [_lines(name) for name in traits]
    sizes = [[max(28, *map(_width, lines)), len(lines) * LINE_HEIGHT] for lines in labels]
    return labels, np.array(sizes) / 2 + [11, 7]


def arrange(traits: Sequence[str], links: Sequence[Link]) -> Layout:
    """``traits`` as they are to be labelled. ``links`` come strongest first."""
    labels, half = boxes(traits)
    depth = depths(len(traits), links)
    pitch = np.maximum(2 * half.max(axis=0) + [30, 48], [112, 0])
    columns = min(len(traits), max(3, math.ceil(math.sqrt(len(traits) * 135 / pitch[0])) + 1))
    rows: list[list[int]] = []
    for level in np.unique(depth):
        members = np.flatnonzero(depth == level)
        rows += [part.tolist() for part in np.array_split(members, -(-len(members) // columns))]
    if len(rows) <= 5:  # a small network has room for the numbers on its arrows
        pitch += [36, 34]
    centre = _untangled(rows, columns, links[:_LINKS_UNTANGLED]) * pitch
    centre += _MARGIN - (centre - half).min(axis=0)
    width, height = (centre + half).max(axis=0) + _MARGIN
    return Layout(labels, centre, half, (float(width), float(height)))


def _lines(name: str) -> list[str]:
    longest_word = min(24, max(map(len, name.split()), default=0))
    return textwrap.wrap(name, max(16, longest_word, int(2.2 * math.sqrt(len(name))))) or [name]


def _width(text: str) -> float:
    """Generous, since the reader's font is unknown."""

    def of(letter: str) -> float:
        if letter in "MWmw%@" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.36 if letter in "Iijl.,:;'|() " else 0.62 if letter.islower() else 0.72

    return FONT * sum(map(of, text))


def _untangled(rows: list[list[int]], columns: int, links: Sequence[Link]) -> Floats:
    """Grid places, found by swapping neighbours in a row while that tidies the arrows."""
    place = np.zeros((sum(map(len, rows)), 2))
    linked = {trait for link in links for trait in link}
    seats: list[tuple[list[int], Floats]] = []
    for y, row in enumerate(rows):
        # Staggered rows keep arrows that skip a row off the boxes in it.
        count = max(len(row), columns - y % 2) if linked.intersection(row) else len(row)
        before = (count - len(row)) // 2
        sitting = [-1] * before + row + [-1] * (count - len(row) - before)
        seats.append((sitting, np.linspace(1 - count, count - 1, count) / 2))
        place[row] = np.column_stack([seats[-1][1][before : before + len(row)], [y] * len(row)])
    if not links:
        return place
    ends = np.array(links)
    best = _tangle(place, ends)
    for _ in range(_ROUNDS):
        at_first = best
        for sitting, x in seats:
            for a, b in combinations(range(len(sitting)), 2):
                if not linked.intersection((sitting[a], sitting[b])):
                    continue
                tried = place.copy()
                for trait, seat in ((sitting[a], b), (sitting[b], a)):
                    if trait >= 0:
                        tried[trait, 0] = x[seat]
                if (cost := _tangle(tried, ends)) < best - 1e-9:
                    place, best = tried, cost
                    sitting[a], sitting[b] = sitting[b], sitting[a]
        if best == at_first:
            break
    return place


def _tangle(place: Floats, ends: NDArray[np.int64]) -> float:
    """Crossings, boxes in the way and sideways length, were the arrows straight."""
    start, step = place[ends[:, 0]], place[ends[:, 1]] - place[ends[:, 0]]
    x, y = place[:, 0] - start[:, :1], place[:, 1] - start[:, 1:]
    side = step[:, :1] * y - step[:, 1:] * x
    parted = side[:, ends[:, 0]] * side[:, ends[:, 1]] < 0
    in_the_way = (y * (y - step[:, 1:]) < 0) & (np.abs(side) < 0.35 * np.abs(step[:, 1:]))
    sideways = np.abs(step[:, 0]) ** 1.5
    return float((parted & parted.T).sum() / 2 + 1.5 * in_the_way.sum() + 0.4 * sideways.sum())
