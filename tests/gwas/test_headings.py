"""Layouts that no list of names foresees: words in headings, joined cells, and scales."""

import numpy as np
import pandas as pd
import pytest

import mrgraph
from tests.gwas.tables import assert_same, results, said, warned

TRUTH = results(60)
OR = np.exp(TRUTH["beta"])
LOW, HIGH = (np.exp(TRUTH["beta"] + k * 1.959964 * TRUTH["se"]) for k in (-1, 1))
BASE = TRUTH[["snp", "effect_allele", "other_allele"]]
CORE = ["snp", "effect_allele", "other_allele", "beta", "se"]


def joined(pattern, *columns):
    return [pattern.format(*row) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize(
    "header",
    [
        "SNP_ID|CHR_b37|BP_b37|Effect allele (EA)|Non-effect allele|β|SE of β|EA freq|P value|N",
        "dbSNP151|Chromosome|Position (hg19)|Coded allele|Noncoded allele|beta_meta|se_meta|"
        "Coded allele frequency|pval_meta|N_meta",
        "rsID|chr|pos|EffectAllele|OtherAllele|EUR_BETA|EUR_SE|EUR_EAF|EUR_P|EUR_N",
        "RSID|CHR|POS|EA|NEA|Beta.FE|SE.FE|EAF_UKB|P.FE|Total sample size",
        "variant|chr|bp|tested allele|baseline allele|Effect size (SD)|Standard error|"
        "Effect allele freq.|P-value (two-sided)|Number of individuals",
        "MARKER|CHR|POS|EFFECT_ALLELE|NON_EFFECT_ALLELE|BETA_LDL|STDERR_LDL|EAF|PVALUE_LDL|N_LDL",
    ],
)
def test_columns_are_known_by_their_words(read, header):
    table = read(TRUTH.set_axis(header.split("|"), axis="columns"))
    assert_same(table, TRUTH)
    assert warned(table) == ""


def test_columns_about_something_else_are_left_alone(read):
    noise = results(60, seed=1)
    table = TRUTH.rename(columns={"beta": "meta_beta", "se": "meta_se", "p": "meta_p"})
    others = {"het_p": noise["p"], "beta_interaction": noise["beta"], "HWE_P": noise["p"]}
    assert_same(read(table.assign(**others)), TRUTH)


def test_two_effects_that_fit_are_asked_about(read, refused):
    other = results(60, seed=1)
    table = BASE.assign(
        **{f"{field}_men": TRUTH[field] for field in ("beta", "se", "p")},
        **{f"{field}_women": other[field] for field in ("beta", "se", "p")},
    )
    assert "'beta_men', 'beta_women'" in refused(table).replace(" and", ",")
    women = read(table, columns={"beta": "beta_women"})
    assert women["se"].tolist() == other["se"].tolist()


def test_words_that_the_values_contradict_are_not_believed(refused):
    table = BASE.assign(meta_beta=TRUTH["beta"], meta_se=TRUTH["se"] * 5, meta_p=TRUTH["p"])
    assert "does not give the file's p" in refused(table)


def test_everything_missing_is_named_at_once_with_flags_that_mend_it(read, refused):
    table = TRUTH[[*CORE, "p"]].set_axis(["snp", "x1", "x2", "v1", "v2", "v3"], axis="columns")
    message = refused(table)
    for part in ("effect allele", "--column beta=v1", "--column se=v2", "effect_allele=x1 or"):
        assert part in message
    told = {"effect_allele": "x1", "other_allele": "x2", "beta": "v1", "se": "v2"}
    assert_same(read(table, columns=told), TRUTH, CORE)


@pytest.mark.parametrize(
    "cells",
    [
        {"Beta (SE)": joined("{} ({})", TRUTH["beta"], TRUTH["se"])},
        {"β ± SE": joined("{} ± {}", TRUTH["beta"], TRUTH["se"])},
        {"OR (95% CI)": joined("{:.8f} ({:.8f}-{:.8f})", OR, LOW, HIGH)},
        {"OR [95% CI]": joined("{:.8f} [{:.8f}, {:.8f}]", OR, LOW, HIGH)},
        {"OR": OR, "95% CI": joined("{:.8f}–{:.8f}", LOW, HIGH)},
        {"Beta (95% CI)": joined("{} ({:.9f} to {:.9f})", TRUTH["beta"], *np.log([LOW, HIGH]))},
        {"Effect": OR, "SE": TRUTH["se"], "P": TRUTH["p"]},
        {"OR": OR, "SE": OR * TRUTH["se"], "P": TRUTH["p"]},
        {"OR": OR, "SE": TRUTH["se"], "P": TRUTH["p"]},
    ],
    ids=lambda cells: " ".join(cells),
)
def test_effects_however_they_are_written(read, cells):
    assert_same(read(BASE.assign(**cells)), TRUTH, CORE, rel=1e-3)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("EA/OA", "effect_allele", "other_allele"),
        ("Alleles (other/effect)", "other_allele", "effect_allele"),
        ("REF/ALT", "other_allele", "effect_allele"),
    ],
)
def test_joined_alleles_follow_their_heading(read, heading, first, second):
    alleles = {heading: joined("{}/{}", TRUTH[first], TRUTH[second])}
    assert_same(read(TRUTH[["snp", "beta", "se"]].assign(**alleles)), TRUTH, CORE)


