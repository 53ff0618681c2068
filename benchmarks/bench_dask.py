"""The draws of a network of 60 traits on one Dask worker and on two."""

import logging
import tempfile
from pathlib import Path

from distributed import Client, LocalCluster

import mrgraph
from benchmarks.bench_scale import simulated
from benchmarks.draws import timed_perturbation
from benchmarks.harness import Figure, median_ratio


def seconds_on(workers: int, study: Path) -> float:
    settings = {"threads_per_worker": 1, "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=workers, host="127.0.0.1", **settings) as cluster,
        Client(cluster) as client,
        timed_perturbation() as measured,
        tempfile.TemporaryDirectory() as out,
    ):
        mrgraph.run(study, out, client=client)
    return measured.seconds


def measure():
    with tempfile.TemporaryDirectory() as name:
        study = simulated(Path(name), traits=60, draws=2000)
        turns = [(seconds_on(1, study), seconds_on(2, study)) for _ in range(3)]
    yield Figure("2,000 draws on one worker", min(turns)[0], "s")
    yield Figure("gain from a second worker", median_ratio(turns), "times", at_least=1.6)
