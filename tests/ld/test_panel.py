from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from mrgraph.errors import InputError
from mrgraph.ld import blocks, kernels
from mrgraph.ld.panel import Panel
from mrgraph.ld.sites import Sites
from tests.instruments.studies import World, write_panel


@pytest.fixture(scope="module")
def world():
    return World.draw(3)


def assert_holds(panel, world):
    hits = panel.find(Sites.of(world.variants["snp"].tolist()))
    assert hits.wanted.tolist() == list(range(60))
    shown = hits.sites.frame().astype({"chrom": int, "pos": int})
    pd.testing.assert_frame_equal(shown, world.variants.drop(columns="eaf"), check_dtype=False)
    np.testing.assert_allclose(panel.frequencies(hits.sites.ld_row), world.variants["eaf"])
    rows = [9, 2, 3, 17]
    expected = np.corrcoef(world.genotypes[:, rows], rowvar=False)
    np.testing.assert_allclose(panel.correlation(hits.sites.ld_row[rows]), expected)


@pytest.mark.parametrize(
    ("stem", "given"),
    [
        ("1000G.EUR.QC.{}", "1000G.EUR.QC"),
        ("1000G.EUR.QC.{}", "1000G.EUR.QC."),
        ("ref_chr{}", "ref"),
        ("chr{}.eur", "chr@.eur"),
        ("a [b] 'c'.{}", "a [b] 'c'.{chr}.bed"),
        ("any{}", ""),
    ],
)
def test_one_set_for_each_chromosome(tmp_path, world, stem, given):
    for chrom, rows in world.variants.groupby("chrom"):
        write_panel(tmp_path / stem.format(chrom), rows, world.genotypes[:, rows.index])
    (tmp_path / "blocks.bed").write_text("1 0 100\n")
    assert_holds(Panel(tmp_path / given), world)


def test_a_bim_in_any_order_and_spelling(tmp_path, world):
    order = np.random.default_rng(1).permutation(60)
    rows = world.variants.iloc[order]
    rows = rows.assign(
        chrom="chr" + rows["chrom"].astype(str),
        snp=rows["snp"].str.upper(),
        effect_allele=rows["effect_allele"].str.lower(),
    )
    loose = pd.DataFrame([["rs777", "0", 0, "A", "C"]], columns=rows.columns[:5])
    write_panel(tmp_path / "p", pd.concat([loose, rows]), world.genotypes[:, [0, *order]])
    bim = tmp_path / "p.bim"
    text = bim.read_text().replace("\t", "  ").replace("\n", " \r\n")
    bim.write_bytes(b"\xef\xbb\xbf" + text.encode() + b"\r\n")
    assert_holds(Panel(tmp_path / "p.bed"), world)


def test_ids_with_the_same_hash_are_told_apart(tmp_path, world):
    rows = world.variants.assign(snp=["abc", "ABC", *world.variants["snp"][2:]])
    panel = Panel(Path(write_panel(tmp_path / "p", rows, world.genotypes)))
    assert panel.find(Sites.of(["ABC", "aBc", ""])).sites.ld_row.tolist() == [1]


def test_missing_genotypes_leave_a_possible_matrix(tmp_path, world):
    missing = np.random.default_rng(1).random((12, 60)) < 0.3
    genotypes = np.where(missing, -127, world.genotypes[:12])
    r = Panel(Path(write_panel(tmp_path / "p", world.variants, genotypes))).correlation(
        np.arange(20)
    )
    assert np.linalg.eigvalsh(r)[0] > -1e-12
    assert (np.diag(r) == 1).all()


@pytest.mark.parametrize(("people", "chrom"), [(37, "1"), (64, "X"), (131, "X"), (400, "2")])
def test_neighbours_from_packed_bits_are_those_from_genotypes(tmp_path, world, people, chrom):
    rng = np.random.default_rng(people)
    genotypes = np.where(rng.random((people, 60)) < 0.1, -127, world.genotypes[:people])
    variants = world.variants.assign(chrom=chrom, pos=1 + rng.permutation(60))
    family = {"sex": rng.integers(3, size=people), "father": rng.choice([*"000f"], people)}
    panel = Panel(Path(write_panel(tmp_path / "p", variants, genotypes, **family)))
    founder = family["father"] == "0"
    copies = genotypes[founder][:, np.argsort(variants["pos"].to_numpy())].T
    flags = np.zeros((60, 4, 448), bool)
    flags[:, :3, : founder.sum()] = copies[:, None] == np.arange(3)[:, None]
    flags[:, 3, : founder.sum()] = (family["sex"][founder] != 1) | (chrom != "X")
    bits = np.packbits(flags, axis=2).view(np.uint64)
    plain = bits[:, :3].copy(), bits[:, 3].copy()
    for row in range(60):
        rows, r2 = panel.neighbours(row, 0, 100)
        assert len(rows) == 59
        assert r2.tolist() == kernels.r2_with(*plain, row, 0)[rows].tolist()


