"""Under its own assumptions, each estimator finds the effect and its interval covers it."""

import numpy as np
import pytest

from tests.plugins.numerics.pairs import columns, pair, run, simulated

EFFECT = -0.4
STRONG = {"z": (15, 40)}
WEAK = {"z": (0, 4), "count": 300}
A_QUARTER_INVALID = {"z": (30, 60), "invalid": 10, "shift": 15}


@pytest.mark.parametrize(
    ("name", "options", "design"),
    [
        ("ivw", {}, STRONG | {"scatter": 2}),
        ("egger", {}, {"z": (15, 150), "invalid": 40, "shift": 2}),
        ("max_likelihood", {}, {"z": (3, 8)}),
        ("divw", {}, WEAK | {"scatter": 1}),
        ("raps", {}, {"z": (1, 8), "count": 100, "scatter": 1.5}),
        ("raps", {"loss": "tukey", "overdispersion": False}, STRONG | {"invalid": 2}),
        ("liml", {}, WEAK),
        ("presso", {"draws": 100}, STRONG | {"invalid": 1, "shift": 10}),
        ("conmix", {"grid_step": 0.0002}, A_QUARTER_INVALID),
    ],
)
def test_unbiased_and_covers(name, options, design):
    fits = [
        run(name, simulated(seed, **{"count": 40, "effect": EFFECT, **design}), **options)
        for seed in range(200)
    ]
    estimates = np.array([fit.estimate for fit in fits])
    assert abs(estimates.mean() - EFFECT) < 0.3 * estimates.std()
    assert 0.88 <= np.mean([fit.ci_low <= EFFECT <= fit.ci_high for fit in fits]) <= 0.99


def test_ivw_fails_the_designs_that_the_others_pass():
    for design in (WEAK, A_QUARTER_INVALID):
        fit = run("ivw", simulated(0, **{"count": 40, "effect": EFFECT, **design}), effects="fixed")
        assert not fit.ci_low <= EFFECT <= fit.ci_high


@pytest.mark.parametrize(
    "name",
    [
        "simple_median",
        "weighted_median",
        "simple_mode",
        "weighted_mode",
        "lasso",
        "conmix",
        "mrmix",
    ],
)
def test_robust_methods_keep_the_sign_that_ivw_loses(name):
    for seed in range(3):
        data = simulated(seed, 100, effect=-0.2, z=(15, 40), invalid=30, shift=30)
        assert run("ivw", data).estimate > 0
        assert run(name, data).estimate == pytest.approx(-0.2, abs=0.04)


def test_egger_finds_directional_pleiotropy():
    x, s, _, t = columns(simulated(0, 30))
    fit = run("egger", pair(x, s, EFFECT * x + 0.01 * np.sign(x), t))
    assert (fit.estimate, fit.details["intercept"]) == pytest.approx((EFFECT, 0.01))
