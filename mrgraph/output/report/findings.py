"""What a run found, in plain words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mrgraph.errors import listing
from mrgraph.output import wording
from mrgraph.output.evidence import (
    MethodRow,
    interval_text,
    is_diagnostic,
    known,
    method_row,
    network_rows,
    phrase_of,
)
from mrgraph.output.graphs import effects_of
from mrgraph.output.method_names import NOT_REVIEWED, method_phrase
from mrgraph.output.reader import RunFolder
from mrgraph.output.report.pair_data import FEW_PAIRS
from mrgraph.output.support import FEW_INSTRUMENTS, LOOKS, standing
from mrgraph.output.wording import counted, in_words

_MOST_FINDINGS = 8
_FALSE_DISCOVERY_RATE = 0.05
_NOMINAL = 0.05


@dataclass(frozen=True)
class Finding:
    exposure: str
    outcome: str
    lowers: bool
    sentence: str
    numbers: str
    support: str | None


def network_summary(result: RunFolder) -> str:
    record, edges = result.record, result.edges
    effect = effects_of(record)[0]
    found = int(edges[f"{effect}_significant"].sum())
    estimated = int((edges["status"] == "ok").sum())
    sentences = [
        f"Among {len(record['network']['traits']):,} traits, {_subject(found, effect)} "
        f"significant with {wording.correction_text(record)}.",
        *_support_summary(result, effect),
    ]
    if effect == "total":
        sentences.append("There are no direct effects to show, since most draws were unstable.")
    else:
        total = _subject(int(edges["total_significant"].sum()), "total")
        sentences.append(f"Counting paths through other traits, {total} significant.")
    if estimated < len(edges):
        sentences.append(f"Pairs not estimated: {len(edges) - estimated:,} of {len(edges):,}.")
    if aside := record["network"]["set_aside"]:
        names = listing(map(wording.labels(record).get, aside), most=10)
        sentences.append(
            f"Set aside as entangled with other traits, with total effects only: {names}."
        )
    return " ".join(sentences)


def _subject(count: int, effect: str) -> str:
    return f"{count:,} {effect} effects are" if count > 1 else f"{count or 'no'} {effect} effect is"


def _support_summary(result: RunFolder, effect: str) -> Iterator[str]:
    if not result.record["network"]["check"]:
        return
    counts = result.edges[f"{effect}_support"].value_counts()
    levels = ("confirmed", "suggestive", "doubtful", "unchecked")
    if parts := [f"{counts[level]:,} {level}" for level in levels if level in counts]:
        yield f"The check leaves {in_words(parts)}."
    if "check_only" in counts:
        yield f"{counted(counts['check_only'], f'{effect} effect')} passed only the check."


def support_note(result: RunFolder) -> str:
    """What the check is, and why it may have confirmed little."""
    record, edges = result.record, result.edges
    check, method = record["network"]["check"], record["study"]["network"]["method"]
    if not check:
        return "No second method checked these edges."
    text = f"The check fits the network again, by {method_phrase(check)}."
    if "debiased" in (check, method):
        text += f" {NOT_REVIEWED}"
    unconfirmed = edges[edges[f"{effects_of(record)[0]}_support"].isin(["suggestive", "doubtful"])]
    if check == "debiased" and (few := (unconfirmed["n_instruments"] <= FEW_INSTRUMENTS).sum()):
        text += (
            f" It takes its standard errors from the instruments' scatter, so with "
            f"{FEW_INSTRUMENTS} or fewer it can hardly confirm even a true effect. That goes for "
            f"{few:,} of the edges that are not confirmed."
        )
    return text


def strongest_findings(result: RunFolder) -> list[Finding]:
    """The best supported first, and among those the clearest."""
    effect = effects_of(result.record)[0]
    found = result.edges[result.edges[f"{effect}_significant"]]
    z = (found[effect] / found[f"{effect}_se"]).abs().to_numpy(dtype=float)
    order = np.lexsort([-z, pd.Index(LOOKS).get_indexer(standing(found, effect))])
    rows = found.iloc[order[:_MOST_FINDINGS]].to_dict("records")
    return [_finding(result.record, row, effect) for row in rows]


def _finding(record: Mapping[str, Any], edge: Mapping[Any, Any], effect: str) -> Finding:
    exposure, outcome = edge["exposure"], edge["outcome"]
    binary, label = wording.binary_traits(record), wording.labels(record)
    lowers, support = edge[effect] < 0, edge[f"{effect}_support"]
    cause = f"{'Liability to' if exposure in binary else 'Higher'} {label[exposure]}"
    target = f"the risk of {label[outcome]}" if outcome in binary else label[outcome]
    sentence = f"{cause} {'lowers' if lowers else 'raises'} {target}"
    numbers = _size(record, exposure, outcome, network_rows(edge, effect, record)[0])
    return Finding(exposure, outcome, lowers, sentence, numbers, known(support))


def _size(record: Mapping[str, Any], exposure: str, outcome: str, row: MethodRow) -> str:
    """An estimate with its interval and units; an odds ratio where the outcome has one."""
    text, units = interval_text(row), wording.units(record)
    if row["status"] != "ok":
        return text
    if row["scale"] == "sd":
        return f"{_marked(text)} in SD units"
    per = wording.one_unit(units.get(exposure, "units"))
    ratio = wording.odds_ratio_text(row["estimate"], row["pieces"])
    if ratio and outcome in wording.log_odds_traits(record):
        return f"odds ratio {_marked(ratio)} per {per}"
    if (units[outcome], per) == ("units", "unit"):
        return _marked(text)
    return f"{_marked(text)} {units[outcome]} per {per}"


def _marked(interval: str) -> str:
    return interval.replace("(", "(95% CI ", 1) if "(" in interval else interval


def other_summaries(result: RunFolder) -> Iterator[tuple[str, str]]:
    """A few sentences for each other analysis, with the id of its section.

    The first method that estimates the effect speaks for each.
    """
    estimates, analyses = result.estimates, result.record["analyses"]
    label = wording.labels(result.record)
    pairs = estimates[estimates["analysis"] == "pairs"]
    if len(pairs) and analyses["pairs"]["pairs"] > FEW_PAIRS:
        yield "pairs", _pairs_summary(pairs, label)
    for model in analyses.get("multivariable", {}).get("models", []):
        rows = _of(estimates, analysis="multivariable", outcome=model["outcome"])
        parts = []
        for name in model["exposures"]:
            others = ", ".join(other for other in model["exposures"] if other != name)
            found = _first_result(result, _of(rows, exposure=name, adjusted_for=others))
            parts.append(f"{label[name]}, {found}")
        opening = f"Effects on {label[model['outcome']]}, each with the others held fixed"
        yield "multivariable", f"{opening}: {'; '.join(parts)}."
    for region in analyses.get("cis", {}).get("regions", []):
        where = {key: region[key] for key in ("exposure", "outcome", "region")}
        # The single regions come before any screen that repeats them.
        found = _first_result(result, _of(estimates, analysis="cis", **where))
        pair = f"{label[region['exposure']]} on {label[region['outcome']]}"
        yield "cis", f"The effect of {pair} from the region {region['region']}: {found}."
    for screen in analyses.get("cis", {}).get("screens", []):
        lead = next((m for m in screen["methods"] if m["tested"]), screen["methods"][0])
        method = method_phrase(lead["method"])
        if simpler := lead.get("tested_by_fallback"):
            method += f" (or the Wald ratio or IVW, for the {simpler:,} with too few signals)"
        text = (
            f"Of {counted(screen['exposures'], 'exposure')} screened against "
            f"{label[screen['outcome']]}, {method} finds "
            f"{_named([label[name] for name in lead['hits']])} at q < {_FALSE_DISCOVERY_RATE}."
        )
        if lead["hits"]:
            text += f" Colocalisation supports {_named([label[n] for n in lead['confirmed']])}."
        yield "cis", text


def pair_verdicts(result: RunFolder) -> Iterator[tuple[tuple[str, str], str]]:
    """For a study of few pairs: each one's first estimate, and how many methods bear it out."""
    table = result.estimates[result.estimates["analysis"] == "pairs"]
    if table.empty or result.record["analyses"]["pairs"]["pairs"] > FEW_PAIRS:
        return
    for pair, rows in table.groupby(["exposure", "outcome"], sort=False):
        text = _first_result(result, rows)
        text = f"{text[0].upper()}{text[1:]}."
        tested = rows[(rows["status"] == "ok") & rows["estimate"].notna() & rows["p"].notna()]
        if len(tested) > 1:
            signs = np.sign(tested.loc[tested["p"] < _NOMINAL, "estimate"])
            found = [
                f"{count} find{'s' if count == 1 else ''} a {word} effect"
                for word, count in (("positive", sum(signs > 0)), ("negative", sum(signs < 0)))
                if count
            ]
            verdict = in_words(found) or "none finds an effect"
            text += f" Of {len(tested)} methods, {verdict} at p < {_NOMINAL}."
        yield (str(pair[0]), str(pair[1])), text


