"""coloc against its authors' program, against enumeration, and on simulated regions."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

from mrgraph.plugin import PairData
from mrgraph_cis import Coloc
from tests.plugins.cis.simulated import N_EXPOSURE, N_OUTCOME, chain_ld, panel_ld, region, run, said
from tests.support import shared


def posterior(result):
    return np.array([result.details[f"pp_h{number}"] for number in range(5)])


def enumerated(data, prior_sds, priors=(1e-4, 1e-4, 1e-5)):
    """Each choice of at most one causal variant for each trait, weighed by its likelihood."""

    def log_ratio(role, row, prior_sd):
        if row is None:
            return 0.0
        beta, se = getattr(data, f"beta_{role}")[row], getattr(data, f"se_{role}")[row]
        return stats.norm.logpdf(beta, 0, np.hypot(se, prior_sd)) - stats.norm.logpdf(beta, 0, se)

    choices = [None, *range(len(data))]
    first = {row: log_ratio("exposure", row, prior_sds[0]) for row in choices}
    second = {row: log_ratio("outcome", row, prior_sds[1]) for row in choices}
    weights = [1, priors[0], priors[1], priors[0] * priors[1], priors[2]]
    hypotheses, logs = [], []
    for i, j in product(choices, repeat=2):
        hypothesis = (i is not None) + 2 * (j is not None) + (i is not None and i == j)
        hypotheses.append(hypothesis)
        logs.append(np.log(weights[hypothesis]) + first[i] + second[j])
    return np.bincount(hypotheses, softmax(logs))


def with_signals(rng, ld, z_exposure, z_outcome, rows=(3, 3)):
    on_exposure, on_outcome = np.zeros((2, len(ld)))
    on_exposure[rows[0]] = z_exposure / N_EXPOSURE**0.5
    on_outcome[rows[1]] = z_outcome / N_OUTCOME**0.5
    return region(rng, ld, on_exposure, on_outcome)


@pytest.mark.parametrize(
    ("z_exposure", "z_outcome", "rows"),
    [(0, 0, (3, 3)), (5, 4, (3, 3)), (5, -5, (3, 6)), (80, 15, (3, 3)), (80, 60, (0, 11))],
)
def test_posteriors_equal_enumeration_even_where_tiny(z_exposure, z_outcome, rows):
    data = with_signals(np.random.default_rng(0), chain_ld(12, 0.8), z_exposure, z_outcome, rows)
    close = {"rel": 1e-6, "abs": 1e-300}
    assert posterior(run(Coloc(), data)) == pytest.approx(enumerated(data, (0.15, 0.15)), **close)
    method = Coloc(prior_exposure=1e-3, prior_outcome=2e-5, prior_shared=5e-6, sd_exposure=2)
    expected = enumerated(data, (0.3, 0.2), (1e-3, 2e-5, 5e-6))
    binary = replace(data, outcome_binary=True)
    assert posterior(run(method, binary)) == pytest.approx(expected, **close)


@pytest.mark.parametrize(
    ("hypothesis", "z_exposure", "z_outcome", "rows"),
    [
        (0, 0, 0, (30, 30)),
        (1, 12, 0, (30, 30)),
        (2, 0, 9, (30, 30)),
        (3, 12, 9, (30, 34)),
        (4, 12, -9, (30, 30)),
    ],
)
def test_simulated_regions_get_their_hypothesis(hypothesis, z_exposure, z_outcome, rows):
    rng = np.random.default_rng(hypothesis)
    ld = panel_ld(rng, 60)
    regions = [with_signals(rng, ld, z_exposure, z_outcome, rows) for _ in range(40)]
    assert sum(posterior(run(Coloc(), data))[hypothesis] > 0.7 for data in regions) >= 37


def test_posterior_is_calibrated_on_regions_drawn_from_the_prior():
    rng, ld, m = np.random.default_rng(0), chain_ld(10, 0.9), 10
    method = Coloc(prior_exposure=0.09, prior_outcome=0.09, prior_shared=0.09, sd_outcome=0.1)
    method = method.model_copy(update={"sd_exposure": 0.2})
    odds = np.array([1, 0.09 * m, 0.09 * m, 0.09**2 * m * (m - 1), 0.09 * m])
    truths, posteriors = rng.choice(5, 1500, p=odds / odds.sum()), []
    for truth in truths:
        first, second = rng.choice(m, 2, replace=False)
        z_exposure = rng.normal(0, 0.03) * N_EXPOSURE**0.5 * (truth in (1, 3, 4))
        z_outcome = rng.normal(0, 0.015) * N_OUTCOME**0.5 * (truth in (2, 3, 4))
        data = with_signals(
            rng, ld, z_exposure, z_outcome, (first, first if truth == 4 else second)
        )
        per_sd = data.se_exposure * N_EXPOSURE**0.5
        fields = ("beta_exposure", "se_exposure", "beta_outcome", "se_outcome")
        data = replace(data, **{name: getattr(data, name) / per_sd for name in fields})
        posteriors.append(posterior(run(method, data)))
    for hypothesis, claimed in enumerate(np.transpose(posteriors)):
        for chosen in (claimed < 0.5, claimed >= 0.5):
            expected, spread = claimed[chosen].sum(), (claimed * (1 - claimed))[chosen].sum() ** 0.5
            assert np.sum(truths[chosen] == hypothesis) == pytest.approx(expected, abs=3.5 * spread)


def test_unknown_trait_sd_is_never_assumed_in_silence():
    data = replace(with_signals(np.random.default_rng(0), chain_ld(12, 0.8), 6, 6), eaf=None)
    assert "SD of the exposure to be 1" in said(run(Coloc(), data))
    in_mg = replace(data, beta_outcome=40 * data.beta_outcome, se_outcome=40 * data.se_outcome)
    refused = run(Coloc(), in_mg)
    assert refused.status == "refused" and "sd_outcome" in said(refused)
    given = run(Coloc(sd_exposure=1, sd_outcome=40), in_mg)
    assert not given.warnings
    assert posterior(given) == pytest.approx(posterior(run(Coloc(), data)))


def authors_table(name):
    return pd.read_csv(shared(f"reference/outside/coloc/{name}.tsv"), sep="\t")


def authors_data(variants, exposure, outcome, times, order=slice(None), **more):
    return PairData(
        snp=[f"v{row}" for row in range(len(variants))],
        beta_exposure=variants[f"beta_{exposure}"],
        se_exposure=variants[f"se_{exposure}"],
        beta_outcome=times * variants[f"beta_{outcome}"].to_numpy()[order],
        se_outcome=variants[f"se_{outcome}"].to_numpy()[order],
        eaf=variants[f"maf_{exposure}"],
        **more,
    )


def test_posteriors_are_those_of_the_authors_program():
    variants, cases = authors_table("variants"), authors_table("expected")
    assert len(cases) == 42
    for case in cases.to_dict("records"):
        order = slice(None, None, -1 if case["case"] == "reversed_outcome" else 1)
        sample, sds = {}, {}
        for role in ("exposure", "outcome"):
            sample |= {
                f"n_{role}": case[f"n_{role}"],
                f"{role}_binary": case[f"type_{role}"] == "cc",
            }
            sds[f"sd_{role}"] = None if np.isnan(case[f"sd_{role}"]) else case[f"sd_{role}"]
        traits = case["exposure"], case["outcome"], case["outcome_beta_times"]
        priors = {
            "prior_exposure": case["p1"],
            "prior_outcome": case["p2"],
            "prior_shared": case["p12"],
        }
        result = run(Coloc(**priors, **sds), authors_data(variants, *traits, order, **sample))
        expected = [case[f"pp_h{number}"] for number in range(5)]
        assert posterior(result) == pytest.approx(expected, rel=1e-8, abs=0), case


def test_priors_are_capped_in_a_large_region_as_by_the_authors():
    given = authors_table("expected").iloc[0]
    method = Coloc(sd_exposure=given["sd_exposure"], sd_outcome=given["sd_outcome"])
    data = authors_data(pd.concat([authors_table("variants")] * 24), "D1", "D2", 0.5)
    expected = authors_table("expected_12000").filter(like="PP.H").iloc[0].to_numpy()
    result = run(method, data)
    assert posterior(result) == pytest.approx(expected, rel=1e-8, abs=0)
    assert "prior_exposure and prior_outcome to 1/12,001" in said(result)
    assert "to 1/10,001" in said(run(method, data.take(np.arange(10_000))))
    assert not run(method, data.take(np.arange(9_999))).warnings
