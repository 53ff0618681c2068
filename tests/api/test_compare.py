"""Two runs side by side."""

import csv
import json
import math
import shutil
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import mrgraph
from mrgraph.output.comparison.figure import comparison_figure
from mrgraph.output.comparison.table import comparison_table
from tests.studies import CHAIN, chain_study, changed
from tests.support import cli


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    """In the second population B raises C."""
    other = {**CHAIN, ("B", "C"): 0.5}
    return [
        chain_study(tmp_path_factory.mktemp("cohort"), edges=edges, seed=seed)
        for seed, edges in ((1, CHAIN), (2, other))
    ]


@pytest.fixture(scope="module")
def both(studies, tmp_path_factory):
    return [mrgraph.run(study, tmp_path_factory.mktemp("run")) for study in studies]


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return {(r["exposure"], r["outcome"]): r for r in csv.DictReader(stream, delimiter="\t")}


def edited(result, folder, change):
    record = json.loads((shutil.copytree(result.folder, folder) / "run.json").read_text())
    change(record)
    (folder / "run.json").write_text(json.dumps(record))
    return folder


@pytest.mark.parametrize("effect", ["direct", "total"])
def test_the_table_follows_from_the_two_runs_edges(both, tmp_path, effect):
    folders = [run.folder for run in both]
    done = cli("compare", *folders, "--effect", effect, "--out", tmp_path / "both.tsv")
    assert (done.exit_code, done.stderr) == (0, "")
    a, b = (rows_of(folder / "edges.tsv") for folder in folders)
    tried = [pair for pair, row in a.items() if row[f"{effect}_significant"] == "true"]
    table = rows_of(tmp_path / "both.tsv")
    assert list(table) == list(a)
    for pair, row in table.items():
        x, sx, y, sy = (float(run[pair][effect + end]) for run in (a, b) for end in ("", "_se"))
        assert [float(row[k]) for k in ("a", "a_se", "b", "b_se")] == pytest.approx([x, sx, y, sy])
        p = math.erfc(abs(x - y) / math.sqrt(2 * (sx**2 + sy**2)))
        assert float(row["difference_p"]) == pytest.approx(p, rel=1e-6, abs=1e-300)
        holds = y * np.sign(x) / sy > NormalDist().inv_cdf(1 - 0.025 / len(tried))
        assert row["replicated"] == (str(holds).lower() if pair in tried else "")
    assert (table["A", "B"]["replicated"], table["B", "C"]["replicated"]) == ("true", "false")
    assert f"of {len(tried)} {effect} edges replicate" in done.stdout
    assert (tmp_path / "both.pdf").read_bytes().startswith(b"%PDF")


def edges_with(estimates, significant):
    z = np.asarray(estimates, dtype=float)
    names = {"exposure": [f"X{k}" for k in range(len(z))], "outcome": "Y"}
    p = [math.erfc(abs(value) / math.sqrt(2)) for value in z]
    own = {"total": z, "total_se": 1.0, "total_p": p, "total_significant": significant}
    return pd.DataFrame(names | own)


def test_the_threshold_counts_only_the_edges_that_could_be_tried():
    a = edges_with([5, 5, 5, 1], [True, True, True, False])
    b = edges_with([2.3, 2.2, math.nan, 9], False)  # p = 0.021 and 0.028, against 0.05 / 2
    table = comparison_table(a, b[::-1], "total")
    assert table["replicated"].tolist() == [True, False, pd.NA, pd.NA]
    axes = comparison_figure(table, "total", ("$a", "b")).axes[0]
    drawn = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert (drawn["Replicated (1)"], drawn["Not replicated (1)"]) == ([[5, 2.3]], [[5, 2.2]])


def test_equal_effects_differ_as_often_as_they_should():
    rng = np.random.default_rng(1)
    truth = rng.normal(0, 3, 20_000)
    a, b = (edges_with(rng.normal(truth), False) for _ in "ab")
    assert (comparison_table(a, b, "total")["difference_p"] < 0.05).mean() == pytest.approx(
        0.05, abs=0.005
    )


def test_shared_files_and_other_mediators_are_warned_of(studies, both, tmp_path):
    first = studies[0]["traits"]
    copy = shutil.copy(first[0]["file"], tmp_path / "renamed.tsv")
    fewer = changed(studies[0], traits=[{**first[0], "file": str(copy)}, *first[1:3]])
    run = mrgraph.run(changed(fewer, overlap="none"))
    table = mrgraph.compare(both[0], run)
    shared, mediators = table.attrs["warnings"]
    assert (len(table), "file of A, B, C," in shared) == (6, True)
    assert "only the first holds D fixed" in mediators
    assert mrgraph.compare(both[0], run, effect="total").attrs["warnings"] == [shared]


def test_effects_in_other_units_are_compared_only_by_sign(both, tmp_path):
    folders = [
        edited(
            run, tmp_path / unit, lambda record, unit=unit: record["traits"][2].update(unit=unit)
        )
        for run, unit in zip(both, ("mg", "mmol"), strict=True)
    ]
    table = mrgraph.compare(*folders)
    assert table["difference_p"].isna().equals(table[["exposure", "outcome"]].eq("C").any(axis=1))
    assert table["replicated"].equals(mrgraph.compare(*both)["replicated"])
    assert "'mg' against 'mmol'" in table.attrs["warnings"][0]


def test_a_trait_whose_signs_are_all_turned_is_named(studies, both, tmp_path):
    traits = [dict(trait) for trait in studies[0]["traits"]]
    table = pd.read_csv(traits[2]["file"], sep="\t")
    traits[2]["file"] = str(tmp_path / "turned.tsv")
    table.assign(beta=-table["beta"]).to_csv(traits[2]["file"], sep="\t", index=False)
    turned = mrgraph.run(changed(studies[0], traits=traits, overlap="none"))
    _shared, warning = mrgraph.compare(both[0], turned).attrs["warnings"]
    assert warning.startswith("Every edge of C that")


def test_bad_input_gets_one_message_and_costs_no_file(both, tmp_path):
    a, b = (run.folder for run in both)
    (tmp_path / "mine.pdf").write_text("mine")
    changes = {
        "no trait in common": lambda record: record["network"].update(traits=list("abcd")),
        "only the trait A": lambda record: record["network"].update(traits=list("Abcd")),
        "has no network": lambda record: record.update(network=None),
        "no direct effects": lambda record: record["network"].update(has_direct_graph=False),
    }
    cases = {cause: [edited(both[1], tmp_path / cause, edit)] for cause, edit in changes.items()}
    cases |= {
        "holds no finished run": [tmp_path],
        "Did you mean 'total'": [b, "--effect", "totl"],
        "its own files": [b, "--out", b / "edges.tsv"],
        "already holds mine.pdf": [b, "--out", tmp_path / "mine.tsv"],
        "Name a .tsv": [b, "--out", tmp_path / "both.xlsx"],
        "Name a .pdf": [b, "--plot", tmp_path / "both.jpg"],
    }
    for cause, words in cases.items():
        done = cli("compare", a, *words)
        assert (done.exit_code, cause in done.stderr.rpartition("Error")[2]) == (2, True), cause
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["mine"]
