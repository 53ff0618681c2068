"""Where the network fails, under our defaults and the paper's, and how often the run says so."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from validation.harness import Check
from validation.networks import ERRORS, METHODS, Run, Settings, run_simulated, scores, within
from validation.replicates import rate
from validation.troubles import TRAITS, TROUBLES

NETWORKS, COVERAGE, FALSE_ALARMS, DETECTION = 20, 0.95, 0.05, 0.9
FALSE_EDGES = 0.05 / (len(TRAITS) * (len(TRAITS) - 1))
STRONGEST: dict[str, Settings] = {"strongest": {"instruments": {"screen": "strongest"}}}
# The defaults must keep their nominal rates in the first, and must warn in the second.
HARMLESS = ("none", "diseases of 10%", "a mediator with 6 variants")
DETECTABLE = ("confounders with 200 variants", "half invalid")
# The winner's curse. The check allows for it, and a run without the check must warn of it.
CURSED = (
    "mean F of 15",
    "mean F of 5, p below 1e-3",
    "mean F of 15, overlap given",
    "mean F of 15, overlap ignored",
)
SCREEN_MATTERS = (
    "confounders with 200 variants",
    "half invalid",
    "diseases of 1%",
    "a mediator with 6 variants",
    "a mediator with 2 variants",
)
SILENT = {
    "false edge, no warning": "true_direct == 0",
    "wrong sign, no warning": "direct * true_direct < 0",
}
QUICK = ("none", "confounders with 200 variants", "mean F of 15, overlap ignored")


def simulate(name: str, methods: dict[str, Settings], networks: int) -> dict[str, list[Run]]:
    """Every method sees the same studies."""
    trouble = TROUBLES[name]
    runs: dict[str, list[Run]] = {method: [] for method in methods}
    for network in range(networks):
        with tempfile.TemporaryDirectory() as folder:
            path, truth = trouble.write(Path(folder), 100 * list(TROUBLES).index(name) + network)
            for method, settings in methods.items():
                runs[method].append(run_simulated(path, truth, trouble.settings, settings))
    return runs


def silently(run: Run, fault: str) -> bool:
    return not run.warnings and bool(run.edges.eval(f"direct_significant and {fault}").any())


def trouble_checks(name: str, method: str, runs: Sequence[Run]) -> Iterator[Check]:
    measured = scores(runs)
    measured["warned"] = warned = rate([bool(run.warnings) for run in runs])
    for quantity, fault in SILENT.items():
        measured[quantity] = rate([silently(run, fault) for run in runs])
    measured["no direct graph"] = rate([run.edges["direct"].isna().all() for run in runs])
    measured["screen strongest"] = rate([run.screen == "strongest" for run in runs])
    measured["false total edges"] = scores(runs, "total")["false edges"]
    limits: dict[str, dict[str, float]] = {}
    if method == "defaults":
        # Falling back to it does harm where a trait has few variants.
        limits["screen strongest"] = {"low": 1} if name == "half invalid" else {"high": 0}
        limits["wrong sign, no warning"] = {"high": 0}
        # Not ERRORS of them: so few runs would then pass without a single warning.
        if name == "none":
            limits["warned"] = {"high": FALSE_ALARMS + warned.error}
        if name in DETECTABLE:
            limits["warned"] = {"low": DETECTION - warned.error}
    if method == "paper" and name in CURSED:
        limits["warned"] = {"low": DETECTION - warned.error}
    if method in ("defaults", "check") and name in HARMLESS:
        limits["false edges"] = {"high": FALSE_EDGES + ERRORS * measured["false edges"].error}
        limits["coverage"] = {"low": COVERAGE - ERRORS * measured["coverage"].error}
    for quantity, ours in measured.items():
        label = f"{name}; {method}: {quantity}"
        if quantity in limits:
            yield within(label, ours, **limits[quantity])
        elif not math.isnan(ours.value):  # no type I error, if no run gave a direct graph
            yield within(label, ours, note="no limit")


def checks(quick: bool) -> Iterator[Check]:
    for name in QUICK if quick else TROUBLES:
        methods = METHODS | (STRONGEST if name in SCREEN_MATTERS else {})
        if quick:
            methods = METHODS if name in CURSED else {"defaults": METHODS["defaults"]}
        for method, runs in simulate(name, methods, 2 if quick else NETWORKS).items():
            yield from trouble_checks(name, method, runs)
            if method == "defaults":
                yield from trouble_checks(name, "check", [run.checked() for run in runs])