def test_a_panel_that_shrinks_while_in_use_is_refused(tmp_path, world):
    panel = Panel(Path(write_panel(tmp_path / "p", world.variants, world.genotypes)))
    (tmp_path / "p.bed").write_bytes((tmp_path / "p.bed").read_bytes()[:-7])
    with pytest.raises(InputError, match="cut short"):
        panel.neighbours(len(panel) - 1, 0, 100)


@pytest.mark.parametrize(
    ("suffix", "change", "words"),
    [
        (".bed", lambda data: data[:-7], "truncated"),
        (".bed", lambda data: b"<html>" + data, "no variant-major"),
        (".bed", lambda data: b"", "missing or empty"),
        (".bim", lambda data: data.partition(b"\n")[2], "59 variants"),
        (".bim", lambda data: b"CHR SNP CM BP A1 A2\n" + data, "line 1"),
        (".bim", lambda data: data + b"1 rs9 0 5 A\n", "line 61"),
        (".bim", lambda data: b"\n\n", "six cells"),
        (".bim", lambda data: b"0 rs1 0 0 A C\n" * 60, "no variant a human chromosome"),
        (".fam", lambda data: data + b"a a 0 0 0 0\n" * 4, "404 people"),
        (".fam", lambda data: b"a b\n" + data, "line 1"),
        (".fam", lambda data: b"a b c d 1 1\n" * 400, "listed parents"),
    ],
)
def test_a_damaged_panel_is_refused(tmp_path, world, suffix, change, words):
    path = Path(write_panel(tmp_path / "p", world.variants, world.genotypes) + suffix)
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=words) as caught:
        Panel(tmp_path / "p")
    assert str(tmp_path / "p.") in str(caught.value)


def test_a_folder_of_two_panels_is_refused(tmp_path, world):
    for name in ("AFR", "EUR"):
        write_panel(tmp_path / name, world.variants, world.genotypes)
    with pytest.raises(InputError, match=r"AFR.bim and .*EUR.bim hold chromosome 1"):
        Panel(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "chr \t start \t stop\nchr1 \t 10 \t 2000000\nchr1 \t 2000000 \t 9000000\n",
        "1\t2000000\t9000000\n1\t10\t2000000\n",
        "Chrom;Start;End\r\n1;10;2000000\r\n1;2000000;9000000\r\n",
    ],
)
def test_blocks_hold_their_stop_and_not_their_start(bench, text):
    place = 1 << 32 | np.array([10, 11, 2_000_000, 2_000_001, 9_000_000, 9_000_001, 9_000_002])
    groups = blocks.by_position(place, blocks.BlockFile(Path(bench.table(text))))
    assert [group.tolist() for group in groups] == [[0], [1, 2], [3, 4], [5, 6]]


def test_lifted_blocks_are_mended_with_a_warning(bench, warned):
    text = "chr start stop\nchr1 0 100\nchr1 90 200\nchr1 None 300\nchr2 0 100\n"
    labels = blocks.BlockFile(Path(bench.table(text))).labels(1 << 32 | np.array([5, 150, 250]))
    assert labels.tolist() == [0, 0, -1]
    assert "1 LD blocks lack" in warned[0] and "1 overlap" in warned[0]


@pytest.mark.parametrize("even", [False, True])
def test_blocks_are_bounded_and_cut_at_the_widest_gap(even):
    gaps = np.full(3000, 100) if even else np.random.default_rng(1).integers(1, 5000, 3000)
    gaps[1234] = 900_000
    groups = blocks.by_position(1 << 32 | gaps.cumsum(), None)
    assert np.concatenate(groups).tolist() == list(range(3000))
    assert max(map(len, groups)) <= blocks.LARGEST_BLOCK
    assert 1234 in [group[0] for group in groups]


def test_a_large_component_breaks_at_its_weakest_links():
    links = np.where(np.arange(1199) % 10 == 9, 0.02, -0.6)
    groups, given_up = blocks.by_connection(
        sparse.diags_array([links, links], offsets=[1, -1]).tocsr()
    )
    assert sorted(np.concatenate(groups)) == list(range(1200))
    assert max(map(len, groups)) <= blocks.LARGEST_BLOCK
    assert given_up == pytest.approx(0.02)
