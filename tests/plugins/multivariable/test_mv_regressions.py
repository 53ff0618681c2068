"""Each regression against a slow, plain version of its definition."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, linprog, lsq_linear, minimize

from mrgraph_multivariable.base import random_subsets
from mrgraph_multivariable.linear import MvDiagnostics, MvEgger, MvIvw, MvLasso
from mrgraph_multivariable.median import MvMedian
from mrgraph_multivariable.robust import MvRobust
from tests.plugins.multivariable.simulated import column, run, said, study

EFFECTS = (0.3, -0.2, 0.1, 0.0)


def whitened(data):
    return data.beta_exposure / data.se_outcome[:, None], data.beta_outcome / data.se_outcome


def normal_equations(a, b):
    inverse = np.linalg.inv(a.T @ a)
    fit = inverse @ a.T @ b
    return fit, np.sqrt(np.diag(inverse)), np.sum((b - a @ fit) ** 2)


@pytest.mark.parametrize(("seed", "invalid"), [(0, 0), (1, 0), (2, 4)])
def test_ivw_and_egger_solve_the_normal_equations(seed, invalid):
    data = study(seed, EFFECTS[:3], invalid=invalid)
    a, b = whitened(data)
    fit, se, q = normal_equations(a, b)
    random = run(MvIvw(), data)
    assert column(random) == pytest.approx(fit)
    assert column(random, "se") == pytest.approx(se * max(1, q / 27) ** 0.5)
    assert column(run(MvIvw(effects="fixed"), data), "se") == pytest.approx(se)
    assert random[0].details["q_p"] == pytest.approx(stats.chi2.sf(q, 27), rel=1e-6, abs=0)

    fit, se, q = normal_equations(np.column_stack([a, np.sign(a[:, 1]) / data.se_outcome]), b)
    egger = run(MvEgger(orient_to="hdl"), data)
    assert [*column(egger), egger[0].details["intercept"]] == pytest.approx(fit)
    errors = [*column(egger, "se"), egger[0].details["intercept_se"]]
    assert errors == pytest.approx(se * max(1, q / 26) ** 0.5)


def test_diagnostics_follow_their_definition():
    correlation = 0.3 + 0.7 * np.eye(4)
    data = study(3, EFFECTS[:3], correlation=correlation)
    x, errors = data.beta_exposure, np.column_stack([data.se_exposure, data.se_outcome])
    covariances = errors[:, :, None] * correlation * errors[:, None, :]
    h = np.append(normal_equations(*whitened(data))[0], -1)
    q = np.sum((data.beta_outcome - x @ h[:-1]) ** 2 / (covariances @ h @ h))
    for own, result in enumerate(run(MvDiagnostics(), data)):
        mix = np.insert(-np.linalg.lstsq(np.delete(x, own, axis=1), x[:, own])[0], own, 1)
        strength = np.mean((x @ mix) ** 2 / (covariances[:, :-1, :-1] @ mix @ mix))
        assert result.details["conditional_f"] == pytest.approx(strength)
        assert result.details["q_adjusted"] == pytest.approx(q)
        assert result.details["q_adjusted_p"] == pytest.approx(stats.chi2.sf(q, 26))


def median_by_linear_program(x, y, t):
    m, size = x.shape
    weights = (t.min() / t) ** 2
    return linprog(
        np.concatenate([np.zeros(size), weights, weights]),
        A_eq=np.hstack([x / t.min(), np.eye(m), -np.eye(m)]),
        b_eq=y / t.min(),
        bounds=[(None, None)] * size + [(0, None)] * (2 * m),
    ).x[:size]


@pytest.mark.parametrize("seed", range(36))
def test_median_is_as_low_as_the_linear_program(seed):
    size = 1 + seed % 4
    data = study(seed, EFFECTS[:size], m=(size + 2, 15, 60)[seed % 3], invalid=2)
    if seed >= 12:  # as printed in a paper: rounded, with ties and zeros
        rounded = {name: getattr(data, name).round(2) for name in ("beta_exposure", "beta_outcome")}
        data = replace(data, se_outcome=np.full(len(data), 0.01), **rounded)
    if seed >= 24:
        data = data.take(np.arange(2 * len(data)) // 2)
    x, y, t = data.beta_exposure, data.beta_outcome, data.se_outcome
    results = run(MvMedian(draws=5), data)
    assert results[0].status == "ok" and "converge" not in said(results[0])
    ours, plain = column(results), median_by_linear_program(x, y, t)
    assert np.abs(y - x @ ours) @ t**-2 == pytest.approx(np.abs(y - x @ plain) @ t**-2, rel=1e-7)


def test_median_error_is_the_sd_of_refits():
    data, rng = study(5, (1.5, -1.0), m=12), np.random.default_rng(0)
    refits = [
        median_by_linear_program(
            rng.normal(data.beta_exposure, data.se_exposure),
            rng.normal(data.beta_outcome, data.se_outcome),
            data.se_outcome,
        )
        for _ in range(250)
    ]
    assert column(run(MvMedian(), data), "se") == pytest.approx(np.std(refits, axis=0), rel=0.15)


def plain_lasso(a, b, penalty):
    """The valid set and the residuals, from the lasso's dual: a projection onto a box."""
    m = len(b)
    projection = np.eye(m) - a @ np.linalg.pinv(a)
    limits = m * penalty * projection.std(axis=0)
    rows = np.vstack([np.eye(m), 1e5 * np.linalg.qr(a)[0].T])  # the lower rows enforce A′r = 0
    target = np.append(projection @ b, np.zeros(a.shape[1]))
    residuals = lsq_linear(rows, target, (-limits, limits), method="bvls", tol=1e-14).x
    return np.abs(residuals) < limits * (1 - 1e-7), residuals


