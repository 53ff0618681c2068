"""The traits' rows out of the store, lifted on the way where a trait is on another build."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from mrgraph.instruments.harmonise.lifting import Lift, Tally, places_in_ids
from mrgraph.ld.sites import CHROMOSOME_NAMES, Hits, Sites
from mrgraph.store import Store, StoredTrait

_WIDEST_GAP_READ = 1_000_000


class TraitRows:
    """Only the rows that a query gives are lifted, and the positions that it asks for."""

    def __init__(
        self, store: Store, traits: Mapping[str, StoredTrait], lifts: Mapping[str, Lift]
    ) -> None:
        self.traits, self.lifts, self._store = traits, lifts, store
        self.read = {name: Tally() for name in lifts}
        """By trait, the fates of its own rows."""
        self.sought = {name: Tally() for name in lifts}
        """By trait, the fates of the reference's positions that were looked for in it."""

    def through(self, lifts: Mapping[str, Lift]) -> "TraitRows":
        return TraitRows(self._store, self.traits, lifts)

    def significant(self, name: str, least: float) -> Sites:
        return self._sites(name, self._store.significant(self.traits[name], least))

    def sample(self, name: str, count: int, *, effects: bool = True) -> Sites:
        return self._sites(name, self._store.sample(self.traits[name], count, effects=effects))

    def region(self, name: str, chrom: int, start: int, end: int) -> Sites:
        """The bounds are in the trait's own positions."""
        rows = self._store.region(self.traits[name], CHROMOSOME_NAMES[chrom], start, end)
        return self._sites(name, rows)

    def around(self, name: str, variants: Sites) -> Sites | None:
        """The stretches that hold these placed variants; None if the store has none such."""
        if lift := self.lifts.get(name):
            if lift.positions_in_ids:
                return None
            variants = self._in_own_positions([name], lift, variants)
        place = np.sort(variants.place[variants.placed])
        stretches = np.split(place, np.flatnonzero(np.diff(place) > _WIDEST_GAP_READ) + 1)
        return Sites.joined(
            self.region(name, own[0] >> 32, own[0] & 0xFFFFFFFF, own[-1] & 0xFFFFFFFF)
            for own in stretches
            if len(own)
        )

    def hits(self, names: Sequence[str], wanted: Sites, *, effects: bool) -> Iterator[Hits]:
        """For each trait in turn. Those on one build are searched together."""
        groups = defaultdict(list)
        for name in names:
            groups[self.lifts.get(name)].append(name)
        found = {lift: self._search(own, lift, wanted, effects) for lift, own in groups.items()}
        for name in names:
            rows = next(found[self.lifts.get(name)])
            asked, by_id = rows["wanted"].to_numpy(np.int64), rows["by_id"].to_numpy(bool)
            sites = self._sites(name, rows)
            if name not in self.lifts:
                yield Hits(asked, by_id, sites)
                continue
            same_place = sites.place == wanted.place[asked]
            by_id = by_id | (same_place & (sites.snp == wanted.snp[asked]) & (sites.snp != ""))
            yield Hits(asked, by_id, sites)[by_id | same_place]

    def _search(
        self, names: list[str], lift: Lift | None, wanted: Sites, effects: bool
    ) -> Iterator[pd.DataFrame]:
        if lift:
            # In the trait's file, an id that spells the reference's position is another variant's.
            spelled = (places_in_ids(wanted.snp) > 0) & (wanted.pos > 0)
            wanted = self._in_own_positions(names, lift, wanted).updated(spelled, snp="")
        return self._store.lookup(
            [self.traits[name] for name in names],
            wanted.at(wanted.place * wanted.placed).frame(),
            effects=effects,
            positions_in_ids=bool(lift and lift.positions_in_ids),
        )

    def _in_own_positions(self, names: list[str], lift: Lift, wanted: Sites) -> Sites:
        own, fate = lift.from_reference(wanted)
        for name in names:
            self.sought[name].add(wanted, fate)
        return own

    def _sites(self, name: str, rows: pd.DataFrame) -> Sites:
        trait = self.traits[name]
        sites = Sites.from_frame(rows, positions=trait.has_positions, alleles=trait.has_alleles)
        if name not in self.lifts:
            return sites
        lifted, fate = self.lifts[name].to_reference(sites)
        self.read[name].add(sites, fate)
        return lifted
