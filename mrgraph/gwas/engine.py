"""DuckDB as mrgraph uses it: offline, within the run's resources, and with text kept as text."""

import glob
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Protocol

import duckdb

Connection = duckdb.DuckDBPyConnection

DEFAULT_MEMORY = 2800 * 2**20  # holds a file of ten million rows without spilling
LEAST_MEMORY_A_THREAD = 96 * 2**20


class Limits(Protocol):
    """What is needed of ``mrgraph.compute.resources.Resources``."""

    @property
    def threads(self) -> int: ...
    @property
    def memory(self) -> int | None: ...


@contextmanager
def connect(resources: Limits) -> Iterator[Connection]:
    """An in-memory database that spills to a temporary folder of its own."""
    # DuckDB's cap covers only its own buffers, so it gets half of the process's.
    memory = (resources.memory or DEFAULT_MEMORY) // 2
    memory = max(memory, 2 * LEAST_MEMORY_A_THREAD)
    with tempfile.TemporaryDirectory(prefix="mrgraph-") as folder:
        connection = duckdb.connect(
            config={
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "python_enable_replacements": False,
                "threads": max(1, min(resources.threads, memory // LEAST_MEMORY_A_THREAD)),
                "memory_limit": f"{memory}B",
                "temp_directory": str(Path(folder) / "spill"),
            }
        )
        with _session(connection):
            yield connection


def thread_count(connection: Connection) -> int:
    return connection.execute("SELECT current_setting('threads')").fetchall()[0][0]


def memory_a_thread(connection: Connection) -> int:
    limit = "parse_formatted_bytes(current_setting('memory_limit'))"
    return connection.execute(f"SELECT {limit} // current_setting('threads')").fetchall()[0][0]


def cursor_of(connection: Connection) -> AbstractContextManager[Connection]:
    """Another connection to the same database, with temporary tables of its own."""
    return _session(connection.cursor())


@contextmanager
def _session(connection: Connection) -> Iterator[Connection]:
    try:
        connection.execute("SET enable_progress_bar = false")
        yield connection
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # how DuckDB reports Ctrl-C
            raise KeyboardInterrupt from None
        raise
    finally:
        connection.close()


def literal(text: object) -> str:
    """Text as an SQL string, for the places where DuckDB takes no parameter."""
    return "'" + str(text).replace("\0", "").replace("'", "''") + "'"


def rows_literal(rows: Sequence[Sequence[object]]) -> str:
    """A VALUES list of text, which DuckDB reads far faster than as many parameters."""
    cells = (", ".join("NULL" if cell is None else literal(cell) for cell in row) for row in rows)
    return "VALUES " + ", ".join(f"({row})" for row in cells)


def file_literal(path: Path) -> str:
    """DuckDB takes every path for a pattern."""
    return literal(glob.escape(str(path.absolute())))
