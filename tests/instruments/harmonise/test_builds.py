"""A trait on another genome build gives what it gives on the reference's."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import mrgraph
from mrgraph.errors import InputError
from tests.instruments.studies import COMPLEMENT, World, entries, reasons, recoded
from tests.ld.chain_files import DOWN, UP, by_pyliftover, chain_text, real_chain
from tests.support import shared

SNPS = ("AG", "CT", "AC", "GT", "AT", "CG")
END = 100_000_000
# From the panel's build: 1 is shifted, 2 is turned round, and 3 is called 7.
BLOCKS = [(1, 1, END, 1, 1001, "+"), (2, 1, END, 2, 1, "-"), (3, 1, END, 7, 501, "+")]


def moved(rows):
    """The rows as a GWAS on the other build has them, without rsIDs."""
    chrom, pos = rows["chrom"], rows["pos"]
    rows = recoded(rows, np.zeros(len(rows), bool), other_strand=(chrom == 2).to_numpy())
    pos = np.select([chrom == 1, chrom == 2], [pos + 1000, END + 1 - pos], pos + 500)
    return rows.assign(chrom=chrom.replace(3, 7), pos=pos).drop(columns="snp", errors="ignore")


def chain(bench, blocks=BLOCKS):
    return bench.table(chain_text(blocks), "own.chain")


def panel(bench, world):
    return {"panel": bench.panel(world.variants, world.genotypes)}


@pytest.mark.parametrize(
    ("seed", "palindromes", "lifted", "with_panel"),
    [
        (1, "keep", "X", True),
        (2, "keep", "YZ", True),
        (3, "infer", "XY", True),
        (4, "keep", "XZ", False),
    ],
)
def test_pairs_and_proxies_are_the_same(bench, seed, palindromes, lifted, with_panel):
    world, rng = World.draw(seed, letters=SNPS), np.random.default_rng(seed)
    traits = {n: recoded(rows, rng.random(60) < 0.5) for n, rows in world.traits.items()}
    if with_panel:
        traits["Y"] = traits["Y"].drop(index=[2, 22, 42])
    settings = {
        "ld": panel(bench, world) if with_panel else "distance",
        "instruments": {"palindromes": palindromes} | ({"proxy_r2": 0.6} if with_panel else {}),
    }
    expected = entries(bench.source(traits, **settings).candidates(["X"], ["Y", "Z"]))
    traits |= {name: moved(traits[name]) for name in lifted}
    source = bench.source(traits, chains=[chain(bench)], **settings)
    found = entries(source.candidates(["X"], ["Y", "Z"]))
    pd.testing.assert_frame_equal(found, expected)
    assert (found["proxy_for"] != "").sum() == 3 * with_panel
    used = found.query("loss == 'none' and outcome == 'Y'")
    np.testing.assert_allclose(used["y"] / used["x"], -0.5)
    assert len(used) == 12


def test_multivariable_and_a_region_on_the_reverse_strand_are_the_same(bench):
    world = World.draw(5, letters=SNPS)
    settings = {"ld": panel(bench, world), "instruments": {"palindromes": "keep"}}
    plain = bench.source(world.traits, **settings)
    traits = world.traits | {name: moved(world.traits[name]) for name in "XY"}
    lifted = bench.source(traits, chains=[chain(bench)], **settings)
    there, here = ("2", END - 1_010_000, END - 990_000), ("2", 990_000, 1_010_000)
    for ours, theirs, count in (
        (lifted.pooled(["X", "Z"], "Y"), plain.pooled(["X", "Z"], "Y"), 12),
        (lifted.region("X", "Z", *there), plain.region("X", "Z", *here), 5),
        (lifted.region("Z", "Y", *here), plain.region("Z", "Y", *here), 5),
    ):
        assert len(ours.data) == count
        for name in ("snp", "beta_exposure", "beta_outcome", "ld"):
            np.testing.assert_array_equal(*(getattr(x.data, name, None) for x in (ours, theirs)))


def test_what_cannot_be_lifted_is_lost_and_counted(bench):
    world = World.draw(6, letters=("AG",))
    world.variants.loc[[2, 22], "other_allele"] = "ATT"
    world.variants.loc[[2, 22], "effect_allele"] = "A"
    x = world.variants.assign(beta=world.traits["X"]["beta"], se=0.01)[2::5]
    blocks = [*BLOCKS[:2], (3, 1, 50_000_000, 7, 501, "+"), (3, 1, 2_000_000, 9, 1, "+")]
    text = chain_text(blocks[:2] + blocks[3:]) + (
        "\nchain 1 3 200000000 + 0 50000000 7 200000000 + 500 50000500 9\n"
        "20000000 5000000 5000000\n25000000\n"
    )
    source = bench.source(
        {"X": moved(x), "Y": moved(x), "Z": x},
        ld=panel(bench, world),
        chains=[bench.table(text, "own.chain")],
        instruments={"proxy_r2": None, "screen": "none"},
    )
    found = source.candidates(["X"], ["Z"])
    assert list(reasons(found.lost_early).values()) == ["not_lifted"] * 4
    assert entries(found)["snp"].tolist() == [world.causal[k] for k in (0, 1, 2, 3, 5, 6, 7, 10)]
    source.candidates(["Z"], ["Y"])
    counts = {"reverse_strand": 3}
    counts |= dict.fromkeys(["in_gap", "unmapped", "maps_twice", "reverse_indel"], 1)
    assert source.quality()["X"]["lifting"]["read"] == counts
    assert source.quality()["Y"]["lifting"]["sought"] == counts


def test_two_bases_on_the_reverse_strand_keep_their_sign(bench):
    """AC/GT read backwards is GT/AC, which would pass for a swap."""
    x = (
        World.draw(7, letters=("AG",))
        .traits["X"][2::5]
        .assign(effect_allele="AC", other_allele="GT")
    )
    y = moved(x)
    turned = y["chrom"] == 2
    y.loc[turned, ["effect_allele", "other_allele"]] = "GT", "AC"
    y.loc[turned, "pos"] -= 1
    for rows in (y, y.assign(snp=x["snp"])[:-1]):
        source = bench.source({"X": x, "Y": rows}, chains=[chain(bench)])
        found = entries(source.candidates(["X"], ["Y"]))[:-1]
        assert (found["x"] == found["y"]).all()


def test_an_id_made_of_a_position_does_not_cross_builds(bench):
    """Chromosome 1 moves by the distance between neighbours, so each id is the next one's."""
    world = World.draw(8, letters=("AG",))
    world.variants["snp"] = [f"{c}:{p}:A:G" for c, p in world.variants[["chrom", "pos"]].to_numpy()]
    x, y = world.traits["X"].drop(columns="snp"), moved(world.traits["Y"])
    for ld in (panel(bench, world), "distance"):
        for traits in (
            {"X": x, "Y": y},
            {"X": moved(x), "Y": world.traits["Y"].drop(columns="snp")},
        ):
            found = entries(
                bench.source(traits, ld=ld, chains=chain(bench)).candidates(["X"], ["Y"])
            )
            np.testing.assert_allclose(found["y"] / found["x"], [-0.5] * 12)


