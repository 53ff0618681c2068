"""Which allele of one report is which of another's (Hemani et al. 2018, eLife 7:e34408)."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.instruments.effects import Loss
from mrgraph.ld.sites import Flags, Sites, Texts
from mrgraph.plugin.data import Floats

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
_PALINDROMES = {("A", "T"), ("T", "A"), ("C", "G"), ("G", "C")}
_INDEL_CODE = re.compile(r"[ID]\d*")
_TOLERANCE = 0.08


class Kind(IntEnum):
    """What the letters alone say of two reports."""

    SAME_STRAND = 0
    OTHER_STRAND = 1
    PALINDROME = 2
    ONE_ALLELE = 3
    ONE_ALLELE_OTHER_STRAND = 4
    UNDECIDABLE = 5
    NO_ALLELES = 6
    DIFFERENT = 7


@dataclass(frozen=True, eq=False)
class Verdicts:
    kind: NDArray[np.int8]
    sign: NDArray[np.int8]
    """-1 where the second report is for the first one's other allele; 0 where it is lost."""
    loss: NDArray[np.uint8]


def complement(allele: str) -> str:
    return allele.translate(_COMPLEMENT)


def is_palindrome(a1: str, a2: str) -> bool:
    return (a1, a2) in _PALINDROMES


def is_coded(allele: str) -> bool:
    """I or D, which stand for the longer and the shorter allele of an indel."""
    return _INDEL_CODE.fullmatch(allele) is not None


def is_indel(a1: str, a2: str) -> bool:
    return is_coded(a1) or (bool(a2) and _length(a1) != _length(a2))


def side(frequency: Floats) -> NDArray[np.int8]:
    """-1 or 1 for a frequency well below or above one half; 0 if it is middling or unknown."""
    distance = _from_half(frequency)
    return (np.sign(distance) * (np.abs(distance) >= _TOLERANCE)).astype(np.int8)


@lru_cache(maxsize=2**16)
def relation(a1: str, a2: str, b1: str, b2: str) -> tuple[Kind, int]:
    """How the alleles b relate to the alleles a, and the sign that the letters suggest."""
    if not a1 or not b1:
        return Kind.NO_ALLELES, 1
    if a1 == a2 or b1 == b2:
        return Kind.DIFFERENT, 0
    if is_coded(a1) or is_coded(b1):
        return _coded_relation(a1, a2, b1, b2)
    if not a2 and not b2:
        return (Kind.ONE_ALLELE, 1) if a1 == b1 else (Kind.UNDECIDABLE, 0)
    if not a2:
        return relation(b1, b2, a1, a2)
    same = (Kind.SAME_STRAND, Kind.ONE_ALLELE)[not b2]
    if is_palindrome(a1, a2):
        same = (Kind.PALINDROME, Kind.UNDECIDABLE)[not b2]
    other = (Kind.OTHER_STRAND, Kind.ONE_ALLELE_OTHER_STRAND)[not b2]
    for kind, first, second in ((same, b1, b2), (other, complement(b1), complement(b2))):
        if first == a1 and second in (a2, ""):
            return kind, 1
        if first == a2 and second in (a1, ""):
            return kind, -1
    return Kind.DIFFERENT, 0


