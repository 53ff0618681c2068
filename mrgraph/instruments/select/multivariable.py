"""The instruments of a multivariable model, which every one of its traits must have."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mrgraph.instruments.effects import Loss, Pooled
from mrgraph.instruments.harmonise.harmoniser import Harmonised
from mrgraph.instruments.harmonise.variants import genome_order, labelled
from mrgraph.instruments.select.leads import loss_in_any, lost_table
from mrgraph.instruments.select.merging import merged
from mrgraph.instruments.select.proxies import ProxyFinder
from mrgraph.ld.sites import Sites
from mrgraph.plugin.batch import TraitSample
from mrgraph.plugin.data import Floats, MultivariableData


def pool(
    finder: ProxyFinder, exposures: Sequence[str], outcome: str, overlap: Floats
) -> tuple[Pooled, Harmonised]:
    """Each exposure's leads are clumped again together, by their best p for any exposure.

    Also returns the effects of the leads alone.
    """
    names, by_name = [*exposures, outcome], sorted(exposures)
    selections = [finder.selector.select(name) for name in by_name]
    own_rows = [selection.leads[selection.asked([outcome])[0]] for selection in selections]
    rows, owner = Sites.joined(own_rows), np.arange(len(by_name)).repeat(list(map(len, own_rows)))
    variants, variant = merged(rows, finder.ld_reference)
    best = np.full(len(variants), -np.inf)
    np.maximum.at(best, variant, rows.neglog10p)
    order = genome_order(variants)
    kept = order[finder.ld_reference.clump(replace(variants, neglog10p=best)[order]).leads]
    measured = finder.harmoniser.measure(names, variants[kept])

    leads = np.arange(len(kept))
    loss = loss_in_any(measured, leads)
    # Every trait has to have the proxy, so each is asked about every lead that needs one.
    options = finder.options(measured, dict.fromkeys(range(len(names)), leads[loss != Loss.NONE]))
    every_trait, every_lead = np.arange(len(names))[None], np.ones((1, len(leads)), bool)
    (proxy,) = options.best(leads, loss[None] != Loss.NONE, every_trait, every_lead)
    measured, column = finder.with_chosen(options, proxy)
    replaced = np.flatnonzero(proxy >= 0)
    replaced = replaced[loss_in_any(measured, column[proxy[replaced]]) == Loss.NONE]
    loss[replaced] = Loss.REPLACED_BY_PROXY

    stands_for = np.full(len(measured.variants), None, object)
    stands_for[column[proxy[replaced]]] = labelled(measured.variants).snp[column[replaced]]
    used = np.sort(column[np.concatenate([leads[loss == Loss.NONE], proxy[replaced]])])
    effects = finder.harmoniser.effects(measured.take(used))

    fate = np.full(len(variants), Loss.IN_LD_WITH_STRONGER, np.uint8)
    fate[kept] = loss
    gone = [(owner == k) & (fate[variant] != Loss.NONE) for k in range(len(by_name))]
    lost = [(name, rows[at], fate[variant[at]]) for name, at in zip(by_name, gone, strict=True)]
    *of_exposures, of_outcome = effects.traits
    counted = any(sample.cases and sample.controls for sample in of_exposures)
    data = MultivariableData(
        snp=effects.variants["snp"].to_numpy(object),
        exposures=tuple(exposures),
        beta_exposure=effects.beta[:-1].T,
        se_exposure=effects.se[:-1].T,
        beta_outcome=effects.beta[-1],
        se_outcome=effects.se[-1],
        n_exposure=_all_or_none([sample.n for sample in of_exposures]),
        n_outcome=of_outcome.n,
        correlation=overlap,
        effective_n_exposure=_all_or_none([*map(_effective_n, of_exposures)]) if counted else None,
        effective_n_outcome=_effective_n(of_outcome),
    )
    table = lost_table([*(selection.lost for selection in selections), *lost])
    return Pooled(
        data=data, effects=effects, proxy_for=stands_for[used], lost=table
    ), options.measured


def _effective_n(sample: TraitSample) -> float | None:
    cases, controls = sample.cases, sample.controls
    return 4 * cases * controls / (cases + controls) if cases and controls else sample.n


def _all_or_none(values: list[float | None]) -> Floats | None:
    return None if None in values else np.array(values, np.float64)
