"""The closed-form estimators, against normal equations, refitting and numerical derivatives."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from tests.plugins.numerics.pairs import columns, pair, random_ld, run, said, simulated


def plain_gls(design, y, t, ld):
    """Coefficients, random-effects standard errors and Q."""
    weight = np.linalg.inv((np.eye(len(y)) if ld is None else ld) * np.outer(t, t))
    covariance = np.linalg.inv(design.T @ weight @ design)
    coefficients = covariance @ design.T @ weight @ y
    residuals = y - design @ coefficients
    q = residuals @ weight @ residuals
    return coefficients, np.sqrt(np.diag(covariance) * max(1, q / (len(y) - design.shape[1]))), q


@pytest.fixture(params=[(seed, ld) for seed in range(4) for ld in (False, True)], ids=str)
def data(request):
    seed, correlated = request.param
    count = 3 + 4 * seed
    return simulated(seed, count, scatter=seed, ld=random_ld(seed, count) if correlated else None)


def test_ivw(data):
    x, _, y, t = columns(data)
    (slope,), (se,), q = plain_gls(x[:, None], y, t, data.ld)
    fit = run("ivw", data)
    assert (fit.estimate, fit.se, fit.details["q"]) == approx((slope, se, q))
    assert fit.details["q_p"] == approx(stats.chi2.sf(q, len(x) - 1))
    assert run("ivw", data, effects="fixed").se == approx(se / max(1, q / (len(x) - 1)) ** 0.5)


def test_egger_orients_effects_and_ld(data):
    raising = data.recoded(data.beta_exposure < 0)
    x, _, y, t = columns(raising)
    line, se, _ = plain_gls(np.column_stack([np.ones(len(x)), x]), y, t, raising.ld)
    fit = run("egger", data)
    assert (fit.details["intercept"], fit.estimate) == approx(line)
    assert (fit.details["intercept_se"], fit.se) == approx(se)
    assert (fit.details["intercept_p"], fit.p) == approx(2 * stats.t.sf(abs(line / se), len(x) - 2))


def test_leave_one_out_equals_refitting(data):
    found = run("leave_one_out", data).details
    refits = [run("ivw", data.take(data.snp != snp)) for snp in data.snp]
    assert found["snps"] == list(data.snp)
    for key, name in (("estimates", "estimate"), ("ses", "se"), ("ps", "p")):
        assert found[key] == approx([getattr(fit, name) for fit in refits], rel=1e-6, abs=0)


def test_leave_one_out_names_the_only_instrument():
    fit = run("leave_one_out", pair([0.1, 0, 0], 0.01, [0.03, 0.01, -0.01], 0.01))
    assert fit.details["estimates"] == [None, approx(0.3), approx(0.3)]
    assert said(fit, "Without v0000")


def test_one_variant_gives_the_wald_ratio():
    fit = run("ivw", pair([-0.1], 0.01, [0.03], 0.02))
    assert (fit.estimate, fit.se) == approx((-0.3, 0.2))
    assert fit.details["q_p"] is None


@pytest.mark.parametrize("name", ["ivw", "egger"])
def test_standardised_effects_have_no_units(name):
    data = simulated(0, 20)
    other = replace(data, beta_outcome=7 * data.beta_outcome, se_outcome=7 * data.se_outcome)
    fit = run(name, data, scale="standardised")
    assert fit.scale == "sd"
    assert run(name, other, scale="standardised").estimate == approx(fit.estimate)
    assert run(name, replace(data, n_outcome=None), scale="standardised").status == "refused"


@pytest.mark.parametrize("name", ["ivw", "egger", "leave_one_out", "clr"])
def test_singular_ld_is_refused(name):
    ld = np.eye(4)
    ld[1, 2] = ld[2, 1] = 1
    fit = run(name, simulated(0, 4, ld=ld))
    assert fit.status == "refused" and said(fit, "v0001 and v0002")


@pytest.mark.parametrize("seed", range(3))
def test_max_likelihood_equals_a_fit_of_all_parameters(seed):
    data = simulated(seed, 6, z=(2, 8), effect=seed - 1.2)
    x, s, y, t = columns(data)

    def residuals(point):
        return np.concatenate([x / s - point[1:], (y - point[0] * point[1:] * s) / t])

    def gradient(point):
        return optimize.approx_fprime(point, lambda at: residuals(at) @ residuals(at) / 2, 1e-6)

    best = optimize.least_squares(residuals, np.append(0, x / s), xtol=1e-14, ftol=1e-14).x
    information = optimize.approx_fprime(best, gradient, 1e-4)
    fit = run("max_likelihood", data)
    assert fit.estimate == approx(best[0], rel=1e-6)
    assert fit.se == approx(np.linalg.inv(information)[0, 0] ** 0.5, rel=1e-3)


def test_max_likelihood_with_an_almost_exact_outcome_effect():
    x, s, y, t = columns(simulated(0, 6))
    errors = [run("max_likelihood", pair(x, s, y, [tiny, *t[1:]])).se for tiny in (1e-7, 1e-13)]
    assert errors[1] == approx(errors[0], rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_steiger_r2_is_the_squared_correlation(seed):
    rng = np.random.default_rng(seed)
    genotype = rng.binomial(2, 0.3, 500)
    exposure = 0.5 * genotype + rng.normal(size=500)
    on_x, on_y = (
        stats.linregress(genotype, trait)
        for trait in (exposure, 0.3 * exposure + rng.normal(size=500))
    )
    sizes = {"n_exposure": 500, "n_outcome": 500}
    found = run(
        "steiger", pair([on_x.slope], on_x.stderr, on_y.slope, on_y.stderr, **sizes)
    ).details
    assert (found["r2_exposure"], found["r2_outcome"]) == approx((on_x.rvalue**2, on_y.rvalue**2))
    assert found["correct_direction"] and found["z"] > 0 and not found["wrong_direction"]
    back = run("steiger", pair([on_y.slope], on_y.stderr, on_x.slope, on_x.stderr, **sizes)).details
    assert not back["correct_direction"] and back["wrong_direction"] == ["v0000"]
    assert back["z"] == approx(-found["z"])


@pytest.mark.parametrize(("in_cases", "in_controls"), [(0.35, 0.3), (0.1, 0.6), (0.9, 0.9)])
def test_steiger_recovers_the_population_frequency_of_a_binary_trait(in_cases, in_controls):
    log_odds = np.log(in_cases / (1 - in_cases) / in_controls * (1 - in_controls))
    frequency = 0.02 * in_cases + 0.98 * in_controls
    variance = log_odds**2 * frequency * (1 - frequency)
    eaf = [0.25 * in_cases + 0.75 * in_controls]
    data = pair([0.1], 0.01, log_odds, 0.02, eaf=eaf, outcome_cases=1000, outcome_controls=3000)
    for coded in (data, data.recoded(np.array([True]))):
        fit = run("steiger", coded, outcome_prevalence=0.02)
        assert fit.details["r2_outcome"] == approx(variance / (variance + np.pi**2 / 3))
        assert not fit.warnings


@pytest.mark.parametrize("role", ["exposure", "outcome"])
def test_steiger_takes_the_traits_prevalence_unless_its_option_gives_another(role):
    counts = {f"{role}_cases": 1000, f"{role}_controls": 3000, "eaf": np.full(5, 0.3)}
    key = f"{role}_prevalence"
    bare, known = simulated(0, 5, **counts), simulated(0, 5, **counts, **{key: 0.02})

    def explained(data, **options):
        fit = run("steiger", data, **options)
        assert not fit.warnings
        return fit.details[f"r2_{role}"]

    assert explained(known) == explained(bare, **{key: 0.02})
    assert explained(known, **{key: 0.5}) == explained(bare, **{key: 0.5}) != explained(known)


def test_steiger_says_what_it_assumes():
    binary = simulated(0, 5, outcome_cases=1000, outcome_controls=3000)
    fit = run("steiger", binary)
    assert said(fit, "prevalence of the outcome was assumed") and said(fit, "5 of 5 variants")
    assert said(run("steiger", simulated(0, 5, outcome_binary=True)), "treated as continuous")
    assert run("steiger", simulated(0, 30, n_exposure=50)).status == "no_estimate"
