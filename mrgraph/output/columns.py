"""What every column of a run's tables means. The workbook and docs/columns.md are made from it."""

_PAIR = {
    "exposure": "The trait whose effect is estimated.",
    "outcome": "The trait that it may act on.",
}
_EFFECTS = {
    "total": "Total effect: the change in the outcome when the exposure rises by one unit, by any "
    "path. It is the mean over the perturbation draws, in which the data are shaken by their "
    "standard errors and fitted again.",
    "direct": "Direct effect: what is left of the total effect when the study's other traits are "
    "held fixed.",
}
_MEAN_F = "Instrument strength: the mean of the instruments' squared z-scores for the exposure."
_TINY_P = "One that is too small to store is 0."


def _of_effect(effect: str) -> dict[str, str]:
    own = f"the {effect} effect"
    return {
        effect: _EFFECTS[effect],
        f"{effect}_se": f"Standard error of {own}: its standard deviation over the draws.",
        f"{effect}_p": f"Two-sided p-value of {own}, uncorrected. {_TINY_P}",
        f"{effect}_significant": f"Whether {own} passes the study's correction for multiple tests.",
        f"{effect}_ci_low": f"Lower end of the 95% confidence interval of {own}.",
        f"{effect}_ci_high": f"Upper end of the 95% confidence interval of {own}.",
        f"{effect}_q": f"Benjamini-Hochberg q-value of {own}.",
        f"check_{effect}": f"The {effect} effect by the check: a second method, fitted to the same "
        "instruments.",
        f"check_{effect}_se": f"Standard error of the check's {effect} effect.",
        f"check_{effect}_p": f"Two-sided p-value of the check's {effect} effect, uncorrected.",
        f"check_{effect}_ci_low": f"Lower end of the 95% interval of the check's {effect} effect.",
        f"check_{effect}_ci_high": f"Upper end of the 95% interval of the check's {effect} effect.",
        f"{effect}_support": f"What the check says of {own}. confirmed: significant in both, with "
        "one sign. suggestive: significant, and the check has that sign at p < 0.05. doubtful: "
        "significant, but the check has not. unchecked: significant, and the check has no "
        "estimate. check_only: significant in the check alone. Empty: significant in neither.",
        f"{effect}_detectable": f"The smallest {effect} effect that this study would find with 80% "
        "power at its own threshold.",
        f"{effect}_odds_ratio": f"The {effect} effect as an odds ratio, if the outcome is a "
        "disease whose GWAS gives log odds.",
        f"{effect}_odds_ratio_low": f"Lower end of the 95% interval of the {effect} odds ratio.",
        f"{effect}_odds_ratio_high": f"Upper end of the 95% interval of the {effect} odds ratio.",
    }


EDGES = {
    **_PAIR,
    "status": "ok: estimated. The others count as not estimated. too_few_instruments: fewer than "
    "the study's minimum. forbidden: ruled out by the study. at_bound: the best fit is at the edge "
    "of the range searched. failed: the method gave no estimate.",
    "n_instruments": "Number of instruments after screening, including those found invalid.",
    "total_point": "The total effect fitted once, to the data as they are.",
    **_of_effect("total"),
    **_of_effect("direct"),
    "mean_f": _MEAN_F,
    "n_invalid": "Number of instruments found invalid; 0 for a method that looks for none.",
}

MEDIATION = {
    **_PAIR,
    "through": "The mediators that are held fixed, joined by ' + '.",
    "total": "The total effect of the exposure on the outcome.",
    "indirect": "Indirect effect: the part of the total effect that is lost when the mediators are "
    "held fixed.",
    "indirect_se": "Standard error of the indirect effect.",
    "indirect_p": f"Two-sided p-value of the indirect effect, uncorrected. {_TINY_P}",
    "indirect_ci_low": "Lower end of the 95% confidence interval of the indirect effect.",
    "indirect_ci_high": "Upper end of the 95% confidence interval of the indirect effect.",
    "proportion": "Proportion mediated: indirect over total, given where the total is significant. "
    "It can be negative or pass 1, and those of single mediators need not add up.",
    "proportion_ci_low": "Lower end of the 95% interval of the proportion.",
    "proportion_ci_high": "Upper end of the 95% interval of the proportion.",
    "all_others": "Whether the mediators are all the other traits that can mediate, so that what "
    "is left is the direct effect.",
}