def _of(table: pd.DataFrame, **wanted: str) -> pd.DataFrame:
    return table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]


def _named(names: list[str]) -> str:
    return f"{len(names):,} ({listing(names, most=5)})" if names else "none"


def _first_result(result: RunFolder, rows: pd.DataFrame) -> str:
    """That of the first method that gave an answer; if none did, why the first did not."""
    results = [(cells, method_row(cells)) for cells in rows.to_dict("records")]
    results = [(cells, row) for cells, row in results if not is_diagnostic(row)]
    if not results:
        return "not estimated by the methods listed"
    answered = (one for one in results if one[1]["estimate"] is not None or one[1]["pieces"])
    cells, row = next(answered, results[0])
    if row["estimate"] is None and not row["pieces"]:
        return f"no estimate by {phrase_of(cells)} ({interval_text(row)})"
    size = _size(result.record, cells["exposure"], cells["outcome"], row)
    return f"{size} by {phrase_of(cells)}"


def _pairs_summary(rows: pd.DataFrame, label: Mapping[str, str]) -> str:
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
                f"{label[exposure]} {verb} {label[outcome]}"
                for exposure, verb, outcome in zip(
                    hits["exposure"], verbs, hits["outcome"], strict=True
                )
            ]
            return (
                f"{opening}, of which {phrase_of(own.iloc[0].to_dict())} tested {len(own):,}. "
                f"Effects at q < {_FALSE_DISCOVERY_RATE}: {_named(named)}."
            )
    return f"{opening}. No method could test an effect."