def test_a_few_ids_that_coincide_do_not_hide_another_build(bench):
    x = World.draw(9, letters=("AG",)).traits["X"].drop(columns="snp")
    y = x.assign(pos=x["pos"] + 77 * (x.index > 2))
    with pytest.raises(InputError, match=r"different genome builds.*GRCh38_to_GRCh37.chain.gz"):
        bench.source({"X": x, "Y": y}).candidates(["X"], ["Y"])


@pytest.mark.parametrize("region", ["3:900000-1100000", "7:900000-1100000"])
def test_a_region_is_excluded_on_either_build(bench, region):
    world = World.draw(10, letters=SNPS[:4])
    source = bench.source(
        {"X": moved(world.traits["X"]), "Y": world.traits["Y"]},
        ld=panel(bench, world),
        chains=[chain(bench)],
        instruments={"exclude": [region]},
    )
    assert (
        entries(source.candidates(["X"], ["Y"]))["snp"].tolist()
        == np.delete(world.causal, 8).tolist()
    )


def test_a_proxy_is_excluded_on_the_exposures_build(bench):
    world = World.draw(10, letters=SNPS[:4])
    source = bench.source(
        {"X": moved(world.traits["X"]), "Y": world.traits["Y"].drop(index=[42, 47])},
        ld=panel(bench, world),
        chains=[chain(bench)],
        instruments={"exclude": ["7:900000-1002000", "7:1003000-1100000"], "proxy_r2": 0.5},
    )
    found = entries(source.candidates(["X"], ["Y"]))
    assert found["proxy_for"][found["proxy_for"] != ""].tolist() == [world.causal[9]]


