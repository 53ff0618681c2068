import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from mrgraph.ld import kernels
from mrgraph.ld.panel import Panel
from tests.instruments.studies import World, linked, reasons, write_panel
from tests.support import program


def leads(source, name="X"):
    return set(source.candidates([name], ["Y"]).effects.variants["snp"])


def awkward_panel(rng, people, spacing):
    """With missing calls, rare and constant variants, children, and men's X chromosomes."""
    genotypes = np.hstack([linked(rng, people, 50, rng.uniform(0.01, 0.3)) for _ in range(12)])
    chrom = np.repeat(["1", "2", "X"], 200)
    sex = rng.integers(1, 3, people)
    male_x = np.ix_(sex == 1, chrom == "X")
    genotypes[male_x] = 2 * (genotypes[male_x] > 0)
    genotypes[rng.random(genotypes.shape) < 0.03] = -127
    genotypes[:, rng.choice(400, 30)] = rng.binomial(2, 0.01, (people, 30))
    genotypes[:, 17] = 0
    variants = pd.DataFrame(
        {
            "snp": [f"rs{k + 1}" for k in rng.permutation(600)],
            "chrom": chrom,
            "pos": np.tile(spacing * np.arange(1, 201), 3),
            "effect_allele": "A",
            "other_allele": "G",
        }
    )
    ids = np.array([f"p{k}" for k in range(people)])
    child = np.arange(people) >= 0.9 * people
    family = {"fid": ["f"] * people, "iid": ids, "sex": sex}
    parents = {"father": np.where(child, "dad", "0"), "mother": np.where(child, "mum", "0")}
    return variants, genotypes, family | parents


@pytest.mark.parametrize(
    ("seed", "people", "r2", "window_kb", "tied"),
    [
        (1, 503, 0.001, 10_000, False),
        (2, 503, 0.001, 10, False),
        (3, 61, 0.1, 250, False),
        (4, 200, 0.5, 25, True),
        (5, 128, 0.01, 3, True),
    ],
)
def test_lead_variants_are_those_of_plink(bench, seed, people, r2, window_kb, tied):
    plink, rng = program("plink1.9"), np.random.default_rng(seed)
    variants, genotypes, family = awkward_panel(rng, people, 1000)
    panel = write_panel(bench.path("panel"), variants, genotypes, **family)
    z = rng.uniform(3, 12, len(variants))
    z = z.round() if tied else z
    rows = variants.assign(beta=z * rng.choice([-1, 1], len(z)), se=1.0).sample(
        frac=1, random_state=1
    )
    report = bench.table(pd.DataFrame({"SNP": rows["snp"], "P": 2 * norm.sf(rows["beta"].abs())}))
    options = {"clump-p1": 5e-8, "clump-r2": r2, "clump-kb": window_kb, "memory": 64, "threads": 1}
    options |= {"bfile": panel, "clump": report, "out": panel}
    words = [word for key, value in options.items() for word in (f"--{key}", str(value))]
    subprocess.run([plink, *words], check=True, capture_output=True)
    expected = set(pd.read_csv(f"{panel}.clumped", sep=r"\s+")["SNP"])

    instruments = {"r2": r2, "window_kb": window_kb}
    source = bench.source({"X": rows, "Y": rows}, ld={"panel": panel}, instruments=instruments)
    assert 10 < len(expected) < (z > 5.46).sum()
    assert leads(source) == expected


@pytest.mark.parametrize("code", ["XY", "25", "PAR1"])
def test_men_carry_two_copies_of_the_ends_of_x(tmp_path, code):
    variants, genotypes, family = awkward_panel(np.random.default_rng(1), 120, 1000)
    rows, found = np.arange(200), {}
    for chrom in ("1", "X", code):
        held = variants[:200].assign(chrom=chrom)
        panel = Panel(Path(write_panel(tmp_path / chrom, held, genotypes[:, :200], **family)))
        r2 = panel.neighbours(5, 0, 250_000)[1]
        found[chrom] = panel.clumps(rows, rows, 0.1, 250_000)[0].tolist(), r2.tolist()
    assert found[code] == found["1"] != found["X"]


