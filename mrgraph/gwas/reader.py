"""Read one trait's summary statistics into normalised rows."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mrgraph.errors import InputError
from mrgraph.gwas import pvalues, traits
from mrgraph.gwas.copies import mark_copies
from mrgraph.gwas.engine import Connection
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.plan import Fault, Plan, make_plan
from mrgraph.gwas.recognise import known_keys
from mrgraph.gwas.review import Probe, census, dropped_rows, summarise
from mrgraph.gwas.rows import COLUMN_TYPES
from mrgraph.gwas.sources import ParquetSource, Source, is_parquet
from mrgraph.gwas.staging import mark_headers, stage
from mrgraph.gwas.summary import Summary
from mrgraph.gwas.text_source import TextSource
from mrgraph.text.patterns import matching_files

READER_VERSION = 3
"""Raise it when a file would be read differently, so that stores import it again."""
_PROBE_ROWS = 20_000


@dataclass(frozen=True)
class Reading:
    query: str
    """Gives ``rows.COLUMN_TYPES`` in the file's order, until the connection reads another."""
    summary: Summary
    uses_given_n: bool


def open_source(path: Path, options: ReadOptions) -> Source:
    """A file, or every file that a pattern matches. Only their first rows are read."""
    paths = matching_files(path)
    kinds = set(map(is_parquet, paths))
    if len(kinds) > 1:
        raise InputError(f"{path} matches both Parquet and text files. Narrow the pattern.")
    if kinds == {True}:
        return ParquetSource(paths)
    return TextSource(paths, known_keys(options).__contains__)


def read(connection: Connection, source: Source, options: ReadOptions) -> Reading:
    plan, others = staged(connection, source, options)
    return finished(connection, source, plan, others)


@np.errstate(all="ignore")  # a file may hold 1e308
def finished(
    connection: Connection, source: Source, plan: Plan, others: int, in_parts: bool = False
) -> Reading:
    """Judge the staged rows. ``in_parts``, the column ``part`` tells several traits apart."""
    counts = _faults(connection)
    if any(counts.get(fault) for fault in (Fault.COMMENT, Fault.RAGGED, Fault.NOT_A_NUMBER)):
        mark_headers(connection, plan)
    probe = _probe(connection, plan, counts.get(0, 0))
    scale = pvalues.choose_scale(plan, probe["p"], probe["z"])
    if plan.effects.se is None:
        pvalues.derive_se(connection, scale)
        probe = _probe(connection, plan, counts.get(0, 0))
    else:
        pvalues.check_agreement(plan, scale.of(probe["p"]), probe["z"])
    mark_copies(connection, counts.get(0, 0), in_parts)
    by_fault = census(connection, plan)
    counts = {fault: own["rows"] for fault, own in by_fault.items()}
    repeated = counts.get(Fault.CONFLICT, 0) > 0.05 * counts.get(0, 0)
    traits.check_labels(
        connection,
        plan.fields,
        plan.doubted,
        f"fault IN (0, {Fault.COPY:d}, {Fault.CONFLICT:d})",
        None if repeated else probe["z"],
        in_parts,
    )
    dropped = dropped_rows(connection, plan, counts, others)
    pvalues.complete(connection, plan, scale, counts[0])
    sql = {
        "neglog10p": scale.sql(),
        "pos": "CASE WHEN chrom NOT NULL THEN pos END",
    }
    columns = ", ".join(f"{sql.get(name, name)} AS {name}" for name in COLUMN_TYPES)
    return Reading(
        f"SELECT {'part, ' * in_parts}{columns} FROM staged WHERE fault = 0",
        summarise(connection, source, plan, probe, by_fault[0], dropped),
        bool(plan.effects.from_z),
    )


def staged(
    connection: Connection,
    source: Source,
    options: ReadOptions,
    adapt: Callable[[Plan], Plan] = lambda plan: plan,
) -> tuple[Plan, int]:
    """If a column that began empty has values after all, the choice of columns is made again."""
    filled: set[str] = set()
    plan = adapt(make_plan(source, options))
    while True:
        others = stage(connection, source, plan)
        watched = plan.fields.sheet.passed_over
        if not watched:
            return plan, others
        tests = ", ".join(f"bool_or(filled{k})" for k in range(len(watched)))
        query = f"SELECT {tests} FROM staged WHERE fault NOT BETWEEN 1 AND {Fault.NOT_A_NUMBER:d}"
        found = connection.execute(query).fetchall()[0]
        if not any(found):
            return plan, others
        filled |= {column.name for column, has in zip(watched, found, strict=True) if has}
        plan = adapt(make_plan(source, options, filled))


def _faults(connection: Connection) -> dict[int, int]:
    return dict(connection.execute("SELECT fault, count(*) FROM staged GROUP BY 1").fetchall())


def _probe(connection: Connection, plan: Plan, rows: int) -> Probe:
    """Numbers from all over the file, chosen by variant so that the rows' order is no matter."""
    names = [k for k in ("beta", "se", "eaf", "p", "n", "cases", "controls") if k in plan.values]
    query = f"SELECT {', '.join(names)}, beta / se AS z FROM staged WHERE fault = 0"
    if rows >= 2 * _PROBE_ROWS:
        query += f" AND hash(rs, pos, se) % {rows // _PROBE_ROWS} = 0"
    found = connection.execute(query).fetchnumpy()
    return {name: np.ma.filled(column, np.nan) for name, column in found.items()}
