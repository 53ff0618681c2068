"""What the tutorial says of the demo holds at any seed, and not only at the demo's own."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import yaml

from mrgraph.simulate.demo import compare_with_truth, write_demo
from validation.harness import Check
from validation.networks import run_simulated

SEEDS = range(2, 18)
EDGE = "exposure == 'SimWeight' and outcome == 'SimDisease'"


def claims(seed: int) -> dict[str, bool]:
    with tempfile.TemporaryDirectory() as folder:
        study = write_demo(Path(folder), seed)
        traits = yaml.safe_load(study.path.read_text(encoding="utf-8"))["traits"]

        def without(*names: str) -> pd.DataFrame:
            kept = [trait.copy() for trait in traits if trait["name"] not in names]
            return run_simulated(study.path, study.truth, {"traits": kept}).edges

        edges = without("SimExercise")
        whole = edges.query(EDGE).iloc[0]
        short = without("SimExercise", "SimPressure").query(EDGE).iloc[0]
    among = study.truth.merge(edges[["exposure", "outcome"]])
    return {
        "every true edge is found": "missed"
        not in set(compare_with_truth(edges, among)["verdict"]),
        "Weight has a total effect on Disease": whole["total_significant"],
        "and no direct one": not whole["direct_significant"],
        "without Pressure it has a direct one": short["direct_significant"],
    }


def checks(quick: bool) -> Iterator[Check]:
    held = pd.DataFrame(map(claims, SEEDS[:1] if quick else SEEDS))
    for claim in held:
        yield Check(quantity=f"share of seeds: {claim}", ours=held[claim].mean(), low=1)
