"""Find traits that are nearly one trait, which no deconvolution can tell apart."""

import numpy as np

from mrgraph.instruments.effects import Candidates, Loss
from mrgraph.instruments.select.screens import by_exposure

# The two slopes multiply to 1 for copies of a trait, less what the winner's curse takes off.
_LEAST_PRODUCT = 0.7
_FEWEST_VARIANTS = 3
_MOST_OWN_SHARE = 0.05
_CLEAR_Z = 3.0


def near_duplicates(candidates: Candidates) -> list[tuple[str, str]]:
    """Pairs of which neither has instruments of its own, before screening.

    A trait that is merely downstream of another shares that one's variants too, but it also has
    some that leave the other unmoved.
    """
    effects = candidates.effects
    slopes = np.zeros((len(effects.traits),) * 2)
    for exposure, _, entries in by_exposure(candidates):
        columns = np.unique(candidates.variant[entries][candidates.loss[entries] == Loss.NONE])
        if len(columns) < _FEWEST_VARIANTS:
            continue
        counts = np.isfinite(effects.beta[:, columns]).sum(axis=1)
        others = np.flatnonzero(counts >= _FEWEST_VARIANTS)
        x, cells = effects.beta[exposure, columns], np.ix_(others, columns)
        ratios, errors = effects.beta[cells] / x, effects.se[cells] / np.abs(x)
        slope = np.sort(ratios, axis=1)[np.arange(len(others)), counts[others] // 2, None]
        size, along = np.abs(slope), ratios * np.sign(slope)
        own = (along < size / 2) & (size - along > _CLEAR_Z * errors)
        shared = own.sum(axis=1) <= _MOST_OWN_SHARE * counts[others]
        slopes[exposure, others[shared]] = slope[shared, 0]
    alike = np.argwhere(np.triu(slopes * slopes.T > _LEAST_PRODUCT, 1))
    return [(effects.traits[i].name, effects.traits[j].name) for i, j in alike]
