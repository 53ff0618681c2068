"""The ``network`` section: from the candidates of every pair to the table of edges."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from mrgraph.analyses.shared.context import RunContext
from mrgraph.compute.checkpoints import Checkpoints
from mrgraph.config.network import ANY_TRAIT, NetworkConfig
from mrgraph.errors import InputError, listing
from mrgraph.instruments.effects import Candidates, Loss
from mrgraph.instruments.select.screens import Flags, count_by_pair, pair_set, screen, used_entries
from mrgraph.messages import warn
from mrgraph.network import cautions
from mrgraph.network.direct import Stability
from mrgraph.network.duplicates import near_duplicates
from mrgraph.network.edges import Edges, edge_table
from mrgraph.network.pair_sets import used_columns
from mrgraph.network.perturbation import Machinery, NetworkFit, Plan, fit_network
from mrgraph.output.record import NetworkRecord
from mrgraph.plugin import PairSet
from mrgraph.plugin.registry import registry

Losses = NDArray[np.uint8]

# Fixed, so that the instruments do not change with the study's own settings.
_FIRST_PASS = {"perturbations": 100, "deconvolution": "exact", "correction": "bonferroni"}
_FIRST_PASS_ALPHA = 0.05
_FIRST_PASS_SEED = 20230518


@dataclass(frozen=True, kw_only=True, eq=False)
class NetworkOutput:
    edges: pd.DataFrame
    record: NetworkRecord
    pairs: PairSet
    """The pairs with enough instruments."""
    significant: Flags
    """Whether each of those has a significant total or direct effect."""


@dataclass(frozen=True, eq=False)
class _Pass:
    edges: Edges
    fit: NetworkFit
    pairs: PairSet
    fitted: Flags


def run_network(
    context: RunContext, config: NetworkConfig, checkpoints: Checkpoints
) -> NetworkOutput:
    # Threaded BLAS rounds differently on each machine, and fights the workers for the cores.
    with threadpool_limits(1):
        return _analysed(context, config, checkpoints)


def _analysed(
    context: RunContext, config: NetworkConfig, checkpoints: Checkpoints
) -> NetworkOutput:
    network = _Network(context, config, checkpoints)
    duplicates = near_duplicates(network.candidates)
    if duplicates:
        warn(
            f"Near-duplicate traits: {listing(f'{a} and {b}' for a, b in duplicates)}. Direct "
            "effects cannot be divided between them, and may be wrong for the others too. Keep "
            "one of each."
        )
    loss, screen_used = network.screened()
    final = network.fitted(loss, config, context.study.seed, "the network")
    if final is None:
        raise network.nothing_to_fit(loss)
    table, fit = final.edges.table, final.fit
    for text in (
        *cautions.unestimated_warnings(table, context.study.instruments.minimum),
        *cautions.fit_warnings(table[final.fitted], fit),
        *cautions.instability_warnings(fit, duplicates),
        *cautions.evidence_warnings(table),
    ):
        warn(text)

    invalid = np.zeros(len(loss), bool)
    invalid[used_entries(network.candidates, loss, final.fitted)] = fit.observed.invalid
    context.instruments.add(
        "network", network.candidates, loss, invalid, table["status"].to_numpy()
    )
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
    )
    return NetworkOutput(
        edges=table,
        record=record,
        pairs=final.pairs,
        significant=significant.to_numpy()[final.fitted],
    )


class _Network:
    def __init__(
        self, context: RunContext, config: NetworkConfig, checkpoints: Checkpoints
    ) -> None:
        self._context, self._config = context, config
        self._settings = context.study.instruments
        self._machinery = Machinery(
            backend=context.backend, checkpoints=checkpoints, memory=context.resources.memory
        )
        self.names = sorted(trait.name for trait in context.study.traits)
        self._check_method()
        self.candidates: Candidates = context.source.candidates(self.names, self.names)
        self.overlap = context.source.overlap(self.names)

    def _check_method(self) -> None:
        method, traits = self._config.build(), self._context.source.traits
        unknown = [name for name in self.names if traits[name].sample.n is None]
        if unknown and method.needs_sample_sizes:
            raise InputError(
                f"No sample size for {listing(unknown)}, and {method.name} needs it. Give `n`, or "
                "`cases` and `controls`, under traits."
            )
        if self._config.options.get("perturbations"):
            warn("The network has its own draws: set their number with network.perturbations.")

    def screened(self) -> tuple[Losses, str]:
        """What is lost of each pair's candidates, and the screen that was really used."""
        name = self._settings.screen
        if name != "network":
            return screen(self.candidates, name), name
        strongest = screen(self.candidates, "strongest")
        if np.array_equal(strongest, self.candidates.loss):  # no graph could remove anything
            return strongest, name
        settings = self._config.model_copy(update={**_FIRST_PASS, "alpha": _FIRST_PASS_ALPHA})
        first = self.fitted(strongest, settings, _FIRST_PASS_SEED, "the screen's first pass")
        if first is None or not first.fit.has_direct_graph:
            warn(
                "The first pass of the screen 'network' gave no direct graph, so the instruments "
                "are those of the screen 'strongest'."
            )
            return strongest, "strongest"
        paths = np.zeros(self.overlap.shape, bool)
        found = first.edges.table["direct_significant"].to_numpy()
        paths[self.candidates.exposure, self.candidates.outcome] = found
        return screen(self.candidates, name, paths), name

    def fitted(self, loss: Losses, config: NetworkConfig, seed: int, label: str) -> _Pass | None:
        """The network on the instruments that are left; None if no pair has enough."""
        listed = self._listed(loss)
        keep = (listed["status"] == "ok").to_numpy()
        if not keep.any():
            return None
        pairs = pair_set(self.candidates, loss, self.overlap, keep)
        blocks = self._context.source.ld_blocks(self.candidates.effects, used_columns(pairs))
        plan = Plan(
            label=label,
            estimator=config.build(),
            deconvolution=registry().find("deconvolution", config.deconvolution).item(),
            draws=config.perturbations,
            seed=seed,
            effective_tests=config.correction == "effective",
        )
        fit = fit_network(pairs, blocks, plan, self._machinery)
        edges = edge_table(listed, pairs, fit, config.correction, config.alpha)
        return _Pass(edges, fit, pairs, keep)

    def _listed(self, loss: Losses) -> pd.DataFrame:
        candidates, names = self.candidates, np.array(self.names, object)
        forbidden = np.zeros(self.overlap.shape, bool)
        for pair in self._config.forbid:
            rows, columns = (slice(None) if n == ANY_TRAIT else self.names.index(n) for n in pair)
            forbidden[rows, columns] = True
        counts = count_by_pair(candidates.start, loss == Loss.NONE)
        reasons = [
            forbidden[candidates.exposure, candidates.outcome],
            counts < self._settings.minimum,
        ]
        return pd.DataFrame(
            {
                "exposure": names[candidates.exposure],
                "outcome": names[candidates.outcome],
                "status": np.select(reasons, ["forbidden", "too_few_instruments"], "ok"),
                "n_instruments": counts,
            }
        )

    def nothing_to_fit(self, loss: Losses) -> InputError:
        listed, settings = self._listed(loss), self._settings
        allowed = listed[listed["status"] != "forbidden"]
        if allowed.empty:
            return InputError("network.forbid rules out every pair. Allow at least one.")
        early = self.candidates.lost_early["loss"].to_numpy(dtype=np.uint8)
        lost = np.bincount(np.concatenate([loss, early]), minlength=len(Loss))
        lost[Loss.NONE] = 0
        cause = f"No variant has p < {settings.p:g} for any trait."
        if loss.size or early.size:
            cause = f"The most that a pair has is {allowed['n_instruments'].max()}."
        if lost.any():
            cause += f" Most lost candidates are {Loss(int(lost.argmax())).name.lower()}."
        return InputError(
            f"No pair has the {settings.minimum} instruments that it needs. {cause} Check that the "
            "files share their variants, or loosen instruments.p or instruments.minimum."
        )
