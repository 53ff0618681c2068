"""Find out, from samples, how each trait's file stands to the reference: its build above all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mrgraph.errors import listing
from mrgraph.instruments.harmonise.concordance import Concordance, SampleComparison, judge
from mrgraph.instruments.harmonise.lifting import Lift, ThroughIds, lifts_through
from mrgraph.instruments.harmonise.trait_rows import TraitRows
from mrgraph.ld.chains import Chain, chain_advice
from mrgraph.ld.panel import Panel
from mrgraph.ld.sites import Sites, are_rsids, evenly
from mrgraph.messages import inform, warn
from mrgraph.store import StoredTrait

Span = tuple[int, int, int]
"""A chromosome's code, and the first and last position."""

_SAMPLE = 1000
_ENOUGH_FOUND = 50
_SMALL_FILE = 50_000
_BEYOND_CHANCE = 5
# Two builds agree along some stretches, so a region may fit as it is and yet better when lifted.
_CLEARLY_BETTER = 1.05


def fullness(trait: StoredTrait) -> tuple[bool, ...]:
    """Sorts traits by how much their rows tell of a variant."""
    return (
        trait.has_positions and trait.has_rsids,
        trait.has_positions,
        trait.has_alleles,
        trait.summary.unit_variance is not None,
    )


@dataclass(frozen=True)
class Standing:
    concordance: Concordance
    """Of the rows as lifted, if they are."""
    lift: Lift | None = None
    fault: str | None = None
    """Why the trait cannot be matched."""


