"""The usual names of columns, the most explicit first. Case and punctuation do not count."""


def _any_of(names: str) -> str:
    return "|".join(names.split())


FIELD_NAMES = {
    "snp": _any_of("""rsid rsids rs_id rs rs_number rsnum dbsnp SNP SNPID SNP_name MarkerName
        MarkerID marker variant_id variant varid ID Name chrpos chrposid cptid"""),
    "chrom": _any_of("chromosome chrom chr SNPChr hg19chrc hg18chr seqnames chr_name chr_id"),
    "pos": _any_of("base_pair_location position pos bp bpos SNPPos base_pair chr_pos_bp"),
    "effect_allele": _any_of("""effect_allele EA tested_allele AssessedAllele inc_allele
        coded_allele eff_allele allele_effect risk_allele"""),
    "other_allele": _any_of("""other_allele non_effect_allele NEA OA dec_allele non_coded_allele
        non_risk_allele non_tested_allele"""),
    "beta": _any_of("beta b effect effect_size ES slope log_odds logOR lnOR est estimate"),
    "odds_ratio": _any_of("odds_ratio OR hazard_ratio HR"),
    "z": _any_of("Z zscore Z_STAT T_STAT STAT"),
    "se": _any_of("""standard_error se StdErr std_error sebeta beta_se slope_se LOG(OR)_SE
        StdErrLogOR log_odds_se"""),
    "ci_lower": _any_of("ci_lower L95 OR_95L OR_L95 OR_lower beta_95L lower_ci"),
    "ci_upper": _any_of("ci_upper U95 OR_95U OR_U95 OR_upper beta_95U upper_ci"),
    "p": _any_of("p_value pval p pval_nominal"),
    "neglog10p": _any_of("""neg_log_10_p_value neglog10p neglog10_pval minus_log10_pval MLOG10P
        LOG10P LP mlogp log(P)"""),
    "eaf": _any_of("""effect_allele_frequency eaf effect_allele_freq freq_effect_allele
        Freq_Tested_Allele* coded_allele_freq* EA_freq freq_EA risk_allele_freq* RAF"""),
    "maf": _any_of("MAF minor_AF minor_allele_freq*"),
    "n": _any_of("""n samplesize TotalSampleSize n_total total_n OBS_CT NMISS n_complete_samples
        NrSamples n_samples n_analyzed SS NS"""),
    "n_effective": _any_of("Neff n_effective effective_n"),
    "cases": _any_of("Nca N_case N_cases NCAS num_cases"),
    "controls": _any_of("Nco N_ctrl N_control N_controls NCON num_controls"),
    "trait": _any_of("Phenotype trait exposure molecular_trait_id phenotype_id"),
}
POSITIONS_BY_BUILD = {
    "GRCh37": _any_of("pos_b37 pos_hg19 pos_grch37 bp_hg19 bp_b37 position_b37 position_hg19"),
    "GRCh38": _any_of("pos_b38 pos_hg38 pos_grch38 bp_hg38 bp_b38 position_b38 position_hg38"),
    "GRCh36": _any_of("pos_b36 pos_hg18 bp_hg18 bp_b36 position_b36 position_hg18"),
}
GENES = _any_of("gene_id gene gene_name GeneSymbol protein")
"""As often an annotation as a trait, so they count only when the user selects one."""
BARE_FREQUENCY = _any_of("freq frq af allele_freq allele_frequency frequency")

FIRST = _any_of("A1 Allele1")
SECOND = _any_of("A2 Allele2")
ZEROTH = _any_of("A0 Allele0")
ALT = _any_of("ALT alt_allele alternate_allele alternative_allele")
REF = _any_of("REF ref_allele reference_allele")
MINOR, MAJOR = "minor_allele", "major_allele"
LETTER_A, LETTER_B = "alleleA", "alleleB"
ALLELE_NAMES = {
    "EA": ("effect_allele", FIELD_NAMES["effect_allele"]),
    "OA": ("other_allele", FIELD_NAMES["other_allele"]),
    "A1": ("A1", FIRST),
    "A2": ("A2", SECOND),
    "A0": ("A0", ZEROTH),
    "ALT": ("ALT", ALT),
    "REF": ("REF", REF),
    "MINOR": (MINOR, MINOR),
    "MAJOR": (MAJOR, MAJOR),
    "A": (LETTER_A, LETTER_A),
    "B": (LETTER_B, LETTER_B),
}
"""For each allele that a heading can name, one name of its column and all the usual ones."""


def _frequency_of(*alleles: str) -> str:
    words = ("freq", "frq", "af", "frequency")
    return "|".join(f"{word}_{name}|{name}_{word}" for name in alleles for word in words)


FREQUENCY_OF = {
    FIRST: _frequency_of("A1", "Allele1") + "|Freq1|AF1|Freq1.Hapmap",
    SECOND: _frequency_of("A2", "Allele2") + "|Freq2|AF2",
    ZEROTH: _frequency_of("A0", "Allele0"),
    ALT: _frequency_of("alt", "alt_allele") + "|ALT_FREQS|AAF",
    REF: _frequency_of("ref", "ref_allele"),
    MINOR: FIELD_NAMES["maf"],
    **{name: _frequency_of(name) for name in (MAJOR, LETTER_A, LETTER_B)},
    FIELD_NAMES["other_allele"]: _frequency_of("other_allele"),
}
"""For the names of an allele's column, the names of its frequency's."""

ALL_NAMES = (
    *FIELD_NAMES.values(),
    *POSITIONS_BY_BUILD.values(),
    *FREQUENCY_OF,
    *FREQUENCY_OF.values(),
    BARE_FREQUENCY,
)
