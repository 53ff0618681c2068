"""From GWAS files as programs write them, and a panel, to the true graph."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from bed_reader import open_bed, to_bed

import mrgraph
from mrgraph.simulate import raw
from tests.support import ROOT, cli

EDGES = {("A", "B"): 0.3, ("B", "A"): 0.2, ("B", "C"): -0.3, ("C", "E"): 0.25, ("D", "E"): -0.2}
KEY = ["exposure", "outcome"]


def simulated(folder):
    return mrgraph.simulate_study(
        folder, traits=list("ABCDE"), edges=EDGES, instruments=25, binary=1, raw=True
    )


def run(study):
    settings = yaml.safe_load(study.path.read_text())
    settings["network"] = {"perturbations": 200}
    settings["sensitivity"] = []
    settings["multivariable"] = [
        {"exposures": ["B", "C", "D"], "outcome": "E", "methods": ["mv_ivw", "mv_egger"]}
    ]
    path = study.path.with_name("changed.yaml")
    path.write_text(yaml.safe_dump(settings))
    return mrgraph.run(path)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("raw"))


@pytest.fixture(scope="module")
def result(study):
    return run(study)


def test_five_untidy_formats_give_the_true_graph(study, result):
    edges = result.edges.merge(study.truth, on=KEY, suffixes=("", "_true"))
    assert (edges["status"] == "ok").all()
    assert set(edges[edges["direct_significant"]].set_index(KEY).index) == set(EDGES)
    for kind in ("direct", "total"):
        errors = (edges[kind] - edges[f"{kind}_true"]) / edges[f"{kind}_se"]
        assert errors.abs().max() < 3.5


def test_missing_variants_are_accounted_for(result):
    lost = result.instruments.query("analysis == 'network' and status == 'lost'")
    assert "replaced_by_proxy" in set(lost["reason"])
    assert lost["reason"].notna().all()


def test_recoding_alleles_in_every_input_changes_no_unperturbed_estimate(
    result, tmp_path, monkeypatch
):
    swap, coin = raw.with_swapped_alleles, np.random.default_rng(0)
    monkeypatch.setattr(raw, "with_swapped_alleles", lambda rows, rng: swap(swap(rows, rng), coin))
    recoded = simulated(tmp_path)
    with open_bed(tmp_path / "panel.bed") as bed:
        counts, properties = bed.read(dtype="int8"), dict(bed.properties)
    flip = coin.random(counts.shape[1]) < 0.5
    first, second = properties["allele_1"], properties["allele_2"]
    properties["allele_1"] = np.where(flip, second, first)
    properties["allele_2"] = np.where(flip, first, second)
    to_bed(tmp_path / "panel.bed", np.where(flip, 2 - counts, counts), properties)

    again = run(recoded)
    for table, columns in (("edges", ["total_point"]), ("estimates", ["estimate", "se"])):
        columns = [*KEY, "n_instruments", *columns]
        pd.testing.assert_frame_equal(
            getattr(again, table)[columns], getattr(result, table)[columns], rtol=1e-6
        )


def test_the_network_example_gives_its_true_graph(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "network", tmp_path / "example")
    assert cli("run", folder / "study.yaml", "--out", tmp_path / "out").exit_code == 0
    edges = pd.read_csv(tmp_path / "out" / "edges.tsv", sep="\t", index_col=KEY)
    truth = pd.read_csv(folder / "truth.tsv", sep="\t", index_col=KEY)["direct"]
    found = edges.loc[edges["direct_significant"], "direct"]
    assert np.sign(found).to_dict() == np.sign(truth[truth != 0]).to_dict()
