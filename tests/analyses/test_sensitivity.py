"""The `sensitivity` section runs on the right pairs, with the network's own instruments."""

import numpy as np
import pandas as pd
import pytest
import yaml

import mrgraph

EDGES = {("A", "B"): 0.4, ("B", "C"): -0.4}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sensitivity") / "study"
    path = mrgraph.simulate_study(
        folder,
        traits=["A", "B", "Sparse", "C"],
        instruments=[20, 20, 2, 20],
        edges=EDGES,
        pleiotropy=0,
        mean_f=400,
        binary=1,
    ).path
    study = yaml.safe_load(path.read_text()) | {"store": "gwas.duckdb"}
    del study["traits"][-1]["prevalence"]

    def run_study(network=None, **settings):
        network = {"method": "ivw", "perturbations": 100, **(network or {})}
        (folder / "own.yaml").write_text(yaml.safe_dump(study | {"network": network} | settings))
        return mrgraph.run(folder / "own.yaml")

    return run_study


def pairs_of(rows):
    return set(zip(rows["exposure"], rows["outcome"], strict=True))


@pytest.fixture(scope="module")
def by_default(run):
    return run()


def test_by_default_three_methods_run_on_the_significant_edges(by_default):
    edges, rows = by_default.edges, by_default.estimates
    significant = pairs_of(edges[edges["total_significant"] | edges["direct_significant"]])
    assert significant == {*EDGES, ("A", "C")}
    for method in ("ivw", "egger", "weighted_median"):
        assert pairs_of(rows[rows["method"] == method]) == significant
    assert len(rows) == 9
    checks = ["mean_f", "heterogeneity_p", "egger_intercept_p", "steiger_p"]
    assert rows[checks].notna().all(axis=None)
    assert rows["steiger_correct_direction"].all()
    assert rows["q_value"].isna().all()


def test_the_instruments_are_those_of_the_network(by_default):
    used = by_default.instruments.query("status != 'lost'").groupby(["exposure", "outcome"])
    for row in by_default.estimates.query("method == 'ivw'").itertuples():
        own = used.get_group((row.exposure, row.outcome))
        design = (own["beta_exposure"] / own["se_outcome"]).to_numpy()[:, None]
        slope = np.linalg.lstsq(design, own["beta_outcome"] / own["se_outcome"])[0][0]
        assert (row.n_instruments, row.estimate) == (len(own), pytest.approx(slope))
        assert np.sign(row.estimate) == (-1 if row.outcome == "C" else 1)


def test_a_list_runs_on_every_estimated_pair_with_its_options(run, by_default):
    steiger = {"method": "steiger", "options": {"outcome_prevalence": 0.01}}
    fixed = {"method": "ivw", "options": {"effects": "fixed"}}
    result = run({"forbid": [["C", "A"]]}, sensitivity=["weighted_median", fixed, steiger])
    rows, estimated = result.estimates, pairs_of(result.edges.query("status == 'ok'"))
    assert pairs_of(rows) == estimated
    assert not estimated & {("C", "A"), ("Sparse", "A")}
    assert len(rows) == 3 * len(estimated)
    assert rows["q_value"].notna().all()
    assert set(rows.query("method == 'ivw'")["options"]) == {'{"effects": "fixed"}'}

    def median(table):
        return table.query("exposure == 'B' and outcome == 'C' and method == 'weighted_median'")

    here, before = median(rows).iloc[0], median(by_default.estimates).iloc[0]
    assert here["se"] == before["se"]
    assert pd.isna(here["warnings"])
    assert "prevalence" in before["warnings"]


def test_an_empty_list_runs_nothing(run):
    assert len(run(sensitivity=[]).estimates) == 0
