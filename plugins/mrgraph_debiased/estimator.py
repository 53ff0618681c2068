"""``debiased``, for one pair and for a whole network."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mrgraph.plugin import (
    Estimate,
    Estimator,
    Floats,
    NetworkFitter,
    PairData,
    PairSet,
    PointFits,
    UnsuitableData,
)
from mrgraph_debiased.equation import Variants, fit

_GENOME_WIDE_P = 5e-8
_SHARE_THAT_SHOWS_SELECTION = 0.9
_CELLS_A_BATCH = 2**14  # few enough for every intermediate array to stay in the cache
_NO_ROOT = (
    "debiased found no estimate: its equation has no stable root. The instruments are probably "
    "too weak, or too close to the threshold that chose them."
)


class Debiased(Estimator):
    """Robust regression that takes out the winner's curse, weak-instrument bias and overlap.

    This estimator is mrgraph's own, and has not been peer reviewed. It assumes that direct effects
    of the variants on the outcome are balanced, apart from some outliers.
    """

    name = "debiased"
    citation = "mrgraph's own estimator, not peer reviewed"
    min_instruments = 5

    selection_p: float | None = Field(None, gt=0, le=1)
    """For a table with no margins: the threshold at which the variants were chosen in the
    exposure's own GWAS, or 1 if they were chosen elsewhere. Default: 5e-8 if nine in ten pass that,
    and else 1."""
    rho: float | None = Field(None, gt=-1, lt=1)
    """Correlation of the two traits' estimation errors. Default: the data's."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        x = data.beta_exposure / data.se_exposure
        margin, warnings = self._margins(data, np.abs(x))
        xx = 1.0 if data.background_xx is None else data.background_xx
        xy = data.rho if data.background_xy is None else data.background_xy
        fits = fit(
            Variants.weighted(
                real=np.ones((1, len(data)), bool),
                x=x[None],
                y=(data.beta_outcome / data.se_outcome)[None],
                q=(data.se_exposure / data.se_outcome)[None],
                margin=margin[None],
                **self._covariances(np.array([data.rho]), np.array([xx]), np.array([xy])),
            )
        )
        if np.isnan(fits.estimate[0]):
            return Estimate(status="no_estimate", warnings=[*warnings, _NO_ROOT])
        return Estimate(
            estimate=fits.estimate[0],
            se=fits.se[0],
            df=fits.df[0],
            influence=fits.influence[0],
            invalid=list(data.snp[fits.invalid[0]]),
            warnings=warnings,
            details={"dispersion": fits.dispersion[0], "n_invalid": int(fits.invalid.sum())},
        )

    def network_fitter(self, pairs: PairSet) -> NetworkFitter:
        if pairs.margin is None or pairs.background_xx is None or pairs.background_xy is None:
            return NetworkFitter(self, pairs)
        if self.selection_p is not None:
            raise UnsuitableData(
                "debiased has no use for selection_p in a study, which knows how each instrument "
                "was chosen. Remove the option; instruments.p is the threshold."
            )
        return _DebiasedFitter(self, pairs)

    def _margins(self, data: PairData, size: Floats) -> tuple[Floats, list[str]]:
        if data.margin is not None:
            idle = "selection_p was not used, since the variants come with their own margins."
            return data.margin, [] if self.selection_p is None else [idle]
        p, warnings = self.selection_p, []
        if p is None:
            p = _GENOME_WIDE_P
            if (passing := np.mean(size > _threshold(p))) < _SHARE_THAT_SHOWS_SELECTION:
                p = 1
                warnings.append(
                    f"Only {passing:.0%} of the variants have p < 5e-8 for the exposure, so they "
                    "are taken to have been chosen in another GWAS, with no winner's curse. If "
                    "they were chosen in this one, give the threshold as the option selection_p."
                )
        margin = size - _threshold(p)
        if below := int((margin < 0).sum()):
            warnings.append(
                f"{below:,} of {len(size):,} variants do not have p < {p:g} for the exposure, and "
                "get no weight. If they were chosen in another GWAS, set selection_p to 1."
            )
        return margin, warnings

    def _covariances(self, rho: Floats, xx: Floats, xy: Floats) -> dict[str, Floats]:
        if self.rho is not None:
            # A background that only stands in for the overlap must follow it.
            xy = np.where((xx == 1) & (xy == rho), self.rho, xy)
            rho = np.full(len(rho), self.rho)
        return {"rho": rho[:, None], "background_xx": xx[:, None], "background_xy": xy[:, None]}


def _threshold(p: float) -> float:
    return -NormalDist().inv_cdf(p / 2) if p < 1 else -np.inf


class _DebiasedFitter(NetworkFitter):
    estimator: Debiased

    def fit_observed(self, rng: np.random.Generator) -> PointFits:
        pairs, fewest = self.pairs, self.estimator.min_instruments
        estimate, se, df = np.full((3, len(pairs)), np.nan)
        influence, invalid = np.zeros(len(pairs.variant)), np.zeros(len(pairs.variant), bool)
        counts = np.diff(pairs.start)
        for batch in _batches(counts, fewest):
            place = np.arange(counts[batch].max())
            real = place < counts[batch, None]
            entries = pairs.start[batch, None] + place * real
            fits = fit(self._variants(batch, entries, real))
            estimate[batch], se[batch], df[batch] = fits.estimate, fits.se, fits.df
            influence[entries[real]] = fits.influence[real]
            invalid[entries[real]] = fits.invalid[real]
        too_few = f"debiased needs at least {fewest} instruments."
        return PointFits(
            estimate=estimate,
            se=se,
            df=df,
            influence=influence,
            at_bound=np.zeros(len(pairs), bool),
            invalid=invalid,
            problems={
                pair: too_few if counts[pair] < fewest else _NO_ROOT
                for pair in np.flatnonzero(np.isnan(estimate)).tolist()
            },
        )

    def _variants(
        self, batch: NDArray[np.int64], entries: NDArray[np.int64], real: NDArray[np.bool_]
    ) -> Variants:
        pairs = self.pairs
        assert pairs.margin is not None
        assert pairs.background_xx is not None and pairs.background_xy is not None
        i, j, columns = pairs.exposure[batch], pairs.outcome[batch], pairs.variant[entries]
        of_x, of_y = (i[:, None], columns), (j[:, None], columns)
        se_x, se_y = pairs.se[of_x], pairs.se[of_y]
        return Variants.weighted(
            real=real,
            x=real * pairs.beta[of_x] / se_x,
            y=real * pairs.beta[of_y] / se_y,
            q=np.where(real, se_x / se_y, 1),
            margin=np.where(real, pairs.margin[entries], -1),
            **self.estimator._covariances(
                pairs.overlap[i, j], pairs.background_xx[i, j], pairs.background_xy[i, j]
            ),
        )


def _batches(counts: NDArray[np.int64], fewest: int) -> Iterator[NDArray[np.int64]]:
    """Pairs with like numbers of instruments, so that little is padding."""
    order = np.argsort(-counts, kind="stable")[: (counts >= fewest).sum()]
    while len(order):
        size = max(1, _CELLS_A_BATCH // counts[order[0]])
        yield order[:size]
        order = order[size:]