def harmonise(first: Sites, second: Sites, palindromes: str) -> Verdicts:
    """Compare two reports of each variant, by the rule ``keep``, ``infer`` or ``drop``."""
    which, letters = distinct(first.a1, first.a2, second.a1, second.a2)
    related = np.array([relation(*four) for four in letters], np.int8).reshape(-1, 2)
    kind, sign = related[which].T.copy()
    loss = np.zeros(len(kind), np.uint8)
    loss[kind == Kind.DIFFERENT] = Loss.ALLELES_DIFFER
    loss[(kind == Kind.UNDECIDABLE) | (kind == Kind.NO_ALLELES)] = Loss.AMBIGUOUS_ALLELES
    if palindromes != "keep":
        palindrome = np.flatnonzero(kind == Kind.PALINDROME)
        # Whatever the strand, the rarer allele of one report is the rarer one of the other.
        sign[palindrome] = side(first.eaf[palindrome]) * side(second.eaf[palindrome])
        unsure = palindrome if palindromes == "drop" else palindrome[sign[palindrome] == 0]
        loss[unsure] = Loss.AMBIGUOUS_PALINDROME

        lone = np.flatnonzero(kind == Kind.ONE_ALLELE)
        ours, theirs = _from_half(first.eaf[lone]), sign[lone] * _from_half(second.eaf[lone])
        agree = (np.minimum(ours, theirs) > _TOLERANCE) | (np.maximum(ours, theirs) < -_TOLERANCE)
        loss[lone[~agree]] = loss[kind == Kind.ONE_ALLELE_OTHER_STRAND] = Loss.AMBIGUOUS_ALLELES
    sign[loss != Loss.NONE] = 0
    return Verdicts(kind, sign, loss)


def oriented(sites: Sites, palindromes: str) -> Sites:
    """The same variants, for an effect allele that depends on no file's order or strand.

    That is the A or T of a SNP, the longer allele of an indel, and the rarer one of a palindrome
    whose strand is not taken on trust.
    """
    which, letters = distinct(sites.a1, sites.a2)
    flip = np.array([bool(a2) and _rank(a2) < _rank(a1) for a1, a2 in letters], bool)[which]
    if palindromes != "keep":
        common = side(sites.eaf) * flagged(is_palindrome, sites)
        flip = np.where(common != 0, common > 0, flip)
    return sites.recoded(flip)


def flagged(test: Callable[[str, str], bool], sites: Sites) -> Flags:
    """A test of the two alleles, for each variant."""
    which, letters = distinct(sites.a1, sites.a2)
    return np.array([test(*pair) for pair in letters], bool)[which]


def distinct(*columns: Texts) -> tuple[NDArray[np.int64], list[tuple[str, ...]]]:
    """Each row's number among the distinct rows, and those. A genome has few sets of alleles."""
    which = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, values = pd.factorize(column)
        if len(values) > 1:
            which = pd.factorize(which * len(values) + codes)[0]
    example = np.zeros(which.max(initial=-1) + 1, np.int64)
    example[which] = np.arange(len(which))
    return which, list(zip(*(column[example] for column in columns), strict=True))


def _coded_relation(a1: str, a2: str, b1: str, b2: str) -> tuple[Kind, int]:
    if not is_coded(b1):
        a1, a2, b1, b2 = b1, b2, a1, a2
    if b1[0] == b2[:1] or (b2 and not is_coded(b2)):
        return Kind.DIFFERENT, 0
    if not is_coded(a1):
        if not a2:
            return Kind.UNDECIDABLE, 0
        if _length(a1) == _length(a2):
            return Kind.DIFFERENT, 0
        return Kind.SAME_STRAND, 1 if (_length(a1) > _length(a2)) == (b1[0] == "I") else -1
    if a1[0] == a2[:1] or (a2 and not is_coded(a2)):
        return Kind.DIFFERENT, 0
    if a2 and b2:
        return Kind.SAME_STRAND, 1 if a1[0] == b1[0] else -1
    return (Kind.ONE_ALLELE, 1) if a1[0] == b1[0] and not a2 + b2 else (Kind.UNDECIDABLE, 0)


def _length(allele: str) -> int:
    return len(allele.strip("-"))


def _rank(allele: str) -> tuple[int, str, str]:
    size = int(allele[0] == "I") if is_coded(allele) else _length(allele)
    return -size, min(allele, complement(allele)), allele


def _from_half(frequency: Floats) -> Floats:
    # Rounded, or 0.42 and 1 - 0.58 would fall on different sides of the limit.
    return np.nan_to_num(frequency - 0.5).round(9)
