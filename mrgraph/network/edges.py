"""The table of edges: one row for each ordered pair, with its inference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.config.network import Correction
from mrgraph.instruments.select.screens import count_by_pair
from mrgraph.network.inference import p_values, q_values
from mrgraph.network.pair_sets import mean_f
from mrgraph.network.perturbation import NetworkFit
from mrgraph.plugin import Floats, PairSet
from mrgraph.plugin.tails import critical_value

EFFECTS = ("total", "direct")
CHECK_PARTS = ("", "_se", "_p", "_ci_low", "_ci_high")
_ODDS_RATIOS = {"_odds_ratio": "", "_odds_ratio_low": "_ci_low", "_odds_ratio_high": "_ci_high"}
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
    *(f"{effect}_support" for effect in EFFECTS),
    *(f"check_{effect}{part}" for effect in EFFECTS for part in CHECK_PARTS),
    *(f"{effect}_detectable" for effect in EFFECTS),
    *(f"{effect}{part}" for effect in EFFECTS for part in _ODDS_RATIOS),
)
TEXT_COLUMNS = (*COLUMNS[:3], "total_support", "direct_support")
_POWER = 0.8


@dataclass(frozen=True, eq=False)
class Edges:
    table: pd.DataFrame
    """With the columns of the check empty."""
    tests: float
    """The number of tests corrected for."""


def edge_table(
    listed: pd.DataFrame, pairs: PairSet, fit: NetworkFit, correction: Correction, alpha: float
) -> Edges:
    """``listed`` has the first four columns for every pair; those that are ``ok`` are ``pairs``."""
    estimated, df = fit.estimated, fit.observed.df
    tests = fit.effective_tests.count(estimated) if fit.effective_tests else float(estimated.sum())
    fitted = {
        "total_point": fit.observed.estimate,
        "mean_f": mean_f(pairs),
        "n_invalid": pd.array(count_by_pair(pairs.start, fit.observed.invalid), "Int64"),
    }
    log_odds = np.array([trait.log_odds for trait in pairs.traits])[pairs.outcome]
    log_odds &= fit.observed.scale == "raw"
    shown = {"total": estimated, "direct": estimated & fit.has_direct_graph}
    reach, power = critical_value(0.05, df), critical_value(2 * (1 - _POWER), df)
    for effect, moments in zip(EFFECTS, (fit.total, fit.direct), strict=True):
        mean, se = (
            np.where(shown[effect], values, np.nan) for values in (moments.mean, moments.sd)
        )
        p = p_values(mean, se, df)
        found = significant(p, correction, alpha, tests)
        # Under a false discovery rate, the threshold is the one that these data led to.
        level = alpha / max(tests, 1)
        if correction == "fdr":
            level = alpha * max(found.sum(), 1) / max(np.isfinite(p).sum(), 1)
        parts = {
            "": mean,
            "_se": se,
            "_p": p,
            "_significant": found,
            "_ci_low": mean - reach * se,
            "_ci_high": mean + reach * se,
            "_q": q_values(p),
            "_detectable": (critical_value(level, df) + power) * se,
        }
        with np.errstate(over="ignore"):
            for name, logged in _ODDS_RATIOS.items():
                parts[name] = np.where(log_odds, np.exp(parts[logged]), np.nan)
        fitted |= {f"{effect}{name}": values for name, values in parts.items()}

    rows = listed.index[listed["status"] == "ok"]
    table = listed.join(pd.DataFrame(fitted, index=rows))
    statuses = np.select([estimated, fit.observed.at_bound], ["ok", "at_bound"], "failed")
    table.loc[rows, "status"] = statuses
    for effect in EFFECTS:
        table[f"{effect}_significant"] = table[f"{effect}_significant"].eq(True)
    return Edges(with_every_column(table), tests)


def with_every_column(table: pd.DataFrame) -> pd.DataFrame:
    """Those that it lacks are empty."""
    return table.reindex(columns=list(COLUMNS)).astype(dict.fromkeys(TEXT_COLUMNS, "str"))


def significant(p: Floats, correction: Correction, alpha: float, tests: float) -> NDArray[np.bool_]:
    return q_values(p) <= alpha if correction == "fdr" else p <= alpha / max(tests, 1)
