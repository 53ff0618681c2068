"""mv_cml against a search over a grid, and what it says about its bound."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

import mrgraph
from mrgraph_multivariable.cml import MvCml
from tests.plugins.multivariable.simulated import N, column, run, said, study

OVERLAP = np.array([[1, 0.4, 0.5], [0.4, 1, -0.3], [0.5, -0.3, 1]])


def squares(data, h):
    """Each variant's z², at every row of h."""
    errors = np.column_stack([data.se_exposure, data.se_outcome])
    correlation = np.eye(3) if data.correlation is None else data.correlation
    mix = np.concatenate([h, np.full_like(h[..., :1], -1)], axis=-1)[..., None, :] * errors
    return (data.beta_outcome - h @ data.beta_exposure.T) ** 2 / (mix @ correlation * mix).sum(-1)


def plain_bic(data, h, max_invalid):
    ranked = np.sort(squares(data, h))
    kept = len(data) - max_invalid
    return ranked[..., :kept].sum(-1) + np.minimum(ranked[..., kept:], np.log(N)).sum(-1)


def plain_search(data, max_invalid):
    """The lowest local minimum inside the bound: polish the best troughs of a fine grid."""
    axis = np.linspace(-1.3, 1.3, 131)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    values = plain_bic(data, grid, max_invalid)
    troughs = values == minimum_filter(values, 3)
    fits = [
        minimize(lambda h: plain_bic(data, h, max_invalid), start)
        for start in grid[troughs][np.argsort(values[troughs])[:6]]
    ]
    to_sd = np.median(data.se_exposure / data.se_outcome[:, None], axis=0)
    block = np.eye(2) if data.correlation is None else data.correlation[:2, :2]
    inside = [fit for fit in fits if (fit.x * to_sd) @ block @ (fit.x * to_sd) <= 1]
    return min(inside, key=lambda fit: fit.fun)


