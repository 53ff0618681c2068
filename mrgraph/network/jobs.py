"""What a worker does: fit some pairs to the data, or all pairs to some draws."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mrgraph.compute.checkpoints import Arrays, Span
from mrgraph.errors import InputError
from mrgraph.network.matrices import Deconvolver, deconvolve
from mrgraph.network.noise import Noise
from mrgraph.network.pair_sets import run_of_pairs
from mrgraph.plugin import (
    Estimator,
    NetworkFitter,
    PairSet,
    PointFits,
    UnsuitableData,
)
from mrgraph.plugin.running import failure_text
from mrgraph.seeds import generator


@dataclass(frozen=True, eq=False)
class ObservedJob:
    estimator: Estimator
    pairs: PairSet
    seed: int


@dataclass(frozen=True, kw_only=True, eq=False)
class DrawJob:
    fitter: NetworkFitter
    observed: PointFits
    """With NaN for every pair that is left out of the draws."""
    noise: Noise
    deconvolver: Deconvolver
    seed: int


@contextmanager
def blamed_on(estimator: Estimator) -> Iterator[None]:
    """A method that fits all pairs in one call fails for all of them at once."""
    try:
        yield
    except UnsuitableData as error:
        raise InputError(f"{estimator.name} cannot fit this network. {error}") from None
    except (InputError, MemoryError, OSError):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{failure_text(estimator, error)}. Choose another method.") from error


def fit_observed(job: ObservedJob, span: Span) -> Arrays:
    pairs = run_of_pairs(job.pairs, *span)
    with blamed_on(job.estimator):
        fitter = job.estimator.network_fitter(pairs)
        fits = fitter.fit_observed(generator(job.seed, "observed", span[0]))
    influence = np.zeros(0) if fits.influence is None else fits.influence
    return {
        "estimate": fits.estimate,
        "se": fits.se,
        "df": np.full(len(pairs), np.nan) if fits.df is None else fits.df,
        "at_bound": fits.at_bound,
        "invalid": fits.invalid,
        "influence": np.asarray(influence, np.float32),
        "scale": np.array([fits.scale]),
        **_problem_arrays({span[0] + pair: text for pair, text in fits.problems.items()}),
    }


def fit_draws(job: DrawJob, span: Span) -> Arrays:
    """What ``deconvolve`` gives for these draws, and the errors met."""
    noise, rng = job.noise.draws(job.seed, *span), generator(job.seed, "draws", span[0])
    with blamed_on(job.fitter.estimator):
        total, problems = job.fitter.fit_draws(job.observed, noise, rng)
    del noise
    # Single precision halves the checkpoints, and is far finer than the Monte-Carlo error.
    with np.errstate(over="ignore"):
        singles = np.array(total, np.float32, order="C")
    singles[~np.isfinite(singles)] = np.nan
    return {**deconvolve(job.deconvolver, singles), **_problem_arrays(problems)}


def problems_in(arrays: Arrays) -> dict[int, str]:
    return dict(zip(arrays["problem_pair"].tolist(), arrays["problem"].tolist(), strict=True))


def _problem_arrays(problems: Mapping[int, str]) -> Arrays:
    return {
        "problem_pair": np.array(list(problems), np.int64),
        "problem": np.array([text[:500] for text in problems.values()], np.str_),
    }
