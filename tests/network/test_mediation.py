"""Indirect effects against interventions on the true network, and the detectable effects."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mrgraph
from mrgraph.network.direct import implied_totals
from mrgraph.network.mediation import held_fixed
from tests.studies import chain_study, changed

KEY = ["exposure", "outcome", "through"]
NAMES = "ABCDE"
EDGES = {"AB": 0.4, "AC": 0.3, "BD": 0.5, "CD": 0.4, "AD": 0.2, "DB": 0.2, "ED": 0.3}


def intervened(direct, exposure, outcome, held):
    """The effect that is left once nothing can move the held traits."""
    cut = direct.copy()
    cut[:, held] = 0
    return implied_totals(cut)[exposure, outcome]


@pytest.mark.parametrize("count", [1, 2, 4])
def test_holding_traits_fixed_equals_cutting_the_edges_into_them(count):
    rng = np.random.default_rng(count)
    direct = rng.normal(0, 0.2, (6, 6)) * (1 - np.eye(6))
    rows = np.array([rng.permutation(6)[: 2 + count] for _ in range(10)])
    found = held_fixed(implied_totals(direct)[None], rows[:, 0], rows[:, 1], rows[:, 2:])
    np.testing.assert_allclose(found[0], [intervened(direct, i, j, m) for i, j, *m in rows])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    edges = {tuple(pair): effect for pair, effect in EDGES.items()}
    return chain_study(tmp_path_factory.mktemp("paths"), traits=list(NAMES), edges=edges)


def asking(study, *entries, **more):
    mediation = [dict(zip(KEY, entry, strict=True)) for entry in entries]
    return changed(study, network={"mediation": mediation, **more})


@pytest.mark.parametrize("forbid", [[], [["C", "B"], ["B", "A"]]])
def test_the_table_holds_the_true_indirect_effects(study, forbid):
    result = mrgraph.run(asking(study, ("A", "D", ["C", "B"]), ("B", "E", "A"), forbid=forbid))
    direct = np.zeros((5, 5))
    for (a, b), effect in EDGES.items():
        direct[NAMES.index(a), NAMES.index(b)] = effect
    for row in result.mediation.itertuples():
        i, j, *held = map(NAMES.index, [row.exposure, row.outcome, *row.through.split(" + ")])
        truth = intervened(direct, i, j, []) - intervened(direct, i, j, held)
        assert row.indirect == pytest.approx(truth, abs=4 * row.indirect_se)
    table = result.mediation.set_index(KEY).sort_index()
    own, edge = table.loc["A", "D"], result.edges.set_index(KEY[:2]).loc["A", "D"]
    assert list(own.index) == ["B", "B + C", "B + C + E", "C"]
    assert list(own["all_others"]) == [False, False, True, False]
    assert own["indirect"]["B + C + E"] == pytest.approx(edge["total"] - edge["direct"])
    assert list(own["proportion"]) == pytest.approx(list(own["indirect"] / edge["total"]))
    assert own["proportion"].between(own["proportion_ci_low"], own["proportion_ci_high"]).all()
    assert table.loc["B", "E", "A"].filter(like="proportion").isna().all()


def test_draws_read_again_in_batches_give_the_same_table(study, tmp_path, monkeypatch):
    usual = mrgraph.run(study).mediation
    monkeypatch.setattr("mrgraph.network.perturbation._MOST_CELLS_HELD", 0)
    monkeypatch.setattr("mrgraph.network.mediation._MOST_CELLS", 700)
    for out in (None, tmp_path):
        pd.testing.assert_frame_equal(mrgraph.run(study, out).mediation, usual)


def test_a_mediator_with_no_estimate_costs_only_its_row(study):
    result = mrgraph.run(asking(study, ("A", "D", "C"), forbid=[["C", "*"]]))
    empty = result.mediation[result.mediation["indirect"].isna()]
    assert empty[KEY].to_numpy().tolist() == [["A", "D", "C"]]
    assert len(result.mediation) > 5
    assert any("no estimate of C → D" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("through", "words"),
    [("Q", "'Q' is no trait"), ("A", "the exposure"), ("D", "the outcome"), (["B", "B"], "twice")],
)
def test_a_mediator_that_cannot_be_one_is_refused(study, through, words):
    with pytest.raises(mrgraph.InputError, match=f"network.mediation.*{words}"):
        mrgraph.run(asking(study, ("A", "D", through)))


@pytest.mark.parametrize("correction", ["bonferroni", "fdr"])
def test_the_detectable_effect_has_80_percent_power(study, correction):
    edges = mrgraph.run(changed(study, network={"correction": correction})).edges
    for effect in ("total", "direct"):
        found = edges[f"{effect}_significant"].sum() if correction == "fdr" else 1
        shift = edges[f"{effect}_detectable"] / edges[f"{effect}_se"]
        power = stats.norm.sf(stats.norm.isf(0.05 * found / 20 / 2) - shift)
        np.testing.assert_allclose(power, 0.8)


def test_odds_ratios_are_given_for_a_disease_alone(tmp_path):
    edges = mrgraph.run(chain_study(tmp_path, binary=1)).edges
    given = edges.dropna(subset="total_odds_ratio")
    assert list(given["outcome"]) == ["D"] * 3
    for part, logged in (("", ""), ("_low", "_ci_low"), ("_high", "_ci_high")):
        ratios = given[f"direct_odds_ratio{part}"]
        np.testing.assert_allclose(np.log(ratios), given[f"direct{logged}"])
