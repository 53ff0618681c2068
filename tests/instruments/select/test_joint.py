import numpy as np
import pandas as pd
import pytest

from mrgraph.errors import InputError
from tests.instruments.studies import World, reasons, recoded


def test_pooled_instruments_are_clumped_together(bench):
    world, rng = World.draw(10, letters=["AG", "CA"]), np.random.default_rng(1)
    x, y, snp = world.traits["X"], world.traits["Y"], world.variants["snp"]
    z = x.assign(beta=0.01)
    z.loc[[0, 6, 56], "beta"] = 0.9, 0.06, 0.07  # stronger than X's lead, weaker, and alone
    x.loc[55:, "beta"] = 0.01
    traits = {"X": x, "Y": y.drop([12, *range(15, 20)]), "Z": z.drop(22)}
    traits = {name: recoded(rows, rng.random(len(rows)) < 0.5) for name, rows in traits.items()}
    overlap = bench.table("trait X Y Z\nX 1 0.1 0.2\nY 0.1 1 0.3\nZ 0.2 0.3 1\n")
    ld = {"panel": bench.panel(world.variants, world.genotypes)}
    source = bench.source(traits, ld=ld, overlap={"file": overlap})
    pooled = source.pooled(["Z", "X"], "Y")

    leads = [lead or own for own, lead in zip(pooled.data.snp, pooled.proxy_for, strict=True)]
    assert leads == snp[[0, 7, 12, *range(22, 55, 5), 56]].tolist()
    assert [lead for lead in pooled.proxy_for if lead] == snp[[12, 22]].tolist()
    rows = pd.Index(snp).get_indexer(pooled.data.snp)
    same = x["effect_allele"].to_numpy()[rows] == pooled.effects.variants["effect_allele"]
    truth = np.stack([own["beta"].to_numpy()[rows] for own in (z, x, y)]) * np.where(same, 1, -1)
    np.testing.assert_allclose(pooled.data.beta_exposure, truth[:2].T)
    np.testing.assert_allclose(pooled.data.beta_outcome, truth[2])
    np.testing.assert_allclose(pooled.data.correlation[2], [0.3, 0.1, 1])
    lost = reasons(pooled.lost)
    assert [lost[name] for name in snp[[2, 12, 17]]] == [
        "in_ld_with_stronger", "replaced_by_proxy", "absent_from_outcome",
    ]  # fmt: skip
    swapped = source.pooled(["X", "Z"], "Y").data
    np.testing.assert_array_equal(swapped.beta_exposure, pooled.data.beta_exposure[:, ::-1])


@pytest.mark.parametrize(
    ("kind", "bare"), [("panel", None), ("panel", "X"), ("panel", "Y"), ("pairs", "X")]
)
def test_a_region_has_ld_for_its_own_alleles(bench, kind, bare):
    world, rng = (
        World.draw(11, loci=2, letters=["AG", "CA", ("A", "ATT")]),
        np.random.default_rng(2),
    )
    traits = {"X": world.traits["X"], "Y": world.traits["Y"].drop(1)}
    traits = {name: recoded(rows, rng.random(len(rows)) < 0.5) for name, rows in traits.items()}
    if bare:
        traits[bare] = traits[bare].drop(columns=["chrom", "pos"])
    swap = rng.random(10) < 0.5
    panel = bench.panel(recoded(world.variants, swap), np.abs(2 * swap - world.genotypes))
    ld = {"panel": panel} if kind == "panel" else {"pairs": bench.table(world.pairs(rng))}
    region = bench.source(traits, ld=ld).region("X", "Y", "chr1", 1_000_000, 1_003_000)

    assert region.variants["pos"].tolist() == [1_000_000, 1_002_000, 1_003_000]
    np.testing.assert_allclose(region.data.ld, world.r(region.variants))
    np.testing.assert_allclose(region.data.beta_outcome, -0.5 * region.data.beta_exposure)
    # One causal variant: the others' effects are its own, times their LD with it.
    beta = region.data.beta_exposure
    np.testing.assert_allclose(beta, beta[1] * region.data.ld[1])
    if bare != "X" or kind == "panel":
        assert reasons(region.lost) == {world.variants["snp"][1]: "absent_from_outcome"}


def test_a_region_loses_what_the_panel_cannot_sign(bench):
    world = World.draw(12, loci=1, letters=["AT"])
    world.genotypes[:, 0] = np.arange(400) % 3
    world.genotypes[:, 1] = 0
    ld = {"panel": bench.panel(world.variants[:4], world.genotypes[:, :4])}
    source = bench.source(world.traits, ld=ld)
    region, snp = source.region("X", "Y", "1", 1, 10**7), world.variants["snp"]
    assert region.data.snp.tolist() == snp[[2, 3]].tolist()
    assert reasons(region.lost) == {
        snp[0]: "ambiguous_palindrome",
        snp[1]: "absent_from_panel",
        snp[4]: "absent_from_panel",
    }
    assert len(source.region("X", "Y", "X", 1, 10**7).data) == 0


def test_a_region_needs_ld(bench):
    with pytest.raises(InputError, match="Give a panel"):
        bench.source(World.draw(1, loci=1).traits).region("X", "Y", "1", 1, 10**7)


def test_impossible_ld_is_mended_with_a_warning(bench, warned):
    rows = pd.DataFrame({"snp": ["rs1", "rs2", "rs3"], "beta": [9.0, 8, 7], "se": 1.0})
    ld = {"pairs": bench.table("snp_a snp_b r\nrs1 rs2 0.9\nrs2 rs3 0.9\n")}
    source = bench.source({"X": rows, "Y": rows}, aligned=True, ld=ld, instruments={"r2": 1})
    found = source.candidates(["X"], ["Y"])
    (block,) = source.ld_blocks(found.effects, found.variant)
    assert np.linalg.eigvalsh(block.r)[0] > -1e-12
    np.testing.assert_allclose(np.diag(block.r), 1)
    assert "contradict" in warned[-1]
