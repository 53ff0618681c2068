"""Where rows come from: text, Parquet or a DataFrame, each shown to DuckDB as cells of text."""

import hashlib
import os
from collections.abc import Callable, Collection, Generator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import duckdb

from mrgraph.errors import InputError, listing
from mrgraph.gwas.engine import Connection, file_literal
from mrgraph.text.containers import open_file, refuse_sheet, truncated
from mrgraph.text.layout import check_width, column_key

if TYPE_CHECKING:
    import pandas as pd

SAMPLE_ROWS = 300
Cell = Callable[[int], str]
"""SQL for the trimmed text in a column, by its place from 0."""


@dataclass(frozen=True)
class Head:
    """The start of a table, from which the way to read it is chosen."""

    label: str
    columns: tuple[str, ...]
    rows: Sequence[Sequence[str]]
    preamble: str = ""


@dataclass(frozen=True)
class Batch:
    relation: str
    """SQL for rows with a ``line`` to show the user, and whether it is ``ragged``."""
    cell: Cell
    rows: int
    typed: Callable[[Collection[int]], "Batch"] | None = None
    """A quicker reading, in which the cells at these places are numbers already. Its query fails
    if one is no plain number, or a row is short."""


class Source(Protocol):
    head: Head
    paths: Sequence[Path]
    notes: list[str]
    """What had to be guessed in the last reading."""
    parsed_by_duckdb: bool
    """If so, an error of DuckDB's means that the file is damaged."""

    def batches(self, connection: Connection, scratch: Path) -> Generator[Batch]:
        """A batch stays readable until the one after the next is asked for."""


def is_parquet(path: Path) -> bool:
    with open_file(path) as stream:
        start = stream.read(5)
        if not start.startswith(b"PAR1") or start[4:] in (b"\t", b",", b";", b" "):
            return False
        refuse_sheet(path)
        stream.seek(-4, os.SEEK_END)
        if stream.read() != b"PAR1":
            raise truncated(str(path), "it lacks the footer of a Parquet file")
        return True


def check_same_columns(first: Head, other: Head) -> None:
    if list(map(column_key, first.columns)) != list(map(column_key, other.columns)):
        raise InputError(
            f"{other.label} has the columns {listing(other.columns, most=20)}, unlike "
            f"{first.label}. The files of one trait need the same columns in the same order: "
            "narrow the pattern, or make them alike."
        )


def _as_text(place: int) -> str:
    return f"coalesce(trim(column{place}::VARCHAR), '')"


def _typed(table: str, width: int) -> str:
    names = ", ".join(f"column{place}" for place in range(width))
    return f"(SELECT *, NULL::VARCHAR AS line, false AS ragged FROM {table} given({names}))"


def _first_rows(connection: Connection, relation: str, width: int) -> list[tuple[str, ...]]:
    cells = ", ".join(map(_as_text, range(width)))
    return connection.execute(f"SELECT {cells} FROM {relation} LIMIT {SAMPLE_ROWS}").fetchall()


def _check_table(head: Head) -> None:
    if not head.rows:
        raise InputError(f"{head.label} has columns but no rows. Check that it was saved in full.")


class ParquetSource:
    parsed_by_duckdb = True

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self.notes: list[str] = []
        with duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1}) as db:
            heads = [self._head(db, path) for path in paths]
        self.head = next((head for head in heads if head.rows), heads[0])
        _check_table(self.head)
        for head in heads:
            check_same_columns(self.head, head)

    def batches(self, connection: Connection, scratch: Path) -> Generator[Batch]:
        tables = list(map(self._table, self.paths))
        counts = [connection.execute(f"SELECT count(*) FROM {t}").fetchall()[0][0] for t in tables]
        for table, count in zip(tables, counts, strict=True):
            yield Batch(_typed(table, len(self.head.columns)), _as_text, count)

    @staticmethod
    def _table(path: Path) -> str:
        return f"read_parquet({file_literal(path)}, hive_partitioning = false)"

    def _head(self, connection: Connection, path: Path) -> Head:
        try:
            described = connection.execute(f"DESCRIBE FROM {self._table(path)}").fetchall()
            check_width(len(described), str(path))
            relation = _typed(self._table(path), len(described))
            rows = _first_rows(connection, relation, len(described))
        except (duckdb.Error, UnicodeError) as error:
            raise damaged(str(path), error) from None
        return Head(str(path), tuple(row[0] for row in described), rows)


def damaged(label: str, error: Exception) -> InputError:
    reason = str(error).partition("\n")[0][:200]
    return InputError(f"{label} is damaged ({reason}). Download or save it again.")


class FrameSource:
    parsed_by_duckdb = False

    def __init__(self, frame: "pd.DataFrame") -> None:
        label = "The DataFrame"
        if frame.index.dtype.kind not in "iu" and frame.index.name not in frame.columns:
            frame = frame.reset_index(names=frame.index.names if frame.index.name else "")
        check_width(frame.shape[1], label)
        names = tuple(map(str, frame.columns))
        frame = frame.set_axis([f"column{k}" for k in range(len(names))], axis="columns")
        mixed = [name for name, kind in frame.dtypes.items() if kind.kind not in "iuf"]
        self.frame = frame.astype(dict.fromkeys(mixed, "str")).reset_index(drop=True)
        start = self.frame.head(SAMPLE_ROWS).astype("str").fillna("")
        rows = [[cell.strip() for cell in row] for row in start.to_numpy()] if names else []
        self.head = Head(label, names, rows)
        self.paths: Sequence[Path] = ()
        self.notes: list[str] = []
        _check_table(self.head)

    def batches(self, connection: Connection, scratch: Path) -> Generator[Batch]:
        connection.register("frame", self.frame)
        yield Batch(_typed("frame", len(self.head.columns)), _as_text, len(self.frame))

    def checksum(self) -> str:
        from pandas.util import hash_pandas_object

        rows = hash_pandas_object(self.frame, index=False).to_numpy().tobytes()
        return hashlib.sha256(repr(self.head.columns).encode() + rows).hexdigest()
