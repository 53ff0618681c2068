"""The results of ``estimate``, laid out for reading."""

import textwrap
from typing import Any

from mrgraph.cli.console import number, print_table
from mrgraph.errors import listing
from mrgraph.plugin.running import COMMON_FIELDS

Record = dict[str, Any]

_LABELS = ("exposure", "outcome", "id_exposure", "id_outcome", "analysis")
_ODDS = ("odds_ratio", "odds_ratio_low", "odds_ratio_high")
_IN_TABLE = {"method", "status", "confidence_set", "warnings", *COMMON_FIELDS, *_LABELS, *_ODDS}
_MOST_ITEMS = 6
_GLUE = "\N{NO-BREAK SPACE}"


def print_results(records: list[Record]) -> None:
    labels = _telling_labels(records)
    odds = ["odds ratio (95%)"] if any(record.get(_ODDS[0]) for record in records) else []
    print_table(
        ["method", *labels, "variants", "estimate", "se", "p", "95% confidence", *odds, "status"],
        [
            [
                record["method"],
                *(_shown(record[key]) for key in labels),
                record["n_instruments"],
                *(number(record[key], 4) for key in ("estimate", "se")),
                number(record["p"]),
                _confidence(record),
                *(_odds_ratio(record) for _ in odds),
                record["status"],
            ]
            for record in records
        ],
    )
    notes = [(record, _own_results(record)) for record in records]
    notes = [(record, parts) for record, parts in notes if parts]
    if notes:
        print()
    for record, parts in notes:
        about = " → ".join(_shown(record[key]) for key in labels)
        head = f"{record['method']} ({about})" if about else record["method"]
        text = textwrap.fill(
            f"{head}: {'; '.join(parts)}", 100, subsequent_indent="    ", break_on_hyphens=False
        )
        print(text.replace(_GLUE, " "))


def _telling_labels(records: list[Record]) -> list[str]:
    """The traits' names, and their ids only where the names do not tell the rows apart."""
    present = [key for key in _LABELS if key in records[0]]
    names = [key for key in present if key in ("exposure", "outcome")]
    distinct = {tuple(record[key] for key in ("method", *names)) for record in records}
    return names if len(distinct) == len(records) else present


def _confidence(record: Record) -> str:
    pieces = record.get("confidence_set")
    if pieces is None:
        if record["ci_low"] is None and record["ci_high"] is None:
            return "-"
        pieces = [(record["ci_low"], record["ci_high"])]
    spans = [f"{number(low, 4)} to {number(high, 4)}" for low, high in pieces]
    return ", ".join(spans) or "empty"


def _odds_ratio(record: Record) -> str:
    ratio, low, high = (record.get(key) for key in _ODDS)
    if ratio is None:
        return "-"
    return number(ratio) + ("" if low is None else f" ({number(low)} to {number(high)})")


def _own_results(record: Record) -> list[str]:
    parts = []
    for key, value in record.items():
        if key in ("scale", "effect_scale") and value in ("raw", "sd"):
            if value == "sd":
                parts.append("in SDs of the outcome per SD of the exposure")
        elif key not in _IN_TABLE and value is not None:
            parts.append(f"{key}{_GLUE}={_GLUE}{_shown(value)}")
    return parts


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, float):
        return number(value, 4)
    if isinstance(value, dict):
        return listing((f"{key} {_shown(item)}" for key, item in value.items()), _MOST_ITEMS)
    if isinstance(value, list):
        if len(value) > _MOST_ITEMS and not isinstance(value[0], str):
            return f"{len(value):,} values (see --json)"
        items = (f"({_shown(item)})" if isinstance(item, list) else _shown(item) for item in value)
        return listing(items, _MOST_ITEMS) or "none"
    # A name from a file must not be able to steer the terminal.
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))
