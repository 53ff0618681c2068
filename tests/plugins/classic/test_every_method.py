"""What holds for all the univariable methods: on degenerate data, and with other options."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mrgraph_classic
import mrgraph_local
import mrgraph_spi
import mrgraph_weak_iv
from mrgraph.plugin import Estimator
from mrgraph.plugin.registry import registry
from mrgraph.plugin.running import as_record
from mrgraph.plugin.testing import check_estimator
from tests.plugins.numerics.pairs import columns, pair, run, said, simulated

METHODS = [
    method
    for package in (mrgraph_classic, mrgraph_local, mrgraph_spi, mrgraph_weak_iv)
    for method in package.mrgraph_estimators()
]
ESTIMATORS = [method.name for method in METHODS if issubclass(method, Estimator)]
OF_RATIOS = ["simple_median", "weighted_median", "simple_mode", "weighted_mode"]
OF_RATIOS += ["conmix", "lasso", "presso"]


def degenerate_pairs():
    x, s, y, t = columns(simulated(0, 8))
    first = np.arange(8) == 0
    return {
        "no exposure effects": pair(0 * x, s, y, t),
        "no outcome effects": pair(x, s, 0 * y, t),
        "no effects": pair(0 * x, s, 0 * y, t),
        "exact fit": pair(x, s, 0.37 * x, t),
        "identical variants": pair(np.full(8, 0.1), 0.01, 0.03, 0.01),
        "two equal camps": pair(0.1, 0.01, [0.2, -0.2] * 4, 0.01),
        "one instrument": pair(x * first, s, y, t),
        "a vanishing exposure effect": pair(np.where(first, 1e-200, x), s, y, t),
        "noise for instruments": pair(x / 100, s, y, t),
        "a huge error": pair(x, s, y, np.where(first, 1e6, t)),
        "a tiny error": pair(x, s, y, np.where(first, 1e-12, t)),
        "a huge outlier": pair(x, s, np.where(first, 1e3, y), t),
        "tiny units of exposure": pair(x * 1e-9, s * 1e-9, y, t),
        "tiny units of outcome": pair(x, s, y * 1e-9, t * 1e-9),
    }


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_degenerate_data_give_a_result_or_a_reason(method):
    for kind, data in degenerate_pairs().items():
        fit = run(method.name, data)
        assert fit.status != "failed", (kind, fit.warnings)
        assert "NaN" not in json.dumps(as_record(fit)), kind
        incomplete = method.gives_estimate and None in (fit.estimate, fit.p, fit.ci_low)
        assert fit.warnings or (fit.status == "ok" and not incomplete), kind
        if method.gives_estimate:
            x, _, y, _ = columns(data)
            with np.errstate(all="ignore"):
                (drawn,) = method().estimate_draws(data, x[None], y[None], np.random.default_rng(0))
            assert np.isnan(drawn) if fit.estimate is None else drawn == approx(fit.estimate), kind


@pytest.mark.parametrize("name", ESTIMATORS)
def test_negating_a_trait_negates_the_effect(name):
    data = simulated(1, 120, invalid=12)
    # The default grid of conmix is not symmetric.
    options = {"grid_min": -2, "grid_max": 2} if name == "conmix" else {}
    estimate = run(name, data, **options).estimate
    assert estimate > 0
    for column in ("beta_exposure", "beta_outcome"):
        negated = replace(data, **{column: -getattr(data, column)})
        assert run(name, negated, **options).estimate == approx(-estimate)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_draws_use_no_random_numbers(name):
    data, rng = simulated(0, 20, invalid=2), np.random.default_rng(0)
    x, _, y, _ = columns(data)
    before = rng.bit_generator.state
    with np.errstate(all="ignore"):
        registry().method(name, {}).estimate_draws(data, x[None], y[None], rng)
    assert rng.bit_generator.state == before


@pytest.mark.parametrize("name", OF_RATIOS)
def test_variants_with_no_ratio_are_dropped_and_counted(name):
    x, s, y, t = columns(simulated(0, 12))
    data = pair([0, 0, *x[2:]], s, y, t)
    fit = run(name, data)
    assert fit.n_instruments == 10 and said(fit, "Dropped 2 of 12")
    assert fit.estimate == run(name, data.take(np.arange(2, 12))).estimate


@pytest.mark.parametrize("name", ["ivw", "egger", *OF_RATIOS])
def test_weak_instruments_get_a_warning(name):
    assert said(run(name, simulated(0, 20, z=(1, 3))), "instruments are weak")
    assert not said(run(name, simulated(0, 20)), "instruments are weak")


@pytest.mark.parametrize(
    "name", ["max_likelihood", "divw", "raps", "clr", "liml", "mr_local", "mr_spi"]
)
def test_overlap_gets_a_warning_where_the_model_excludes_it(name):
    assert said(run(name, simulated(0, 20, rho=0.4)), "samples overlap")
    assert not said(run(name, simulated(0, 20)), "samples overlap")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ivw", {"effects": "fixed", "scale": "standardised"}),
        ("egger", {"distribution": "normal", "scale": "standardised"}),
        ("weighted_median", {"weights": "first_order"}),
        ("weighted_mode", {"weights": "first_order", "phi": 0.5}),
        ("max_likelihood", {"effects": "random"}),
        ("divw", {"overdispersion": False}),
        ("raps", {"loss": "tukey"}),
        ("raps", {"loss": "l2", "overdispersion": False}),
        ("lasso", {"penalty": 0.4}),
        ("mrmix", {"scale": "standardised"}),
        ("mr_local", {"rule": "printed", "variant": "skewness"}),
        ("mr_spi", {"selection": "vote_printed", "standardize": True}),
        ("mr_spi", {"interval": "search"}),
        ("mr_spi", {"interval": "sample"}),
    ],
    ids=str,
)
def test_other_options_conform(name, options):
    check_estimator(registry().method(name, options))
