"""MR-Local, against a version that computes every residual at every candidate."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.plugins.numerics.pairs import columns, pair, run, said, simulated


def residuals(grid, x, s, y, t):
    return (y - grid[:, None] * x) / np.sqrt(t**2 + (grid[:, None] * s) ** 2)


def debiased(x, s, y, t, valid):
    return np.sum((x * y / t**2)[valid]) / np.sum(((x**2 - s**2) / t**2)[valid])


def candidates(count):
    return np.linspace(-2, 2, max(400, count) + 1)


def plain_selection(data, tau=1.6, screen=None, variant="plain", rule="authors"):
    """The passing candidates, and the valid variants."""
    x, s, y, t = columns(data)
    screened = np.abs(x) / s >= (tau if screen is None else screen)
    q = screened.sum()
    grid = candidates(q) if rule == "authors" else -2 + 4 * np.arange(1, q + 1) / q
    log, cut = math.log(len(grid)), stats.truncnorm(-tau, tau)
    m2, m4, m6 = (cut.moment(order) for order in (2, 4, 6))
    z = residuals(grid, x, s, y, t)
    clusters = (np.abs(z) <= tau) & screened
    passing = []
    for point, members in enumerate(clusters):
        own, signed, n = z[point, members], (z[point] * np.sign(x))[members], members.sum()
        if rule == "authors":
            ok = n >= len(grid) / log and np.mean(own**2) - m2 <= (log * (m4 - m2**2) / n) ** 0.5
        else:
            ok = n >= q**0.5 and (
                abs(np.mean(own**2) / m2 - 1) <= ((m4 / m2**2 - 1) * log / n) ** 0.5 + 1 / log
            )
        if ok and variant == "skewness":
            ok = abs(np.sum(signed**3)) <= (log * n * m6) ** 0.5
        if ok and variant == "ks":
            distance = stats.kstest(signed, cut.cdf, method="asymp").statistic
            ok = n**0.5 * distance <= ((log + 2 * math.log(2)) / 4) ** 0.5
        if ok:
            passing.append(point)
    if not passing:
        return grid[:0], np.ones(len(x), bool)
    sizes = clusters[passing].sum(axis=1)
    tied = clusters[passing][sizes == sizes.max()]
    return grid[passing], tied.any(axis=0) if rule == "authors" else tied[0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"variant": "skewness"},
        {"variant": "ks"},
        {"rule": "printed"},
        {"tau": 2.5, "screen": 0},
        {"screen": 0, "variant": "skewness"},
    ],
    ids=str,
)
def test_selection_equals_direct_counting(seed, options):
    data = simulated(seed, 150 + 110 * seed, z=(0, 12), invalid=40, scatter=[0, 0, 1, 4][seed])
    # Published tables round some effects to exactly 0.
    data = replace(data, beta_exposure=data.beta_exposure * (np.arange(len(data)) % 10 > 0))
    passing, valid = plain_selection(data, **options)
    fit = run("mr_local", data, draws=2, **options)
    assert (fit.details["n_passing"], fit.details["n_valid"]) == (len(passing), valid.sum())
    assert fit.details["balanced"] == (len(passing) == 0)
    assert fit.estimate == approx(debiased(*columns(data), valid))


@pytest.mark.parametrize("count", [150, 450])
def test_bootstrap_equals_direct_counting(count):
    data = simulated(0, count, z=(0, 12), invalid=30)
    data = data.recoded(data.beta_exposure < 0)
    x, s, y, t = columns(data)
    fit, grid = run("mr_local", data, seed=7, draws=60), candidates(count)
    distances = np.abs(grid[:, None] - plain_selection(data)[0]).min(axis=1)
    grid, estimates = grid[distances <= 2 / len(grid)], []
    for noise in np.random.default_rng(7).normal(size=(60, 2, count)):
        drawn = x + s * noise[0], s, y + t * noise[1], t
        clusters = np.abs(residuals(grid, *drawn)) <= 1.6
        sizes = clusters.sum(axis=1)
        estimates.append(debiased(*drawn, clusters[sizes == sizes.max()].any(axis=0)))
    assert fit.se == approx(np.sqrt(np.mean((np.array(estimates) - fit.estimate) ** 2)))


def test_it_keeps_the_sign_that_divw_loses():
    data = simulated(0, 400, effect=-0.2, z=(8, 25), invalid=180, shift=20)
    fit = run("mr_local", data, alpha=0.01)
    assert run("divw", data).estimate > 0
    assert fit.ci_low < -0.2 < fit.ci_high < -0.1
    assert fit.ci_high - fit.estimate == approx(stats.norm.ppf(0.995) * fit.se)
    assert set(fit.invalid) >= set(data.snp[:180])


@pytest.mark.parametrize(
    ("count", "words"), [(60, "no evidence that"), (400, "assumes balanced pleiotropy")]
)
def test_falling_back_to_divw_gives_the_reason(count, words):
    data = simulated(0, count, scatter=15)
    fit, divw = run("mr_local", data), run("divw", data)
    assert (fit.estimate, fit.se) == approx((divw.estimate, divw.se))
    assert fit.details["balanced"] and said(fit, words)


def test_an_effect_outside_the_range_gets_a_warning():
    data = simulated(0, 200, effect=3)
    assert said(run("mr_local", data), "Raise effect_range")
    wider = run("mr_local", data, effect_range=3.5)
    assert not wider.warnings and wider.estimate == approx(3, abs=0.1)


def test_a_seed_gives_one_error_for_any_layout():
    data, rng = simulated(0, 200, invalid=40), np.random.default_rng(0)
    other = data.recoded(rng.random(200) < 0.5).take(rng.permutation(200))
    assert run("mr_local", other).se == run("mr_local", data).se
    assert run("mr_local", pair(*columns(data)), seed=1).se != run("mr_local", data).se
