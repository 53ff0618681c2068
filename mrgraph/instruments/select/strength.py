"""What the screens need, to say for which trait a variant is strongest."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from mrgraph.config.instruments import InstrumentsConfig
from mrgraph.instruments.effects import Loss
from mrgraph.instruments.harmonise.harmoniser import Harmonised
from mrgraph.instruments.select.proxies import ProxyFinder
from mrgraph.plugin.batch import TraitSample

_FEWEST = 3.0  # a correlation needs more than two people


def informative_n(trait: TraitSample) -> float:
    """The size of a sample of a continuous trait that would tell as much.

    With few cases, the plain total makes a disease's own variants look stronger for its
    consequences than for the disease, which reverses the edge.
    """
    assert trait.n
    if not (trait.cases and trait.controls):
        return trait.n
    balance = trait.cases * trait.controls / (trait.cases + trait.controls)
    if trait.prevalence is None:
        return max(4 * balance, _FEWEST)
    normal, share = NormalDist(), trait.prevalence
    to_liability = normal.pdf(normal.inv_cdf(share)) / (share * (1 - share))
    return max(balance * to_liability**2, _FEWEST)


def with_proxy_strengths(finder: ProxyFinder, measured: Harmonised) -> Harmonised:
    """Where a trait lacks a variant, its best proxy in that trait's file speaks for it.

    Otherwise the variants of a shared cause that was typed on another array would pass for
    instruments of each of its consequences. Hence it holds even where no proxy may be an
    instrument.
    """
    settings = finder.ld_reference.settings
    if settings.screen == "none" or not finder.ld_reference.has_ld:
        return measured
    least_r2 = settings.proxy_r2 or InstrumentsConfig().proxy_r2
    assert least_r2
    ld_row, z = measured.variants.ld_row, measured.significant_z.copy()
    unfound = np.isin(measured.loss, (Loss.ABSENT_FROM_OUTCOME, Loss.ALLELES_DIFFER))
    lacking = unfound & (z == 0) & (ld_row >= 0)
    for trait in np.flatnonzero(lacking.any(axis=1)).tolist():
        columns = np.flatnonzero(lacking[trait])
        near = [finder.neighbours(row, least_r2) for row in ld_row[columns]]
        rows, which = np.unique(np.concatenate(near), return_inverse=True)
        if len(rows):
            strength = finder.significant_z(measured.names[trait], rows)[which]
            held = ~np.isnan(strength)
            owners = columns.repeat(list(map(len, near)))[held]
            found, best = np.unique(owners, return_index=True)
            z[trait, found] = strength[held][best]
    return replace(measured, significant_z=z)
