"""Run every benchmark, or those named: ``python -m benchmarks [NAME...]``."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

PREFIX = "bench_"


def report(name: str) -> bool:
    print(f"\n## {name}\n\n| figure | measured | target |\n|---|---|---|")
    all_met = True
    for figure in import_module(f"benchmarks.{PREFIX}{name}").measure():
        limits = {"≤": figure.at_most, "≥": figure.at_least}
        target = " ".join(f"{sign} {at:g}" for sign, at in limits.items() if at is not None)
        verdict = "" if figure.met else " (missed)"
        value = f"{figure.value:.3g}" if abs(figure.value) < 1000 else f"{figure.value:,.0f}"
        print(f"| {figure.name} | {value} {figure.unit} | {target}{verdict} |", flush=True)
        all_met &= figure.met
    return all_met


if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    found = sorted(Path(__file__).parent.glob(f"{PREFIX}*.py"))
    names = sys.argv[1:] or [path.stem.removeprefix(PREFIX) for path in found]
    if len(names) == 1:
        sys.exit(not report(names[0]))
    # A child's peak memory starts from its parent's, so each benchmark gets a fresh process.
    sys.exit(any([subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names]))  # noqa: C419
