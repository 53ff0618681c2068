"""Warnings about broken assumptions that several methods share."""

import numpy as np

from mrgraph.plugin import Floats
from mrgraph_numerics.tails import normal_two_sided

# Overlap estimated from the data is never exactly 0.
_NOTABLE_OVERLAP = 0.1
_HETEROGENEITY_P = 1e-3
_MAD_TO_SD = 1.4826
# Choosing the invalid variants anew in each draw makes them this much wider on ordinary data.
_USUAL_WIDENING = 2.5
_FAR_IN_SPREADS = 4.0

WEAK_F = 10.0
NO_FINITE_MINIMUM = (
    "There is no estimate: no finite effect fits better than an infinite one, because the "
    "variants say nothing about the exposure."
)


def overlap_warnings(rho: float) -> list[str]:
    """For a method that assumes separate samples."""
    if abs(rho) < _NOTABLE_OVERLAP:
        return []
    return [
        f"The samples overlap (their errors have correlation {rho:.2g}), which this method does "
        "not allow for. With weak instruments, expect a bias towards the observed association."
    ]


def weakness_warnings(z: Floats) -> list[str]:
    """For a method that takes the exposure effects, whose z-scores these are, to be exact."""
    mean_f = float((z**2).mean())
    if mean_f >= WEAK_F:
        return []
    return [
        f"The instruments are weak (mean F = {mean_f:.3g}), which biases this method. Compare "
        "with divw, raps or clr."
    ]


def heterogeneity_warnings(q_p: float | None) -> list[str]:
    """For a method that assumes that all variants are valid."""
    if q_p is None or q_p >= _HETEROGENEITY_P:
        return []
    return [
        f"The variants disagree about the effect (heterogeneity p = {q_p:.2g}), but this method "
        "assumes that all are valid instruments."
    ]


def runaway_warnings(draws: Floats, bic_estimate: float, bic_se: float) -> list[str]:
    """For a method that reports the mean and SD of its perturbed fits, which a few can decide."""
    spread = _MAD_TO_SD * float(np.median(np.abs(draws - np.median(draws))))
    if bic_se > 0:
        spread = min(max(spread, bic_se), _USUAL_WIDENING * bic_se)
    distance = np.abs(draws - bic_estimate)
    far = distance > _FAR_IN_SPREADS * spread
    if not (far.any() and draws.std(ddof=1) > 2 * spread):
        return []
    return [
        f"{far.sum()} of {len(draws)} perturbations ran away, as far as "
        f"{draws[distance.argmax()]:.3g}, from the unperturbed fit of {bic_estimate:.3g} "
        f"(SE {bic_se:.2g}). They pull the estimate and widen its SE, so both change with the "
        "seed. Another group of variants, often weak ones, fits almost as well: try stronger "
        "instruments or a lower max_effect."
    ]


_FEW_DEGREES = 30


def interval_warnings(z: float, p: float | None, df: int) -> list[str]:
    """For a method whose interval is normal, and whose p-value is from Student's t.

    With many variants the two differ only where p is between 0.05 and 0.06, which is no news.
    """
    if p is None or not normal_two_sided(z) < 0.05 <= p or df > _FEW_DEGREES:
        return []
    return [
        f"The 95% interval excludes 0 although p is {p:.2g}: by this method's convention the "
        f"interval is ±1.96 SE, but p is from the t distribution with {df} "
        f"degree{'s' * (df != 1)} of freedom. With few variants p is the more cautious."
    ]
