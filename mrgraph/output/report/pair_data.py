"""The evidence for single pairs, as the report's scripts read it."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mrgraph.output.estimates import PAIR_CHECKS
from mrgraph.output.evidence import (
    instrument_points,
    is_diagnostic,
    known,
    method_row,
    phrase_of,
    read_instruments,
)
from mrgraph.output.reader import RunFolder
from mrgraph.output.report.packing import packed, packed_counts

MOST_VARIANTS = 60_000
"""Instruments drawn for the network's edges. The pairs section gets half as many more."""
MOST_ROWS = 4_000
"""Rows of estimates.tsv kept for each kind of analysis."""
FEW_PAIRS = 4
"""Up to so many are shown in full, one after another. More get a volcano plot."""
_MOST_LETTERS = 600
_KEY = ["analysis", "exposure", "outcome"]
_POINT_NUMBERS = ("x", "x_se", "y", "y_se", "without", "without_se")

Row = Mapping[Any, Any]


class Notes:
    """The methods' warnings, each kept once however many rows repeat it."""

    def __init__(self) -> None:
        self.texts: dict[str, int] = {}

    def method(self, row: Row) -> dict[str, Any]:
        """A row of estimates.tsv for a forest plot, with the number of its warning."""
        result = method_row(row)
        shown: dict[str, Any] = {**result, "id": row["method"], "phrase": phrase_of(row)}
        if is_diagnostic(result):
            shown["own"] = _own_results(row)
        if text := known(row["warnings"]):
            if len(text) > _MOST_LETTERS:
                text = f"{text[:_MOST_LETTERS]}… (estimates.tsv has the rest)"
            shown["note"] = self.texts.setdefault(text, len(self.texts))
        return shown


def grouped(rows: pd.DataFrame, keys: Iterable[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    keys = list(keys)
    for row in rows.to_dict("records"):
        groups[tuple(known(row[key]) for key in keys)].append(row)
    return dict(groups)


def strongest_pairs(rows: pd.DataFrame, most_rows: int) -> pd.DataFrame:
    """All rows of the pairs with the smallest p-values, as far as they fit, strongest first."""
    pairs = rows.groupby(["exposure", "outcome"], sort=False)
    keyed = rows.assign(best=pairs["p"].transform("min"), pair=pairs.ngroup())
    ordered = keyed.sort_values(["best", "pair"], kind="stable")
    beyond = ordered["pair"].iloc[most_rows:]
    return ordered[~ordered["pair"].isin(beyond)].drop(columns=["best", "pair"])


def pair_data(result: RunFolder, edges: pd.DataFrame, notes: Notes) -> dict[str, Any]:
    """``edges`` come in the order in which they deserve their details."""
    estimates = result.estimates
    sensitivity = estimates[estimates["analysis"] == "sensitivity"].assign(analysis="network")
    rows_a_pair = sensitivity.groupby(_KEY).size().max() if len(sensitivity) else 1
    detailed = _within(MOST_VARIANTS, edges.head(MOST_ROWS // rows_a_pair)).assign(
        analysis="network"
    )
    screen = strongest_pairs(estimates[estimates["analysis"] == "pairs"], MOST_ROWS)
    sizes = screen.groupby(_KEY, sort=False, as_index=False)["n_instruments"].max()
    wanted = pd.concat(
        [detailed[_KEY], _within(MOST_VARIANTS // 2, sizes)[_KEY]], ignore_index=True
    )

    keys = list(wanted.itertuples(index=False, name=None))
    rows = grouped(pd.concat([sensitivity.merge(wanted.astype("str"), on=_KEY), screen]), _KEY)
    entries = {key: _entry(key, rows.get(key, []), notes) for key in dict.fromkeys([*keys, *rows])}
    variants = read_instruments(result, wanted)
    points = instrument_points(variants)
    start = np.searchsorted(points["pair"], np.arange(len(keys) + 1)).tolist()
    ivw = points[["ivw", "ivw_se"]].to_numpy().tolist() if len(points) else []
    for pair, key in enumerate(keys):
        first, end = start[pair : pair + 2]
        overall = [known(value) for value in ivw[first]] if end > first else None
        entries[key] |= {"variants": [first, end], "ivw": overall, "lost": {}}
    lost = variants[variants["status"] == "lost"].groupby(["pair", "reason"]).size()
    for (pair, reason), count in lost.to_dict().items():
        entries[keys[pair]]["lost"][reason] = count

    snp, snps = pd.factorize(points["snp"])
    return {
        "entries": list(entries.values()),
        "snps": snps.tolist(),
        "points": {
            "snp": packed_counts(snp),
            "invalid": packed_counts(points["invalid"]),
            **{name: packed(points[name]) for name in _POINT_NUMBERS},
        },
        "edgesDetailed": len(detailed),
        "fewPairs": 0 < len(sizes) == _pairs_run(result) <= FEW_PAIRS,
        "pairsListed": len(sizes),
        "pairsDetailed": len(wanted) - len(detailed),
    }


def _pairs_run(result: RunFolder) -> int:
    return result.record["analyses"]["pairs"]["pairs"]


def _within(variants: int, pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs[pairs["n_instruments"].fillna(0).cumsum() <= variants]


def _entry(key: tuple[Any, ...], rows: list[Row], notes: Notes) -> dict[str, Any]:
    return {
        **dict(zip(_KEY, key, strict=True)),
        "methods": [notes.method(row) for row in rows],
        "checks": {name: known(rows[0][name]) for name in PAIR_CHECKS} if rows else {},
    }


def _own_results(row: Row) -> dict[str, Any]:
    """The single numbers and flags among a method's own results."""
    details = json.loads(row["details"]) if known(row["details"]) else {}
    return {name: value for name, value in details.items() if isinstance(value, int | float)}
