"""What a run found, in plain words."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mrgraph.errors import listing
from mrgraph.output import wording
from mrgraph.output.evidence import interval_text, is_diagnostic, method_row
from mrgraph.output.reader import RunFolder
from mrgraph.output.report.network_data import effects_of
from mrgraph.output.wording import counted, number

_MOST_FINDINGS = 8
_LARGEST_LOG_ODDS = 10
_FALSE_DISCOVERY_RATE = 0.05


@dataclass(frozen=True)
class Finding:
    exposure: str
    outcome: str
    lowers: bool
    sentence: str
    numbers: str


def network_summary(result: RunFolder) -> str:
    record, edges = result.record, result.edges
    effect = effects_of(result)[0]
    found = int(edges[f"{effect}_significant"].sum())
    estimated = int((edges["status"] == "ok").sum())
    text = (
        f"Among {len(record['network']['traits']):,} traits, {_subject(found, effect)} "
        f"significant with {wording.correction_text(record)}."
    )
    if effect == "total":
        text += " There are no direct effects to show, since most draws were unstable."
    else:
        total = int(edges["total_significant"].sum())
        text += f" Counting paths through other traits, {_subject(total, 'total')} significant."
    if estimated < len(edges):
        text += f" Pairs not estimated: {len(edges) - estimated:,} of {len(edges):,}."
    return text


def _subject(count: int, effect: str) -> str:
    return f"{count:,} {effect} effects are" if count > 1 else f"{count or 'no'} {effect} effect is"


def strongest_findings(result: RunFolder) -> list[Finding]:
    effect = effects_of(result)[0]
    found = result.edges[result.edges[f"{effect}_significant"]]
    order = (
        (found[effect] / found[f"{effect}_se"]).abs().sort_values(ascending=False, kind="stable")
    )
    rows = found.loc[order.index[:_MOST_FINDINGS]].to_dict("records")
    return [_finding(result.record, row, effect) for row in rows]


def _finding(record: Mapping[str, Any], edge: Mapping[Any, Any], effect: str) -> Finding:
    exposure, outcome = edge["exposure"], edge["outcome"]
    binary = wording.binary_traits(record)
    values = [edge[effect], edge[f"{effect}_ci_low"], edge[f"{effect}_ci_high"]]
    lowers = values[0] < 0
    cause = f"Liability to {exposure}" if exposure in binary else f"Higher {exposure}"
    target = f"the risk of {outcome}" if outcome in binary else outcome
    estimate, low, high = map(number, values)
    numbers = f"{estimate} (95% CI {low} to {high})"
    if record["network"]["scale"] == "sd":
        numbers += " in SD units"
    elif wording.units(record)[outcome] == "log odds" and abs(values[0]) < _LARGEST_LOG_ODDS:
        numbers += f", odds ratio {number(math.exp(values[0]))}"
    sentence = f"{cause} {'lowers' if lowers else 'raises'} {target}"
    return Finding(exposure, outcome, lowers, sentence, numbers)


def other_summaries(result: RunFolder) -> Iterator[tuple[str, str]]:
    """A few sentences for each other analysis, with the id of its section.

    The first method that estimates the effect speaks for each.
    """
    estimates, analyses = result.estimates, result.record["analyses"]
    pairs = estimates[estimates["analysis"] == "pairs"]
    if len(pairs):
        yield "pairs", _pairs_summary(pairs)
    for model in analyses.get("multivariable", {}).get("models", []):
        rows = _of(estimates, analysis="multivariable", outcome=model["outcome"])
        parts = []
        for name in model["exposures"]:
            others = ", ".join(other for other in model["exposures"] if other != name)
            parts.append(f"{name} {_first_result(_of(rows, exposure=name, adjusted_for=others))}")
        opening = f"Effects on {model['outcome']}, each with the others held fixed"
        yield "multivariable", f"{opening}: {'; '.join(parts)}."
    for region in analyses.get("cis", {}).get("regions", []):
        where = {key: region[key] for key in ("exposure", "outcome", "region")}
        # The single regions come before any screen that repeats them.
        found = _first_result(_of(estimates, analysis="cis", **where))
        opening = "The effect of {exposure} on {outcome} from the region {region}".format(**where)
        yield "cis", f"{opening}: {found}."
    for screen in analyses.get("cis", {}).get("screens", []):
        lead = next((m for m in screen["methods"] if m["tested"]), screen["methods"][0])
        text = (
            f"Of {counted(screen['exposures'], 'exposure')} screened against {screen['outcome']}, "
            f"{lead['method']} finds {_named(lead['hits'])} at q < {_FALSE_DISCOVERY_RATE}."
        )
        if lead["hits"]:
            text += f" Colocalisation supports {_named(lead['confirmed'])}."
        yield "cis", text


def _of(table: pd.DataFrame, **wanted: str) -> pd.DataFrame:
    return table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]


def _named(names: list[str]) -> str:
    return f"{len(names):,} ({listing(names, most=5)})" if names else "none"


def _first_result(rows: pd.DataFrame) -> str:
    for row in map(method_row, rows.to_dict("records")):
        if not is_diagnostic(row):
            unit = " in SD units" if row["scale"] == "sd" else ""
            return f"{interval_text(row)}{unit} by {row['label']}"
    return "not estimated by the methods listed"


def _pairs_summary(rows: pd.DataFrame) -> str:
    opening = f"{counted(len(rows.drop_duplicates(['exposure', 'outcome'])), 'pair')} of traits"
    tested = rows[rows["q_value"].notna()]
    for _, own in tested.groupby([tested["method"], tested["options"].fillna("")], sort=False):
        first = method_row(own.iloc[0].to_dict())
        if not is_diagnostic(first):
            hits = own[own["q_value"] < _FALSE_DISCOVERY_RATE].sort_values("p", kind="stable")
            verbs = hits["estimate"].map(
                lambda e: "lowers" if e < 0 else "raises" if e > 0 else "→"
            )
            named = [
                " ".join(words)
                for words in zip(hits["exposure"], verbs, hits["outcome"], strict=True)
            ]
            return (
                f"{opening}, of which {first['label']} tested {len(own):,}. Effects at q < "
                f"{_FALSE_DISCOVERY_RATE}: {_named(named)}."
            )
    return f"{opening}. No method could test an effect."
