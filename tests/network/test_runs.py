"""What a network run promises, on a small simulated study."""

import json

import jsonschema
import numpy as np
import pandas as pd
import pytest

import mrgraph
from mrgraph.plugin import Deconvolution, Estimate, Estimator, hookimpl
from tests.studies import CHAIN, arrows, chain_study, changed, tables
from tests.support import ROOT

KEY = ["exposure", "outcome"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return chain_study(tmp_path_factory.mktemp("chain"))


@pytest.fixture(scope="module")
def baseline(study, tmp_path_factory):
    return mrgraph.run(changed(study, sensitivity=None), tmp_path_factory.mktemp("out"), threads=1)


def with_table(study, name, folder, edit, as_name=None):
    """The study with one trait's file edited, or copied to a new trait."""
    traits = {trait["name"]: trait for trait in study["traits"]}
    path = folder / "edited.tsv"
    edit(pd.read_csv(traits[name]["file"], sep="\t")).to_csv(path, sep="\t", index=False)
    traits[as_name or name] = {**traits[name], "name": as_name or name, "file": str(path)}
    return changed(study, traits=list(traits.values()))


def test_direct_and_total_effects_are_the_true_ones(baseline):
    edges = baseline.edges.set_index(KEY)
    assert arrows(baseline.edges) == set(CHAIN)
    for pair, effect in CHAIN.items():
        assert edges.loc[pair, "direct"] == pytest.approx(
            effect, abs=4 * edges.loc[pair, "direct_se"]
        )
    through = edges.loc["A", "C"]
    assert through["total"] == pytest.approx(0.4 * -0.5 / (1 - 0.06), abs=4 * through["total_se"])
    assert through["total_significant"]


def test_the_record_fits_its_schema_and_its_study_runs_again(baseline, tmp_path):
    record = json.loads((baseline.folder / "run.json").read_text())
    jsonschema.validate(record, json.loads((ROOT / "schemas/run.schema.json").read_text()))
    assert {trait["file"] for trait in record["study"]["traits"]} <= set(record["checksums"])
    mrgraph.run(record["study"], tmp_path)
    assert tables(tmp_path) == tables(baseline.folder)


def test_threads_and_trait_order_change_nothing(study, baseline, tmp_path):
    turned = changed(study, traits=study["traits"][::-1], sensitivity=None)
    again = mrgraph.run(turned, tmp_path, threads=3)
    assert tables(tmp_path) == tables(baseline.folder)
    pd.testing.assert_frame_equal(again.instruments, baseline.instruments)


def test_another_seed_changes_the_draws_but_not_the_instruments(study, baseline):
    other = mrgraph.run(changed(study, seed=2)).edges
    assert (other["total"] != baseline.edges["total"]).all()
    assert list(other["total_point"]) == list(baseline.edges["total_point"])


@pytest.mark.parametrize(("deconvolution", "factor"), [("exact", 1e4), ("iterative", 1e-5)])
def test_rescaling_a_trait_changes_no_p_value(study, tmp_path, deconvolution, factor):
    study = changed(study, network={"deconvolution": deconvolution, "forbid": [["A", "D"]]})
    scaled = with_table(
        study, "C", tmp_path, lambda t: t.assign(beta=t.beta * factor, se=t.se * factor)
    )
    before, after = mrgraph.run(study).edges, mrgraph.run(scaled).edges
    power = (before["outcome"] == "C").astype(int) - (before["exposure"] == "C")
    for effect in ("total", "direct"):
        np.testing.assert_allclose(after[effect] / factor**power, before[effect], atol=1e-6)
        np.testing.assert_allclose(after[f"{effect}_p"], before[f"{effect}_p"], rtol=1e-3)


def test_a_forbidden_pair_invents_no_edge(study):
    result = mrgraph.run(changed(study, network={"forbid": [["A", "C"], ["*", "A"]]}))
    forbidden = result.edges[result.edges["status"] == "forbidden"]
    assert len(forbidden) == 4
    assert forbidden[["total_point", "total", "direct", "direct_p"]].isna().all(axis=None)
    assert arrows(result.edges) == set(CHAIN)
    assert result.record["network"]["tests"] == 8
    assert set(result.pair_instruments("A", "C")["status"]) == {"lost"}
    assert "forbidden" in set(result.pair_instruments("A", "C")["reason"])


def test_the_effective_number_of_tests_is_below_the_number_of_pairs(study):
    result = mrgraph.run(changed(study, network={"correction": "effective"}))
    assert 6 < result.record["network"]["tests"] < 12


def test_near_duplicates_are_named_and_leave_the_total_graph(study, tmp_path):
    rng = np.random.default_rng(0)
    twin = with_table(
        study, "A", tmp_path, lambda t: t.assign(beta=-rng.normal(t.beta, t.se / 5)), "Twin"
    )
    result = mrgraph.run(changed(twin, overlap="none", instruments={"screen": "none"}))
    assert result.record["network"]["near_duplicates"] == [["A", "Twin"]]
    assert any("Near-duplicate traits: A and Twin" in text for text in result.warnings)
    assert result.record["network"]["entangled_with"] in ({"A": ["Twin"]}, {"Twin": ["A"]})
    assert ("A", "B") in arrows(result.edges, "total_significant")


class MedianRatio(Estimator):
    name = "median_ratio"
    min_instruments = 3

    def estimate(self, data, rng):
        return Estimate(estimate=float(np.median(data.beta_outcome / data.beta_exposure)))


class FailsOnOnePair(MedianRatio):
    name = "fails_on_one_pair"

    def estimate(self, data, rng):
        result = super().estimate(data, rng)
        if result.estimate < -0.4:
            raise RuntimeError("too negative")
        return result


class Exploding(Deconvolution):
    name = "exploding"

    def direct(self, total):
        return np.ones_like(total), True


class Extras:
    @hookimpl
    def mrgraph_estimators(self):
        return [MedianRatio, FailsOnOnePair]

    @hookimpl
    def mrgraph_deconvolutions(self):
        return [Exploding]


@pytest.fixture
def extras(plugins):
    plugins.entries["method"].pop("median_ratio", None)
    plugins.add(Extras(), "extras", "1.0")


def test_a_method_with_no_standard_error_fills_the_network(study, extras):
    study = changed(study, network={"method": "median_ratio"})
    assert arrows(mrgraph.run(study).edges) == set(CHAIN)
    with pytest.raises(mrgraph.InputError, match="needs standard errors"):
        mrgraph.run(changed(study, network={"correction": "effective"}))


def test_a_pair_that_fails_costs_only_its_own_row(study, extras):
    result = mrgraph.run(changed(study, network={"method": "fails_on_one_pair"}))
    status = result.edges.set_index(KEY)["status"]
    assert status["B", "C"] == "failed"
    assert (status.drop(("B", "C")) == "ok").all()
    assert any("B → C" in text and "too negative" in text for text in result.warnings)


def test_pairs_on_the_bound_are_not_estimated(study):
    result = mrgraph.run(changed(study, network={"options": {"max_effect": 0.45}}))
    row = result.edges.set_index(KEY).loc["B", "C"]
    assert (row["status"], row["total_point"]) == ("at_bound", pytest.approx(-0.45))
    assert row[["total", "total_p", "direct"]].isna().all()


def test_mostly_unstable_draws_leave_no_direct_graph_and_no_stale_one(study, extras, tmp_path):
    mrgraph.run(study, tmp_path)
    result = mrgraph.run(changed(study, network={"deconvolution": "exploding"}), tmp_path)
    assert result.record["network"]["unstable_draws"] == 100
    assert result.edges["direct"].isna().all()
    assert result.graph("total").number_of_edges() > 4
    assert not (tmp_path / "direct.graphml").exists()
    with pytest.raises(mrgraph.InputError, match="unstable"):
        result.graph("direct")


def test_a_method_in_sd_units_is_recorded_as_such(study, baseline):
    network = {"method": "ivw", "options": {"scale": "standardised"}, "perturbations": 10}
    assert mrgraph.run(changed(study, network=network)).record["network"]["scale"] == "sd"
    assert baseline.record["network"]["scale"] == "raw"


def test_a_result_never_shows_the_instruments_of_a_later_run(study, tmp_path):
    first = mrgraph.run(study, tmp_path)
    mrgraph.run(changed(study, instruments={"p": 1e-20}), tmp_path)
    with pytest.raises(mrgraph.InputError, match="later run"):
        first.pair_instruments("A", "B")
