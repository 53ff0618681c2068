import json

import numpy as np
import pandas as pd
import pytest

from mrgraph import simulate_study
from mrgraph.config.loading import load_study
from mrgraph.instruments.effects import Loss
from mrgraph.instruments.select.screens import count_by_pair, screen
from tests.instruments.studies import World, entries, reasons, recoded
from tests.support import shared

NAMES = ["X", "Y", "Z"]


def used(source, exposure="X", outcome="Y"):
    return entries(source.candidates([exposure], [outcome])).query("loss == 'none'")


def ld_from(kind, bench, world, rng=None):
    """With ``rng``, the source of LD counts either allele, and a panel is on either strand."""
    if kind == "pairs":
        return {"pairs": bench.table(world.pairs(rng))}
    if kind != "panel":
        return kind
    swap, turn = rng.random((2, len(world.variants))) < 0.5 if rng else np.zeros((2, 60), bool)
    genotypes = np.where(swap, 2 - world.genotypes, world.genotypes)
    return {"panel": bench.panel(recoded(world.variants, swap, turn), genotypes)}


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("panel", 1), ("pairs", 1), ("distance", 2), ("independent", 1)],
)
def test_no_coding_of_alleles_and_no_order_changes_anything(bench, kind, seed):
    world, rng = World.draw(seed), np.random.default_rng(seed)
    plain = {name: rows[rng.random(60) > 0.2] for name, rows in world.traits.items()}
    mixed = {
        name: recoded(plain[name], *rng.random((2, len(plain[name]))) < 0.5)[::-1]
        for name in NAMES[::-1]
    }
    results = []
    for traits, chance in ((plain, None), (mixed, rng)):
        source = bench.source(traits, ld=ld_from(kind, bench, world, chance))
        found = source.candidates(list(traits), list(traits))
        results.append((found, source.ld_blocks(found.effects, found.variant)))
    (first, blocks), (second, other_blocks) = results

    pd.testing.assert_frame_equal(entries(first), entries(second))
    for name in ("beta", "se", "eaf", "significant_z"):
        np.testing.assert_allclose(getattr(first.effects, name), getattr(second.effects, name))
    assert bool(blocks) == (kind in ("panel", "pairs"))
    for block, other in zip(blocks, other_blocks, strict=True):
        assert block.variant.tolist() == other.variant.tolist()
        np.testing.assert_allclose(block.r, other.r)
        np.testing.assert_allclose(block.r, world.r(first.effects.variants.iloc[block.variant]))
    kept = entries(second).query("loss == 'none' and exposure == 'X' and outcome == 'Y'")
    assert len(kept) >= 6
    np.testing.assert_allclose(kept["y"] / kept["x"], -0.5)


@pytest.mark.parametrize(("kind", "aligned"), [("panel", False), ("panel", True), ("pairs", False)])
def test_the_best_proxy_that_both_have_stands_in(bench, kind, aligned):
    world, rng = World.draw(4, letters=["AG", "CA"]), np.random.default_rng(1)
    x, y = world.traits["X"], world.traits["Y"]
    r = np.corrcoef(world.genotypes, rowvar=False)
    ranked = [5 * k + np.argsort(-np.abs(r[5 * k + 2, 5 * k : 5 * k + 5])) for k in range(12)]
    lead, best, second = np.array(ranked)[:, :3].T
    assert (r[lead, best] < 0).any() and (r[lead, second] ** 2 > 0.82).all()
    x, y = x.drop(best[:4]), y.drop([*lead[:11], *best[4:6], *range(50, 55)])
    y = y if aligned else recoded(y, rng.random(len(y)) < 0.5)
    traits = {"X": x, "Y": y, "Z": world.traits["Z"]}
    source = bench.source(traits, aligned=aligned, ld=ld_from(kind, bench, world, rng))
    found = entries(source.candidates(["X"], ["Y", "Z"]))

    snp = world.variants["snp"].to_numpy()
    kept = found.query("outcome == 'Y' and loss == 'none'")
    expected = dict(zip(snp[[*second[:6], *best[6:10]]], snp[lead[:10]], strict=True))
    assert dict(zip(kept["snp"], kept["proxy_for"], strict=True)) == {**expected, snp[lead[11]]: ""}
    np.testing.assert_allclose(kept["y"] / kept["x"], -0.5)
    lost = found.query("outcome == 'Y' and loss != 'none'")["loss"].value_counts().to_dict()
    assert lost == {"replaced_by_proxy": 10, "absent_from_outcome": 1}
    assert found.query("outcome == 'Z'")["snp"].tolist() == world.causal
    assert json.loads(json.dumps(source.quality()))["Y"]["proxies"] == 10


