"""The traits' rows, seen against one reference: the panel, or else the fullest file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.errors import InputError, listing
from mrgraph.instruments.effects import Loss
from mrgraph.instruments.harmonise.alleles import Kind
from mrgraph.instruments.harmonise.concordance import Concordance, SampleComparison, judge
from mrgraph.instruments.harmonise.matching import match
from mrgraph.ld.panel import Panel
from mrgraph.ld.sites import CHROMOSOME_NAMES, Hits, Sites, are_rsids
from mrgraph.messages import warn
from mrgraph.store import Store, StoredTrait

_SAMPLE = 1000
_ENOUGH_FOUND = 50
_SMALL_FILE = 50_000


def fullness(trait: StoredTrait) -> tuple[bool, ...]:
    """Sorts traits by how much their rows tell of a variant."""
    return (
        trait.has_positions and trait.has_rsids,
        trait.has_positions,
        trait.has_alleles,
        trait.summary.unit_variance is not None,
    )


class VariantLookup:
    """Every query of the store goes through here, so that nothing distrusted is handed on."""

    def __init__(
        self, store: Store, traits: Mapping[str, StoredTrait], panel: Panel | None
    ) -> None:
        self.traits, self.panel, self._store = traits, panel, store
        self._anchor = max(traits.values(), key=lambda t: (fullness(t), t.rows, t.name))
        self.label = f"the panel {panel.path}" if panel else self._described(self._anchor.name)
        self._faults: dict[str, str] = {}

    def significant(self, name: str, least: float) -> Sites:
        return self._trusted(name, self._store.significant(self.traits[name], least))

    def sample(self, name: str, count: int) -> Sites:
        return self._trusted(name, self._store.sample(self.traits[name], count))

    def region(self, name: str, chrom: int, start: int, end: int) -> Sites:
        """In the trait's own positions."""
        rows = self._store.region(self.traits[name], CHROMOSOME_NAMES[chrom], start, end)
        return self._trusted(name, rows)

    def reference_region(self, chrom: int, start: int, end: int) -> Sites | None:
        """None if no panel and no file has positions."""
        if self.panel:
            return self.panel.sites(self.panel.between(chrom, start, end))
        anchor = self._anchor
        return self.region(anchor.name, chrom, start, end) if anchor.has_positions else None

    def rows_of(
        self, names: Sequence[str], wanted: Sites, *, effects: bool = True
    ) -> Iterator[Hits]:
        for name, rows in zip(names, self._rows(names, wanted, effects), strict=True):
            yield _hits(rows, self._trusted(name, rows))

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
        loss = np.zeros(len(rows), np.uint8)
        if not self.panel:
            complete = fullness(self.traits[name])[0]
            if complete or not fullness(self._anchor)[0] or not len(rows):
                return rows, loss
        found = match(rows, self._find(rows), "keep")
        if self.panel:
            loss[:] = Loss.ABSENT_FROM_PANEL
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
        concordance = self.standings[name]
        if name in self._faults:
            raise InputError(self._faults[name])
        return concordance

    @cached_property
    def standings(self) -> dict[str, Concordance]:
        """Of all traits at once, so that a screen of thousands warns once."""
        standings = {name: Concordance(placed=t.has_positions) for name, t in self.traits.items()}
        tested = [
            name
            for name, trait in sorted(self.traits.items())
            if (trait.has_positions or trait.has_alleles) and not self._is_reference(name)
        ]
        # Either of two sources may cover only a part of the other, so the smaller is sampled first.
        # A panel is searched so quickly that it always pays to start from the trait.
        large = [name for name in tested if self.traits[name].rows > _SMALL_FILE and not self.panel]
        backward = dict(zip(large, self._reference_in(large), strict=True))
        for name in tested:
            evidence = [backward[name] if name in backward else self._in_reference(name)]
            found = evidence[0].by_id + evidence[0].by_position
            unplaced = self.traits[name].has_positions and not judge(evidence).placed
            if found < _ENOUGH_FOUND or unplaced:
                other = [self._in_reference(name)] if name in backward else None
                evidence += other or self._reference_in([name])
            standings[name] = judge(evidence)
            if self._needs_positions(name, standings[name]):
                self._faults[name] = self._build_fault(name, standings[name])
        self._warn({name: standings[name] for name in tested if name not in self._faults})
        return standings

    def _needs_positions(self, name: str, concordance: Concordance) -> bool:
        trait = self.traits[name]
        if concordance.placed or not trait.has_positions:
            return False
        if not self.panel and any(
            t.has_positions and not t.has_rsids for t in self.traits.values()
        ):
            return concordance.moved or not concordance.shares_ids
        # A few rsIDs do not make up for all the other rows.
        if trait.has_rsids and are_rsids(self._own_sample(name).snp).mean() >= 0.5:
            return not concordance.shares_ids and not (self.panel or self._anchor).has_rsids
        return trait.has_rsids or not concordance.shares_ids

    def _build_fault(self, name: str, concordance: Concordance) -> str:
        sign = (
            "the same variants have other positions"
            if concordance.moved
            else "hardly any position has the same alleles in both (or they share no variants)"
        )
        return (
            f"{self._described(name)} and {self.label} seem to be on different genome builds: "
            f"{sign}. Files without rsIDs are matched by position, which needs one build. Lift "
            "the files over to the same build, or use versions that have rsIDs."
        )

    def _warn(self, standings: Mapping[str, Concordance]) -> None:
        if moved := [name for name, concordance in standings.items() if concordance.moved]:
            warn(
                f"The positions of {listing(moved)} differ from those of {self.label}, as on "
                "another genome build. Their variants are matched by id alone, and a region is "
                "read in the exposure's own positions."
            )
        doubted = {
            name: s.agreement or 0 for name, s in standings.items() if not s.frequencies_hold
        }
        unused = "They are not used, so `palindromes: infer` loses all A/T and C/G variants there."
        if against := [f"{name} (r = {r:.2f})" for name, r in doubted.items() if r < 0]:
            warn(
                f"The allele frequencies of {listing(against)} run against those of {self.label}. "
                "Either they belong to the other allele, or the allele columns are swapped and "
                "every effect has the wrong sign. Check the file's documentation, and correct it "
                f"under `columns`. {unused}"
            )
        if poor := [f"{name} (r = {r:.2f})" for name, r in doubted.items() if r >= 0]:
            warn(
                f"The allele frequencies of {listing(poor)} agree poorly with those of "
                f"{self.label}. Are they of the minor allele, or of another ancestry? {unused}"
            )

    def _in_reference(self, name: str) -> SampleComparison:
        sample = self._own_sample(name)
        if not self.panel:
            return SampleComparison.gather(
                sample, next(self._raw_hits([self._anchor.name], sample))
            )
        hits = self.panel.find(sample)
        sites = replace(hits.sites, eaf=self.panel.frequencies(hits.sites.ld_row))
        return SampleComparison.gather(sample, replace(hits, sites=sites))

    def _reference_in(self, names: Sequence[str]) -> list[SampleComparison]:
        if not names:
            return []
        sample = self._reference_sample
        return [SampleComparison.gather(sample, hits) for hits in self._raw_hits(names, sample)]

    @cached_property
    def _reference_sample(self) -> Sites:
        if not self.panel:
            return self._own_sample(self._anchor.name)
        rows = self.panel.spread(2 * _SAMPLE)
        return replace(self.panel.sites(rows), eaf=self.panel.frequencies(rows))

    def _own_sample(self, name: str) -> Sites:
        return self._raw(name, self._store.sample(self.traits[name], _SAMPLE, effects=False))

    def _find(self, wanted: Sites) -> Hits:
        if self.panel:
            return self.panel.find(wanted)
        return next(self.rows_of([self._anchor.name], wanted))

    def _rows(self, names: Sequence[str], wanted: Sites, effects: bool) -> Iterator[pd.DataFrame]:
        keys = replace(wanted, chrom=wanted.chrom * wanted.placed, pos=wanted.pos * wanted.placed)
        traits = [self.traits[name] for name in names]
        return self._store.lookup(traits, keys.frame(), effects=effects)

    def _raw_hits(self, names: Sequence[str], wanted: Sites) -> Iterator[Hits]:
        for name, rows in zip(names, self._rows(names, wanted, effects=False), strict=True):
            yield _hits(rows, self._raw(name, rows))

    def _raw(self, name: str, rows: pd.DataFrame) -> Sites:
        trait = self.traits[name]
        return Sites.from_frame(rows, positions=trait.has_positions, alleles=trait.has_alleles)

    def _trusted(self, name: str, rows: pd.DataFrame) -> Sites:
        concordance, sites = self.concordance(name), self._raw(name, rows)
        eaf = sites.eaf if concordance.frequencies_hold else np.full(len(sites), np.nan)
        return replace(sites, placed=sites.placed & concordance.placed, eaf=eaf)

    def _is_reference(self, name: str) -> bool:
        return not self.panel and name == self._anchor.name

    def _described(self, name: str) -> str:
        trait = self.traits[name]
        return f"{name} ({trait.file}{f', {trait.build}' if trait.build else ''})"


def _hits(rows: pd.DataFrame, sites: Sites) -> Hits:
    return Hits(rows["wanted"].to_numpy(np.int64), rows["by_id"].to_numpy(bool), sites)
