"""A simulated biobank, read without mrgraph, has the features that make real ones hard."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from scipy.stats import norm

from tests.support import cli

EFFECT, OVERLAP, GENOME_WIDE_Z = 0.5, 0.2, 5.45


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("biobank")
    settings = ["--traits", 2, "--edge", f"Sim1,Sim2,{EFFECT}", "--pleiotropy", 0]
    assert cli("simulate", folder, "--biobank", *settings).exit_code == 0
    return folder


@pytest.fixture(scope="module")
def tables(folder):
    files = sorted(folder.glob("*.regenie"))
    return [pd.read_csv(file, sep=" ").eval("z = BETA / SE") for file in files]


def test_the_files_are_whole_and_their_columns_agree(tables):
    for table in tables:
        assert len(table) == 110_000 and table["ID"].is_unique
        np.testing.assert_allclose(table["CHISQ"], table["z"] ** 2, rtol=1e-5)
        exact = -(norm.logsf(table["z"].abs()) + np.log(2)) / np.log(10)
        np.testing.assert_allclose(table["LOG10P"], exact, rtol=1e-4, atol=1e-6)


def test_the_strongest_variants_give_the_true_effect(tables):
    x, y = tables
    strong = x["z"].abs() > 15
    assert strong.sum() > 20
    assert (y["BETA"] / x["BETA"])[strong].median() == pytest.approx(EFFECT, abs=0.04)


def test_hits_are_marginal_but_for_a_few_and_the_rest_is_polygenic(tables):
    for table in tables:
        hit = table["z"].abs() > GENOME_WIDE_Z
        assert 40 < table["CHISQ"][hit].median() < 60 and table["CHISQ"].max() > 500
        assert 1.5 < table["CHISQ"][~hit].mean() < 4


def test_the_panel_has_the_files_alleles_and_ld(folder, tables):
    table = tables[0][:4000]
    with open_bed(folder / "panel.bed", count_A1=True) as bed:
        genotypes = bed.read(np.s_[:, :4000])
        assert bed.sid[:4000].tolist() == table["ID"].tolist()
        assert bed.allele_1[:4000].tolist() == table["ALLELE1"].tolist()
    assert (genotypes.mean(axis=0) / 2 - table["A1FREQ"]).abs().max() < 0.08
    scaled = (genotypes - genotypes.mean(axis=0)) / genotypes.std(axis=0)
    r = (scaled[:, 1:] * scaled[:, :-1]).mean(axis=0)
    near, z = np.diff(table["GENPOS"]) < 10_000, table["z"].to_numpy()
    assert np.mean(r[~near] ** 2) == pytest.approx(1 / len(genotypes), rel=0.25)
    # Normal variables with the correlation r have the same sign this often.
    agree, expected = z[1:] * z[:-1] * r > 0, 0.5 + np.arcsin(np.abs(r).clip(max=1)) / np.pi
    assert expected[near].mean() > 0.7
    assert expected[near].mean() - 0.03 < agree[near].mean() < expected[near].mean() + 0.1


def test_errors_correlate_as_the_traits_do(tmp_path):
    """With 100 people the genes explain nothing, and only the errors are left."""
    settings = ["--traits", 2, "--edge", f"Sim1,Sim2,{EFFECT}", "--n", 100, "--instruments", 1]
    assert cli("simulate", tmp_path, "--biobank", *settings, "--mean-f", 1).exit_code == 0
    x, y = (pd.read_csv(file, sep=" ").eval("BETA / SE") for file in tmp_path.glob("*.regenie"))
    assert [x.std(), y.std()] == pytest.approx([1, 1], abs=0.02)
    expected = (EFFECT + OVERLAP) / np.sqrt(1 + 2 * EFFECT * OVERLAP + EFFECT**2)
    assert x.corr(y) == pytest.approx(expected, abs=0.02)
