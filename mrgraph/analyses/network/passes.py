"""One fit of the whole network, on the instruments that a screen left."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.analyses.shared.context import RunContext
from mrgraph.compute.checkpoints import Checkpoints
from mrgraph.config.network import ANY_TRAIT, NetworkConfig
from mrgraph.errors import InputError, listing
from mrgraph.instruments.effects import Candidates, LdBlock, Loss
from mrgraph.instruments.select.screens import Flags, count_by_pair, pair_set
from mrgraph.messages import warn
from mrgraph.network.edges import Edges, edge_table
from mrgraph.network.pair_sets import compacted, used_columns
from mrgraph.network.perturbation import Machinery, NetworkFit, NetworkFitting, Plan
from mrgraph.plugin import PairSet
from mrgraph.plugin.registry import registry

Losses = NDArray[np.uint8]


@dataclass(frozen=True, kw_only=True, eq=False)
class Instruments:
    loss: Losses
    listed: pd.DataFrame
    """The first four columns of the edges."""
    fitted: Flags
    """The rows of ``listed`` that have enough instruments."""
    pairs: PairSet
    compact: tuple[PairSet, list[LdBlock]]


class Pass:
    """The data are fitted at once, and the draws when ``fit`` or ``edges`` is first read."""

    def __init__(
        self, instruments: Instruments, config: NetworkConfig, fitting: NetworkFitting
    ) -> None:
        self.instruments, self._config, self._fitting = instruments, config, fitting

    @property
    def invalid_share(self) -> float:
        """Of the instruments, over all pairs."""
        return float(self._fitting.observed.invalid.mean())

    @cached_property
    def fit(self) -> NetworkFit:
        return self._fitting.perturbed()

    @cached_property
    def edges(self) -> Edges:
        own, config = self.instruments, self._config
        return edge_table(own.listed, own.pairs, self.fit, config.correction, config.alpha)


class Network:
    """The candidates of every pair, on which passes are fitted."""

    def __init__(
        self, context: RunContext, config: NetworkConfig, checkpoints: Checkpoints
    ) -> None:
        self._context, self._config = context, config
        self._settings = context.study.instruments
        self._machinery = Machinery(
            backend=context.backend, checkpoints=checkpoints, memory=context.resources.memory
        )
        self.names = sorted(trait.name for trait in context.study.traits)
        self.require_sample_sizes(config)
        if config.options.get("perturbations"):
            warn("The network has its own draws: set their number with network.perturbations.")
        self.candidates: Candidates = context.source.candidates(self.names, self.names)
        self.overlap = context.source.overlap(self.names)

    def require_sample_sizes(self, config: NetworkConfig) -> None:
        method, traits = config.build(), self._context.source.traits
        unknown = [name for name in self.names if traits[name].sample.n is None]
        if unknown and method.needs_sample_sizes:
            raise InputError(
                f"No sample size for {listing(unknown)}, and {method.name} needs it. Give `n`, or "
                "`cases` and `controls`, under traits."
            )

    def instruments(self, loss: Losses) -> Instruments | None:
        """None if no pair has enough."""
        listed = self._listed(loss)
        fitted = (listed["status"] == "ok").to_numpy()
        if not fitted.any():
            return None
        pairs = pair_set(self.candidates, loss, self.overlap, fitted)
        blocks = self._context.source.ld_blocks(self.candidates.effects, used_columns(pairs))
        compact = compacted(pairs, blocks)
        return Instruments(loss=loss, listed=listed, fitted=fitted, pairs=pairs, compact=compact)

    def fitted(
        self, instruments: Instruments, config: NetworkConfig, label: str, **changes: Any
    ) -> Pass:
        """``changes`` are fields of the ``Plan``."""
        plan = Plan(
            label=label,
            estimator=config.build(),
            deconvolution=registry().find("deconvolution", config.deconvolution).item(),
            draws=config.perturbations,
            seed=self._context.study.seed,
            effective_tests=config.correction == "effective",
        )
        fitting = NetworkFitting(*instruments.compact, replace(plan, **changes), self._machinery)
        return Pass(instruments, config, fitting)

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
