"""The network as the report's scripts read it: the edges, and where to draw them."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from mrgraph.output import wording
from mrgraph.output.drawing import layout
from mrgraph.output.drawing.arrows import route, width_scale
from mrgraph.output.reader import RunFolder
from mrgraph.output.report.packing import packed, packed_counts

MOST_EDGES = 160_000
"""Every pair of 400 traits."""
MOST_TRAITS_DRAWN = 40
_MOST_ARROWS_KEPT_APART = 100
_ENDS = ("exposure", "outcome")


def effects_of(result: RunFolder) -> list[str]:
    """The effects that the run has; the report opens on the first."""
    return ["direct", "total"] if result.record["network"]["has_direct_graph"] else ["total"]


def by_strength(result: RunFolder) -> pd.DataFrame:
    """The edges that the report opens on, then the other significant ones, then the rest."""
    edges, effects = result.edges, effects_of(result)
    z = [(edges[effect] / edges[f"{effect}_se"]).abs().fillna(-1) for effect in effects]
    keys = [np.max(z, axis=0), *(edges[f"{effect}_significant"] for effect in effects[::-1])]
    return edges.iloc[np.lexsort([-np.asarray(key, dtype=float) for key in keys])]


def network_data(result: RunFolder, ranked: pd.DataFrame) -> dict[str, Any]:
    record, effects = result.record, effects_of(result)
    traits, edges = record["network"]["traits"], ranked.head(MOST_EDGES)
    found = {effect: ranked[ranked[f"{effect}_significant"]] for effect in effects}
    links = layout.ranked_links(found[effects[0]], effects[0], traits)
    status, statuses = pd.factorize(edges["status"])
    columns = {
        **{end: packed_counts(pd.Index(traits).get_indexer(edges[end])) for end in _ENDS},
        "mean_f": packed(edges["mean_f"]),
        **{name: packed_counts(edges[name].fillna(0)) for name in ("n_instruments", "n_invalid")},
        "status": packed_counts(status),
    }
    for effect in effects:
        columns[effect], columns[f"{effect}_se"] = map(
            packed, (edges[effect], edges[f"{effect}_se"])
        )
        # In full, so that a threshold keeps exactly the edges that `mrgraph export` keeps.
        columns[f"{effect}_p"] = packed(edges[f"{effect}_p"], "f8")
        columns[f"{effect}_significant"] = packed_counts(edges[f"{effect}_significant"])
    overlap = np.array(record["network"]["overlap"])
    scaled = found[effects[0]] if len(links) else edges
    labels, halves = layout.boxes(traits)
    binary = wording.binary_traits(record)
    return {
        "traits": traits,
        "labels": labels,
        "halves": halves.round(1).tolist(),
        "binary": [name in binary for name in traits],
        "order": layout.causal_order(traits, links),
        "effects": effects,
        "method": record["study"]["network"]["method"],
        "units": wording.network_unit(record),
        "effectScale": record["network"]["scale"],
        "flagsInvalid": bool((ranked["n_invalid"] > 0).any()),
        "statuses": statuses.tolist(),
        "edges": columns,
        "scale": width_scale(scaled[effects[0]].to_numpy(dtype=float)),
        "drawings": {effect: _drawing(traits, rows, effect) for effect, rows in found.items()},
        "overlap": packed(overlap) if _has_overlap(record) else None,
    }


def _has_overlap(record: dict[str, Any]) -> bool:
    """Whether the overlap matrix has anything to show, and fits."""
    overlap = np.array(record["network"]["overlap"])
    return len(overlap) < int(np.count_nonzero(overlap)) and overlap.size <= MOST_EDGES


def _drawing(traits: list[str], found: pd.DataFrame, effect: str) -> dict[str, Any]:
    """One layout for every threshold, so that the traits stay put as the reader changes it."""
    strongest = layout.ranked_links(found, effect, traits)
    drawn = layout.strongest_part(traits, strongest, MOST_TRAITS_DRAWN)
    links = layout.ranked_links(found, effect, drawn)
    placed = layout.arrange(drawn, links)
    every = [(i, j) for i, j in permutations(range(len(drawn)), 2)]
    curves = np.zeros((len(drawn), len(drawn), 4, 2))
    for link, arrow in route(placed, links[:_MOST_ARROWS_KEPT_APART], every).items():
        curves[link] = [*arrow.points, arrow.label]
    return {
        "size": placed.size,
        "traits": [traits.index(name) for name in drawn],
        "centres": placed.centre.round(1).tolist(),
        "curves": packed(curves),
    }
