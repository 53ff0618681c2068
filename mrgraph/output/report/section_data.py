"""The multivariable and cis analyses, as the report's scripts read them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from mrgraph.output.evidence import known, read_instruments
from mrgraph.output.reader import RunFolder
from mrgraph.output.report.packing import packed, packed_counts
from mrgraph.output.report.pair_data import MOST_ROWS, Notes, grouped, strongest_pairs

_SCREEN_REGIONS_DRAWN = 20
"""A screen keeps whole regions only for this many of its strongest exposures."""
_MOST_REGION_VARIANTS = 40_000


def multivariable_data(result: RunFolder, notes: Notes) -> list[dict[str, Any]]:
    table = result.estimates[result.estimates["analysis"] == "multivariable"]
    rows = grouped(table, ["exposure", "outcome", "adjusted_for"])
    models = []
    for model in result.record["analyses"].get("multivariable", {}).get("models", []):
        exposures = []
        for name in model["exposures"]:
            others = [other for other in model["exposures"] if other != name]
            own = rows[name, model["outcome"], ", ".join(others)]
            exposures.append(
                {
                    "exposure": name,
                    "conditionalF": model["conditional_f"][name],
                    "methods": [notes.method(row) for row in own],
                }
            )
        kept = {key: model[key] for key in ("outcome", "instruments", "lost")}
        models.append({**kept, "exposures": exposures})
    return models


def cis_data(result: RunFolder, notes: Notes) -> dict[str, Any]:
    table = result.estimates[result.estimates["analysis"] == "cis"]
    recorded = result.record["analyses"].get("cis", {})
    summaries = recorded.get("screens", [])
    # The single regions come first in the table, and then each screen in turn.
    sizes = [one.get("rows", one["exposures"] * len(one["methods"])) for one in summaries]
    starts = np.cumsum([len(table) - sum(sizes), *sizes])
    singles = _entries(table.iloc[: starts[0]], notes)
    doubted = [_place(one) for one in recorded.get("regions", []) if one["contradicts_ld"]]
    for entry in singles:
        entry["contradictsLd"] = _place(entry) in doubted
    screens, drawn = [], list(singles)
    for summary, start, end in zip(summaries, starts, starts[1:], strict=False):
        rows, methods = table.iloc[start:end], summary["methods"]
        entries = _entries(strongest_pairs(rows, MOST_ROWS // len(summaries)), notes)
        for entry in entries:
            entry["contradictsLd"] = entry["exposure"] in summary["contradicts_ld"]
        lead = next((k for k, method in enumerate(methods) if method["tested"]), 0)
        # A row past the listed methods is the fallback's, which stands in for the first.
        place = rows.groupby("exposure", sort=False).cumcount() % len(methods)
        tested = rows[place == lead].dropna(subset="p")
        whole = set(tested.sort_values("p", kind="stable")["exposure"][:_SCREEN_REGIONS_DRAWN])
        drawn += [entry for entry in entries if entry["exposure"] in whole]
        counts = {key: summary[key] for key in ("outcome", "exposures", "analysed")}
        inflation = [method["inflation"] for method in methods]
        counts["fallback"] = methods[0].get("tested_by_fallback", 0)
        screens.append({**counts, "entries": entries, "inflation": [*inflation, inflation[0]]})
    if drawn:
        _add_regions(result, drawn)
    return {"singles": singles, "screens": screens}


def _place(analysis: dict[str, Any]) -> list[str]:
    return [analysis[key] for key in ("exposure", "outcome", "region")]


def _entries(rows: pd.DataFrame, notes: Notes) -> list[dict[str, Any]]:
    return [
        {
            "analysis": "cis",
            "exposure": exposure,
            "outcome": outcome,
            "region": region,
            "coloc": known(own[0]["coloc_h4"]),
            "methods": [notes.method(row) for row in own],
        }
        for (exposure, outcome, region), own in grouped(
            rows, ["exposure", "outcome", "region"]
        ).items()
    ]


def _add_regions(result: RunFolder, entries: list[dict[str, Any]]) -> None:
    variants = read_instruments(result, pd.DataFrame(entries))
    measured = variants.dropna(subset=["pos", "beta_exposure", "beta_outcome", "r2_with_top"])
    room = _MOST_REGION_VARIANTS
    for pair, entry in enumerate(entries):
        rows = measured[measured["pair"] == pair]
        chrom, _, span = entry["region"].partition(":")
        rows = rows[(rows["chrom"] == chrom) & rows["pos"].between(*map(int, span.split("-")))]
        # Overlapping regions of one pair list a variant twice, perhaps against two top variants.
        agreed = rows.groupby("snp")["r2_with_top"].transform("nunique") == 1
        rows = rows.assign(r2_with_top=rows["r2_with_top"].where(agreed)).drop_duplicates("snp")
        if not 0 < len(rows) <= room:
            continue
        room -= len(rows)
        entry["locus"] = {
            "chrom": chrom,
            "snp": rows["snp"].tolist(),
            "pos": packed_counts(rows["pos"]),
            "r2": packed(rows["r2_with_top"]),
            **{
                side: packed(_minus_log10_p(rows[f"beta_{side}"] / rows[f"se_{side}"]))
                for side in ("exposure", "outcome")
            },
        }


def _minus_log10_p(z: pd.Series) -> pd.Series:
    return -(log_ndtr(-z.abs()) + np.log(2)) / np.log(10)
