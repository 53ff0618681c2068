"""The study behind ``mrgraph demo``, and how a run's edges compare with the truth."""

from pathlib import Path

import pandas as pd

from mrgraph.errors import InputError
from mrgraph.simulate.folder import MANIFEST
from mrgraph.simulate.study import SimulatedStudy, simulate_study

_TRAITS = ("SimExercise", "SimWeight", "SimInsulin", "SimLipid", "SimPressure", "SimDisease")
# The tutorial rests on the path through pressure, so that is seven standard errors strong.
_EDGES = {
    ("SimExercise", "SimWeight"): -0.3,
    ("SimWeight", "SimInsulin"): 0.35,
    ("SimInsulin", "SimWeight"): 0.2,
    ("SimWeight", "SimPressure"): 0.4,
    ("SimInsulin", "SimLipid"): 0.2,
    ("SimLipid", "SimDisease"): 0.2,
    ("SimPressure", "SimDisease"): 0.3,
}


def write_demo(folder: Path, seed: int = 1) -> SimulatedStudy:
    if (folder / "results").exists() and not (folder / MANIFEST).exists():
        raise InputError(
            f"{folder} already holds results that are not the demo's. Nothing was changed. "
            "Choose another folder, as in `mrgraph demo my-demo`."
        )
    return simulate_study(
        folder, traits=_TRAITS, edges=_EDGES, instruments=40, binary=1, raw=True, seed=seed
    )


def compare_with_truth(edges: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Every direct edge that is true or was found, with a verdict: found, missed or false."""
    pairs = truth[["exposure", "outcome", "direct"]].rename(columns={"direct": "truth"})
    pairs = pairs.merge(edges, on=["exposure", "outcome"], how="left")
    real, found = pairs["truth"] != 0, pairs["direct_significant"].fillna(False).astype(bool)
    right = found & (pairs["truth"] * pairs["direct"] > 0)
    pairs["verdict"] = "missed"
    pairs.loc[found, "verdict"] = "false"
    pairs.loc[right, "verdict"] = "found"
    columns = ["exposure", "outcome", "truth", "direct", "direct_se", "verdict"]
    return pairs.loc[real | found, columns].reset_index(drop=True)
