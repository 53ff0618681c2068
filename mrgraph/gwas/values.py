"""SQL that turns a cell of text into a value. DuckDB's own guesses are never used."""

from collections.abc import Iterable, Mapping

from mrgraph.gwas.engine import literal
from mrgraph.gwas.rows import CHROMOSOME_CODES, RSID
from mrgraph.text.numbers import GROUPED, GROUPED_BY_BLANKS, GROUPING_BLANKS, MINUS_SIGNS, MISSING

RSID_IN_TEXT = r"(?i)(?:^|[^a-z0-9])rs([1-9][0-9]{0,17})(?:$|[^a-z0-9])"
SITE_IN_ID = r"(?i)^(?:chr)?([0-9]{1,2}|XY|X|Y|MT|M)[:_]([0-9]+)(?:$|[^0-9.])"


def _listed(words: Iterable[str]) -> str:
    """One literal, since DuckDB takes longer to plan lists of them than to read a small file."""
    joined = "".join(f"\x01{word}" for word in words)
    return f"string_split({literal(joined[1:])}, '\x01')" if joined else "[]"


def one_of(text: str, values: Iterable[str]) -> str:
    # DuckDB turns a long IN into a join, which would be run for every row even inside a CASE.
    return f"list_contains({_listed(values)}, {text})"


def is_missing(cell: str) -> str:
    return f"(CASE WHEN strlen({cell}) > 4 THEN false ELSE {one_of(f'lower({cell})', MISSING)} END)"


def present(cell: str) -> str:
    return f"CASE WHEN NOT {is_missing(cell)} THEN {cell} END"


def plain_number(cell: str, mark: str) -> str:
    """The text with a decimal point, a hyphen for a minus, and no marks for thousands."""
    text = f"regexp_replace({cell}, '[{MINUS_SIGNS}]', '-', 'g')"
    grouped = literal(f"[{MINUS_SIGNS}]?({GROUPED[mark]}|{GROUPED_BY_BLANKS})")
    marks = literal(f"[{GROUPING_BLANKS}{',' if mark == '.' else '.'}]")
    return f"""replace(CASE WHEN regexp_full_match({cell}, {grouped})
        THEN regexp_replace({text}, {marks}, '', 'g') ELSE {text} END, ',', '.')"""


def number(cell: str, mark: str) -> str:
    """NULL for text that is no number; NaN and infinity come through."""
    tidied = f"try_cast({plain_number(cell, mark)} AS DOUBLE)"
    if mark == ",":
        return tidied
    return f"coalesce(try_cast({cell} AS DOUBLE), CASE WHEN strlen({cell}) > 2 THEN {tidied} END)"


def tiny_neglog10(cell: str, value: str) -> str:
    """−log10 of a number too small for a double, from its mantissa and exponent."""
    text = f"regexp_replace(replace(lower({cell}), ',', '.'), '[{MINUS_SIGNS}]', '-', 'g')"
    mantissa, exponent = (f"try_cast(split_part({text}, 'e', {k}) AS DOUBLE)" for k in (1, 2))
    return f"""CASE WHEN {value} >= 0 AND {value} < 1e-300 THEN
        CASE WHEN {mantissa} > 0 THEN -log10({mantissa}) - {exponent} END END"""


def log(value: str) -> str:
    return f"CASE WHEN {value} > 0 THEN ln({value}) END"


def allele(cell: str, codes: Mapping[str, str]) -> str:
    """``-`` is a deletion, and 0 is PLINK's missing allele."""
    told = "".join(f"WHEN {cell} = {literal(k)} THEN {literal(v)} " for k, v in codes.items())
    missing = one_of(f"lower({cell})", [word for word in (*MISSING, "0") if word != "-"])
    return f"""CASE {told}WHEN {cell} IN ('A', 'C', 'G', 'T') THEN {cell}
        WHEN NOT {missing} THEN upper({cell}) END"""


def rs_number(cell: str) -> str:
    return f"""CASE WHEN regexp_full_match({cell}, '{RSID}') THEN {cell}[3:]::BIGINT
        WHEN contains(lower({cell}), 'rs')
        THEN try_cast(regexp_extract({cell}, '{RSID_IN_TEXT}', 1) AS BIGINT) END"""


def site_part(cell: str, group: int) -> str:
    """The chromosome (1) or position (2) that an id spells. An rsID is spared the pattern."""
    found = f"regexp_extract({cell}, '{SITE_IN_ID}', {group})"
    return f"CASE WHEN NOT {cell} ^@ 'rs' THEN {found} END"


def chromosome(cell: str, meaning_of_25: str) -> str:
    codes = {str(k): k for k in (*range(1, 25), 26)} | CHROMOSOME_CODES
    codes["25"] = CHROMOSOME_CODES[meaning_of_25]
    bare = rf"regexp_replace(upper({cell}), '^(CHR)?0*|[.,]0+$', '', 'g')"
    usual = [f"{prefix}{number}" for prefix in ("", "chr") for number in range(1, 23)]
    place = f"enum_code(try_cast({cell} AS ENUM({', '.join(map(literal, usual))})))"
    other = f"('{list(codes.values())}'::UTINYINT[])[list_position({_listed(codes)}, {bare})]"
    return f"coalesce({place} % 22 + 1, {other})::UTINYINT"


def position(value: str) -> str:
    whole = f"{value} >= 1 AND {value} = floor({value})"
    return f"CASE WHEN {whole} THEN try_cast({value} AS UINTEGER) END"