@pytest.mark.parametrize("least", [None, 0.9999])
def test_proxies_can_be_turned_off_or_held_to_more(bench, least):
    world = World.draw(4, letters=["AG"])
    traits = {"X": world.traits["X"], "Y": world.traits["Y"].drop(2)}
    source = bench.source(
        traits, ld=ld_from("panel", bench, world), instruments={"proxy_r2": least}
    )
    assert used(source)["snp"].tolist() == world.causal[1:]


def test_an_ambiguous_palindrome_gets_a_proxy_that_is_not_excluded(bench):
    world = World.draw(4, letters=["AG"])
    for rows in (world.variants, *world.traits.values()):
        rows.loc[2, ["effect_allele", "other_allele"]] = "A", "T"
    world.traits["X"].loc[2, "eaf"] = 0.5
    snp = world.variants["snp"]
    instruments = {"exclude": snp[[0, 1, 3]].tolist(), "proxy_r2": 0.5}
    source = bench.source(world.traits, ld=ld_from("panel", bench, world), instruments=instruments)
    assert used(source).iloc[0][["snp", "proxy_for"]].tolist() == [snp[4], snp[2]]


def test_two_leads_never_share_a_proxy(bench):
    rows = pd.DataFrame({"snp": ["rs1", "rs2", "rs3"], "beta": [9.0, 8, 7], "se": 1.0})
    pairs = bench.table("snp_a snp_b r\nrs1 rs2 0.7\nrs1 rs3 0.92\nrs2 rs3 0.91\n")
    source = bench.source(
        {"X": rows, "Y": rows[2:]}, aligned=True, ld={"pairs": pairs}, instruments={"r2": 0.6}
    )
    losses = entries(source.candidates(["X"], ["Y"]))["loss"].tolist()
    assert losses == ["replaced_by_proxy", "absent_from_outcome", "none"]


@pytest.mark.parametrize("columns", [[], ["chrom", "pos"]])
def test_excluded_ids_and_regions_are_never_instruments(bench, columns):
    world = World.draw(5, letters=["AG"])
    traits = {name: rows.drop(columns=columns) for name, rows in world.traits.items()}
    exclude = ["chr1:1,000,000-1,004,000", world.causal[1].upper(), "1:41002000"]
    source = bench.source(
        traits, ld=ld_from("panel", bench, world), instruments={"exclude": exclude}
    )
    found = source.candidates(["X"], ["Y"])
    excluded = {snp for snp, why in reasons(found.lost_early).items() if why == "excluded"}
    assert excluded == {*world.variants["snp"][:5], *world.causal[1:3]}
    assert len(entries(found)) == 11 and not excluded & set(entries(found)["snp"])


def test_a_candidates_file_replaces_clumping_and_keeps_the_threshold(bench):
    world = World.draw(6, letters=["AG"])
    snp = world.variants["snp"].tolist()
    world.traits["X"].loc[5, "beta"] = 0.01
    world.traits["X"]["snp"] = None
    listed = [
        (snp[0], ""),
        (snp[1], "y"),
        (snp[1], "Y"),
        (snp[2], "Z"),
        (snp[5], ""),
        ("rs999", ""),
    ]
    table = pd.DataFrame(listed, columns=["SNP", "Outcome"]).assign(Exposure="X")
    instruments = {"candidates": bench.table(table)}
    source = bench.source(world.traits, ld=ld_from("panel", bench, world), instruments=instruments)
    found = source.candidates(NAMES, NAMES)
    assert entries(found)[["outcome", "snp"]].to_numpy().tolist() == [
        ["Y", snp[0]], ["Y", snp[1]], ["Z", snp[0]], ["Z", snp[2]],
    ]  # fmt: skip
    assert len(found.exposure) == 6
    assert reasons(found.lost_early) == {snp[5]: "not_significant", "rs999": "absent_from_exposure"}


