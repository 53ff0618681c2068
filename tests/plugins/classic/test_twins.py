"""Each fast estimator gives what its plain version gives, on seeded random problems."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mrgraph_classic.mrmix import fit_mixtures, standard_error
from mrgraph_classic.presso import approximate_global_p
from tests.plugins.classic import plain
from tests.plugins.numerics.pairs import columns, pair, run, said, simulated


def problem(seed):
    """From 4 to 40 variants, weak or strong, with or without either kind of pleiotropy."""
    rng = np.random.default_rng([1, seed])
    count = int(rng.integers(4, 41))
    return simulated(
        seed,
        count,
        effect=rng.uniform(-1, 1),
        z=[(1, 6), (4, 15), (5, 60)][seed % 3],
        invalid=int(count * rng.choice([0, 0.1, 0.3])),
        scatter=rng.choice([0, 1.5]),
    )


@pytest.fixture(params=range(12))
def data(request):
    return problem(request.param)


def weightings(data):
    x, s, y, t = columns(data)
    yield "simple", {}, np.ones(len(x))
    yield "weighted", {}, 1 / (t**2 / x**2 + y**2 * s**2 / x**4)
    yield "weighted", {"weights": "first_order"}, x**2 / t**2


def test_medians(data):
    ratios = data.beta_outcome / data.beta_exposure
    for kind, options, weights in weightings(data):
        fit = run(f"{kind}_median", data, draws=2, **options)
        assert fit.estimate == approx(plain.median(ratios, weights))
    assert run("simple_median", data, draws=2).estimate == approx(np.median(ratios))


def test_bootstrap_errors():
    data, rng = simulated(0, 12, invalid=3), np.random.default_rng(1)
    x, s, y, t = columns(data)
    weights = x**2 / t**2
    medians = [plain.median(rng.normal(y, t) / rng.normal(x, s), weights) for _ in range(2000)]
    fit = run("weighted_median", data, weights="first_order", draws=4000)
    assert fit.se == approx(np.std(medians), rel=0.08)
    # The plain mode is too slow for enough draws of its own, so it gets the same ones.
    ratios = np.random.default_rng(5).normal(y / x, weights**-0.5, (100, len(x)))
    modes = [plain.mode(draw, weights, 1)[0] for draw in ratios]
    fit = run("weighted_mode", data, seed=5, weights="first_order", draws=100)
    assert fit.se == approx(1.4826 * stats.median_abs_deviation(modes), rel=1e-4)


@pytest.mark.parametrize("phi", [0.25, 1])
def test_modes(data, phi):
    for kind, options, weights in weightings(data):
        peak, width = plain.mode(data.beta_outcome / data.beta_exposure, weights, phi)
        fit = run(f"{kind}_mode", data, draws=2, phi=phi, **options)
        assert fit.estimate == approx(peak, abs=1e-4 * width)


def test_equal_peaks_are_reported():
    assert said(run("simple_mode", pair(0.1, 0.01, [0.2, -0.2] * 4, 0.01)), "equally high")


@pytest.mark.parametrize("step", [0.01, 0.0007])
def test_conmix(data, step):
    x, _, y, t = columns(data)
    grid = -3 + step * np.arange(int(6 / step + 1e-9) + 1)
    estimate, valid, inside, p = plain.conmix(x, y, t, grid)
    fit = run("conmix", data, grid_min=-3, grid_max=3, grid_step=step)
    assert (fit.estimate, fit.p) == approx((estimate, p), rel=1e-6, abs=1e-300)
    assert fit.invalid == fit.details["outliers"] == list(data.snp[~valid])
    in_pieces = sum((grid > low - 1e-9) & (grid < high + 1e-9) for low, high in fit.confidence_set)
    assert (in_pieces == inside).all()
    assert fit.details["n_intervals"] == (np.diff(inside, prepend=0) == 1).sum()


def test_conmix_grid_covers_the_effect_when_every_allele_lowers_the_exposure():
    # Here the published ends, min (y − 2t)/x and max (y + 2t)/x, cross and leave no grid.
    fit = run("conmix", pair([-0.1, -0.11, -0.12], 0.01, [-0.03, -0.035, -0.034], 0.01))
    assert fit.status == "ok" and fit.ci_low < 0.3 < fit.ci_high
    assert fit.estimate == approx(0.3, abs=0.01)


def test_conmix_says_where_the_grid_decides():
    data = simulated(0, 20)
    assert run("conmix", data, grid_min=0, grid_max=0.3).status == "at_bound"
    assert said(run("conmix", data, grid_step=0.1), "coarse")
    assert run("conmix", data, grid_min=50).status == "refused"
    vague = run("conmix", pair([0.1, 0.1, 0.1], 0.01, [0.01, 0.03, 0.02], 0.05))
    assert vague.status == "unbounded_set" and said(vague, "ends of the grid")


def test_lasso(data):
    x, _, y, t = columns(data)
    valid, penalty = plain.lasso(x, y, t)
    fit = run("lasso", data)
    assert fit.invalid == list(data.snp[~valid])
    assert fit.details["penalty"] == approx(penalty)
    assert fit.estimate == approx(plain.ivw(x[valid], y[valid], t[valid])[0])
    assert run("lasso", data, penalty=penalty).invalid == fit.invalid


@pytest.mark.parametrize("overdispersion", [False, True])
@pytest.mark.parametrize("loss", ["l2", "huber", "tukey"])
def test_raps(data, loss, overdispersion):
    effect, tau2 = plain.raps(*columns(data), loss, overdispersion)
    fit = run("raps", data, loss=loss, overdispersion=overdispersion)
    assert fit.estimate == approx(effect, abs=1e-5)
    assert fit.details["tau2"] == approx(tau2, rel=1e-3, abs=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_presso_global_test_and_its_approximation(seed):
    data = simulated(seed, 4 + 4 * seed, scatter=0.7)
    x, s, y, t = columns(data)
    p = plain.presso_global_p(x, s, y, t, 10_000, np.random.default_rng(9))
    error = np.sqrt(2 * max(p * (1 - p), 1e-3) / 10_000)
    assert run("presso", data, draws=10_000).details["global_p"] == approx(p, abs=4 * error)
    approximation = approximate_global_p((x / t)[None], s / t, (y / t)[None])[0]
    assert approximation == approx(p, abs=4 * error + 0.1 * p)


def test_presso_removes_outliers():
    data = simulated(0, 40, invalid=2)
    x, s, y, t = columns(data)
    slopes = np.array([plain.ivw(x[rest], y[rest], t[rest])[0] for rest in ~np.eye(40, dtype=bool)])
    valid = 40 * 2 * stats.norm.sf(np.abs(y - slopes * x) / np.hypot(t, slopes * s)) > 0.05
    fit = run("presso", data)
    raw, kept = plain.ivw(x, y, t)[0], plain.ivw(x[valid], y[valid], t[valid])[0]
    assert fit.invalid == list(data.snp[~valid]) and fit.invalid[:2] == ["v0000", "v0001"]
    assert (fit.details["raw_estimate"], fit.estimate) == approx((raw, kept))
    assert fit.details["distortion_percent"] == approx(100 * (raw - kept) / abs(kept))


def test_presso_does_not_pass_off_rounding_as_precision():
    x = np.array([0.11, 0.07, 0.13, 0.17, 0.19])
    exact = run("presso", pair(x, 0.01, 0.37 * x, 0.013))
    assert exact.se is None and exact.p is None and said(exact, "fit exactly")
    assert said(run("presso", pair(x, 0.01, (0.37 * x).round(2), 0.013)), "too small")


@pytest.mark.parametrize("seed", range(3))
def test_mrmix(seed):
    x, s, y, t = columns(simulated(seed, 30, invalid=10))
    grid = np.array([0.0, 0.4, 0.7])
    fits = np.column_stack(fit_mixtures(x, s, y, t, grid))
    assert fits == approx(np.array([plain.mrmix_em(x, s, y, t, at) for at in grid]), rel=1e-6)
    at_truth = x, s, y, t, 0.4, *fits[1]
    assert standard_error(*at_truth) == approx(plain.mrmix_se(*at_truth), rel=2e-3)


def test_mrmix_gives_no_error_at_the_end_of_its_grid():
    fit = run("mrmix", simulated(0, 100, invalid=20), grid_min=0, grid_max=0.3)
    assert (fit.status, fit.estimate, fit.se) == ("at_bound", approx(0.3), None)


def test_mrmix_warns_of_its_units_and_can_standardise():
    x, s, y, t = columns(simulated(0, 100, invalid=20))
    standard = pair(x / s / 500, 1 / 500, y / t / 400, 1 / 400, n_exposure=500**2, n_outcome=400**2)
    other = replace(
        standard, beta_outcome=5 * standard.beta_outcome, se_outcome=np.full(100, 5 / 400)
    )
    assert not said(run("mrmix", standard), "look standardised")
    raw = run("mrmix", other)
    assert said(raw, "look standardised") and said(raw, "Widen grid_min")
    fit = run("mrmix", other, scale="standardised")
    assert (fit.scale, fit.estimate) == ("sd", approx(run("mrmix", standard).estimate, abs=0.011))
