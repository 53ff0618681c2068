"""How well a second method, the check, supports each effect of the first."""

import numpy as np
import pandas as pd

from mrgraph.network.edges import CHECK_PARTS, EFFECTS

_SUGGESTIVE_P = 0.05


def with_support(edges: pd.DataFrame, check: pd.DataFrame | None) -> pd.DataFrame:
    """``check`` is the second method's own table of edges, or None if it failed."""
    edges = edges.copy()
    for effect in EFFECTS:
        for part in CHECK_PARTS:
            edges[f"check_{effect}{part}"] = np.nan if check is None else check[f"{effect}{part}"]
        found = edges[f"{effect}_significant"]
        also = found & False if check is None else check[f"{effect}_significant"]
        agrees = np.sign(edges[effect]) == np.sign(edges[f"check_{effect}"])
        p = edges[f"check_{effect}_p"]
        grades = {
            "unchecked": found & p.isna(),
            "confirmed": found & also & agrees,
            "suggestive": found & (p < _SUGGESTIVE_P) & agrees,
            "doubtful": found,
            "check_only": also,
        }
        support = np.select(list(grades.values()), list(grades), "")
        edges[f"{effect}_support"] = pd.Series(support, edges.index, "str").where(support != "")
    return edges