@pytest.mark.parametrize("spelling", ["BMI_{}", "{}:100:A:G"])
def test_an_id_that_holds_an_rsid_means_the_same_in_every_file(bench, spelling):
    world = World.draw(4, letters=["AG"])
    snp = world.variants["snp"].tolist()
    ids = [spelling.format(name) for name in snp]
    traits = {name: rows.assign(snp=ids) for name, rows in world.traits.items()}
    listed = bench.table(pd.DataFrame({"snp": ids[:2], "exposure": "X"}))
    source = bench.source(traits, instruments={"candidates": listed, "exclude": ids[:1]})
    assert used(source)["snp"].tolist() == [snp[1]]
    ld = pd.DataFrame({"snp_a": ids[:1], "snp_b": ids[1:2], "r": -0.5})
    pairs = bench.table(ld.assign(allele_a="A", allele_b="A"))
    lost = bench.source(traits, ld={"pairs": pairs}).candidates(["X"], ["Y"]).lost_early
    assert list(reasons(lost).values()) == ["in_ld_with_stronger"]


@pytest.mark.parametrize("kind", ["panel", "pairs", "distance"])
def test_traits_without_a_significant_variant(bench, kind):
    world = World.draw(6)
    traits = {name: rows.assign(se=1.0) for name, rows in world.traits.items()}
    source = bench.source(traits, ld=ld_from(kind, bench, world))
    found = source.candidates(NAMES, NAMES)
    assert found.start.tolist() == [0] * 7
    assert source.ld_blocks(found.effects, found.variant) == []
    assert (
        len(source.candidates(["X"], ["X"]).exposure)
        == len(source.pooled(["X", "Z"], "Y").data)
        == 0
    )


def test_quality_accounts_for_every_variant(bench):
    world = World.draw(7, letters=["AG"])
    x = recoded(world.traits["X"], world.variants["effect_allele"] == "G")
    y = recoded(x, np.arange(60) < 15, np.arange(60) >= 50).drop(22)
    y.loc[27, "other_allele"] = "C"
    source = bench.source({"X": x.assign(), "Y": y}, ld="distance")
    source.candidates(["X"], ["Y"])
    quality = source.quality()
    selection = {"candidates": 60, "lost": {"in_ld_with_stronger": 48}, "leads": 12}
    assert quality["X"]["selection"] == selection
    assert quality["Y"]["harmonisation"] == {
        "candidates": 12,
        "kept": 10,
        "lost": {"absent_from_outcome": 1, "alleles_differ": 1},
        "flipped": 3,
        "other_strand": 2,
        "palindromes": 0,
        "by_position": 0,
    }


def test_counts_equal_those_of_graph_mrcml(bench):
    source = bench.open(load_study(shared("data/six_traits/study.yaml")))
    found = source.candidates(list(source.traits), list(source.traits))
    names = np.array(sorted(source.traits))
    pairs = zip(names[found.exposure], names[found.outcome], strict=True)
    counts = dict(zip(pairs, count_by_pair(found.start, screen(found, "pair") == 0), strict=True))
    reference = pd.read_csv(shared("reference/six_traits_cml.tsv"), sep="\t", comment="#")
    ours = [counts[pair] for pair in zip(reference["exposure"], reference["outcome"], strict=True)]
    assert ours == reference["n_instruments"].tolist()


def test_unclumped_files_and_an_idle_exclusion_are_warned_of(bench, warned):
    source = bench.source(World.draw(1).traits, instruments={"exclude": ["MHC", "rs999"]})
    source.candidates(["X"], ["Y"])
    assert "those of X lie within 50 kb" in warned[0] and "has the id MHC." in warned[1]


def test_a_table_of_pairs_cannot_vouch_for_variants_without_rsids(bench):
    world = World.draw(1, letters=["AG"])
    traits = {"X": world.traits["X"].assign(snp=None), "Y": world.traits["Y"][5:]}
    found = bench.source(traits, ld=ld_from("pairs", bench, world)).candidates(["X"], ["Y"])
    assert entries(found)["snp"].tolist() == world.causal[1:]
    assert found.lost_early["loss"].tolist()[:5] == [Loss.ABSENT_FROM_PANEL] * 5


def test_a_simulated_study_in_five_formats_gives_its_true_effects(bench):
    simulated = simulate_study(
        bench.path("study"), traits=5, instruments=20, pleiotropy=0, overlap=0.3, raw=True
    )
    source = bench.open(load_study(simulated.path))
    names = sorted(source.traits)
    found = source.candidates(names, names)
    kept = entries(found)[screen(found, "strongest") == 0]
    ratio = (kept["y"] / kept["x"]).groupby([kept["exposure"], kept["outcome"]]).median()
    truth = simulated.truth.set_index(["exposure", "outcome"])["total"]
    assert truth.abs().max() > 0.2 and (kept["proxy_for"] != "").any()
    # A ratio has an error near 0.1, so the median of twenty has one near 0.03.
    np.testing.assert_allclose(ratio, truth[ratio.index], atol=0.1)
