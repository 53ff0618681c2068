"""Some pairs as the arrays that the kernels take, and the kernels' results as effects."""

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin import Floats
from mrgraph_cml import pair_kernels as kernels
from mrgraph_cml.pair_kernels import BIC, CENTRE, HIGH, LOW, SE, UNIT, Indices, Layout, V
from mrgraph_cml.quick import LANES, MOST_POINTS, Singles

_STRONG_F = 20.0
_BOUND_IN_SDS = 2.0
_CELLS_AT_ONCE = 2**18


class Problem:
    def __init__(
        self,
        arrays: tuple[np.ndarray, ...],
        n: Floats,
        rho: Floats,
        max_effect: float | None,
        averaging: bool,
        sandwich: bool,
    ) -> None:
        # Numba compiles again for any other type, layout or write flag.
        types = ("f8", "f8", "i8", "i8", "i8", "i4")
        self._layout: Layout = tuple(  # type: ignore[assignment]
            np.require(a, t, ["C", "W"]) for a, t in zip(arrays, types, strict=True)
        )
        self.rho, self._averaging, self._sandwich = rho, averaging, sandwich
        self._frames = _frames(self._layout, n, rho, max_effect)
        self._longest = -(-int(np.diff(self._layout[4]).max(initial=0)) // LANES) * LANES

    def fit_observed(self) -> tuple[Floats, NDArray[np.bool_]]:
        """For each pair the estimate and its SE, the same by BIC alone, BIC, and 1 if it is on the
        bound; and whether each of its variants is invalid."""
        frames, pairs = self._frames, np.arange(len(self._frames))
        tasks, no_noise = (
            np.column_stack([np.full_like(pairs, -1), pairs]),
            np.empty((0, 0, 0), "f4"),
        )
        invalid = np.empty(self._layout[4][-1], np.bool_)
        chosen = fits = self._exactly(no_noise, tasks, invalid)
        at_bound = (fits[:, V] == frames[:, LOW]) | (fits[:, V] == frames[:, HIGH])
        if self._averaging:
            chosen, inside = fits.copy(), fits[~at_bound]
            kernels.average_fits(
                self._layout, frames, no_noise, tasks[~at_bound], self._sandwich, inside
            )
            chosen[~at_bound] = inside
        columns = [
            values
            for one in (chosen, fits)
            for values in (
                frames[:, CENTRE] + frames[:, UNIT] * one[:, V],
                frames[:, UNIT] * one[:, SE],
            )
        ]
        return np.column_stack([*columns, fits[:, BIC], at_bound]), invalid

    def fit_draws(self, observed: Floats, noise: NDArray[np.floating]) -> Floats:
        """Estimates as draws × pairs; NaN for pairs whose ``observed`` estimate is NaN."""
        observed = np.require(observed, "f8", ["C", "W"])
        singles = np.require(noise, "f4", ["C", "W"])
        estimates = np.full((len(noise), len(observed)), np.nan)
        if self._averaging:
            estimates[:, ~np.isnan(observed)] = np.inf
        elif not kernels.fit_quickly(
            self._layout, self._frames, observed, singles, estimates, *self._room()
        ):
            return estimates
        tasks = np.require(np.argwhere(estimates == np.inf), "i8", ["C", "W"])
        fits = self._exactly(singles, tasks, np.empty(0, np.bool_))
        v = fits[:, V].copy()
        if self._averaging:
            kernels.average_fits(self._layout, self._frames, singles, tasks, False, fits)
            v = np.where(np.isnan(fits[:, V]), v, fits[:, V])
        frames = self._frames[tasks[:, 1]]
        v = v.clip(frames[:, LOW], frames[:, HIGH])
        estimates[tasks[:, 0], tasks[:, 1]] = frames[:, CENTRE] + frames[:, UNIT] * v
        return estimates

    def _exactly(self, noise: Singles, tasks: Indices, invalid: NDArray[np.bool_]) -> Floats:
        fits = np.empty((len(tasks), 3))
        kernels.fit_exactly(self._layout, self._frames, noise, tasks, self._sandwich, fits, invalid)
        return fits

    def _room(self) -> tuple[Singles, NDArray[np.uint32], Singles, Floats]:
        return (
            np.empty((MOST_POINTS + 2, 4), np.float32),
            np.zeros(self._longest, np.uint32),
            np.zeros((9, self._longest), np.float32),
            np.ones((4, self._longest)),
        )


def _frames(layout: Layout, n: Floats, rho: Floats, max_effect: float | None) -> Floats:
    beta, se, exposure, outcome, start, variant = layout
    scale, widest, counts = np.empty(len(rho)), np.empty(len(rho)), np.diff(start)
    # Pairs with equally many variants make one array, which is sorted row by row.
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        for pairs in np.array_split(alike, -(-len(alike) * count // _CELLS_AT_ONCE)):
            columns = variant[start[pairs, None] + np.arange(count)]
            of_x, of_y = (exposure[pairs, None], columns), (outcome[pairs, None], columns)
            x, se_x = beta[of_x], se[of_x]
            ordered = np.sort(se[of_y] / se_x, axis=1)
            # The inverse of the median sx / sy.
            scale[pairs] = 2 / (1 / ordered[:, (count - 1) // 2] + 1 / ordered[:, count // 2])
            strong = np.where((x / se_x) ** 2 >= _STRONG_F, x, np.inf)
            widest[pairs] = 2 * np.abs(beta[of_y] / strong).max(axis=1)
    in_sds = _BOUND_IN_SDS * scale * np.sqrt(n[outcome] / n[exposure])
    bound = max_effect or np.maximum(in_sds, widest)
    clip = np.log(np.minimum(n[exposure], n[outcome]))
    centre, unit = scale * rho, scale * np.sqrt(1 - rho**2)
    return np.column_stack(
        [scale, rho, clip, centre, unit, (-bound - centre) / unit, (bound - centre) / unit]
    )
