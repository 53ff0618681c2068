"""The candidates of many pairs, from the exposures' leads. It loops over exposures only."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrgraph.instruments.effects import Candidates, Loss
from mrgraph.instruments.harmonise.harmoniser import Harmonised
from mrgraph.instruments.harmonise.variants import genome_order
from mrgraph.instruments.select.leads import first_loss, lost_table
from mrgraph.instruments.select.merging import merged
from mrgraph.instruments.select.proxies import Options, ProxyFinder
from mrgraph.instruments.select.strength import with_proxy_strengths
from mrgraph.ld.sites import Flags, Rows, Sites
from mrgraph.plugin.data import Floats


@dataclass(frozen=True, eq=False)
class _Exposure:
    row: int
    outcomes: Rows
    leads: Rows
    margin: Floats
    asked: Flags
    """Outcomes × leads."""

    def loss(self, measured: Harmonised, leads: Rows) -> NDArray[np.uint8]:
        of_outcomes = measured.loss[:, leads][self.outcomes]
        return first_loss(measured.as_exposure(self.row, leads), of_outcomes)

    def needed(self, measured: Harmonised) -> Flags:
        return self.asked & (self.loss(measured, self.leads) != Loss.NONE)

    def proxies(self, options: Options) -> tuple[NDArray[np.int32], ...]:
        """Where in ``asked`` a proxy steps in, and its number."""
        pairs = np.column_stack([np.full(len(self.outcomes), self.row), self.outcomes])
        chosen = options.best(self.leads, self.needed(options.measured), pairs, self.asked)
        return tuple(a.astype(np.int32) for a in (*np.nonzero(chosen >= 0), chosen[chosen >= 0]))


def pair_up(
    finder: ProxyFinder, exposures: Sequence[str], outcomes: Sequence[str]
) -> tuple[Candidates, Harmonised]:
    """Also returns the effects of the leads alone."""
    names = sorted({*exposures, *outcomes})
    row_of = {name: row for row, name in enumerate(names)}
    selections = {name: finder.selector.select(name) for name in sorted(set(exposures))}
    variants, variant = merged(
        Sites.joined(s.leads for s in selections.values()), finder.ld_reference
    )
    order = genome_order(variants)
    variant = np.argsort(order)[variant]
    of_leads = finder.harmoniser.measure(names, variants[order])

    plans, first = [], 0
    for name, selection in selections.items():
        others = sorted(set(outcomes) - {name})
        own, first = variant[first : first + len(selection.leads)], first + len(selection.leads)
        by_column = np.argsort(own)
        leads, starts = np.unique(own[by_column], return_index=True)
        asked = np.logical_or.reduceat(selection.asked(others)[:, by_column], starts, axis=1)
        rows = np.array([row_of[other] for other in others], np.int64)
        margin = np.maximum.reduceat(selection.margin[by_column], starts)
        plans.append(_Exposure(row_of[name], rows, leads, margin, asked))

    options = finder.options(of_leads, {p.row: p.leads[p.needed(of_leads).any(0)] for p in plans})
    proxies = [plan.proxies(options) for plan in plans]
    chosen = _joined([np.unique(numbers) for _, _, numbers in proxies], np.int64)
    measured, column = finder.with_chosen(options, chosen)
    measured = with_proxy_strengths(finder, measured)
    entries = [_entries(p, own, measured, column) for p, own in zip(plans, proxies, strict=True)]
    counts, columns, losses, proxy_for, margins = ([own[k] for own in entries] for k in range(5))
    candidates = Candidates(
        effects=finder.harmoniser.effects(measured),
        exposure=_joined([np.full(len(plan.outcomes), plan.row) for plan in plans], np.int64),
        outcome=_joined([plan.outcomes for plan in plans], np.int64),
        start=_joined([np.zeros(1, np.int64), *counts], np.int64).cumsum(),
        variant=_joined(columns, np.int32),
        loss=_joined(losses, np.uint8),
        proxy_for=_joined(proxy_for, np.int32),
        margin=_joined(margins, np.float64),
        lost_early=lost_table(selection.lost for selection in selections.values()),
    )
    return candidates, of_leads


def _entries(
    plan: _Exposure, proxies: tuple[np.ndarray, ...], measured: Harmonised, column: Rows
) -> tuple[np.ndarray, ...]:
    """One exposure's count for each outcome, and its entries' arrays of ``Candidates``."""
    outcome, lead, proxy = proxies
    leads, proxy = column[plan.leads], column[proxy]
    loss = plan.loss(measured, leads)
    own_loss = first_loss(
        measured.as_exposure(plan.row, proxy), measured.loss[plan.outcomes[outcome], proxy]
    )
    loss[outcome[own_loss == Loss.NONE], lead[own_loss == Loss.NONE]] = Loss.REPLACED_BY_PROXY

    pair, entry = np.nonzero(plan.asked)
    pair, variant = np.concatenate([pair, outcome]), np.concatenate([leads[entry], proxy])
    order = np.argsort(pair << 32 | variant, kind="stable")
    return (
        np.bincount(pair, minlength=len(plan.outcomes)),
        variant[order].astype(np.int32),
        np.concatenate([loss[plan.asked], own_loss])[order],
        np.concatenate([np.full(len(entry), -1), leads[lead]])[order].astype(np.int32),
        plan.margin[np.concatenate([entry, lead])[order]],
    )


def _joined(parts: Sequence[np.ndarray], dtype: type) -> np.ndarray:
    return np.concatenate([np.zeros(0, dtype), *parts], dtype=dtype)