class Assessor:
    """``reference`` is the panel, or else the fullest trait. Samples stay ``within`` a span."""

    def __init__(
        self,
        rows: TraitRows,
        reference: Panel | StoredTrait,
        chains: Sequence[Chain],
        within: Span | None = None,
    ) -> None:
        self._rows, self._traits, self._within = rows, rows.traits, within
        self._reference, self._chains = reference, chains
        self._panel = reference if isinstance(reference, Panel) else None
        self._anchor = None if isinstance(reference, Panel) else reference
        self._lifts, self._through_ids = lifts_through(chains), ThroughIds()
        self._latest: dict[str, Sites] = {}  # a screen has too many samples to keep
        self._label = (
            f"the panel {reference.path}" if isinstance(reference, Panel) else _described(reference)
        )

    def standings(self, names: Sequence[str]) -> dict[str, Standing]:
        traits = {name: self._traits[name] for name in sorted(names)}
        standings = {n: Standing(Concordance(placed=t.has_positions)) for n, t in traits.items()}
        tested = [
            name
            for name, trait in traits.items()
            if (trait.has_positions or trait.has_alleles) and trait is not self._anchor
        ]
        large = [name for name in tested if self._starts_from_reference(name)]
        backward = dict(zip(large, self._reference_in(self._rows, large), strict=True))
        for name in tested:
            standings[name] = self._standing(name, backward.get(name))
        return standings

    def tell(self, standings: Mapping[str, Standing]) -> None:
        """Of all traits at once, so that a screen of thousands warns once."""
        sound = {name: standing for name, standing in standings.items() if not standing.fault}
        self._tell_of_lifts({name: s.lift for name, s in sound.items() if s.lift})
        if moved := [name for name, standing in sound.items() if standing.concordance.moved]:
            warn(
                f"The positions of {listing(moved)} differ from those of {self._label}, as on "
                "another genome build. Their variants are matched by id alone, and a region is "
                "read in the exposure's own positions. A chain file would also match those that "
                "lack an rsID, and mend the few whose strand differs between the builds. "
                f"{self._way_out(moved[0])}"
            )
        doubted = {
            name: standing.concordance.agreement or 0
            for name, standing in sound.items()
            if not standing.concordance.frequencies_hold
        }
        unused = "They are not used, so `palindromes: infer` loses all A/T and C/G variants there."
        if against := [f"{name} (r = {r:.2f})" for name, r in doubted.items() if r < 0]:
            warn(
                f"The allele frequencies of {listing(against)} run against those of {self._label}. "
                "Either they belong to the other allele, or the allele columns are swapped and "
                "every effect has the wrong sign. Check the file's documentation, and correct it "
                f"under `columns`. {unused}"
            )
        if poor := [f"{name} (r = {r:.2f})" for name, r in doubted.items() if r >= 0]:
            warn(
                f"The allele frequencies of {listing(poor)} agree poorly with those of "
                f"{self._label}. Are they of the minor allele, or of another ancestry? {unused}"
            )

    def sample_of(self, name: str, lift: Lift | None = None) -> Sites:
        if name not in self._latest:
            if self._within is None:
                sites = self._rows.sample(name, _SAMPLE, effects=False)
            else:
                sites = self._rows.region(name, *self._within)
            self._latest = {name: sites[evenly(len(sites), _SAMPLE)]}
        return lift.to_reference(self._latest[name])[0] if lift else self._latest[name]

    @cached_property
    def reference_sample(self) -> Sites:
        if not isinstance(self._reference, Panel):
            return self.sample_of(self._reference.name)
        return _panel_sample(self._reference, self._within)

    def _standing(self, name: str, backward: SampleComparison | None) -> Standing:
        """The positions decide which lift is taken, whatever build a file declares."""
        best = Standing(self._concordance(self._rows, name, backward))
        to_beat = best.concordance.fitting * _CLEARLY_BETTER if best.concordance.placed else 0
        if self._traits[name].has_positions and not best.concordance.fits_throughout:
            by_ids = [self._through_ids] if ThroughIds.may_serve(self.sample_of(name)) else []
            lifts: list[Lift] = [*by_ids, *self._lifts]
            for lift in lifts:
                concordance = self._concordance(self._rows.through({name: lift}), name)
                if concordance.placed and concordance.fitting > to_beat:
                    best = Standing(concordance, lift)
                    to_beat = concordance.fitting * _CLEARLY_BETTER
        if self._needs_positions(name, best.concordance):
            return replace(best, fault=self._build_fault(name, best.concordance))
        return best

    def _starts_from_reference(self, name: str) -> bool:
        # Either of two sources may cover only a part of the other, so the smaller is sampled first.
        # A panel is searched so quickly that it always pays to start from the trait.
        return self._traits[name].rows > _SMALL_FILE and not self._panel

    def _concordance(
        self, rows: TraitRows, name: str, backward: SampleComparison | None = None
    ) -> Concordance:
        if backward is None and self._starts_from_reference(name):
            (backward,) = self._reference_in(rows, [name])
        evidence = [backward or self._in_reference(rows, name)]
        found = evidence[0].by_id + evidence[0].by_position
        unplaced = self._traits[name].has_positions and not judge(evidence).placed
        if found < _ENOUGH_FOUND or unplaced:
            evidence += [(self._in_reference if backward else self._from_reference)(rows, name)]
        return judge(evidence)

    def _in_reference(self, rows: TraitRows, name: str) -> SampleComparison:
        sample = self.sample_of(name, rows.lifts.get(name))
        if not isinstance(self._reference, Panel):
            (hits,) = rows.hits([self._reference.name], sample, effects=False)
            return SampleComparison.gather(sample, hits)
        hits = self._reference.find(sample)
        sites = replace(hits.sites, eaf=self._reference.frequencies(hits.sites.ld_row))
        return SampleComparison.gather(sample, replace(hits, sites=sites))

    def _from_reference(self, rows: TraitRows, name: str) -> SampleComparison:
        """A file of one region has next to none of the whole panel, however well it fits."""
        own = self.sample_of(name, rows.lifts.get(name))
        own = own[own.placed]
        if self._panel and len(np.unique(own.chrom)) == 1:
            sample = _panel_sample(self._panel, (int(own.chrom[0]), own.pos.min(), own.pos.max()))
            near = SampleComparison.gather(sample, next(rows.hits([name], sample, effects=False)))
            if near.fitting >= max(_BEYOND_CHANCE, near.asked / 2):
                return near
        return self._reference_in(rows, [name])[0]

    def _reference_in(self, rows: TraitRows, names: Sequence[str]) -> list[SampleComparison]:
        if not names:
            return []
        sample = self.reference_sample
        found = rows.hits(names, sample, effects=False)
        return [SampleComparison.gather(sample, hits) for hits in found]

    def _needs_positions(self, name: str, concordance: Concordance) -> bool:
        trait = self._traits[name]
        if concordance.placed or not trait.has_positions:
            return False
        if not self._panel and any(
            t.has_positions and not t.has_rsids for t in self._traits.values()
        ):
            return concordance.moved or not concordance.shares_ids
        # A few rsIDs do not make up for all the other rows.
        if trait.has_rsids and are_rsids(self.sample_of(name).snp).mean() >= 0.5:
            return not concordance.shares_ids and not self._reference.has_rsids
        return trait.has_rsids or not concordance.shares_ids

    def _build_fault(self, name: str, concordance: Concordance) -> str:
        sign = (
            "the same variants have other positions"
            if concordance.moved
            else "hardly any position has the same alleles in both (or they share no variants)"
        )
        return (
            f"{_described(self._traits[name])} and {self._label} seem to be on different genome "
            f"builds: {sign}. Files without rsIDs are matched by position, which then takes a "
            f"chain file. {self._way_out(name)}"
        )

    def _way_out(self, name: str) -> str:
        builds = self._traits[name].build, self._anchor.build if self._anchor else None
        if not self._chains:
            return chain_advice(*builds)
        tried = f"They do not fit through {listing(self._chains)} either, in either direction."
        if not any({c.source, c.target} == {"GRCh37", "GRCh38"} for c in self._chains):
            return f"{tried} That chain seems to be for other builds. {chain_advice(*builds)}"
        return (
            f"{tried} Check that both cover the same chromosomes, and the column of positions. "
            f"Or is one on GRCh36 (hg18)? {chain_advice('GRCh36', *builds)}"
        )

    def _tell_of_lifts(self, lifts: Mapping[str, Lift]) -> None:
        if self._chains and not any(lift in self._lifts for lift in lifts.values()):
            inform(f"No trait is matched through {listing(self._chains)}.")
        for lift in dict.fromkeys(lifts.values()):
            names = [name for name, own in lifts.items() if own is lift]
            record = lift.record(self._traits[names[0]])
            how = f"the chain {record['through']}"
            if lift.positions_in_ids:
                how = "the positions in their ids"
            builds = f", on {record['to']}," if record["to"] else ""
            inform(f"{listing(names)}: matched to {self._label}{builds} through {how}.")
            source = record["from"] if not lift.positions_in_ids else None
            if source and (
                odd := [n for n in names if self._traits[n].build not in (None, source)]
            ):
                warn(
                    f"The positions of {listing(odd)} are on {source}, though the study or the "
                    f"file says {self._traits[odd[0]].build}. They are taken as {source}."
                )


def _panel_sample(panel: Panel, within: Span | None) -> Sites:
    if within is None:
        rows = panel.spread(2 * _SAMPLE)
    else:
        rows = panel.between(*within)
        rows = rows[evenly(len(rows), 2 * _SAMPLE)]
    return replace(panel.sites(rows), eaf=panel.frequencies(rows))


def _described(trait: StoredTrait) -> str:
    return f"{trait.name} ({trait.file}{f', {trait.build}' if trait.build else ''})"
