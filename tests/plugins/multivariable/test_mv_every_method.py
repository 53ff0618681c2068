"""What holds for every multivariable method: known answers, warnings and refusals."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrgraph_multivariable import MvCml, MvDiagnostics, MvEgger, MvIvw, MvLasso, MvMedian, MvRobust
from tests.plugins.multivariable.simulated import column, run, said, study

ROBUST = [MvLasso(), MvMedian(draws=100), MvRobust(), MvCml(perturbations=20)]
ESTIMATORS = [MvIvw(), MvEgger(), *ROBUST]
METHODS = [*ESTIMATORS, MvDiagnostics()]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=lambda method: method.name)


def with_exposures(data, mixing):
    """The exposure effects replaced by combinations of them, with the same errors."""
    return replace(data, beta_exposure=data.beta_exposure @ np.array(mixing).T)


@each(ESTIMATORS)
def test_exposure_that_acts_only_through_another_has_no_direct_effect(method):
    data = study(0, (0.0, 0.0), m=80, strength=20)
    data = with_exposures(data, [[1, 0], [0.6, 0.8]])
    data = replace(data, beta_outcome=data.beta_outcome + 0.5 * data.beta_exposure[:, 1])
    results = run(method, data)
    assert column(results) == pytest.approx([0.0, 0.5], abs=0.03)
    assert all(result.scale == "raw" and result.status == "ok" for result in results)


@each(ROBUST)
def test_robust_methods_resist_pleiotropy_that_reverses_ivw(method):
    data = study(1, m=60, strength=15)
    chosen = np.argsort(-np.abs(data.beta_exposure[:, 0] / data.se_outcome))[15:30]
    pleiotropy = np.zeros(60)
    pleiotropy[chosen] = -3 * data.beta_exposure[chosen, 0]
    data = replace(data, beta_outcome=data.beta_outcome + pleiotropy)
    assert run(MvIvw(), data)[0].estimate < 0
    results = run(method, data)
    assert column(results) == pytest.approx([0.3, -0.2], abs=0.06)
    assert results[0].invalid is None or set(results[0].invalid) >= set(data.snp[chosen])


@each(METHODS)
def test_conditional_f_comes_with_every_result_and_warns_below_ten(method):
    data = study(2, (0.1, 0.1, 0.1), m=50, strength=20)
    results = run(method, with_exposures(data, [[1, 0, 0], [1, 0.1, 0], [0, 0, 1]]))
    assert [result.details["conditional_f"] < 10 for result in results] == [True, True, False]
    assert "conditional F of ldl" in said(results[0])
    assert "conditional F of hdl" in said(results[1])
    assert "conditional F" not in said(results[2])


@each(METHODS)
def test_collinear_exposures_are_named(method):
    mixing = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [2, 0, -0.2, 0]]
    for result in run(method, with_exposures(study(3, (0.1,) * 4), mixing)):
        assert result.status == "refused"
        assert "exposures ldl, tg, bmi are collinear" in said(result)
    result = run(method, with_exposures(study(3), [[1, 0], [0, 0]]))[0]
    assert result.status == "refused" and "has an effect on hdl" in said(result)


@pytest.mark.parametrize(
    ("matrix", "fault"),
    [
        ([[1, 0], [0, 1]], "must have 3 rows"),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "positive definite"),
        ([[1, 0.2, 0], [0, 1, 0], [0, 0, 1]], "symmetric"),
        ([[1, np.nan, 0], [np.nan, 1, 0], [0, 0, 1]], "symmetric"),
    ],
)
def test_faulty_overlap_matrix_is_refused(matrix, fault):
    result = run(MvIvw(), replace(study(0), correlation=matrix))[0]
    assert result.status == "refused" and fault in said(result)


def test_orienting_reports_an_unknown_exposure_and_keeps_exact_zeros():
    data = study(0)
    assert "the exposures are ldl, hdl" in said(run(MvEgger(orient_to="LDL-C"), data)[0])
    x = data.beta_exposure.copy()
    x[4, 0] = 0
    result = run(MvEgger(), replace(data, beta_exposure=x))[0]
    assert result.n_instruments == 30 and "rs004" in said(result)


@each(ESTIMATORS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), spare=st.integers(0, 12), strength=st.sampled_from([0.5, 3, 30]))
def test_reversing_the_outcome_reverses_the_estimates(method, seed, spare, strength):
    method = MvCml(perturbations=0) if method.name == "mv_cml" else method
    data = study(seed, m=method.instruments_needed(2) + spare, invalid=1, strength=strength)
    for before, after in zip(
        run(method, data), run(method, replace(data, beta_outcome=-data.beta_outcome)), strict=True
    ):
        assert after.status == before.status
        if before.estimate is not None:
            assert after.estimate == pytest.approx(-before.estimate, rel=1e-4)
        assert before.status == "ok" or before.warnings
