"""Coverage of indirect effects and proportions mediated, on random networks with feedback."""

import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd

import mrgraph
from validation.harness import Check
from validation.networks import ERRORS, run_study, share, within

TRAITS, LOOPS, NETWORKS, COVERAGE, TOLERANCE = 10, 3, 60, 0.95, 0.03


def intervention(direct: pd.DataFrame, exposure: str, held: list[str]) -> pd.Series:
    """Where every trait settles with the exposure set to 1, and the ``held`` traits to 0."""
    free = direct.copy()
    free[[exposure, *held]] = 0.0
    start = (direct.index == exposure).astype(float)
    return pd.Series(np.linalg.solve(np.eye(len(free)) - free.T, start), direct.index)


def simulate(seed: int) -> pd.DataFrame:
    """The rows of ``mediation.tsv`` with their truth."""
    with tempfile.TemporaryDirectory() as folder:
        study = mrgraph.simulate_study(folder, traits=TRAITS, feedback=LOOPS, seed=5000 + seed)
        result = run_study(study.path, {"network": {"perturbations": 1000, "check": "none"}})
        rows = pd.read_csv(result.folder / "mediation.tsv", sep="\t")
    direct = study.truth.pivot_table("direct", "exposure", "outcome", fill_value=0.0)
    total, left = np.array(
        [
            [intervention(direct, exposure, held)[outcome] for held in ([], through.split(" + "))]
            for exposure, outcome, through in rows[["exposure", "outcome", "through"]].to_numpy()
        ]
    ).T
    # A total that is significant by chance has no proportion, and counts as not covered.
    proportion = (total - left) / np.where(np.abs(total) > 1e-12, total, np.nan)
    return rows.assign(true_indirect=total - left, true_proportion=proportion)


def checks(quick: bool) -> Iterator[Check]:
    networks = range(2 if quick else NETWORKS)
    rows = pd.concat(map(simulate, networks), keys=networks)
    several = rows["all_others"]
    real = rows["true_indirect"].abs() > 1e-12
    groups = {
        "every row": several | ~several,
        "through one trait": ~several,
        "through all others": several,
        "truly indirect": real,
    }
    for quantity in ("indirect", "proportion"):
        low, high = rows[f"{quantity}_ci_low"], rows[f"{quantity}_ci_high"]
        for name, group in groups.items():
            among = group & low.notna()
            coverage = share(rows[f"true_{quantity}"].between(low, high), among)
            slack = TOLERANCE + quick * ERRORS * coverage.error
            limits = COVERAGE - slack, COVERAGE + slack
            yield within(
                f"{quantity}, {name}: coverage", coverage, *limits, note=f"of {among.sum()}"
            )
    size = share(rows["indirect_p"] < 0.05, ~real)
    yield within("indirect: type I error", size, note="no limit")
