import numpy as np
import pytest
from scipy import stats

from mrgraph.instruments.effects import LdBlock
from mrgraph.network.edges import significant
from mrgraph.network.inference import EffectiveTests, Moments, p_values, q_values
from mrgraph.network.noise import Noise


def test_noise_has_the_kronecker_covariance_even_with_a_singular_block():
    overlap = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])
    blocks = [
        LdBlock(np.array([0, 3]), np.array([[1, -0.7], [-0.7, 1]])),
        LdBlock(np.array([1, 5]), np.array([[1, 0.2], [0.2, 1]])),
        LdBlock(np.array([2, 4, 6]), np.array([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])),
    ]
    ld = np.eye(8)
    for block in blocks:
        ld[np.ix_(block.variant, block.variant)] = block.r
    draws = Noise(overlap, 8, blocks).draws(1, 0, 8000).reshape(8000, -1)
    np.testing.assert_allclose(np.cov(draws.T), np.kron(overlap, ld), atol=0.06)


def test_noise_is_standard_normal_and_the_same_in_any_chunks():
    noise = Noise(np.eye(3), 33_333, [])
    draws = noise.draws(1, 0, 4)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.001
    assert np.mean(np.abs(draws) > 3) == pytest.approx(0.0027, rel=0.12)
    assert len(np.unique(draws[0])) > 0.99 * draws[0].size
    np.testing.assert_array_equal(noise.draws(1, 2, 4), draws[2:])
    assert not np.array_equal(noise.draws(2, 0, 1), draws[:1])


def test_running_moments_match_numpy_around_a_large_mean():
    rng = np.random.default_rng(0)
    values = 1e6 + rng.normal(size=(103, 5))
    values[rng.random(values.shape) < 0.3] = np.nan
    values[:40, 0] = values[:, 4] = np.nan
    moments = Moments(5)
    for first in range(0, 103, 25):
        moments.add(values[first : first + 25])
    np.testing.assert_allclose(moments.mean[:4], np.nanmean(values[:, :4], axis=0), rtol=1e-14)
    np.testing.assert_allclose(moments.sd[:4], np.nanstd(values[:, :4], axis=0, ddof=1), rtol=1e-8)
    assert np.isnan([moments.mean[4], moments.sd[4]]).all()


def test_p_and_q_values_match_scipy():
    z = np.array([0, -1.5, 2, 2, np.nan, 3.3, 30])
    p, known = p_values(2 * z, np.full(7, 2.0)), ~np.isnan(z)
    np.testing.assert_allclose(p, 2 * stats.norm.sf(np.abs(z)))
    np.testing.assert_allclose(q_values(p)[known], stats.false_discovery_control(p[known]))


def test_each_correction_has_its_own_threshold():
    p = np.array([0.011, 0.02, 0.03, 0.5, np.nan])
    assert significant(p, "bonferroni", 0.05, 4).sum() == 1
    assert significant(p, "effective", 0.05, 2).sum() == 2
    assert significant(p, "fdr", 0.05, 4).sum() == 3


@pytest.mark.parametrize(("copies", "expected"), [(1, 230), (272, 1)])
def test_the_effective_number_of_tests(copies, expected):
    estimates = np.repeat(np.random.default_rng(0).normal(size=(2000, 272 // copies)), copies, 1)
    tests = EffectiveTests(np.ones(272))
    for chunk in np.split(estimates, 8):
        tests.add(chunk)
    assert tests.count(np.ones(272, bool)) == pytest.approx(expected, rel=0.01)
