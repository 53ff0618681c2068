"""Columns of a few repeated labels, which may tell apart traits that must not be pooled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from mrgraph.gwas.contents import ALLELE, given, mostly
from mrgraph.gwas.headings import meaning, words

_OF_TRAITS = re.compile(
    "trait|pheno|exposure|outcome|disease|endpoint|protein|metabolite|biomarker|analyte|assay|"
    "aptamer|seqid|probe|feature|tax(on|a)|tissue|cell|ancestry|population|stratum|^(sex|cpg)$"
)
_OF_NOTES = re.compile(
    "nearest|closest|nearby|mapped|locus|loci|region|band|conseq|annot|^func|impact|vep|csq|^chip|"
    "array|strand|filter|comment|^notes?$|direction|imput|genotyped|typed|novel|^known|flag|origin|"
    "^(test|errcode|extra|hm|qc|info|ref|alt|context|location|biotype|ac|proxy|reason|status)$"
)
_NOTE = (
    r"(?i)true|false|yes|no|[ynftig]|[-+?0]+|pass|fail(ed)?|ok|(chr)?([0-9]{1,2}|[XY]|MT?)|"
    r"snp|snv|indel|ins(ertion)?|del(etion)?|mnp|sv|fixed|random|[fr]e|imputed|(geno)?typed|"
    r"common|rare|low.?freq\w*|novel|known|cis|trans|reported|inferred|forward|reverse|"
    r"[0-9XY]{1,2}[pq][0-9.]+|rs\d+.*|(chr)?[0-9XY]+[:_]\d+.*|\w+=.*;.*|"
    r".*(_variant|intron|intergenic|exonic|missense|synonymous|(up|down)stream|utr[35]|splic).*"
)
_NUMBER = r"[<>]?[-+\u2212]?[\d.,]+([eE][-+]?\d+)?%?|(?i:-?inf)"


def names_traits(heading: str) -> bool:
    """Whether the heading's words are those by which people name traits or groups."""
    return any(map(_OF_TRAITS.search, words(heading)))


def names_notes(heading: str) -> bool:
    return any(map(_OF_NOTES.search, words(heading)))


def names_genes(heading: str) -> bool:
    """As often the nearest gene as the trait. An id of a gene is more often the trait."""
    own = words(heading)
    return (
        any(re.match("genes?$|symbol|hgnc|gene(name|symbol)", w) for w in own) and "id" not in own
    )


def may_hold_traits(heading: str, cells: Sequence[str]) -> bool:
    """Whether the cells are repeated labels, and not of a kind that describes variants."""
    cells, own = given(cells), words(heading)
    if not cells or names_notes(heading) or names_genes(heading):
        return False
    if mostly(_NUMBER, cells):
        is_code = names_traits(heading) or own[-1:] in (["id"], ["code"])
        if (
            not is_code
            or meaning(heading).quantity not in (None, "snp")
            or not mostly(r"\d+(\.\d\d?)?", cells)
        ):
            return False
    elif are_notes(list(dict.fromkeys(cells))) and not names_traits(heading):
        return False
    elif names_traits(heading):
        return True
    return len(set(cells)) <= max(1, 0.75 * len(cells))


def are_notes(labels: Sequence[str]) -> bool:
    return mostly(_NOTE, labels) or mostly(ALLELE, labels)


@dataclass(frozen=True)
class Spread:
    """How a column's labels lie among the rows."""

    labels: list[str]
    rows: int
    spanned: int
    """The rows from each label's first to its last, added up."""

    @classmethod
    def of(cls, cells: Sequence[str]) -> Self:
        cells = given(cells)
        last = {label: row for row, label in enumerate(cells)}
        first = {label: row for row, label in reversed(list(enumerate(cells)))}
        return cls(list(last), len(cells), sum(last[k] - first[k] + 1 for k in last))

    @property
    def is_stacked(self) -> bool:
        """Each label has one run of rows, as when tables are pasted below each other."""
        return len(self.labels) > 1 and self.spanned <= 1.1 * self.rows
