"""How long the draws will take and how many fit in memory, before they start."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrgraph.errors import InputError
from mrgraph.messages import inform, warn
from mrgraph.network.jobs import blamed_on
from mrgraph.network.pair_sets import some_pairs
from mrgraph.plugin import Estimator, PairSet

_MOST_DRAWS_A_CHUNK = 50
_NOISE_BYTES_A_CHUNK = 2**28
_LIBRARY_BYTES = 400 * 2**20
_PROBE_PAIRS = 100
_PROBE_DRAWS = 4
_PROBE_SECONDS = 0.05
_SLOW_FIT_SECONDS = 1e-4
_LONG_SECONDS = 60
_VERY_SLOW_FIT_SECONDS = 1e-3


def draws_a_chunk(pairs: PairSet) -> int:
    """It depends on the problem alone, so that every machine makes the same chunks."""
    return int(np.clip(_NOISE_BYTES_A_CHUNK // (4 * pairs.beta.size), 1, _MOST_DRAWS_A_CHUNK))


def workers_within(memory: int, pairs: PairSet) -> int:
    """How many chunks may be in work at once under ``compute.memory``."""
    # Bytes for each effect and each instrument of a pair, from the peaks in bench_scale.
    held = _LIBRARY_BYTES + 64 * pairs.beta.size + 80 * len(pairs.variant)
    draws = draws_a_chunk(pairs)
    chunk = 4 * (draws + 1) * pairs.beta.size + 100 * draws * len(pairs.traits) ** 2
    if memory < held + chunk:
        raise InputError(
            f"compute.memory: a network of {len(pairs.traits)} traits and {len(pairs.snp):,} "
            f"variants needs about {(held + chunk) / 2**30 + 0.05:.1f}GiB. Raise the cap, or use "
            "fewer traits or instruments."
        )
    return (memory - held) // chunk


@dataclass(frozen=True)
class FitCost:
    """Seconds for one pair."""

    observed: float
    draw: float
    refits: bool
    """False if the draws come from influences, and cost next to nothing."""


def fit_cost(estimator: Estimator, pairs: PairSet) -> FitCost:
    """Measured on a few pairs, and on more where that is cheap."""
    _probe(estimator, pairs, 1, 1)  # compiles, or loads what is compiled
    cost = _probe(estimator, pairs, 2, 2)
    affordable = int(_PROBE_SECONDS / (cost.observed + _PROBE_DRAWS * cost.draw))
    if affordable > 2:
        cost = _probe(estimator, pairs, min(affordable, _PROBE_PAIRS), _PROBE_DRAWS)
    return cost


def seconds_of(work: Callable[[], object]) -> float:
    start = time.thread_time()
    work()
    return time.thread_time() - start


def announce(estimator: Estimator, setting: str, stage: str, cost: FitCost, seconds: float) -> None:
    expected = f"{stage} should take {_duration(seconds)}"
    slow = cost.draw > _SLOW_FIT_SECONDS and seconds > _LONG_SECONDS
    # A method with a batch fitter of its own is as fast as any; there the machine is slow.
    looping = type(estimator).network_fitter is Estimator.network_fitter
    if looping and (slow or cost.draw > _VERY_SLOW_FIT_SECONDS):
        warn(
            f"'{estimator.name}' is slow as {setting}: {expected}. Lower "
            "network.perturbations, or use this method under sensitivity instead."
        )
    else:
        inform(f"{expected[0].upper()}{expected[1:]}.")


def _probe(estimator: Estimator, pairs: PairSet, count: int, draws: int) -> FitCost:
    chosen = np.unique(np.linspace(0, len(pairs), count + 2)[1:-1].astype(np.int64))
    few, rng = some_pairs(pairs, chosen), np.random.default_rng(0)
    noise = rng.standard_normal((draws, *few.beta.shape), np.float32)
    with blamed_on(estimator):
        fitter = estimator.network_fitter(few)
        start = time.perf_counter()
        observed = fitter.fit_observed(rng)
        middle = time.perf_counter()
        if refits := observed.influence is None:
            fitter.fit_draws(observed, noise, rng)
    draw = (time.perf_counter() - middle) / len(few) / draws
    return FitCost((middle - start) / len(few), draw, refits)


def _duration(seconds: float) -> str:
    for unit, size in (("hours", 3600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 1.5 * size:
            return f"about {round(seconds / size):,} {unit}"
    return "a second or so"
