"""Cells that hold two or three values, such as A/G or 1.08 (1.06-1.11), as separate columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mrgraph.gwas.contents import mostly
from mrgraph.gwas.engine import literal
from mrgraph.gwas.headings import meaning
from mrgraph.gwas.sheet import Column, Sheet, captured
from mrgraph.gwas.sources import Cell
from mrgraph.gwas.synonyms import ALLELE_NAMES
from mrgraph.text.numbers import MINUS_SIGNS

_MINUS = f"{MINUS_SIGNS}-"
_DASH = f"[\u2014~{_MINUS}]"
_BASES = "([ACGTacgt]+|[ID-])"
_TWO_ALLELES = rf"""[\[( '"]*{_BASES}['" ]*[/,|>:_;]['" ]*{_BASES}['" \])]*"""
_ID_AND_ALLELE = r"(?:rs[0-9]+|(?:chr)?[0-9XY]+:[0-9]+) ?[-_:(] ?(?:([ACGTacgt]+)|\?)\)?"


def _number(marks: str) -> str:
    return rf"([+{_MINUS}]?[0-9]*[{marks}]?[0-9]+(?:[eE][+{_MINUS}]?[0-9]+)?)"


def _range(marks: str) -> str:
    between = rf" +{_DASH} +| *(?:to|[;:{',' * (marks == '.')}]) *|{_DASH} *| +"
    return rf"[\[(]? *{_number(marks)}(?:{between}){_number(marks)} *[\])]?"


_NUMBER = _number(".,")
_WITH_ERROR = rf"{_NUMBER} *(?:[\[(]|±|\+/-) *{_NUMBER} *[\])]?"
_RANGES = [_range(marks) for marks in ".,"]
_WITH_RANGE = [rf"{_number(m)} *[\[(](?:95% ?CI[:,]? *)?{_range(m)}" for m in ".,"]
_TIMES_TEN = rf" *[×xX*] *10\^?\(?[{_MINUS}]([0-9]+)\)?$"


def split_cells(sheet: Sheet) -> None:
    """Replace each such column of the sheet by its parts. A first number keeps the heading."""
    columns = []
    for column in sheet.columns:
        parts = _parts(column, sheet.columns)
        if len(parts) > 1:
            names = ", ".join(f"'{part.name}'" for part in parts if part is not column)
            sheet.assumptions.append(f"The cells of '{column.name}' are split into {names}.")
        columns += parts
    sheet.columns = columns


def _parts(column: Column, columns: Sequence[Column]) -> list[Column]:
    cells, found = column.given, meaning(column.name)
    if not cells or mostly(r"[+-]?\d*\.?\d+([eE][+-]?\d+)?|[A-Za-z]+|rs\d+", cells):
        return [column]
    if mostly(_TWO_ALLELES, cells):
        return _alleles(column, columns)
    if mostly(_ID_AND_ALLELE, cells):
        return _id_and_allele(column, columns)
    if found.quantity == "frequency" and mostly(f"{_NUMBER} *%", cells):
        return [replace(_rewritten(column, " *%$", ""), name=f"{column.name} (%)")]
    if found.quantity == "p" and any(re.search(_TIMES_TEN, cell) for cell in cells):
        return [_rewritten(column, _TIMES_TEN, r"e-\1")]
    effect = _effect_alias(column.name)
    if effect and mostly(_WITH_ERROR, cells):
        second = "p" if "p" in found.symbols else "se" if "se" in found.symbols else None
        return _numbers(column, _WITH_ERROR, effect, [second or "2"])
    for pattern in _WITH_RANGE if effect else ():
        if mostly(pattern, cells):
            return _numbers(column, pattern, effect, ["lower", "upper"])
    is_interval = "interval" in found.symbols or {"lower", "upper"} <= found.symbols
    for pattern in _RANGES if is_interval and not mostly(_NUMBER, cells) else ():
        if mostly(pattern, cells):
            return _numbers(column, pattern, None, ["lower", "upper"])
    return [column]


def _effect_alias(heading: str) -> str | None:
    """The part of ``Beta (SE) in men`` that is about the first number."""
    bare = re.sub(r"(?i)[\[(][^\[(]*[\])]|(?<![a-z])(s\.?e|(95 ?%? ?)?ci)(?![a-z])", " ", heading)
    inner = re.findall(r"[\[(]([^\[(]*)[\])]", heading)
    kept = [text for text in inner if meaning(text).quantity in (None, "odds_ratio", "beta")]
    bare = " ".join([bare, *kept])
    return bare if meaning(bare).quantity in ("beta", "odds_ratio") else None


def _numbers(column: Column, pattern: str, first: str | None, others: list[str]) -> list[Column]:
    whole = re.compile(f"^(?:{pattern})$")
    rest = " ".join(meaning(column.name).rest)
    words = {"lower": "ci_lower", "upper": "ci_upper"}
    parts = [
        _headed(
            captured(f"{column.name}/{name}", column, whole, group),
            f"{words.get(name, name)} {rest}",
        )
        for group, name in enumerate(others, 2 if first else 1)
    ]
    # A cell of another shape stays as it is, and is counted if it is no number.
    return [_headed(_rewritten(column, whole.pattern, r"\1"), first), *parts] if first else parts


def _headed(column: Column, heading: str) -> Column:
    return replace(column, alias=heading, heading=heading)


def _rewritten(column: Column, pattern: str, new: str) -> Column:
    def sql(cell: Cell) -> str:
        return f"regexp_replace({column.sql(cell)}, {literal(pattern)}, {literal(new)})"

    return Column(column.name, [re.sub(pattern, new, cell) for cell in column.sample], sql)


def _alleles(column: Column, columns: Sequence[Column]) -> list[Column]:
    roles = _roles(column.name)
    if roles is None:
        numbered = any(meaning(other.name).allele in ("A1", "A2") for other in columns)
        # Hail writes [ref, alt], and G>A is a change from the reference.
        ordered = mostly(r"\[.*|.*>.*", column.given)
        roles = ("A1", "A2") if numbered else ("REF", "ALT") if ordered else ("A", "B")
    taken = {meaning(c.name, holds_alleles=True).allele for c in columns if c.holds_alleles}
    if not taken.isdisjoint(roles):
        roles = ("A", "B")
    whole = re.compile(f"^(?:{_TWO_ALLELES})$")
    return [
        _headed(captured(f"{column.name}/{k}", column, whole, k), ALLELE_NAMES[role][0])
        for k, role in enumerate(roles, 1)
    ]


def _roles(heading: str) -> tuple[str, str] | None:
    """The two alleles that a heading such as ``Alleles (risk/other)`` names, in its order."""
    for marks in (r"[/|>,;:]", r"[_. -]"):
        for cut in re.finditer(marks, heading):
            halves = heading[: cut.start()], heading[cut.end() :]
            one, two = (meaning(half, holds_alleles=True) for half in halves)
            both = one.quantity and two.quantity
            if both and one.allele and two.allele and one.allele != two.allele:
                return one.allele, two.allele
    return None


def _id_and_allele(column: Column, columns: Sequence[Column]) -> list[Column]:
    role = meaning(column.name, holds_alleles=True).allele or "A"
    taken = {meaning(c.name, holds_alleles=True).allele for c in columns if c.holds_alleles}
    if role in taken or (role == "A" and taken - {"OA"}):
        return [column]
    allele = captured(f"{column.name}/allele", column, re.compile(f"^(?:{_ID_AND_ALLELE})$"), 1)
    return [column, _headed(allele, ALLELE_NAMES[role][0])]
