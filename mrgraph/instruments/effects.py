"""What the instrument stage hands on: harmonised effects, and the candidates of each pair."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.plugin.batch import TraitSample
from mrgraph.plugin.data import Floats, MultivariableData, PairData


class Loss(IntEnum):
    """Why a candidate is no instrument. The lower-case names are public, in instruments.parquet."""

    NONE = 0
    NOT_SIGNIFICANT = 1
    EXCLUDED = 2
    ABSENT_FROM_PANEL = 3
    IN_LD_WITH_STRONGER = 4
    ABSENT_FROM_EXPOSURE = 5
    ABSENT_FROM_OUTCOME = 6
    ALLELES_DIFFER = 7
    AMBIGUOUS_PALINDROME = 8
    AMBIGUOUS_ALLELES = 9
    REPLACED_BY_PROXY = 10
    STRONGER_FOR_OUTCOME = 11
    STRONGER_FOR_OTHER_TRAIT = 12
    NO_POSITION = 13
    NO_FREQUENCY = 14
    NOT_LIFTED = 15


@dataclass(frozen=True, kw_only=True, eq=False)
class Effects:
    """Effects of some variants on some traits, as traits × variants, all for one allele a variant.

    The order of the variants and the choice of allele depend neither on the order of the traits
    nor on how any file codes its alleles.
    """

    traits: tuple[TraitSample, ...]
    variants: pd.DataFrame
    """Columns snp, chrom, pos, effect_allele and other_allele. Each row has its own ``snp``."""
    beta: Floats
    """NaN where the trait lacks the variant or its alleles could not be matched."""
    se: Floats
    eaf: Floats
    significant_z: NDArray[np.float32]
    """|z| where the variant passes ``instruments.p`` for the trait, whatever its alleles, or 0.
    Among ``Candidates``, a trait that lacks the variant has the value of its best proxy."""
    ld_row: NDArray[np.int64] | None = None
    """Each variant's row in the panel or the table of LD, or -1. Only ``ld_blocks`` reads it."""
    ld_sign: NDArray[np.int8] | None = None
    """1 or -1 as that row's LD is signed for the effect allele or the other; 0 if unknown."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidates:
    """The candidate instruments of many pairs, before screening.

    Pair k is row ``exposure[k]`` → row ``outcome[k]`` of ``effects``; pairs are sorted by exposure
    and then outcome. Its candidates are the entries ``start[k]:start[k + 1]`` of ``variant``,
    ``loss``, ``proxy_for`` and ``margin``, in ascending order of ``variant``.
    """

    effects: Effects
    exposure: NDArray[np.int64]
    outcome: NDArray[np.int64]
    start: NDArray[np.int64]
    variant: NDArray[np.int32]
    """A column of ``effects``."""
    loss: NDArray[np.uint8]
    """A ``Loss``; where it is ``NONE``, both traits have a harmonised effect."""
    proxy_for: NDArray[np.int32]
    """The column of the lead variant that this one stands in for, or -1."""
    margin: Floats
    """As in ``PairData``. A proxy has its lead's."""
    overlap: Floats | None = None
    """As in ``PairSet``, and so are the two below."""
    background_xx: Floats | None = None
    background_xy: Floats | None = None
    lost_early: pd.DataFrame
    """Variants lost before any outcome was looked at, such as in clumping. Columns: exposure (its
    name), snp, chrom, pos, effect_allele, other_allele, beta, se and loss."""

    def only(self, keep: NDArray[np.bool_]) -> Self:
        """The flagged pairs."""
        counts = np.diff(self.start)
        entries = np.repeat(keep, counts)
        return replace(
            self,
            exposure=self.exposure[keep],
            outcome=self.outcome[keep],
            start=np.concatenate([[0], np.cumsum(counts[keep])]),
            variant=self.variant[entries],
            loss=self.loss[entries],
            proxy_for=self.proxy_for[entries],
            margin=self.margin[entries],
        )


@dataclass(frozen=True, eq=False)
class LdBlock:
    """Two or more variants whose estimation errors are correlated."""

    variant: NDArray[np.int64]
    """Ascending columns of an ``Effects``. No column is in two blocks."""
    r: Floats
    """Their correlations, signed for the effect alleles. It may be singular."""


LOST_COLUMNS = ("exposure", "snp", "chrom", "pos", "effect_allele", "other_allele", "beta", "se")
"""With ``loss``, the columns of every table of lost variants. Effects are the exposure's."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Pooled:
    """The instruments of several exposures, clumped together, that every trait has."""

    data: MultivariableData
    """With the exposures in the order asked for, and the correlations from sample overlap."""
    effects: Effects
    """The same variants in the same order; its traits are the exposures and then the outcome."""
    proxy_for: NDArray[np.object_]
    """The id of the lead variant that each one stands in for, or None."""
    lost: pd.DataFrame
    """As ``Candidates.lost_early``, for losses of every kind."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Region:
    """The variants of one region that both traits and the LD source have, whatever their p."""

    data: PairData
    """In order of position, with signed ``ld`` and with ``rho``. It may be empty."""
    variants: pd.DataFrame
    """As ``Effects.variants``, one row for each variant of ``data``."""
    lost: pd.DataFrame
    """As ``Candidates.lost_early``, for losses of every kind."""
