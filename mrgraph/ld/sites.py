"""Variants as parallel arrays, which cost far less to slice than a DataFrame."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.gwas.rows import RSID, chromosome_code
from mrgraph.gwas.values import RSID_IN_TEXT
from mrgraph.plugin.data import Floats

Rows = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]

_RSID = re.compile(RSID, re.IGNORECASE)
_RSID_IN_TEXT = re.compile(RSID_IN_TEXT)
CHROMOSOME_NAMES = np.array([None, *map(str, range(1, 23)), "X", "Y", "X", "MT"], object)


def variant_id(text: str) -> str:
    """An id as the store spells it: the first rsID that it holds, or else the text itself."""
    found = _RSID_IN_TEXT.search(text)
    return f"rs{found[1]}" if found else text


def panel_id(text: str) -> str:
    """A panel is searched by whole ids, so one such as rs1:100:A:G stays, to match by position."""
    return text.lower() if text[:2] != "rs" and _RSID.fullmatch(text) else text


def are_rsids(ids: Iterable[str]) -> Flags:
    return np.array([_RSID.fullmatch(text) is not None for text in ids], bool)


def evenly(total: int, count: int) -> Rows:
    """At most ``count`` evenly spaced numbers below ``total``."""
    return np.linspace(0, total - 1, min(count, total)).round().astype(np.int64)


def spans(first: Rows, stop: Rows) -> tuple[Rows, Rows]:
    """Every number in each range ``first[k]:stop[k]``, as the arrays of k and of the numbers."""
    size = stop - first
    owner = np.repeat(np.arange(len(size)), size)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(size) - size))[owner]


@dataclass(frozen=True, kw_only=True, eq=False)
class Sites:
    """What is unknown is '' in text, 0 in ``chrom`` and ``pos``, and NaN in other numbers."""

    snp: Texts
    chrom: Rows
    pos: Rows
    a1: Texts
    """The allele that ``eaf`` and ``beta`` refer to."""
    a2: Texts
    eaf: Floats
    beta: Floats
    se: Floats
    neglog10p: Floats
    placed: Flags
    """The position is known to be on the study's genome build, so it may be matched on."""
    ld_row: Rows
    """The variant's row in the panel or the table of LD, or -1."""
    ld_sign: NDArray[np.int8]
    """1 if LD there is signed for ``a1``, -1 if for ``a2``, and 0 if that cannot be told."""
    own_place: Rows
    """For a row that was lifted from another build, its ``place`` in its file; else 0."""

    @classmethod
    def of(cls, snp: Sequence[str] | Texts, **known: Any) -> Self:
        count = len(snp)
        unknown: dict[str, Any] = {
            **dict.fromkeys(("chrom", "pos", "own_place"), np.zeros(count, np.int64)),
            **dict.fromkeys(("a1", "a2"), np.full(count, "", object)),
            **dict.fromkeys(("eaf", "beta", "se", "neglog10p"), np.full(count, np.nan)),
            "placed": np.zeros(count, bool),
            "ld_row": np.full(count, -1),
            "ld_sign": np.zeros(count, np.int8),
        }
        return cls(snp=np.asarray(snp, object), **unknown | known)

    @classmethod
    def from_frame(cls, rows: pd.DataFrame, *, positions: bool, alleles: bool) -> Self:
        """From a query of the store. The flags say which columns are worth converting."""
        known: dict[str, Any] = {
            name: rows[name].to_numpy(np.float64) for name in ("eaf", "beta", "se", "neglog10p")
        }
        if positions:
            which, names = pd.factorize(rows["chrom"])
            chrom = np.array([*(chromosome_code(name) or 0 for name in names), 0])[which]
            pos = rows["pos"].to_numpy(np.int64, na_value=0)
            placed = (chrom > 0) & (pos > 0)
            known |= {"chrom": chrom * placed, "pos": pos * placed, "placed": placed}
        if alleles:
            known |= {"a1": _texts(rows["effect_allele"]), "a2": _texts(rows["other_allele"])}
        return cls.of(_texts(rows["snp"]), **known)

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        parts = [cls.of([]), *parts]
        names = [field.name for field in fields(cls)]
        return cls(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})

    def __len__(self) -> int:
        return len(self.snp)

    def __getitem__(self, rows: NDArray[Any] | slice) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    @property
    def place(self) -> Rows:
        """Chromosome and position as one number, which sorts along the genome."""
        return self.chrom << 32 | self.pos

    def within(self, chrom: int | None, start: int, end: int) -> Flags:
        """On the study's build or, for a lifted row, on its file's. Both ends are included."""
        first, last = ((chrom or -1) * 2**32 + min(pos, 2**32 - 1) for pos in (start, end))
        here, own = ((place >= first) & (place <= last) for place in (self.place, self.own_place))
        return here | own

    def at(self, place: Rows) -> Self:
        """The same variants at these places, of which 0 is none."""
        return replace(self, chrom=place >> 32, pos=place & 0xFFFFFFFF, placed=place > 0)

    def updated(self, rows: NDArray[Any], **values: Any) -> Self:
        """A copy with new values in some rows."""
        changes = {name: getattr(self, name).copy() for name in values}
        for name, column in changes.items():
            column[rows] = values[name]
        return replace(self, **changes)

    def recoded(self, flip: Flags) -> Self:
        """The same variants, with the alleles exchanged wherever ``flip`` is true."""
        old = self[flip]
        return self.updated(
            flip, a1=old.a2, a2=old.a1, eaf=1 - old.eaf, beta=-old.beta, ld_sign=-old.ld_sign
        )

    def frame(self) -> pd.DataFrame:
        """The columns snp, chrom, pos, effect_allele and other_allele, as the store gives them."""
        return pd.DataFrame(
            {
                "snp": _column(self.snp),
                "chrom": pd.array(CHROMOSOME_NAMES[self.chrom], "str"),
                "pos": pd.arrays.IntegerArray(self.pos.copy(), self.pos == 0),
                "effect_allele": _column(self.a1),
                "other_allele": _column(self.a2),
            }
        )


