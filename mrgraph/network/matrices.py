"""Between the pairs' effects in the traits' own units, and the matrices that are deconvolved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mrgraph.compute.checkpoints import Arrays
from mrgraph.network.direct import direct_effects
from mrgraph.plugin import Deconvolution, Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Deconvolver:
    exposure: NDArray[np.int64]
    outcome: NDArray[np.int64]
    scales: Floats
    """For each trait, a number that follows its unit."""
    method: Deconvolution
    aside: tuple[int, ...] = ()
    """Traits that count as outcomes only."""

    @cached_property
    def to_standard(self) -> Floats:
        return self.scales[self.exposure] / self.scales[self.outcome]

    def matrices(self, total: NDArray[np.floating]) -> Floats:
        """Draws × pairs as draws × traits × traits in standard units, with NaN for a gap."""
        count = len(self.scales)
        matrices = np.full((len(total), count * count), np.nan)
        matrices[:, self.exposure * count + self.outcome] = total * self.to_standard
        matrices.reshape(-1, count, count)[:, list(self.aside)] = np.nan
        matrices[:, :: count + 1] = 1
        return matrices.reshape(-1, count, count)

    def filled(self, chunk: Arrays) -> Floats:
        """A chunk's total effects as the deconvolution saw them."""
        matrices = self.matrices(chunk["total"])
        matrices[np.isnan(matrices)] = chunk["refills"]
        return matrices


def deconvolve(deconvolver: Deconvolver, total: NDArray[np.float32]) -> Arrays:
    """Total and direct effects as draws × pairs, with each draw's stability and filled gaps."""
    matrices = deconvolver.matrices(total)
    done = direct_effects(matrices, deconvolver.method)
    cells = deconvolver.exposure * len(deconvolver.scales) + deconvolver.outcome
    direct = done.direct.reshape(len(total), -1)[:, cells] / deconvolver.to_standard
    direct[done.unstable] = np.nan
    direct[np.isnan(total) | np.isin(deconvolver.exposure, deconvolver.aside)] = np.nan
    with np.errstate(over="ignore"):  # the refills of an unstable draw can be enormous
        return {
            "total": total,
            "direct": direct.astype(np.float32),
            "stability": done.stability,
            "refills": done.total[np.isnan(matrices)].astype(np.float32),
        }
