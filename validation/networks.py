"""Run whole networks through ``mrgraph.run``, and score them against the truth."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import mrgraph
from validation.harness import Check, rate_error
from validation.replicates import Measured

ERRORS = 3.5
"""Monte-Carlo errors in a tolerance: of 100 correct checks, one fails once in 20 seeds."""
DRAWS = 200
Settings = Mapping[str, Any]
METHODS: dict[str, Settings] = {
    "defaults": {},
    "paper": {
        "instruments": {"screen": "pair"},
        "network": {"deconvolution": "iterative", "check": "none"},
    },
}


@dataclass(frozen=True, eq=False)
class Run:
    edges: pd.DataFrame
    """With the columns ``true_direct`` and ``true_total``."""
    warnings: list[str]
    screen: str
    """The screen that was really used."""

    def checked(self) -> "Run":
        """The check's numbers in place of the method's. Only a confirmed edge counts as found."""
        columns = {}
        for effect in ("direct", "total"):
            for name in (effect, f"{effect}_p", f"{effect}_ci_low", f"{effect}_ci_high"):
                columns[name] = self.edges[f"check_{name}"]
            columns[f"{effect}_significant"] = self.edges[f"{effect}_support"].isin(["confirmed"])
        return replace(self, edges=self.edges.assign(**columns))

    def has_false_edge(self) -> bool:
        return bool(self.edges.eval("direct_significant and true_direct == 0").any())


def run_study(path: Path, *changes: Settings) -> mrgraph.Result:
    """Run a study file on one thread and in silence, with some of its settings changed."""
    study = yaml.safe_load(path.read_text(encoding="utf-8"))
    for settings in ({"sensitivity": [], "network": {"perturbations": DRAWS}}, *changes):
        for key, value in settings.items():
            merge = isinstance(value, dict) and isinstance(study.get(key), dict)
            study[key] = {**study[key], **value} if merge else value
    for section in (*study["traits"], study["ld"], study["overlap"], study.get("instruments")):
        for key in {"file", "pairs", "panel", "candidates"} & set(section or ()):
            section[key] = str(path.parent / section[key])
    logger = logging.getLogger("mrgraph")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        return mrgraph.run(study, threads=1)
    finally:
        logger.setLevel(level)


def run_simulated(path: Path, truth: pd.DataFrame, *changes: Settings) -> Run:
    """Runs of one study share a store, so that its files are imported once."""
    result = run_study(path, {"store": str(path.with_name("gwas.duckdb"))}, *changes)
    known = truth.rename(columns={"direct": "true_direct", "total": "true_total"})
    # The forecast of a slow run says nothing of its results, and depends on the machine's load.
    warnings = [text for text in result.warnings if " is slow " not in text]
    edges = result.edges.merge(known, on=["exposure", "outcome"])
    return Run(edges, warnings, result.record["network"]["screen"])


def scores(runs: Sequence[Run], effect: str = "direct") -> dict[str, Measured]:
    """Rates over all networks. A true edge that was not estimated is missed, and not covered."""
    edges = pd.concat([run.edges for run in runs], keys=range(len(runs)))
    truth, found = edges[f"true_{effect}"], edges[f"{effect}_significant"]
    real, tested = truth != 0, edges[f"{effect}_p"].notna()
    agrees = edges[effect] * truth > 0
    covered = truth.between(edges[f"{effect}_ci_low"], edges[f"{effect}_ci_high"])
    return {
        "type I error": share(edges[f"{effect}_p"] < 0.05, ~real & tested),
        "false edges": share(found, ~real),
        "wrong sign": share(found & ~agrees, real),
        "power": share(found & agrees, real),
        "coverage": share(covered, real),
    }


def share(events: pd.Series, among: pd.Series) -> Measured:
    """The first level of the index is the network. Its edges are not independent, so the error is
    that between networks, and never less than the binomial one."""
    hits, counts = ((flags.groupby(level=0).sum()) for flags in (events & among, among))
    total, networks = int(counts.sum()), len(counts)
    if not total:
        return Measured(math.nan, math.nan)
    value = float(hits.sum() / total)
    between = math.sqrt(np.square(hits - value * counts).sum() * networks / max(networks - 1, 1))
    return Measured(value, max(between / total, rate_error((hits.sum() + 1) / (total + 2), total)))


def within(
    quantity: str, ours: Measured, low: float = -math.inf, high: float = math.inf, **more: Any
) -> Check:
    return Check(quantity=quantity, ours=ours.value, error=ours.error, low=low, high=high, **more)


def beside_paper(quantity: str, ours: Measured, paper: float, tolerance: float) -> Check:
    return within(quantity, ours, paper - tolerance, paper + tolerance, paper=paper)
