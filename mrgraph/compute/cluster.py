"""The Dask back end. Importing this module needs the ``cluster`` extra."""

import logging
import pickle
import secrets
import sys
import time
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from importlib.metadata import version
from itertools import count
from typing import Any

import cloudpickle
import dask.config
from distributed import Client, KilledWorker, LocalCluster, WorkerPlugin, get_worker
from distributed.comm import CommClosedError
from threadpoolctl import threadpool_limits

from mrgraph.compute.backends import Outcome, Shared, Task, in_order
from mrgraph.errors import InputError, listing
from mrgraph.messages import logger
from mrgraph.plugin.registry import registry

_PREFIX = "mrgraph-input"
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600
_LOOK_SECONDS = 2
# These feed only the dashboard, which a local cluster lacks, and take a twentieth of each core.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1s",
}


class _SharedInput(WorkerPlugin):
    """Carries a job's input. The scheduler sends a plugin once to each worker, also to one that
    joins later, and unlike scattered data it is not lost with a worker."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload

    def setup(self, worker: Any) -> None:
        self._limits = threadpool_limits(1)  # as on threads, so that sums round alike
        self.function, self.shared = pickle.loads(self._payload)
        del self._payload

    def teardown(self, worker: Any) -> None:
        self._limits.restore_original_limits()


def _run_task(plugin_name: str, task: bytes) -> Any:
    held: Any = get_worker().plugins[plugin_name]
    return held.function(held.shared, pickle.loads(task))


class Cluster:
    def __init__(self, client: Client) -> None:
        self._client = client

    @property
    def workers(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def map(
        self, function: Callable[[Shared, Task], Outcome], shared: Shared, tasks: Iterable[Task]
    ) -> Generator[Outcome]:
        job, numbers = secrets.token_hex(8), count()
        name = f"{_PREFIX} {self._client.id} {job}"

        def submit(task: Task) -> Any:
            # As bytes, or Dask would look inside a task for keys of its own.
            key = f"mrgraph-{job}-{next(numbers)}"
            return self._client.submit(_run_task, name, cloudpickle.dumps(task), key=key)

        self._client.register_plugin(_SharedInput(cloudpickle.dumps((function, shared))), name)
        try:
            yield from in_order(submit, tasks, 4 * self.workers, self._result)
        except KilledWorker:
            raise InputError(
                "Dask workers keep dying on the same task, most likely for lack of memory. Give "
                "them more, and run again: finished work is kept."
            ) from None
        finally:
            with suppress(OSError, ValueError, KeyError):  # the scheduler or a worker may be gone
                if _connected(self._client):
                    self._client.unregister_worker_plugin(name)

    def _result(self, future: Any) -> Any:
        """Dask would wait for ever, and in silence, once the last worker has gone."""
        while True:
            try:
                return future.result(timeout=_LOOK_SECONDS)
            except TimeoutError:
                if future.status == "error":  # the task's own
                    raise
            _await_worker(self._client)


def _connected(client: Client) -> bool:
    stream = client.scheduler_comm
    return client.status == "running" and stream is not None and not stream.closed()


def _await_worker(client: Client) -> None:
    if client.nthreads():
        return
    # Not a warning of the run, since it says nothing of the results.
    logger.warning(
        "The Dask scheduler has no workers. Waiting up to %g minutes for one.", _WORKER_SECONDS / 60
    )
    deadline = time.monotonic() + _WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise InputError(
                "The Dask scheduler has no workers. Start some, and run again with the same "
                "output folder: the network's finished work is kept."
            )
        time.sleep(0.2)


@contextmanager
def cluster(
    where: str | Client, threads: int, plugins: Collection[tuple[str, str]]
) -> Iterator[Cluster]:
    """A checked back end on a client, an address or ``local``. ``plugins`` are (sort, name)."""
    with ExitStack() as stack:
        client = where if isinstance(where, Client) else _connect(where, threads, stack)
        try:
            _await_worker(client)
            _check_workers(client, plugins)
            _drop_orphaned_inputs(client)
            yield Cluster(client)
        except InputError:
            raise
        except Exception as error:  # Dask has a different one for each moment of the loss
            if _connected(client) and not isinstance(error, CommClosedError | CancelledError):
                raise
            raise InputError(
                "The connection to the Dask scheduler was lost. Start the scheduler again, or "
                "remove compute.dask, and run again with the same output folder: the network's "
                "finished work is kept."
            ) from error


@contextmanager
def _script_not_rerun() -> Iterator[None]:
    """A new process first runs its parent's script, which would start this run again unless it
    has a ``__main__`` guard. Python skips that for a module of this name, and workers need
    nothing from the script."""
    script = sys.modules["__main__"]
    before = getattr(script, "__spec__", None)
    script.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        script.__spec__ = before


def _connect(address: str, threads: int, stack: ExitStack) -> Client:
    target: Any = address
    if address.lower() == "local":
        stack.enter_context(_script_not_rerun())
        stack.enter_context(dask.config.set(_UNWATCHED))
        target = stack.enter_context(
            LocalCluster(
                n_workers=threads,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.ERROR,
            )
        )
    try:
        return stack.enter_context(Client(target, timeout=_CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(
            f"compute.dask: no Dask scheduler answers at '{address}' ({error}). Give the address "
            "that `dask scheduler` prints, or `local`."
        ) from None


def _check_workers(client: Client, plugins: Collection[tuple[str, str]]) -> None:
    wanted = sorted(plugins)

    def installed() -> tuple[str | None, list[str | None]]:  # nested, so that it travels whole
        from importlib.metadata import version

        try:
            from mrgraph.plugin.registry import registry
        except ImportError:
            return None, []
        entries = [registry().entries[sort].get(name) for sort, name in wanted]
        return version("mrgraph"), [entry.version if entry else None for entry in entries]

    faults: dict[str, list[str]] = {}
    for worker, (engine, versions) in client.run(installed).items():
        if engine != version("mrgraph"):
            theirs = f"mrgraph {engine}" if engine else "no mrgraph"
            faults.setdefault(f"has {theirs}, not {version('mrgraph')}", []).append(worker)
            continue
        for (sort, name), theirs in zip(wanted, versions, strict=True):
            ours = registry().find(sort, name)
            if theirs != ours.version:
                fault = f"lacks the {sort} '{name}' of {ours.package} {ours.version}"
                faults.setdefault(fault, []).append(worker)
    if faults:
        found = [f"Dask worker {listing(workers, 3)} {fault}." for fault, workers in faults.items()]
        raise InputError(f"{' '.join(found)} Install the same packages on every worker.")


def _drop_orphaned_inputs(client: Client) -> None:
    """Free the inputs of runs that were killed, which the workers would hold for good."""
    prefix = f"{_PREFIX} "

    def orphans(dask_scheduler: Any) -> list[str]:
        names = [name for name in dask_scheduler.worker_plugins if name.startswith(prefix)]
        return [name for name in names if name.split()[1] not in dask_scheduler.clients]

    for name in client.run_on_scheduler(orphans):
        with suppress(ValueError, KeyError):  # another run got there first
            client.unregister_worker_plugin(name)
