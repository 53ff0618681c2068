"""An effect of the size that one study calls detectable is planted in another like it.

Five traits act on each other, with two loops. Each of them then gets an effect on six more traits:
on three, its direct effect is the detectable one, and on the other three its total effect is.
"""

import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd

import mrgraph
from validation.harness import Check
from validation.networks import ERRORS, run_simulated, share, within

NETWORKS, POWER = 30, 0.8
CAUSES, EDGES, EDGE_SIZES = list("ABCDE"), ("AB", "BA", "BC", "CD", "DE", "EC"), (0.15, 0.3)
OUTCOMES = {"direct": list("PQR"), "total": list("STU")}
TRAITS = CAUSES + OUTCOMES["direct"] + OUTCOMES["total"]


def simulate(edges: dict[tuple[str, str], float], seed: int) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        study = mrgraph.simulate_study(folder, traits=TRAITS, edges=edges, seed=seed)
        run = run_simulated(study.path, study.truth, {"network": {"check": "none"}})
    return run.edges.set_index(["exposure", "outcome"])


def planted(network: int) -> pd.DataFrame:
    rng = np.random.default_rng([80, network])
    edges = {(a, b): rng.uniform(*EDGE_SIZES) * rng.choice([-1, 1]) for a, b in EDGES}
    first = simulate(edges, 7000 + network)
    among_causes = first["true_total"].unstack().loc[CAUSES, CAUSES].fillna(1)
    for effect, outcomes in OUTCOMES.items():
        for outcome in outcomes:
            sizes = first[f"{effect}_detectable"].xs(outcome, level="outcome")[CAUSES].to_numpy()
            sizes = sizes * rng.choice([-1, 1], len(CAUSES))
            direct = np.linalg.solve(among_causes, sizes) if effect == "total" else sizes
            edges |= {(cause, outcome): size for cause, size in zip(CAUSES, direct, strict=True)}
    return simulate(edges, 8000 + network).reset_index()


def checks(quick: bool) -> Iterator[Check]:
    networks = range(1 if quick else NETWORKS)
    edges = pd.concat(map(planted, networks), keys=networks)
    for effect, outcomes in OUTCOMES.items():
        found = edges[f"{effect}_significant"] & (edges[effect] * edges[f"true_{effect}"] > 0)
        power = share(found, edges["exposure"].isin(CAUSES) & edges["outcome"].isin(outcomes))
        slack = ERRORS * power.error
        yield within(f"{effect} effects found", power, POWER - slack, POWER + slack)
