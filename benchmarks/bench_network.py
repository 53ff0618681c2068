"""The network on real GWAS results for twenty traits."""

import shutil
import tempfile
from pathlib import Path

import yaml

from benchmarks.harness import GIB, SHARED, Figure, median_ratio, mrgraph_cost

STUDY = SHARED / "data/twenty_traits/study.yaml"


def perturbation_on(threads):
    import mrgraph
    from benchmarks.draws import timed_perturbation

    with tempfile.TemporaryDirectory() as folder, timed_perturbation() as measured:
        mrgraph.run(STUDY, folder, threads=threads)
    return measured


def measure():
    # First, while this process is still small: a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as folder:
        mrgraph_cost("run", STUDY, "--out", Path(folder) / "compiling")
        whole = mrgraph_cost("run", STUDY, "--out", Path(folder) / "timed")
        study = yaml.safe_load(STUDY.read_text()) | {"network": {"perturbations": 10_000}}
        shutil.copytree(STUDY.parent, Path(folder) / "longer")
        (Path(folder) / "longer/more.yaml").write_text(yaml.safe_dump(study))
        longer = mrgraph_cost("run", Path(folder) / "longer/more.yaml", "--out", Path(folder) / "x")
    yield Figure("whole run, from files to report", whole.seconds, "s")
    yield Figure("peak memory", whole.peak_bytes / GIB, "GiB", at_most=1)
    growth = longer.peak_bytes / whole.peak_bytes
    yield Figure("peak memory with ten times the draws", growth, "times", at_most=1.1)

    from benchmarks.draws import descent_seconds, pass_seconds

    ones, twos, passes = [], [], []
    for _ in range(15):
        ones.append(perturbation_on(threads=1))
        twos.append(perturbation_on(threads=2))
        passes.append(pass_seconds(ones[-1].pairs))
    gain = median_ratio((a.seconds, b.seconds) for a, b in zip(ones, twos, strict=True))
    one = min(ones, key=lambda run: run.seconds)
    fit = one.cpu_seconds_a_fit
    yield Figure("a whole draw, for each pair", fit * 1e6, "µs")
    yield Figure("the same in passes", fit / min(passes), "passes", at_most=20)
    yield Figure("NumPy coordinate descent over a draw", descent_seconds(one.pairs) / fit, "times")
    yield Figure("gain from two threads", gain, "times", at_least=1.6)
