"""Which tables the workbook holds, and what it says of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

import pandas as pd

from mrgraph.compute.resources import Resources
from mrgraph.gwas.engine import connect
from mrgraph.output import columns, wording
from mrgraph.output.method_names import method_name
from mrgraph.output.reader import RunFolder

MOST_ROWS = 1_048_575
"""What a sheet holds below its heading."""
_OWN_RESULT = "A further result of the method: see its documentation."


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    holds: str
    table: pd.DataFrame
    meanings: Mapping[str, str]
    left_out: str = ""


def data_sheets(run: RunFolder) -> list[Sheet]:
    """A table with no rows gets no sheet."""
    sheets = (_within_limit(sheet) for sheet in _sheets(run) if len(sheet.table) or sheet.left_out)
    return [replace(sheet, table=_for_readers(run, sheet)) for sheet in sheets]


def glossary(sheets: list[Sheet]) -> Sheet:
    rows = [
        (sheet.name, name, {**columns.FOR_READERS, **sheet.meanings}.get(name, _OWN_RESULT))
        for sheet in sheets
        for name in sheet.table
    ]
    table = pd.DataFrame(rows, columns=["sheet", "column", "meaning"])
    return Sheet("Columns", "What each column means.", table, {})


def _sheets(run: RunFolder) -> Iterator[Sheet]:
    yield Sheet("Traits", "The traits and their GWAS.", _traits(run), columns.TRAITS)
    holds = "The network: total and direct effects for every ordered pair of traits."
    yield _edges(Sheet("Edges", holds, run.edges, columns.EDGES))
    is_sensitivity = run.estimates["analysis"] == "sensitivity"
    holds = "Other methods on the network's instruments. Compare them with the total effects."
    yield Sheet("Sensitivity", holds, _filled(run.estimates[is_sensitivity]), columns.ESTIMATES)
    holds = "How much of a total effect runs through other traits."
    yield Sheet("Mediation", holds, run.mediation, columns.MEDIATION)
    holds = "The pairwise, multivariable and cis analyses."
    yield Sheet("Estimates", holds, _filled(run.estimates[~is_sensitivity]), columns.ESTIMATES)
    yield _instruments(run)


def _filled(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(axis="columns", how="all")


def _traits(run: RunFolder) -> pd.DataFrame:
    table = pd.DataFrame(wording.all_traits(run.record))
    units = table["name"].map(wording.units(run.record))
    table["unit"] = units.where(units != "units")
    table["variants"] = table["rows"]
    # A supplement is published, so it has no folders of the author's. This splits at / too.
    table["file"] = [PureWindowsPath(file).name for file in table["file"]]
    return _filled(table.reindex(columns=list(columns.TRAITS)))


def _is_found(edges: pd.DataFrame) -> pd.Series:
    return edges["total_significant"] | edges["direct_significant"]


def _edges(sheet: Sheet) -> Sheet:
    if len(sheet.table) <= MOST_ROWS:
        return sheet
    found = sheet.table[_is_found(sheet.table)]
    left_out = (
        f"The {len(sheet.table) - len(found):,} pairs with no significant effect are left out, "
        "since they do not fit on a sheet. They are in edges.tsv."
    )
    return replace(sheet, table=found, left_out=left_out)


def _instruments(run: RunFolder) -> Sheet:
    """Hundreds of traits have millions, so they are counted and chosen before they are read."""
    used, left_out = f"FROM {run._instruments_source()} WHERE status != 'lost'", ""
    with connect(Resources()) as connection:
        ((total,),) = connection.execute(f"SELECT count(*) {used}").fetchall()
        if total > MOST_ROWS and len(run.edges):
            connection.register(
                "found", run.edges.loc[_is_found(run.edges), ["exposure", "outcome"]]
            )
            used += """ AND (analysis != 'network' OR (exposure, outcome) IN
                (SELECT (exposure::VARCHAR, outcome::VARCHAR) FROM found))"""
        held = connection.sql(used).columns  # a run of the first release has fewer
        names = ", ".join(name for name in held if name not in columns.INSTRUMENTS_OF_A_PAIR)
        table = connection.execute(f"SELECT {names} {used}").df()
    if len(table) < total:
        left_out = (
            f"The {total - len(table):,} instruments of network pairs with no significant effect "
            "are left out, since they do not fit on a sheet. They are in instruments.parquet."
        )
    holds = "The variants that each pair used, with their harmonised effects."
    return Sheet("Instruments", holds, _filled(table), columns.INSTRUMENTS, left_out)


def _within_limit(sheet: Sheet) -> Sheet:
    if len(sheet.table) <= MOST_ROWS:
        return sheet
    cut = (
        f"The last {len(sheet.table) - MOST_ROWS:,} of {len(sheet.table):,} rows are left out, "
        "since a sheet holds no more. The run's folder has them all."
    )
    return replace(sheet, table=sheet.table[:MOST_ROWS], left_out=f"{sheet.left_out} {cut}".strip())


def _for_readers(run: RunFolder, sheet: Sheet) -> pd.DataFrame:
    """Names and ids stay, so that the sheets can be joined; the words for people go beside them."""
    table = sheet.table.copy()
    if "outcome" not in table or sheet.name == "Instruments":
        return table

    def insert(name: str, after: str, values: object) -> None:
        table.insert(list(table).index(after) + 1, name, values)

    labels = wording.labels(run.record)
    if any(name != label for name, label in labels.items()):
        for role in ("outcome", "exposure"):
            insert(f"{role}_label", "outcome", table[role].map(labels).fillna(table[role]))
    if "method" in table:
        insert("method_name", "method", table["method"].map(method_name))
    table["effect_unit"] = _effect_units(run, table)
    return table


def _effect_units(run: RunFolder, table: pd.DataFrame) -> list[str | None]:
    units = wording.units(run.record)
    if "method" in table:
        scales = list(table["scale"]) if "scale" in table else [None] * len(table)
    else:
        scales = [run.record["network"]["scale"]] * len(table)

    def unit(exposure: str, outcome: str, scale: str | None) -> str | None:
        if scale == "sd":
            return "SD per SD"
        if scale != "raw" or exposure not in units:  # a cis screen's row that could not be read
            return None
        return f"{units[outcome]} per {wording.one_unit(units[exposure])}"

    return list(map(unit, table["exposure"], table["outcome"], scales))
