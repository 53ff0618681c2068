"""Finding a variant in another file, and noticing when that cannot be trusted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mrgraph.errors import InputError
from mrgraph.instruments.source import InstrumentSource
from tests.instruments.studies import ONE_CORE, World, entries, recoded


@pytest.fixture
def world():
    return World.draw(8, letters=["AG", "CA", "AT"])


def told_by(rows, key):
    if key == "position":
        return rows.assign(snp=rows["chrom"].astype(str) + ":" + rows["pos"].astype(str))
    if key == "lifted":
        return rows.assign(pos=rows["pos"] + 777)
    return rows.drop(columns=["chrom", "pos"]) if key == "id" else rows


def source_of(bench, world, x, y, panel):
    traits = {"X": told_by(world.traits["X"], x), "Y": told_by(world.traits["Y"], y)}
    traits["Y"] = recoded(traits["Y"], np.arange(60) % 3 == 0, True)
    if panel is None:
        return bench.source({**traits, "Z": world.traits["Z"]}, ld="distance")
    ld = {"panel": bench.panel(told_by(world.variants, panel), world.genotypes)}
    return bench.source(traits, ld=ld)


@pytest.mark.parametrize(
    ("x", "y", "panel"),
    [
        ("position", "id", "both"),
        ("both", "position", "position"),
        ("lifted", "position", "both"),
        ("position", "lifted", "both"),
        ("position", "id", None),
        ("id", "position", None),
        ("lifted", "both", None),
    ],
)
def test_ids_and_positions_are_bridged(bench, world, warned, x, y, panel):
    found = entries(source_of(bench, world, x, y, panel).candidates(["X"], ["Y"]))
    assert found["snp"].tolist() == world.causal
    np.testing.assert_allclose(found["y"] / found["x"], -0.5)
    assert any("another genome build" in text for text in warned) == ("lifted" in (x, y))


@pytest.mark.parametrize(
    ("x", "y", "panel"),
    [
        ("both", "position", "lifted"),
        ("both", "lifted", "position"),
        ("position", "lifted", None),
    ],
)
def test_matching_by_position_across_builds_stops(bench, world, x, y, panel):
    with pytest.raises(InputError, match=r"\.tsv.* different genome builds"):
        source_of(bench, world, x, y, panel).candidates(["X"], ["Y"])


def test_a_sparse_panel_is_not_taken_for_another_build(bench, world):
    others = world.traits["X"].iloc[[0] * 900].assign(pos=5_000_000 + np.arange(900), beta=0.001)
    rows = pd.concat([world.traits["X"], others]).assign(snp=None)
    ld = {"panel": bench.panel(world.variants, world.genotypes)}
    found = bench.source({"X": rows, "Y": rows}, ld=ld).candidates(["X"], ["Y"])
    assert entries(found)["snp"].tolist() == world.causal


def test_a_stray_rsid_does_not_hide_another_build(bench, world):
    y = told_by(world.traits["Y"], "lifted").assign(snp=["rs999"] + [None] * 59)
    ld = {"panel": bench.panel(world.variants, world.genotypes)}
    with pytest.raises(InputError, match="different genome builds"):
        bench.source({"X": world.traits["X"], "Y": y}, ld=ld).candidates(["X"], ["Y"])


def test_rows_without_ids_are_not_matched_across_builds(bench, world):
    y = world.traits["Y"].assign(
        pos=world.variants["pos"] + 1000, effect_allele="A", other_allele="G"
    )
    y.loc[[1, 2], "snp"] = None  # row 1 now lies where the panel has row 2
    x = world.traits["X"].assign(effect_allele="A", other_allele="G")
    ld = {"panel": bench.panel(x, world.genotypes)}
    source = bench.source({"X": x, "Y": y}, ld=ld, instruments={"proxy_r2": None})
    assert entries(source.candidates(["X"], ["Y"]))["loss"][0] == "absent_from_outcome"


def test_sites_with_several_alleles_renamed_ids_and_lookalike_indels(bench):
    columns = ["snp", "pos", "effect_allele", "other_allele", "eaf", "beta"]
    same = [(f"rs{k}", k, "A", "G", 0.1, 0.0) for k in range(100, 120)]
    x = [
        ("rs1", 1, "C", "A", 0.1, 8.0),
        ("rs1", 1, "G", "A", 0.2, 9.0),
        ("rs2", 2, "A", "G", 0.1, 8.0),
        ("rs3", 3, "A", "AT", 0.9, 8.0),
        ("rs4", 4, "A", "AT", 0.9, 8.0),
        ("rs5", 5, "I", "D", 0.1, 8.0),
    ]
    y = [
        ("rs1", 1, "A", "G", 0.8, -18.0),
        ("rs1", 1, "C", "A", 0.1, 16.0),
        ("rs22", 2, "G", "A", 0.9, -16.0),
        ("rs33", 3, "AT", "A", 0.1, 1.0),
        (None, 4, "AT", "A", 0.8, 1.0),
        ("rs5", 5, "AT", "A", 0.1, 1.0),
        ("rs5", 5, "ATT", "A", 0.1, 2.0),
    ]
    traits = {
        name: pd.DataFrame(rows + same, columns=columns).assign(chrom=1, se=1.0)
        for name, rows in {"X": x, "Y": y}.items()
    }
    found = entries(bench.source(traits).candidates(["X"], ["Y"]))
    assert found["snp"].tolist() == ["rs1:A:C", "rs1:A:G", "rs2", "rs3", "rs4", "rs5"]
    assert (found["y"] / found["x"])[:3].tolist() == [2, 2, 2]
    assert found["loss"][3:].tolist() == ["absent_from_outcome", *["ambiguous_alleles"] * 2]


@pytest.mark.parametrize(
    ("with_panel", "change", "words"),
    [
        (True, lambda f: 1 - f, "run against"),
        (False, lambda f: 1 - f, "run against"),
        (True, lambda f: np.minimum(f, 1 - f), "are not used"),
    ],
)
def test_false_frequencies_warn_and_flip_no_palindrome(
    bench, world, warned, with_panel, change, words
):
    world.traits["Y"]["eaf"] = change(world.traits["Y"]["eaf"])
    ld = {"panel": bench.panel(world.variants, world.genotypes)} if with_panel else "independent"
    found = entries(bench.source(world.traits, ld=ld).candidates(["X"], ["Y"]))
    (warning,) = [text for text in warned if "allele frequencies" in text]
    assert "of Y (r = " in warning and words in warning
    kept = found.query("loss == 'none'")
    assert 10 <= len(kept) < len(found)
    np.testing.assert_allclose(kept["y"] / kept["x"], -0.5)


def test_sound_files_give_no_warning(bench, world, warned):
    ld = {"panel": bench.panel(world.variants, world.genotypes)}
    bench.source(world.traits, ld=ld).candidates(["X", "Y"], ["X", "Y", "Z"])
    assert warned == []


def test_aligned_files_that_name_different_alleles_are_refused(bench, world):
    world.traits["Y"] = recoded(world.traits["Y"], np.arange(60) == 7)
    with pytest.raises(InputError, match=rf"aligned: true.*Y.tsv.* {world.causal[1]} "):
        bench.source(world.traits, aligned=True).candidates(["X"], ["Y"])


def test_unsigned_instruments_that_are_in_no_ld_give_no_warning(bench, world, warned):
    traits = {name: rows[["snp", "beta", "se"]] for name, rows in world.traits.items()}
    ld = {"panel": bench.panel(world.variants, world.genotypes)}
    source = bench.source(traits, aligned=True, ld=ld)
    found = source.candidates(["X"], ["Y"])
    assert len(found.variant) == 12
    assert not found.effects.ld_sign.any()
    assert source.ld_blocks(found.effects, found.variant) == []
    assert not [text for text in warned if "uncorrelated" in text]


def test_ld_without_alleles_to_sign_it_is_not_used(bench, world, warned):
    traits = {name: rows[["snp", "beta", "se"]] for name, rows in world.traits.items()}
    traits["Y"] = traits["Y"].drop(2)
    ld = {"panel": bench.panel(world.variants, world.genotypes)}
    source = bench.source(traits, aligned=True, ld=ld)
    found = source.candidates(["X"], ["Y"])
    assert (entries(found)["loss"] == "none").sum() == 12
    assert source.ld_blocks(found.effects, found.variant) == []
    assert "2 instruments are taken to be uncorrelated" in warned[-1]
    assert len(source.region("X", "Y", "1", 1, 10**8).data) == 0


@pytest.mark.parametrize("frequencies", [True, False])
def test_effects_per_sd_of_genotype_are_put_per_allele(bench, warned, frequencies):
    world = World.draw(9, letters=["AG"])
    x, y = world.traits["X"], world.traits["Y"]
    spread = np.sqrt(2 * y["eaf"] * (1 - y["eaf"]))
    y = y.assign(beta=y["beta"] * spread, se=y["se"] * spread).drop(columns="eaf")
    study = bench.study({"X": x if frequencies else x.drop(columns="eaf"), "Y": y})
    traits = dict(bench.open(study).traits)
    traits["Y"] = replace(traits["Y"], summary=replace(traits["Y"].summary, per_genotype_sd=True))
    source = InstrumentSource(bench.stores[-1], traits, study, ONE_CORE)
    found = entries(source.candidates(["X"], ["Y"]))
    assert set(found["loss"]) == {"none" if frequencies else "no_frequency"}
    np.testing.assert_allclose(found["y"] / found["x"], -0.5 if frequencies else np.nan)
    assert any("Z and N alone" in text for text in warned)
