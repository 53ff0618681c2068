"""Ways to put a trait's rows on the reference's genome build, and to seek them from there."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from threading import Lock
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mrgraph.gwas.rows import chromosome_code
from mrgraph.gwas.values import SITE_IN_ID
from mrgraph.instruments.harmonise.alleles import complement, flagged, is_coded, is_indel
from mrgraph.ld.chains import Chain, Fate
from mrgraph.ld.sites import CHROMOSOME_NAMES, Flags, Rows, Sites, Texts
from mrgraph.plugin.registry import registry
from mrgraph.store import StoredTrait

Fates = NDArray[np.uint8]

_SITE_IN_ID = re.compile(SITE_IN_ID)
_code = cache(chromosome_code)


def places_in_ids(ids: Texts) -> Rows:
    """The place that each id spells, as 1:12345:A:G does, or 0."""
    places = np.zeros(len(ids), np.int64)
    for row, text in enumerate(ids):
        if text[:2] != "rs" and (found := _SITE_IN_ID.match(text)) and int(found[2]) < 2**32:
            places[row] = (_code(found[1]) or 0) << 32 | int(found[2])
    return places * (places > 2**32)


class Lift(Protocol):
    positions_in_ids: bool
    """The store is to be searched by the positions in its ids."""

    def to_reference(self, rows: Sites) -> tuple[Sites, Fates]:
        """A row that cannot be lifted loses its position, and may still be matched by rsID."""

    def from_reference(self, wanted: Sites) -> tuple[Sites, Fates]:
        """The variants at the positions under which the store has them."""

    def record(self, trait: StoredTrait) -> dict[str, Any]:
        """For run.json: ``through``, ``from`` and ``to``."""


class ThroughChain:
    positions_in_ids = False

    def __init__(self, chain: Chain) -> None:
        self.chain, self._inverse = chain, chain.inverse()

    def to_reference(self, rows: Sites) -> tuple[Sites, Fates]:
        lifted, fate = _lifted(self.chain, rows)
        return _renamed(replace(lifted, own_place=rows.place)), fate

    def from_reference(self, wanted: Sites) -> tuple[Sites, Fates]:
        return _lifted(self._inverse, wanted)

    def record(self, trait: StoredTrait) -> dict[str, Any]:
        chain = self.chain
        return {"through": str(chain.path), "from": chain.source, "to": chain.target}


class ThroughIds:
    """For a file whose ids spell the positions of another build, as UKB-PPP's do."""

    positions_in_ids = True

    @staticmethod
    def may_serve(sample: Sites) -> bool:
        spelled = places_in_ids(sample.snp)
        return bool(((spelled > 0) & (spelled != sample.place)).sum() > len(sample) / 2)

    def to_reference(self, rows: Sites) -> tuple[Sites, Fates]:
        place = places_in_ids(rows.snp)
        place[place >> 32 != rows.chrom] = 0  # the store searches within a row's own chromosome
        fate = np.where(place > 0, Fate.SAME_STRAND, Fate.UNMAPPED).astype(np.uint8)
        return replace(rows.at(place), own_place=rows.place), fate

    def from_reference(self, wanted: Sites) -> tuple[Sites, Fates]:
        return wanted, np.zeros(len(wanted), np.uint8)

    def record(self, trait: StoredTrait) -> dict[str, Any]:
        formats = {entry.item.name: entry.item for entry in registry().usable("format")}
        build = getattr(formats.get(trait.summary.format), "build_of_ids", None)
        return {"through": "ids", "from": trait.build, "to": build}


def lifts_through(chains: Sequence[Chain]) -> list[ThroughChain]:
    """Both directions of each, but a file is not turned round where another does that job."""
    given = {(chain.source, chain.target) for chain in chains if chain.source and chain.target}
    turned = [chain.inverse() for chain in chains if (chain.target, chain.source) not in given]
    return [ThroughChain(chain) for chain in (*chains, *turned)]


class Tally:
    """The positions that were not simply moved. One that several analyses need counts once."""

    def __init__(self) -> None:
        self._seen, self._lock = np.zeros(0, np.int64), Lock()

    def add(self, sites: Sites, fate: Fates) -> None:
        new = (sites.place << 3 | fate)[sites.placed & (fate != Fate.SAME_STRAND)]
        with self._lock:
            self._seen = np.union1d(self._seen, new)

    def counts(self) -> dict[str, int]:
        counts = np.bincount(self._seen & 7, minlength=len(Fate))
        return {fate.name.lower(): int(counts[fate]) for fate in Fate if fate}


def _lifted(chain: Chain, sites: Sites) -> tuple[Sites, Fates]:
    place, fate = chain.lift(sites.place * sites.placed)
    at = np.flatnonzero(fate == Fate.REVERSE_STRAND)
    # An indel is written from the base before it, at the left end of its repeat. On the other
    # strand that is another base at another distance, which only the genome's sequence could tell.
    indel: Flags = flagged(_has_gap, sites[at])
    fate[at[indel]], place[at[indel]] = Fate.REVERSE_INDEL, 0
    at = at[~indel]
    place[at] -= np.array([max(len(allele) - 1, 0) for allele in sites.a1[at]], np.int64)
    a1, a2 = ([complement(allele)[::-1] for allele in own[at]] for own in (sites.a1, sites.a2))
    return sites.at(place).updated(at, a1=a1, a2=a2), fate


def _has_gap(a1: str, a2: str) -> bool:
    return is_indel(a1, a2) or is_coded(a2) or (not a2 and (len(a1) > 1 or a1 == "-"))


def _renamed(lifted: Sites) -> Sites:
    """An id that spells its old position would name another variant on the new build."""
    at = np.flatnonzero(places_in_ids(lifted.snp))
    rows = lifted[at]
    ids = [
        ":".join([chrom, str(pos), *(sorted([a1, a2]) if a2 else [])]) if pos else f"unlifted:{snp}"
        for snp, chrom, pos, a1, a2 in zip(
            rows.snp, CHROMOSOME_NAMES[rows.chrom], rows.pos.tolist(), rows.a1, rows.a2, strict=True
        )
    ]
    return lifted.updated(at, snp=ids)
