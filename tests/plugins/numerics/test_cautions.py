"""Warnings that several methods share: each fires where it should, and not on sound data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mrgraph.plugin import MultivariableData, PairData
from mrgraph.plugin.registry import registry
from tests.plugins.cis.simulated import run, said, signals
from tests.plugins.multivariable import simulated as multivariable
from tests.support import shared

EFFECTS = ["snp", "beta_exposure", "se_exposure", "beta_outcome", "se_outcome"]


def real_pair(name, n_exposure):
    table = pd.read_csv(shared(f"data/pairs/{name}.tsv"), sep="\t").query("p_selection < 5e-5")
    return PairData(**table[EFFECTS], n_exposure=n_exposure, n_outcome=336_107)


@pytest.mark.parametrize("seed", range(5))
def test_cml_says_when_draws_run_away_on_real_data(seed):
    cml = registry().method("cml")
    result = run(cml, real_pair("cad_bmi", 87_000), seed)
    assert result.se > 20 * result.details["bic_se"]
    assert "perturbations ran away" in said(result)
    assert "SE 0.008" in said(result)
    for sound in ("bmi_cad", "bmi_sbp", "bmi_bmi", "cad_cad"):
        assert not run(cml, real_pair(sound, 87_000), seed).warnings


def two_groups():
    """Five variants show no effect, and four agree on 0.4."""
    x, se = np.full(9, 0.05), np.full(9, 0.003)
    y = np.r_[se[0] * np.array([-1.5, -1, 0, 1, 1.5]), 0.4 * x[5:]]
    return PairData(
        snp=[f"v{row}" for row in range(9)],
        beta_exposure=x, se_exposure=se, beta_outcome=y, se_outcome=se,
        n_exposure=1e5, n_outcome=1e5,
    )  # fmt: skip


def test_cis_cml_says_when_draws_run_away():
    method = registry().method("cis_cml")
    assert "ran away" in said(run(method, replace(two_groups(), ld=np.eye(9))))
    sound = [run(method, signals(seed, 0.1, invalid=2), seed) for seed in range(30)]
    assert not any("ran away" in said(result) for result in sound)


def test_mv_cml_says_for_which_exposure_draws_run_away():
    pair, method = two_groups(), registry().method("mv_cml")
    other = np.full(6, 0.05)
    data = MultivariableData(
        snp=[f"v{row}" for row in range(15)],
        exposures=("torn", "sound"),
        beta_exposure=np.c_[np.r_[pair.beta_exposure, 0 * other], np.r_[np.zeros(9), other]],
        se_exposure=np.full((15, 2), 0.003),
        beta_outcome=np.r_[pair.beta_outcome, 0.1 * other],
        se_outcome=np.full(15, 0.003),
        n_exposure=np.full(2, 1e5),
        n_outcome=1e5,
    )
    torn, sound = map(said, multivariable.run(method, data))
    assert "For torn" in torn and "ran away" in torn and "ran away" not in sound
    for seed in range(5):
        results = multivariable.run(method, multivariable.study(seed, invalid=5))
        assert not any("ran away" in said(result) for result in results)


@pytest.mark.parametrize("name", ["egger", "weighted_mode", "simple_mode", "presso"])
def test_a_row_says_why_just_when_its_interval_and_p_disagree(name):
    method, disagreed = registry().method(name), 0
    for seed in range(40):
        result = run(method, replace(signals(seed, 0.002 * seed, m=4, r=0), ld=None))
        disagree = result.ci_low * result.ci_high > 0 and result.p >= 0.05
        assert ("t distribution" in said(result)) == disagree
        disagreed += disagree
    assert 0 < disagreed < 40
