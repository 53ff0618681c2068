"""Simulated pairs of traits, for the tests of the univariable methods."""

import numpy as np

from mrgraph.plugin import PairData
from mrgraph.plugin.registry import registry
from mrgraph.plugin.running import run_pair


def pair(x, s, y, t, **fields):
    x, s, y, t = np.broadcast_arrays(x, s, y, t)
    return PairData(
        snp=[f"v{row:04}" for row in range(len(x))],
        beta_exposure=x,
        se_exposure=s,
        beta_outcome=y,
        se_outcome=t,
        **{"n_exposure": 200_000, "n_outcome": 300_000, **fields},
    )


def simulated(seed, count, *, effect=0.4, z=(4, 15), invalid=0, shift=8, scatter=0, **fields):
    """The first ``invalid`` variants raise the outcome by about ``shift`` standard errors for each
    exposure-raising allele, and all have balanced pleiotropy of ``scatter`` standard errors."""
    rng = np.random.default_rng(seed)
    s, t = rng.uniform(0.002, 0.004, (2, count))
    sign = rng.choice([-1, 1], count)
    true_x = sign * rng.uniform(*z, count) * s
    direct = scatter * 0.003 * rng.normal(size=count)
    direct[:invalid] += (sign * shift * t * rng.uniform(0.7, 1.5, count))[:invalid]
    return pair(rng.normal(true_x, s), s, rng.normal(effect * true_x + direct, t), t, **fields)


def columns(data):
    return data.beta_exposure, data.se_exposure, data.beta_outcome, data.se_outcome


def random_ld(seed, count):
    genotypes = np.random.default_rng(seed).normal(size=(count, 3 * count + 2))
    return np.atleast_2d(np.corrcoef(genotypes))


def run(name, data, seed=0, **options):
    return run_pair(registry().method(name, options), data, np.random.default_rng(seed))


def said(result, words):
    return any(words in warning for warning in result.warnings)
