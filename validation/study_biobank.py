"""The network and its check on simulated biobanks, from whole files and a panel."""

import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

import mrgraph
from validation.harness import Check
from validation.networks import ERRORS, Run, run_simulated, scores, within
from validation.replicates import mean

BIOBANKS = 20
MOST_TYPE_I_ERROR, LEAST_COVERAGE, LEAST_CONFIRMED, MOST_WITH_FALSE_EDGE = 0.07, 0.92, 0.95, 3
# Fewer traits, with as many of each pair's variants pleiotropic as among ten.
QUICK = {"traits": 5, "pleiotropy": 0.4 * 4 / 9}


def simulate(seed: int, **design: Any) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        study = mrgraph.simulate_study(folder, biobank=True, seed=seed, **design)
        return run_simulated(study.path, study.truth)


def method_checks(method: str, runs: Sequence[Run], quick: bool) -> Iterator[Check]:
    for effect in ("direct", "total"):
        measured = scores(runs, effect)
        slack = {quantity: quick * ERRORS * ours.error for quantity, ours in measured.items()}
        limits: dict[str, dict[str, Any]] = {}
        if (method, effect) == ("check", "direct"):
            limits = {
                "type I error": {"high": MOST_TYPE_I_ERROR + slack["type I error"]},
                "coverage": {"low": LEAST_COVERAGE - slack["coverage"]},
                "power": {"low": LEAST_CONFIRMED - slack["power"]},
            }
        if (method, effect) == ("cml", "direct") and not quick:
            note = "a simulation in which cml passes is too kind"
            limits = {"type I error": {"low": MOST_TYPE_I_ERROR, "note": note}}
        for quantity, ours in measured.items():
            label = f"{method}, {effect} effects: {quantity}"
            yield within(label, ours, **limits.get(quantity, {"note": "no limit"}))
    yield Check(
        quantity=f"{method}: studies with a false edge",
        ours=sum(run.has_false_edge() for run in runs),
        high=MOST_WITH_FALSE_EDGE if method == "check" else len(runs),
    )


def checks(quick: bool) -> Iterator[Check]:
    runs = [simulate(1, **QUICK)] if quick else [simulate(seed + 1) for seed in range(BIOBANKS)]
    for quantity in ("n_instruments", "mean_f", "n_invalid / n_instruments"):
        ours = mean([run.edges.eval(quantity).mean() for run in runs])
        yield within(f"a pair's {quantity}", ours, note="no limit")
    yield from method_checks("cml", runs, quick)
    yield from method_checks("check", [run.checked() for run in runs], quick)
