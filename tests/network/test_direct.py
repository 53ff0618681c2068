"""Deconvolution, missing pairs and unstable draws, against networks with a known answer."""

import numpy as np
import pytest

from mrgraph.network.deconvolutions import Exact, Iterative, ZeroDiagonal
from mrgraph.network.direct import Stability, dies_out, direct_effects
from mrgraph.network.matrices import Deconvolver, deconvolve

METHODS = [Exact(), Iterative(), ZeroDiagonal()]


def random_direct(seed, traits=7, cycles=True):
    rng = np.random.default_rng(seed)
    direct = rng.uniform(-0.4, 0.4, (traits, traits)) * (rng.random((traits, traits)) < 0.35)
    np.fill_diagonal(direct, 0)
    return direct if cycles else np.triu(direct)


def by_intervention(direct):
    """Hold one trait at 1, and let the others settle."""
    values = np.eye(len(direct))
    for _ in range(500):
        values = values @ direct
        np.fill_diagonal(values, 1)
    return values


def papers_total(direct):
    total = np.linalg.inv(np.eye(len(direct)) - direct)
    np.fill_diagonal(total, 1)
    return total


@pytest.mark.parametrize("seed", range(10))
def test_exact_recovers_networks_with_feedback_in_any_units(seed):
    direct, units = random_direct(seed), 10.0 ** np.arange(-3, 4)
    ratio = units / units[:, None]
    found, _ = Exact().direct(by_intervention(direct) * ratio)
    np.testing.assert_allclose(found / ratio, direct, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_all_agree_without_cycles(method):
    direct = random_direct(1, cycles=False)
    np.testing.assert_allclose(method.direct(by_intervention(direct))[0], direct, atol=1e-12)


def test_the_worked_examples_of_lin_2023():
    cycle = 0.6 * np.roll(np.eye(3), 1, axis=1)
    found, converged = Iterative().direct(papers_total(cycle))
    assert converged
    np.testing.assert_allclose(found, cycle, atol=2e-4)
    wrong = ZeroDiagonal().direct(papers_total(cycle))[0]
    np.testing.assert_allclose(wrong[0], [-0.3214689, 1.1296873, -0.2577596], atol=1e-6)

    tangled = np.array([[0, 0.5, 0.4], [0.4, 0, 0.5], [0.5, 0, 0]])
    found, converged = Iterative().direct(papers_total(tangled))
    assert not converged
    np.testing.assert_allclose(found[0], [0.684749, 0.088488, 0.097248], atol=1e-6)
    stack = papers_total(tangled)[None]
    assert direct_effects(stack, Iterative()).stability == Stability.NOT_CONVERGED
    assert direct_effects(stack, ZeroDiagonal()).stability == Stability.EXPLOSIVE


@pytest.mark.parametrize("seed", range(10))
def test_missing_pairs_with_no_direct_effect_change_nothing(seed):
    direct = random_direct(seed)
    missing = (direct == 0) & (np.random.default_rng(seed + 99).random(direct.shape) < 0.3)
    np.fill_diagonal(missing, False)
    totals = np.where(missing, np.nan, by_intervention(direct))[None]
    found = direct_effects(totals, Exact())
    assert found.stability == Stability.STABLE
    np.testing.assert_allclose(found.direct[0], direct, atol=1e-6)
    np.testing.assert_allclose(found.total[0], by_intervention(direct), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_missing_pair_behind_a_feedback_loop_settles(method):
    direct = np.zeros((4, 4))
    direct[0, 1], direct[1, 2], direct[2, 1], direct[2, 3] = 0.3, 0.3, 0.2, 0.4
    total = by_intervention(direct)
    total[0, 3] = np.nan
    found = direct_effects(total[None], method)
    assert found.stability == Stability.STABLE
    assert abs(found.direct[0, 0, 3]) < 1e-8


def test_unstable_draws_are_marked_and_cost_only_themselves():
    totals = np.array([[[1, a], [b, 1]] for a, b in [(0.5, 0.2), (1, 1), (2, 0.8), (np.inf, 0)]])
    found = direct_effects(totals, Exact())
    assert list(found.stability[:3]) == [Stability.STABLE, Stability.SINGULAR, Stability.EXPLOSIVE]
    assert found.stability[3] > Stability.NOT_CONVERGED
    assert found.direct[0, 0, 1] == pytest.approx(0.5)
    pairs = {"exposure": np.array([0, 1]), "outcome": np.array([1, 0])}
    deconvolver = Deconvolver(**pairs, scales=np.ones(2), method=Exact())
    chunk = deconvolve(deconvolver, totals[:, [0, 1], [1, 0]])
    assert np.isnan(chunk["direct"]).all(axis=1).tolist() == [False, True, True, True]


def test_the_shortcut_for_the_spectral_radius_agrees_with_eigenvalues():
    rng = np.random.default_rng(0)
    matrices = rng.normal(size=(500, 6, 6)) * rng.uniform(0.1, 0.8, (500, 1, 1))
    matrices[:50] = np.triu(matrices[:50], 1) * 100
    expected = np.abs(np.linalg.eigvals(matrices)).max(axis=1) < 1
    assert 100 < expected.sum() < 400
    np.testing.assert_array_equal(dies_out(matrices), expected)
