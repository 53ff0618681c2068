"""`mrgraph panel`, against PLINK and against the genotypes that were written."""

import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

import mrgraph
from tests.gwas.tables import bgzip
from tests.support import cli, program

PEOPLE = [f"HG{k:05d}" for k in range(61)]
TABLE = pd.DataFrame(
    {
        "sample": PEOPLE,
        "pop": np.resize(["GBR", "YRI", "FIN"], len(PEOPLE)),
        "super_pop": np.resize(["EUR", "AFR", "EUR"], len(PEOPLE)),
    }
)
EUROPEANS = TABLE.query("super_pop == 'EUR'")["sample"].tolist()
HEADER = "##fileformat=VCFv4.2\n" + "\t".join(
    ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *PEOPLE]
)


def line(chrom, pos, calls, alt="G", name=None, form="GT"):
    name = name or f"rs{chrom}{pos}"
    return "\t".join([str(chrom), str(pos), name, "A", alt, ".", "PASS", ".", form, *calls])


def lines(chrom=1, count=120):
    """Phased and unphased calls, missing ones, rare alleles, and calls with more fields."""
    rng = np.random.default_rng(chrom)
    for k in range(count):
        alleles = (rng.random((len(PEOPLE), 2)) < rng.choice([0.005, 0.1, 0.5, 0.9])).astype(int)
        calls = [f"{a}{'|/'[k % 2]}{b}" for a, b in alleles]
        calls[k % len(PEOPLE)] = "./." if k % 3 else calls[0]
        if k % 5:
            yield line(chrom, 100 + k, calls)
        else:
            yield line(chrom, 100 + k, [f"{call}:12" for call in calls], form="GT:DP")


def vcf(path, rows, pack=bytes):
    path.write_bytes(pack("\n".join([HEADER, *rows, ""]).encode()))
    return path


def genotypes(prefix):
    """Copies of G, by variant and person."""
    with open_bed(f"{prefix}.bed") as bed:
        copies = np.where(bed.allele_1 == "G", bed.read(), 2 - bed.read())
        return pd.DataFrame(copies.T, bed.sid, bed.iid)


def plink(name, *arguments):
    subprocess.run([program(name), *map(str, arguments)], check=True, capture_output=True)


@pytest.fixture
def source(tmp_path):
    return vcf(tmp_path / "all.vcf.gz", [*lines(1), *lines(2)], bgzip)


def test_the_genotypes_are_plinks(source, tmp_path):
    (tmp_path / "keep").write_text("".join(f"{name} {name}\n" for name in EUROPEANS))
    choice = ["--keep", tmp_path / "keep", "--maf", 0.05]
    plink("plink1.9", "--vcf", source, *choice, "--make-bed", "--out", tmp_path / "theirs")
    result = cli("panel", source, *choice, "--out", tmp_path / "ours")
    assert "too rare" in result.stderr
    pd.testing.assert_frame_equal(genotypes(tmp_path / "ours"), genotypes(tmp_path / "theirs"))


def test_every_kind_of_source_gives_one_panel(source, tmp_path):
    for chrom in (1, 2):
        vcf(tmp_path / f"chr{chrom}.vcf.gz", lines(chrom), gzip.compress)
    plink("plink2", "--vcf", source, "--make-pgen", "--out", tmp_path / "pgen")
    plink("plink2", "--vcf", source, "--make-bed", "--out", tmp_path / "bed")
    mrgraph.build_panel(source, tmp_path / "expected")
    for given in ("chr*.vcf.gz", "pgen.pgen", "pgen", "bed.bed"):
        mrgraph.build_panel(tmp_path / given, tmp_path / "out")
        pd.testing.assert_frame_equal(genotypes(tmp_path / "out"), genotypes(tmp_path / "expected"))


