"""The store's tables."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import duckdb

from mrgraph.gwas.engine import Connection, rows_literal
from mrgraph.gwas.rows import COLUMN_TYPES
from mrgraph.gwas.summary import Summary
from mrgraph.store.traits import Import

FORMAT_VERSION = 1
VARIANTS = "store.variants"

# All traits share one table. Each is appended in one piece, so DuckDB's per-block minima and
# maxima lead a query straight to its rows, and a thousand small traits waste no space.
# A store may lack `study_names` and `refusals`, and gets them when it is next written.
_TABLES = {
    "mrgraph": "format_version INTEGER NOT NULL",
    "imports": """id INTEGER NOT NULL, key VARCHAR NOT NULL, file VARCHAR NOT NULL,
        checksum VARCHAR NOT NULL, summary VARCHAR NOT NULL, stamp VARCHAR""",
    "names": "name VARCHAR NOT NULL, import_id INTEGER NOT NULL, sample VARCHAR",
    "study_names": "name VARCHAR NOT NULL, import_id INTEGER NOT NULL",
    "refusals": "key VARCHAR NOT NULL, reason VARCHAR NOT NULL",
    "variants": "import_id INTEGER, " + ", ".join(map(" ".join, COLUMN_TYPES.items())),
}
_ID_COLUMNS = {"imports": "id", **dict.fromkeys(("names", "study_names", "variants"), "import_id")}


class Catalogue:
    """What a store holds, apart from the variants themselves."""

    def __init__(self, connection: Connection | None = None) -> None:
        self.imports: dict[str, Import] = {}
        """By their key, which is made of the checksum and the reading options."""
        self.names: dict[str, tuple[Import, dict[str, Any]]] = {}
        """With what `mrgraph import` was told of the sample."""
        self.checksums: dict[str, str] = {}
        """By the stamp that the file had when it was imported."""
        self.study_names: dict[int, str] = {}
        """By id, what the study that made an import called it. Only for showing to people."""
        self.refusals: dict[str, str] = {}
        """By key, why a gene could not be had from its file, which spares another pass over it."""
        if connection is None or not (found := tables(connection)):
            return
        rows = connection.execute("FROM store.imports ORDER BY id").fetchall()
        for number, key, file, checksum, summary, stamp in rows:
            read = Summary(**json.loads(summary))
            self.imports[key] = Import(id=number, file=file, checksum=checksum, summary=read)
            if stamp:
                self.checksums[stamp] = checksum
        by_id = {one.id: one for one in self.imports.values()}
        for name, number, sample in connection.execute("FROM store.names ORDER BY 1").fetchall():
            self.names[name] = (by_id[number], json.loads(sample))
        if "study_names" in found:
            query = "SELECT import_id, name FROM store.study_names"
            self.study_names = dict(connection.execute(query).fetchall())
        if "refusals" in found:
            self.refusals = dict(connection.execute("FROM store.refusals").fetchall())

    def next_id(self) -> int:
        last = next(reversed(self.imports.values()), None)
        return last.id + 1 if last else 1


@dataclass(frozen=True, kw_only=True)
class Entry:
    """An import that is about to be added."""

    key: str
    new: Import
    stamp: str | None
    study_name: str | None


def tables(connection: Connection, database: str = "store") -> set[str]:
    query = f"SELECT table_name FROM duckdb_tables() WHERE database_name = '{database}'"
    return {name for (name,) in connection.execute(query).fetchall()}


def create_tables(connection: Connection, database: str = "store") -> None:
    """Those that it lacks."""
    found = tables(connection, database)
    steps = [f"CREATE TABLE {database}.{k} ({v})" for k, v in _TABLES.items() if k not in found]
    if "mrgraph" not in found:
        steps.append(f"INSERT INTO {database}.mrgraph VALUES ({FORMAT_VERSION})")
    if steps:
        with transaction(connection):
            connection.execute("; ".join(steps))


def add_imports(connection: Connection, entries: Sequence[Entry], rows: str) -> None:
    """``rows`` is a query for an import's id and then ``COLUMN_TYPES``."""
    connection.execute(f"INSERT INTO {VARIANTS} {rows}")
    imports = [
        (e.new.id, e.key, e.new.file, e.new.checksum, json.dumps(vars(e.new.summary)), e.stamp)
        for e in entries
    ]
    _insert(connection, "imports", imports)
    _insert(connection, "study_names", [(e.study_name, e.new.id) for e in entries if e.study_name])


def add_refusals(connection: Connection, reasons: Mapping[str, str]) -> None:
    _insert(connection, "refusals", list(reasons.items()))


def _insert(connection: Connection, table: str, rows: Sequence[Sequence[object]]) -> None:
    if rows:
        connection.execute(f"INSERT INTO store.{table} {rows_literal(rows)}")


def give_name(connection: Connection, name: str, found: Import, sample: dict[str, Any]) -> None:
    take_name(connection, name)
    _insert(connection, "names", [(name, found.id, json.dumps(sample))])


def take_name(connection: Connection, name: str) -> None:
    connection.execute("DELETE FROM store.names WHERE name = ?", [name])


def delete_imports(connection: Connection, ids: Sequence[int]) -> None:
    for table, column in _ID_COLUMNS.items():
        connection.execute(f"DELETE FROM store.{table} WHERE {column} IN {list(ids)}")


def copy_without(connection: Connection, ids: Sequence[int], database: str) -> None:
    """Fill another store's empty tables with all but these imports."""
    with transaction(connection):
        connection.execute(f"INSERT INTO {database}.refusals FROM store.refusals")
        for table, column in _ID_COLUMNS.items():
            # A join, which IN would become, need not keep the order of the rows.
            connection.execute(f"""INSERT INTO {database}.{table}
                FROM store.{table} WHERE NOT list_contains({list(ids)}, {column})""")


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    connection.begin()
    try:
        yield
        connection.commit()
    except BaseException:
        with suppress(duckdb.Error):  # a failed commit has rolled back by itself
            connection.rollback()
        raise