ESTIMATES = {
    "analysis": "The section of the study: sensitivity, pairs, multivariable or cis.",
    **_PAIR,
    "method": "The method's id in mrgraph.",
    "status": "ok: a result. too_few_instruments, no_estimate, refused, failed: none, and warnings "
    "may say why. not_converged, at_bound: the numbers are not to be relied on. empty_set: every "
    "effect is rejected. split_set, unbounded_set: the confidence set, in details, is no interval.",
    "n_instruments": "Number of variants that the method used.",
    "estimate": "The change in the outcome when the exposure rises by one unit.",
    "se": "Standard error of the estimate.",
    "p": f"P-value for no effect, uncorrected. {_TINY_P}",
    "ci_low": "Lower end of the 95% confidence interval.",
    "ci_high": "Upper end of the 95% confidence interval.",
    "q_value": "Benjamini-Hochberg q-value, among the rows of one analysis, method and options.",
    "odds_ratio": "The estimate as an odds ratio, if the outcome is a disease whose GWAS gives log "
    "odds.",
    "odds_ratio_low": "Lower end of the 95% interval of the odds ratio.",
    "odds_ratio_high": "Upper end of the 95% interval of the odds ratio.",
    "scale": "raw: in the units of the GWAS files. sd: in standard deviations of both traits.",
    "n_invalid": "Number of variants found invalid, by methods that look for them.",
    "mean_f": _MEAN_F,
    "heterogeneity_q": "Cochran's Q of the pair's instruments about the inverse-variance weighted "
    "estimate.",
    "heterogeneity_p": "P-value of Cochran's Q. A small one means that the instruments disagree.",
    "egger_intercept": "The pair's MR-Egger intercept: the mean direct effect of its instruments "
    "on the outcome.",
    "egger_intercept_p": "P-value of the intercept. A small one points to directional pleiotropy.",
    "steiger_correct_direction": "Whether the variants explain more of the exposure's variance "
    "than of the outcome's.",
    "steiger_p": "P-value of that difference, by Steiger's test.",
    "adjusted_for": "The other exposures of a multivariable analysis.",
    "conditional_f": "Instrument strength for this exposure, given the other exposures.",
    "region": "The genomic region of a cis analysis.",
    "coloc_h4": "Posterior probability that both traits share one causal variant in the region.",
    "options": "The method's options that differ from its defaults, as JSON.",
    "warnings": "What was assumed, or why there is no result.",
    "details": "The method's own further results, as JSON.",
}

INSTRUMENTS = {
    "analysis": "The section of the study: network, pairs, multivariable or cis.",
    **_PAIR,
    "snp": "The variant's id.",
    "chrom": "Its chromosome.",
    "pos": "Its position, in base pairs.",
    "effect_allele": "The allele that both betas and the frequency refer to.",
    "other_allele": "The variant's other allele.",
    "beta_exposure": "The effect allele's association with the exposure.",
    "se_exposure": "Standard error of beta_exposure.",
    "beta_outcome": "The same allele's association with the outcome.",
    "se_outcome": "Standard error of beta_outcome.",
    "eaf": "Frequency of the effect allele in the exposure's GWAS.",
    "status": "used: an instrument. invalid: used, and found invalid by a method. lost: not used.",
    "reason": "Why a variant was lost.",
    "proxy_for": "The lead variant that this one stands in for.",
    "r2_with_top": "In a cis analysis, its LD (r²) with the exposure's strongest variant.",
    "margin": "How far the exposure's |z| could have fallen with the variant still chosen.",
}


def _of_sample(role: str) -> dict[str, str]:
    return {
        f"n_{role}": f"Sample size of the {role}'s GWAS.",
        f"{role}_binary": f"Whether the {role} is a disease or another binary trait.",
        f"{role}_cases": "Its number of cases.",
        f"{role}_controls": "Its number of controls.",
        f"{role}_prevalence": "The share of the population that has it.",
    }


INSTRUMENTS_OF_A_PAIR = {
    "rho": "Correlation of the two traits' estimation errors, which shared samples cause.",
    "background_xx": "Variance of the exposure's z-scores over the genome's polygenic background.",
    "background_xy": "Covariance of the two traits' z-scores over that background.",
    **_of_sample("exposure"),
    **_of_sample("outcome"),
    "outcome_linear_betas": "Whether the outcome is a disease whose betas are not log odds.",
}
"""The same in all rows of a pair. The workbook leaves them out."""

TRAITS = {
    "name": "The trait's name in the other tables.",
    "label": "Its full name.",
    "unit": "What its GWAS effects are measured in.",
    "type": "continuous or binary.",
    "n": "Sample size of its GWAS.",
    "cases": "Number of cases.",
    "controls": "Number of controls.",
    "prevalence": "The share of the population with the disease, as the study gave it.",
    "variants": "Number of variants read from its file.",
    "build": "Genome build of its file, where known.",
    "effect_allele_column": "The column of its file that was taken for the effect allele.",
    "file": "The name of its GWAS file.",
    "checksum": "SHA-256 of that file.",
}

FOR_READERS = {
    "exposure_label": "The exposure's full name.",
    "outcome_label": "The outcome's full name.",
    "method_name": "The method's usual name.",
    "effect_unit": "The unit of the row's effects.",
}
"""Added in the workbook, beside the names and ids."""
