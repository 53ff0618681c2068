"""Run many tasks that share one large input, and hand back their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from operator import methodcaller
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Backend(Protocol):
    @property
    def workers(self) -> int:
        """How many tasks run at once."""

    def map(
        self, function: Callable[[Shared, Task], Outcome], shared: Shared, tasks: Iterable[Task]
    ) -> Generator[Outcome]:
        """``function(shared, task)`` for each task, in order.

        ``function`` is a module-level function, and its arguments and result can be pickled. It
        must not open the store, and may read the user's files only once it has checked that it
        sees the same ones. ``shared`` reaches each worker once.
        ``tasks`` is consumed lazily on the calling thread, a few ahead of the results.
        """


def in_order(
    submit: Callable[[Task], Any],
    tasks: Iterable[Task],
    ahead: int,
    result: Callable[[Any], Any] = methodcaller("result"),
) -> Generator[Any]:
    """Results of futures in order of submission, with at most ``ahead`` of them pending."""
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) >= ahead:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())
    finally:
        for future in pending:
            future.cancel()


class Threads:
    """A pool of threads in this process."""

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def map(
        self, function: Callable[[Shared, Task], Outcome], shared: Shared, tasks: Iterable[Task]
    ) -> Generator[Outcome]:
        # The pool owns the cores; threaded BLAS would fight it, and round differently.
        with threadpool_limits(1), ThreadPoolExecutor(self.workers) as pool:
            yield from in_order(
                lambda task: pool.submit(function, shared, task), tasks, 2 * self.workers
            )