def plain_penalty(a, b):
    m, size = a.shape
    projection = np.eye(m) - a @ np.linalg.pinv(a)
    start = projection @ b
    largest = np.max(np.abs(start) / (m * projection.std(axis=0)))
    path, explained = [(largest, m, np.sqrt(start @ start / (m - size)))], [0.0]
    for step in range(1, 100):
        penalty = largest * 1e-4 ** (step / 99)
        valid, residuals = plain_lasso(a, b, penalty)
        count, q = valid.sum(), normal_equations(a[valid], b[valid])[2]
        path.append((penalty, count, np.sqrt(q / (count - size)) if count > size else np.nan))
        explained.append(1 - residuals @ residuals / (start @ start))
        if step >= 4 and (explained[-1] > 0.999 or explained[-2] > explained[-1] * (1 - 1e-5)):
            break
    for (penalty, _, spread), (_, count, wider) in pairwise(path[::-1]):
        if wider > 1 and wider - spread > 3.841459 / count:
            return penalty
    return largest


@pytest.mark.parametrize("seed", range(6))
def test_lasso_selects_as_the_full_lasso_does(seed):
    data = study(seed, EFFECTS[: 1 + seed % 3], m=16, invalid=seed)
    a, b = whitened(data.recoded(data.beta_exposure[:, 0] < 0))
    assert run(MvLasso(), data)[0].details["penalty"] == pytest.approx(plain_penalty(a, b))
    for penalty in (0.2, 0.5, 1.5):
        valid = plain_lasso(a, b, penalty)[0]
        results = run(MvLasso(penalty=penalty), data)
        assert results[0].invalid == list(data.snp[~valid])
        assert column(results) == pytest.approx(normal_equations(a[valid], b[valid])[0])
        assert "ignore the selection" in said(results[0])


def test_lasso_refuses_a_penalty_that_leaves_too_few_variants():
    result = run(MvLasso(penalty=1e-9), study(0))[0]
    assert result.status == "refused" and "leaves 2 valid variants" in said(result)


def bisquare(u, tuning):
    return 1 - (1 - np.minimum(1, (u / tuning) ** 2)) ** 3


@pytest.mark.parametrize("seed", range(4))
def test_robust_fit_minimises_the_scale_and_then_the_loss(seed):
    data = study(seed, m=13, invalid=seed + 1)
    a, b = whitened(data)

    def scale(h):
        return brentq(lambda g: bisquare((b - a @ h) / g, 1.54764).sum() - 5.5, 1e-6, 1e6)

    exact = [np.linalg.solve(a[rows], b[rows]) for rows in map(list, combinations(range(13), 2))]
    fits = [minimize(scale, start) for start in sorted(exact, key=scale)[:4]]
    first = min(fits, key=lambda fit: fit.fun)
    final = minimize(
        lambda h: bisquare((b - a @ h) / first.fun, 4.685061).sum(),
        first.x,
        method="Nelder-Mead",
        options={"xatol": 1e-8},
    )
    results = run(MvRobust(), data)
    assert results[0].details["scale"] == pytest.approx(first.fun, rel=1e-5)
    assert column(results) == pytest.approx(final.x, abs=1e-5)


def test_robust_fit_to_exact_data_has_no_standard_error():
    data = study(0)
    results = run(MvRobust(), replace(data, beta_outcome=data.beta_exposure @ [0.5, -1.0]))
    assert column(results) == pytest.approx([0.5, -1.0])
    assert results[0].se is None and "fit exactly" in said(results[0])


def test_random_subsets_are_distinct_and_uniform():
    subsets = np.sort(random_subsets(np.random.default_rng(0), 5000, 3, 6))
    found, counts = np.unique(subsets, axis=0, return_counts=True)
    assert [tuple(rows) for rows in found] == list(combinations(range(6), 3))
    assert stats.chisquare(counts).pvalue > 0.001
