"""The bound on the effect: tight enough for weak variants, wide enough for a rare exposure."""

import numpy as np
import pytest

from mrgraph.plugin import PairData
from mrgraph.plugin.running import run_pair
from mrgraph_cml.estimator import Cml

N = 100_000


def observed(rng, true_x, true_y, sx, sy):
    ones = np.ones(len(true_x))
    return PairData(
        snp=[f"v{k}" for k in range(len(ones))],
        beta_exposure=rng.normal(true_x, sx), se_exposure=sx * ones,
        beta_outcome=rng.normal(true_y, sy), se_outcome=sy * ones,
        n_exposure=N, n_outcome=N,
    )  # fmt: skip


def test_weak_variants_keep_their_coverage():
    rng, se, covered = np.random.default_rng(1), N**-0.5, []
    for _ in range(300):
        x = np.full(20, np.sqrt(7) * se)
        y = 0.2 * x + np.r_[rng.normal(0, 8 * se, 6), np.zeros(14)]
        result = run_pair(Cml(), observed(rng, x, y, se, se), rng)
        if result.status == "ok":
            covered.append(result.ci_low < 0.2 < result.ci_high)
            assert result.se < 3
    assert len(covered) > 285
    assert np.mean(covered) > 0.92


def test_a_rare_binary_exposure_keeps_its_sign_and_size():
    rng, sx, sy = np.random.default_rng(2), (N * 0.01 * 0.99) ** -0.5, N**-0.5
    estimates = []
    for _ in range(200):
        x = sx * rng.uniform(6, 10, 15)
        estimates.append(run_pair(Cml(perturbations=0), observed(rng, x, 0.8 * x, sx, sy), rng))
    assert {result.status for result in estimates} == {"ok"}
    assert [result.estimate for result in estimates] == pytest.approx([0.8] * 200, abs=0.15)


def test_an_estimate_on_the_bound_has_no_p_value():
    rng, x = np.random.default_rng(3), np.full(10, 0.1)
    result = run_pair(Cml(max_effect=0.45), observed(rng, x, 0.5 * x, 0.003, 0.003), rng)
    assert (result.status, result.p, result.estimate) == ("at_bound", None, pytest.approx(0.45))
    assert "max_effect" in result.warnings[0]


@pytest.mark.parametrize("rho", [0, 0.8])
def test_perturbation_agrees_with_the_model_for_strong_valid_variants(rho):
    rng, x = np.random.default_rng(4), np.full(30, 0.1)
    data = observed(rng, x, 0.7 * x, 0.003, 0.003)
    data = data.take(np.abs(data.beta_outcome - 0.7 * data.beta_exposure) < 0.002)
    result = run_pair(Cml(perturbations=4000, rho=rho), data, rng)
    assert result.se == pytest.approx(result.details["bic_se"], rel=0.06)
    assert result.estimate == pytest.approx(result.details["bic_estimate"], abs=0.1 * result.se)
