"""Fit the network again with a second method, and grade every effect by it."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from mrgraph.analyses.network.passes import Network, Pass
from mrgraph.config.network import NO_CHECK, NetworkConfig
from mrgraph.errors import InputError, listing
from mrgraph.messages import warn
from mrgraph.network import cautions
from mrgraph.network.support import with_support


@dataclass(frozen=True, eq=False)
class Checked:
    edges: pd.DataFrame
    ran: bool = False
    set_aside: list[str] = field(default_factory=list)
    """Beyond those that the method set aside."""


def checked(network: Network, final: Pass, config: NetworkConfig) -> Checked:
    edges, name = final.edges.table, config.check
    if name == NO_CHECK:
        return Checked(edges)
    if name == config.method:
        warn(
            f"network.check is {name}, the network's own method, so 'confirmed' says next to "
            "nothing. Choose another method as the check."
        )
    settings = config.model_copy(update={"method": name, "options": {}})
    try:
        network.require_sample_sizes(settings)
        aside = final.fit.deconvolver.aside
        check = network.fitted(
            final.instruments, settings, "the check", aside=aside, setting="network.check"
        )
        edges = with_support(edges, check.edges.table)
    except InputError as error:
        warn(f"The check ({name}) failed, so every edge is unchecked. {error}")
        return Checked(with_support(edges, None))
    set_aside = [network.names[trait] for trait in check.fit.entangled]
    _warn_of_gaps(edges, check, name, set_aside)
    for text in cautions.doubt_warnings(edges, name):
        warn(text)
    return Checked(edges, ran=bool(check.fit.estimated.any()), set_aside=set_aside)


def _warn_of_gaps(edges: pd.DataFrame, check: Pass, name: str, set_aside: list[str]) -> None:
    fit, fitted = check.fit, edges[check.instruments.fitted]
    found = fitted["total_significant"] | fitted["direct_significant"]
    missed = ~fit.estimated & (found.to_numpy() | ~fit.estimated.any())
    if missed.any():
        usual = "Its estimate is on its bound, or most of its draws gave none."
        causes = Counter(fit.problems.get(pair, usual) for pair in missed.nonzero()[0].tolist())
        warn(
            f"The check ({name}) has no estimate for {cautions.arrows(fitted[missed])}, so those "
            f"edges are unchecked. Most often: {causes.most_common(1)[0][0]}"
        )
    if not edges["direct_significant"].any():
        return
    if not fit.has_direct_graph:
        warn(
            f"Over half of the draws of the check ({name}) were unstable, so every direct edge is "
            "unchecked."
        )
    elif set_aside:
        warn(
            f"The check ({name}) had to set aside {listing(set_aside, 20)}, as entangled with "
            "other traits. Their direct edges are unchecked, and in the check an effect that runs "
            "through them shows as direct."
        )
