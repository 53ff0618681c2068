"""The network as the report's scripts read it: the edges, and where to draw them."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from mrgraph.output import wording
from mrgraph.output.drawing import layout
from mrgraph.output.drawing.arrows import route, width_scale
from mrgraph.output.graphs import edges_by_effect, effects_of
from mrgraph.output.method_names import method_name, method_phrase
from mrgraph.output.reader import RunFolder
from mrgraph.output.report.packing import packed, packed_counts
from mrgraph.output.support import FEW_INSTRUMENTS, FILTERS, LOOKS, standing
from mrgraph.plugin.running import Z_95

MOST_EDGES = 160_000
"""Every pair of 400 traits."""
MOST_CHECKS = 20_000
"""Edges for which the check's own numbers are kept. All keep their support."""
MOST_PATHS = 20_000
"""Rows of mediation.tsv."""
MOST_TRAITS_DRAWN = 40
_MOST_ARROWS_KEPT_APART = 100
_ENDS = ("exposure", "outcome")


def by_strength(result: RunFolder) -> pd.DataFrame:
    """The edges that the report opens on, then others that either method finds, then the rest."""
    edges, effects = result.edges, effects_of(result.record)
    z = [(edges[effect] / edges[f"{effect}_se"]).abs().fillna(-1) for effect in effects]
    supported = np.any([edges[f"{effect}_support"].notna() for effect in effects], axis=0)
    significant = [edges[f"{effect}_significant"] for effect in effects[::-1]]
    keys = [np.max(z, axis=0), supported, *significant]
    return edges.iloc[np.lexsort([-np.asarray(key, dtype=float) for key in keys])]


def network_data(result: RunFolder, ranked: pd.DataFrame) -> dict[str, Any]:
    record, network = result.record, result.record["network"]
    traits, edges = network["traits"], ranked.head(MOST_EDGES)
    found = edges_by_effect(ranked, record)
    effects, links = list(found), layout.placing_links(found, traits)
    status, statuses = pd.factorize(edges["status"])
    columns = {
        **{end: packed_counts(pd.Index(traits).get_indexer(edges[end])) for end in _ENDS},
        "mean_f": packed(edges["mean_f"]),
        **{name: packed_counts(edges[name].fillna(0)) for name in ("n_instruments", "n_invalid")},
        "status": packed_counts(status),
    }
    for effect in effects:
        columns |= _estimates(edges, effect)
        if network["check"]:
            columns |= _estimates(edges.head(MOST_CHECKS), f"check_{effect}")
        columns[f"{effect}_significant"] = packed_counts(edges[f"{effect}_significant"])
        columns[f"{effect}_detectable"] = packed(edges[f"{effect}_detectable"])
        standings = pd.Index(LOOKS).get_indexer(standing(edges, effect))
        columns[f"{effect}_standing"] = packed_counts(standings)
    scaled = found[effects[0]] if len(found[effects[0]]) else edges
    label = wording.labels(record)
    lines, halves = layout.boxes([label[name] for name in traits])
    binary, method = wording.binary_traits(record), record["study"]["network"]["method"]
    return {
        "traits": traits,
        "lines": lines,
        "halves": halves.round(1).tolist(),
        "binary": [name in binary for name in traits],
        "order": layout.causal_order(traits, links),
        "effects": effects,
        "method": _method(method),
        "check": network["check"] and _method(network["check"]),
        "looks": [{"key": key, **look._asdict()} for key, look in LOOKS.items()],
        "filters": FILTERS,
        "fewInstruments": FEW_INSTRUMENTS,
        "setAside": [[name, network["entangled_with"][name]] for name in network["set_aside"]],
        "checkSetAside": network["check_set_aside"],
        "units": wording.network_unit(record),
        "effectScale": network["scale"],
        "flagsInvalid": bool((ranked["n_invalid"] > 0).any()),
        "statuses": statuses.tolist(),
        "edges": columns,
        "mediation": _mediation(result.mediation, edges, label),
        "scale": width_scale(scaled[effects[0]].to_numpy(dtype=float)),
        "drawing": _drawing(traits, found, label),
        "overlap": packed(np.array(network["overlap"])) if _has_overlap(record) else None,
    }


def _method(method: str) -> dict[str, str]:
    return {"id": method, "name": method_name(method), "phrase": method_phrase(method)}


def _estimates(edges: pd.DataFrame, column: str) -> dict[str, dict[str, str]]:
    estimate, se = edges[column], edges[f"{column}_se"]
    # p is in full, so that a threshold keeps exactly the edges that `mrgraph export` keeps.
    columns = {"": packed(estimate), "_se": packed(se), "_p": packed(edges[f"{column}_p"], "f8")}
    reach = (edges[f"{column}_ci_high"] - estimate).to_numpy(dtype=float)
    if not np.allclose(reach, Z_95 * se.to_numpy(dtype=float), atol=0, equal_nan=True):
        columns["_reach"] = packed(reach)  # half the width of an interval from Student's t
    return {column + part: values for part, values in columns.items()}


def _mediation(rows: pd.DataFrame, edges: pd.DataFrame, label: dict[str, str]) -> dict[str, Any]:
    """Whole pairs in the order of ``edges``, as far as they fit; ``complete`` counts those."""
    places = edges[list(_ENDS)].assign(edge=np.arange(len(edges)))
    rows = rows.astype(dict.fromkeys(_ENDS, "str")).merge(places, on=list(_ENDS))
    rows = rows.sort_values("edge", kind="stable")
    complete = int(rows["edge"].iloc[MOST_PATHS]) if len(rows) > MOST_PATHS else len(edges)
    rows = rows[rows["edge"] < complete]

    def mediators(through: str, all_others: bool) -> list[str]:
        names = [through] if through in label else through.split(" + ")
        if all_others and len(names) > 1:
            return []
        return [label[name] for name in names] if label.keys() >= set(names) else [through]

    return {
        "complete": complete,
        "edge": packed_counts(rows["edge"]),
        "through": list(map(mediators, rows["through"], rows["all_others"])),
        "allOthers": packed_counts(rows["all_others"]),
        "p": packed(rows["indirect_p"], "f8"),
        **{
            name: [packed(rows[name + part]) for part in ("", "_ci_low", "_ci_high")]
            for name in ("indirect", "proportion")
        },
    }


def _has_overlap(record: dict[str, Any]) -> bool:
    """Whether the overlap matrix has anything to show, and fits."""
    overlap = np.array(record["network"]["overlap"])
    return len(overlap) < int(np.count_nonzero(overlap)) and overlap.size <= MOST_EDGES


def _drawing(
    traits: list[str], found: dict[str, pd.DataFrame], label: dict[str, str]
) -> dict[str, Any]:
    """One layout for every effect and filter, so that the traits stay put as the reader looks."""
    drawn = layout.strongest_part(traits, layout.placing_links(found, traits), MOST_TRAITS_DRAWN)
    placed = layout.arrange([label[name] for name in drawn], layout.placing_links(found, drawn))
    every = [(i, j) for i, j in permutations(range(len(drawn)), 2)]
    curves = {}
    for effect, edges in found.items():
        shown = layout.ranked_links(edges, effect, drawn)[:_MOST_ARROWS_KEPT_APART]
        points = np.zeros((len(drawn), len(drawn), 4, 2))
        for link, arrow in route(placed, shown, every).items():
            points[link] = [*arrow.points, arrow.label]
        curves[effect] = packed(points)
    return {
        "size": placed.size,
        "traits": [traits.index(name) for name in drawn],
        "centres": placed.centre.round(1).tolist(),
        "curves": curves,
    }
