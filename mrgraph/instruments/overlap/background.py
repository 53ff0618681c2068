"""How z-scores vary and covary among the variants that are significant for neither trait.

That is sampling error and polygenic signal together: the luck that can make a variant a lead.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mrgraph.instruments.harmonise.lookup import VariantLookup
from mrgraph.instruments.overlap.sample import FEWEST_SHARED, VariantSample, ZScores, is_filtered
from mrgraph.ld.sites import Rows
from mrgraph.messages import inform
from mrgraph.plugin.data import Floats

Source = Literal["estimated", "partly", "overlap"]

WHOLE_FILE = 20_000
_GENOME_WIDE_Z = 5.4513104
_CELLS_A_BLOCK = 2**21


class Background:
    def __init__(self, lookup: VariantLookup, sample: VariantSample) -> None:
        self._sample = sample
        self._large = [name for name in sample.names if lookup.traits[name].rows >= WHOLE_FILE]
        self._estimated: set[bool] = set()

    def between(
        self, names: Sequence[str], overlap: Floats, pairs: tuple[Rows, Rows]
    ) -> tuple[Floats, Floats]:
        """Cxx and Cxy as exposures × outcomes; 1 and the overlap where the files cannot tell.

        ``pairs`` holds the cells that will be used.
        """
        xx, xy = np.full((2, len(names), len(names)), np.nan)
        at = np.flatnonzero(pd.Index(names).isin(self._large))
        if len(at) > 1:
            rows = pd.Index(self._sample.names).get_indexer([names[k] for k in at.tolist()])
            xx[np.ix_(at, at)], xy[np.ix_(at, at)] = self._moments[:, rows][:, :, rows]
        unknown = np.isnan(xx)
        if unknown[pairs].any() and False not in self._estimated:
            which = "every pair" if unknown[pairs].all() else "some pairs"
            inform(
                f"For {which}, the sample overlap stands in for the polygenic background, which "
                f"needs two whole files: {WHOLE_FILE:,} variants or more, unfiltered by p-value."
            )
        self._estimated.update(np.unique(~unknown[pairs]).tolist())
        return np.where(unknown, 1.0, xx), np.where(unknown, overlap, xy)

    @property
    def source(self) -> Source | None:
        """Where the values given so far came from."""
        if len(self._estimated) == 1:
            return "estimated" if True in self._estimated else "overlap"
        return "partly" if self._estimated else None

    @cached_property
    def _moments(self) -> Floats:
        scores = self._sample.scores
        with threadpool_limits(1):  # the last bits of a matrix product depend on the threads
            moments = background_moments(scores)
        filtered = list(map(is_filtered, scores.z))
        moments[:, filtered] = moments[:, :, filtered] = np.nan
        return moments


def background_moments(scores: ZScores) -> Floats:
    """Cxx and Cxy, stacked; NaN for a pair that shares too few variants.

    Both come from the same variants of a pair, or strong effects would be biased.
    """
    traits, variants = scores.z.shape
    count, square, product = np.zeros((3, traits, traits))
    step = max(1, _CELLS_A_BLOCK // traits)
    for first in range(0, variants, step):
        z = scores.z[:, first : first + step].astype(np.float64)
        kept = (np.abs(z) < _GENOME_WIDE_Z) & ~scores.rare[:, first : first + step]
        used, z = kept.astype(np.float64), np.where(kept, z, 0)
        count += used @ used.T
        square += z**2 @ used.T
        product += z @ z.T
    return np.stack([square, product]) / np.where(count >= FEWEST_SHARED, count, np.nan)
