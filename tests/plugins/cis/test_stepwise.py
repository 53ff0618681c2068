"""Stepwise selection against refitting every candidate model."""

import numpy as np
import pytest
from scipy import stats

from mrgraph_cis import Stepwise
from tests.plugins.cis.simulated import N_EXPOSURE, chain_ld, panel_ld, region, run


def plain_stepwise(data, p_threshold, collinearity):
    """The selected variants of the exposure, and how many were dropped on the way."""
    beta, se, n = data.beta_exposure, data.se_exposure, data.n_exposure
    z, cutoff = beta * np.sqrt(n / (beta**2 + (n - 2) * se**2)), stats.norm.isf(p_threshold / 2)

    def joint_z(rows):
        inverse = np.linalg.inv(data.ld[np.ix_(rows, rows)])
        allowed = np.diag(inverse).max() < 1 / (1 - collinearity)
        return np.abs(inverse @ z[rows]) / np.sqrt(np.diag(inverse)) * allowed

    chosen, dropped = [], []
    while True:
        gains = {j: joint_z([*chosen, j])[-1] for j in range(len(z)) if j not in chosen + dropped}
        if max(gains.values()) <= cutoff:
            return list(data.snp[sorted(chosen)]), len(dropped)
        chosen.append(max(gains, key=gains.get))
        while joint_z(chosen).min() <= cutoff:
            dropped.append(chosen.pop(joint_z(chosen).argmin()))


def test_selection_equals_refitting_every_model():
    drops = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        joint = np.where(rng.random(25) < 0.3, rng.normal(0, 0.08, 25), 0)
        data = region(rng, panel_ld(rng, 25, people=200), joint, np.zeros(25))
        options = {"p_threshold": (5e-6, 1e-3)[seed % 2], "collinearity": (0.9, 0.7, 0.5)[seed % 3]}
        expected, dropped = plain_stepwise(data, **options)
        assert run(Stepwise(**options), data).details["selected_exposure"] == expected
        drops += dropped
    assert drops > 0


def test_each_trait_gets_its_own_causal_variants_even_if_masked():
    on_exposure, on_outcome = np.zeros((2, 40))
    on_exposure[[10, 12, 30]] = np.array([40, -25.6, 15]) / N_EXPOSURE**0.5
    on_outcome[20] = 0.04
    data = region(np.random.default_rng(0), chain_ld(40, 0.8), on_exposure, on_outcome)
    assert abs(data.beta_exposure[12] / data.se_exposure[12]) < 3
    assert run(Stepwise(), data).details == {
        "selected_exposure": ["rs010", "rs012", "rs030"],
        "selected_outcome": ["rs020"],
    }


@pytest.mark.parametrize("r", [1.0, -1.0])
def test_first_of_two_perfect_proxies_is_taken(r):
    ld = np.array([[1, 0.2, 0.2 * r], [0.2, 1, r], [0.2 * r, r, 1]])
    data = region(np.random.default_rng(0), ld, np.array([0, 0, 0.1]), np.zeros(3))
    details = run(Stepwise(), data).details
    assert details == {"selected_exposure": ["rs001"], "selected_outcome": []}
