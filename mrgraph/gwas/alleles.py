"""Which allele the effect belongs to, and which the frequency. A slip here reverses a finding."""

import re
from dataclasses import dataclass

from mrgraph.gwas import synonyms as names
from mrgraph.gwas.contents import ALLELE
from mrgraph.gwas.fields import Fields, Lacking
from mrgraph.gwas.sheet import Column

_EXPLICIT = names.FIELD_NAMES["effect_allele"]
_HOW = "`columns: {effect_allele: ...}` (on the command line, --column effect_allele=...)"
_PAIRS = (
    (names.REF, names.ALT),
    (names.FIRST, names.SECOND),
    (names.FIRST, names.ZEROTH),
    (names.LETTER_A, names.LETTER_B),
    (names.MINOR, names.MAJOR),
)


@dataclass(frozen=True)
class Alleles:
    """SQL for each."""

    effect: str = "NULL"
    other: str = "NULL"
    eaf: str = "NULL"
    bare_frequency: str | None = None
    """The frequency's column, if nothing says whose frequency it is."""


def choose_alleles(fields: Fields) -> Alleles:
    sheet, codes = fields.sheet, fields.options.allele_codes
    column = _named_by_effect(fields) or _effect_column(fields)
    if column is None:
        if not fields.options.aligned:
            raise Lacking(effect_allele="no column is known to hold the effect allele")
        eaf = fields.find("eaf")
        return Alleles(eaf=fields.frequency("eaf", eaf) if eaf else "NULL")
    _check_content(fields, column, "effect")
    fields.used["effect_allele"] = column.name
    usual = sheet.all(fields.declared("effect_allele"))
    if fields.format and usual and column not in usual:
        sheet.warnings.append(
            f"'{column.name}' is used as the effect allele, as you say, although in the "
            f"{fields.format.name} format it is '{usual[0].name}'."
        )
    effect = sheet.allele(column, codes)
    other = _other(fields, column, effect)
    eaf_sql, bare = _frequency(fields, column, effect, other)
    return Alleles(effect, other, eaf_sql, bare)


def _named_by_effect(fields: Fields) -> Column | None:
    """The allele that the effect's own heading names, as in Effect_A2."""
    sheet = fields.sheet
    effect = fields.signed()[1]
    role = effect.meaning.allele if effect and fields.synonyms else None
    if not effect or role is None or role == "EA":
        return None
    named = sheet.first(names.ALLELE_NAMES[role][1])
    told = fields.told.get("effect_allele")
    if told and named and _differ(named, told):
        sheet.warnings.append(
            f"'{told.name}' is used as the effect allele, as you say, although the heading "
            f"'{effect.name}' names '{named.name}'."
        )
    if "effect_allele" in fields.told:
        return None
    rival = sheet.first(fields.declared("effect_allele")) or sheet.first(_EXPLICIT)
    if named is None and rival is None:
        raise Lacking(effect_allele=f"'{effect.name}' names an allele that no column holds")
    if rival and (_differ(rival, named) if named else role in ("OA", "REF", "A2", "A0")):
        raise sheet.refusal(
            f"the heading '{effect.name}' names another allele than '{rival.name}'. Say which "
            f"has the effect with {_HOW}."
        )
    if named and not rival:
        sheet.assumptions.append(f"The heading '{effect.name}' names the effect allele.")
        return named
    return None


def _effect_column(fields: Fields) -> Column | None:
    sheet = fields.sheet
    if "effect_allele" in fields.told:
        return fields.told["effect_allele"]
    taken = list(fields.told.values())
    if declared := sheet.first(fields.declared("effect_allele"), but=taken):
        _check_rivals(fields, declared)
        return declared
    if fields.format and fields.told.get("other_allele") in sheet.all(
        fields.declared("effect_allele")
    ):
        return sheet.first(fields.declared("other_allele"), but=taken)
    if fields.format:
        return None
    return sheet.first(_EXPLICIT, but=taken) or _guessed(fields)


def _check_rivals(fields: Fields, declared: Column) -> None:
    """A column added to a known format may mean that the effects were turned, or may not."""
    if "effectallele" in declared.key or declared in fields.sheet.all(_EXPLICIT):
        return
    rivals = _EXPLICIT + (f"|{names.FIRST}" if declared.key.endswith("alt") else "")
    for rival in fields.sheet.all(rivals):
        if _differ(rival, declared):
            assert fields.format
            raise fields.sheet.refusal(
                f"in the {fields.format.name} format the effect allele is '{declared.name}', but "
                f"the column '{rival.name}' names other alleles. Say which is meant with {_HOW}."
            )


def _differ(one: Column, other: Column) -> bool:
    given = set(one.given)
    pairs = zip(one.sample, other.sample, strict=True)
    return any(a.upper() != b.upper() for a, b in pairs if a in given)


