"""The built-in formats. Fields that a format leaves out are found by their usual names."""

from dataclasses import replace

from mrgraph.plugin import GwasFormat, hookimpl

_NOT_HARMONISED = {"hm_code": ("9", "14", "15", "16", "17", "18")}
_ADDITIVE = {"TEST": ("ADD",)}
_A1_A2 = {"effect_allele": "A1", "other_allele": "A2"}
_ALT_REF = {"effect_allele": "ALT", "other_allele": "REF"}
_NAMED = {"effect_allele": "effect_allele", "other_allele": "other_allele"}
_IN_ID = {"effect_allele": "id/alt", "other_allele": "id/ref"}

_SSF = GwasFormat(
    name="gwas-ssf",
    description="The GWAS Catalog's standard for summary statistics.",
    signature=("chromosome", "base_pair_location", "effect_allele", "other_allele"),
    columns=_NAMED,
    chromosome_25="MT",
)
_REGENIE = GwasFormat(
    name="regenie",
    description="REGENIE.",
    signature=("GENPOS", "ALLELE0", "ALLELE1", "LOG10P"),
    columns={"effect_allele": "ALLELE1", "other_allele": "ALLELE0", "eaf": "A1FREQ"},
    keep=_ADDITIVE,
    reject={"EXTRA": ("TEST_FAIL",)},
)

