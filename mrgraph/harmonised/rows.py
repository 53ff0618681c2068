"""Which rows of a table belong together, and which of them can be used."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from mrgraph.errors import InputError, listing
from mrgraph.gwas.contents import holds_alleles
from mrgraph.gwas.headings import meaning
from mrgraph.harmonised.table import Table
from mrgraph.harmonised.vocabulary import allele_columns
from mrgraph.messages import warn

_PAIR_COLUMNS = ("exposure", "outcome", "id_exposure", "id_outcome", "analysis")
_SUMMARY_ROWS = {"total", "grand total", "sum", "mean", "average"}
_FLAGS = {"true": True, "t": True, "1": True, "1.0": True}
_FLAGS |= {"false": False, "f": False, "0": False, "0.0": False, "": False}


def split_pairs(table: Table) -> list[tuple[dict[str, str], Table]]:
    """The rows of each exposure and outcome that the table names, with those names."""
    columns = {name: table.texts(name) for name in _PAIR_COLUMNS if name in table}
    columns = {name: texts for name, texts in columns.items() if any(texts)}
    if not columns:
        return [({}, table)]
    for name, texts in columns.items():
        if not all(texts):
            advice = "Every row must say which pair it belongs to. Fill it in, or remove the row."
            raise table.fault(name, texts == "", advice)
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*columns.values(), strict=True)):
        groups.setdefault(key, []).append(row)
    return [
        (dict(zip(columns, key, strict=True)), table.take(np.array(rows)))
        for key, rows in groups.items()
    ]


def usable_rows(table: Table, traits: Sequence[str], where: str) -> Table:
    """The rows of one pair that are marked to keep and complete. ``where`` starts each warning."""
    if "mr_keep" in table:
        flags = [_FLAGS.get(text.lower()) for text in table.texts("mr_keep")]
        if None in flags:
            unknown = np.array([flag is None for flag in flags])
            raise table.fault("mr_keep", unknown, "Write TRUE or FALSE.")
        table = _without(table, ~np.array(flags, dtype=bool), "mr_keep is not TRUE", where)
    summary = np.array([snp.lower() in _SUMMARY_ROWS for snp in table.ids()], dtype=bool)
    if summary.any():
        raise table.fault("snp", summary, "That is a spreadsheet's summary. Remove the row.")
    missing = table.ids() == ""
    for trait in traits:
        missing |= np.isnan(table.numbers(f"beta_{trait}"))
        missing |= np.isnan(table.numbers(f"se_{trait}"))
    table = _without(table, missing, "an id, effect or standard error is missing", where)
    if repeated := [snp for snp, count in Counter(table.ids().tolist()).items() if count > 1]:
        raise InputError(
            f"{where}: these variants have more than one row: {listing(repeated)}. Keep one row a "
            "variant. If the table holds several pairs, name them in columns exposure and outcome."
        )
    _require_same_alleles(table, traits)
    return table


def _without(table: Table, dropped: np.ndarray, reason: str, where: str) -> Table:
    if not dropped.any():
        return table
    names = [
        snp or table.cells.where(row)
        for snp, row in zip(table.ids()[dropped], table.rows[dropped], strict=True)
    ]
    warn(f"{where}: left out {len(names):,} of {len(table):,} rows, as {reason}: {listing(names)}.")
    return table.take(~dropped)


def _require_same_alleles(table: Table, traits: Sequence[str]) -> None:
    holding = {
        name: heading
        for name, heading in table.headings.items()
        if meaning(heading, holds_alleles=True).allele
        and ("_allele" in name or holds_alleles([*filter(None, table.texts(name))]))
        and meaning(heading).quantity != "frequency"
    }
    for names in allele_columns(holding, traits):
        if len(names) < 2:
            continue
        columns = [table.texts(name) for name in names]
        differ = np.array(
            [len({text.upper() for text in row if text}) > 1 for row in zip(*columns, strict=True)],
            dtype=bool,
        )
        if differ.any():
            raise InputError(
                f"{table.place(int(differ.argmax()))}: the table is not harmonised. "
                f"The alleles in {' and '.join(table.headings[name] for name in names)} differ for "
                f"{listing(table.ids()[differ])}, so the effects may have opposite signs. "
                "Harmonise it first, or give the GWAS files to `mrgraph run`, which does that."
            )
