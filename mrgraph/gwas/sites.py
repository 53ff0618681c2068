"""A variant's id, chromosome and position."""

import re
from dataclasses import dataclass

from mrgraph.gwas import values
from mrgraph.gwas.fields import Fields, Lacking
from mrgraph.gwas.metadata import Metadata
from mrgraph.gwas.rows import RSID
from mrgraph.gwas.sheet import Column
from mrgraph.gwas.synonyms import POSITIONS_BY_BUILD


@dataclass(frozen=True, kw_only=True)
class Sites:
    """SQL for each but the build."""

    rs: str
    name: str
    chrom: str
    pos: str
    build: str | None


def choose_sites(fields: Fields, metadata: Metadata) -> Sites:
    sheet, found = fields.sheet, fields.format
    ids = _id_columns(fields)
    chrom_column = fields.find("chrom")
    pos_column, build = _position_column(fields)
    meaning_of_25 = found.chromosome_25 if found else "X"
    if pos_column and _count(values.SITE_IN_ID, pos_column):
        holders, pos_column = [pos_column], None
    else:
        holders = sorted(ids, key=lambda column: -_count(values.SITE_IN_ID, column))[:1]
    chrom = pos = "NULL"
    if holders and not (pos_column and chrom_column) and fields.told.get("pos", True):
        text = sheet.text(holders[0])
        chrom, pos = (values.site_part(text, group) for group in (1, 2))
        chrom = values.chromosome(sheet.once(chrom), meaning_of_25)
        pos = sheet.once(f"try_cast({pos} AS DOUBLE)")
        if _count(values.SITE_IN_ID, holders[0]):
            if found and not pos_column:
                build = build or found.build_of_ids
            what = "Chromosomes" if pos_column else "Positions"
            sheet.assumptions.append(f"{what} are read out of '{holders[0].name}'.")
    elif not ids and not (pos_column and chrom_column):
        raise Lacking(
            snp="no column identifies the variants (an id, 'snp', or a chromosome and position)"
        )
    if chrom_column:
        fields.used["chrom"] = chrom_column.name
        chrom = values.chromosome(sheet.text(chrom_column), meaning_of_25)
    if pos_column:
        pos = fields.any_number("pos", pos_column)
        if metadata.zero_based:
            sheet.assumptions.append("Positions are counted from 0 in the file, so 1 is added.")
            pos = f"({pos} + 1)"
    if ids:
        fields.used["snp"] = ", ".join(column.name for column in ids)
    if ids and _count(values.RSID_IN_TEXT, ids[0]) > _count(f"(?i)^{RSID}$", ids[0]):
        sheet.assumptions.append(f"Where '{ids[0].name}' holds more, its first rsID is taken.")
    texts = [sheet.text(column) for column in ids]
    rs = sheet.once(f"coalesce({', '.join(map(values.rs_number, texts)) or 'NULL'})")
    name = f"coalesce({', '.join(map(values.present, texts)) or 'NULL'})"
    return Sites(
        rs=rs,
        name=f"CASE WHEN {rs} IS NULL THEN {name} END",
        chrom=chrom,
        pos=values.position(pos),
        build=_build(fields, build or metadata.build or (found.build if found else None)),
    )


def _count(pattern: str, column: Column) -> int:
    search = re.compile(pattern).search
    return sum(search(cell) is not None for cell in column.given)


def _id_columns(fields: Fields) -> list[Column]:
    """Those with rsIDs first. A column with one value throughout names the study, not a variant."""
    columns = fields.find_all("snp")
    if not columns and "snp" not in fields.told:
        unnamed = [column for column in fields.sheet.columns if not column.name]
        columns = [column for column in unnamed if _count(values.RSID_IN_TEXT, column)]
    rsids = {column: _count(values.RSID_IN_TEXT, column) for column in columns}
    varied = [c for c in columns if rsids[c] or len(c.given) < 3 or len(set(c.given)) > 1]
    return sorted(varied or columns, key=lambda column: not rsids[column])


def _position_column(fields: Fields) -> tuple[Column | None, str | None]:
    sheet = fields.sheet
    column = fields.find("pos")
    if fields.synonyms and "pos" not in fields.told:
        wanted = sheet.first(POSITIONS_BY_BUILD.get(fields.options.build or "", ""))
        column = wanted or column or sheet.first("|".join(POSITIONS_BY_BUILD.values()) + "|GENPOS")
    for build, names in POSITIONS_BY_BUILD.items():
        if column in sheet.all(names):
            sheet.assumptions.append(f"Positions are those on {build}, from '{column.name}'.")
            return column, build
    return column, None


def _build(fields: Fields, own: str | None) -> str | None:
    told = fields.options.build
    if told and own and told != own:
        fields.sheet.warnings.append(
            f"The build is given as {told}, but the file or its format says {own}. {told} is used."
        )
    return told or own