FORMATS = (
    _SSF,
    replace(
        _SSF,
        name="gwas-ssf-harmonised",
        description="The GWAS Catalog's newer harmonised files.",
        signature=(*_SSF.signature, "hm_code"),
        absent=("hm_effect_allele",),
        reject=_NOT_HARMONISED,
        build="GRCh38",
    ),
    GwasFormat(
        name="gwas-catalog-harmonised",
        description="The GWAS Catalog's older harmonised files, with hm_ columns.",
        signature=("hm_rsid", "hm_effect_allele", "hm_beta|hm_odds_ratio", "hm_code"),
        columns={
            "snp": "hm_rsid|hm_variant_id",
            "chrom": "hm_chrom",
            "pos": "hm_pos",
            "effect_allele": "hm_effect_allele",
            "other_allele": "hm_other_allele",
            "beta": "hm_beta",
            "odds_ratio": "hm_odds_ratio",
            "ci_lower": "hm_ci_lower",
            "ci_upper": "hm_ci_upper",
            "eaf": "hm_effect_allele_frequency",
            "se": "standard_error",
            "p": "p_value",
            "n": "n",
        },
        synonyms=False,
        reject=_NOT_HARMONISED,
        chromosome_25="MT",
        build="GRCh38",
    ),
    GwasFormat(
        name="gwas-vcf",
        description="GWAS-VCF, as OpenGWAS serves it.",
        signature=("CHROM", "POS", "REF", "ALT", "FORMAT", "FORMAT/ES|FORMAT/EZ"),
        columns={
            **_ALT_REF,
            "snp": "ID|INFO/RSID|FORMAT/ID",
            "chrom": "CHROM",
            "pos": "POS",
            "beta": "FORMAT/ES",
            "z": "FORMAT/EZ",
            "se": "FORMAT/SE",
            "neglog10p": "FORMAT/LP",
            "eaf": "FORMAT/AF",
            "n": "FORMAT/SS|FORMAT/NS",
            "cases": "FORMAT/NC",
        },
        synonyms=False,
        keys_column="FORMAT",
        tags_column="INFO",
    ),
    GwasFormat(
        name="plink1",
        description="PLINK 1.9 .assoc.linear and .assoc.logistic.",
        signature=("CHR", "SNP", "BP", "A1", "TEST", "NMISS"),
        columns={"effect_allele": "A1"},
        keep=_ADDITIVE,
    ),
    GwasFormat(
        name="plink2",
        description="PLINK 2 .glm files.",
        signature=("CHROM", "POS", "ID", "REF", "ALT", "A1", "OBS_CT"),
        columns={"effect_allele": "A1", "other_allele": "OMITTED|AX"},
        keep={**_ADDITIVE, "ERRCODE": (".",)},
    ),
    _REGENIE,
    replace(
        _REGENIE,
        name="ukb-ppp",
        description="UK Biobank Pharma Proteomics Project; GENPOS is on GRCh38, the id on GRCh37.",
        id_pattern=r".*:imp:v1",
        build="GRCh38",
        build_of_ids="GRCh37",
    ),
    GwasFormat(
        name="saige",
        description="SAIGE.",
        signature=("Allele1", "Allele2", "AF_Allele2|AC_Allele2|p.value.NA|Is.SPA*"),
        columns={"effect_allele": "Allele2", "other_allele": "Allele1", "z": ""},
    ),
    GwasFormat(
        name="regenie-htp",
        description="REGENIE's --htp output; Effect is an odds ratio for a disease.",
        signature=("Ref", "Alt", "Effect", "LCI_Effect", "UCI_Effect", "AAF"),
        columns={**_ALT_REF, "ci_lower": "LCI_Effect", "ci_upper": "UCI_Effect"},
    ),
    GwasFormat(
        name="snptest",
        description="SNPTEST, with the additive model.",
        signature=("alleleA", "alleleB", "*frequentist_add*beta*"),
        columns={
            "effect_allele": "alleleB",
            "other_allele": "alleleA",
            "beta": "*frequentist_add*beta_1",
            "se": "*frequentist_add*se_1",
            "p": "*frequentist_add*pvalue",
            "n": "all_total",
            "cases": "cases_total",
            "controls": "controls_total",
        },
    ),
    GwasFormat(
        name="gbmi",
        description="The Global Biobank Meta-analysis Initiative.",
        signature=("REF", "ALT", "inv_var_meta_beta", "all_meta_AF"),
        columns={**_ALT_REF, "eaf": "all_meta_AF"},
        build="GRCh38",
    ),
    GwasFormat(
        name="bolt-lmm",
        description="BOLT-LMM.",
        signature=("ALLELE1", "ALLELE0", "P_BOLT_LMM*"),
        columns={
            "effect_allele": "ALLELE1",
            "other_allele": "ALLELE0",
            "pos": "BP",
            "p": "P_BOLT_LMM|P_BOLT_LMM_INF",
        },
        linear_model=True,
    ),
    GwasFormat(
        name="metal",
        description="METAL, with either weighting scheme.",
        signature=("MarkerName", "Allele1", "Allele2", "Direction"),
        columns={
            "effect_allele": "Allele1",
            "other_allele": "Allele2",
            "n": "TotalSampleSize|N|Weight",
        },
    ),
    GwasFormat(
        name="gcta-ma",
        description="GCTA-COJO .ma.",
        signature=("SNP", "A1", "A2", "freq", "b", "se", "p", "N"),
        columns={**_A1_A2, "eaf": "freq"},
    ),
    GwasFormat(
        name="fastgwa",
        description="GCTA fastGWA.",
        signature=("CHR", "SNP", "POS", "A1", "A2", "N", "AF1"),
        columns=_A1_A2,
    ),
    GwasFormat(
        name="finngen",
        description="FinnGen.",
        signature=("chrom", "pos", "ref", "alt", "rsids", "sebeta"),
        columns={**_ALT_REF, "eaf": "af_alt|maf"},
        build="GRCh38",
    ),
    GwasFormat(
        name="neale-ukb",
        description="The Neale lab's UK Biobank results.",
        signature=("variant", "minor_allele", "minor_AF"),
        columns={**_IN_ID, "snp": "variant|rsid"},
        id_pattern=r"[^:]+:\d+:(?P<ref>[^:]+):(?P<alt>[^:]+)",
        doubtful="low_confidence_variant",
        build="GRCh37",
        linear_model=True,
    ),
    GwasFormat(
        name="pan-ukb",
        description="Pan-UK Biobank, with columns for each ancestry.",
        signature=(
            *("chr", "pos", "ref", "alt", "beta_{trait}", "se_{trait}"),
            "neglog10_pval_{trait}|pval_{trait}",
        ),
        absent=("beta",),
        columns={
            **_ALT_REF,
            "snp": "rsid",
            "chrom": "chr",
            "pos": "pos",
            "beta": "beta_{trait}",
            "se": "se_{trait}",
            "neglog10p": "neglog10_pval_{trait}",
            "p": "pval_{trait}",
            "eaf": "af_{trait}|af_controls_{trait}",
        },
        synonyms=False,
        doubtful="low_confidence_{trait}",
        build="GRCh37",
    ),
    GwasFormat(
        name="ldsc",
        description="LDSC .sumstats.",
        signature=("SNP", "A1", "A2", "Z", "N"),
        columns={**_A1_A2, "eaf": "FRQ"},
        only=True,
    ),
    GwasFormat(
        name="daner",
        description="The Psychiatric Genomics Consortium's daner files.",
        signature=("A1", "A2", "FRQ_A_*", "FRQ_U_*"),
        columns={**_A1_A2, "eaf": "FRQ_U_*"},
    ),
    GwasFormat(
        name="decode",
        description="deCODE protein QTLs.",
        signature=("Chrom", "Pos", "Name", "rsids", "effectAllele", "otherAllele"),
        columns={**_NAMED, "maf": "ImpMAF"},
    ),
    GwasFormat(
        name="eqtlgen",
        description="eQTLGen.",
        signature=("AssessedAllele", "OtherAllele", "Zscore", "Gene"),
        columns={
            "effect_allele": "AssessedAllele",
            "other_allele": "OtherAllele",
            "trait": "Gene|GeneSymbol",
        },
    ),
    GwasFormat(
        name="gtex",
        description="GTEx associations of genes and variants.",
        signature=("gene_id|phenotype_id", "variant_id", "slope", "slope_se"),
        columns={**_IN_ID, "snp": "variant_id|rs_id*", "trait": "phenotype_id|gene_id"},
        id_pattern=r"[^_]+_\d+_(?P<ref>[^_]+)_(?P<alt>[^_]+)_b3[78]",
    ),
    GwasFormat(
        name="twosamplemr",
        description="TwoSampleMR's input table.",
        signature=("SNP", "effect_allele", "other_allele", "beta", "se"),
        absent=("base_pair_location",),
        columns=_NAMED,
    ),
    GwasFormat(
        name="twosamplemr-formatted",
        description="TwoSampleMR's tables with .exposure or .outcome columns.",
        signature=("SNP", "effect_allele.{trait}", "beta.{trait}", "se.{trait}"),
        columns={
            "snp": "SNP",
            "chrom": "chr.{trait}|chr",
            "pos": "pos.{trait}|pos",
            **{name: f"{name}.{{trait}}" for name in (*_NAMED, "beta", "se", "eaf")},
            "p": "pval.{trait}",
            "n": "samplesize.{trait}",
            "cases": "ncase.{trait}",
            "controls": "ncontrol.{trait}",
            "trait": "{trait}|id.{trait}",
        },
        synonyms=False,
        reject={"mr_keep": ("FALSE",)},
    ),
)


@hookimpl
def mrgraph_formats() -> tuple[GwasFormat, ...]:
    return FORMATS
