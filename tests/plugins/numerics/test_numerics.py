"""The shared numerics, against scans, simulation and scipy.stats."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from mrgraph_numerics import tails
from mrgraph_numerics.clr import clr_p_value, clr_statistic
from mrgraph_numerics.confidence_sets import confidence_set, headline
from mrgraph_numerics.profile import minimise_profile, minimise_profile_draws
from mrgraph_numerics.quadratic import agreeing_effects
from mrgraph_numerics.regression import least_squares


@pytest.mark.parametrize("seed", range(20))
def test_profile_minimum_is_global(seed):
    rng = np.random.default_rng(seed)
    s, t = np.exp(rng.normal(0, seed / 6, (2, 2 + seed % 7)))
    x, y = rng.normal(0, 3 * s, (5, len(s))), rng.normal(0, 3 * t, (5, len(s)))
    far = np.geomspace(1e-8, 1e8, 5000)
    scan = np.append(-far, far)[:, None]

    def profile(b, row):
        return ((y[row] - b * x[row]) ** 2 / (t**2 + (b * s) ** 2)).sum(axis=-1)

    for row, batched in enumerate(minimise_profile_draws(x, s, y, t)):
        effect, minimum = minimise_profile(x[row], s, y[row], t)
        assert effect == approx(batched) and minimum == approx(profile(effect, row))
        assert minimum <= profile(scan, row).min() + 1e-9


def test_a_flat_profile_or_one_lowest_at_infinity_has_no_minimiser():
    one = np.ones(2)
    for x, y in (([1, 0], [0, 1]), ([0, 0], [1, 2]), ([0, 0], [0, 0])):
        assert np.isnan(minimise_profile(np.array(x, float), one, np.array(y, float), one)[0])


def test_agreeing_effects_solve_the_inequality():
    rng = np.random.default_rng(0)
    x, y = rng.normal(0, 3, (2, 300))
    x[:20], x[20:40], x[40:60], y[::7] = 0, 2, -2, 0  # x = ±2 makes the inequality linear
    b = np.tan(rng.uniform(-np.pi / 2, np.pi / 2, 500))[:, None]
    low, high, outside = agreeing_effects(x, np.ones(300), y, np.full(300, 0.5), 2.0)
    direct = np.abs(y - b * x) <= 2 * np.hypot(0.5, b)
    assert ((((low <= b) & (b <= high)) != outside) == direct).all()


@pytest.mark.parametrize("count", [2, 3, 30, 1500])
@pytest.mark.parametrize("strength", [0.1, 20, 5000])
def test_clr_p_value_equals_adaptive_quadrature(count, strength):
    def conditional(z, statistic):
        rest = (statistic + strength) * (1 - z * z / statistic)
        return 2 * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) * tails.chi2_upper(rest, count - 1)

    for statistic in (0.5, 4, 60, 900):
        end = statistic**0.5
        breaks = end * (1 - np.geomspace(1e-6, 0.5, 10))
        inner = integrate.quad(conditional, 0, end, (statistic,), points=breaks, epsabs=0)[0]
        p = clr_p_value(np.array([statistic]), np.array([strength]), count)[0]
        assert p == approx(inner + stats.chi2.sf(statistic, 1), rel=1e-6, abs=0)


@pytest.mark.parametrize("strength", [0.5, 10, 300])
def test_clr_p_value_is_uniform_under_the_null(strength):
    residuals = np.random.default_rng(0).normal(size=(3000, 6))
    strengths = np.full(3000, strength)
    cross = residuals[:, 0] * strength**0.5
    statistics = clr_statistic(np.vecdot(residuals, residuals), strengths, cross)
    assert stats.kstest(clr_p_value(statistics, strengths, 6), "uniform").pvalue > 0.01


@pytest.mark.parametrize("sign", [1, -1])
def test_a_piece_or_gap_between_two_angles_is_found(sign):
    angles = np.linspace(-np.pi / 2, np.pi / 2, 33)
    pieces = confidence_set(lambda at: sign * (np.cos(2 * (at - 0.33)) - np.cos(0.002)), angles, 2)
    ends = 2 * np.tan([0.329, 0.331])
    assert np.ravel(pieces) == approx(ends if sign > 0 else [-np.inf, *ends, np.inf])


def test_headline():
    pieces = [(-9.0, -8.0), (1.0, 2.0)]
    assert [headline(pieces, at) for at in (-8.5, -4, 0)] == [pieces[0], pieces[0], pieces[1]]
    assert headline(pieces, None) == headline([], 1.0) == (None, None)


def test_least_squares_is_indifferent_to_units_and_refuses_collinear_columns():
    rng = np.random.default_rng(0)
    design, y, se = rng.normal(size=(9, 2)), rng.normal(size=9), rng.uniform(1, 2, 9)
    expected = np.linalg.lstsq(design / se[:, None], y / se)[0]
    units = np.array([1e-12, 1e12])
    assert least_squares(design * units, y, se).coefficients * units == approx(expected)
    assert least_squares(design[:, [0, 0]] * [1, 3], y, se) is None
    assert least_squares(design * [1, 0], y, se) is None


@pytest.mark.parametrize("value", [0.3, 30.0, np.array([0.01, 2.0, 35.0])], ids=str)
def test_tails(value):
    tail = stats.norm.sf(value)
    assert tails.normal_two_sided(-value) == approx(2 * tail, rel=1e-9, abs=0)
    assert tails.normal_quantile(tail) == approx(-value)
    assert tails.t_two_sided(value, 4) == approx(2 * stats.t.sf(value, 4), rel=1e-9, abs=0)
    assert tails.chi2_upper(value, 3) == approx(stats.chi2.sf(value, 3), rel=1e-9, abs=0)
    assert tails.chi2_critical(stats.chi2.sf(value, 3), 3) == approx(value)
