"""The factor methods against their formulas, written with dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize_scalar

from mrgraph_cis.factors import METHODS, FactorAr, FactorClr, FactorLiml, FactorLm, IvwPc, spectrum
from mrgraph_cis.factors.estimators import SelectiveLiml
from tests.plugins.cis.simulated import chain_ld, panel_ld, region, run, said

every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def gene(seed, strength=0.05, m=40, effect=0.4):
    rng = np.random.default_rng(seed)
    joint = np.zeros(m)
    joint[rng.choice(m, min(m, 4), replace=False)] = strength * rng.choice([-1, 1], min(m, 4))
    return region(rng, panel_ld(rng, m), joint, effect * joint)


def centred_axes(matrix, share=0.99):
    _, singular, right = np.linalg.svd(matrix - matrix.mean(axis=0))
    return right[: 1 + np.argmax(np.cumsum(singular**2) > share * np.sum(singular**2))]


def plain_factors(data, form="association"):
    data = data.recoded(data.beta_exposure < 0)
    x, s, y, t = data.beta_exposure, data.se_exposure, data.beta_outcome, data.se_outcome
    v = 1 / (data.n_exposure * s**2 + x**2)
    weights = {"association": np.ones(len(x)), "covariance": v**0.5, "ivw": x / t}[form]
    matrix = data.ld * np.outer(weights, weights)
    w = centred_axes(matrix)
    if form != "ivw":
        w = np.linalg.eigh(matrix)[1].T[::-1][: len(w)]
    if form != "covariance":
        return w @ x, w * s @ data.ld @ (w * s).T, w @ y, w * t @ data.ld @ (w * t).T
    a, b, g = w @ (v * x), w @ (v * y), w @ matrix @ w.T
    left_x = 1 - a @ np.linalg.solve(g, a)
    left_y = np.median(v * (data.n_outcome * t**2 + y**2)) - b @ np.linalg.solve(g, b)
    return a, g * left_x / data.n_exposure, b, g * left_y / data.n_outcome


def plain_liml(a, cov_a, b, cov_b):
    def q(angle):
        h = np.tan(angle)
        return (b - h * a) @ np.linalg.solve(cov_b + h**2 * cov_a, b - h * a)

    near = min(np.linspace(-1.57, 1.57, 315), key=q)
    fit = minimize_scalar(q, bounds=(near - 0.01, near + 0.01), options={"xatol": 1e-10})
    h = np.tan(fit.x)
    return h, (a @ np.linalg.solve(cov_b + h**2 * cov_a, a)) ** -0.5, fit.fun


def plain_p(name, h, a, cov_a, b, cov_b):
    def whitened(covariance, vector):
        values, vectors = np.linalg.eigh(covariance)
        return vectors / np.sqrt(values) @ vectors.T @ vector

    r, omega = len(a), cov_b + h**2 * cov_a
    gain = cov_a @ np.linalg.inv(omega)
    s, t = whitened(omega, b - h * a), whitened(gain @ cov_b, a + h * gain @ (b - h * a))
    if name == "factor_ar":
        return stats.chi2.sf(s @ s, r)
    if name == "factor_lm":
        return stats.chi2.sf((s @ t) ** 2 / (t @ t), 1)
    u = t @ t
    ratio = (s @ s - u + np.hypot(s @ s - u, 2 * s @ t)) / 2
    angles = (np.arange(2000) + 0.5) * np.pi / 4000
    tails = stats.chi2.sf((u + ratio) / (1 + u * np.sin(angles) ** 2 / ratio), r)
    return np.average(tails, weights=np.cos(angles) ** (r - 2))


@pytest.mark.parametrize("form", ["association", "covariance"])
@pytest.mark.parametrize(("seed", "strength"), [(0, 0.05), (1, 0.012), (2, 0.003)])
def test_liml_and_the_tests_follow_their_formulas(form, seed, strength):
    data = gene(seed, strength)
    factors = plain_factors(data, form)
    liml = run(FactorLiml(form=form), data)
    assert liml.details["n_factors"] == len(factors[0])
    fit = (liml.estimate, liml.se, liml.details["q"])
    assert fit == pytest.approx(plain_liml(*factors), rel=1e-5)
    assert ("factor_clr allows" in said(liml)) == (strength < 0.05)
    for method in (FactorAr, FactorLm, FactorClr):
        result = run(method(form=form, null_effect=0.35), data)
        assert result.p == pytest.approx(plain_p(method.name, 0.35, *factors), rel=1e-4)
        for end in filter(np.isfinite, np.ravel(result.confidence_set)):
            assert plain_p(method.name, end, *factors) == pytest.approx(0.05, rel=1e-3)
        for h in np.tan(np.linspace(-1.55, 1.55, 30)):
            inside = any(low <= h <= high for low, high in result.confidence_set)
            assert inside == (plain_p(method.name, h, *factors) > 0.05)


@pytest.mark.parametrize("seed", range(3))
def test_ivw_pc_follows_its_formula(seed):
    data = gene(seed)
    a, _, b, cov_b = plain_factors(data, "ivw")
    weights, result = np.linalg.solve(cov_b, a), run(IvwPc(), data)
    assert result.details["n_factors"] == len(a)
    assert result.estimate == pytest.approx(weights @ b / (weights @ a))
    assert result.se == pytest.approx((weights @ a) ** -0.5)


@pytest.mark.parametrize("seed", range(5))
def test_selective_liml_follows_the_truncated_normal(seed):
    data = gene(seed, 0.018, effect=1.0)
    a, cov_a, b, cov_b = plain_factors(data)
    errors, cutoff = np.sqrt(np.diag(cov_a)), stats.norm.isf(0.005)
    kept = np.abs(a / errors) > cutoff
    block = np.ix_(kept, kept)
    e, se, _ = plain_liml(a[kept], cov_a[block], b[kept], cov_b[block])
    slopes = -e * cov_a[:, kept] @ np.linalg.solve((cov_b + e**2 * cov_a)[block], a[kept]) / errors
    steps = se * (np.arange(-60_000, 60_000) + 0.5) / 2000
    steps = steps[((np.abs(a / errors + np.outer(steps, slopes)) > cutoff) == kept).all(axis=1)]

    def below(value, mean):
        return np.average(e + steps < value, weights=stats.norm.pdf(e + steps, mean, se))

    result = run(SelectiveLiml(null_effect=1.0), data)
    assert (result.estimate, result.details["n_selected"]) == (pytest.approx(e), kept.sum())
    assert result.p == pytest.approx(1 - 2 * abs(below(e, 1.0) - 0.5), abs=2e-3)
    ends = [below(e, result.ci_high), below(e, result.ci_low)]
    quantiles = [below(result.details[key], 1.0) for key in ("null_low", "null_high")]
    assert ends + quantiles == pytest.approx([0.025, 0.975] * 2, abs=2e-3)


def test_selective_liml_without_a_relevant_factor_points_to_clr():
    result = run(SelectiveLiml(screen_p=1e-6), gene(0, 0.0))
    assert result.status == "no_estimate" and "factor_clr" in said(result)


@pytest.mark.parametrize(("count", "centred"), [(None, False), (None, True), (6, False)])
def test_partial_decomposition_equals_the_full_one(count, centred, monkeypatch):
    matrix = panel_ld(np.random.default_rng(0), 520, people=300, r=0.985)
    full = centred_axes(matrix)
    if not centred:
        full = np.linalg.eigh(matrix)[1].T[::-1][: count or len(full)]
    sizes, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda part: sizes.append(len(part)) or eigh(part))
    found = spectrum.leading_vectors(matrix, count, 0.99, centred=centred).vectors
    assert max(sizes) < len(matrix)
    assert np.abs(full @ found) == pytest.approx(np.eye(len(full)), abs=1e-7)


@every_method
def test_perfect_proxies_are_one_instrument(method):
    one = gene(0, m=2).take(np.array([0]))
    copies = one.take(np.zeros(3, dtype=int)).recoded(np.array([False, True, False]))
    single, repeated = run(method(), one), run(method(), copies)
    assert repeated.details["n_factors"] == 1
    assert (repeated.ci_low, repeated.ci_high) == pytest.approx((single.ci_low, single.ci_high))
    assert single.ci_low < one.beta_outcome[0] / one.beta_exposure[0] < single.ci_high


@every_method
def test_direct_effect_on_the_outcome_is_warned_of(method):
    on_exposure, direct = np.zeros((2, 20))
    on_exposure[[2, 9, 16]], direct[3] = 0.06, 0.05
    result = run(method(), region(np.random.default_rng(0), chain_ld(20, 0.8), on_exposure, direct))
    assert "variants disagree" in said(result)
    assert (result.status == "empty_set") == (method is FactorAr)


def test_factors_that_the_ld_cannot_support_are_dropped_with_a_warning():
    rng = np.random.default_rng(0)
    data = region(rng, panel_ld(rng, 30, people=9), np.full(30, 0.01), np.zeros(30))
    result = run(FactorLiml(n_factors=20), data)
    assert result.details["n_factors"] == 8 and "only 8 of the 20 factors" in said(result)


def test_no_effect_on_the_exposure_gives_a_set_and_no_estimate():
    result = run(FactorLiml(), replace(gene(0), beta_exposure=np.zeros(40)))
    assert (result.status, result.estimate) == ("no_estimate", None)
    assert result.confidence_set[-1][1] == np.inf


@pytest.mark.parametrize(
    ("cell", "value", "fault"),
    [((2, 5), np.nan, "missing value"), ((2, 5), 0.0, "not symmetric"), ((2, 2), 0.5, "diagonal")],
)
def test_faulty_ld_names_the_variant(cell, value, fault):
    data = gene(0)
    ld = data.ld.copy()
    ld[cell] = value
    result = run(FactorClr(), replace(data, ld=ld))
    assert result.status == "refused" and fault in said(result) and "rs002" in said(result)


def test_only_the_covariance_form_needs_sample_sizes():
    data = replace(gene(0), n_exposure=None)
    assert run(FactorLiml(), data).status == "ok"
    assert "--n-exposure" in said(run(FactorLiml(form="covariance"), data))


@every_method
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), m=st.integers(2, 25), strength=st.sampled_from([0, 0.01, 0.2]))
def test_reversing_the_outcome_mirrors_the_result(method, seed, m, strength):
    data = gene(seed, strength, m)
    before = run(method(), data)
    after = run(method(), replace(data, beta_outcome=-data.beta_outcome))
    assert after.status == before.status
    assert before.status == "ok" or before.warnings
    if before.ci_low is not None:
        assert after.p == pytest.approx(before.p, rel=1e-5)
        mirrored = (-before.ci_high, -before.ci_low)
        assert (after.ci_low, after.ci_high) == pytest.approx(mirrored, rel=1e-5)
