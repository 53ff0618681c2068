"""Draws of a method that says how far each variant moves its estimate, so that none is refitted."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mrgraph.instruments.effects import LdBlock
from mrgraph.network.noise import Noise
from mrgraph.plugin import Floats, NetworkFitter, PointFits


def multipliers(variants: int, blocks: Sequence[LdBlock]) -> Noise:
    """One standard normal number for each variant and draw, which all pairs share.

    An influence is a product of two effects, so between variants it correlates as r², whichever
    alleles they are coded for.
    """
    return Noise(np.eye(1), variants, [LdBlock(block.variant, block.r**2) for block in blocks])


class InfluenceFitter(NetworkFitter):
    """Its ``noise`` is that of ``multipliers``."""

    def fit_draws(
        self, observed: PointFits, noise: NDArray[np.float32], rng: np.random.Generator
    ) -> tuple[Floats, dict[int, str]]:
        pairs = self.pairs
        # With starts as narrow as the columns, SciPy copies neither.
        start = pairs.start.astype(np.int32) if pairs.start[-1] < 2**31 else pairs.start
        shape = (len(pairs), len(pairs.snp))
        influence = sparse.csr_array((observed.influence, pairs.variant, start), shape=shape)
        return observed.estimate + (influence @ noise[:, 0].T).T, {}
