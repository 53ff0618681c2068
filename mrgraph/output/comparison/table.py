"""Both estimates of every pair, their difference, and whether an edge replicates."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mrgraph.network.inference import p_values

ALPHA = 0.05
COLUMNS = (
    *("exposure", "outcome", "a", "a_se", "b", "b_se", "difference_p", "replicated"),
    *("a_p", "b_p", "a_significant", "b_significant", "a_support", "b_support"),
)


def comparison_table(
    a: pd.DataFrame, b: pd.DataFrame, effect: str, unlike: Collection[str] = ()
) -> pd.DataFrame:
    """The pairs that both tables of edges list. ``unlike`` are traits whose units differ, so that
    only the signs of their effects can be compared."""
    table = _side(a, effect, "a").merge(_side(b, effect, "b"), on=["exposure", "outcome"])
    gap, se = table["a"] - table["b"], np.hypot(table["a_se"], table["b_se"])
    table["difference_p"] = p_values(gap.to_numpy(), se.to_numpy())
    table.loc[table["exposure"].isin(unlike) | table["outcome"].isin(unlike), "difference_p"] = None
    tried = table["a_significant"] & table["b_p"].notna()
    agrees = np.sign(table["a"]) == np.sign(table["b"])
    replicated = agrees & (table["b_p"] < threshold(int(tried.sum())))
    table["replicated"] = replicated.astype("boolean").where(tried)
    return table[list(COLUMNS)]


def threshold(tried: int) -> float:
    """The p-value that an edge must fall below in the second run."""
    return ALPHA / max(tried, 1)


def _side(edges: pd.DataFrame, effect: str, letter: str) -> pd.DataFrame:
    parts = ("", "_se", "_p", "_significant", "_support")
    names = {f"{effect}{part}": f"{letter}{part}" for part in parts}
    side = edges.reindex(columns=["exposure", "outcome", *names]).rename(columns=names)
    return side.astype({f"{letter}_support": "str"})