def _guessed(fields: Fields) -> Column | None:
    sheet, taken = fields.sheet, list(fields.told.values())
    first, second, zeroth, alt, ref = (
        sheet.first(kind, but=taken)
        for kind in (names.FIRST, names.SECOND, names.ZEROTH, names.ALT, names.REF)
    )
    other = fields.find("other_allele")
    if other:
        left = [column for column in (first, second, zeroth, alt, ref) if column]
        if len(left) == 1:
            sheet.assumptions.append(
                f"'{left[0].name}' is the effect allele, since '{other.name}' is the other one."
            )
            return left[0]
        if left:
            raise sheet.refusal(
                f"'{other.name}' is the other allele, but any of "
                f"{', '.join(c.name for c in left)} may be the effect allele. Name it with {_HOW}."
            )
    if first and zeroth and not second:
        sheet.assumptions.append(f"Beside '{zeroth.name}', '{first.name}' is the effect allele.")
        return first
    guess, reason = first or alt, "as is usual"
    of_first, of_second = (sheet.first(names.FREQUENCY_OF[k]) for k in (names.FIRST, names.SECOND))
    if second and of_second and not of_first:
        guess, reason = second, f"since '{of_second.name}' gives its frequency"
    elif first and of_first and not of_second:
        reason = f"since '{of_first.name}' gives its frequency"
    if guess:
        sheet.warnings.append(
            f"The header does not say which allele has the effect; '{guess.name}' was assumed, "
            f"{reason}. If that is wrong, every sign is reversed: check the file's notes, and "
            f"settle it with `columns: {{effect_allele: {guess.name}}}`."
        )
    elif ref:
        raise Lacking(
            effect_allele=f"'{ref.name}' is the effect allele in some programs and the other "
            "allele in others"
        )
    return guess


def _check_content(fields: Fields, column: Column, role: str) -> None:
    cells = [fields.options.allele_codes.get(cell, cell) for cell in column.given if cell != "0"]
    if 2 * len(digits := [cell for cell in cells if cell.isdigit()]) > len(cells):
        raise fields.sheet.refusal(
            f"the alleles in '{column.name}' are digits, such as {digits[0]}, which cannot be "
            "matched with other files. If each digit always stands for one base, give the "
            "coding, as in `allele_codes: {1: A, 2: C, 3: G, 4: T}` (--allele-code 1=A)."
        )
    odd = [cell for cell in cells if not re.fullmatch(ALLELE, cell)]
    if 2 * len(odd) > len(cells):
        raise fields.sheet.refusal(
            f"'{column.name}' should hold the {role} allele, but has values such as "
            f"'{odd[0][:40]}'. Name the right one with `columns: {{{role}_allele: ...}}`; if a "
            "program changed T into TRUE, undo that with `allele_codes: {'TRUE': T}`."
        )


def _other(fields: Fields, column: Column, effect: str) -> str:
    sheet, codes = fields.sheet, fields.options.allele_codes
    if "other_allele" in fields.told and fields.told["other_allele"] is None:
        return "NULL"
    declared = fields.declared("effect_allele"), fields.declared("other_allele")
    kinds = [declared] if fields.format else []
    moved = fields.format is not None and column not in sheet.all(declared[0])
    named = fields.find("other_allele")
    if named and named is not column and (not moved or "other_allele" in fields.told):
        _check_content(fields, named, "other")
        fields.used["other_allele"] = named.name
        return sheet.allele(named, codes)
    kinds += _PAIRS if fields.synonyms else ()
    pairs = [[found for kind in pair if (found := sheet.first(kind))] for pair in kinds]
    # The effect allele's own partner comes first, then a whole pair, then half of one.
    pairs.sort(key=lambda pair: (len(pair) < 2, column not in pair))
    for pair in pairs:
        rest = [found for found in pair if found is not column]
        if not rest:
            continue
        fields.used["other_allele"] = " or ".join(found.name for found in rest)
        one, two = (sheet.allele(found, codes) for found in (rest[0], rest[-1]))
        if len(rest) == 2:
            return f"CASE {effect} WHEN {one} THEN {two} WHEN {two} THEN {one} END"
        return one if column in pair else f"nullif({one}, {effect})"
    return "NULL"


def _frequency(fields: Fields, column: Column, effect: str, other: str) -> tuple[str, str | None]:
    sheet = fields.sheet
    if "eaf" in fields.told:
        told = fields.told["eaf"]
        return fields.frequency("eaf", told) if told else "NULL", None
    found, owner = fields.find("eaf"), column
    if found and found not in sheet.all(names.FIELD_NAMES["eaf"]):
        owner = sheet.first(fields.declared("effect_allele")) or column
    if not found and fields.synonyms:
        kinds = sorted(names.FREQUENCY_OF, key=lambda kind: column not in sheet.all(kind))
        for kind in kinds:
            if (allele := sheet.first(kind)) and (found := sheet.first(names.FREQUENCY_OF[kind])):
                owner = allele
                break
    if found and owner is column:
        if "controls" in found.meaning.symbols or found.key.startswith("frqu"):
            sheet.assumptions.append(f"The frequency, '{found.name}', is that among controls.")
        return fields.frequency("eaf", found), None
    if found:
        sheet.assumptions.append(
            f"'{found.name}' is the frequency of '{owner.name}'; where that is the other allele, "
            "1 minus it is used."
        )
        whose = sheet.allele(owner, fields.options.allele_codes)
        value = fields.frequency("eaf", found)
        return f"CASE {whose} WHEN {effect} THEN {value} WHEN {other} THEN 1 - {value} END", None
    if fields.synonyms and (found := sheet.first(names.BARE_FREQUENCY)):
        alt = sheet.first(names.ALT)
        if alt and sheet.first(names.REF) not in (column, None) and _differ(alt, column):
            sheet.warnings.append(
                f"'{found.name}' may be the frequency of '{alt.name}' or of '{column.name}', so it "
                f"is not used. If it is the latter's, say `columns: {{eaf: {found.name}}}`; if the "
                "former's, rename it to ALT_FREQ."
            )
            return "NULL", None
        sheet.assumptions.append(f"'{found.name}' is taken as the effect allele's frequency.")
        return fields.frequency("eaf", found), found.name
    if found := fields.find("maf"):
        sheet.assumptions.append(
            f"'{found.name}' does not say which allele is the minor one, so the effect allele's "
            "frequency is unknown."
        )
    else:
        sheet.assumptions.append(
            "No frequency was found, so A/T and C/G variants cannot be aligned by it."
        )
    return "NULL", None
