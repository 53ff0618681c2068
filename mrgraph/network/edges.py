"""The table of edges: one row for each ordered pair, with its inference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.config.network import Correction
from mrgraph.instruments.select.screens import count_by_pair
from mrgraph.network.inference import normal_p, q_values
from mrgraph.network.pair_sets import mean_f
from mrgraph.network.perturbation import NetworkFit
from mrgraph.plugin import Floats, PairSet
from mrgraph.plugin.running import Z_95

EFFECTS = ("total", "direct")
COLUMNS = (
    "exposure",
    "outcome",
    "status",
    "n_instruments",
    "total_point",
    *(f"{effect}{part}" for effect in EFFECTS for part in ("", "_se", "_p", "_significant")),
    *(f"{effect}{part}" for effect in EFFECTS for part in ("_ci_low", "_ci_high", "_q")),
    "mean_f",
    "n_invalid",
)
TEXT_COLUMNS = COLUMNS[:3]


@dataclass(frozen=True, eq=False)
class Edges:
    table: pd.DataFrame
    tests: float
    """The number of tests corrected for."""


def edge_table(
    listed: pd.DataFrame, pairs: PairSet, fit: NetworkFit, correction: Correction, alpha: float
) -> Edges:
    """``listed`` has the first four columns for every pair; those that are ``ok`` are ``pairs``."""
    estimated = fit.estimated
    tests = fit.effective_tests.count(estimated) if fit.effective_tests else float(estimated.sum())
    fitted = pd.DataFrame(
        {
            "status": np.select([estimated, fit.observed.at_bound], ["ok", "at_bound"], "failed"),
            "total_point": fit.observed.estimate,
            "mean_f": mean_f(pairs),
            "n_invalid": pd.array(count_by_pair(pairs.start, fit.observed.invalid), "Int64"),
        },
        index=listed.index[listed["status"] == "ok"],
    )
    shown = {"total": estimated, "direct": estimated & fit.has_direct_graph}
    for effect, moments in zip(EFFECTS, (fit.total, fit.direct), strict=True):
        mean, se = (
            np.where(shown[effect], values, np.nan) for values in (moments.mean, moments.sd)
        )
        p = normal_p(mean, se)
        fitted[effect], fitted[f"{effect}_se"], fitted[f"{effect}_p"] = mean, se, p
        fitted[f"{effect}_significant"] = significant(p, correction, alpha, tests)
        fitted[f"{effect}_ci_low"], fitted[f"{effect}_ci_high"] = mean - Z_95 * se, mean + Z_95 * se
        fitted[f"{effect}_q"] = q_values(p)

    table = listed.join(fitted.drop(columns="status"))
    table.loc[fitted.index, "status"] = fitted["status"]
    for effect in EFFECTS:
        table[f"{effect}_significant"] = table[f"{effect}_significant"].eq(True)
    return Edges(table[list(COLUMNS)], tests)


def significant(p: Floats, correction: Correction, alpha: float, tests: float) -> NDArray[np.bool_]:
    return q_values(p) <= alpha if correction == "fdr" else p <= alpha / max(tests, 1)
