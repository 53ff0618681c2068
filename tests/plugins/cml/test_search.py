"""Both compiled searches against a dense grid over the paper's own formula."""

from dataclasses import replace

import numpy as np
import pytest

from mrgraph.plugin import PairData
from mrgraph.plugin.running import run_pair
from mrgraph_cml import quick, search
from mrgraph_cml.estimator import Cml

KINDS = ["plain", "weak", "zero", "duplicated", "huge", "unequal", "overlap", "scattered", "mixed"]
POINT = Cml(perturbations=0)


def awkward_pair(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    has = {kind} if kind != "mixed" else set(rng.choice(KINDS, 3))
    count = int(rng.choice([3, 4, 7, 20, 33, 90]))
    spread = 2.5 if "unequal" in has else 0.2
    sx, sy = np.exp(rng.normal(0, spread, (2, count)) + rng.normal(-4, 2, (2, 1)))
    x = sx * rng.normal(0, 1.5 if "weak" in has else 9, count)
    y = rng.normal(0, 0.6) * np.median(sy / sx) * x + sy * rng.normal(size=count)
    y += sy * rng.normal(0, 25, count) * (rng.random(count) < (1 if "scattered" in has else 0.3))
    if "zero" in has:
        x[rng.random(count) < 0.4], y[1:][rng.random(count - 1) < 0.4] = 0, 0
    if "duplicated" in has:
        x, y, sx, sy = (values[np.arange(count) // 2] for values in (x, y, sx, sy))
    if "huge" in has:
        factor = 10 ** rng.uniform(1, 6, count) ** (rng.random(count) < 0.3)
        x, y = x * factor, y * factor
    rho = rng.choice([-0.95, 0.8, 0.99]) if "overlap" in has else rng.uniform(-0.3, 0.3)
    n_x, n_y = 10 ** rng.uniform(3, 6, 2)
    return PairData(
        snp=[f"v{k}" for k in range(count)],
        beta_exposure=x, se_exposure=sx, beta_outcome=y, se_outcome=sy,
        n_exposure=n_x, n_outcome=n_y, rho=rho,
    )  # fmt: skip


def bound(data):
    x, sx, y, sy = data.beta_exposure, data.se_exposure, data.beta_outcome, data.se_outcome
    strong = (x / sx) ** 2 >= 20
    in_sds = 2 / (np.sqrt(data.n_exposure / data.n_outcome) * np.median(sx / sy))
    return max(in_sds, 2 * np.abs(y[strong] / x[strong]).max(initial=0))


def squares(data, theta):
    x, sx, y, sy = data.beta_exposure, data.se_exposure, data.beta_outcome, data.se_outcome
    theta = np.atleast_1d(theta)[:, None]
    return (y - theta * x) ** 2 / (sy**2 - 2 * data.rho * theta * sx * sy + theta**2 * sx**2)


def penalty(data):
    return np.log(min(data.n_exposure, data.n_outcome))


def bic(data, theta):
    ordered = np.sort(squares(data, theta), axis=1)
    return ordered[:, :2].sum(axis=1) + np.minimum(ordered[:, 2:], penalty(data)).sum(axis=1)


def grid(data, limit, points=4001):
    scale = np.median(data.se_outcome / data.se_exposure)
    even = scale * np.tan(np.linspace(-1, 1, points) * np.arctan(limit / scale))
    moving = data.beta_exposure != 0
    ratios = data.beta_outcome[moving] / data.beta_exposure[moving]
    return np.clip(np.concatenate([even, ratios]), -limit, limit)


@pytest.mark.parametrize("kind", KINDS)
def test_the_exact_search_never_loses_to_a_grid(kind):
    for seed in range(40):
        data = awkward_pair(kind, seed)
        result, limit = run_pair(POINT, data, None), bound(data)
        found, least = bic(data, result.estimate)[0], bic(data, grid(data, limit)).min()
        assert found <= least + search.TOLERANCE + 1e-8 * least, seed
        assert result.details["bic"] == pytest.approx(found, rel=1e-6, abs=1e-6), seed
        assert abs(result.estimate) <= limit * (1 + 1e-12)
        assert (result.status == "at_bound") == (abs(result.estimate) > limit * (1 - 1e-12))
        assert result.details["n_invalid"] == len(result.invalid) <= len(data) - 2


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_of_draws_never_loses_to_a_grid(kind):
    for seed in range(15):
        data = awkward_pair(kind, seed)
        noise = np.random.default_rng(seed).normal(size=(2, 5, len(data))).astype(np.float32)
        xs = data.beta_exposure + data.se_exposure * noise[0]
        ys = data.beta_outcome + data.se_outcome * noise[1]
        for x, y, theta in zip(xs, ys, POINT.estimate_draws(data, xs, ys, None), strict=True):
            drawn = replace(data, beta_exposure=x, beta_outcome=y)
            least = bic(drawn, grid(drawn, bound(data))).min()
            assert bic(drawn, theta)[0] <= least + quick.TOLERANCE + 1e-6 * least, seed
            assert abs(theta) <= bound(data) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_standard_errors_match_numerical_derivatives(seed):
    data = replace(awkward_pair("plain", seed), rho=0.4)
    model, sandwich = (
        run_pair(Cml(perturbations=0, se=s), data, None) for s in ("model", "sandwich")
    )
    valid, step = ~np.isin(data.snp, model.invalid), model.se / 1000
    before, at, after = squares(data, model.estimate + step * np.array([-1, 0, 1]))[:, valid]
    bend = (before - 2 * at + after).sum() / step**2
    assert model.se == pytest.approx((bend / 2) ** -0.5, rel=1e-4)
    assert sandwich.se == pytest.approx(
        np.linalg.norm(after - before) / (2 * step) / bend, rel=1e-4
    )


@pytest.mark.parametrize("seed", range(6))
def test_averaging_matches_a_grid_for_each_number_of_invalid_variants(seed):
    data = awkward_pair("plain", seed)
    thetas = grid(data, bound(data), 40001)
    sums = np.sort(squares(data, thetas), axis=1).cumsum(axis=1)[:, 1:]
    bics = sums.min(axis=0) + penalty(data) * np.arange(len(data) - 2, -1, -1)
    expected = np.average(thetas[sums.argmin(axis=0)], weights=np.exp((bics.min() - bics) / 2))
    result = run_pair(Cml(perturbations=0, averaging=True), data, None)
    assert result.estimate == pytest.approx(expected, abs=0.02 * result.se)


def test_data_with_no_effects_at_all_give_no_estimate():
    data = awkward_pair("plain", 0)
    nothing = replace(data, beta_exposure=np.zeros(len(data)), beta_outcome=np.zeros(len(data)))
    assert run_pair(Cml(), nothing, np.random.default_rng(0)).status == "no_estimate"
