"""Run a plan over a whole source into the temporary table ``staged``, faults and all."""

import itertools
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import duckdb

from mrgraph.gwas.engine import Connection, thread_count
from mrgraph.gwas.plan import Fault, Plan
from mrgraph.gwas.recognise import known_keys
from mrgraph.gwas.sources import Batch, Source, damaged
from mrgraph.gwas.traits import several_traits
from mrgraph.text.layout import SEPARATORS, column_key, split_line

_SUSPECT_LINES = 2_000
_QUICK_ATTEMPTS = 2  # a file that fails them has odd cells all through


def stage(connection: Connection, source: Source, plan: Plan) -> int:
    """Returns the number of rows passed over as another trait's or region's."""
    loader = _Loader(connection, plan)
    try:
        with (
            tempfile.TemporaryDirectory(prefix="mrgraph-") as folder,
            closing(source.batches(connection, Path(folder))) as batches,
        ):
            for batch in batches:
                if loader.batches and thread_count(connection) > 1:
                    _load_while_unpacking(loader, itertools.chain([batch], batches))
                else:
                    loader.load(batch)
            if not loader.batches:
                raise plan.fields.sheet.refusal("it has a header but no rows. Is it whole?")
    except (duckdb.OutOfMemoryException, duckdb.InterruptException):
        raise
    except (duckdb.Error, UnicodeError) as error:
        if source.parsed_by_duckdb and "No space left" not in str(error):
            raise damaged(source.head.label, error) from None
        raise
    return loader.seen - loader.staged


def _load_while_unpacking(loader: "_Loader", batches: Iterator[Batch]) -> None:
    running: Future[None] | None = None
    with ThreadPoolExecutor(1) as pool:
        for batch in batches:
            if running:
                running.result()
            running = pool.submit(loader.load, batch)
        if running:
            running.result()


class _Loader:
    def __init__(self, connection: Connection, plan: Plan) -> None:
        self._connection, self._plan = connection, plan
        self._traits: set[str] = set()
        self.batches = self.seen = self.staged = self._failures = 0

    def _add(self, batch: Batch) -> int:
        verb = "INSERT INTO staged" if self.batches else "CREATE OR REPLACE TEMP TABLE staged AS"

        def rows(query: str) -> int:
            return self._connection.execute(f"{verb} {query}").fetchall()[0][0]

        if self._failures < _QUICK_ATTEMPTS and (quick := self._plan.quick_query(batch)):
            try:
                return rows(quick)
            except (duckdb.ConversionException, duckdb.InvalidInputException):
                self._failures += 1
        return rows(self._plan.query(batch))

    def load(self, batch: Batch) -> None:
        plan, start = self._plan, self.staged
        self.staged += self._add(batch)
        self.seen += batch.rows
        self.batches += 1
        if plan.trait_columns and plan.one_trait:
            query = f"""SELECT DISTINCT trait FROM staged WHERE rowid >= {start} AND trait NOT NULL
                AND fault NOT BETWEEN {Fault.EMPTY:d} AND {Fault.NOT_A_NUMBER:d} LIMIT 1000"""
            self._traits |= {name for (name,) in self._connection.execute(query).fetchall()}
            if len(self._traits) > 1:
                raise several_traits(plan.fields, plan.trait_columns, sorted(self._traits))


def mark_headers(connection: Connection, plan: Plan) -> None:
    """Joined files repeat their header. One that differs would put values in the wrong fields."""
    sheet = plan.fields.sheet
    own = [key for key in map(column_key, sheet.head.columns) if key]
    known = known_keys(plan.fields.options)
    unread = f"fault BETWEEN {Fault.COMMENT:d} AND {Fault.NOT_A_NUMBER:d}"
    query = rf"""SELECT DISTINCT name FROM staged WHERE {unread} AND NOT name ^@ '##'
        AND NOT regexp_matches(name, '\b\d+[.,]\d') LIMIT {_SUSPECT_LINES}"""
    repeats = []
    for (line,) in connection.execute(query).fetchall():
        readings = [[*filter(None, map(column_key, split_line(line, sep)))] for sep in SEPARATORS]
        if own in readings:
            repeats.append(line)
        elif any(
            len(known.intersection(keys)) >= max(3, len(keys) / 3, len(known.intersection(own)) / 2)
            and keys[:-1] != own[: len(keys) - 1]  # a long line is kept only in part
            for keys in readings
        ):
            raise sheet.refusal(
                f"a different header appears among the rows: '{' '.join(line.split())[:200]}'. "
                "Files with unlike columns were joined; give them the same columns first."
            )
    if repeats:
        update = f"UPDATE staged SET fault = {Fault.HEADER:d} WHERE {unread} AND name IN ?"
        connection.execute(update, [repeats])
