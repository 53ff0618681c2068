"""The batched estimator against a plain one, and against known answers."""

import numpy as np
import pytest

from mrgraph.plugin import NetworkFitter, PairData, PairSet
from mrgraph.plugin.batch import TraitSample
from mrgraph.plugin.running import run_pair
from mrgraph_debiased import Debiased

THRESHOLD = 5.4513104


def plain(data):
    """One pair, formula by formula: the estimate, its SE and its degrees of freedom."""
    sign = np.sign(data.beta_exposure)
    x, y = sign * data.beta_exposure / data.se_exposure, sign * data.beta_outcome / data.se_outcome
    q, cxx, cxy = data.se_exposure / data.se_outcome, data.background_xx, data.background_xy
    g, a = np.clip(data.margin, 0, 1), 1 / (1 + (x / 20) ** 2)
    w = q * g * x * a
    dw = q * ((data.margin >= 0) * (data.margin < 1) * x * a + g * (2 * a - 1) * a)
    ranked = sorted(zip(y / x / q, q**2 * x**2 * a, strict=True))
    running = np.cumsum([weight for _, weight in ranked])
    theta = ranked[np.searchsorted(running, running[-1] / 2)][0]
    for step in range(200):
        t = theta * q
        if step < 4:
            root = np.sqrt(1 - 2 * data.rho * t + t**2)
            s = root * max(1, np.median(np.abs(y - t * x) / root) / 0.6745)
        r = (y - t * x) / s
        u = np.minimum((r / 4.685) ** 2, 1)
        k, dpsi = (1 - u) ** 2, (1 - u) * (1 - 5 * u)
        score, h = (w * r * k - (cxy - t * cxx) / s * dw * dpsi) / s, q * w * x * k / s**2
        theta += score.sum() / h.sum()
    jacobian = max(np.sum(q * (w * x - dw * cxx) * dpsi / s**2), h.sum() / 4)
    f = score / jacobian / (1 - np.minimum(h / h.sum(), 0.8))
    model = np.sqrt(np.sum((w / s)[u < 1] ** 2)) / np.sum((q * w * x / s**2)[u < 1])
    b = (w * k / s) ** 2
    return theta, max(np.sqrt(np.sum(f**2)), model), b.sum() ** 2 / np.sum(b**2) + 2


def ragged_pairs(seed):
    rng, variants = np.random.default_rng(seed), 80
    se = rng.uniform(0.01, 0.03, (5, variants)) * 10.0 ** rng.integers(-2, 3, (5, 1))
    z = rng.choice([-1, 1], variants) * (THRESHOLD + rng.exponential(4, variants))
    scatter = rng.standard_t(3, (5, variants))
    beta = se * np.vstack([z, rng.normal(0, 0.3, (4, 1)) * z + scatter[1:]])
    columns = [rng.choice(variants, count, replace=False) for count in (4, 9, 80, 30)]
    variant = np.concatenate(columns).astype(np.int32)
    return PairSet(
        traits=[TraitSample(name) for name in "ABCDE"],
        snp=np.array([f"rs{k}" for k in range(variants)], object),
        beta=beta,
        se=se,
        eaf=np.full(se.shape, np.nan),
        overlap=rng.uniform(-0.4, 0.4, (5, 5)),
        exposure=np.zeros(4, np.int64),
        outcome=np.arange(1, 5),
        start=np.cumsum([0, *map(len, columns)]),
        variant=variant,
        margin=(np.abs(z[variant]) - THRESHOLD) * rng.random(len(variant)),
        background_xx=rng.uniform(1, 2, (5, 5)),
        background_xy=rng.uniform(-0.5, 0.5, (5, 5)),
    )


@pytest.mark.parametrize("seed", range(8))
def test_many_pairs_at_once_equal_the_plain_formulas(seed):
    pairs = ragged_pairs(seed)
    fits = Debiased().network_fitter(pairs).fit_observed(None)
    assert np.isnan(fits.estimate[0])
    assert list(fits.problems) == [0]
    for pair in (1, 2, 3):
        theta, se, df = plain(pairs.data(pair))
        assert fits.estimate[pair] == pytest.approx(theta, abs=1e-4 * se)
        assert (fits.se[pair], fits.df[pair]) == pytest.approx((se, df), rel=1e-4)
        assert np.linalg.norm(fits.influence[pairs.entries(pair)]) == pytest.approx(se, rel=1e-4)
    one_by_one = NetworkFitter(Debiased(), pairs).fit_observed(None)
    np.testing.assert_allclose(one_by_one.influence, fits.influence, rtol=1e-8)
    np.testing.assert_allclose(one_by_one.df, fits.df)
    assert list(one_by_one.invalid) == list(fits.invalid)


def table(x, y, **more):
    ones, snp = np.ones(len(x)), [f"rs{k}" for k in range(len(x))]
    return PairData(
        snp=snp, beta_exposure=x, se_exposure=ones, beta_outcome=y, se_outcome=ones, **more
    )


@pytest.mark.parametrize("effect", [0.0, 0.4])
def test_lucky_instruments_from_shared_samples_leave_no_bias(effect):
    rng, fits, naive = np.random.default_rng(1), [], []
    for _ in range(150):
        true, luck = rng.normal(0, 2.2, 8000), rng.standard_normal((2, 8000))
        x, y = true + luck[0], effect * true + 0.8 * luck[0] + 0.6 * luck[1]
        x, y = x[np.abs(x) > THRESHOLD], y[np.abs(x) > THRESHOLD]
        fits.append(run_pair(Debiased(), table(x, y, rho=0.8), rng))
        naive.append(x @ y / (x @ x))
    assert np.mean(naive) - effect > 0.05
    assert np.mean([fit.estimate for fit in fits]) == pytest.approx(effect, abs=0.01)
    assert np.mean([fit.ci_low < effect < fit.ci_high for fit in fits]) > 0.9


def test_variants_that_agree_exactly_get_the_models_own_error():
    x = np.arange(8.0, 16)
    fit = run_pair(Debiased(), table(x, 0 * x), None)
    assert (fit.status, fit.estimate) == ("ok", 0)
    assert fit.se == pytest.approx(1 / np.linalg.norm(x), rel=0.02)


@pytest.mark.parametrize(
    ("options", "more", "words"),
    [
        ({}, {}, "chosen in another GWAS"),
        ({"selection_p": 5e-8}, {}, "3 of 10 variants do not have"),
        ({"selection_p": 1e-3}, {"margin": np.ones(10)}, "was not used"),
    ],
)
def test_what_is_assumed_of_the_selection_is_said(options, more, words):
    x = np.arange(3.0, 13)
    (warning,) = run_pair(Debiased(**options), table(x, x / 2, **more), None).warnings
    assert words in warning


def test_variants_with_no_weight_give_no_estimate():
    x = np.arange(8.0, 16)
    assert run_pair(Debiased(), table(x, x, margin=np.zeros(8)), None).status == "no_estimate"
