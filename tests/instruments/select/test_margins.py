"""Margins against their definition, under each source of LD."""

import numpy as np
import pytest
from scipy import stats

from tests.instruments.studies import World, entries

THRESHOLD = stats.norm.isf(2.5e-8)


def margins_of(source):
    candidates = source.candidates(["X"], ["Y"])
    return entries(candidates).assign(margin=candidates.margin).set_index("snp")


@pytest.fixture(scope="module")
def world():
    world = World.draw(3, letters=["AG", "CA"])
    world.traits["X"]["beta"] += np.random.default_rng(0).normal(0, 0.01, 60)
    return world


@pytest.mark.parametrize("kind", ["pairs", "panel", "distance", "independent"])
def test_a_margin_is_the_least_that_the_threshold_and_the_rivals_leave(bench, world, kind):
    panel = {"panel": bench.panel(world.variants, world.genotypes)}
    ld = {"pairs": {"pairs": bench.table(world.pairs())}, "panel": panel}.get(kind, kind)
    source = bench.source(world.traits, ld=ld)
    z = (world.traits["X"]["beta"] / 0.01).abs().to_numpy()
    r2, found, by_rival = np.corrcoef(world.genotypes, rowvar=False) ** 2, margins_of(source), 0
    for lead in np.flatnonzero(world.variants["snp"].isin(found.index)):
        if kind == "panel":  # from haplotypes, as clumping takes it
            near, own = source.panel.neighbours(lead, 0, 10_000)
            r2[lead, near] = own
        locus = range(lead - lead % 5, lead - lead % 5 + 5) if isinstance(ld, dict) else ()
        rivals = [k for k in locus if z[k] > THRESHOLD and r2[lead, k] < 0.9]
        bounds = [(z[lead] - z[k]) / (1 - np.sqrt(r2[lead, k])) for k in rivals]
        expected = min([z[lead] - THRESHOLD, *bounds])
        by_rival += expected in bounds
        assert found["margin"][world.variants["snp"][lead]] == pytest.approx(expected, abs=1e-3)
    assert len(found) >= 12
    assert (by_rival > 0) == isinstance(ld, dict)


def test_a_proxy_has_its_leads_margin(bench, world):
    ld = {"panel": bench.panel(world.variants, world.genotypes)}
    whole = margins_of(bench.source(world.traits, ld=ld))
    y = world.traits["Y"]
    gaps = {**world.traits, "Y": y[~y["snp"].isin(whole.index)]}
    proxies = margins_of(bench.source(gaps, ld=ld)).query("proxy_for != ''")
    assert len(proxies) > 3
    assert list(proxies["margin"]) == list(whole["margin"][proxies["proxy_for"]])


def test_the_p_value_that_ranked_a_variant_sets_its_margin(bench, world):
    traits = {**world.traits, "X": world.traits["X"].assign(beta=0.1, p=2 * stats.norm.sf(10.4))}
    np.testing.assert_allclose(margins_of(bench.source(traits))["margin"], 10.4 - THRESHOLD, 1e-5)


def test_variants_chosen_elsewhere_have_infinite_margins(bench, world):
    listed = bench.table(world.variants[["snp"]].assign(exposure="X"))
    source = bench.source(world.traits, instruments={"p": 1, "candidates": listed})
    assert list(margins_of(source)["margin"]) == [np.inf] * 60
