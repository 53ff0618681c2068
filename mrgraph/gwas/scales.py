"""Checks on the scale of frequencies and betas, for GWAS files and harmonised tables alike."""

import numpy as np

from mrgraph.gwas.contents import Floats
from mrgraph.gwas.headings import meaning

LINEAR_BETAS = (
    "This is a disease, but its betas look like those of a linear model and not log odds. "
    "Tests stay valid, but effects on it and of it are not log odds ratios. For a 0/1 "
    "trait with a share u of cases, dividing beta and SE by u(1 - u) roughly gives them."
)


def frequency_divisor(heading: str, values: Floats) -> int | None:
    """1 for shares, 100 for per cent, and None if the values may be either or are neither."""
    known = values[values >= 0]
    above = known[known > 1.001]
    if "percent" in meaning(heading).symbols:
        return 100 if len(above) and np.mean(known > 100) < 0.02 else None
    # One value again and again, such as 9 or 99, is a code for a missing one.
    is_code = len(set(above.tolist())) == 1 and above[0] in (9, 99, 999, 9999)
    if len(above) <= 0.01 * len(known) or is_code or len(above) == 1 < len(known) - 8:
        return 1
    # Up to 2 it may be a mean dosage, and beyond 100 a count.
    return 100 if 2 < above.max() <= 100 and len(above) > 1 else None


@np.errstate(all="ignore")
def unit_variance(se: Floats, eaf: Floats) -> float | None:
    """The median of 2f(1 − f)·SE². Without frequencies, an upper bound on it."""
    if np.isfinite(eaf).any():
        values = 2 * eaf * (1 - eaf) * se**2
    else:  # the most precise variants are taken to have a frequency of a half
        values = np.quantile(se**2, [0.1]) / 2 if len(se) else se
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


def looks_linear(variance: float | None, n: float | None) -> bool | None:
    """Whether a disease's betas are a linear model's, by its ``unit_variance``; None if unknown.

    With a share u of cases, 2f(1 − f)·SE²·N is 1/(u(1 − u)) ≥ 4 for log odds, but u(1 − u) for a
    linear model, or 1 if the trait was standardised.
    """
    return variance * n < 1.5 if variance and n else None


def looks_like_ratios(beta: Floats) -> bool:
    known = beta[np.isfinite(beta)]
    return len(known) >= 5 and bool(0 < known.min() < known.max() and 0.8 < np.median(known) < 1.25)
