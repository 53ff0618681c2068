"""Conditional and joint selection of variants from summary statistics."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mrgraph.plugin import Floats, PairData, Selector
from mrgraph_numerics.ld import standardised
from mrgraph_numerics.tails import normal_quantile

_TIE = 1e-6


class Stepwise(Selector):
    """COJO-style stepwise selection of each trait's conditionally independent variants."""

    name = "stepwise"
    citation = "Yang et al. 2012, Nature Genetics"
    needs_sample_sizes = True
    conformance_exceptions = {  # noqa: RUF012
        "row_order": "Of variants that tie, as perfect proxies do, the first row is taken."
    }

    p_threshold: float = Field(default=5e-6, ge=1e-300, lt=1)
    """The two-sided p-value below which a variant enters, and stays in, the joint model."""
    collinearity: float = Field(default=0.9, gt=0, lt=1)
    """The limit on any selected variant's squared multiple correlation with the others."""

    def select(self, data: PairData) -> tuple[NDArray[Any], NDArray[Any]]:
        scaled = standardised(data)
        assert data.ld is not None and data.n_exposure and data.n_outcome
        return (
            self._select(scaled.beta_exposure * math.sqrt(data.n_exposure), data.ld),
            self._select(scaled.beta_outcome * math.sqrt(data.n_outcome), data.ld),
        )

    def _select(self, z: Floats, ld: Floats) -> NDArray[np.intp]:
        threshold = -normal_quantile(self.p_threshold / 2)
        chosen: list[int] = []
        untried = np.ones(len(z), dtype=bool)  # a variant enters once at most, so the loop ends
        while True:
            strength = np.where(untried, self._conditional_strength(z, ld, chosen), 0.0)
            if strength.max() <= threshold:
                return np.array(sorted(chosen), dtype=np.intp)
            entering = int(np.argmax(strength >= strength.max() * (1 - _TIE)))
            chosen.append(entering)
            untried[entering] = False
            while chosen:
                inverse = np.linalg.inv(ld[np.ix_(chosen, chosen)])
                joint = np.abs(inverse @ z[chosen]) / np.sqrt(np.diag(inverse))
                if joint.min() > threshold:
                    break
                del chosen[int(joint.argmin())]

    def _conditional_strength(self, z: Floats, ld: Floats, chosen: list[int]) -> Floats:
        """Each variant's |z| given the chosen ones; 0 if it would make the set collinear."""
        if not chosen:
            return np.abs(z)
        floor = 1 - self.collinearity
        with_chosen = ld[chosen]
        inverse = np.linalg.inv(with_chosen[:, chosen])
        weights = inverse @ with_chosen
        unexplained = 1 - np.sum(weights * with_chosen, axis=0)
        divisor = np.maximum(unexplained, floor)
        inflation = np.diag(inverse)[:, None] + weights**2 / divisor
        allowed = (unexplained > floor) & (inflation.max(axis=0) < 1 / floor)
        return np.where(allowed, np.abs(z - z[chosen] @ weights) / np.sqrt(divisor), 0.0)
