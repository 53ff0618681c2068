"""The rows and columns of estimates.tsv."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from mrgraph.network.inference import q_values
from mrgraph.plugin.batch import TraitSample
from mrgraph.plugin.methods import Method
from mrgraph.plugin.results import Estimate
from mrgraph.plugin.running import COMMON_FIELDS

PAIR_CHECKS = (
    "mean_f",
    "heterogeneity_q",
    "heterogeneity_p",
    "egger_intercept",
    "egger_intercept_p",
    "steiger_correct_direction",
    "steiger_p",
)
"""Columns that describe a pair, and so are the same in each of its rows."""
COLUMNS = (
    "analysis",
    "exposure",
    "outcome",
    "method",
    "status",
    *COMMON_FIELDS,
    "q_value",
    "odds_ratio",
    "odds_ratio_low",
    "odds_ratio_high",
    "scale",
    "n_invalid",
    *PAIR_CHECKS,
    "adjusted_for",
    "conditional_f",
    "region",
    "coloc_h4",
    "options",
    "warnings",
    "details",
)
TEXT_COLUMNS = (
    *COLUMNS[:5],
    "scale",
    "adjusted_for",
    "region",
    "options",
    "warnings",
    "details",
)
_LARGEST_LOG = 700
# An empty set rejects every null, and a fit that did not converge tests nothing.
_SOUND_TESTS = ("ok", "split_set", "unbounded_set")


def estimate_row(
    *,
    analysis: str,
    exposure: str,
    outcome: TraitSample,
    method: Method,
    result: Estimate,
    **columns: Any,
) -> dict[str, Any]:
    """One completed result as a row; ``columns`` fills more of ``COLUMNS``."""
    own = {"confidence_set": result.confidence_set, "invalid": result.invalid}
    details = {**{key: value for key, value in own.items() if value is not None}, **result.details}
    row = {
        "analysis": analysis,
        "exposure": exposure,
        "outcome": outcome.name,
        "method": method.name,
        "status": result.status,
        **{name: getattr(result, name) for name in COMMON_FIELDS},
        "scale": result.scale,
        "n_invalid": None if result.invalid is None else len(result.invalid),
        "options": _json(method.model_dump(mode="json", exclude_defaults=True)),
        "warnings": " ".join(" ".join(result.warnings).split()) or None,
        "details": _json(details),
    }
    if outcome.log_odds:
        row |= odds_ratios(result)
    return {**row, **columns}


def odds_ratios(result: Estimate) -> dict[str, float | None]:
    """For an outcome in log odds. An effect in standard deviations has none."""
    if result.scale != "raw":
        return {}
    return {
        "odds_ratio": _exp(result.estimate),
        "odds_ratio_low": _exp(result.ci_low),
        "odds_ratio_high": _exp(result.ci_high),
    }


def estimate_table(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """The rows as a table, with q-values among those of one analysis, method and options."""
    table = pd.DataFrame(list(rows))
    table = table.reindex(columns=[*COLUMNS, *table.columns.difference(COLUMNS)])
    types = {
        **dict.fromkeys(COLUMNS, "float64"),
        **dict.fromkeys(TEXT_COLUMNS, "str"),
        "n_instruments": "Int64",
        "n_invalid": "Int64",
        "steiger_correct_direction": "boolean",
    }
    table = table.astype(types)
    evidence = table["p"].where(table["status"].isin(_SOUND_TESTS))
    families = [table[name].fillna("") for name in ("analysis", "method", "options")]
    table["q_value"] = evidence.groupby(families).transform(lambda p: q_values(p.to_numpy()))
    return table


def json_ready(value: Any) -> Any:
    """Plain values with None for whatever is unknown or infinite, which JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(values: Mapping[str, Any]) -> str | None:
    return json.dumps(json_ready(values), ensure_ascii=False) if values else None


def _exp(log_odds: float | None) -> float | None:
    if log_odds is None:
        return None
    return math.inf if log_odds > _LARGEST_LOG else math.exp(log_odds)
