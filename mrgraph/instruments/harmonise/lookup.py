"""The traits' rows, seen against one reference: the panel, or else the fullest file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrgraph.errors import InputError
from mrgraph.instruments.effects import Loss
from mrgraph.instruments.harmonise.alleles import Kind
from mrgraph.instruments.harmonise.concordance import Concordance
from mrgraph.instruments.harmonise.matching import match
from mrgraph.instruments.harmonise.standings import Assessor, fullness
from mrgraph.instruments.harmonise.trait_rows import TraitRows
from mrgraph.ld.chains import read_chain
from mrgraph.ld.panel import Panel
from mrgraph.ld.sites import Hits, Sites, are_rsids, hits_among
from mrgraph.store import Store, StoredTrait

__all__ = ["VariantLookup", "fullness"]


class VariantLookup:
    """Every query of the store goes through here, so that nothing distrusted is handed on.

    Rows come out on the reference's build, wherever a chain or their ids can put them there.
    """

    def __init__(
        self,
        store: Store,
        traits: Mapping[str, StoredTrait],
        panel: Panel | None,
        chains: Sequence[Path] = (),
    ) -> None:
        self.traits, self.panel = traits, panel
        self._anchor = max(traits.values(), key=lambda t: (fullness(t), t.rows, t.name))
        as_stored = TraitRows(store, traits, {})
        assessor = Assessor(as_stored, panel or self._anchor, list(map(read_chain, chains)))
        self.standings = assessor.standings(list(traits))
        assessor.tell(self.standings)
        self._rows = as_stored.through({n: s.lift for n, s in self.standings.items() if s.lift})

    def significant(self, name: str, least: float) -> Sites:
        return self._trusted(name, self._rows.significant(name, least))

    def sample(self, name: str, count: int) -> Sites:
        return self._trusted(name, self._rows.sample(name, count))

    def region(self, name: str, chrom: int, start: int, end: int) -> Sites:
        """The bounds are in the trait's own positions."""
        return self._trusted(name, self._rows.region(name, chrom, start, end))

    def reference_region(self, chrom: int, start: int, end: int) -> Sites | None:
        """None if no panel and no file has positions."""
        if self.panel:
            return self.panel.sites(self.panel.between(chrom, start, end))
        anchor = self._anchor
        return self.region(anchor.name, chrom, start, end) if anchor.has_positions else None

    def rows_of(
        self, names: Sequence[str], wanted: Sites, *, effects: bool = True
    ) -> Iterator[Hits]:
        for name, hits in zip(names, self._rows.hits(names, wanted, effects=effects), strict=True):
            yield replace(hits, sites=self._trusted(name, hits.sites))

    def rows_in_region(self, name: str, wanted: Sites) -> Hits:
        """For variants close together, reading their stretch is far quicker than a search by id."""
        if len(wanted) and wanted.placed.all() and self.concordance(name).placed:
            near = self._rows.around(name, wanted)
            if near is not None:
                return hits_among(self._trusted(name, near), wanted)
        return next(self.rows_of([name], wanted))

    def lookup_proxies(
        self, names: Sequence[str], wanted: Sites, *, effects: bool = True
    ) -> Iterator[Hits]:
        """By id alone where positions added nothing to the sample, since that spares a scan.

        Overlooking one possible proxy in a thousand does no harm.
        """
        if (
            all(self.concordance(name).ids_suffice for name in names)
            and are_rsids(wanted.snp).all()
        ):
            wanted = replace(wanted, placed=np.zeros(len(wanted), bool))
        return self.rows_of(names, wanted, effects=effects)

    def rows_by_id(self, name: str, ids: Sequence[str] | NDArray[np.object_]) -> Hits:
        """A trait's rows with these ids. The reference translates any that its file lacks."""
        wanted = Sites.of(ids)
        (hits,) = self.rows_of([name], wanted)
        lacking = np.setdiff1d(np.arange(len(wanted)), hits.wanted)
        if not len(lacking) or not self.concordance(name).placed or self._is_reference(name):
            return hits
        known = self._find(wanted[lacking])
        found = match(known.sites, next(self.rows_of([name], known.sites)), "keep")
        asked = lacking[known.wanted[found.wanted[found.identified]]]
        rows = replace(found.rows[found.identified], snp=wanted.snp[asked])
        sites = Sites.joined([hits.sites, rows])
        return Hits(np.concatenate([hits.wanted, asked]), np.ones(len(sites), bool), sites)

    def locate(self, name: str, rows: Sites) -> tuple[Sites, NDArray[np.uint8]]:
        """A trait's rows with the reference's ids and positions, and why the panel lacks any."""
        unlifted = (rows.own_place > 0) & ~rows.placed
        unlifted[unlifted] = ~are_rsids(rows.snp[unlifted])
        loss = (unlifted * Loss.NOT_LIFTED).astype(np.uint8)
        if not self.panel:
            complete = fullness(self.traits[name])[0]
            if complete or not fullness(self._anchor)[0] or not len(rows):
                return rows, loss
        found = match(rows, self._find(rows), "keep")
        if self.panel:
            loss[~unlifted] = Loss.ABSENT_FROM_PANEL
            loss[found.wanted] = np.select(
                [found.identified, found.kind == Kind.DIFFERENT],
                [Loss.NONE, Loss.ALLELES_DIFFER],
                Loss.AMBIGUOUS_ALLELES,
            )
        at, known = found.wanted[found.identified], found.rows[found.identified]
        snp = rows.snp[at]
        other = np.flatnonzero(snp != known.snp)
        better = other[are_rsids(known.snp[other]) | (snp[other] == "")]
        snp[better] = known.snp[better]
        rows = rows.updated(at, snp=snp, ld_row=known.ld_row)
        at, known = at[known.placed], known[known.placed]
        return rows.updated(at, chrom=known.chrom, pos=known.pos, placed=True), loss

    def concordance(self, name: str) -> Concordance:
        """Raises if the trait has to be matched by position, and its positions do not fit."""
        standing = self.standings[name]
        if standing.fault:
            raise InputError(standing.fault)
        return standing.concordance

    def lifting(self, name: str) -> dict[str, Any] | None:
        """For run.json: how a trait was lifted, and what became of the positions needed so far."""
        if not (lift := self.standings[name].lift):
            return None
        return {
            **lift.record(self.traits[name]),
            "read": self._rows.read[name].counts(),
            "sought": self._rows.sought[name].counts(),
        }

    def _find(self, wanted: Sites) -> Hits:
        if self.panel:
            return self.panel.find(wanted)
        return next(self.rows_of([self._anchor.name], wanted))

    def _trusted(self, name: str, sites: Sites) -> Sites:
        concordance = self.concordance(name)
        eaf = sites.eaf if concordance.frequencies_hold else np.full(len(sites), np.nan)
        return replace(sites, placed=sites.placed & concordance.placed, eaf=eaf)

    def _is_reference(self, name: str) -> bool:
        return not self.panel and name == self._anchor.name
