"""The univariable estimator, and how it fits every pair of a network and their draws."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin.batch import PairSet, PointFits
from mrgraph.plugin.data import Floats, PairData
from mrgraph.plugin.methods import PairMethod
from mrgraph.plugin.results import UnsuitableData
from mrgraph.plugin.running import failure_text, run_pair


class Estimator(PairMethod):
    """A univariable estimator."""

    kind = "univariable"

    def estimate_draws(
        self, data: PairData, beta_exposure: Floats, beta_outcome: Floats, rng: np.random.Generator
    ) -> Floats:
        """Point estimates for redrawn effects, one row of each array a draw; NaN where none.

        ``data`` holds the observed effects. Override this if ``estimate`` resamples, so that no
        bootstrap runs inside a draw.
        """
        estimates = np.full(len(beta_exposure), np.nan)
        for draw, (x, y) in enumerate(zip(beta_exposure, beta_outcome, strict=True)):
            try:
                result = self.estimate(replace(data, beta_exposure=x, beta_outcome=y), rng)
            except UnsuitableData:
                continue
            if result.estimate is not None:
                estimates[draw] = result.estimate
        return estimates

    def network_fitter(self, pairs: PairSet) -> "NetworkFitter":
        """The object that fits all pairs of a network. Override to do so in one compiled call."""
        return NetworkFitter(self, pairs)


class NetworkFitter:
    """Fits the pairs one by one. It is shared between threads, and pickled for Dask workers."""

    def __init__(self, estimator: Estimator, pairs: PairSet) -> None:
        self.estimator = estimator
        self.pairs = pairs

    def fit_observed(self, rng: np.random.Generator) -> PointFits:
        pairs = self.pairs
        estimate, se, df = np.full((3, len(pairs)), np.nan)
        influence: Floats | None = np.zeros(len(pairs.variant))
        at_bound = np.zeros(len(pairs), bool)
        invalid = np.zeros(len(pairs.variant), bool)
        problems, scale = {}, "raw"
        for pair in range(len(pairs)):
            data = pairs.data(pair)
            result = run_pair(self.estimator, data, rng)
            if result.estimate is None or result.status == "not_converged":
                problems[pair] = " ".join(result.warnings) or result.status
                continue
            estimate[pair], se[pair] = result.estimate, result.se or np.nan
            at_bound[pair], scale = result.status == "at_bound", result.scale
            flagged = set(result.invalid or ())
            invalid[pairs.entries(pair)] = [snp in flagged for snp in data.snp]
            df[pair] = result.df or np.nan
            if influence is not None and result.influence is not None:
                influence[pairs.entries(pair)] = result.influence
            elif not at_bound[pair]:
                influence = None
        return PointFits(
            estimate=estimate,
            se=se,
            at_bound=at_bound,
            invalid=invalid,
            problems=problems,
            scale=scale,
            df=df,
            influence=influence,
        )

    def fit_draws(
        self, observed: PointFits, noise: NDArray[np.float32], rng: np.random.Generator
    ) -> tuple[Floats, dict[int, str]]:
        """Estimates as draws × pairs, NaN where there is none, and the errors met, by pair.

        ``noise`` is draws × traits × variants in standard errors: a draw's effects are
        ``beta + se * noise[draw]``. Pairs with no observed estimate are skipped.
        """
        pairs = self.pairs
        estimates = np.full((len(noise), len(pairs)), np.nan)
        problems = {}
        for pair in np.flatnonzero(np.isfinite(observed.estimate)).tolist():
            data, columns = pairs.data(pair), pairs.columns(pair)
            x = data.beta_exposure + data.se_exposure * noise[:, pairs.exposure[pair], columns]
            y = data.beta_outcome + data.se_outcome * noise[:, pairs.outcome[pair], columns]
            try:
                with np.errstate(all="ignore"):
                    estimates[:, pair] = self.estimator.estimate_draws(data, x, y, rng)
            except Exception as error:
                problems[pair] = failure_text(self.estimator, error)
        return estimates, problems
