"""cis_cml against enumeration, its bound, and the other method on joint effects."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

from mrgraph_cis import CisCml, LdaEgger, cml_search
from tests.plugins.cis.simulated import N_EXPOSURE, chain_ld, region, run, said, signals


def plain_joint(data, role):
    beta, se, n = (getattr(data, f"{part}_{role}") for part in ("beta", "se", "n"))
    divisor, inverse = np.sqrt(beta**2 + (n - 2) * se**2), np.linalg.inv(data.ld)
    covariance = data.ld * np.outer(se / divisor, se / divisor)
    return inverse @ (beta / divisor), inverse @ covariance @ inverse


def enumerated(data, limit, max_invalid):
    """The lowest BIC over every valid set: its effect, standard error and invalid variants."""
    (a, cov_a), (b, cov_b) = plain_joint(data, "exposure"), plain_joint(data, "outcome")
    m, penalty = len(data), np.log(min(data.n_exposure, data.n_outcome))

    def bic(h, rows):
        h, block = np.asarray(h)[..., None, None], np.ix_(rows, rows)
        misfit = b[rows, None] - h * a[rows, None]
        weighted = np.linalg.solve(cov_b[block] + h**2 * cov_a[block], misfit)
        return np.sum(misfit * weighted, axis=(-2, -1)) + (m - len(rows)) * penalty

    grid = np.linspace(-limit, limit, 201)
    sets = [list(s) for k in range(m - max_invalid, m + 1) for s in combinations(range(m), k)]
    fits = []
    for rows in sorted(sets, key=lambda rows: bic(grid, rows).min())[:4]:
        near = grid[bic(grid, rows).argmin()]
        ends = np.clip([near - limit / 100, near + limit / 100], -limit, limit)
        fit = minimize_scalar(bic, bounds=ends, args=(rows,), options={"xatol": 1e-10})
        fits.append((fit.fun, fit.x, rows))
    lowest, h, rows = min(fits)
    curvature = bic([h - 1e-4, h, h + 1e-4], rows) @ [1, -2, 1] / 1e-8
    return lowest, h, curvature / 2, list(np.delete(data.snp, rows))


@pytest.mark.parametrize("seed", range(24))
def test_branch_and_bound_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    effect, r = rng.uniform(-0.6, 0.6), rng.uniform(0, 0.85)
    data = signals(seed, effect, m=7, invalid=seed % 5, z=(0, 12), r=r)
    if seed % 2:  # huge effects shrink the standardised errors unevenly, loosening the lower bound
        data = replace(data, n_exposure=60.0, n_outcome=240.0)
    max_invalid, limit = (5, 5, 2)[seed % 3], (0.5, 2.0)[seed // 12]
    result = run(CisCml(perturbations=0, max_invalid=max_invalid, max_effect=limit), data)
    bic, h, information, invalid = enumerated(data, limit, max_invalid)
    assert result.details["bic"] == pytest.approx(bic, abs=1e-4)
    assert result.estimate == pytest.approx(h, abs=1e-5)
    assert result.invalid == invalid
    if result.status == "ok":
        assert result.se == pytest.approx(information**-0.5, rel=1e-4)


def test_variants_that_act_only_on_the_outcome_are_found_and_do_not_bias():
    on_exposure = np.array([0.06, 0, -0.05, 0, 0.07, 0, 0.05, 0])
    direct = np.array([0, 0.04, 0, -0.05, 0, 0.04, 0, 0.06])
    data = region(
        np.random.default_rng(0), chain_ld(8, 0.6), on_exposure, direct - 0.2 * on_exposure
    )
    result = run(CisCml(), data)
    assert result.invalid == list(data.snp[1::2])
    assert result.estimate == pytest.approx(-0.2, abs=3 * result.se) and result.se < 0.03
    assert (result.status, result.scale) == ("ok", "sd")


def test_perturbations_follow_the_correlated_errors():
    result = run(CisCml(perturbations=1500, max_invalid=0), signals(1, 0.35, r=0.8))
    assert result.se == pytest.approx(result.details["bic_se"], rel=0.06)
    assert result.estimate == pytest.approx(result.details["bic_estimate"], abs=result.se / 8)


@pytest.mark.parametrize("effect", [0.65, -1.0, 2.0])
def test_effect_beyond_the_bound_is_never_reported_as_a_finding(effect):
    for seed in range(20):
        data = signals(seed, effect, invalid=3)
        result = run(CisCml(perturbations=0), data)
        assert (result.status, result.p, result.ci_low) == ("at_bound", None, None)
        assert "raise max_effect" in said(result)
        freed = run(CisCml(perturbations=0, max_effect=3), data)
        assert freed.status == "ok" and freed.estimate == pytest.approx(effect, rel=0.25)


def test_bound_that_binds_only_in_perturbations_is_reported():
    data = signals(2, 0.3, invalid=2)
    limit = run(CisCml(perturbations=0), data).estimate + 0.002
    result = run(CisCml(max_effect=limit), data)
    assert result.details["perturbations_at_bound"] > 40
    assert "of 200 perturbations ended on the bound" in said(result)


def test_ivw_beyond_the_bound_is_reported():
    data = signals(3, 0.1, r=0)
    pleiotropy = np.where(np.arange(8) < 2, 6 * data.beta_exposure, 0)
    result = run(
        CisCml(perturbations=0), replace(data, beta_outcome=data.beta_outcome + pleiotropy)
    )
    assert result.status == "ok" and result.estimate == pytest.approx(0.1, abs=0.05)
    assert "standardised IVW estimate" in said(result)


def test_rare_binary_exposure_is_bounded_by_its_effective_sample_size():
    counts = {"exposure_cases": 0.01 * N_EXPOSURE, "exposure_controls": 0.99 * N_EXPOSURE}
    to_log_odds = (0.01 * 0.99) ** -0.5
    for seed in range(10):
        data = signals(seed, 0.15 * to_log_odds, invalid=2)
        data = replace(
            data,
            beta_exposure=data.beta_exposure * to_log_odds,
            se_exposure=data.se_exposure * to_log_odds,
        )
        assert run(CisCml(perturbations=0), data).status == "at_bound"
        result = run(CisCml(perturbations=0), replace(data, exposure_binary=True, **counts))
        assert result.status == "ok"
        assert result.estimate == pytest.approx(0.15 * to_log_odds, abs=4 * result.se)


def test_search_that_hits_its_cap_says_so(monkeypatch):
    monkeypatch.setattr(cml_search, "OBSERVED_BUDGET", 100.0)
    monkeypatch.setattr(cml_search, "REDRAWN_BUDGET", 100.0)
    result = run(CisCml(perturbations=5), signals(0, 0.2, m=12, invalid=4))
    assert result.status == "not_converged" and result.estimate is not None
    assert "hit its cap, so" in said(result) and "cap in 5 of 5" in said(result)


@pytest.mark.parametrize("m", [3, 9])
def test_lda_egger_is_generalised_least_squares_with_a_t_interval(m):
    data = signals(4, 0.2, m=m, r=0.7)
    (a, _), (b, covariance) = plain_joint(data, "exposure"), plain_joint(data, "outcome")
    design, weights = np.column_stack([np.ones(m), a]), np.linalg.inv(covariance)
    inverse = np.linalg.inv(design.T @ weights @ design)
    fit = inverse @ design.T @ weights @ b
    misfit = b - design @ fit
    se = np.sqrt(np.diag(inverse) * (misfit @ weights @ misfit) / (m - 2))
    result = run(LdaEgger(), data)
    assert [result.details["intercept"], result.estimate] == pytest.approx(fit)
    assert [result.details["intercept_se"], result.se] == pytest.approx(se)
    assert result.p == pytest.approx(2 * stats.t.sf(abs(fit[1] / se[1]), m - 2))
    interval = stats.t.interval(0.95, m - 2, fit[1], se[1])
    assert (result.ci_low, result.ci_high) == pytest.approx(interval)
    assert result.scale == "sd"


@pytest.mark.parametrize("method", [CisCml(), LdaEgger()], ids=lambda method: method.name)
def test_singular_ld_missing_sample_size_and_overlap_are_reported(method):
    data = signals(0, 0.2)
    twins = replace(data.take(np.array([0, 1, 2, 3, 1])), snp=[*data.snp[:4], "proxy"])
    singular = run(method, twins)
    assert singular.status == "refused" and "proxy" in said(singular)
    assert "rs001" in said(singular) and "stepwise" in said(singular)
    lacking = run(method, replace(data, n_outcome=None))
    assert lacking.status == "refused" and "--n-outcome" in said(lacking)
    assert "overlap" in said(run(method, replace(data, rho=0.3)))
    assert "overlap" not in said(run(method, data))
