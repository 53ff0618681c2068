"""The check, the draws that are not refitted, and the traits that are set aside."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mrgraph
from mrgraph.instruments.effects import LdBlock
from mrgraph.network.deconvolutions import Exact
from mrgraph.network.direct import implied_totals
from mrgraph.network.entangled import entangled_traits
from mrgraph.network.influence import multipliers
from mrgraph.network.matrices import Deconvolver
from mrgraph.network.support import with_support
from mrgraph.plugin import Estimate, Estimator, hookimpl
from tests.studies import CHAIN, arrows, as_dict, chain_study, changed, tables

CHECKS = "^check_|_support$"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return chain_study(tmp_path_factory.mktemp("chain"))


@pytest.fixture(scope="module")
def baseline(study, tmp_path_factory):
    return mrgraph.run(study, tmp_path_factory.mktemp("out"))


def own_columns(edges):
    return edges.drop(columns=edges.filter(regex=CHECKS).columns)


@pytest.mark.parametrize(
    ("found", "check", "p", "also", "support"),
    [
        (True, 0.2, 1e-9, True, "confirmed"),
        (True, 0.2, 0.049, False, "suggestive"),
        (True, 0.2, 0.05, False, "doubtful"),
        (True, -0.2, 1e-9, True, "doubtful"),
        (True, np.nan, np.nan, False, "unchecked"),
        (False, -0.2, 1e-9, True, "check_only"),
        (False, 0.2, 0.01, False, ""),
        (False, np.nan, np.nan, False, ""),
    ],
)
def test_each_grade_of_support(baseline, found, check, p, also, support):
    edges = baseline.edges[:1].assign(direct=0.3, direct_significant=found)
    second = edges.assign(direct=check, direct_p=p, direct_significant=also)
    assert with_support(edges, second)["direct_support"].fillna("").item() == support


def test_the_check_confirms_true_edges_and_changes_nothing_else(study, baseline):
    confirmed = baseline.edges.assign(yes=baseline.edges["direct_support"] == "confirmed")
    assert arrows(confirmed, "yes") == set(CHAIN)
    unchecked = mrgraph.run(changed(study, network={"check": "none"}))
    pd.testing.assert_frame_equal(own_columns(unchecked.edges), own_columns(baseline.edges))
    assert unchecked.edges.filter(regex=CHECKS).isna().all(axis=None)
    assert unchecked.record["network"]["check"] is None


def test_a_method_gives_the_same_numbers_as_the_check_and_as_the_method(study):
    fixed = changed(study, instruments={"screen": "pair"})
    first, turned = mrgraph.run(fixed), mrgraph.run(changed(fixed, network={"method": "debiased"}))
    assert turned.record["network"]["check"] == "cml"
    for column in ("total", "total_se", "direct", "direct_p", "direct_ci_low"):
        assert list(first.edges[f"check_{column}"]) == list(turned.edges[column])
        assert list(turned.edges[f"check_{column}"]) == list(first.edges[column])


def test_the_check_resumes(study, baseline, tmp_path):
    folder = shutil.copytree(baseline.folder, tmp_path / "again")
    chunks = sorted(folder.glob("checkpoints/*/*.chunk"))
    assert mrgraph.run(study, folder).record["chunks_reused"] == len(chunks)
    for chunk in chunks[::2]:
        chunk.unlink()
    mrgraph.run(study, folder)
    assert tables(folder) == tables(baseline.folder)


class Raises(Estimator):
    name = "raises"

    def estimate(self, data, rng):
        raise KeyError("no such thing")


class RaisesForAll(Raises):
    name = "raises_for_all"

    def network_fitter(self, pairs):
        raise KeyError("no such thing")


class MeanRatio(Estimator):
    name = "mean_ratio"

    def estimate(self, data, rng):
        ratios = data.beta_outcome / data.beta_exposure
        influence = (ratios - ratios.mean()) / len(ratios)
        se = np.linalg.norm(influence)
        return Estimate(estimate=ratios.mean(), se=se, df=7, influence=influence)

    def estimate_draws(self, data, beta_exposure, beta_outcome, rng):
        raise AssertionError("a draw was refitted")


class Outside:
    @hookimpl
    def mrgraph_estimators(self):
        return [Raises, RaisesForAll, MeanRatio]


@pytest.mark.parametrize("check", ["raises", "raises_for_all"])
def test_a_check_that_fails_costs_only_its_own_columns(study, baseline, plugins, check):
    plugins.add(Outside(), "outside", "1")
    result = mrgraph.run(changed(study, network={"check": check}))
    pd.testing.assert_frame_equal(own_columns(result.edges), own_columns(baseline.edges))
    assert list(result.edges["direct_support"].dropna()) == ["unchecked"] * len(CHAIN)
    (warning,) = set(result.warnings) - set(baseline.warnings)
    assert "no such thing" in warning
    assert "test_check.py, line" in warning


def test_any_plugin_may_give_influences_and_degrees_of_freedom(study, plugins):
    plugins.add(Outside(), "outside", "1")
    network = {"check": "mean_ratio", "perturbations": 2000}
    result = mrgraph.run(changed(study, network=network, sensitivity=["mean_ratio"]))
    edges, single = result.edges, result.estimates
    np.testing.assert_allclose(edges["check_total_se"], single["se"], rtol=0.08)
    for effect, table in (("check_direct", edges), ("estimate", single)):
        prefix = f"{effect}_" if table is edges else ""
        t = table[effect] / table[f"{prefix}se"]
        np.testing.assert_allclose(table[f"{prefix}p"], 2 * stats.t.sf(t.abs(), 7))
        reach = (table[f"{prefix}ci_high"] - table[effect]) / table[f"{prefix}se"]
        np.testing.assert_allclose(reach, stats.t.isf(0.025, 7))


@pytest.mark.parametrize(
    ("check", "words"),
    [("debiassed", "debiased"), ("mv_ivw", "no univariable"), ("steiger", "no univariable")],
)
def test_a_check_that_cannot_serve_is_refused_with_the_study(study, check, words):
    with pytest.raises(mrgraph.InputError, match=f"network.check.*{words}"):
        mrgraph.run(changed(study, network={"check": check}))


def test_multipliers_correlate_as_r_squared():
    block = LdBlock(np.array([0, 2]), np.array([[1, -0.7], [-0.7, 1]]))
    draws = multipliers(3, [block]).draws(1, 0, 4000)[:, 0]
    expected = [[1, 0, 0.49], [0, 1, 0], [0.49, 0, 1]]
    np.testing.assert_allclose(draws.T @ draws / 4000, expected, atol=0.07)


def knotted(traits, loops):
    """Draws of a network in which each of the loops has a gain of about 1."""
    exposure, outcome = np.nonzero(~np.eye(traits, dtype=bool))
    rng, draws = np.random.default_rng(0), []
    for _ in range(100):
        direct = np.zeros((traits, traits))
        for a, b in loops:
            direct[a, b], direct[b, a] = rng.normal(1, 0.05, 2)
        draws.append(implied_totals(direct)[exposure, outcome])
    deconvolver = Deconvolver(
        exposure=exposure, outcome=outcome, scales=np.ones(traits), method=Exact()
    )
    return deconvolver, np.array(draws, np.float32)


def test_one_trait_of_each_loop_is_set_aside_by_name():
    assert entangled_traits(*knotted(8, [(1, 4), (6, 7)])) == {1: [4], 6: [7]}


def test_none_is_set_aside_where_over_a_quarter_would_have_to_go():
    assert entangled_traits(*knotted(7, [(1, 4), (5, 6)])) == {}


def test_setting_a_trait_aside_equals_forbidding_its_effects(study, tmp_path, monkeypatch):
    monkeypatch.setattr("mrgraph.network.perturbation._MOST_CELLS_HELD", 0)
    rng, first = np.random.default_rng(0), study["traits"][0]
    rows = pd.read_csv(first["file"], sep="\t")
    rows.assign(beta=rng.normal(rows.beta, rows.se / 5)).to_csv(tmp_path / "twin.csv", index=False)
    twin = {**first, "name": "Twin", "file": str(tmp_path / "twin.csv")}
    sections = {"overlap": "none", "instruments": {"screen": "none"}}
    study = changed(study, traits=[*study["traits"], twin], **sections)
    result = mrgraph.run(study, tmp_path / "out")
    (aside,) = result.record["network"]["set_aside"]
    assert result.record["chunks_reused"] == 0
    assert any(f'forbid: [[{aside}, "*"]]' in text for text in result.warnings)
    gone = result.edges["exposure"] == aside
    assert result.edges.loc[gone, ["total", "check_total"]].notna().all(axis=None)
    assert result.edges.loc[gone, ["direct", "check_direct"]].isna().all(axis=None)
    assert not result.mediation["through"].str.contains(aside).any()
    chosen = mrgraph.run(changed(study, network={"forbid": [[aside, "*"]]})).edges[~gone]
    assert ((chosen["direct"] - result.edges["direct"][~gone]).abs() < chosen["direct_se"]).all()


def test_widespread_pleiotropy_changes_only_a_screen_that_was_not_chosen(tmp_path):
    design = {"traits": 6, "instruments": 30, "pleiotropy": 0.5, "pleiotropy_reach": 5}
    study = as_dict(mrgraph.simulate_study(tmp_path, **design).path)
    study = changed(study, store=str(tmp_path / "s.duckdb"), network={"perturbations": 50})
    result = mrgraph.run(study)
    assert result.record["network"]["screen"] == "strongest"
    assert any("'strongest' is used instead" in text for text in result.warnings)
    for same in (result.record["study"], changed(study, instruments={"screen": "strongest"})):
        pd.testing.assert_frame_equal(mrgraph.run(same).edges, result.edges)
    chosen = mrgraph.run(changed(study, instruments={"screen": "network"}))
    assert chosen.record["network"]["screen"] == "network"
