"""The cost of a whole draw, and the baselines that it is measured against."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest import mock

import numba
import numpy as np

from benchmarks.harness import best_seconds
from mrgraph.network.perturbation import NetworkFitting
from mrgraph.plugin import PairSet


@dataclass
class Perturbing:
    """The method's last perturbation: its noise, fits, deconvolution, moments and checkpoints."""

    pairs: PairSet = field(init=False)
    draws: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0

    @property
    def cpu_seconds_a_fit(self) -> float:
        return self.cpu_seconds / self.draws / len(self.pairs)


@contextmanager
def timed_perturbation() -> Iterator[Perturbing]:
    """Times that stage of any real run made inside the block."""
    measured, perturb = Perturbing(), NetworkFitting._perturb

    def timed(fitting):
        start, start_cpu = time.perf_counter(), time.process_time()
        fit = perturb(fitting)
        if fitting._plan.setting == "network.check":
            return fit
        measured.seconds = time.perf_counter() - start
        measured.cpu_seconds = time.process_time() - start_cpu
        measured.pairs, measured.draws = fitting._pairs, fit.draws
        return fit

    with mock.patch.object(NetworkFitting, "_perturb", timed):
        yield measured


@numba.njit
def _bic(x, y, sx, sy, rho, theta, clip):
    total = 0.0
    for k in range(len(x)):
        variance = sy[k] ** 2 - 2 * rho * theta * sx[k] * sy[k] + theta**2 * sx[k] ** 2
        total += min((y[k] - theta * x[k]) ** 2 / variance, clip)
    return total


@numba.njit
def _passes(x, y, sx, sy, rho, repeats):
    total = 0.0
    for repeat in range(repeats):
        total += _bic(x, y, sx, sy, rho, 1e-4 * repeat, 12.0)
    return total


def pass_seconds(pairs: PairSet, repeats: int = 1000) -> float:
    """One pass, averaged over the pairs: BIC once, in a plain double-precision numba loop."""
    arrays = [
        (d.beta_exposure, d.beta_outcome, d.se_exposure, d.se_outcome, d.rho)
        for d in map(pairs.data, range(len(pairs)))
    ]
    seconds = best_seconds(lambda: [_passes(*pair, repeats) for pair in arrays], repeats=5)
    return seconds / repeats / len(pairs)


def coordinate_descent(x, y, sx, sy, rho, n):
    """The algorithm of Lin, Xue and Pan (2023), from one start, for every number invalid."""
    best = (np.inf, 0.0)
    for invalid_count in range(len(x) - 1):
        theta, true_x = 0.0, x.copy()
        for _ in range(100):
            shift = y - theta * true_x - rho * (x - true_x) * sy / sx
            pleiotropy = np.zeros(len(x))
            worst = np.argsort(-((shift / sy) ** 2))[:invalid_count]
            pleiotropy[worst] = shift[worst]
            rest, cross = y - pleiotropy, rho / (sx * sy)
            true_x = (x / sx**2 - cross * (rest + theta * x) + theta * rest / sy**2) / (
                1 / sx**2 - 2 * theta * cross + theta**2 / sy**2
            )
            previous = theta
            theta = np.sum(true_x * (rest / sy**2 - cross * (x - true_x))) / np.sum(
                (true_x / sy) ** 2
            )
            if abs(theta - previous) < 1e-7:
                break
        ex, ey = (x - true_x) / sx, (rest - theta * true_x) / sy
        deviance = np.sum(ex**2 - 2 * rho * ex * ey + ey**2) / (1 - rho**2)
        best = min(best, (deviance + invalid_count * np.log(n), theta))
    return best[1]


def descent_seconds(pairs: PairSet, every: int = 20) -> float:
    """That algorithm in plain NumPy, averaged over a sample of the pairs."""
    sample = [pairs.data(pair) for pair in range(0, len(pairs), every)]
    start = time.process_time()
    for d in sample:
        n = min(d.n_exposure, d.n_outcome)
        coordinate_descent(d.beta_exposure, d.beta_outcome, d.se_exposure, d.se_outcome, d.rho, n)
    return (time.process_time() - start) / len(sample)