@pytest.mark.parametrize("seed", range(16))
def test_search_finds_the_minimum_of_a_plain_search(seed):
    data = study(seed, m=14, invalid=6, strength=5, correlation=OVERLAP if seed % 2 else None)
    max_invalid = (11, 11, 8, 6)[seed // 4]
    results = run(MvCml(perturbations=0, max_invalid=max_invalid), data)
    h, plain = column(results), plain_search(data, max_invalid)
    assert results[0].details["bic"] == pytest.approx(plain.fun, abs=1e-6)
    assert h == pytest.approx(plain.x, abs=1e-4)

    worst = np.argsort(-squares(data, h))[:max_invalid]
    invalid = np.sort(worst[squares(data, h)[worst] > np.log(N)])
    assert results[0].invalid == list(data.snp[invalid])

    def cost(point):
        return np.delete(squares(data, point), invalid).sum() / 2

    steps = 1e-4 * np.eye(2)
    hessian = [
        [cost(h + a + b) - cost(h + a - b) - cost(h - a + b) + cost(h - a - b) for a in steps]
        for b in steps
    ]
    variances = np.diag(np.linalg.inv(hessian)) * 4e-8
    assert column(results, "se") == pytest.approx(np.sqrt(variances), rel=1e-4)


@pytest.mark.parametrize("seed", [141, 165, 186, 198, 306, 372])
def test_enormous_fits_of_weak_instruments_do_not_hide_a_fit_inside_the_bound(seed):
    m = 10 + seed % 25
    data = study(seed, m=m, invalid=m // 2, strength=2, correlation=OVERLAP if seed % 2 else None)
    results = run(MvCml(perturbations=0), data)
    assert column(results) == pytest.approx(plain_search(data, m - 3).x, abs=1e-4)
    assert "was set aside" in said(results[0])


def test_overlap_biases_weak_instruments_unless_it_is_given():
    truth, method = np.array([0.3, -0.2]), MvCml(perturbations=0, max_invalid=0)
    data = study(1, truth, m=1500, strength=1.5, correlation=OVERLAP)
    given, ignored = run(method, data), run(method, replace(data, correlation=None))
    assert (np.abs(column(given) - truth) < 3 * column(given, "se")).all()
    assert (np.abs(column(ignored) - truth) > 6 * column(ignored, "se")).all()
    as_option = method.model_copy(update={"correlation": OVERLAP.tolist()})
    assert run(as_option, replace(data, correlation=None)) == given


def test_perturbations_follow_the_correlated_errors():
    """With no selection, the draws' SD is the model's, which depends on the overlap."""
    data = study(2, (0.6, -0.4), m=40, correlation=OVERLAP)
    for result in run(MvCml(perturbations=600, max_invalid=0), data):
        assert result.se == pytest.approx(result.details["bic_se"], rel=0.1)
        assert result.estimate == pytest.approx(result.details["bic_estimate"], abs=result.se / 5)


@pytest.mark.parametrize("effect", [1.2, -2.0, 4.0])
def test_effect_beyond_the_bound_is_never_reported_as_a_finding(effect):
    for seed in range(10):
        data = study(seed, (effect, 0.1), invalid=7)
        result = run(MvCml(perturbations=0), data)[0]
        assert (result.status, result.p, result.ci_low) == ("at_bound", None, None)
        assert "raise max_effect" in said(result)
        freed = run(MvCml(perturbations=0, max_effect=6), data)[0]
        assert freed.status == "ok"
        assert freed.estimate == pytest.approx(effect, abs=4 * freed.se)


def test_bound_that_binds_only_in_perturbations_is_reported():
    data = study(3, (0.9, 0.1), invalid=7)
    free = run(MvCml(perturbations=50, max_effect=3), data)
    assert not free[0].warnings
    to_sd = np.median(data.se_exposure / data.se_outcome[:, None], axis=0)
    size = np.linalg.norm([result.details["bic_estimate"] for result in free] * to_sd)
    tight = run(MvCml(perturbations=50, max_effect=size + 0.005), data)[0]
    assert tight.details["bic_estimate"] == pytest.approx(free[0].details["bic_estimate"])
    assert tight.details["perturbations_at_bound"] > 10
    assert "of 50 perturbations the best fit lay beyond the bound" in said(tight)


def test_rare_binary_exposure_is_bounded_by_its_effective_sample_size():
    cases, controls = 0.01 * N, 0.99 * N
    to_log_odds = N / np.sqrt(cases * controls)
    for seed in range(5):
        data = study(seed, (0.3 * to_log_odds, -0.2), invalid=5, strength=8)
        table = pd.DataFrame(
            {
                "snp": data.snp,
                "beta_disease": data.beta_exposure[:, 0] * to_log_odds,
                "se_disease": data.se_exposure[:, 0] * to_log_odds,
                "beta_bmi": data.beta_exposure[:, 1],
                "se_bmi": data.se_exposure[:, 1],
                "beta_outcome": data.beta_outcome,
                "se_outcome": data.se_outcome,
            }
        )
        given = {"n_exposure": N, "n_outcome": N, "options": {"perturbations": 0}}
        counts = {"exposure_cases": {"disease": cases}, "exposure_controls": {"disease": controls}}
        result = mrgraph.estimate(table, "mv_cml", **given, **counts)
        assert list(result["status"]) == ["ok", "ok"]
        assert (np.abs(result["estimate"] - [0.3, -0.2]) < 4 * result["se"]).all()
        assert mrgraph.estimate(table, "mv_cml", **given)["status"][0] == "at_bound"


def test_missing_sample_size_names_the_exposure():
    result = run(MvCml(), replace(study(0), n_exposure=[N, np.nan]))[0]
    assert result.status == "refused"
    assert "hdl" in said(result) and "ldl" not in said(result)


def test_one_perturbation_is_refused():
    with pytest.raises(ValueError, match="no standard deviation"):
        MvCml(perturbations=1)
