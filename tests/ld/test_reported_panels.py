import json

import numpy as np
import pytest

import mrgraph
from mrgraph.errors import InputError
from mrgraph.ld.filesets import find_filesets
from mrgraph.ld.panel import Panel
from tests.instruments.studies import World, entries, recoded
from tests.support import cli, shared


def case(name):
    folder = shared("formats/reported")
    return folder / name, json.loads((folder / "expected.json").read_text())[name]


@pytest.mark.parametrize("name", ["ppp_panel37", "panel_copies"])
def test_a_reported_study_gives_its_estimate(name):
    folder, expected = case(name)
    (row,) = mrgraph.run(folder / "study.yaml").estimates.itertuples()
    assert row.estimate == pytest.approx(expected["estimate"], abs=expected["tolerance"])
    assert row.n_instruments == expected["n_instruments"]
    assert mrgraph.check(folder / "study.yaml") == []


@pytest.mark.parametrize("columns", [{}, {"pos": "ID"}])
def test_ukb_ppp_serves_as_an_outcome_and_is_said_to_be_on_grch37(columns):
    folder, _ = case("ppp_panel37")
    traits = [{"name": "X", "file": folder / "x.tsv", "columns": columns}]
    result = mrgraph.run(
        {
            "traits": [*traits, {"name": "Y", "file": folder / "y.tsv"}],
            "ld": {"panel": folder / "panel"},
            "overlap": "none",
            "instruments": {"p": 1e-5, "screen": "none"},
            "pairs": [{"exposures": ["Y"], "outcomes": ["X"]}],
        }
    )
    (row,), record = result.estimates.itertuples(), result.record["traits"][0]
    assert row.estimate == pytest.approx(1 / 0.4, rel=0.1) and row.n_instruments >= 10
    assert (record["build"] if columns else record["instruments"]["lifting"]["to"]) == "GRCh37"


def test_a_vcf_as_the_panel_names_the_command():
    folder, expected = case("panel_vcf")
    result = cli("check", folder / "study.yaml")
    assert result.exit_code == 2
    assert all(words in " ".join(result.stderr.split()) for words in expected["error_mentions"])


@pytest.mark.parametrize(
    ("given", "file"),
    [
        ("p", "p.pgen"),
        ("p.pvar", "p.pgen"),
        ("p", "p.chr1.vcf.gz"),
        ("@.VCF", "1.VCF"),
        ("", "a.bcf"),
    ],
)
def test_other_kinds_of_genotype_file_are_pointed_out(tmp_path, given, file):
    with pytest.raises(InputError, match=r"no panel yet, `mrgraph panel`.*docs/real-data.md"):
        find_filesets(tmp_path / given)
    (tmp_path / file).touch()
    with pytest.raises(InputError, match=f"`mrgraph panel .*{file}'? --out.*docs/real-data.md"):
        find_filesets(tmp_path / given)


def test_copies_count_once_and_rows_that_disagree_are_warned_of(bench, warned):
    world = World.draw(1, letters=("AG", "CT"))
    order = np.concatenate([np.arange(60), [2, 7, 12, 17]])
    variants, genotypes = (
        world.variants.iloc[order].reset_index(drop=True),
        world.genotypes[:, order],
    )
    variants, genotypes[:, 61] = recoded(variants, variants.index == 61), 2 - genotypes[:, 61]
    variants.loc[12, "snp"] = "."
    genotypes[:, 63] = genotypes[::-1, 63]
    prefix = bench.panel(variants, genotypes)
    assert Panel(bench.folder / prefix).copies == 3
    traits = {"X": world.traits["X"][2::5], "Y": world.traits["Y"].drop(columns="snp")}
    found = entries(bench.source(traits, ld={"panel": prefix}).candidates(["X"], ["Y"]))
    assert found["snp"].tolist() == np.delete(world.causal, 3).tolist()
    np.testing.assert_allclose(found["y"] / found["x"], -0.5)
    assert len(warned) == 1 and f"fit each: {world.causal[3]}." in warned[0]
