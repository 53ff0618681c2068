"""Make several passes over files at once: on this machine's threads, or on Dask workers."""

import math
import os
import secrets
import tempfile
from collections.abc import Collection, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mrgraph.compute.backends import Backend, in_order
from mrgraph.compute.resources import Resources
from mrgraph.errors import InputError
from mrgraph.gwas.engine import (
    DEFAULT_MEMORY,
    Connection,
    connect,
    cursor_of,
    file_literal,
    literal,
)
from mrgraph.gwas.many import Readings
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.reader import open_source
from mrgraph.messages import inform
from mrgraph.store.identity import Content, content_of, reader_digest, stamp_of
from mrgraph.store.jobs import Job, parse, parse_here
from mrgraph.text.paths import on_disk
from mrgraph.text.patterns import matching_files

Parsed = tuple[Connection, Readings | InputError]
"""The query is for this connection, and holds until the next pass is asked for."""

_SMALL_BYTES = 2**23
_UNDIVIDED_BYTES = 2**20  # DuckDB's own threads would only hand the work back and forth
# A large file is unpacked on one core, which feeds about this many that parse it.
_CORES_A_LARGE_FILE = 4


def on_threads(
    connection: Connection, passes: Sequence[list[Job]], resources: Resources
) -> Generator[Parsed]:
    lanes = _lanes(connection, passes, resources)
    if lanes == 1:
        yield from ((connection, _attempt(connection, jobs)) for jobs in passes)
        return
    with ExitStack() as stack, ThreadPoolExecutor(lanes) as pool:
        # One more than the lanes, for the pass that is being written to the store.
        cursors = [stack.enter_context(cursor_of(connection)) for _ in range(lanes + 1)]

        def work(number: int) -> Parsed:
            cursor = cursors[number % len(cursors)]
            return cursor, _attempt(cursor, passes[number])

        try:
            yield from in_order(lambda k: pool.submit(work, k), range(len(passes)), len(cursors))
        finally:
            for cursor in cursors:
                cursor.interrupt()


def _attempt(connection: Connection, jobs: list[Job]) -> Readings | InputError:
    try:
        return parse_here(connection, jobs)
    except InputError as error:
        return error


def _lanes(connection: Connection, passes: Sequence[list[Job]], resources: Resources) -> int:
    most = min(resources.threads, len(passes))
    largest = max((_bytes(jobs[0]) for jobs in passes), default=0)
    if largest < _UNDIVIDED_BYTES:
        connection.execute("SET threads = 1")
    if largest < _SMALL_BYTES:
        return min(most, 2 * _CORES_A_LARGE_FILE)
    memory = resources.memory or _machine_memory() // 2
    lanes = min(most, resources.threads // _CORES_A_LARGE_FILE, memory // DEFAULT_MEMORY - 1)
    if lanes > 1 and not resources.memory:
        connection.execute(f"SET memory_limit = '{(lanes + 1) * DEFAULT_MEMORY // 2}B'")
        connection.execute(f"SET threads = {resources.threads:d}")
    return max(lanes, 1)


def are_tiny(jobs: Collection[Job]) -> bool:
    return len(jobs) > 1 and sum(map(_bytes, jobs)) < _SMALL_BYTES


def _bytes(job: Job) -> float:
    with suppress(OSError, InputError):
        if not job.frame:
            return sum(on_disk(file).stat().st_size for file in matching_files(job.file))
    return math.inf


def _machine_memory() -> int:
    if not hasattr(os, "sysconf"):
        return 0
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


@dataclass(frozen=True)
class _Errand:
    file: Path
    content: Content
    wanted: list[ReadOptions]
    inbox: Path
    """A folder of the study's machine. Its name is random, so no other can pass for it."""


def on_workers(
    connection: Connection, passes: Sequence[list[Job]], backend: Backend
) -> Generator[Parsed]:
    """A worker leaves its rows in our temporary folder as Parquet, or sends them if it cannot."""
    told = False
    with ExitStack() as stack:
        # After an error, workers may still be writing there.
        folder = tempfile.TemporaryDirectory(prefix="mrgraph-", ignore_cleanup_errors=True)
        inbox = Path(stack.enter_context(folder))
        errands = (_errand(jobs, inbox) for jobs in passes)
        answers = stack.enter_context(closing(backend.map(_run_errand, reader_digest(), errands)))
        for jobs, answer in zip(passes, answers, strict=True):
            if answer is None:
                if not told and not jobs[0].frame:
                    told = True
                    inform(
                        f"A Dask worker does not see {jobs[0].file} as this machine does, so such "
                        "files are imported here. Keep them on a shared disk to use the workers."
                    )
                yield connection, _attempt(connection, jobs)
            elif isinstance(answer, str):
                yield connection, InputError(answer)
            else:
                readings, rows = answer
                file = rows if isinstance(rows, Path) else _new_file(inbox)
                if isinstance(rows, bytes):
                    file.write_bytes(rows)
                query = f"FROM read_parquet({file_literal(file)}, hive_partitioning = false)"
                yield connection, replace(readings, query=query)
                file.unlink()


def _new_file(folder: Path) -> Path:
    """No name serves twice: Dask may run a task again meanwhile, and DuckDB caches by name."""
    return folder / f"{secrets.token_hex(8)}.parquet"


def _errand(jobs: list[Job], inbox: Path) -> _Errand | None:
    first = jobs[0]
    if first.frame:
        return None
    return _Errand(first.file, first.content, [job.options for job in jobs], inbox)


def _run_errand(reader: str, errand: _Errand | None) -> tuple[Readings, Path | bytes] | str | None:
    """None if this worker would not read what the study's machine would; text is a refusal."""
    if errand is None or reader != reader_digest():
        return None
    try:
        seen = content_of(paths := matching_files(errand.file), {})
    except InputError:
        return None
    if (seen.checksum, seen.beside) != (errand.content.checksum, errand.content.beside):
        return None
    with (
        connect(Resources(threads=1)) as connection,
        tempfile.TemporaryDirectory(prefix="mrgraph-") as folder,
    ):
        try:
            readings = parse(connection, open_source(errand.file, errand.wanted[0]), errand.wanted)
        except InputError as error:
            return str(error)
        if seen.state != stamp_of(paths):
            return None
        if not readings.query:
            return readings, b""
        shared = os.access(errand.inbox, os.W_OK | os.X_OK)
        file = _new_file(errand.inbox if shared else Path(folder))
        connection.execute(f"COPY ({readings.query}) TO {literal(file)} (COMPRESSION uncompressed)")
        return readings, file if shared else file.read_bytes()
