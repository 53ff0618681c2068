"""From a table's first rows to the query that normalises all of them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

from mrgraph.errors import InputError
from mrgraph.gwas import missing, traits, values
from mrgraph.gwas.alleles import Alleles, choose_alleles
from mrgraph.gwas.effects import Effects, choose_effects, sample_size
from mrgraph.gwas.fields import Fields, Lacking
from mrgraph.gwas.metadata import Metadata, read_metadata
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.recognise import recognise
from mrgraph.gwas.rows import CHROMOSOME_NAME, chromosome_code
from mrgraph.gwas.sheet import Column
from mrgraph.gwas.sites import Sites, choose_sites
from mrgraph.gwas.sources import Batch, Source
from mrgraph.text.layout import TOTALS
from mrgraph.text.numbers import MISSING

T = TypeVar("T")


class Fault(IntEnum):
    """Why a row is dropped. Up to NOT_A_NUMBER its line is kept, in ``name``."""

    NONE = 0
    EMPTY = 1
    COMMENT = 2
    RAGGED = 3
    NOT_A_NUMBER = 4
    HEADER = 5
    NEGATIVE_RATIO = 6
    NO_ALLELE = 7
    BAD_ALLELES = 8
    NO_BETA = 9
    NO_SE = 10
    NO_SITE = 11
    COPY = 12
    CONFLICT = 13
    FORMAT_RULE = 20  # and one more for each further rule


@dataclass(frozen=True, kw_only=True)
class Plan:
    fields: Fields
    metadata: Metadata
    sites: Sites
    alleles: Alleles
    effects: Effects
    p_field: str | None
    """``p`` or ``neglog10p``, by the column's name; its values have the last word."""
    values: dict[str, str]
    """SQL for what is staged. ``cases``, ``controls``, ``trait`` and ``doubtful`` may be absent."""
    rules: dict[str, str]
    """The format's own reasons to drop a row, with the SQL for each."""
    wanted: str
    """SQL for the rows of the chosen trait and region."""
    trait_columns: list[Column]
    doubted: list[Column]
    """Other columns of labels, which may name traits after all. Each is staged as ``label0``…"""
    one_trait: bool = True
    """Whether rows of a second trait are a fault."""

    def quick_query(self, batch: Batch) -> str | None:
        """The same rows as ``query``, from a batch whose numbers are all plain. Else it fails."""
        numbers = self.fields.sheet.plain_numbers()
        if batch.typed is None or not numbers.keys() >= set(self.effects.read_from):
            return None
        return self.query(batch.typed(set(numbers.values())), numbers)

    def query(self, batch: Batch, typed: Collection[Column] = ()) -> str:
        sheet = self.fields.sheet
        ready = {sheet.as_number[column]: column.sql(batch.cell) for column in typed}
        texts = {k: "''" if c in typed else c.sql(batch.cell) for c, k in sheet.cells.items()}
        cells = [f"{sql} AS {name}" for name, sql in (texts | ready).items()]
        parsed = [f"{sql} AS {name}" for sql, name in sheet.parsed.items() if name not in ready]
        combined = [f"{sql} AS {name}" for name, sql in self.values.items()]
        rest = [name for name in self.values if name not in ("name", "other_allele", "eaf")]
        site = f"""{CHROMOSOME_NAME} || ':' || pos || CASE WHEN other_allele IS NULL THEN ''
            ELSE ':' || least(effect_allele, other_allele) || ':'
                || greatest(effect_allele, other_allele) END"""
        return f"""
            SELECT fault, {", ".join(rest)}, ({self._garbled(typed)})::UTINYINT AS garbled,
                CASE WHEN fault BETWEEN {Fault.COMMENT:d} AND {Fault.NOT_A_NUMBER:d}
                    THEN line[:2000] WHEN rs IS NULL THEN coalesce(name, {site}) END AS name,
                CASE WHEN NOT contains(other_allele, ',') THEN other_allele END AS other_allele,
                CASE WHEN eaf BETWEEN 0 AND 1 THEN eaf END AS eaf
            FROM (SELECT *, ({self._fault(typed)})::UTINYINT AS fault
            FROM (SELECT *, {", ".join(combined)}
            FROM (SELECT {", ".join(["*", *parsed])}
            FROM (SELECT line, ragged, {", ".join(cells)} FROM {batch.relation}))))
            WHERE {self._staged()}"""

    def _staged(self) -> str:
        if self.wanted == "true":
            return "true"
        return f"fault BETWEEN {Fault.EMPTY:d} AND {Fault.NOT_A_NUMBER:d} OR {self.wanted}"

    def _garbled(self, typed: Collection[Column]) -> str:
        """The place in ``fields.numeric`` of a cell that is no number."""
        sheet = self.fields.sheet
        texts = {k: column for k, column in enumerate(self.fields.numeric) if column not in typed}
        if not texts:
            return "NULL"
        # One sum tells a row whose cells are all numbers, which is spared the tests of each.
        total = " + ".join(map(sheet.any_number, texts.values()))
        tests = " ".join(f"WHEN {sheet.is_no_number(c)} THEN {k}" for k, c in texts.items())
        return f"CASE WHEN {total} IS NULL THEN CASE {tests} END END"

    def _fault(self, typed: Collection[Column]) -> str:
        texts = [column for column in self.effects.read_from if column not in typed]
        has_alleles = self.alleles.effect != "NULL"
        no_beta = "beta IS NULL OR NOT isfinite(beta)"
        no_id = "name IS NULL OR " + values.one_of("replace(lower(name), ' ', '')", TOTALS)
        tests: list[tuple[int, str | None]] = [
            (Fault.EMPTY, f"CASE WHEN ragged OR {no_beta} THEN trim(line, ' \t,;|\"') = '' END"),
            (Fault.COMMENT, "CASE WHEN line ^@ '#' THEN NOT regexp_matches(line, '^#N/?A\\b') END"),
            (Fault.RAGGED, "ragged"),
            (Fault.BAD_ALLELES, "contains(effect_allele, ',') AND strlen(effect_allele) > 1"),
            (Fault.NOT_A_NUMBER, " OR ".join(map(self.fields.sheet.is_no_number, texts))),
            *enumerate(self.rules.values(), Fault.FORMAT_RULE),
            (Fault.NEGATIVE_RATIO, self.effects.negative_ratio),
            (Fault.NO_ALLELE, "effect_allele IS NULL" if has_alleles else None),
            (Fault.BAD_ALLELES, "effect_allele = other_allele"),
            (Fault.NO_BETA, no_beta),
            (Fault.NO_SE, self.effects.se and "se IS NULL OR se <= 0 OR NOT isfinite(se)"),
            (
                Fault.NO_SITE,
                f"CASE WHEN rs IS NULL AND (chrom IS NULL OR pos IS NULL) THEN {no_id} END",
            ),
        ]
        return f"CASE {' '.join(f'WHEN {sql} THEN {k:d}' for k, sql in tests if sql)} ELSE 0 END"


