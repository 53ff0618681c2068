"""Choose the network's instruments, which under the screen ``network`` takes a first pass."""

import numpy as np

from mrgraph.analyses.network.passes import Losses, Network, Pass
from mrgraph.config.instruments import InstrumentsConfig
from mrgraph.config.network import NetworkConfig
from mrgraph.instruments.select.screens import screen
from mrgraph.messages import warn
from mrgraph.network.cautions import is_widespread

# Fixed, so that the instruments do not change with the study's own settings.
_FIRST_PASS = {
    "perturbations": 100,
    "deconvolution": "exact",
    "correction": "bonferroni",
    "alpha": 0.05,
}
_FIRST_PASS_SEED = 20230518


def screened_pass(
    network: Network, config: NetworkConfig, settings: InstrumentsConfig
) -> tuple[Pass, str]:
    """The method's own pass, and the screen that was really used."""
    loss, name = _screened(network, config, settings)
    if (instruments := network.instruments(loss)) is None:
        raise network.nothing_to_fit(loss)
    final = network.fitted(instruments, config, "the network")
    if not (name == "network" and settings.fallback and is_widespread(final.invalid_share)):
        return final, name
    strongest = screen(network.candidates, "strongest")
    if np.array_equal(strongest, loss) or (safer := network.instruments(strongest)) is None:
        return final, name
    warn(
        f"Pleiotropy is widespread: {final.invalid_share:.0%} of the instruments that the screen "
        "'network' left were found invalid, which can make any direct effect wrong. The safer "
        "screen 'strongest' is used instead. Set instruments.screen to choose for yourself."
    )
    return network.fitted(safer, config, "the network"), "strongest"


def _screened(
    network: Network, config: NetworkConfig, settings: InstrumentsConfig
) -> tuple[Losses, str]:
    candidates, name = network.candidates, settings.screen
    if name != "network":
        return screen(candidates, name), name
    strongest = screen(candidates, "strongest")
    if np.array_equal(strongest, candidates.loss):  # no graph could remove anything
        return strongest, name
    fixed, label = config.model_copy(update=_FIRST_PASS), "the screen's first pass"
    instruments = network.instruments(strongest)
    first = instruments and network.fitted(instruments, fixed, label, seed=_FIRST_PASS_SEED)
    if not (first and first.fit.has_direct_graph):
        warn(
            "The first pass of the screen 'network' gave no direct graph, so the instruments "
            "are those of the screen 'strongest'."
        )
        return strongest, "strongest"
    paths = np.zeros(network.overlap.shape, bool)
    paths[candidates.exposure, candidates.outcome] = first.edges.table["direct_significant"]
    return screen(candidates, name, paths), name
