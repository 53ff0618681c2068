"""Judge a trait's positions and frequencies against a reference, from a fixed sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mrgraph.instruments.harmonise.alleles import Kind, side
from mrgraph.instruments.harmonise.lifting import places_in_ids
from mrgraph.instruments.harmonise.matching import match
from mrgraph.ld.sites import Hits, Sites
from mrgraph.plugin.data import Floats

# Between builds, about one variant in a hundred lands on another with fitting alleles.
_LEAST_FOUND_BY_POSITION = 0.1
_LEAST_SAME_POSITION = 0.9
_NEARLY_ALL = 0.95
_FEWEST_FREQUENCIES = 5
POOR_AGREEMENT = 0.6
"""Populations of different continents agree to about 0.8."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SampleComparison:
    """What came of looking up a sample of one source's variants in another."""

    asked: int
    by_id: int
    by_position: int
    compared: int
    """Found by id, with a position in both."""
    same_position: int
    frequencies: Floats
    """2 × variants, of the same allele. Palindromes say nothing here and are left out."""

    @property
    def fitting(self) -> int:
        return self.by_position + self.same_position

    @classmethod
    def gather(cls, sample: Sites, hits: Hits) -> "SampleComparison":
        found = match(sample, hits, "keep")
        ours, theirs = sample[found.wanted], found.rows
        # An id made of the position is no evidence apart from it: one build may have the same
        # alleles at a position as the other has, by chance.
        spelled = places_in_ids(ours.snp)
        positional = (spelled > 0) & (spelled == ours.place) & (spelled == theirs.place)
        by_id = found.identified & found.by_id & ~positional
        compared = by_id & ours.placed & theirs.placed
        pairs = np.stack([ours.eaf, 0.5 + found.sign * (theirs.eaf - 0.5)])
        certain = (found.sign != 0) & (found.kind <= Kind.OTHER_STRAND)
        return cls(
            asked=len(sample),
            by_id=int(by_id.sum()),
            by_position=int((found.identified & ~by_id).sum()),
            compared=int(compared.sum()),
            same_position=int((compared & (ours.place == theirs.place)).sum()),
            frequencies=pairs[:, certain & ~np.isnan(pairs).any(axis=0)],
        )


@dataclass(frozen=True, kw_only=True)
class Concordance:
    """How far a trait's file can be trusted beside the reference."""

    placed: bool
    """Its positions are on the reference's build."""
    fitting: int = 0
    """How many variants of a sample lie at the same position in both."""
    fits_throughout: bool = False
    moved: bool = False
    """The same ids have other positions."""
    shares_ids: bool = False
    ids_suffice: bool = False
    """No variant of the sample was found by its position alone."""
    agreement: float | None = None
    """Correlation of its frequencies with the reference's, about one half; None if too few."""

    @property
    def frequencies_hold(self) -> bool:
        return self.agreement is None or self.agreement >= POOR_AGREEMENT


def judge(evidence: Sequence[SampleComparison]) -> Concordance:
    compared = sum(e.compared for e in evidence)
    by_position = sum(e.by_position for e in evidence)
    ids_decide = compared > 0 and compared >= by_position
    if ids_decide:
        placed = sum(e.same_position for e in evidence) >= _LEAST_SAME_POSITION * compared
    else:
        placed = any(_enough(e.fitting, e.asked) for e in evidence)
    return Concordance(
        placed=placed,
        fitting=max(e.fitting for e in evidence),
        fits_throughout=placed and evidence[0].fitting >= _NEARLY_ALL * evidence[0].asked,
        moved=ids_decide and not placed,
        shares_ids=any(_enough(e.by_id, e.asked) for e in evidence),
        ids_suffice=compared > 0 and not by_position,
        agreement=_agreement(np.hstack([e.frequencies for e in evidence])),
    )


def _enough(found: int, asked: int) -> bool:
    return found >= max(_LEAST_FOUND_BY_POSITION * asked, min(2, asked), 1)


def _agreement(frequencies: Floats) -> float | None:
    """Taken about one half and not about the mean, so that no choice of alleles changes it."""
    if side(frequencies).any(axis=0).sum() < _FEWEST_FREQUENCIES:
        return None
    ours, theirs = frequencies - 0.5
    scale = np.sqrt((ours @ ours) * (theirs @ theirs))
    return round(float(ours @ theirs / scale), 6) if scale else 0.0