def test_joined_alleles_in_an_unknown_order_are_asked_about(read, refused):
    cells = joined("{}/{}", TRUTH["other_allele"], TRUTH["effect_allele"])
    table = TRUTH[["snp", "beta", "se"]].assign(alleles=cells)
    assert "effect_allele=alleles/1 or --column effect_allele=alleles/2" in refused(table)
    assert_same(read(table, columns={"effect_allele": "alleles/2"}), TRUTH, CORE)


def test_the_allele_after_an_id(read):
    ids = {"STRONGEST SNP-RISK ALLELE": joined("{}-{}", TRUTH["snp"], TRUTH["effect_allele"])}
    table = read(TRUTH[["beta", "se"]].assign(**ids))
    assert_same(table, TRUTH, ["snp", "effect_allele", "beta"])


@pytest.mark.parametrize("heading", ["beta_A2", "Effect (allele 2)", "A2_beta"])
def test_a_heading_that_names_its_allele_is_followed(read, heading):
    names = {"other_allele": "A1", "effect_allele": "A2", "beta": heading}
    table = read(TRUTH[[*CORE, "p"]].rename(columns=names))
    assert_same(table, TRUTH, CORE)
    assert warned(table) == ""


def test_a_heading_that_names_the_other_allele_is_asked_about(refused):
    table = TRUTH[[*CORE, "p"]].rename(columns={"beta": "beta_other_allele"})
    assert "names another allele" in refused(table)


@pytest.mark.parametrize("heading", ["eaf", "EAF (%)"])
def test_frequencies_in_per_cent(read, heading):
    table = read(TRUTH[CORE].assign(**{heading: TRUTH["eaf"] * 100}))
    assert_same(table, TRUTH, ["eaf"])
    assert "per cent" in said(table)


def test_a_missing_frequency_is_always_said(read):
    assert "No frequency was found" in said(read(TRUTH[CORE]))


def test_an_interval_that_contradicts_the_standard_error_is_named(read):
    table = read(BASE.assign(OR=OR, SE=TRUTH["se"] * 2, L95=LOW, U95=HIGH))
    assert "2.00 times that from the interval" in warned(table)


@pytest.mark.parametrize("heading", ["group", "x", "metabolite"])
@pytest.mark.parametrize("stacked", [True, False])
def test_labels_under_any_heading_are_not_pooled(read, refused, heading, stacked):
    hits = TRUTH.assign(beta=TRUTH["se"] * 6 * np.sign(TRUTH["beta"])).drop(columns="p")
    labels = (np.repeat if stacked else np.tile)(["one", "two", "three"], 20)
    table = hits.assign(**{heading: labels})
    assert f"several traits, by '{heading}'" in refused(table)
    assert len(read(table, select="two")) == 20
    assert len(read(table, columns={"trait": None})) == 60


