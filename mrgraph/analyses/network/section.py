"""From the candidates of every pair to the tables of edges and of mediation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mrgraph.analyses.network.check import checked
from mrgraph.analyses.network.passes import Network
from mrgraph.analyses.network.screening import screened_pass
from mrgraph.analyses.shared.context import RunContext
from mrgraph.compute.checkpoints import Checkpoints
from mrgraph.config.network import NO_CHECK, NetworkConfig
from mrgraph.errors import listing
from mrgraph.instruments.select.screens import Flags, pair_set, used_entries
from mrgraph.messages import warn
from mrgraph.network import cautions
from mrgraph.network.direct import Stability
from mrgraph.network.duplicates import near_duplicates
from mrgraph.network.mediation import mediation_table
from mrgraph.output.record import NetworkRecord
from mrgraph.plugin import PairSet


@dataclass(frozen=True, kw_only=True, eq=False)
class NetworkOutput:
    edges: pd.DataFrame
    mediation: pd.DataFrame
    record: NetworkRecord
    pairs: PairSet
    """The pairs with enough instruments."""
    significant: Flags
    """Whether each of those has a significant total or direct effect."""
    before_screen: Callable[[], PairSet]
    """The same pairs with the instruments that the screen removed too."""


def run_network(
    context: RunContext, config: NetworkConfig, checkpoints: Checkpoints
) -> NetworkOutput:
    # Threaded BLAS rounds differently on each machine, and fights the workers for the cores.
    with threadpool_limits(1):
        return _analysed(context, config, checkpoints)


def _analysed(
    context: RunContext, config: NetworkConfig, checkpoints: Checkpoints
) -> NetworkOutput:
    network = Network(context, config, checkpoints)
    duplicates = near_duplicates(network.candidates)
    if duplicates:
        warn(
            f"Near-duplicate traits: {listing(f'{a} and {b}' for a, b in duplicates)}. Direct "
            "effects cannot be divided between them, and may be wrong for the others too. Keep "
            "one of each."
        )
    final, screen_used = screened_pass(network, config, context.study.instruments)
    table, fit, names = final.edges.table, final.fit, network.names
    loss, fitted = final.instruments.loss, final.instruments.fitted
    entangled = {names[k]: [names[j] for j in others] for k, others in fit.entangled.items()}
    if entangled:
        warn(cautions.set_aside_warning(entangled, fit.unstable_share_before))
    for text in (
        *cautions.unestimated_warnings(table, context.study.instruments.minimum),
        *cautions.fit_warnings(table[fitted], fit),
        *cautions.instability_warnings(fit, duplicates),
    ):
        warn(text)
    mediation = mediation_table(table, names, fit, config.mediation)
    check = checked(network, final, config)
    # The winner's curse is what the debiased estimator allows for, as the method or as the check.
    allowed_for = config.method == "debiased" or (check.ran and config.check == "debiased")
    for text in cautions.evidence_warnings(table, checked=allowed_for, screen=screen_used):
        warn(text)

    candidates, invalid = network.candidates, np.zeros(len(loss), bool)
    invalid[used_entries(candidates, loss, fitted)] = fit.observed.invalid
    context.instruments.add("network", candidates, loss, invalid, table["status"].to_numpy())
    significant = table["total_significant"] | table["direct_significant"]
    record = NetworkRecord(
        screen=screen_used,
        scale=fit.observed.scale,
        draws=fit.draws,
        unstable_draws=fit.unstable_draws,
        unconverged_draws=int(fit.stability[Stability.NOT_CONVERGED]),
        has_direct_graph=fit.has_direct_graph,
        tests=final.edges.tests,
        outcome_only=cautions.outcome_only(table),
        near_duplicates=duplicates,
        traits=network.names,
        overlap=network.overlap.round(6).tolist(),
        check=None if config.check == NO_CHECK else config.check,
        background=context.source.background,
        set_aside=list(entangled),
        entangled_with=entangled,
        check_set_aside=check.set_aside,
    )
    return NetworkOutput(
        edges=check.edges,
        mediation=mediation,
        record=record,
        pairs=final.instruments.pairs,
        significant=significant.to_numpy()[fitted],
        before_screen=partial(pair_set, candidates, candidates.loss, network.overlap, fitted),
    )
