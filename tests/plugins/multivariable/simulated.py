"""Multivariable summary statistics with a known answer."""

import numpy as np

from mrgraph.plugin import MultivariableData
from mrgraph.plugin.running import run_multivariable

N = 100_000.0
NAMES = ("ldl", "hdl", "tg", "bmi")


def study(seed, effects=(0.3, -0.2), m=30, invalid=0, strength=10.0, correlation=None):
    """Traits of variance 1, z-scores with SD ``strength``; the first variants are the invalid."""
    rng, size = np.random.default_rng(seed), len(effects)
    errors = rng.uniform(1.4, 2.5, (m, 1)) * rng.uniform(0.9, 1.1, (m, size + 1)) / np.sqrt(N)
    x = strength * rng.standard_normal((m, size)) * errors[:, :-1]
    y = x @ effects
    y[:invalid] += errors[:invalid, -1] * rng.uniform(8, 15, invalid) * rng.choice([-1, 1], invalid)
    root = np.eye(size + 1) if correlation is None else np.linalg.cholesky(correlation)
    noise = errors * (rng.standard_normal((m, size + 1)) @ root.T)
    return MultivariableData(
        snp=[f"rs{row:03}" for row in range(m)],
        exposures=NAMES[:size],
        beta_exposure=x + noise[:, :-1],
        se_exposure=errors[:, :-1],
        beta_outcome=y + noise[:, -1],
        se_outcome=errors[:, -1],
        n_exposure=np.full(size, N),
        n_outcome=N,
        correlation=correlation,
    )


def run(method, data, seed=0):
    """The completed results, in the order of the exposures."""
    results = list(run_multivariable(method, data, np.random.default_rng(seed)).values())
    assert results[0].status != "failed", results[0].warnings
    return results


def column(results, field="estimate"):
    return np.array([getattr(result, field) for result in results])


def said(result):
    return " ".join(result.warnings)
