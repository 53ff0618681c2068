"""Simulated networks of 20, 100 and 400 traits, each with about 100 instruments."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import GIB, Cost, Figure, command_cost, mrgraph_cost

DRAWS = 200
SIZES = (20, 100, 400)
CAPPED_TRAITS, CAP_GIB = 100, 0.8


def simulated(folder: Path, traits: int, draws: int = DRAWS) -> Path:
    import yaml

    import mrgraph

    path = mrgraph.simulate_study(folder, traits=traits, instruments=100).path
    study = yaml.safe_load(path.read_text())
    path.write_text(yaml.safe_dump({**study, "network": {"perturbations": draws}}))
    return path


def run_and_score(folder: Path) -> None:
    import pandas as pd

    import mrgraph
    from benchmarks.draws import timed_perturbation

    with timed_perturbation() as measured:
        result = mrgraph.run(folder / "study.yaml", folder / "results")
    truth = pd.read_csv(folder / "truth.tsv", sep="\t")
    both = result.edges.merge(truth, on=["exposure", "outcome"], suffixes=("", "_true"))
    real, found = both["direct_true"] != 0, both["direct_significant"]
    right_sign = both["direct"] * both["direct_true"] > 0
    figures = {
        "fit": measured.cpu_seconds_a_fit,
        "instruments": both["n_instruments"].mean(),
        "power": (found & right_sign)[real].mean(),
        "false": int((found & ~right_sign).sum()),
    }
    (folder / "figures.json").write_text(json.dumps(figures))


def _capped(folder: Path) -> float:
    study = folder / "study.yaml"
    study.write_text(f"{study.read_text()}compute: {{memory: {CAP_GIB}GiB}}\n")
    return mrgraph_cost("run", study, "--out", folder / "capped").peak_bytes / GIB


def _cost_of_the_check(folder: Path, traits: int) -> Iterator[Figure]:
    """In a run with every default, from files to report."""
    import yaml

    study = yaml.safe_load((folder / "study.yaml").read_text())

    def cost(**network: str) -> Cost:
        (folder / "timed.yaml").write_text(yaml.safe_dump({**study, "network": network}))
        with tempfile.TemporaryDirectory() as out:
            return mrgraph_cost("run", folder / "timed.yaml", "--out", out)

    turns = [(cost(check="none"), cost()) for _ in range(5 if traits < 100 else 1)]
    without, checked = (min(c, key=lambda c: c.cpu_seconds) for c in zip(*turns, strict=True))
    ratio, label = checked.cpu_seconds / without.cpu_seconds, f"{traits} traits, 1,000 draws"
    yield Figure(f"{label}: whole run", checked.seconds, "s")
    yield Figure(f"{label}: peak memory", checked.peak_bytes / GIB, "GiB", at_most=4)
    yield Figure(f"{label}: CPU time with the check over without", ratio, "×", at_most=1.25)


def measure():
    fits = {}
    for traits in SIZES:
        with tempfile.TemporaryDirectory() as name:
            # In children, so that each peak of memory is the run's own.
            command_cost(sys.executable, "-m", __name__, "simulate", name, traits)
            cost = command_cost(sys.executable, "-m", __name__, "run", name)
            figures = json.loads((Path(name) / "figures.json").read_text())
            if traits != CAPPED_TRAITS:
                yield from _cost_of_the_check(Path(name), traits)
            else:
                yield Figure(
                    f"{traits} traits: peak under a cap", _capped(Path(name)), "GiB", CAP_GIB
                )
        fits[traits], label = figures["fit"], f"{traits} traits"
        yield Figure(f"{label}: whole run", cost.seconds, "s")
        yield Figure(f"{label}: peak memory", cost.peak_bytes / GIB, "GiB", at_most=4)
        yield Figure(f"{label}: a pair and draw", figures["fit"] * 1e6, "µs")
    yield Figure(f"{label}: instruments of a pair", figures["instruments"])
    yield Figure(f"{label}: a pair and draw over 20's", fits[400] / fits[20], "times", at_most=2)
    yield Figure(f"{label}: true edges found", 100 * figures["power"], "%", at_least=95)
    yield Figure(f"{label}: false edges", figures["false"], at_most=2)


if __name__ == "__main__":
    if sys.argv[1] == "simulate":
        simulated(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        run_and_score(Path(sys.argv[2]))
