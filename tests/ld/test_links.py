"""Instruments that are correlated after all, in every analysis."""

import numpy as np
import pytest

import mrgraph
from mrgraph.ld.links import joined_by_ld
from mrgraph.ld.panel import Panel
from tests.instruments.studies import World


def spread(world, step):
    """The same loci with their variants this far apart, and noise in the outcome."""
    pos = 1_000_000 + 20_000_000 * (np.arange(60) // 5 % 4) + step * (np.arange(60) % 5)
    traits = {name: rows.assign(pos=pos) for name, rows in world.traits.items()}
    return World(world.variants.assign(pos=pos), world.genotypes, traits)


@pytest.mark.parametrize(("step", "window_kb"), [(1000, 0.5), (1_200_000, 1000)])
def test_a_narrow_window_does_not_shrink_a_standard_error(bench, step, window_kb):
    world = spread(World.draw(1, letters=("AG", "CT")), step)
    study = bench.study(
        world.traits,
        ld={"panel": bench.panel(world.variants, world.genotypes)},
        instruments={"window_kb": window_kb, "screen": "none"},
        pairs=[{"exposures": ["X"], "outcomes": ["Y"], "methods": ["ivw", "weighted_median"]}],
        multivariable=[{"exposures": ["X", "Z"], "outcome": "Y", "methods": ["mv_ivw"]}],
    )
    rows = mrgraph.run(study.model_dump(exclude_unset=True)).estimates.set_index("method")
    x = world.traits["X"]["beta"].to_numpy()
    r = world.r(world.variants) * np.kron(np.eye(12), np.ones((5, 5)))
    assert rows.loc["ivw", "n_instruments"] == 60
    assert rows.loc["ivw", "se"] == pytest.approx(0.01 / np.sqrt(x @ np.linalg.solve(r, x)))
    assert rows.loc["ivw", "se"] > 2 * 0.01 / np.sqrt(x @ x)
    assert set(rows.loc[["weighted_median", "mv_ivw"], "status"]) == {"refused"}


def test_the_networks_blocks_reach_across_wide_gaps_only_where_ld_does(bench):
    world = spread(World.draw(2, letters=("AG", "CT")), 1_200_000)
    world.genotypes[:, 4] = world.genotypes[::-1, 4]
    source = bench.source(
        world.traits,
        ld={"panel": bench.panel(world.variants, world.genotypes)},
        instruments={"window_kb": 1000},
    )
    blocks = source.ld_blocks(source.candidates(["X"], ["Y"]).effects, np.arange(60))
    expected = [[0, 1, 2, 3], *np.arange(5, 60).reshape(11, 5).tolist()]
    assert [block.variant.tolist() for block in blocks] == expected


def test_ld_that_a_full_block_has_to_give_up_is_warned_of(bench, warned, monkeypatch):
    monkeypatch.setattr("mrgraph.ld.links.LARGEST_BLOCK", 3)
    world = World.draw(3, loci=1)
    panel = Panel(bench.folder / bench.panel(world.variants, world.genotypes))
    groups = joined_by_ld(list(np.arange(5)[:, None]), np.arange(5), panel)
    assert sorted(np.concatenate(groups)) == [*range(5)] and max(map(len, groups)) == 3
    assert "is taken to be 0" in warned[0]


@pytest.mark.parametrize("ld", ["independent", "distance"])
def test_listed_candidates_are_crowded_only_within_one_pair(bench, warned, ld):
    world = World.draw(4, letters=("AG",))
    snp = world.variants["snp"]
    for second, crowded in (("Z", False), ("Y", True)):
        rows = [f"{a} X Y\n{b} X {second}\n" for a, b in zip(snp[2::5], snp[3::5], strict=True)]
        candidates = bench.table("snp exposure outcome\n" + "".join(rows))
        source = bench.source(world.traits, ld=ld, instruments={"candidates": candidates})
        source.candidates(["X"], ["Y", "Z"])
        assert len(warned) == crowded
    assert candidates in warned[0] and "every significant variant" not in warned[0]


def test_leads_of_one_locus_are_warned_of_in_a_multivariable_model_without_ld(bench, warned):
    world = World.draw(5, letters=("AG",))
    for first, count in ((2, 0), (3, 1)):
        weak = {
            name: rows.assign(se=np.where(rows.index % 5 == lead, 0.01, 1))
            for (name, rows), lead in zip(world.traits.items(), (2, 2, first), strict=True)
        }
        weak["Z"]["beta"] *= 4
        bench.source(weak).pooled(["X", "Z"], "Y")
        assert len(warned) == count
    assert "12 of them lie within 50 kb" in warned[0]
