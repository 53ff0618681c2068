"""The first run after installing, which compiles, against the released commit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from benchmarks.harness import SHARED, Figure, median_ratio, mrgraph_cost, released

# Both commits run this, so it keeps to the released contract. It prints the best CPU time.
_DRAWS = """
import time
import numpy as np
import mrgraph
from mrgraph_cml.estimator import Cml

seen, fitter_of = [], Cml.network_fitter
Cml.network_fitter = lambda method, pairs: seen.append(pairs) or fitter_of(method, pairs)
mrgraph.run({study!r}, threads=1)
pairs, rng, times = max(seen, key=len), np.random.default_rng(1), []
fitter = fitter_of(Cml(), pairs)
observed, noise = fitter.fit_observed(rng), rng.standard_normal((200, *pairs.beta.shape), "f4")
for _ in range(40):
    start = time.process_time()
    fitter.fit_draws(observed, noise, rng)
    times.append(time.process_time() - start)
print(min(times))
"""


def _compiling_seconds(study: Path, out: Path, env: Mapping[str, str]) -> float:
    """What a first run costs beyond a second."""
    mrgraph_cost("methods", env=env)  # Python's own bytecode is made when installing
    first, second = (mrgraph_cost("run", study, "--out", out / run, env=env) for run in "12")
    return first.cpu_seconds - second.cpu_seconds


def _draw_seconds(env: Mapping[str, str]) -> float:
    script = _DRAWS.format(study=str(SHARED / "data/twenty_traits/study.yaml"))
    return float(subprocess.check_output([sys.executable, "-c", script], env=env))


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch, released() as old:
        folder = Path(scratch)
        envs = {
            name: {**env, "NUMBA_CACHE_DIR": str(folder / name / "cache")}
            for name, env in (("then", old), ("now", os.environ))
        }
        # The released demo, which has a panel, is a default study that both commits can run.
        mrgraph_cost("demo", folder / "demo", env=old)
        study = folder / "demo" / "study.yaml"
        then, now = (_compiling_seconds(study, folder / name, env) for name, env in envs.items())
        yield Figure("CPU time of compiling in a first default run", now, "s")
        yield Figure("the same over the released commit's", now / then, "×", at_most=0.5)
        draws = median_ratio(
            (_draw_seconds(envs["now"]), _draw_seconds(envs["then"])) for _ in range(5)
        )
        yield Figure("CPU time of cml's draws over the released commit's", draws, "×", 1.05)
