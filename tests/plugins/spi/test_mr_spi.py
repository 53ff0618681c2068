"""MR-SPI, against loops over pairs, networkx's cliques, and intervals read off a grid."""

from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mrgraph_spi import cliques
from tests.plugins.numerics.pairs import columns, pair, run, said, simulated


def problem(seed):
    data = simulated(seed, 6 + 2 * seed, z=(6, 30), invalid=1 + seed // 2, shift=5, n_exposure=8000)
    return replace(data.recoded(data.beta_exposure < 0), n_outcome=5000)


def agreement_graph(data, tuning):
    x, s, y, t = columns(data)

    def supports(i, j):
        c, ratio = x[i] / x[j], y[j] / x[j]
        of_y = t[i] ** 2 + c**2 * t[j] ** 2 - 2 * c * y[i] * y[j] / data.n_outcome
        of_x = s[i] ** 2 + c**2 * s[j] ** 2 - 2 * c * x[i] * x[j] / data.n_exposure
        limit = tuning**2 * np.log(min(data.n_exposure, data.n_outcome))
        return i == j or (y[i] - ratio * x[i]) ** 2 <= limit * (of_y + ratio**2 * of_x)

    pairs = product(range(len(x)), repeat=2)
    return nx.Graph([(i, j) for i, j in pairs if supports(i, j) and supports(j, i)])


def plain_fit(data):
    """The estimate, its standard error and its misfit."""
    x, s, y, t = columns(data)
    v_x, v_y = np.outer(x, x) / data.n_exposure, np.outer(y, y) / data.n_outcome
    np.fill_diagonal(v_x, s**2)
    np.fill_diagonal(v_y, t**2)
    total, effect = np.sum(x**2 + s**2), x @ y / (x @ x)
    u = y - 2 * (x @ y) / total * x
    misfit = np.sum((y - effect * x) ** 2 / (t**2 + (effect * s) ** 2))
    return effect, np.sqrt(x @ v_y @ x + u @ v_x @ u) / total, misfit


def largest_cliques(graph):
    found = [sorted(clique) for clique in nx.find_cliques(graph)]
    return sorted(clique for clique in found if len(clique) == max(map(len, found)))


@pytest.mark.parametrize("seed", range(30))
def test_maximum_cliques(seed):
    graph = nx.gnp_random_graph(1 + seed, [0.2, 0.6, 0.9][seed % 3], seed=seed)
    order = np.random.default_rng(seed).permutation(len(graph))
    found = cliques.maximum_cliques(nx.to_numpy_array(graph) > 0, order)
    assert sorted(np.flatnonzero(row).tolist() for row in found) == largest_cliques(graph)


def test_the_search_has_limits(monkeypatch):
    in_pairs = np.kron(np.eye(30), np.ones((2, 2))) == 0  # 2³⁰ cliques of 30
    found = cliques.maximum_cliques(in_pairs, np.arange(60))
    assert len(np.unique(found, axis=0)) == cliques.MOST_TIES + 1 and (found.sum(1) == 30).all()
    monkeypatch.setattr(cliques, "MOST_VISITS", 3)
    fit = run("mr_spi", problem(5))
    assert (fit.status, fit.estimate) == ("not_converged", None)


@pytest.mark.parametrize("tuning", [0.4, 1])
@pytest.mark.parametrize("seed", range(10))
def test_selection_and_estimate(seed, tuning):
    data = problem(seed)
    graph = agreement_graph(data, tuning)
    fits = sorted((*plain_fit(data.take(rows)), rows) for rows in largest_cliques(graph))
    estimate, se, _, rows = min(fits, key=lambda fit: fit[2])
    fit = run("mr_spi", data, tuning=tuning)
    assert (fit.estimate, fit.se) == approx((estimate, se))
    assert fit.details["valid"] == list(data.snp[rows])
    assert fit.invalid == list(np.delete(data.snp, rows))
    assert fit.details["cliques"] == [list(data.snp[one[3]]) for one in fits]
    assert fit.details["clique_ses"] == approx([one[1] for one in fits])
    assert said(fit, "cliques tie") == (len(fits) > 1)

    votes = {variant: len(graph[variant]) for variant in graph}
    leaders = {variant for variant in graph if votes[variant] == max(votes.values())}
    expected = {
        "vote": {far for leader in leaders for near in graph[leader] for far in graph[near]},
        "vote_printed": leaders | {variant for variant in graph if votes[variant] > len(graph) / 2},
    }
    for selection, members in expected.items():
        voted = run("mr_spi", data, tuning=tuning, selection=selection)
        assert voted.details["valid"] == list(data.snp[sorted(members)])


def plain_spans(valid, x, y, threshold, step):
    """The grid points with a majority in any row of x and y, and the share of rows with one."""
    _, s, _, t = columns(valid)
    ratio = valid.beta_outcome / valid.beta_exposure
    radius = np.log(valid.n_exposure) ** 0.5 * np.hypot(t, ratio * s) / np.abs(valid.beta_exposure)
    grid = np.arange((ratio - radius).min(), (ratio + radius).max(), step)[:, None]
    grid = grid[(np.abs(grid - ratio) <= radius).any(axis=1)]
    agree = np.abs(y[:, None] - grid * x[:, None]) < threshold * np.hypot(t, grid * s)
    majority = agree.sum(axis=2) > len(s) / 2
    return grid[majority.any(axis=0)], majority.any(axis=1).mean()


@pytest.mark.parametrize("seed", range(5))
def test_robust_intervals(seed):
    data, step, draws = problem(seed), 2e-4, 40
    fit = run("mr_spi", data, interval="search")
    valid = data.take(np.isin(data.snp, fit.details["valid"]))
    x, s, y, t = columns(valid)
    threshold = stats.norm.isf(0.05 / (2 * len(data)))
    points, _ = plain_spans(valid, x[None], y[None], threshold, step)
    assert (fit.ci_low, fit.ci_high) == approx((points.min(), points.max()), abs=step)

    rng, errors = np.random.default_rng(3), []
    for beta, se, n in ((x, s, data.n_exposure), (y, t, data.n_outcome)):
        root = np.column_stack([beta / n**0.5, np.diag(np.sqrt(se**2 - beta**2 / n))])
        errors.append(rng.normal(size=(draws, len(x) + 1)) @ root.T)
    limit = stats.norm.isf(0.05 / (4 * len(x)))
    kept = (np.abs(np.hstack(errors) / np.append(s, t)) <= limit).all(axis=1)
    x, y = x - errors[0][kept], y - errors[1][kept]
    shrink = (np.log(5000) / draws) ** (1 / (2 * len(s))) / 6
    while (found := plain_spans(valid, x, y, shrink * threshold, step))[1] < 0.1:
        shrink *= 1.25
    fit = run("mr_spi", data, seed=3, interval="sample", draws=draws)
    assert (fit.ci_low, fit.ci_high) == approx((found[0].min(), found[0].max()), abs=step)


def test_tied_cliques_of_opposite_sign_are_reported_whatever_the_order():
    data = pair(0.1, 0.004, [0.05, 0.05, 0.05, -0.05, -0.05, -0.05], 0.004)
    fit = run("mr_spi", data)
    assert said(fit, "differ in sign") and said(fit, "no majority")
    assert fit.details["clique_estimates"] == approx([-0.5, 0.5])
    assert fit.details["valid"] == ["v0000", "v0001", "v0002"]
    assert run("mr_spi", data.take(np.arange(6)[::-1])).estimate == fit.estimate


def test_fallbacks_are_announced():
    apart = pair(0.1, 0.002, [-0.1, 0.0, 0.1, 0.2], 0.002)
    assert said(run("mr_spi", apart), "No two variants agree")
    fit = run("mr_spi", apart, interval="sample", selection="clique")
    for words in ("selects by vote", "interval of search", "No effect agrees"):
        assert said(fit, words)


def test_only_relevant_variants_count():
    data = pair([0.1, 0.12, 0.08, 0.01], 0.004, [0.05, 0.06, 0.04, 0.3], 0.004)
    fit = run("mr_spi", data)
    assert (fit.details["n_relevant"], fit.estimate, fit.invalid) == (3, approx(0.5), [])
    assert run("mr_spi", data, relevance_z=22).status == "too_few_instruments"
    assert said(run("mr_spi", replace(data, n_exposure=800)), "cannot be right")


def test_standardize_undoes_the_scale_of_genotypes():
    data, eaf = problem(3), np.linspace(0.05, 0.9, 12)
    sd = np.sqrt(2 * eaf * (1 - eaf))
    sizes = {"n_exposure": data.n_exposure, "n_outcome": data.n_outcome}
    per_allele = pair(*(column / sd for column in columns(data)), eaf=eaf, **sizes)
    assert run("mr_spi", per_allele, standardize=True).se == approx(run("mr_spi", data).se)
    assert said(run("mr_spi", per_allele), "standardize=true")
    assert run("mr_spi", data, standardize=True).status == "refused"
