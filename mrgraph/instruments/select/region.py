"""The variants of a cis region that both traits have, with their signed LD."""

from math import isqrt

import numpy as np

from mrgraph.errors import InputError
from mrgraph.gwas.rows import chromosome_code
from mrgraph.instruments.effects import Loss, Region
from mrgraph.instruments.harmonise.alleles import flagged, is_palindrome
from mrgraph.instruments.harmonise.matching import match
from mrgraph.instruments.harmonise.variants import genome_order
from mrgraph.instruments.select.leads import first_loss, loss_in_any, lost_table
from mrgraph.instruments.select.merging import described
from mrgraph.instruments.select.proxies import ProxyFinder
from mrgraph.ld.sites import Sites, hits_among
from mrgraph.plugin.data import PairData

_MOST_IN_A_REGION = 10_000
_BYTES_A_CORRELATION = 32  # the matrix is held up to four times


def region_of(
    finder: ProxyFinder,
    names: tuple[str, str],
    span: tuple[str, int, int],
    rho: float,
    memory: int | None,
) -> Region:
    lookup, ld_reference, (exposure, outcome) = finder.lookup, finder.ld_reference, names
    if not ld_reference.has_ld:
        raise InputError(
            "The variants of a region are correlated, and the study's `ld` does not say how. "
            "Give a panel, as in `ld: {panel: PREFIX}`, or a table, as in `ld: {pairs: FILE}`."
        )
    chrom, start, end = span
    code = chromosome_code(chrom)
    if code is None:
        raise InputError(f"'{chrom}' is no human chromosome. Give 1 to 22, X, Y or MT.")
    rows, barred, absent = finder.selector.located(
        exposure, _rows_in(finder, exposure, code, start, end)
    )
    loss = first_loss(barred, absent, (rows.ld_row < 0) * Loss.ABSENT_FROM_PANEL)
    # Rows that share their LD, as two alleles of an rsID do in a table, cannot be told apart.
    shared = np.unique(rows.ld_row[loss == Loss.NONE], return_counts=True)
    loss[(loss == Loss.NONE) & np.isin(rows.ld_row, shared[0][shared[1] > 1])] = (
        Loss.AMBIGUOUS_ALLELES
    )
    left = np.flatnonzero(loss == Loss.NONE)
    variants = described(rows[left], ld_reference)
    order = genome_order(variants)
    left, variants = left[order], variants[order]

    found = lookup.rows_in_region(outcome, variants)
    measured = finder.harmoniser.measure(names, variants, [hits_among(rows, variants), found])
    loss[left] = first_loss(
        loss_in_any(measured, np.arange(len(left))), _unsigned(finder, variants)
    )
    used = np.flatnonzero(loss[left] == Loss.NONE)
    most = min(_MOST_IN_A_REGION, isqrt((memory or 2**62) // _BYTES_A_CORRELATION))
    if len(used) > most:
        raise InputError(
            f"The region {chrom}:{start}-{end} has {len(used):,} variants, and the LD of at most "
            f"{most:,} fits in memory. Choose a narrower region."
        )
    measured = measured.take(used)
    effects, sign = finder.harmoniser.effects(measured), measured.variants.ld_sign
    eaf = measured.variants.eaf
    eaf = np.where(np.isnan(eaf), effects.eaf[1], eaf)
    data = PairData(
        snp=effects.variants["snp"].to_numpy(object),
        beta_exposure=effects.beta[0],
        se_exposure=effects.se[0],
        beta_outcome=effects.beta[1],
        se_outcome=effects.se[1],
        rho=rho,
        eaf=None if np.isnan(eaf).all() else eaf,
        ld=ld_reference.correlation(measured.variants.ld_row) * np.outer(sign, sign),
        **effects.traits[0].in_role("exposure"),
        **effects.traits[1].in_role("outcome"),
    )
    lost = lost_table([(exposure, rows[loss != Loss.NONE], loss[loss != Loss.NONE])])
    return Region(data=data, variants=effects.variants, lost=lost)


def _rows_in(finder: ProxyFinder, name: str, chrom: int, start: int, end: int) -> Sites:
    lookup = finder.lookup
    if lookup.traits[name].has_positions:
        return lookup.region(name, chrom, start, end)
    known = lookup.reference_region(chrom, start, end)
    if known is None:
        raise InputError(
            f"{name} ({lookup.traits[name].file}) has no positions, so no region can be cut from "
            "it. Name their columns under `columns`, or give a panel, as in `ld: {panel: PREFIX}`."
        )
    found = match(known, next(lookup.rows_of([name], known)), "keep")
    return found.rows[found.identified]


def _unsigned(finder: ProxyFinder, variants: Sites) -> np.ndarray:
    """Why the LD source cannot say how a variant's effect allele is correlated."""
    loss = np.where(
        flagged(is_palindrome, variants), Loss.AMBIGUOUS_PALINDROME, Loss.AMBIGUOUS_ALLELES
    )
    loss[variants.ld_sign != 0] = Loss.NONE
    if panel := finder.ld_reference.panel:
        unsure = np.flatnonzero(loss)
        loss[unsure[np.isnan(panel.frequencies(variants.ld_row[unsure]))]] = Loss.ABSENT_FROM_PANEL
    return loss
