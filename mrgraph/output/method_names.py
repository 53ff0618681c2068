"""What papers call the built-in methods. Tables and study files keep their ids."""

from collections.abc import Mapping
from typing import Any

USUAL_NAMES = {
    "ar": "Anderson–Rubin",
    "cis_cml": "cisMR-cML",
    "clr": "Conditional likelihood ratio",
    "cml": "MR-cML",
    "coloc": "Colocalisation",
    "conmix": "Contamination mixture",
    "debiased": "Debiased estimator",
    "divw": "Debiased IVW",
    "egger": "MR-Egger",
    "factor_ar": "F-AR",
    "factor_clr": "F-CLR",
    "factor_liml": "F-LIML",
    "factor_lm": "F-LM",
    "ivw": "IVW",
    "ivw_pc": "IVW-PCA",
    "kleibergen": "Kleibergen",
    "lasso": "MR-Lasso",
    "lda_egger": "LDA MR-Egger",
    "leave_one_out": "Leave-one-out",
    "liml": "LIML",
    "max_likelihood": "Maximum likelihood",
    "mr_local": "MR-Local",
    "mr_spi": "MR-SPI",
    "mrmix": "MRMix",
    "mv_cml": "MVMR-cML",
    "mv_diagnostics": "Multivariable diagnostics",
    "mv_egger": "MVMR-Egger",
    "mv_ivw": "MVMR-IVW",
    "mv_lasso": "MVMR-Lasso",
    "mv_median": "MVMR-Median",
    "mv_robust": "MVMR-Robust",
    "presso": "MR-PRESSO",
    "raps": "MR-RAPS",
    "selective_liml": "S-LIML",
    "simple_median": "Simple median",
    "simple_mode": "Simple mode",
    "steiger": "Steiger's test",
    "stepwise": "Stepwise selection",
    "weighted_median": "Weighted median",
    "weighted_mode": "Weighted mode",
}
# These are common nouns, and so take an article and a small letter inside a sentence.
_IN_A_SENTENCE = {
    "ar": "the Anderson–Rubin test",
    "clr": "the conditional likelihood ratio test",
    "coloc": "colocalisation",
    "conmix": "the contamination mixture",
    "debiased": "the debiased estimator",
    "divw": "debiased IVW",
    "kleibergen": "Kleibergen's test",
    "leave_one_out": "leave-one-out analysis",
    "max_likelihood": "maximum likelihood",
    "mv_diagnostics": "multivariable diagnostics",
    "simple_median": "the simple median",
    "simple_mode": "the simple mode",
    "stepwise": "stepwise selection",
    "weighted_median": "the weighted median",
    "weighted_mode": "the weighted mode",
}
NOT_REVIEWED = "The debiased estimator is mrgraph's own, and has not been peer reviewed."


def method_name(method: str, options: Mapping[str, Any] | None = None) -> str:
    """As a heading or a label has it. A method from an outside package keeps its id."""
    return USUAL_NAMES.get(method, method) + _settings(options)


def method_phrase(method: str, options: Mapping[str, Any] | None = None) -> str:
    """As the middle of a sentence has it."""
    return _IN_A_SENTENCE.get(method, method_name(method)) + _settings(options)


def _settings(options: Mapping[str, Any] | None) -> str:
    text = ", ".join(f"{name}: {value}" for name, value in (options or {}).items())
    return f" ({text})" if text else ""
