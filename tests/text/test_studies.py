"""A study gives the same results from text files, from one workbook and from DataFrames."""

import numpy as np
import pandas as pd
import pytest

import mrgraph
from tests.support import cli
from tests.text.workbooks import published, rows_of, save

NAMES = ["Body mass", "B", "C"]


def made_up_tables():
    rng = np.random.default_rng(1)
    count = 36
    own = np.arange(count) % 3
    sites = {"snp": [f"rs{k + 1}" for k in range(count)], "chrom": 1 + own}
    sites |= {"pos": 10**6 + 1000 * np.arange(count), "effect_allele": "A", "other_allele": "G"}
    total = np.array([[1, 0.3, 0.1], [0, 1, 0.3], [0, 0, 1]])
    effects = rng.uniform(0.08, 0.2, (count, 1)) * total[own] + rng.normal(0, 0.005, (count, 3))
    tables = {
        name: pd.DataFrame(sites).assign(beta=effects[:, k].round(6), se=0.005, eaf=0.3)
        for k, name in enumerate(NAMES)
    }
    candidates = pd.DataFrame({"snp": sites["snp"], "exposure": np.array(NAMES)[own]})[2:]
    overlap = pd.DataFrame(
        0.2 + 0.8 * np.eye(4), pd.Index([*NAMES, "P"], name="trait"), [*NAMES, "P"]
    )
    ld = pd.DataFrame({"snp_a": sites["snp"][:-3], "snp_b": sites["snp"][3:]})
    ld = ld.assign(allele_a="A", allele_b="A", r=0.02)
    return tables | {"candidates": candidates, "overlap": overlap.reset_index(), "ld": ld}


TABLES = made_up_tables()


def screen(place):
    return pd.DataFrame({"name": ["P"], "file": place("B"), "region": "2:1-2000000", "n": 90000})


def study(place, **files):
    return {
        "traits": [{"name": k, "file": files.get(k, place(k)), "n": 90000} for k in NAMES],
        "ld": {"pairs": place("ld")},
        "overlap": {"file": place("overlap")},
        "instruments": {"candidates": place("candidates")},
        "network": {"method": "ivw", "perturbations": 50},
        "sensitivity": [],
        "cis": [{"exposures": place("screen"), "outcome": "C", "methods": ["ivw"]}],
    }


@pytest.fixture(scope="module")
def as_text(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")

    def place(name):
        return str(folder / f"{name}.tsv")

    for name, table in {**TABLES, "screen": screen(place)}.items():
        table.to_csv(place(name), sep="\t", index=False)
    return place


@pytest.fixture(scope="module")
def expected(as_text):
    result = mrgraph.run(study(as_text))
    assert result.edges["total"][0] != 0 and set(result.estimates["status"]) == {"ok"}
    return result


def assert_same_results(result, expected):
    pd.testing.assert_frame_equal(result.edges, expected.edges, check_exact=True)
    pd.testing.assert_frame_equal(result.estimates, expected.estimates, check_exact=True)
    assert len(result.record["warnings"]) == len(expected.record["warnings"])


def test_every_table_as_a_sheet_of_one_workbook(tmp_path, expected):
    def place(name):
        return f"{tmp_path / 'all.xlsx'}#{name}"

    tables = {**TABLES, "screen": screen(place)}
    save(tmp_path / "all.xlsx", {name: published(rows_of(rows)) for name, rows in tables.items()})
    assert_same_results(mrgraph.run(study(place), out=tmp_path / "results"), expected)


def test_traits_as_dataframes(tmp_path, as_text, expected):
    frames = {name: TABLES[name].copy() for name in NAMES}
    given = study(as_text, **frames) | {"store": str(tmp_path / "store.duckdb")}
    assert mrgraph.check(given) == []
    assert_same_results(mrgraph.run(given), expected)
    assert all(frames[name].equals(TABLES[name]) for name in NAMES)
    frames["C"]["beta"] *= -1  # the store must not take it for the frame that it has
    changed = mrgraph.run(given).edges
    sign = np.where((changed[["exposure", "outcome"]] == "C").any(axis=1), -1, 1)
    assert (changed["total_point"] * sign).tolist() == pytest.approx(
        expected.edges["total_point"].tolist(), abs=2e-3
    )


def test_a_wrong_dataframe_is_named_and_not_printed(as_text):
    (problem,) = mrgraph.check(study(as_text, B=TABLES["B"].drop(columns="beta")))
    assert problem.startswith("Trait 'B': The DataFrame")
    (problem,) = mrgraph.check(study(as_text, B=TABLES["B"]["beta"]))
    assert problem.endswith("is a pandas Series. It should be a path or a pandas DataFrame.")
    (problem,) = mrgraph.check(study(as_text) | {"overlap": {"file": TABLES["overlap"]}})
    assert problem.endswith("'overlap.file' is a pandas DataFrame. It should be a path.")


def test_estimate_reads_a_sheet(tmp_path):
    b, c = TABLES["B"][1::3], TABLES["C"][1::3]
    table = b[["snp"]].assign(
        beta_exposure=b["beta"], se_exposure=b["se"], beta_outcome=c["beta"], se_outcome=c["se"]
    )
    path = save(tmp_path / "pair.xlsx", {"Notes": [["None"]], "S3": published(rows_of(table))})
    shown = cli("estimate", f"{path}#S3", "--method", "ivw", "--json")
    slope = (b["beta"] @ c["beta"]) / (b["beta"] @ b["beta"])
    assert f'"estimate": {slope:.12f}'[:-2] in shown.stdout
