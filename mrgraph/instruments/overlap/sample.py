"""One fixed sample of variants, on which the traits' files are compared."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrgraph.config.study import Study
from mrgraph.instruments.harmonise.harmoniser import Harmoniser
from mrgraph.instruments.harmonise.lookup import VariantLookup, fullness
from mrgraph.instruments.overlap.z_correlation import Scores
from mrgraph.ld.sites import Flags, Sites
from mrgraph.messages import progress
from mrgraph.plugin.data import Floats

FEWEST_SHARED = 5_000
_GENOME_WIDE = 500_000
_ONE_REGION = 10_000_000
_MOST_CELLS = 40_000_000
_COMMON = 0.05


@dataclass(frozen=True, eq=False)
class ZScores:
    """Traits × variants."""

    z: Scores
    """NaN where the trait lacks the variant."""
    rare: Flags
    """Whether the minor allele is known to have a frequency below 0.05."""


class VariantSample:
    """Of all the study's traits, so that a pair has one value in every analysis."""

    def __init__(self, lookup: VariantLookup, harmoniser: Harmoniser, study: Study) -> None:
        self._lookup, self._harmoniser = lookup, harmoniser
        self.every_name = sorted(t.name for t in study.traits if t.name in lookup.traits)
        self.names = [n for n in self.every_name if lookup.traits[n].rows >= FEWEST_SHARED]
        """The traits whose files are large enough to be compared."""

    @cached_property
    def scores(self) -> ZScores:
        sample = self._lookup.sample(self.model, self.affordable(100_000))
        return self.scores_of(sample)

    @property
    def model(self) -> str:
        """Whose variants to sample."""
        return self._model[0]

    @property
    def is_one_region(self) -> bool:
        sample = self._model[1]
        return bool(sample.pos.all() and np.ptp(sample.place) < _ONE_REGION)

    def affordable(self, count: int) -> int:
        return min(count, max(count // 4, _MOST_CELLS // len(self.names)))

    def scores_of(self, rows: Sites) -> ZScores:
        """At these rows of the model's file."""
        names, variants = self.names, self._lookup.locate(self.model, rows)[0]
        z = np.full((len(names), len(variants)), np.nan, np.float32)
        rare = np.zeros(z.shape, bool)
        with progress("Comparing a sample of variants", len(names)) as advance:
            for row, hits in enumerate(self._lookup.rows_of(names, variants)):
                found = self._harmoniser.matches(names[row], variants, hits)
                kept = found.sign != 0
                signed = found.sign * found.rows.beta / found.rows.se
                z[row, found.wanted[kept]] = signed[kept].clip(-1e6, 1e6)
                # Rounded, so that 0.95 is as common as 0.05.
                minor = np.minimum(found.rows.eaf, 1 - found.rows.eaf).round(6)
                rare[row, found.wanted[kept]] = minor[kept] < _COMMON
                advance(1)
        return ZScores(z, rare)

    @cached_property
    def _model(self) -> tuple[str, Sites]:
        """The smallest genome-wide file has the variants that most share; with a few of its rows.

        One filtered by p will not do: its variants are unusual in every trait that overlaps it.
        """
        traits = [self._lookup.traits[name] for name in self.names]
        enough = min(_GENOME_WIDE, 0.5 * max(trait.rows for trait in traits))
        size = -1 if enough == _GENOME_WIDE else 1
        traits.sort(key=lambda t: (min(t.rows, enough), fullness(t), size * t.rows, t.name))
        for trait in reversed(traits):
            sample = self._lookup.sample(trait.name, 2000)
            if not is_filtered(sample.beta / sample.se):
                break
        return trait.name, sample


def is_filtered(z: Scores | Floats) -> bool:
    """Even under strong polygenic signal, over 5% of a whole file has |z| < 0.25."""
    known = np.abs(z[~np.isnan(z)])
    return len(known) >= 500 and bool((known < 0.25).mean() < 0.02)