def test_labels_that_describe_variants_are_no_traits(read):
    notes = {
        "nearestGene": np.repeat(["FTO", "MC4R"], 30),
        "kind": np.tile(["SNP", "INDEL"], 30),
        "effect_type": np.tile(["intron_variant", "missense_variant"], 30),
    }
    assert len(read(TRUTH.assign(**notes))) == 60


def test_regenie_conditional_results(read):
    names = {"snp": "ID", "pos": "GENPOS", "effect_allele": "ALLELE1", "other_allele": "ALLELE0"}
    table = TRUTH.assign(LOG10P=-np.log10(TRUTH["p"]), TEST="ADD-CONDTL").drop(columns="p")
    assert_same(read(table.rename(columns=names)), TRUTH, CORE)


def vcf(sample):
    rows = TRUTH[["chrom", "pos", "snp", "other_allele", "effect_allele", "beta", "se"]]
    lines = ["{}\t{}\t{}\t{}\t{}\t.\tPASS\t.\tES:SE\t{}:{}\n".format(*r) for r in rows.to_numpy()]
    header = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT t\n".replace(" ", "\t")
    return f"##fileformat=VCFv4.2\n##SAMPLE=<ID=t,{sample}>\n{header}{''.join(lines)}"


@pytest.mark.parametrize(
    ("content", "kind", "n"),
    [
        (vcf("TotalControls=5000.0,StudyType=Continuous"), "continuous", 5000),
        (vcf("TotalCases=1000,TotalControls=4000,StudyType=CaseControl"), "binary", 5000),
        (vcf("TotalSamples=5000,StudyType=CaseControl"), "binary", 5000),
        (TRUTH.assign(odds_ratio=OR).to_csv(index=False), "binary", 51234),
        (TRUTH.assign(odds_ratio=np.nan).to_csv(index=False), "continuous", 51234),
    ],
    ids=range(5),
)
def test_a_file_tells_its_type_and_size(tmp_path, content, kind, n):
    (tmp_path / "f").write_text(content)
    mrgraph.import_trait(tmp_path / "f", tmp_path / "store.duckdb", "T")
    (row,) = mrgraph.traits(tmp_path / "store.duckdb").to_dict("records")
    assert (row["type"], row["n"]) == (kind, n)


def harmonised(**more):
    x = np.linspace(0.03, 0.08, 12)
    table = {"snp": TRUTH["snp"][:12], "beta_exposure": x, "se_exposure": 0.004}
    return pd.DataFrame({**table, "beta_outcome": 0.4 * x, "se_outcome": 0.02, **more})


@pytest.mark.parametrize(
    "names",
    [
        ("EA.exposure", "EA.outcome"),
        ("A1_exp", "A1_out"),
        ("Effect allele (exposure)", "outcome_tested_allele"),
        ("effect_allele", "ALT_outcome"),
    ],
)
def test_estimate_compares_alleles_under_any_name(names):
    assert len(mrgraph.estimate(harmonised(**dict.fromkeys(names, "A")))) == 1
    with pytest.raises(mrgraph.InputError, match="not harmonised"):
        mrgraph.estimate(harmonised(**{names[0]: "A", names[1]: ["A", "G"] * 6}))


def test_estimate_knows_columns_by_their_words():
    names = ["MarkerName", "Exposure beta", "Exposure SE", "Effect (outcome)", "StdErr (outcome)"]
    result = mrgraph.estimate(harmonised().set_axis(names, axis="columns"))
    assert result["estimate"].item() == pytest.approx(0.4)


def test_estimate_gives_odds_ratios_for_a_disease_alone():
    assert "odds_ratio" not in mrgraph.estimate(harmonised())
    row = mrgraph.estimate(harmonised(), outcome_cases=6000, outcome_controls=60000).iloc[0]
    assert row["odds_ratio"] == pytest.approx(np.exp(0.4))
    assert row["odds_ratio_low"] == pytest.approx(np.exp(row["ci_low"]))
