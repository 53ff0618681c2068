"""Which registered format a table has, and which of its traits is meant."""

import re
from collections.abc import Collection, Sequence

from mrgraph.errors import InputError, listing
from mrgraph.gwas.by_words import name_by_words
from mrgraph.gwas.engine import literal
from mrgraph.gwas.fields import Fields
from mrgraph.gwas.joined import split_cells
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.sheet import Column, Sheet, captured, matching, name_keys, own_columns
from mrgraph.gwas.sources import Cell, Head
from mrgraph.gwas.synonyms import ALL_NAMES, FIELD_NAMES
from mrgraph.plugin.formats import GwasFormat
from mrgraph.plugin.registry import registry
from mrgraph.text.layout import column_key

_ORIENTED = ("effect_allele", "other_allele", "beta", "odds_ratio", "z", "eaf")


def formats() -> list[GwasFormat]:
    return [entry.item for entry in registry().usable("format")]


def known_keys(options: ReadOptions) -> set[str]:
    """Names that tell a header from a title."""
    names = [*ALL_NAMES, *(name for found in formats() for name in found.signature)]
    told = {column_key(name) for name in options.columns.values() if name}
    return {key for name in names for key in name_keys(name)} | told


def recognise(head: Head, options: ReadOptions, filled: Collection[str]) -> Fields:
    own = own_columns(head)
    fitting = [(found, traits) for found in formats() if (traits := _traits(found, own))]
    # A format that shuns other columns knows of them, so it outranks the formats that they fit.
    fitting.sort(key=lambda f: (f[0].synonyms, -len(f[0].signature), not f[0].id_pattern))
    skipped: list[Column] = []
    for at, (found, traits) in enumerate(fitting):
        trait, select = _chosen(head, traits, options.select)
        sheet = Sheet(head, own + _cut_out(found, own, trait), filled, trait, list(skipped))
        effects = "|".join(found.columns.get(field, "") for field in ("beta", "odds_ratio", "z"))
        if not found.synonyms and fitting[at + 1 :]:
            if _told_another_set(found, sheet, options):
                continue
            if not sheet.first(effects):
                skipped = sheet.passed_over
                continue
        if found.synonyms and "effect_allele" not in options.columns:
            _check_agreement(head, [rival for rival, _ in fitting[at:]])
        if skipped:
            empty = listing(column.name for column in skipped)
            sheet.assumptions.append(f"No row has a value in {empty}, so that set is not used.")
        if trait:
            sheet.assumptions.append(f"The columns of '{trait}' are read.")
        return _fields(sheet, found, options, select)
    return _fields(Sheet(head, own, filled), None, options, options.select)


def _fields(
    sheet: Sheet, found: GwasFormat | None, options: ReadOptions, select: tuple[str, ...]
) -> Fields:
    if found and not found.synonyms:
        return Fields(sheet, found, options, select)
    split_cells(sheet)
    fields = Fields(sheet, found, options, select)
    name_by_words(fields)
    return fields


def _told_another_set(found: GwasFormat, sheet: Sheet, options: ReadOptions) -> bool:
    """One column of the author's, mixed with harmonised ones, would reverse some signs."""
    own = {column.key for column in sheet.all("|".join(found.columns.values()))}
    told = [options.columns.get(field) for field in _ORIENTED]
    return any(name and column_key(name) not in own for name in told)


def _check_agreement(head: Head, fitting: Sequence[GwasFormat]) -> None:
    claims = {column_key(found.columns["effect_allele"]): found for found in fitting}
    if len(claims) > 1:
        views = [f"{f.name} ({f.columns['effect_allele']})" for f in claims.values()]
        raise InputError(
            f"{head.label}: its columns fit formats with different effect alleles: "
            f"{listing(views)}. Say which it is with `columns: {{effect_allele: ...}}`."
        )


def _traits(found: GwasFormat, own: list[Column]) -> list[str]:
    """The traits that have columns of their own; [''] for just one; [] if it is not the format."""
    per_trait = [name for name in found.signature if "{trait}" in name]
    plain = [name for name in found.signature if name not in per_trait and "/" not in name]
    if not all(matching(own, name) for name in plain) or matching(own, "|".join(found.absent)):
        return []
    named = "|".join([*found.signature, *found.columns.values()])
    if found.only and any(c.name and c not in matching(own, named) for c in own):
        return []
    if found.id_pattern and not _id_column(found, own):
        return []
    if found.keys_column:
        keys = matching(own, found.keys_column)[0]
        seen = {column_key(keys.name + key) for cell in keys.given for key in cell.split(":")}
        inner = [name for name in found.signature if "/" in name]
        if not all(seen.intersection(name_keys(name)) for name in inner):
            return []
        return [column.name for column in own[own.index(keys) + 1 :] if column.name]
    if not per_trait:
        return [""]
    stem = column_key(per_trait[0].partition("{trait}")[0])
    start = re.compile(r"[\W_]*".join(["", *stem, ""]), re.IGNORECASE)
    suffixes = [c.name[match.end() :] for c in own if (match := start.match(c.name))]
    return [s for s in suffixes if s and all(matching(own, name, s) for name in per_trait)]


def _chosen(head: Head, traits: list[str], select: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    for word in select:
        alike = [trait for trait in traits if trait.casefold() == word.casefold()]
        if word in traits or len(alike) == 1:
            if traits.count(word) > 1:
                raise InputError(f"{head.label}: several traits are named '{word}'. Keep one.")
            return word if word in traits else alike[0], tuple(w for w in select if w != word)
    if len(traits) > 1:
        raise InputError(
            f"{head.label} has columns for several traits: {listing(traits, most=20)}. "
            f"Choose one with `select: {traits[0]}` (on the command line, --select)."
        )
    return traits[0], select


def _id_column(found: GwasFormat, own: list[Column]) -> Column | None:
    for column in matching(own, found.columns.get("snp") or FIELD_NAMES["snp"]):
        hits = sum(bool(re.fullmatch(f"(?i){found.id_pattern}", cell)) for cell in column.given)
        if 2 * hits > len(column.given):
            return column
    return None


def _cut_out(found: GwasFormat, own: list[Column], trait: str) -> list[Column]:
    """The columns that the format packs inside others."""
    columns = []
    if found.id_pattern and (ids := _id_column(found, own)):
        pattern = re.compile(f"(?i)^(?:{found.id_pattern})$")
        for name, group in pattern.groupindex.items():
            columns.append(captured(f"id/{name}", ids, pattern, group))
    wanted = [name.partition("/") for names in found.columns.values() for name in names.split("|")]
    for outer, _, key in wanted:
        if key and outer == found.tags_column:
            pattern = re.compile(f"(?i)(?:^|;){re.escape(key)}=([^;]*)")
            columns += [captured(f"{outer}/{key}", c, pattern, 1) for c in matching(own, outer)]
        elif key and outer == found.keys_column:
            packed = next(column for column in reversed(own) if column.name == trait)
            columns.append(_keyed(matching(own, outer)[0], key, packed))
    return columns


def _keyed(keys: Column, key: str, packed: Column) -> Column:
    def sql(cell: Cell) -> str:
        place = f"list_position(string_split(upper({keys.sql(cell)}), ':'), {literal(key.upper())})"
        return f"concat(string_split({packed.sql(cell)}, ':')[{place}])"

    sample = [
        dict(zip(names.upper().split(":"), cell.split(":"), strict=False)).get(key.upper(), "")
        for names, cell in zip(keys.sample, packed.sample, strict=True)
    ]
    return Column(f"{keys.name}/{key}", sample, sql)
