"""Files that were once read wrongly, or not at all."""

import json
import shlex
import shutil

import pandas as pd
import pytest

from tests.support import cli, shared

READ = """percent_eaf.tsv or_scale_se.tsv regenie_htp.txt beta_names_allele.txt refused_c4d.txt
    refused_diamante.txt refused_gbmi.txt refused_snptest.txt refused_diagram2017.txt
    unread_glgc2021.txt unread_glgc2013.txt joined_alleles.tsv p_zero_with_ci.txt""".split()  # noqa: SIM905
REFUSED = ["pooled_traits.txt", "pooled_traits_run", "unharmonised.csv", "short_names.csv"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    shutil.copytree(shared("formats/reported"), tmp_path / "cases")
    monkeypatch.chdir(tmp_path / "cases")
    cases = json.loads((tmp_path / "cases/expected.json").read_text())
    return lambda name, *more: (cli(*shlex.split(cases[name]["command"])[1:], *more), cases[name])


@pytest.mark.parametrize("name", READ)
def test_a_file_is_read_right(run, name):
    result, case = run(name)
    assert result.exit_code == 0, result.stderr
    read, wanted = (
        pd.read_csv("out.tsv", sep="\t", dtype={"chrom": str}),
        pd.DataFrame(case["rows"]),
    )
    if "neglog10p" in case:
        wanted["neglog10p"] = case["neglog10p"]
    for column in wanted.dropna(axis="columns", how="all"):
        values = wanted[column].tolist()
        if wanted[column].dtype.kind == "f":
            values = pytest.approx(values, rel=2e-3, abs=1e-3 * (column == "neglog10p"))
        assert read[column].tolist() == values, column


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_is_refused_with_its_cause(run, name):
    result, case = run(name)
    assert result.exit_code == 2
    assert all(word in result.stderr for word in case["error_mentions"])
    assert "multivariable" not in result.stderr


def test_one_of_the_pooled_traits_can_be_chosen(run):
    run("pooled_traits.txt", "--select", "genus.Aa.id.1")
    assert len(pd.read_csv("out.tsv", sep="\t")) == 4


def test_linear_betas_of_a_disease_are_named_and_give_no_odds_ratio(run):
    result, _ = run("linear_disease.csv", "--json")
    assert "linear" in result.stderr
    assert "odds_ratio" not in json.loads(result.stdout)[0]
