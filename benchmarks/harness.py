"""What every benchmark needs. A benchmark is a module with ``measure()``, yielding figures."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
RELEASED_COMMIT = "b1cd4b1"
GIB = 2**30


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        too_high = self.at_most is not None and not self.value <= self.at_most
        too_low = self.at_least is not None and not self.value >= self.at_least
        return not (too_high or too_low)


def best_seconds(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> float:
    """The shortest of several runs, in CPU seconds unless another clock is given."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def median_ratio(turns: Iterable[tuple[float, float]]) -> float:
    """Of times that were taken side by side, since a shared machine's speed drifts.

    The ratio of two best times would hang on which of the two met the machine's best moment.
    """
    return statistics.median(measured / baseline for measured, baseline in turns)


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def command_cost(*command: object, env: Mapping[str, str] | None = None) -> Cost:
    """Run a command to its end with its output discarded."""
    start = time.perf_counter()
    words = [str(word) for word in command]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, env=env)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)


def mrgraph_cost(*arguments: object, env: Mapping[str, str] | None = None) -> Cost:
    return command_cost(sys.executable, "-m", "mrgraph", *arguments, env=env)


@contextmanager
def released() -> Iterator[dict[str, str]]:
    """An environment in which this Python runs the released commit, unpacked afresh.

    Give it as ``env`` to ``command_cost`` or ``mrgraph_cost``. Nothing in it is compiled yet.
    """
    import tomllib

    archive = subprocess.check_output(["git", "archive", RELEASED_COMMIT], cwd=ROOT)
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        folder = Path(name)
        tar.extractall(folder, filter="data")
        # Its own metadata come first on the path, so it loads its own plugins and no newer ones.
        project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        plugins = [f"{key} = {value}" for key, value in project["entry-points"]["mrgraph"].items()]
        metadata = folder / "mrgraph-0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Name: mrgraph\nVersion: {project['version']}\n")
        (metadata / "entry_points.txt").write_text("\n".join(["[mrgraph]", *plugins, ""]))
        path = os.pathsep.join([name, str(folder / "plugins")])
        yield {**os.environ, "PYTHONPATH": path, "PYTHONSAFEPATH": "1"}