def test_a_chain_for_other_builds_is_named(bench):
    world = World.draw(11)
    other = bench.table(chain_text([(1, 1, END, 1, 77, "+")], 247249719), "hg18.chain")
    source = bench.source(
        {"X": moved(world.traits["X"]), "Y": world.traits["Y"]},
        ld=panel(bench, world),
        chains=[other],
    )
    with pytest.raises(InputError, match=r"hg18.chain \(GRCh36 to .* other builds. Download https"):
        source.candidates(["X"], ["Y"])


def test_a_chain_leaves_files_of_one_build_alone(bench, warned):
    world = World.draw(12)
    traits = {name: rows.drop(columns="snp") for name, rows in world.traits.items()}
    source = bench.source(traits, ld=panel(bench, world), chains=[chain(bench)])
    assert entries(source.candidates(["X"], ["Y"]))["snp"].tolist() == world.causal
    assert source.quality()["X"]["lifting"] is None and not warned


@pytest.mark.parametrize("lifted", [False, True])
def test_a_dense_region_is_not_taken_for_another_build_beside_a_sparse_panel(bench, lifted):
    world = World.draw(13, letters=("AG",))
    x = world.traits["X"][:5]
    x = pd.concat([x, x.iloc[[0] * 95].assign(pos=1_000_001 + 40 * np.arange(95))])
    traits = {"X": moved(x) if lifted else x.drop(columns="snp"), "Y": world.traits["Y"]}
    source = bench.source(traits, ld=panel(bench, world), chains=[chain(bench)])
    data = source.region("X", "Y", "1", 1, 2_000_000).data
    np.testing.assert_allclose(data.beta_outcome / data.beta_exposure, [-0.5] * 5)


@cache
def height(build):
    rows = pd.read_csv(shared("data/chr22/ukb_height_chr22.fastGWA.gz"), sep="\t", dtype={"P": str})
    if build == "GRCh37":
        return rows
    found = [by_pyliftover(UP, 22, pos) for pos in rows["POS"]]
    rows = rows[[len(own) == 1 for own in found]].drop(columns="SNP")
    rows["CHR"], rows["POS"], strand = zip(
        *(min(own) for own in found if len(own) == 1), strict=True
    )
    for allele in ("A1", "A2"):
        rows[allele] = rows[allele].where(
            np.array(strand) == "+", rows[allele].str.translate(COMPLEMENT)
        )
    return rows.rename(columns={"A1": "EA", "A2": "OA", "AF1": "EAF"}).assign(
        CHR="chr" + rows["CHR"]
    )


@pytest.mark.parametrize("direction", [UP, DOWN])
def test_height_on_grch38_gives_the_leads_of_the_original(bench, warned, direction):
    source = bench.source(
        {"Old": height("GRCh37"), "New": height("GRCh38")},
        ld={"panel": str(shared("data/chr22/1000G_eur_chr22"))},
        chains=[str(real_chain(direction))],
        overlap="auto",
    )
    found = entries(source.candidates(["New", "Old"], ["New", "Old"]))
    new, old = (found[found["exposure"] == name] for name in ("New", "Old"))
    shown = ["snp", "loss", "proxy_for"]
    assert new[shown].to_numpy().tolist() == old[shown].to_numpy().tolist()
    used = found[found["loss"] == "none"]
    assert len(used) == 12 and (used["x"] == used["y"]).all()
    assert source.overlap(["New", "Old"])[0, 1] > 0.99
    lifting = source.quality()["New"]["lifting"]
    assert (lifting["from"], lifting["to"]) == ("GRCh38", "GRCh37")
    assert not [text for text in warned if "sample size" not in text]


def test_check_foresees_the_build_from_the_start_of_a_large_file(bench, monkeypatch):
    monkeypatch.setattr("mrgraph.api.check_builds._BYTES_A_FILE", 100_000)
    new, old = bench.table(height("GRCh38")), bench.table(height("GRCh37").drop(columns="SNP"))
    shuffled = bench.table(height("GRCh37").drop(columns="SNP").sample(frac=1, random_state=1))
    ld = {"panel": str(shared("data/chr22/1000G_eur_chr22"))}

    def problems(*files, **settings):
        columns = {"effect_allele": "A1", "other_allele": "A2"}
        traits = [
            {"name": f"T{k}", "file": file, "columns": {} if file == new else columns}
            for k, file in enumerate(files)
        ]
        return mrgraph.check({"traits": traits, **settings})

    (problem,) = problems(new, old, shuffled, ld=ld)
    assert new in problem and "GRCh38_to_GRCh37.chain.gz" in problem
    assert problems(new, old, ld=ld, chains=[str(real_chain(UP))]) == []
    assert "different genome builds" in problems(new, old, ld="distance")[0]
    assert problems(old, old, ld="distance") == []
