"""Multivariable weighted median."""

import numpy as np
from pydantic import Field

from mrgraph.plugin import Estimate, Floats, MultivariableData
from mrgraph_multivariable.base import CheckedEstimator, canonical, each_exposure

_NUMBERS_AT_ONCE = 2**17


class MvMedian(CheckedEstimator):
    """Multivariable weighted median regression, with a parametric bootstrap for its errors."""

    name = "mv_median"
    citation = "Grant and Burgess 2021, Statistics in Medicine"

    draws: int = Field(default=1000, ge=2)
    """Refits to redrawn effects, whose SD is the standard error."""

    def fit(self, data: MultivariableData, rng: np.random.Generator) -> list[Estimate]:
        data = canonical(data)
        weights = data.se_outcome**-2
        effects = np.vstack([data.beta_exposure.T, data.beta_outcome]) * weights
        errors = np.vstack([data.se_exposure.T, data.se_outcome]) * weights
        units = np.linalg.norm(np.hypot(effects, errors), axis=1, keepdims=True)
        effects, errors = effects / units, errors / units
        to_data_units = units[-1] / units[:-1, 0]

        # Rounded or repeated rows can tie, and stall the search; this parts them harmlessly.
        untied = effects.copy()
        untied[-1] += 1e-10 * errors[-1] * np.sin(np.arange(1, len(data) + 1) ** 2)
        estimates = _least_absolute(untied[None], np.zeros(len(data.exposures)))
        if not len(estimates):
            reason = "The median regression did not converge."
            return [Estimate(status="not_converged", warnings=[reason])] * len(data.exposures)

        batch = max(1, _NUMBERS_AT_ONCE // effects.size)
        batches = []
        for done in range(0, self.draws, batch):
            noise = rng.standard_normal((min(batch, self.draws - done), *effects.shape))
            batches.append(_least_absolute(effects + errors * noise, estimates[0]))
        refits = np.concatenate(batches)
        warnings = []
        if lost := self.draws - len(refits):
            warnings.append(f"{lost} of {self.draws} draws did not converge, and were left out.")
        return each_exposure(
            estimates[0] * to_data_units,
            refits.std(axis=0, ddof=1) * to_data_units,
            warnings=warnings,
        )


def _least_absolute(effects: Floats, start: Floats) -> Floats:
    """The fits that converge, for draws × (L+1) × m weighted effects with the outcome last."""
    from mrgraph_multivariable.median_kernels import minimise

    count, traits, m = effects.shape
    tableaus = np.empty((count, traits, m + traits - 1))
    tableaus[:, :, :m] = effects
    tableaus[:, :, m:] = np.eye(traits, traits - 1)
    tableaus[:, -1, :m] -= start @ effects[:, :-1]
    converged = np.zeros(count)
    minimise(tableaus, np.empty(m), np.empty((3, m)), converged)
    return start - tableaus[converged == 1, -1, m:]
