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
from mrgraph.instruments.harmonise.lookup import VariantLookup
from mrgraph.instruments.overlap import z_correlation
from mrgraph.instruments.overlap.file import read_overlap
from mrgraph.instruments.overlap.sample import FEWEST_SHARED, VariantSample, is_filtered
from mrgraph.instruments.overlap.z_correlation import Scores
from mrgraph.ld.scores import read_scores, score_files
from mrgraph.messages import warn
from mrgraph.plugin.data import Floats

_WAY_OUT = (
    "If their samples overlap, give the correlations as `overlap: {file: FILE}`; if not, "
    "`overlap: none` says so."
)


class Overlap:
    """One matrix for all of the study's traits, so that a pair has one value in every analysis."""

    def __init__(self, lookup: VariantLookup, sample: VariantSample, study: Study) -> None:
        self._lookup, self._sample, self._choice = lookup, sample, study.overlap
        self._files = study.overlap if isinstance(study.overlap, OverlapFiles) else None
        self._names = sample.every_name
        self.pairs_estimated: int | None = None
        """For how many pairs of traits the files gave an estimate, once one was asked for."""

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
        names = self._sample.names
        filtered = np.zeros(len(self._names), bool)
        if len(names) > 1:
            if self._sample.is_one_region:
                warn(
                    "Sample overlap is estimated from one short region, where LD makes the "
                    f"estimate unreliable. {_WAY_OUT}"
                )
            at = np.searchsorted(self._names, names)
            folder = self._files.ldsc if self._files else None
            estimate, z = self._by_ldsc(folder) if folder else self._by_null_variants()
            matrix[np.ix_(at, at)], filtered[at] = estimate, list(map(is_filtered, z))
        np.fill_diagonal(matrix, 1)
        self._warn_of_gaps(np.isnan(matrix) & ~filtered & ~filtered[:, None], filtered)
        matrix[filtered] = matrix[:, filtered] = np.nan
        self.pairs_estimated = int(np.triu(~np.isnan(matrix), 1).sum())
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

    def _by_null_variants(self) -> tuple[Floats, Scores]:
        z = self._sample.scores.z
        estimate, shared = z_correlation.among_null_variants(z)
        return np.where(shared >= FEWEST_SHARED, estimate, np.nan), z

    def _by_ldsc(self, folder: Path) -> tuple[Floats, Scores]:
        scores, model = read_scores(score_files(folder)), self._sample.model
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
        hits = hits[along[:: -(-len(along) // self._sample.affordable(400_000))]]
        z, names = self._sample.scores_of(hits.sites).z, self._sample.names
        n = np.array([self._lookup.traits[name].sample.n or 0.0 for name in names])
        intercepts, shared = z_correlation.ldsc_intercepts(z, scores.to_numpy()[hits.wanted], n)
        own = np.diag(intercepts)
        own = np.sqrt(np.where(own > 0, own, np.nan))
        estimate = (intercepts / np.outer(own, own)).clip(-1, 1)
        return np.where(shared >= FEWEST_SHARED, estimate, np.nan), z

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
