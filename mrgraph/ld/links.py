"""LD that is left among instruments when clumping is loose, narrow or not done."""

from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from mrgraph.config.instruments import InstrumentsConfig
from mrgraph.ld.blocks import LARGEST_BLOCK
from mrgraph.ld.panel import Panel
from mrgraph.ld.sites import Rows
from mrgraph.messages import warn

CORRELATED_R2 = 0.05
"""In a panel of 500 people, chance alone gives unlinked variants an r² of 0.01 now and then."""

_USUAL = InstrumentsConfig()
_REACH = round(1000 * _USUAL.window_kb)
# Without LD, r² times the number of people is about χ² with one degree of freedom.
_BEYOND_CHANCE = 30


def lets_ld_through(settings: InstrumentsConfig) -> bool:
    """Whether one exposure's instruments may be correlated, though clumped by a panel."""
    return (
        settings.candidates is not None
        or settings.r2 >= CORRELATED_R2
        or settings.window_kb < _USUAL.window_kb
        or (settings.proxy_r2 or 1) < (_USUAL.proxy_r2 or 1)
    )


def joined_by_ld(groups: list[Rows], rows: Rows, panel: Panel) -> list[Rows]:
    """Join the groups, of indices into ``rows``, that have clear LD between them.

    Groups are cut by position, and LD can reach across the cut, as it does in the MHC.
    """
    label = np.empty(len(rows), np.int64)
    for number, group in enumerate(groups):
        label[group] = number
    sets, given_up = DisjointSet(range(len(groups))), 0.0
    sizes = [len(group) for group in groups]
    for r2, *ends in sorted(_links(rows, label, panel), reverse=True):
        a, b = (sets[end] for end in ends)
        if a != b and sizes[a] + sizes[b] > LARGEST_BLOCK:
            given_up = max(given_up, r2)
        elif sets.merge(a, b):
            sizes[sets[a]] = sizes[a] + sizes[b]
    if given_up:
        warn(
            f"More than {LARGEST_BLOCK} instruments are linked by LD. To split them into blocks, "
            f"an r² of up to {given_up:.2f} is taken to be 0, so standard errors may be too small. "
            "Lower instruments.r2, or widen instruments.window_kb."
        )
    return [np.concatenate([groups[k] for k in sorted(own)]) for own in sets.subsets()]


def _links(rows: Rows, label: Rows, panel: Panel) -> Iterator[tuple[float, int, int]]:
    """Each clear r² between two groups, with their numbers."""
    order = np.argsort(rows, kind="stable")
    rows, label, place = rows[order], label[order], panel.place[rows[order]]
    least = max(CORRELATED_R2, _BEYOND_CHANCE / panel.people)
    for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(place) > _REACH) + 1):
        for first in range(0, len(run), LARGEST_BLOCK):
            near = run[first : first + 2 * LARGEST_BLOCK]
            apart = label[near, None] != label[near]
            apart &= np.abs(place[near, None] - place[near]) <= _REACH
            if apart.any():
                r2 = np.triu(panel.correlation(rows[near]) ** 2 * apart)
                for i, j in np.argwhere(r2 >= least):
                    yield round(float(r2[i, j]), 7), int(label[near[i]]), int(label[near[j]])
