"""How far each lead's |z| could have fallen with the variant still chosen."""

import math

import numpy as np
from scipy.special import ndtri_exp

from mrgraph.instruments.select.clumping import Clumps
from mrgraph.plugin.data import Floats

_TIED_R2 = 0.9  # such a rival ties with the lead, and adds next to no luck


def margins(neglog10p: Floats, threshold: float, clumps: Clumps | None = None) -> Floats:
    """One for each variant; only those of the leads mean anything.

    A lead had to pass the threshold, and to beat each rival that it removed. Conditioning on
    z_j − r·z bounds z from below (Lee, Sun, Sun and Taylor 2016, Ann Stat 44:907). Every z comes
    from the p-value that ranked it, since beta and SE are often rounded.
    """
    if threshold == 1:  # the variants were chosen in another GWAS
        return np.full(len(neglog10p), np.inf)
    z = _size_of_z(neglog10p)
    margin = z - _size_of_z(np.array(-math.log10(threshold)))
    if clumps is not None:
        rivals = np.flatnonzero(~clumps.leads & (clumps.r2 < _TIED_R2))
        lead = clumps.lead[rivals]
        with np.errstate(invalid="ignore"):  # two infinite z-scores set no bound
            np.fmin.at(margin, lead, (z[lead] - z[rivals]) / (1 - np.sqrt(clumps.r2[rivals])))
    return margin.clip(0)


def _size_of_z(neglog10p: Floats) -> Floats:
    return -ndtri_exp(-neglog10p * math.log(10) - math.log(2))
