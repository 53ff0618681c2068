"""Smaller and tidier views of a ``PairSet``."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mrgraph.instruments.effects import LdBlock
from mrgraph.plugin import Floats, PairSet


def run_of_pairs(pairs: PairSet, first: int, stop: int) -> PairSet:
    """Consecutive pairs, sharing the matrices."""
    start = pairs.start[first : stop + 1]
    entries = slice(start[0], start[-1])
    return replace(
        pairs,
        exposure=pairs.exposure[first:stop],
        outcome=pairs.outcome[first:stop],
        start=start - start[0],
        variant=pairs.variant[entries],
        margin=None if pairs.margin is None else pairs.margin[entries],
    )


def some_pairs(pairs: PairSet, chosen: NDArray[np.int64]) -> PairSet:
    """A few pairs by number, with only the variants that they use."""
    counts = np.diff(pairs.start)[chosen]
    entries = np.r_[tuple(map(pairs.entries, chosen))]
    few = replace(
        pairs,
        exposure=pairs.exposure[chosen],
        outcome=pairs.outcome[chosen],
        start=np.cumsum([0, *counts]),
        variant=pairs.variant[entries],
        margin=None if pairs.margin is None else pairs.margin[entries],
    )
    return compacted(few, [])[0]


def used_columns(pairs: PairSet) -> NDArray[np.int64]:
    used = np.zeros(len(pairs.snp), bool)
    used[pairs.variant] = True
    return np.flatnonzero(used)


def compacted(pairs: PairSet, blocks: Sequence[LdBlock]) -> tuple[PairSet, list[LdBlock]]:
    """Only the variants in use, with each exposure's side by side: a fit then reads its noise
    from a few cache lines. ``blocks`` must hold only such variants."""
    first_user = np.full(len(pairs.snp), -1)
    exposures, first_pairs = np.unique(pairs.exposure, return_index=True)
    edges = pairs.start[np.append(first_pairs, len(pairs))]
    for k in reversed(range(len(exposures))):
        first_user[pairs.variant[edges[k] : edges[k + 1]]] = k
    used = np.flatnonzero(first_user >= 0)
    order = used[np.argsort(first_user[used], kind="stable")]
    place = np.full(len(pairs.snp), -1, np.int32)
    place[order] = np.arange(len(order))
    matrices = {name: getattr(pairs, name).take(order, axis=1) for name in ("beta", "se", "eaf")}
    return (
        replace(pairs, snp=pairs.snp[order], variant=place[pairs.variant], **matrices),
        [LdBlock(place[block.variant].astype(np.int64), block.r) for block in blocks],
    )


def trait_scales(pairs: PairSet) -> Floats:
    """Numbers that follow each trait's unit, so that tolerances mean the same in any unit."""
    known = [row[np.isfinite(row)] for row in pairs.se]
    typical_se = np.array([np.median(row) if len(row) else 1.0 for row in known])
    sizes = [trait.n for trait in pairs.traits]
    return typical_se if None in sizes else typical_se * np.sqrt(np.array(sizes, np.float64))


def mean_f(pairs: PairSet) -> Floats:
    """Each pair's mean squared z-score for the exposure."""
    sums = np.empty(len(pairs))
    for exposure in np.unique(pairs.exposure):
        first, stop = np.searchsorted(pairs.exposure, [exposure, exposure + 1])
        own = run_of_pairs(pairs, first, stop)
        f = (pairs.beta[exposure] / pairs.se[exposure]) ** 2
        sums[first:stop] = np.add.reduceat(f[own.variant], own.start[:-1])
    return sums / np.diff(pairs.start)
