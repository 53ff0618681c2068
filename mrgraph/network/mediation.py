"""How much of a total effect runs through other traits, worked out in every draw."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.compute.checkpoints import Arrays
from mrgraph.config.network import MediationConfig
from mrgraph.errors import listing
from mrgraph.messages import warn
from mrgraph.network.inference import Moments, p_values
from mrgraph.network.perturbation import NetworkFit
from mrgraph.plugin import Floats
from mrgraph.plugin.tails import critical_value

COLUMNS = (
    "exposure",
    "outcome",
    "through",
    "total",
    *(f"indirect{part}" for part in ("", "_se", "_p", "_ci_low", "_ci_high")),
    *(f"proportion{part}" for part in ("", "_ci_low", "_ci_high")),
    "all_others",
)
TEXT_COLUMNS = COLUMNS[:3]
JOINER = " + "
_MOST_CELLS = 2**24  # of rows × draws, which the percentiles need at once


@dataclass(frozen=True, order=True)
class _Route:
    exposure: int
    outcome: int
    all_others: bool
    through: tuple[int, ...]
    """Empty for all others, since there may be hundreds."""


class _Network:
    """The table of edges as matrices, with traits by number."""

    def __init__(self, edges: pd.DataFrame, names: Sequence[str], fit: NetworkFit) -> None:
        self.names, self.fit = list(names), fit
        index = pd.Index(names)
        self._cells = index.get_indexer(edges["exposure"]), index.get_indexer(edges["outcome"])
        self.total = self._matrix(edges["total"])
        self.significant = self._matrix(edges["total_significant"])
        self.has_direct = self._matrix(edges["direct"].notna())
        self.forbidden = self._matrix(edges["status"] == "forbidden")
        self.can_mediate = np.asarray(self.has_direct.any(axis=1))
        self.pair = np.zeros(self.total.shape, np.int64)
        pairs = fit.deconvolver.exposure, fit.deconvolver.outcome
        self.pair[pairs] = np.arange(len(pairs[0]))

    def _matrix(self, column: pd.Series) -> np.ndarray:
        matrix = np.zeros((len(self.names),) * 2, column.dtype)
        matrix[self._cells] = column
        return matrix

    def mediators(self, exposure: int, outcome: int) -> tuple[int, ...]:
        able = np.flatnonzero(self.can_mediate)
        return tuple(able[(able != exposure) & (able != outcome)].tolist())

    def route(self, exposure: int, outcome: int, through: Iterable[int]) -> _Route:
        through = tuple(sorted(through))
        others = self.can_mediate.sum() - self.can_mediate[[exposure, outcome]].sum()
        everyone = bool(len(through) == others and self.can_mediate[list(through)].all())
        return _Route(exposure, outcome, everyone, () if everyone else through)

    def usual_routes(self) -> Iterator[_Route]:
        steps = self.significant & self.can_mediate[:, None]
        for i, j in np.argwhere(self.significant & self.has_direct).tolist():
            for k in np.flatnonzero(steps[i] & steps[:, j]).tolist():
                yield self.route(i, j, [k])
            if self.mediators(i, j):
                yield _Route(i, j, True, ())

    def through(self, route: _Route) -> tuple[int, ...]:
        return route.through or self.mediators(route.exposure, route.outcome)

    def gaps(self, route: _Route) -> list[str]:
        """The pairs without which an indirect effect would be a mere assumption."""
        i, j = route.exposure, route.outcome
        needed = [pair for k in self.through(route) for pair in ((i, k), (k, j))]
        known = self.has_direct | (self.forbidden & self.can_mediate[:, None])
        lacking = [(i, j)] * (not self.has_direct[i, j]) + [at for at in needed if not known[at]]
        return [f"{self.names[a]} → {self.names[b]}" for a, b in lacking]


def mediation_table(
    edges: pd.DataFrame, names: Sequence[str], fit: NetworkFit, asked: Sequence[MediationConfig]
) -> pd.DataFrame:
    """The usual rows of every significant total effect, and those asked for."""
    network = _Network(edges, names, fit)
    possible, empty = set(network.usual_routes()), set()
    for entry in asked:
        i, j, *through = map(network.names.index, entry.trait_names())
        route = network.route(i, j, through)
        if route not in possible and (gaps := network.gaps(route)):
            empty.add(route)
            warn(
                f"network.mediation: the effect of {entry.exposure} on {entry.outcome} through "
                f"{listing(entry.through)} is left empty, since the direct graph has no estimate "
                f"of {listing(gaps)}."
            )
        else:
            possible.add(route)
    routes = sorted(possible | empty)
    table = pd.DataFrame(
        [
            (
                names[route.exposure],
                names[route.outcome],
                JOINER.join(names[k] for k in network.through(route)),
                network.total[route.exposure, route.outcome],
                route.all_others,
            )
            for route in routes
        ],
        columns=[*COLUMNS[:4], "all_others"],
    )
    rows = [row for row, route in enumerate(routes) if route in possible]
    size = max(1, _MOST_CELLS // fit.draws)
    batches = [rows[first : first + size] for first in range(0, len(rows), size)]
    parts = [
        pd.DataFrame(_inference(network, [routes[row] for row in batch]), index=batch)
        for batch in batches
    ]
    return (table.join(pd.concat(parts)) if parts else table).reindex(columns=list(COLUMNS))


def _inference(network: _Network, routes: Sequence[_Route]) -> dict[str, Floats]:
    fit = network.fit
    cells = tuple(np.array([(route.exposure, route.outcome) for route in routes]).T)
    pair, by_size = network.pair[cells], defaultdict(list)
    for row, route in enumerate(routes):
        by_size[len(route.through)].append(row)
    groups = [
        (np.array(rows), np.array([routes[row].through for row in rows], np.int64))
        for rows in by_size.values()
    ]
    moments, proportions = Moments(len(routes)), []
    for chunk in fit.replay():
        total = chunk["total"][:, pair].astype(np.float64)
        indirect = total - chunk["direct"][:, pair]  # NaN in an unstable draw
        usable = np.isfinite(indirect)
        matrices = _stable_totals(fit, chunk, np.asarray(usable.any(axis=1)))
        for rows, through in groups:
            if through.size:
                held = held_fixed(matrices, cells[0][rows], cells[1][rows], through)
                indirect[:, rows] = total[:, rows] - held / fit.deconvolver.to_standard[pair[rows]]
        indirect[~usable] = np.nan
        moments.add(indirect)
        with np.errstate(all="ignore"):
            proportions.append((indirect / total).astype(np.float32))

    mean, se = moments.mean, moments.sd
    df = None if fit.observed.df is None else fit.observed.df[pair]
    reach = critical_value(0.05, df) * se
    shown = network.significant[cells] & (moments.count > 1)
    low, high = np.where(shown, _percentiles(np.concatenate(proportions), (0.025, 0.975)), np.nan)
    return {
        "indirect": mean,
        "indirect_se": se,
        "indirect_p": p_values(mean, se, df),
        "indirect_ci_low": mean - reach,
        "indirect_ci_high": mean + reach,
        "proportion": mean / np.where(shown, network.total[cells], np.nan),
        "proportion_ci_low": low,
        "proportion_ci_high": high,
    }


def held_fixed(
    totals: Floats,
    exposure: NDArray[np.int64],
    outcome: NDArray[np.int64],
    through: NDArray[np.int64],
) -> Floats:
    """Draws × rows: the exposure's effect on the outcome, with the row's mediators held fixed."""
    if through.shape[1] == 1:
        i, j, k = exposure, outcome, through[:, 0]
        around = totals[:, i, j] - totals[:, i, k] * totals[:, k, j]
        return around / (1 - totals[:, i, k] * totals[:, k, i])
    held = np.column_stack([exposure, through])
    among = totals[:, held[:, :, None], held[:, None, :]]
    solved: Any = np.linalg.solve(among, totals[:, held, outcome[:, None]][..., None])
    return solved[..., 0, 0]


def _stable_totals(fit: NetworkFit, chunk: Arrays, usable: NDArray[np.bool_]) -> Floats:
    """An unstable draw may be singular, and must not stop the others from being solved."""
    matrices = fit.deconvolver.filled(chunk)
    matrices[~usable] = np.eye(matrices.shape[1])
    return matrices


def _percentiles(draws: NDArray[np.float32], shares: Sequence[float]) -> NDArray[np.floating]:
    """Of each column, skipping NaN; ``nanquantile`` loops over the columns in Python."""
    draws.sort(axis=0)
    place = np.multiply.outer(shares, ((~np.isnan(draws)).sum(axis=0) - 1).clip(0))
    below, above = (
        np.take_along_axis(draws, side(place).astype(np.int64), axis=0).astype(np.float64)
        for side in (np.floor, np.ceil)
    )
    return np.asarray(below + (above - below) * (place % 1), np.float64)
