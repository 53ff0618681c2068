"""The three tests and LIML, against their matrix formulas evaluated at one effect after another."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mrgraph_numerics.clr import clr_p_value
from tests.plugins.numerics.pairs import columns, pair, random_ld, run, said, simulated

TESTS = ("ar", "kleibergen", "clr")
INF = np.inf


def joint(beta, se, n, ld):
    if ld is None:
        return beta, np.diag(se**2)
    a = 1 / (n * se**2 + beta**2)
    inverse = np.linalg.inv(ld * np.sqrt(np.outer(a, a)))
    effects = inverse @ (a * beta)
    return effects, inverse * (1 - (a * beta) @ effects) / (n - len(beta) + 1)


def inverse_root_times(matrices, vectors):
    values, bases = np.linalg.eigh(matrices)
    return np.einsum("bij,bj->bi", bases, np.einsum("bij,bi->bj", bases, vectors) / values**0.5)


def plain_p_values(data, effects):
    """Each test's p at each effect, and the AR statistic."""
    x, v_x = joint(data.beta_exposure, data.se_exposure, data.n_exposure, data.ld)
    y, v_y = joint(data.beta_outcome, data.se_outcome, data.n_outcome, data.ld)
    p_x, p_y, b = np.linalg.inv(v_x), np.linalg.inv(v_y), np.asarray(effects)[:, None]
    s = inverse_root_times(v_y + b[..., None] ** 2 * v_x, y - b * x)
    r = inverse_root_times(b[..., None] ** 2 * p_y + p_x, b * (p_y @ y) + p_x @ x)
    ss, rr, sr = np.vecdot(s, s), np.vecdot(r, r), np.vecdot(s, r)
    ratio = (ss - rr + np.sqrt((ss - rr) ** 2 + 4 * sr**2)) / 2
    p = stats.chi2.sf(ss, len(x)), stats.chi2.sf(sr**2 / rr, 1), clr_p_value(ratio, rr, len(x))
    return dict(zip(TESTS, p, strict=True)), ss


def problem(seed):
    """From useless to strong instruments, some invalid, some with very unequal errors or LD."""
    rng = np.random.default_rng([2, seed])
    count = int(rng.integers(1, 9))
    s, t = 0.003 * np.exp(rng.normal(0, rng.choice([0.2, 1.5]), (2, count)))
    true_x = rng.normal(0, rng.choice([0.5, 2, 15]) * s)
    y = rng.normal(rng.normal() * true_x, rng.choice([1, 3]) * t)
    ld = random_ld(seed, count) if seed % 3 == 0 else None
    return pair(rng.normal(true_x, s), s, y, t, ld=ld, n_exposure=1e7, n_outcome=2e7)


@pytest.mark.parametrize("seed", range(45))
def test_sets_equal_a_scan(seed):
    data, alpha = problem(seed), [0.05, 0.2][seed % 2]
    effects = np.tan(np.linspace(-np.pi / 2, np.pi / 2, 1502)[1:-1])
    scanned, ar = plain_p_values(data, effects)
    for name in TESTS:
        fit = run(name, data, alpha=alpha, null_effect=effects[900])
        assert fit.p == approx(scanned[name][900], rel=1e-6, abs=1e-280)
        ends = np.array(fit.confidence_set).ravel()
        assert (np.diff(ends) > 0).all()
        assert ((np.searchsorted(ends, effects) % 2 == 1) == (scanned[name] >= alpha)).all()
        assert plain_p_values(data, ends[np.isfinite(ends)])[0][name] == approx(alpha, rel=1e-4)
    liml = run("liml", data)
    assert liml.details["ar_min"] <= ar.min() + 1e-9
    assert liml.details["ar_min"] == approx(plain_p_values(data, [liml.estimate])[1][0], abs=1e-8)
    assert fit.estimate == liml.estimate
    assert said(fit, "lies outside") == (plain_p_values(data, [fit.estimate])[0]["clr"][0] < alpha)


def test_one_variant_gives_fiellers_set():
    critical = stats.chi2.ppf(0.95, 1) * 0.01**2
    for x, status in ((0.01, "unbounded_set"), (0.05, "ok")):
        low, high = np.sort(np.roots([x**2 - critical, -2 * x * 0.03, 0.03**2 - critical]))
        expected = [(low, high)] if status == "ok" else [(-INF, low), (high, INF)]
        for name in TESTS:
            fit = run(name, pair([x], 0.01, 0.03, 0.01))
            assert fit.status == status and np.array(fit.confidence_set) == approx(
                np.array(expected)
            )


def test_a_set_narrower_than_any_grid_is_found():
    data = simulated(0, 10, z=(2000, 4000))
    ivw = run("ivw", data)
    for name in TESTS:
        fit = run(name, data)
        assert fit.ci_low < 0.4 < fit.ci_high < fit.ci_low + 20 * ivw.se


def test_each_shape_has_its_status_and_warning():
    empty = run("ar", simulated(0, 20, invalid=5))
    assert (empty.status, empty.confidence_set, empty.ci_low) == ("empty_set", [], None)
    assert said(empty, "no evidence of an effect")
    split = run("kleibergen", simulated(0, 20))
    assert split.status == "split_set" and said(split, "2 pieces")
    assert split.ci_low < 0.4 < split.ci_high
    whole = run("clr", pair([0.01, -0.005, 0.012], 0.01, [0.005, 0.002, 0.01], 0.01))
    assert (whole.status, whole.confidence_set) == ("unbounded_set", [[-INF, INF]])


def test_swapping_the_traits_inverts_the_set():
    x, s, y, t = columns(simulated(3, 15))
    for name in ("ar", "clr"):
        forward, back = run(name, pair(x, s, y, t)), run(name, pair(y, t, x, s))
        assert (back.ci_low, back.ci_high) == approx((1 / forward.ci_high, 1 / forward.ci_low))


def test_liml_options():
    data = simulated(0, 20)
    wide = run("liml", data, alpha=0.01)
    assert wide.ci_high - wide.estimate == approx(stats.norm.ppf(0.995) * wide.se)
    assert run("liml", data, null_effect=wide.ci_low).p == approx(0.01)


@pytest.mark.parametrize(
    ("n", "words"), [(None, "needs the sample size"), (3, "too small"), (50, "would explain")]
)
def test_ld_with_an_impossible_sample_size_is_refused(n, words):
    fit = run("clr", replace(simulated(0, 6, ld=np.eye(6)), n_exposure=n))
    assert fit.status == "refused" and said(fit, words)
