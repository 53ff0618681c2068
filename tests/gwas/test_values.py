"""Effects, p-values, sites and copies."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mrgraph
from tests.gwas.tables import assert_same, dropped, results, said, warned, write

TRUTH = results(30)
NO_SE = TRUTH.drop(columns="se")
Z = TRUTH.beta / TRUTH.se
LOW, HIGH = norm.interval(0.95, TRUTH.beta, TRUTH.se)


@pytest.mark.parametrize(
    "file",
    [
        NO_SE,
        NO_SE.assign(se="NA", Z=Z, p=0.5),
        NO_SE.assign(STAT=Z**2),
        NO_SE.assign(L95=LOW, U95=HIGH, p=0.5),
        NO_SE.assign(OR=np.exp(TRUTH.beta), ci_lower=np.exp(LOW), ci_upper=np.exp(HIGH), p=0.5),
        NO_SE.drop(columns="p").assign(LOG10P=-np.log10(TRUTH.p)),
        TRUTH.drop(columns="beta").assign(Z=Z),
        TRUTH.assign(beta="", hazard_ratio=np.exp(TRUTH.beta)),
    ],
)
def test_beta_and_se_from_other_columns(read, file):
    assert_same(read(file), TRUTH, ["beta", "se"])


def test_effects_from_z_are_those_of_a_regression(read):
    rng = np.random.default_rng(1)
    genotype = rng.binomial(2, 0.2, 50_000)
    trait = 0.3 * genotype + rng.standard_normal(50_000)
    (slope, _), covariance = np.polyfit(genotype, trait / trait.std(), 1, cov=True)
    z = slope / math.sqrt(covariance[0, 0])
    table = read(f"snp ea nea maf z\nrs1 A G 0.2 {z}\n", n=50_000)
    assert table["beta"][0] == pytest.approx(slope, rel=0.01)


@pytest.mark.parametrize("name", ["p", "log(P)"])
@pytest.mark.parametrize("factor", [-1, 1, math.log(10), -math.log(10)])
def test_values_decide_the_scale_of_p(read, name, factor):
    table = read(TRUTH.drop(columns="p").assign(**{name: factor * np.log10(TRUTH.p)}))
    assert_same(table, TRUTH)
    assert not warned(table)


def test_a_stray_p_does_not_change_the_scale(read):
    table = read(TRUTH.assign(p=[-9, 7, "<1e-5", *TRUTH.p[3:]]))
    assert_same(table, TRUTH)
    assert "impossible in 3 rows" in said(table)
    assert "'p' is not a number in 1 row;" in warned(table)


def test_the_strongest_variants_keep_their_order(read):
    def tail(z):  # the first terms of Mills' ratio
        return (z**2 / 2 + math.log(z * math.sqrt(math.pi / 2) / (1 - z**-2))) / math.log(10)

    file = TRUTH[:3].assign(beta=[50.0, 40.0, 1.0], se=1)
    for p in (["0", "0", "0.3173"], ["1e-99", "1e-99", "0.3173"]):
        assert read(file.assign(p=p))["neglog10p"][:2].tolist() == pytest.approx(
            [tail(50), tail(40)]
        )
    table = read(file.drop(columns="se").assign(p=["2.5E-545", "1e-400", "0"]))
    assert table["neglog10p"].tolist() == pytest.approx([545 - math.log10(2.5), 400])
    assert tail(40 / table["se"][1]) == pytest.approx(400)
    assert dropped(table) == {"no standard error above 0": 1}


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (TRUTH.assign(se=TRUTH.se * 2), "disagrees with beta/SE"),
        (TRUTH.assign(beta=np.exp(TRUTH.beta)), "like an odds ratio"),
        (TRUTH.assign(OR=np.exp(-TRUTH.beta)), "opposite directions"),
        (TRUTH.assign(n=7), "count of studies"),
        (TRUTH.assign(se=[np.nan] * 20 + [*TRUTH.se[20:]]), "20 of 30 rows were dropped"),
    ],
)
def test_suspicious_numbers_are_warned_of(read, file, words):
    assert words in warned(read(file))


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (TRUTH.rename(columns={"beta": "OR"}), "which a ratio cannot be"),
        (NO_SE.drop(columns="p"), "no standard error"),
        (NO_SE.assign(p=np.log(TRUTH.p)), "base cannot be checked"),
        (NO_SE.assign(L95=np.exp(LOW), U95=np.exp(HIGH)), "no row can be used"),
        (TRUTH.assign(beta=[f"({-b})" if b < 0 else b for b in TRUTH.beta]), "plain numbers"),
        (TRUTH.drop(columns=["snp", "pos"]), "no column identifies the variants"),
        (pd.concat([TRUTH, TRUTH.assign(beta=0.1)]), "as if several traits"),
    ],
)
def test_unusable_numbers_are_refused(refused, file, words):
    assert words in refused(file)


def test_ids_and_sites(read):
    ids = ["RS7", "rs8:A:G", "chr01:5_A_G", "X_77", "rs9;rs10", "mars1", "."]
    table = read(TRUTH[:7].drop(columns=["chrom", "pos"]).assign(snp=ids))
    assert table["snp"].tolist() == ["rs7", "rs8", "chr01:5_A_G", "X_77", "rs9", "mars1"]
    assert table[["chrom", "pos"]].dropna().to_numpy().tolist() == [["1", 5], ["X", 77]]
    assert dropped(table) == {"neither id nor position": 1}
    file = TRUTH[:7].assign(chrom=["Chr02", "23", "chrY", "25", "m", "3.0", "1_random"])
    assert read(file)["chrom"].fillna("").tolist() == ["2", "X", "Y", "X", "MT", "3", ""]


def test_build_chooses_between_positions_and_side_file_is_heeded(tmp_path):
    file = TRUTH.rename(columns={"pos": "pos_b37"}).assign(pos_b38=5)[:1]
    record = mrgraph.import_trait(file, tmp_path / "s", "a", build="hg38")
    assert (record["columns"]["pos"], record["build"]) == ("pos_b38", "GRCh38")
    ssf = TRUTH.rename(columns={"chrom": "chromosome", "pos": "base_pair_location"})
    path = write(tmp_path / "x.tsv", ssf.drop(columns="n").assign(chromosome=25))
    meta = "genome_assembly: GRCh37\ncoordinate_system: 0-based\nsamples:\n- sample_size: 900\n"
    write(tmp_path / "x.tsv-meta.yaml", meta)
    table = mrgraph.convert(path)
    assert_same(table, TRUTH.assign(chrom="MT", pos=TRUTH.pos + 1), ["chrom", "pos"])
    assert (table.attrs["summary"]["build"], table.attrs["summary"]["n"]) == ("GRCh37", 900)


@pytest.mark.parametrize("site", [["snp"], ["chrom", "pos"]])
def test_copies_match_a_plain_count_in_any_order(site):
    rng = np.random.default_rng(2)
    file = results(200).sample(260, replace=True, random_state=rng, ignore_index=True)
    file.loc[rng.random(260) < 0.1, "se"] = 0.5
    kept = file.groupby("snp").filter(lambda copies: copies["se"].nunique() == 1)
    turn = rng.random(260) < 0.5
    alleles = ["effect_allele", "other_allele"]
    file.loc[turn, alleles] = file.loc[turn, alleles[::-1]].to_numpy()
    file.loc[turn, "beta"] *= -1
    file = file[[*site, *alleles, "beta", "se"]]
    one, two = (
        mrgraph.convert(rows).sort_values("snp", ignore_index=True) for rows in (file, file[::-1])
    )
    pd.testing.assert_frame_equal(one, two)
    assert sorted(one["se"]) == sorted(kept.drop_duplicates("snp")["se"])
    assert dropped(one) == {
        "spare copy of a variant": len(kept) - kept["snp"].nunique(),
        "copies of a variant with different results": len(file) - len(kept),
    }


def test_one_trait_of_many_by_rows(read, refused):
    truth = results(400)
    name = 'it\'s "B", {x}'
    file = pd.concat([truth.assign(Phenotype="A", beta=1), truth[:5].assign(Phenotype=name)])
    assert "several traits, by 'Phenotype'" in refused(file)  # though the first rows are all A's
    assert "no rows of the trait 'C'" in refused(file, select="C")
    table = read(file.to_csv() + "\n\n", select=name)
    assert_same(table, truth[:5])
    assert dropped(table) == {"another trait": 400}
    assert "no column that names traits" in refused(truth, select="A")


def test_one_trait_of_many_by_columns(read, refused):
    file = TRUTH[["pos"]].assign(chr=TRUTH.chrom, ref=TRUTH.other_allele, alt=TRUTH.effect_allele)
    for group, beta in (("meta", -TRUTH.beta), ("meta_hq", TRUTH.beta)):
        columns = {"beta": beta, "se": TRUTH.se, "pval": np.log(TRUTH.p), "af_controls": TRUTH.eaf}
        file = file.assign(**{f"{name}_{group}": column for name, column in columns.items()})
    assert "several traits: meta, meta_hq" in refused(file)
    assert_same(read(file, select="meta_hq"), TRUTH, ["effect_allele", "beta", "eaf", "neglog10p"])


def test_a_gene_column_is_a_note_unless_it_repeats_variants(read, refused):
    assert_same(read(TRUTH.assign(gene=TRUTH.chrom)), TRUTH)
    file = pd.concat([TRUTH.assign(gene="A"), TRUTH[:3].assign(gene="B", beta=1)])
    assert "'gene' named several traits (A, B)" in refused(file)
    assert_same(read(file, select="A"), TRUTH)


@pytest.mark.parametrize("at_once", [2**24, 70])
@pytest.mark.parametrize("lacking", [[], ["snp"], ["chrom", "pos"]])
def test_copies_are_told_from_other_alleles_of_a_site(read, monkeypatch, at_once, lacking):
    monkeypatch.setattr("mrgraph.gwas.copies._ROWS_AT_ONCE", at_once)
    table = results(200)
    others = table[::2].assign(other_allele=lambda rows: rows["other_allele"] + "T")
    file = pd.concat([table, others, others[:10], others[10:15].assign(se=0.05)])
    found = read(file.sample(frac=1, random_state=1).drop(columns=lacking))
    kept = pd.concat([table, others[:10], others[15:]])
    assert sorted(zip(found["other_allele"], found["beta"], strict=True)) == sorted(
        zip(kept["other_allele"], kept["beta"], strict=True)
    )


@pytest.mark.parametrize("cell", ["inf", "-inf", "nan", "1e400"])
def test_a_position_size_or_p_that_is_not_finite_is_missing(read, cell):
    table = results().astype(str)
    table.loc[3, ["pos", "n", "p"]] = cell
    row = read(table).iloc[3]
    assert row[["pos", "n"]].isna().all()
    assert row["neglog10p"] == pytest.approx(-np.log10(results()["p"][3]))
