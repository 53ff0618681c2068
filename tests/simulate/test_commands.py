import logging

import pandas as pd
import pytest

import mrgraph
from mrgraph.simulate.demo import compare_with_truth
from tests.support import cli


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_demo_finds_its_true_graph(tmp_path):
    result = cli("demo", tmp_path)
    assert result.exit_code == 0, result.stderr
    assert "7 of 7 direct edges found, 0 false" in result.stdout
    edges = pd.read_csv(tmp_path / "results" / "edges.tsv", sep="\t")
    both = edges.merge(pd.read_csv(tmp_path / "truth.tsv", sep="\t"), on=["exposure", "outcome"])
    assert (both["direct_significant"] == (both["direct_y"] != 0)).all()
    assert set(both.loc[both["direct_significant"], "direct_support"]) == {"confirmed"}
    assert mrgraph.load(tmp_path / "results").warnings == []


def test_the_demo_leaves_other_results_alone(tmp_path):
    (tmp_path / "results").mkdir()
    result = cli("demo", tmp_path)
    assert result.exit_code == 2
    assert "Choose another folder" in result.stderr


def test_a_wrong_sign_counts_as_a_false_edge():
    pairs = {"exposure": list("AABB"), "outcome": list("BCAC")}
    truth = pd.DataFrame({**pairs, "direct": [0.2, 0.2, 0.2, 0.0]})
    edges = pd.DataFrame({**pairs, "direct": [0.2, -0.2, 0.01, 0.3], "direct_se": 0.02})
    compared = compare_with_truth(edges.assign(direct_significant=[True, True, False, True]), truth)
    assert compared["verdict"].tolist() == ["found", "false", "missed", "false"]


def test_a_simulated_study_runs_and_gives_its_edge(tmp_path):
    result = cli("simulate", tmp_path, "--traits", 3, "--edge", "Sim1,Sim3,-0.25")
    assert result.exit_code == 0
    assert "True direct effects: 1" in result.stdout
    edges = mrgraph.run(tmp_path / "study.yaml", out=tmp_path / "results").edges
    (edge,) = edges[edges["direct_significant"].fillna(False)].itertuples()
    assert (edge.exposure, edge.outcome) == ("Sim1", "Sim3")
    assert abs(edge.direct + 0.25) < 3 * edge.direct_se


@pytest.mark.parametrize("kind", [("--traits", 3), ("--proteins", 2)])
def test_the_seed_decides_every_byte(tmp_path, kind):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert cli("simulate", tmp_path / folder, *kind, "--seed", seed).exit_code == 0
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


def test_a_new_simulation_replaces_the_old_but_no_file_of_the_users(tmp_path):
    cli("simulate", tmp_path, "--traits", 4)
    (tmp_path / "notes.txt").write_text("mine")
    cli("simulate", tmp_path, "--traits", 2)
    assert sorted(path.name for path in tmp_path.glob("*Sim*")) == ["1_Sim1.tsv", "2_Sim2.tsv"]
    assert (tmp_path / "notes.txt").read_text() == "mine"

    (tmp_path / "study.yaml").write_text("edited")
    before = contents(tmp_path)
    result = cli("simulate", tmp_path, "--traits", 3)
    assert result.exit_code == 2
    assert "study.yaml" in result.stderr
    assert contents(tmp_path) == before


def test_simulating_leaves_the_users_logging_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    assert cli("simulate", tmp_path, "--proteins", 1).exit_code == 0
    assert logging.root.handlers == []


def test_awkward_names_stay_text(tmp_path):
    names = ["../up", "NO", "no", "it's; DROP", "NA"]
    study = mrgraph.simulate_study(tmp_path / "o'dd [1]", traits=names, instruments=10)
    assert [path.name for path in tmp_path.iterdir()] == ["o'dd [1]"]
    assert mrgraph.check(study.path) == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--traits", 1], "at least two"),
        (["--traits", -3], "at least two"),
        (["--overlap", 1], "overlap is 1"),
        (["--pleiotropy", "nan"], "pleiotropy"),
        (["--n", 1000], "Raise n"),
        (["--traits", 2, "--feedback", 5], "Lower feedback"),
        (["--traits", 2, "--edge", "Sim1,Sim2"], "--edge Sim1,Sim2,0.3"),
        (["--traits", 2, "--edge", "Sim1,Sim9,0.1"], "'Sim9' is no trait"),
        (["--traits", 2, "--edge", "Sim1,Sim2,1", "--edge", "Sim2,Sim1,1"], "never settle"),
        (["--traits", 2, "--edge", "Sim1,Sim2,1", "--edge", "Sim1,Sim2,2"], "twice"),
        (["--traits", 50, "--raw"], "2,000 loci"),
        (["--raw", "--biobank"], "not both"),
        (["--biobank", "--n", 20_000], "Raise n"),
        (["--proteins", 2, "--biobank"], "no setting for biobank"),
        (["--proteins", 0], "at least one"),
        (["--proteins", 5, "--traits", 3], "no setting for traits"),
    ],
)
def test_impossible_settings_are_refused(tmp_path, arguments, cause):
    result = cli("simulate", tmp_path, *arguments)
    assert result.exit_code == 2
    assert cause in " ".join(result.stderr.split())
    assert not list(tmp_path.iterdir())