def make_plan(source: Source, options: ReadOptions, filled: Collection[str] = ()) -> Plan:
    """Raises InputError for whatever the header and the first rows show to be wrong."""
    filled = set(filled)
    while True:
        fields = recognise(source.head, options, filled)
        try:
            return _plan(fields, source)
        except InputError:
            # A needed column may be empty only at the top; reading it will tell.
            if not fields.sheet.passed_over:
                raise
            filled |= {column.name for column in fields.sheet.passed_over}


def _plan(fields: Fields, source: Source) -> Plan:
    sheet, found = fields.sheet, fields.format
    order = sorted(("neglog10p", "p"), key=lambda field: not fields.told.get(field))
    p_field, p_column = next(((k, c) for k in order if (c := fields.find(k))), (None, None))
    metadata = read_metadata(sheet, source.paths)
    sizes = sample_size(fields)
    lacking: dict[str, str] = {}

    def attempt(choose: Callable[[], T]) -> T | None:
        try:
            return choose()
        except Lacking as error:
            lacking.update(error.missing)
            return None

    alleles = attempt(lambda: choose_alleles(fields)) or Alleles()
    stated = f"{metadata.n!r}::DOUBLE" if metadata.n and not fields.options.n else None
    effects = attempt(lambda: choose_effects(fields, alleles.eaf, sizes.get("n", stated), p_column))
    sites = attempt(lambda: choose_sites(fields, metadata))
    if lacking or not effects or not sites:
        raise missing.refusal(fields, lacking)
    p = fields.number(p_field, p_column) if p_field and p_column else "NULL"
    tiny = "NULL"
    if p_column and p_field == "p":
        tiny = values.tiny_neglog10(sheet.text(p_column), sheet.any_number(p_column))
    typed = {
        "BIGINT": {"rs": sites.rs},
        "UTINYINT": {"chrom": sites.chrom},
        "UINTEGER": {"pos": sites.pos},
        "VARCHAR": {
            "name": sites.name,
            "effect_allele": alleles.effect,
            "other_allele": alleles.other,
        },
        "DOUBLE": {
            **{"beta": effects.beta, "se": effects.se or "NULL", "eaf": alleles.eaf},
            **{"p": p, "exact": tiny, "n": "NULL", **sizes},
        },
    }
    staged = {k: f"({sql})::{kind}" for kind, group in typed.items() for k, sql in group.items()}
    doubted = traits.suspects(fields)
    trait_columns, wanted = traits.trait_rows(fields, doubted)
    doubted = [column for column in doubted if column not in trait_columns]
    staged |= traits.staged_labels(fields, doubted)
    if trait_columns:
        texts = (values.present(sheet.text(column)) for column in trait_columns)
        staged["trait"] = f"nullif(concat_ws(' / ', {', '.join(texts)}), '')"
    if found and found.doubtful and (flags := sheet.all(found.doubtful)):
        staged["doubtful"] = f"lower({sheet.text(flags[0])}) = 'true'"
    if region := fields.options.region:
        chrom, start, end = region
        code = chromosome_code(chrom) or "NULL"
        wanted.append(f"chrom = {code} AND pos BETWEEN {start:d} AND {end:d}")
    rules = _rules(fields)
    for number, column in enumerate(sheet.passed_over):
        staged[f"filled{number}"] = f"NOT {values.is_missing(sheet.text(column))}"
    return Plan(
        fields=fields,
        metadata=metadata,
        sites=sites,
        alleles=alleles,
        effects=effects,
        p_field=p_field,
        values=staged,
        rules=rules,
        wanted=" AND ".join(wanted) or "true",
        trait_columns=trait_columns,
        doubted=doubted,
    )


def _rules(fields: Fields) -> dict[str, str]:
    sheet, found = fields.sheet, fields.format
    keep, reject = (dict(found.keep), found.reject) if found else ({}, {})
    tests = [cell.upper() for column in sheet.all("TEST") for cell in column.given]
    if "ADD" in tests:
        keep.setdefault("TEST", ("ADD",))
    elif "ADD-CONDTL" in tests:
        keep["TEST"] = ("ADD-CONDTL",)
        sheet.assumptions.append("The effects are conditional on other variants (ADD-CONDTL).")
    keep.setdefault("ERRCODE", (".",))  # PLINK 2 can be told to leave out other columns
    rules = {}
    for verb, negation, listed in (("is not", "NOT", keep), ("is", "", reject)):
        for name, words in listed.items():
            for column in sheet.all(name):
                texts = {word.lower() for word in words}
                texts |= {f"{word}.0" for word in texts if word.isdigit()}
                texts |= set(MISSING) if "." in texts else set()
                test = values.one_of(f"lower({sheet.text(column)})", sorted(texts))
                rules[f"{column.name} {verb} {' or '.join(map(repr, words))}"] = (
                    f"{negation} {test}"
                )
    return rules
