"""Which rows are the chosen trait's, and the refusal of a file that would pool several."""

import numpy as np

from mrgraph.errors import InputError, listing
from mrgraph.gwas import values
from mrgraph.gwas.contents import Floats
from mrgraph.gwas.engine import Connection, literal
from mrgraph.gwas.fields import Fields
from mrgraph.gwas.labels import (
    Spread,
    are_notes,
    may_hold_traits,
    names_genes,
    names_notes,
    names_traits,
)
from mrgraph.gwas.sheet import Column
from mrgraph.gwas.synonyms import GENES

_MOST_LABELS = 100_000


def several_traits(fields: Fields, columns: list[Column], found: list[str]) -> InputError:
    names = " and ".join(f"'{column.name}'" for column in columns)
    return fields.sheet.refusal(
        f"the rows belong to several traits, by {names}: {listing(found)}. Choose one with "
        "`select` (on the command line, --select). If that column is only a note, say "
        "`columns: {trait: null}` (--column trait=)."
    )


def suspects(fields: Fields) -> list[Column]:
    """The columns that nothing reads and that may name traits. Ask once all others are chosen."""
    if not fields.synonyms or "trait" in fields.told:
        return []
    sheet, found = fields.sheet, fields.format
    ruled = sheet.all("|".join([*found.keep, *found.reject])) if found else []
    known = {*sheet.cells, *ruled, *fields.find_all("trait")}
    unread = [column for column in sheet.columns if column not in known]
    return [c for c in unread if may_hold_traits(c.name, c.sample) or _is_no_location(fields, c)]


def _is_no_location(fields: Fields, column: Column) -> bool:
    """A gene with variants on several chromosomes is their trait, and not where they lie."""
    chromosomes = fields.find_all("chrom")
    if not names_genes(column.name) or names_notes(column.name) or not chromosomes:
        return False
    genes = {cell for cell in column.given if not are_notes([cell])}
    pairs = {
        pair for pair in zip(column.sample, chromosomes[0].sample, strict=True) if pair[0] in genes
    }
    return len(pairs) > 1.5 * len(genes)


def trait_rows(fields: Fields, doubted: list[Column]) -> tuple[list[Column], list[str]]:
    """The columns that name the trait, and SQL for each word of the user's choice."""
    sheet = fields.sheet
    columns = fields.find_all("trait")
    if fields.select and fields.synonyms:
        genes = [] if columns else sheet.all(GENES)
        holding = [c for c in (*genes, *doubted) if not set(fields.select).isdisjoint(c.given)]
        columns = list(dict.fromkeys(columns + (holding or genes))) or doubted
    if fields.select and not columns:
        raise sheet.refusal(
            f"'{fields.select[0]}' is selected, but the file has no such trait"
            f"{f' (only {sheet.suffix})' if sheet.suffix else ''} and no column that names "
            "traits. Remove `select`, or name that column with `columns: {trait: ...}`."
        )
    for column in columns:
        fields.used.setdefault("trait", column.name)
        if not fields.select and len(seen := list(dict.fromkeys(column.given))) > 1:
            raise several_traits(fields, [column], seen)
    for column in doubted if not fields.select else ():
        spread = Spread.of(column.sample)
        if spread.is_stacked or (len(spread.labels) > 1 and names_traits(column.name)):
            raise several_traits(fields, [column], spread.labels)
    wanted = []
    for word in fields.select:
        tests = [f"{sheet.text(column)} = {literal(word)}" for column in columns]
        if word.startswith("ENS"):  # Ensembl ids come with and without their version
            tests += [f"{sheet.text(column)} ^@ {literal(word + '.')}" for column in columns]
        wanted.append(f"({' OR '.join(tests)})")
    return columns, wanted


def staged_labels(fields: Fields, doubted: list[Column]) -> dict[str, str]:
    return {f"label{k}": values.present(fields.sheet.text(c)) for k, c in enumerate(doubted)}


def check_labels(
    connection: Connection,
    fields: Fields,
    doubted: list[Column],
    rows: str,
    z: Floats | None,
    in_parts: bool,
) -> None:
    """Judge the labels of all the staged ``rows``. ``z`` is None if many variants are repeated."""
    for number, column in enumerate(doubted):
        # Labels that differ only between parts are those of the parts themselves.
        own = f"""AND part = (SELECT part FROM staged WHERE {rows} GROUP BY 1
            ORDER BY count(DISTINCT label{number}) DESC, part LIMIT 1)"""
        found = connection.execute(f"""
            SELECT label{number}, count(*), max(rowid) - min(rowid) + 1 FROM staged
            WHERE label{number} NOT NULL AND {rows} {own * in_parts}
            GROUP BY 1 ORDER BY min(rowid)
            LIMIT {_MOST_LABELS}""").fetchall()
        labels, is_named = [row[0] for row in found], names_traits(column.name)
        if len(labels) < 2 or (are_notes(labels) and not is_named and z is not None):
            continue
        spread = Spread(labels, sum(row[1] for row in found), sum(row[2] for row in found))
        # The full results of several traits would repeat variants, or lie one below the other.
        are_hits = z is None or not len(z) or np.median(np.abs(z)) > 2
        if is_named or are_hits or spread.is_stacked:
            raise several_traits(fields, [column], labels)
        fields.sheet.assumptions.append(
            f"'{column.name}' ({listing(labels, 3)}) is taken as a note, not as traits' names."
        )
