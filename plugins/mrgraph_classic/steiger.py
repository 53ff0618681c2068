"""Steiger's test of the direction of an effect."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from mrgraph.plugin import Diagnostic, Estimate, Floats, PairData, UnsuitableData
from mrgraph_classic.base import no_estimate
from mrgraph_numerics.tails import normal_two_sided

_ASSUMED_PREVALENCE = 0.1
_LOGISTIC_VARIANCE = math.pi**2 / 3


@dataclass(frozen=True)
class _Explained:
    """How much of one trait each variant explains."""

    r2: Floats
    n: Floats
    """The sample size behind each variant's own test."""
    mean_n: float
    warnings: list[str]


class Steiger(Diagnostic):
    """Steiger's test that the variants explain more of the exposure than of the outcome.

    A trait with known numbers of cases and controls is taken to have log odds ratios, and its r²
    is on the logistic liability scale (Lee et al. 2012).
    """

    name = "steiger"
    citation = "Hemani, Tilling and Davey Smith 2017, PLoS Genetics"
    needs_sample_sizes = True

    exposure_cases: float | None = Field(default=None, gt=0)
    """Cases of a binary exposure; by default the trait's own."""
    exposure_controls: float | None = Field(default=None, gt=0)
    """Controls of a binary exposure; by default the trait's own."""
    exposure_prevalence: float | None = Field(default=None, gt=0, lt=1)
    """Prevalence of a binary exposure; by default the trait's own, else 0.1 with a warning."""
    outcome_cases: float | None = Field(default=None, gt=0)
    """Cases of a binary outcome; by default the trait's own."""
    outcome_controls: float | None = Field(default=None, gt=0)
    """Controls of a binary outcome; by default the trait's own."""
    outcome_prevalence: float | None = Field(default=None, gt=0, lt=1)
    """Prevalence of a binary outcome; by default the trait's own, else 0.1 with a warning."""

    @model_validator(mode="after")
    def _counts_come_together(self) -> Self:
        for role in ("exposure", "outcome"):
            cases, controls = f"{role}_cases", f"{role}_controls"
            if (getattr(self, cases) is None) != (getattr(self, controls) is None):
                raise ValueError(f"give both {cases} and {controls}, or neither")
        return self

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        exposure, outcome = self._explained(data, "exposure"), self._explained(data, "outcome")
        r2_exposure, r2_outcome = float(exposure.r2.sum()), float(outcome.r2.sum())
        for role, r2 in (("exposure", r2_exposure), ("outcome", r2_outcome)):
            if r2 >= 1:
                return no_estimate(
                    f"The variants seem to explain all of the {role} (r² sums to {r2:.3g}). Check "
                    "its sample size, and that the variants are independent."
                )
        z = _difference(r2_exposure, r2_outcome, exposure.mean_n, outcome.mean_n)
        variant_z = _difference(exposure.r2, outcome.r2, exposure.n, outcome.n)
        return Estimate(
            p=normal_two_sided(z),
            warnings=exposure.warnings + outcome.warnings,
            details={
                "r2_exposure": r2_exposure,
                "r2_outcome": r2_outcome,
                "correct_direction": r2_exposure > r2_outcome,
                "z": z,
                "wrong_direction": data.snp[exposure.r2 <= outcome.r2],
                "snp_ps": normal_two_sided(variant_z),
            },
        )

    def _explained(self, data: PairData, role: str) -> _Explained:
        beta, se = getattr(data, f"beta_{role}"), getattr(data, f"se_{role}")
        n = getattr(data, f"variant_n_{role}")
        if n is None:
            n = np.full(len(data), getattr(data, f"n_{role}"), dtype=float)
        _require_enough(n, f"The sample size of the {role}")
        cases, controls, prevalence = (
            getattr(self, name) or getattr(data, name)
            for name in (f"{role}_cases", f"{role}_controls", f"{role}_prevalence")
        )
        warnings = []
        if not (cases and controls):
            if prevalence is not None or getattr(data, f"{role}_binary"):
                warnings.append(
                    f"The {role} was treated as continuous, because its numbers of cases and "
                    f"controls are unknown. Give {role}_cases and {role}_controls."
                )
            f_statistic = (beta / se) ** 2
            return _Explained(f_statistic / (f_statistic + n - 2), n, n.mean(), warnings)

        if prevalence is None:
            prevalence = _ASSUMED_PREVALENCE
            warnings.append(
                f"The prevalence of the {role} was assumed to be {prevalence}. "
                f"Give the trait a prevalence, or the option {role}_prevalence."
            )
        harmonic_n = np.full(len(data), 2 / (1 / cases + 1 / controls))
        _require_enough(harmonic_n, f"The harmonic mean of the {role}'s cases and controls")
        eaf = np.full(len(data), np.nan) if data.eaf is None else data.eaf
        frequency = _population_frequency(eaf, beta, cases / (cases + controls), prevalence)
        allele_variance = frequency * (1 - frequency)
        if (unknown := np.isnan(eaf)).any():
            # A log odds ratio has the variance (1/cases + 1/controls) / (2f(1 − f)).
            allele_variance[unknown] = np.minimum(0.25, 1 / (harmonic_n * se**2))[unknown]
            warnings.append(
                f"The allele frequency of {unknown.sum()} of {len(data)} variants is unknown, and "
                f"was inferred from the {role}'s standard errors."
            )
        variance = beta**2 * allele_variance
        return _Explained(
            variance / (variance + _LOGISTIC_VARIANCE), harmonic_n, n.mean(), warnings
        )


def _require_enough(n: Floats, what: str) -> None:
    if not (n > 3).all():
        raise UnsuitableData(f"{what} must be above 3 for steiger, and is {n.min():g}.")


def _difference(r2_exposure: Any, r2_outcome: Any, n_exposure: Any, n_outcome: Any) -> Any:
    """Fisher's z for two correlations from separate samples."""
    gap = np.arctanh(np.sqrt(r2_exposure)) - np.arctanh(np.sqrt(r2_outcome))
    return gap / np.sqrt(1 / (n_exposure - 3) + 1 / (n_outcome - 3))


def _population_frequency(
    eaf: Floats, log_odds: Floats, case_share: float, prevalence: float
) -> Floats:
    """The allele's frequency in the population, from that in the case-control sample."""
    odds = np.exp(log_odds)
    linear = (eaf + case_share) * (odds - 1) + 1
    constant = odds * eaf * case_share
    # The admissible root of the 2 × 2 table's quadratic, in a form that holds at odds = 1.
    in_cases = 2 * constant / (linear + np.sqrt(linear**2 - 4 * (odds - 1) * constant))
    in_controls = eaf - in_cases
    return prevalence * in_cases / case_share + (1 - prevalence) * in_controls / (1 - case_share)
