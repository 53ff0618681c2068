"""Whole runs on public data, against GraphMRcML and the networks that the authors report."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mrgraph
from tests.studies import arrows, as_dict, changed
from tests.support import shared

KEY = ["exposure", "outcome"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    store = str(tmp_path_factory.mktemp("reference") / "store.duckdb")

    def run_study(name, **sections):
        study = as_dict(shared(f"data/{name}/study.yaml"))
        return mrgraph.run(changed(study, store=store, **sections))

    return run_study


def beside_reference(edges, name):
    reference = pd.read_csv(shared(f"reference/{name}.tsv"), sep="\t")
    both = reference.merge(edges, on=KEY, suffixes=("_ref", ""), validate="1:1")
    assert len(both) == len(reference)
    assert list(both["n_instruments"]) == list(both["n_instruments_ref"])
    return both


def test_six_traits_give_the_authors_eight_edges(run):
    result = run("six_traits")
    listed = "LDL>CAD BMI>CAD SBP>CAD BMI>AF CAD>AF AF>CAD SBP>Stroke AF>Stroke"
    assert arrows(result.edges) == {tuple(edge.split(">")) for edge in listed.split()}
    assert list(result.edges["direct_support"].dropna()) == ["confirmed"] * 8
    assert set(result.graph().edges) == arrows(result.edges)
    assert result.record["network"]["near_duplicates"] == []


def test_twenty_traits_give_the_known_edges_and_say_why_stroke_is_an_outcome_only(run):
    result = run("twenty_traits")
    known = {("LDL", "CAD"), ("SBP", "CAD"), ("SBP", "Stroke"), ("BMI", "T2D"), ("T2D", "HBA1C")}
    assert known <= arrows(result.edges)
    assert 20 <= len(arrows(result.edges)) <= 28
    assert result.record["network"]["outcome_only"] == ["Stroke"]
    assert any("Stroke" in text and "fewer than 5" in text for text in result.warnings)


def test_the_debiased_network_matches_its_reference(run):
    method = {"method": "debiased", "check": "none"}
    result = run("twenty_traits", instruments={"screen": "strongest"}, network=method)
    reference = pd.read_csv(shared("reference/twenty_traits_debiased.tsv"), sep="\t")
    both = reference.merge(result.edges, on=KEY, suffixes=("_ref", ""), validate="1:1")
    assert len(both) == len(reference) == (result.edges["status"] == "ok").sum()
    np.testing.assert_allclose(both["total_point"], both["total_point_ref"], atol=1e-4)
    assert ((both["direct"] - both["direct_ref"]).abs() < 0.25 * both["direct_se_ref"]).all()
    for effect in ("total", "direct"):
        np.testing.assert_allclose(both[f"{effect}_se"], both[f"{effect}_se_ref"], rtol=0.15)
        p = 2 * stats.t.sf(np.abs(both[effect] / both[f"{effect}_se"]), both["df"])
        np.testing.assert_allclose(np.log(both[f"{effect}_p"]), np.log(p), rtol=0.01)


@pytest.mark.parametrize(("method", "options"), [("cml", {"perturbations": 0}), ("debiased", {})])
def test_a_pairs_instruments_read_back_to_its_unperturbed_estimate(run, tmp_path, method, options):
    network = {"method": method, "check": "none", "perturbations": 10}
    result = run("twenty_traits", network=network)
    rows = result.pair_instruments("BMI", "T2D")
    assert (rows["status"] == "lost").any()
    rows.to_csv(tmp_path / "rows.csv", index=False)
    expected = result.edges.set_index(KEY).loc[("BMI", "T2D"), "total_point"]
    for table in (rows, tmp_path / "rows.csv"):
        again = mrgraph.estimate(table, method, options=options)["estimate"].item()
        assert again == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", ["six_traits", "twenty_traits"])
def test_unperturbed_fits_match_graph_mr_cml(run, name):
    result = run(name, instruments={"screen": "pair", "minimum": 3}, network={"perturbations": 10})
    both = beside_reference(result.edges, f"{name}_cml")
    np.testing.assert_allclose(both["total_point"], both["estimate"], atol=2e-4)
    assert list(both["n_invalid"]) == list(both["n_invalid_ref"])

    used = result.instruments.query("status != 'lost'").groupby(KEY)
    n, network = {t["name"]: t["n"] for t in result.record["traits"]}, result.record["network"]
    overlap = pd.DataFrame(network["overlap"], network["traits"], network["traits"])
    for row in both.itertuples():
        own = used.get_group((row.exposure, row.outcome))
        assert (own["status"] == "invalid").sum() == row.n_invalid_ref
        fit = fitted(own, n[row.exposure], n[row.outcome], overlap.loc[row.exposure, row.outcome])
        assert fit.se == pytest.approx(row.se, rel=1e-3)
        assert fit.details["bic"] == pytest.approx(row.bic, abs=0.002)


def fitted(rows, n_exposure, n_outcome, rho):
    from mrgraph.plugin import PairData
    from mrgraph_cml.estimator import Cml

    columns = rows[["snp", "beta_exposure", "se_exposure", "beta_outcome", "se_outcome"]]
    data = PairData(**dict(columns.items()), n_exposure=n_exposure, n_outcome=n_outcome, rho=rho)
    return Cml(perturbations=0).estimate(data, None)