def test_several_alleles_are_split_and_copies_dropped(tmp_path):
    calls = np.resize(["0|1", "1|2", "2|2", "0|0"], len(PEOPLE))
    plain = np.resize(["0|1", "0|0"], len(PEOPLE))
    rows = [line(1, 5, calls, "G,T"), line(1, 9, plain), line(1, 7, plain), line(1, 9, plain)]
    built = mrgraph.build_panel(vcf(tmp_path / "a.vcf", rows), tmp_path / "out")
    assert built["dropped"] == {"a copy of an earlier variant": 1}
    with open_bed(tmp_path / "out.bed") as bed:
        assert list(bed.allele_1) == ["G", "T", "G", "G"]
        assert bed.read()[:4, :2].T.tolist() == [[1, 1, 0, 0], [0, 1, 2, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(EUROPEANS),
        "\ufeff" + "\r\n".join(EUROPEANS) + "\r\n\r\n",
        ", ".join(EUROPEANS),
        "Our Europeans\n\n" + "\n".join(f"{name.lower()}\xa0" for name in EUROPEANS),
        "#FID\tIID\n" + "\n".join(f"0\t{name}" for name in EUROPEANS),
        '"","x"\n' + "\n".join(f'"{k + 1}","{name}"' for k, name in enumerate(EUROPEANS)),
        ("\n".join(EUROPEANS)).encode("utf-16"),
    ],
    ids=range(7),
)
def test_a_list_of_people_however_it_was_typed(source, tmp_path, text):
    (tmp_path / "keep").write_bytes(text if isinstance(text, bytes) else text.encode())
    mrgraph.build_panel(source, tmp_path / "out", keep=tmp_path / "keep")
    assert list(genotypes(tmp_path / "out")) == EUROPEANS


@pytest.mark.parametrize("codes", [["EUR"], ["GBR", "fin"]])
@pytest.mark.parametrize("name", ["samples.panel", "samples.xlsx"])
def test_a_population_from_the_table_of_samples(source, tmp_path, codes, name):
    if name.endswith("xlsx"):
        TABLE.to_excel(tmp_path / name, index=False)
    else:  # 1000 Genomes' header ends in spare tabs
        (tmp_path / name).write_text(TABLE.to_csv(sep="\t", index=False).replace("\n", "\t\t\n", 1))
    mrgraph.build_panel(source, tmp_path / "out", keep=tmp_path / name, population=codes)
    assert list(genotypes(tmp_path / "out")) == EUROPEANS


@pytest.mark.parametrize(
    ("pack", "cut"), [(bytes, 50), (gzip.compress, 50), (bgzip, 28), (bgzip, 100)]
)
def test_a_cut_vcf_leaves_the_old_panel(source, tmp_path, pack, cut):
    out = tmp_path / "panel/EUR"
    mrgraph.build_panel(source, out)
    before = {path: path.read_bytes() for path in out.parent.iterdir()}
    broken = vcf(tmp_path / "cut", lines(3), lambda data: pack(data)[:-cut])
    result = cli("panel", broken, "--out", out)
    assert (result.exit_code, "truncated" in result.stderr) == (2, True)
    assert {path: path.read_bytes() for path in out.parent.iterdir()} == before


def test_refusals_write_nothing(source, tmp_path, monkeypatch):
    def refusal(**options):
        with pytest.raises(mrgraph.InputError) as caught:
            mrgraph.build_panel(source, tmp_path / "new/EUR", **options)
        assert not (tmp_path / "new").exists()
        return str(caught.value)

    (tmp_path / "keep").write_text("NA1\nNA2\n")
    TABLE.to_csv(tmp_path / "table", index=False)
    assert "Nobody in" in refusal(keep=tmp_path / "keep")
    assert "'EUX'" in refusal(keep=tmp_path / "table", population="EUX")
    monkeypatch.setitem(sys.modules, "cyvcf2", None)
    assert 'pip install "mrgraph[vcf]"' in refusal()


def test_a_panel_of_the_users_own_is_not_replaced(source, tmp_path):
    (tmp_path / "own.bim").write_text("mine")
    assert cli("panel", source, "--out", tmp_path / "own").exit_code == 2
    assert (tmp_path / "own.bim").read_text() == "mine"
