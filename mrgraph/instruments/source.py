"""Instruments, their LD and the traits' sample overlap, for every analysis of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrgraph.compute.resources import Resources
from mrgraph.config.study import Study
from mrgraph.errors import listing
from mrgraph.instruments.effects import Candidates, Effects, LdBlock, Pooled, Region
from mrgraph.instruments.harmonise.harmoniser import Harmoniser
from mrgraph.instruments.harmonise.lookup import VariantLookup
from mrgraph.instruments.inputs import check_inputs, input_files
from mrgraph.instruments.overlap.background import Background, Source
from mrgraph.instruments.overlap.matrix import Overlap
from mrgraph.instruments.overlap.sample import VariantSample
from mrgraph.instruments.quality import Quality
from mrgraph.instruments.select.clumping import open_ld_reference
from mrgraph.instruments.select.leads import LeadSelector
from mrgraph.instruments.select.multivariable import pool
from mrgraph.instruments.select.pairs import pair_up
from mrgraph.instruments.select.proxies import ProxyFinder
from mrgraph.instruments.select.region import region_of
from mrgraph.ld.links import CORRELATED_R2
from mrgraph.messages import progress, warn
from mrgraph.plugin.data import Floats
from mrgraph.store import Store, StoredTrait

__all__ = ["InstrumentSource", "check_inputs", "input_files"]


class InstrumentSource:
    """Answers from an open store. What an exposure's clumping and the overlap gave is kept."""

    def __init__(
        self, store: Store, traits: Mapping[str, StoredTrait], study: Study, resources: Resources
    ) -> None:
        self.traits, self._resources = traits, resources
        self._ld_reference = open_ld_reference(study)
        self.panel = self._ld_reference.panel
        lookup = VariantLookup(store, traits, self._ld_reference.panel, study.chains)
        harmoniser = Harmoniser(lookup, study)
        self._selector = LeadSelector(lookup, self._ld_reference, study)
        self._finder = ProxyFinder(lookup, self._ld_reference, self._selector, harmoniser)
        sample = VariantSample(lookup, harmoniser, study)
        self._overlap, self._background = Overlap(lookup, sample, study), Background(lookup, sample)
        self._quality = Quality(lookup, self._selector, study)

    def candidates(self, exposures: Sequence[str], outcomes: Sequence[str]) -> Candidates:
        """For every ordered pair of different traits, with no screen applied."""
        self._select(exposures)
        candidates, of_leads = pair_up(self._finder, exposures, outcomes)
        self._quality.note_leads(of_leads, outcomes)
        self._quality.note_proxies(candidates)
        names = [trait.name for trait in candidates.effects.traits]
        pairs = candidates.exposure, candidates.outcome
        overlap = self.overlap(names)
        xx, xy = self._background.between(names, overlap, pairs)
        return replace(candidates, overlap=overlap, background_xx=xx, background_xy=xy)

    def overlap(self, names: Sequence[str]) -> Floats:
        """The positive definite correlations of these traits' estimation errors."""
        return self._overlap.between(names)

    @property
    def overlap_estimated(self) -> int | None:
        """For how many pairs the files gave an estimate; None if none was asked for."""
        return self._overlap.pairs_estimated

    @property
    def background(self) -> Source | None:
        """Where the background of the candidates so far came from."""
        return self._background.source

    def ld_blocks(self, effects: Effects, columns: NDArray[Any]) -> list[LdBlock]:
        """The LD among these columns of effects that came from this source."""
        if not self._ld_reference.has_ld:
            return []
        if effects.ld_row is None or effects.ld_sign is None:
            raise ValueError("these effects do not say where their variants' LD is")
        columns = np.unique(columns).astype(np.int64)
        known = effects.ld_row[columns] >= 0
        unsure = [columns[~known]] if self._ld_reference.panel else []
        columns, blocks = columns[known], []
        for group in self._ld_reference.groups(effects.ld_row[columns]):
            group = np.sort(columns[group])
            sign = effects.ld_sign[group].astype(np.float64)
            if len(group) < 2:
                continue
            r, signed = self._ld_reference.correlation(effects.ld_row[group]), sign != 0
            # Without its sign the size of a variant's LD is still known, and mostly slight.
            unsure.append(group[~signed & ((r**2 >= CORRELATED_R2).sum(axis=1) > 1)])
            if signed.sum() > 1:
                r = (r * np.outer(sign, sign))[np.ix_(signed, signed)]
                blocks.append(LdBlock(group[signed], r))
        ids = effects.variants["snp"].iloc[np.sort(np.concatenate([columns[:0], *unsure]))]
        if len(ids):
            counted = "1 instrument is" if len(ids) == 1 else f"{len(ids):,} instruments are"
            warn(
                f"{counted} taken to be uncorrelated with the others: {listing(ids, 5)}. The "
                "source of LD lacks such a variant, or cannot tell its alleles apart. Standard "
                "errors may be too small if it is in strong LD with another."
            )
        return sorted(blocks, key=lambda block: block.variant[0])

    def quality(self) -> dict[str, Any]:
        """By trait, what became of its variants so far, in plain values for run.json."""
        return self._quality.report()

    def pooled(self, exposures: Sequence[str], outcome: str) -> Pooled:
        self._select(exposures)
        overlap = self.overlap([*exposures, outcome])
        pooled, of_leads = pool(self._finder, exposures, outcome, overlap)
        self._quality.note_leads(of_leads, [outcome])
        self._quality.note_pooled(pooled)
        self._quality.note_proxy_count(outcome, sum(map(bool, pooled.proxy_for)))
        return pooled

    def region(self, exposure: str, outcome: str, chrom: str, start: int, end: int) -> Region:
        """Both ends are included. Positions are the exposure's own, if its file has any."""
        rho = float(self._overlap.between([exposure, outcome])[0, 1])
        span, memory = (chrom, start, end), self._resources.memory
        return region_of(self._finder, (exposure, outcome), span, rho, memory)

    def _select(self, exposures: Sequence[str]) -> None:
        if new := sorted(set(exposures) - set(self._selector.made)):
            with progress("Selecting instruments", len(new)) as advance:
                for name in new:
                    self._selector.select(name)
                    advance(1)
