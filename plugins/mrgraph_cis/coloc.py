"""Colocalisation by approximate Bayes factors, with at most one causal variant for each trait."""

import math

import numpy as np
from pydantic import Field

from mrgraph.plugin import Diagnostic, Estimate, Floats, PairData, UnsuitableData
from mrgraph_numerics.cautions import overlap_warnings

_PRIOR_SD_CONTINUOUS = 0.15
_PRIOR_SD_LOG_ODDS = 0.2
# The trait SDs, as implied by the errors, under which effects may pass for standardised ones.
_PLAUSIBLY_STANDARDISED = (0.2, 10.0)


class Coloc(Diagnostic):
    """Posterior probabilities that the two traits share one causal variant in a region."""

    name = "coloc"
    citation = "Giambartolomei et al. 2014, PLoS Genetics"
    min_instruments = 2
    uses_ld = True
    cis_variants = "region"

    prior_exposure: float = Field(default=1e-4, gt=0, lt=1)
    """The prior probability that a given variant is causal for the exposure alone."""
    prior_outcome: float = Field(default=1e-4, gt=0, lt=1)
    """The prior probability that a given variant is causal for the outcome alone."""
    prior_shared: float = Field(default=1e-5, gt=0, lt=1)
    """The prior probability that a given variant is causal for both."""
    sd_exposure: float | None = Field(default=None, gt=0)
    """A continuous exposure's SD; by default estimated from allele frequencies and sample size."""
    sd_outcome: float | None = Field(default=None, gt=0)
    """A continuous outcome's SD; by default estimated in the same way."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        warnings = []
        if overlap_warnings(data.rho):
            warnings.append(
                f"The samples overlap (their errors have correlation {data.rho:.2g}), but coloc "
                "takes the two traits' evidence to be independent."
            )
        exposure = self._log_bayes_factors(data, "exposure", warnings)
        outcome = self._log_bayes_factors(data, "outcome", warnings)
        log_sum = np.logaddexp.reduce
        first, second, shared = map(math.log, self._priors(len(data), warnings))
        evidence = np.array(
            [
                0.0,
                first + log_sum(exposure),
                second + log_sum(outcome),
                first + second + _log_sum_over_distinct_pairs(exposure, outcome),
                shared + log_sum(exposure + outcome),
            ]
        )
        odds = np.exp(evidence - evidence.max())
        posterior = {f"pp_h{number}": value for number, value in enumerate(odds / odds.sum())}
        return Estimate(details=posterior, warnings=warnings)

    def _priors(self, variants: int, warnings: list[str]) -> list[float]:
        """Capped as in the authors' program, so that under one causal variant is expected."""
        names = ("prior_exposure", "prior_outcome", "prior_shared")
        if capped := [name for name in names if getattr(self, name) * variants >= 1]:
            warnings.append(
                f"coloc lowered {' and '.join(capped)} to 1/{variants + 1:,}: over {variants:,} "
                "variants, a larger prior adds up to more than the one causal variant it allows."
            )
        return [1 / (variants + 1) if name in capped else getattr(self, name) for name in names]

    def _log_bayes_factors(self, data: PairData, role: str, warnings: list[str]) -> Floats:
        """Wakefield's approximation, for an effect of each variant against none."""
        beta, se = getattr(data, f"beta_{role}"), getattr(data, f"se_{role}")
        given_sd = getattr(self, f"sd_{role}")
        if not getattr(data, f"{role}_binary"):
            prior_sd = _PRIOR_SD_CONTINUOUS * (given_sd or _trait_sd(data, role, warnings))
        else:
            prior_sd = _PRIOR_SD_LOG_ODDS
            if given_sd:
                warnings.append(f"sd_{role} is not used, because the {role} is binary.")
        ratio = (prior_sd / se) ** 2
        return ((beta / se) ** 2 * ratio / (1 + ratio) - np.log1p(ratio)) / 2


def _log_sum_over_distinct_pairs(first: Floats, second: Floats) -> float:
    """log Σ exp(first_i + second_j) over i ≠ j. Subtracting the diagonal would lose every digit."""
    running = np.logaddexp.accumulate
    terms = [first[1:] + running(second)[:-1], second[1:] + running(first)[:-1]]
    return float(np.logaddexp.reduce(np.concatenate(terms)))


def _trait_sd(data: PairData, role: str, warnings: list[str]) -> float:
    """The SD that fits se² = SD² / (2·n·f·(1 − f)), or 1 with a warning if that is unknown."""
    se, n = getattr(data, f"se_{role}"), getattr(data, f"variant_n_{role}")
    if n is None:
        n = getattr(data, f"n_{role}")
    if n is not None and data.eaf is not None:
        known = (data.eaf > 0) & (data.eaf < 1)
        if known.any():
            information, precision = (2 * n * data.eaf * (1 - data.eaf))[known], se[known] ** -2
            return math.sqrt(information @ precision / (precision @ precision))
    if n is not None:
        implied = float(np.min(se * np.sqrt(n / 2)))  # as if the most precise variant had f = ½
        if not _PLAUSIBLY_STANDARDISED[0] < implied < _PLAUSIBLY_STANDARDISED[1]:
            raise UnsuitableData(
                f"coloc needs the SD of the {role}, whose errors suggest about {implied:.2g}. "
                f"Give allele frequencies, or the option sd_{role}."
            )
    warnings.append(
        f"coloc took the SD of the {role} to be 1, for want of allele frequencies or a sample "
        f"size. If its effects are in other units, give the option sd_{role}."
    )
    return 1.0
