"""The built-in ways from total effects to direct ones."""

import numpy as np

from mrgraph.plugin import Deconvolution, Floats, hookimpl

_LIN_2023 = "Lin, Xue and Pan 2023, PLoS Genetics"
_MOST_ROUNDS = 200
_SELF_EFFECT = 1e-4


class Exact(Deconvolution):
    """The closed form for the effects of intervening on a trait, with or without feedback."""

    name = "exact"
    citation = "Lin, Pan and Xue 2026, PLoS Genetics"

    def direct(self, total: Floats) -> tuple[Floats, bool]:
        inverse = np.linalg.inv(total)
        direct = inverse / -inverse.diagonal()
        np.fill_diagonal(direct, 0)
        return direct, True


class Iterative(Deconvolution):
    """Network deconvolution, with each trait's total effect on itself found by iteration."""

    name = "iterative"
    citation = _LIN_2023

    def direct(self, total: Floats) -> tuple[Floats, bool]:
        between = _without_diagonal(total)
        first = direct = _series_inverse(between + np.diag((between * between.T).sum(axis=1)))
        for _ in range(_MOST_ROUNDS):
            largest = np.abs(direct.diagonal()).max()
            if largest < _SELF_EFFECT:
                return direct, True
            if not np.isfinite(largest):
                break
            try:
                direct = _series_inverse(between + np.diag((direct * between.T).sum(axis=1)))
            except np.linalg.LinAlgError:
                break
        return first, False


class ZeroDiagonal(Deconvolution):
    """Network deconvolution, with no total effect of a trait on itself."""

    name = "zero_diagonal"
    citation = f"Feizi et al. 2013, Nature Biotechnology; {_LIN_2023}"

    def direct(self, total: Floats) -> tuple[Floats, bool]:
        return _series_inverse(_without_diagonal(total)), True


def _without_diagonal(total: Floats) -> Floats:
    return total - np.diag(total.diagonal())


def _series_inverse(series: Floats) -> Floats:
    """D such that D + D² + … is the given matrix."""
    return np.linalg.solve(np.eye(len(series)) + series, series).astype(np.float64, copy=False)


@hookimpl
def mrgraph_deconvolutions() -> list[type[Deconvolution]]:
    return [Exact, Iterative, ZeroDiagonal]
