"""The evidence behind a pair, ready to draw: its instruments, and each method's result."""

import json
import math
from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from mrgraph.compute.resources import Resources
from mrgraph.gwas.engine import connect
from mrgraph.output.method_names import method_name, method_phrase
from mrgraph.output.reader import RunFolder
from mrgraph.output.wording import number

LEFT_OUT_SHOWN = 15
"""How many of the most influential variants a leave-one-out plot names."""


class MethodRow(TypedDict):
    """One line of a forest plot. Whatever is unknown or infinite is None."""

    label: str
    status: str
    estimate: float | None
    pieces: list[list[float | None]]
    """The 95% confidence set; an ordinary interval is one piece."""
    p: float | None
    q: float | None
    n: int | None
    scale: str
    intercept: float
    """Where its line meets the axis of a scatter plot whose variants all raise the exposure."""


def read_instruments(result: RunFolder, wanted: pd.DataFrame) -> pd.DataFrame:
    """The rows of instruments.parquet for some pairs, which is never read whole.

    ``wanted`` has the columns analysis, exposure and outcome. The rows come in its order, and
    ``pair`` is their place in it.
    """
    keys = wanted[["analysis", "exposure", "outcome"]].astype("str")
    with connect(Resources()) as connection:
        connection.register("wanted", keys.assign(pair=np.arange(len(keys))))
        return connection.execute(
            "SELECT pair, snp, chrom, pos, beta_exposure, se_exposure, beta_outcome, se_outcome, "
            "status, reason, r2_with_top "
            f"FROM {result._instruments_source()} JOIN wanted USING (analysis, exposure, outcome) "
            "ORDER BY pair, snp, r2_with_top"
        ).df()


def instrument_points(rows: pd.DataFrame) -> pd.DataFrame:
    """The instruments among ``rows``, each for the allele that raises the exposure.

    ``ivw`` is the random-effects IVW estimate from all of a pair's instruments, taken as
    independent and valid, and ``without`` is the same without that row's.
    """
    used = rows[rows["status"] != "lost"].reset_index(drop=True)
    sign = np.where(used["beta_exposure"] < 0, -1, 1)
    x, y, weight = (
        sign * used["beta_exposure"],
        sign * used["beta_outcome"],
        used["se_outcome"] ** -2,
    )
    own = pd.DataFrame({"xx": weight * x * x, "xy": weight * x * y, "yy": weight * y * y, "n": 1})
    sums = own.groupby(used["pair"]).transform("sum")
    points = pd.DataFrame(
        {
            "pair": used["pair"],
            "snp": used["snp"],
            "x": x,
            "x_se": used["se_exposure"],
            "y": y,
            "y_se": used["se_outcome"],
            "invalid": used["status"] == "invalid",
        }
    )
    points["ivw"], points["ivw_se"] = _ivw(sums)
    points["without"], points["without_se"] = _ivw(sums - own)
    return points


def _ivw(sums: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    information = sums["xx"].where((sums["n"] > 0) & (sums["xx"] > 0))
    slope = sums["xy"] / information
    dispersion = (sums["yy"] - slope * sums["xy"]) / (sums["n"] - 1).where(sums["n"] > 1)
    return slope, (dispersion.fillna(1).clip(lower=1) / information) ** 0.5


def known(value: Any) -> Any:
    """None in place of a missing or infinite value."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return None if value is pd.NA else value


def _parsed(cell: Any) -> dict[str, Any]:
    return json.loads(cell) if isinstance(cell, str) else {}


def phrase_of(row: Mapping[Any, Any]) -> str:
    """The method of a row of estimates.tsv, for the middle of a sentence."""
    return method_phrase(row["method"], _parsed(row["options"]))


def method_row(row: Mapping[Any, Any]) -> MethodRow:
    """From a row of estimates.tsv."""
    details = _parsed(row["details"])
    pieces = details.get("confidence_set")
    if pieces is None:
        ends = [row["ci_low"], row["ci_high"]]
        pieces = [] if any(map(math.isnan, ends)) else [[known(end) for end in ends]]
    intercept = details.get("intercept")
    return MethodRow(
        label=method_name(row["method"], _parsed(row["options"])),
        status=row["status"],
        estimate=known(row["estimate"]),
        pieces=pieces,
        # An empty set rejects every effect, so its small p would pass for evidence of one.
        p=None if row["status"] == "empty_set" else known(row["p"]),
        q=known(row["q_value"]),
        n=known(row["n_instruments"]),
        scale=known(row["scale"]) or "raw",
        intercept=intercept if isinstance(intercept, float) else 0,
    )


def is_diagnostic(row: MethodRow) -> bool:
    """It ran well but says nothing of the effect's size, so its p-value tests something else."""
    return row["status"] == "ok" and row["estimate"] is None and not row["pieces"]


def interval_text(row: MethodRow) -> str:
    """As in "0.41 (0.37 to 0.45)", with any status but ok."""

    def end(value: float | None, infinite: str) -> str:
        return infinite if value is None else number(value)

    text = " or ".join(f"{end(low, '−∞')} to {end(high, '∞')}" for low, high in row["pieces"])
    if row["estimate"] is not None:
        text = number(row["estimate"]) + (f" ({text})" if text else "")
    status = "" if row["status"] == "ok" else row["status"].replace("_", " ")
    return "; ".join(filter(None, [text, status])) or "no estimate"


def network_rows(
    edge: Mapping[Any, Any], effect: str, record: Mapping[str, Any]
) -> list[MethodRow]:
    """From a row of edges.tsv: the effect by the network's method and by its check, where known."""
    network = record["network"]
    sources = {effect: record["study"]["network"]["method"], f"check_{effect}": network["check"]}
    return [
        MethodRow(
            label=f"{method_name(method)}, {effect} effect",
            status=edge["status"],
            estimate=edge[column],
            pieces=[[edge[f"{column}_ci_low"], edge[f"{column}_ci_high"]]],
            p=known(edge[f"{column}_p"]),
            q=known(edge.get(f"{column}_q")),
            n=edge["n_instruments"],
            scale=network["scale"],
            intercept=0,
        )
        for column, method in sources.items()
        if known(edge[column]) is not None
    ]
