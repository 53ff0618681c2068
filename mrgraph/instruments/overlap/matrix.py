"""The correlation of the traits' estimation errors, by whichever way the study names."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mrgraph.config.instruments import OverlapFiles
from mrgraph.config.study import Study
from mrgraph.errors import InputError, listing
from mrgraph.instruments.harmonise.harmoniser import Harmoniser
from mrgraph.instruments.harmonise.lookup import VariantLookup, fullness
from mrgraph.instruments.overlap import z_correlation
from mrgraph.instruments.overlap.file import read_overlap
from mrgraph.instruments.overlap.z_correlation import Scores
from mrgraph.ld.scores import read_scores, score_files
from mrgraph.ld.sites import Sites
from mrgraph.messages import progress, warn
from mrgraph.plugin.data import Floats

FEWEST_SHARED = 5_000
_GENOME_WIDE = 500_000
_ONE_REGION = 10_000_000
_MOST_CELLS = 40_000_000
_WAY_OUT = (
    "If their samples overlap, give the correlations as `overlap: {file: FILE}`; if not, "
    "`overlap: none` says so."
)


class Overlap:
    """One matrix for all of the study's traits, so that a pair has one value in every analysis."""

    def __init__(self, lookup: VariantLookup, harmoniser: Harmoniser, study: Study) -> None:
        self._lookup, self._harmoniser, self._choice = lookup, harmoniser, study.overlap
        self._files = study.overlap if isinstance(study.overlap, OverlapFiles) else None
        self._names = sorted(trait.name for trait in study.traits if trait.name in lookup.traits)

    def between(self, names: Sequence[str]) -> Floats:
        matrix = np.eye(len(names))
        if self._choice == "none" or len(names) < 2:
            return matrix
        rows = pd.Index(self._names).get_indexer(names)
        if (rows < 0).any():  # the exposures of a cis screen
            if self._files and self._files.file:
                return read_overlap(self._files.file, names)
            warn(
                "Sample overlap cannot be estimated from the regions of a cis screen, and is taken "
                f"to be 0 for its exposures. {_WAY_OUT}"
            )
        at = np.flatnonzero(rows >= 0)
        if len(at) > 1:
            matrix[np.ix_(at, at)] = self._matrix[np.ix_(rows[at], rows[at])]
        return matrix

    @cached_property
    def _matrix(self) -> Floats:
        if self._files and self._files.file:
            return read_overlap(self._files.file, self._names)
        with threadpool_limits(1):  # the last bits of a matrix product depend on the threads
            return self._estimate()

    def _estimate(self) -> Floats:
        matrix = np.full((len(self._names),) * 2, np.nan)
        names = [name for name in self._names if self._lookup.traits[name].rows >= FEWEST_SHARED]
        filtered = np.zeros(len(self._names), bool)
        if len(names) > 1:
            at = np.searchsorted(self._names, names)
            folder = self._files.ldsc if self._files else None
            estimate, z = self._by_ldsc(names, folder) if folder else self._by_null_variants(names)
            matrix[np.ix_(at, at)], filtered[at] = estimate, list(map(_is_filtered, z))
        np.fill_diagonal(matrix, 1)
        self._warn_of_gaps(np.isnan(matrix) & ~filtered & ~filtered[:, None], filtered)
        matrix[filtered] = matrix[:, filtered] = 0
        np.fill_diagonal(matrix, 1)
        matrix = np.nan_to_num((matrix + matrix.T) / 2)
        nearest = z_correlation.nearest_correlation(matrix)
        if (moved := np.abs(nearest - matrix)).max() > 0.02:
            first, second = np.unravel_index(moved.argmax(), moved.shape)
            warn(
                "The estimates of sample overlap contradict each other, and were moved to the "
                f"nearest possible ones: by {moved.max():.2f} at most, for {self._names[first]} "
                f"and {self._names[second]}."
            )
        return nearest

    def _by_null_variants(self, names: list[str]) -> tuple[Floats, Scores]:
        model = self._model(names)
        sample = self._lookup.sample(model, _affordable(100_000, names))
        z = self._z_scores(names, self._lookup.locate(model, sample)[0])
        estimate, shared = z_correlation.among_null_variants(z)
        return np.where(shared >= FEWEST_SHARED, estimate, np.nan), z

    def _by_ldsc(self, names: list[str], folder: Path) -> tuple[Floats, Scores]:
        scores, model = read_scores(score_files(folder)), self._model(names)
        hits = self._lookup.rows_by_id(model, scores.index.to_numpy(object))
        hits = hits[np.bincount(hits.wanted)[hits.wanted] == 1]
        if len(hits.wanted) < FEWEST_SHARED:
            raise InputError(
                f"overlap.ldsc: {model} has only {len(hits.wanted):,} of the variants in {folder}, "
                f"and the regression needs {FEWEST_SHARED:,}. Use whole GWAS files with rsIDs (or "
                "a panel that has them), or another choice of `overlap`."
            )
        # Neighbours tell much the same, so thinning costs little precision.
        along = np.argsort(hits.wanted)
        hits = hits[along[:: -(-len(along) // _affordable(400_000, names))]]
        z = self._z_scores(names, self._lookup.locate(model, hits.sites)[0])
        n = np.array([self._lookup.traits[name].sample.n or 0.0 for name in names])
        intercepts, shared = z_correlation.ldsc_intercepts(z, scores.to_numpy()[hits.wanted], n)
        own = np.diag(intercepts)
        own = np.sqrt(np.where(own > 0, own, np.nan))
        estimate = (intercepts / np.outer(own, own)).clip(-1, 1)
        return np.where(shared >= FEWEST_SHARED, estimate, np.nan), z

    def _model(self, names: list[str]) -> str:
        """Whose variants to sample. The smallest genome-wide file has those that most share.

        One filtered by p will not do: its variants are unusual in every trait that overlaps it.
        """
        traits = [self._lookup.traits[name] for name in names]
        enough = min(_GENOME_WIDE, 0.5 * max(trait.rows for trait in traits))
        size = -1 if enough == _GENOME_WIDE else 1
        traits.sort(key=lambda t: (min(t.rows, enough), fullness(t), size * t.rows, t.name))
        for trait in reversed(traits):
            sample = self._lookup.sample(trait.name, 2000)
            if not _is_filtered(sample.beta / sample.se):
                break
        if sample.pos.all() and np.ptp(sample.place) < _ONE_REGION:
            warn(
                "Sample overlap is estimated from one short region, where LD makes the estimate "
                f"unreliable. {_WAY_OUT}"
            )
        return trait.name

    def _z_scores(self, names: list[str], variants: Sites) -> Scores:
        z = np.full((len(names), len(variants)), np.nan, np.float32)
        with progress("Estimating sample overlap", len(names)) as advance:
            for row, hits in enumerate(self._lookup.rows_of(names, variants)):
                found = self._harmoniser.matches(names[row], variants, hits)
                kept = found.sign != 0
                signed = found.sign * found.rows.beta / found.rows.se
                z[row, found.wanted[kept]] = signed[kept].clip(-1e6, 1e6)
                advance(1)
        return z

    def _warn_of_gaps(self, unknown: np.ndarray, filtered: np.ndarray) -> None:
        names = np.array(self._names, object)
        if filtered.any():
            warn(
                f"The files of {listing(names[filtered])} seem filtered by p-value: they lack "
                f"variants with no effect. Their sample overlap is taken to be 0. {_WAY_OUT}"
            )
        if pairs := [f"{names[i]} and {names[j]}" for i, j in np.argwhere(np.triu(unknown))]:
            warn(
                f"Sample overlap is taken to be 0 for {listing(pairs, most=4)}: an estimate needs "
                f"{FEWEST_SHARED:,} shared variants, unfiltered by p-value. {_WAY_OUT}"
            )


def _affordable(count: int, names: list[str]) -> int:
    return min(count, max(count // 4, _MOST_CELLS // len(names)))


def _is_filtered(z: Scores | Floats) -> bool:
    """Even under strong polygenic signal, over 5% of a whole file has |z| < 0.25."""
    known = np.abs(z[~np.isnan(z)])
    return len(known) >= 500 and bool((known < 0.25).mean() < 0.02)
