"""Of the rows that share a variant's id or position, pick the one that is that variant."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrgraph.instruments.effects import Loss
from mrgraph.instruments.harmonise.alleles import Kind, flagged, harmonise, is_indel
from mrgraph.ld.sites import Flags, Hits, Rows, Sites, are_rsids

_INDEL_FREQUENCY_GAP = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class Matches:
    """One entry for each wanted variant that has any row, in ascending order."""

    wanted: Rows
    rows: Sites
    """The best row, as its source codes it."""
    by_id: Flags
    kind: NDArray[np.int8]
    sign: NDArray[np.int8]
    loss: NDArray[np.uint8]
    identified: Flags
    """This row and no other may be the variant, though which allele is which may be unknown."""


def match(wanted: Sites, hits: Hits, palindromes: str) -> Matches:
    asked = wanted[hits.wanted]
    verdicts = harmonise(asked, hits.sites, palindromes)
    kind, sign, loss = verdicts.kind, verdicts.sign, verdicts.loss

    allowed = np.ones(len(kind), bool)
    by_place = np.flatnonzero(~hits.by_id)
    if len(by_place):
        ours, theirs = asked[by_place], hits.sites[by_place]
        allowed[by_place] = _may_match_by_place(ours, theirs, kind[by_place])
        # An insertion A/AT and a deletion AT/A can share a position, and would pass for a swap.
        gap = np.abs(ours.eaf - 0.5 - sign[by_place] * (theirs.eaf - 0.5))
        apart = flagged(is_indel, ours) & (sign[by_place] != 0) & (gap > _INDEL_FREQUENCY_GAP)
        loss[by_place[apart]] = Loss.AMBIGUOUS_ALLELES

    tier = np.where(kind == Kind.DIFFERENT, 2, 0) + ~hits.by_id
    rows = np.flatnonzero(allowed)
    key = (4 * hits.wanted + tier)[rows]
    order = np.argsort(key, kind="stable")
    rows, key = rows[order], key[order]
    first = np.diff(key // 4, prepend=-1) > 0
    tied = (np.diff(key, append=-1) == 0)[first]
    best = rows[first]
    possible = kind[best] != Kind.DIFFERENT
    loss[best[tied & possible]] = Loss.AMBIGUOUS_ALLELES
    return Matches(
        wanted=hits.wanted[best],
        rows=hits.sites[best],
        by_id=hits.by_id[best],
        kind=kind[best],
        sign=sign[best] * (loss[best] == Loss.NONE),
        loss=loss[best],
        identified=possible & ~tied,
    )


def as_given(hits: Hits) -> Matches:
    """For one row a variant and no alleles to compare, as in hundreds of aligned tables."""
    count = len(hits.wanted)
    return Matches(
        wanted=hits.wanted,
        rows=hits.sites,
        by_id=hits.by_id,
        kind=np.full(count, Kind.NO_ALLELES, np.int8),
        sign=np.ones(count, np.int8),
        loss=np.zeros(count, np.uint8),
        identified=np.ones(count, bool),
    )


def _may_match_by_place(ours: Sites, theirs: Sites, kind: NDArray[np.int8]) -> Flags:
    """Two rsIDs at one position are one renamed variant only if all four bases say so."""
    our_rsid, their_rsid = are_rsids(ours.snp), are_rsids(theirs.snp)
    same_bases = (kind <= Kind.PALINDROME) & ~flagged(is_indel, ours)
    named_apart = (ours.snp != "") & (theirs.snp != "") & (our_rsid == their_rsid)
    doubtful = (our_rsid & their_rsid & ~same_bases) | (named_apart & (kind == Kind.NO_ALLELES))
    return ours.placed & theirs.placed & ~doubtful
