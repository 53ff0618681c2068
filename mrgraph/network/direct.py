"""Direct effects for many draws, with missing pairs filled in and unstable draws found."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mrgraph.errors import InputError
from mrgraph.plugin import Deconvolution, Floats
from mrgraph.plugin.blame import place_of

_MOST_ROUNDS = 100
_SETTLED = 1e-8
_SQUARINGS = 7


class Stability(IntEnum):
    STABLE = 0
    NOT_CONVERGED = 1
    """The deconvolution fell back on an approximation; the draw is still used."""
    SINGULAR = 2
    UNSETTLED = 3
    EXPLOSIVE = 4


@dataclass(frozen=True, eq=False)
class Deconvolved:
    """Stacks of matrices, one for each draw."""

    direct: Floats
    """Meaningless where the draw is unstable, except to find out why."""
    total: Floats
    """With the missing pairs filled in."""
    stability: NDArray[np.uint8]

    @property
    def unstable(self) -> NDArray[np.bool_]:
        return self.stability > Stability.NOT_CONVERGED


def direct_effects(totals: Floats, method: Deconvolution) -> Deconvolved:
    """NaN marks a pair with no estimate, which is taken to have no direct effect."""
    missing = np.isnan(totals)
    filled = np.where(missing, 0.0, totals)
    directs = np.zeros(totals.shape)
    stability = np.empty(len(totals), np.uint8)
    with np.errstate(all="ignore"):
        for draw, total in enumerate(filled):
            try:
                directs[draw], stability[draw] = _refilled(total, missing[draw], method)
            except np.linalg.LinAlgError:
                stability[draw] = Stability.SINGULAR
        stability[~np.isfinite(directs).all(axis=(1, 2))] = Stability.SINGULAR
        usable = np.flatnonzero(stability <= Stability.NOT_CONVERGED)
        stability[usable[~dies_out(directs[usable])]] = Stability.EXPLOSIVE
    return Deconvolved(directs, filled, stability)


def dies_out(directs: Floats) -> NDArray[np.bool_]:
    """Whether each matrix has a spectral radius below 1."""
    # The radius is below 1 once the norm of any power is, and products cost far less than
    # eigenvalues.
    undecided, powers = np.arange(len(directs)), directs
    for _ in range(_SQUARINGS):
        still = ~(np.einsum("dij,dij->d", powers, powers) < 1)
        undecided, powers = undecided[still], powers[still]
        powers = powers @ powers
    stable = np.ones(len(directs), bool)
    if len(undecided):
        stable[undecided] = np.abs(np.linalg.eigvals(directs[undecided])).max(axis=1) < 1
    return stable


def implied_totals(direct: Floats) -> Floats:
    """The effect of intervening on each trait, given the direct effects."""
    series = np.linalg.inv(np.eye(len(direct)) - direct)
    return series / series.diagonal()[:, None]


def _refilled(
    total: Floats, missing: NDArray[np.bool_], method: Deconvolution
) -> tuple[Floats, Stability]:
    for _ in range(_MOST_ROUNDS):
        direct, converged = _deconvolved(total, method)
        if not np.abs(direct[missing]).max(initial=0) >= _SETTLED:
            return direct, Stability.STABLE if converged else Stability.NOT_CONVERGED
        # Take out of each missing total what its direct effect puts in. Under `exact` that leaves
        # the total implied by the other edges; as a difference, it settles under any method.
        excess = implied_totals(direct) - implied_totals(np.where(missing, 0.0, direct))
        total[missing] -= excess[missing]
    return direct, Stability.UNSETTLED


def _deconvolved(total: Floats, method: Deconvolution) -> tuple[Floats, bool]:
    try:
        direct, converged = method.direct(total.copy())
        return np.asarray(direct, np.float64).reshape(total.shape), converged
    except np.linalg.LinAlgError:
        raise
    except Exception as error:
        package = type(method).__module__.partition(".")[0]
        raise InputError(
            f"The deconvolution '{method.name}' (from {package}) failed with "
            f"{type(error).__name__}: {error}{place_of(error, package)}. "
            "Mend it, or choose another."
        ) from error
