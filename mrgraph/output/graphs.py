"""The edges of a run as a networkx graph, and as a file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mrgraph.errors import InputError, suggestion
from mrgraph.files import written_whole
from mrgraph.network.edges import EFFECTS
from mrgraph.output import wording
from mrgraph.output.support import filter_text, kept_by
from mrgraph.plugin.blame import place_of
from mrgraph.plugin.registry import registry

if TYPE_CHECKING:
    import networkx as nx

Record = Mapping[str, Any]


@dataclass(frozen=True)
class EdgeChoice:
    """The significant edges of one effect, or those with a p-value up to ``p``; and of these,
    the ones with the support asked for."""

    effect: str
    p: float | None = None
    support: str | None = None

    @property
    def name(self) -> str:
        """For a file that holds these edges."""
        threshold = None if self.p is None else f"p{self.p:g}"
        return "_".join(filter(None, [self.effect, threshold, self.support]))

    def rows(self, edges: pd.DataFrame, record: Record) -> pd.DataFrame:
        self._check(record)
        effect = self.effect
        keep = edges[f"{effect}_significant"] if self.p is None else edges[f"{effect}_p"] <= self.p
        if self.support is not None:
            supported = kept_by(edges, record, effect, self.support)
            # What only the check finds is never among the significant edges.
            keep = supported if self.p is None else keep & supported
        return edges[keep]

    def text(self, record: Record) -> str:
        """Which edges these are, in words."""
        threshold = wording.threshold_text(record, self.p)
        if self.support is None:
            return threshold
        if self.support == "check_only" and self.p is None:
            return f"{filter_text(record, self.support)}, with {wording.correction_text(record)}"
        return f"{threshold}, and {filter_text(record, self.support)}"

    def _check(self, record: Record) -> None:
        if self.effect not in EFFECTS:
            raise InputError(f"Unknown effect '{self.effect}'. {suggestion(self.effect, EFFECTS)}")
        if self.p is not None and not 0 <= self.p <= 1:
            raise InputError(f"The threshold {self.p} is no p-value. Give one between 0 and 1.")
        if record["network"] is None:
            raise InputError("This run has no network. Add `network: {}` to its study.")
        if self.effect not in effects_of(record):
            raise InputError(
                "This run has no direct graph, since most of its draws were unstable. Ask for the "
                "total one."
            )


def effects_of(record: Record) -> list[str]:
    """The effects that the run has, the one to show first at the front."""
    return ["direct", "total"] if record["network"]["has_direct_graph"] else ["total"]


def edges_by_effect(
    edges: pd.DataFrame, record: Record, p: float | None = None
) -> dict[str, pd.DataFrame]:
    """The edges from which the traits' places are worked out, whichever of them are drawn."""
    return {effect: EdgeChoice(effect, p).rows(edges, record) for effect in effects_of(record)}


def effect_graph(edges: pd.DataFrame, record: Record, choice: EdgeChoice) -> "nx.DiGraph":
    """Edges run exposure → outcome. Each has its row's numbers, and the effect as ``estimate``."""
    import networkx as nx

    chosen = choice.rows(edges, record).astype({"n_invalid": "Int64"})
    network, effect = record["network"], choice.effect
    graph = nx.DiGraph(effect=effect, threshold=choice.text(record))
    if network["check"]:
        graph.graph["check"] = network["check"]
    types = {trait["name"]: trait["type"] for trait in record["traits"]}
    labels, units = wording.labels(record), wording.units(record)
    for name in network["traits"]:
        aside = name in network["set_aside"]
        graph.add_node(
            name, type=types[name], label=labels[name], unit=units[name], set_aside=aside
        )
    parts = {"estimate": "", "se": "_se", "p": "_p", "support": "_support"}
    own = {name: chosen[effect + part] for name, part in parts.items()}
    for row in chosen.assign(**own).drop(columns="status").to_dict("records"):
        # JSON has no way to write an odds ratio that overflowed.
        known = {key: value for key, value in row.items() if pd.notna(value) and value != math.inf}
        graph.add_edge(known.pop("exposure"), known.pop("outcome"), **known)
    return graph


def write_graph(graph: "nx.DiGraph", path: Path, format: str) -> None:
    """Write the whole file with the exporter of that name, or nothing."""
    entry = registry().find("exporter", format)
    with written_whole(path) as partial:
        try:
            entry.item().write(graph, partial)
        except (OSError, InputError):
            raise
        except Exception as error:
            place = place_of(error, entry.item.__module__.partition(".")[0])
            raise InputError(
                f"The exporter '{format}' (from {entry.package}) failed with "
                f"{type(error).__name__}: {error}{place}. Choose another format, or tell its "
                "author."
            ) from error
