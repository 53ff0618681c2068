"""A real scheduler and two worker processes, all on loopback."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from dask import config as configuration
from distributed import Client, LocalCluster

import mrgraph
from mrgraph.compute import cluster
from tests.studies import chain_study, changed, tables
from tests.support import cli

DASK = Path(sys.executable).with_name("dask")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PLUGIN = """\
import numpy as np
from mrgraph.plugin import Estimate, Estimator, hookimpl

class MeanRatio(Estimator):
    name = "{name}"

    def estimate(self, data, rng):
        ratios = data.beta_outcome / data.beta_exposure
        return Estimate(estimate=np.mean(ratios) + rng.random() / 1e6)

@hookimpl
def mrgraph_estimators():
    return [MeanRatio]
"""


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder in which an outside plugin is installed."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "outside.py").write_text(PLUGIN.format(name="mean_ratio"))
    (folder / "at_home.py").write_text(PLUGIN.format(name="home_only"))
    info = folder / "outside-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: outside\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[mrgraph]\noutside = outside\n")
    return folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return chain_study(tmp_path_factory.mktemp("dask"))


@pytest.fixture(scope="module")
def dask(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheduler")
    with ExitStack() as stack:

        def start(*arguments):
            environment = {**os.environ, "PYTHONPATH": str(site)}
            process = subprocess.Popen(
                [DASK, *arguments, *LOOPBACK],
                env=environment,
                cwd=folder,
                stderr=subprocess.DEVNULL,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = folder / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, workers


def test_a_cluster_gives_the_tables_of_a_local_run(
    dask, study, site, plugins, monkeypatch, tmp_path
):
    address, client, workers = dask
    monkeypatch.syspath_prepend(site)
    plugins.add(__import__("outside"), "outside", "1.0")
    plugins.add(__import__("at_home"), "at_home", "2.0")

    with pytest.raises(mrgraph.InputError, match=r"lacks the method 'home_only' of at_home 2.0"):
        mrgraph.run(changed(study, sensitivity=["home_only"]), tmp_path / "no", client=client)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "version", lambda name: "99")
        with pytest.raises(mrgraph.InputError, match=r"has mrgraph .*, not 99"):
            mrgraph.run(study, tmp_path / "no", client=client)
    assert not (tmp_path / "no").exists()

    pairs = [{"exposures": ["A", "B"], "outcomes": ["C", "D"], "methods": ["cml", "mean_ratio"]}]
    outside = changed(study, network={"method": "mean_ratio"}, pairs=pairs, sensitivity=None)
    mrgraph.run(outside, tmp_path / "local")
    mrgraph.run(outside, tmp_path / "cluster", client=client)
    assert tables(tmp_path / "cluster") == tables(tmp_path / "local")

    proteome = tmp_path / "proteome"
    assert cli("simulate", proteome, "--proteins", 6).exit_code == 0
    screens = [mrgraph.run(proteome / "study.yaml", client=on).estimates for on in (client, None)]
    assert len(screens[0]) >= 6
    assert screens[0].equals(screens[1])

    long = changed(study, network={"perturbations": 16_000})
    with ThreadPoolExecutor() as pool:
        running = pool.submit(
            mrgraph.run, changed(long, compute={"dask": address}), tmp_path / "hit"
        )
        wait_until(lambda: running.done() or any(tmp_path.glob("hit/checkpoints/*/500-550.chunk")))
        workers[0].kill()
        assert not any(tmp_path.glob("hit/checkpoints/*/15950-16000.chunk"))
        running.result()
    mrgraph.run(long, tmp_path / "unhit")
    assert tables(tmp_path / "hit") == tables(tmp_path / "unhit")
    held = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert len(held) == 1
    assert "mrgraph" not in str(held)


def test_local_starts_its_own_cluster_even_from_a_script_with_no_guard(study, tmp_path):
    local = changed(study, compute={"dask": "local"})
    script = f"import mrgraph\nprint('top')\nmrgraph.run({local!r}, 'cluster', threads=1)\n"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (0, "top\n", False)
    mrgraph.run(study, tmp_path / "threads")
    assert tables(tmp_path / "cluster") == tables(tmp_path / "threads")


@pytest.fixture
def fragile(monkeypatch):
    """A scheduler and one worker inside this process, with short waits."""
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0.1)
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.5)
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        configuration.set({"distributed.comm.timeouts.connect": "1s"}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as local,
        Client(local.scheduler_address, set_as_default=False, timeout=2) as client,
    ):
        yield local, client


def map_through(client, mishap):
    def tasks():
        yield from range(6)
        mishap()
        yield from range(20)

    with cluster.cluster(client, 1, []) as backend:
        return list(backend.map(pow, 2, tasks()))


def test_a_run_says_when_every_worker_is_gone(fragile, caplog):
    local, client = fragile
    with pytest.raises(mrgraph.InputError, match="has no workers"):
        map_through(client, lambda: local.sync(local.workers[0].close))
    assert "Waiting up to" in caplog.text


def test_a_lost_scheduler_is_explained(fragile):
    local, client = fragile
    with pytest.raises(mrgraph.InputError, match="connection to the Dask scheduler was lost"):
        map_through(client, lambda: local.sync(local.scheduler.close))


def test_another_fault_is_not_blamed_on_the_scheduler(fragile):
    with pytest.raises(ZeroDivisionError):
        map_through(fragile[1], lambda: 1 / 0)


def test_an_address_that_makes_no_sense_is_refused(study):
    with pytest.raises(mrgraph.InputError, match=r"compute\.dask"):
        mrgraph.run(changed(study, compute={"dask": "nonsense://"}))