@dataclass(frozen=True, eq=False)
class Hits:
    """Rows that share an id or a position with some wanted variants. Alleles may yet differ."""

    wanted: Rows
    by_id: Flags
    sites: Sites

    def __getitem__(self, rows: NDArray[Any]) -> "Hits":
        return Hits(self.wanted[rows], self.by_id[rows], self.sites[rows])


def hits_among(held: Sites, wanted: Sites) -> Hits:
    """Search variants that are already in memory, as the store and the panel search their own."""
    ids, _ = pd.factorize(np.concatenate([held.snp, wanted.snp]))
    named = equal_keys(ids[: len(held)], np.where(wanted.snp == "", -1, ids[len(held) :]))
    asked, found = equal_keys(held.place, np.where(wanted.placed, wanted.place, -1))
    other = (held.snp[found] != wanted.snp[asked]) | (wanted.snp[asked] == "")
    return Hits(
        np.concatenate([named[0], asked[other]]),
        np.repeat([True, False], [len(named[0]), other.sum()]),
        held[np.concatenate([named[1], found[other]])],
    )


def equal_keys(held: Rows, wanted: Rows) -> tuple[Rows, Rows]:
    """Every pair of places, in ``wanted`` and in ``held``, that have the same number."""
    order = np.argsort(held, kind="stable")
    keys = held[order]
    asked, at = spans(keys.searchsorted(wanted), keys.searchsorted(wanted, "right"))
    return asked, order[at]


def _texts(column: pd.Series) -> Texts:
    return column.to_numpy(object, na_value="")


def _column(texts: Texts) -> Any:
    return pd.array(np.where(texts == "", None, texts), "str")  # type: ignore[call-overload]