@settings(max_examples=150)
@given(st.lists(st.integers(0, 6), min_size=9, max_size=9))
def test_r2_is_that_of_the_most_likely_haplotypes(cells):
    counts = np.reshape(cells, (3, 3))
    copies = np.array(np.divmod(np.repeat(np.arange(9), cells), 3))
    planes = np.zeros((2, 3, 64), bool)
    planes[:, :, : copies.shape[1]] = copies[:, None] == np.arange(3)[:, None]
    bits = np.packbits(planes, axis=2).view(np.uint64)
    found = kernels.haplotype_r2(bits, np.full((2, 1), 2**64 - 1, np.uint64), 0, 1, 0.0)

    p, q = copies.sum(axis=1) / max(2 * copies.shape[1], 1)
    if not 0 < p < 1 or not 0 < q < 1:
        assert found == 0
        return
    both = np.linspace(max(0, p + q - 1), min(p, q), 20_001)
    haplotype = np.array([[1 - p - q + both, q - both], [p - both, both]]).clip(0)
    genotype = np.zeros((3, 3, len(both)))
    for a, b, c, d in np.ndindex(2, 2, 2, 2):
        genotype[a + c, b + d] += haplotype[a, b] * haplotype[c, d]
    fit = np.einsum("ab,abk->k", counts, np.log(genotype.clip(1e-300)))
    r2 = (both - p * q) ** 2 / (p * (1 - p) * q * (1 - q))
    assert np.abs(r2[fit > fit.max() - 1e-6] - found).min() < 1e-3


@pytest.mark.parametrize("kind", ["panel", "pairs", "distance"])
def test_p_values_that_underflow_keep_their_order(bench, kind):
    world = World.draw(1, loci=1, letters=["AG"])
    rows = world.variants.assign(beta=[41.0, 43, 42, 44, 40], se=1.0)
    ld = {
        "panel": {"panel": bench.panel(world.variants, world.genotypes)},
        "pairs": {"pairs": bench.table(world.pairs())},
    }.get(kind, kind)
    assert leads(bench.source({"X": rows, "Y": rows}, ld=ld)) == {rows["snp"][3]}


def test_a_removed_variant_removes_no_other(bench):
    rows = pd.DataFrame({"snp": ["rs1", "rs2", "rs3", "rs4"], "beta": [9, 8, 7, 6], "se": 1.0})
    pairs = bench.table("snp_a snp_b r\nrs1 rs2 -0.5\nrs3 rs2 0.5\nrs3 rs4 0.01\n")
    source = bench.source({"X": rows, "Y": rows}, aligned=True, ld={"pairs": pairs})
    assert leads(source) == {"rs1", "rs3", "rs4"}


def test_distance_keeps_the_best_of_each_window_and_warns(bench, warned):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"chrom": rng.integers(1, 3, 200), "pos": 1000 * rng.permutation(200) + 1})
    rows = rows.assign(snp=[f"rs{k + 1}" for k in range(200)], beta=rng.uniform(6, 20, 200), se=1.0)
    kept = []
    for row in rows.sort_values("beta", ascending=False).itertuples():
        if all(row.chrom != other.chrom or abs(row.pos - other.pos) >= 5000 for other in kept):
            kept.append(row)
    source = bench.source(
        {"X": rows, "Y": rows}, aligned=True, ld="distance", instruments={"window_kb": 5}
    )
    assert leads(source) == {row.snp for row in kept}
    assert any("ld: distance" in text for text in warned)


def test_absence_from_the_panel_is_told_from_ld(bench, warned):
    world = World.draw(2, loci=8, letters=["AG"])
    held = world.variants[:20].copy()
    held.loc[2, ["effect_allele", "other_allele"]] = "A", "C"
    world.genotypes[:, 7] = 2
    panel = bench.panel(held, world.genotypes[:, :20])
    lost = reasons(
        bench.source(world.traits, ld={"panel": panel}).candidates(["X"], ["Y"]).lost_early
    )
    snp = world.variants["snp"]
    assert {lost[name] for name in snp[20:]} == {"absent_from_panel"}
    assert (lost[snp[2]], lost[snp[11]]) == ("alleles_differ", "in_ld_with_stronger")
    for words in ("X (20 of 40)", "no chromosome 2", f"count as independent: {snp[7]}"):
        assert any(words in text for text in warned)
