"""The LD matrix that comes with a table."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.errors import InputError, listing
from mrgraph.harmonised.cells import Cells, FileCells, TableSource, load
from mrgraph.harmonised.table import Table
from mrgraph.messages import warn
from mrgraph.plugin.data import Floats

LdSource: TypeAlias = TableSource | NDArray[Any]

_ROUNDING = 1e-3
# Correlations rounded to two decimals move an eigenvalue by up to about 0.006 √k.
_EIGENVALUE_SLACK = 0.01
# Variants this correlated show opposite, clear effects only if each has a very large one.
_CLEAR_Z, _CLOSE_R, _CLOSE_R_IF_UNSIGNED = 3, 0.8, 0.5
_CORRELATION = re.compile(r"-?[01]([.,]\d*)?|-?[\d.,]+[eE][+-]\d+")
_ID_WITH_ALLELES = re.compile(r"(.+)_[ACGT]+_[ACGT]+")
_WAY_OUT = "Give the signed correlations r (not r² or covariances) of the effect alleles."


@dataclass(frozen=True)
class LdTable:
    label: str
    ids: list[str] | None
    """None for a bare array, whose order has to be taken on trust."""
    r: Floats

    @classmethod
    def read(cls, source: LdSource, expected: Iterable[str]) -> Self:
        """The ``expected`` ids serve only to tell a file's header from a title."""
        if isinstance(source, np.ndarray | list):
            try:
                source = pd.DataFrame(source)
            except ValueError:
                raise InputError("The LD matrix must have two dimensions.") from None
        cells = load(source, "The LD matrix", ("snp", *expected))
        if isinstance(cells, FileCells) and all(map(_CORRELATION.fullmatch, cells.headings)):
            raise InputError(
                f"{cells.label} starts with numbers, so the variant of each row is unknown. Add a "
                "header with the variants' ids."
            )
        first = int(_starts_with_ids(cells))
        columns = range(first, len(cells.headings))
        if len(columns) != len(cells) or not len(cells):
            raise InputError(
                f"{cells.label} has {len(cells)} rows and {len(columns)} columns. Give one row and "
                "one column for each variant, under a header of their ids."
            )
        ids = _ids(source, cells, first)
        names = ids or [f"variant {row + 1}" for row in range(len(cells))]
        r = np.column_stack([_column(cells, column) for column in columns])
        return cls(cells.label, ids, _correlations(r, names, cells.label))

    def between(self, given: Table, kept: Table) -> Floats:
        """The LD of the rows ``kept``. The matrix may also hold all the rows ``given``."""
        for table in (given, kept):
            if len(table) == len(self.r) and self.ids in (None, table.ids().tolist()):
                rows = np.flatnonzero(np.isin(table.rows, kept.rows))
                r = self.r[np.ix_(rows, rows)]
                self._warn_of_signs(r, kept)
                return r
        raise InputError(
            f"{self.label} does not fit the table: {self._mismatch(given.ids().tolist())}. "
            "Give both the same variants in the same order, with r signed for the effect alleles."
        )

    def _warn_of_signs(self, r: Floats, table: Table) -> None:
        if not r.size:
            return
        z = table.numbers("beta_exposure") / table.numbers("se_exposure")
        direction = np.sign(z) * (np.abs(z) > _CLEAR_Z)
        against = -r * np.outer(direction, direction)
        unsigned = r.min() >= 0
        if against.max() > (_CLOSE_R_IF_UNSIGNED if unsigned else _CLOSE_R):
            i, j = np.unravel_index(against.argmax(), r.shape)
            cause = "Is it r², or |r|?" if unsigned else "Is it signed for other alleles?"
            warn(
                f"{self.label} gives r = {r[i, j]:.2f} for {listing(table.ids()[[i, j]])}, yet "
                f"their z-scores for the exposure are {z[i]:.1f} and {z[j]:.1f}. {cause} {_WAY_OUT}"
            )

    def _mismatch(self, wanted: list[str]) -> str:
        if self.ids is None:
            return f"it has {len(self.r)} variants and the table has {len(wanted)}"
        have, want = set(self.ids), set(wanted)
        coded = [_ID_WITH_ALLELES.fullmatch(snp) for snp in have - want]
        if coded and all(coded) and any(match and match[1] in want for match in coded):
            return (
                f"its ids, such as {min(have - want)}, name the alleles that r is signed for. Do "
                "not just cut those off: negate the row and column of each variant whose effect "
                "allele is the second one"
            )
        faults = []
        if absent := [snp for snp in wanted if snp not in have]:
            faults.append(f"it lacks {listing(absent)}")
        if extra := [snp for snp in self.ids if snp not in want]:
            faults.append(f"the table lacks {listing(extra)}")
        if not faults and len(self.ids) != len(wanted):
            faults.append("a variant is repeated")
        return "; ".join(faults) or _order_fault(self.ids, wanted, "the table")


def _order_fault(ids: list[str], wanted: list[str], other: str) -> str:
    row = next(row for row, snp in enumerate(ids) if snp != wanted[row])
    return f"the order differs, with {ids[row]} in place {row + 1} where {other} has {wanted[row]}"


def _starts_with_ids(cells: Cells) -> bool:
    """The first correlation is 1, so a column that starts with any other text holds ids."""
    if len(cells.headings) < 2 or not len(cells):
        return False
    if not _CORRELATION.fullmatch(cells.texts(0)[0]):
        return True
    return len(cells.headings) == len(cells) + 1 and cells.texts(0).tolist() == cells.headings[1:]


def _ids(source: TableSource, cells: Cells, first: int) -> list[str] | None:
    header: list[str] | None = cells.headings[first:]
    rows = cells.texts(0).tolist() if first else None
    if isinstance(source, pd.DataFrame):
        if not first and not pd.api.types.is_integer_dtype(source.index):
            rows = [str(snp).strip() for snp in source.index]
        if isinstance(source.columns, pd.RangeIndex):
            header = None
    if header is not None and rows is not None and rows != header:
        raise InputError(
            f"{cells.label} has other variants in its rows than in its columns: "
            f"{_order_fault(rows, header, 'the header')}. Give one row and one column for each "
            "variant, in the same order."
        )
    return header or rows


def _column(cells: Cells, column: int) -> Floats:
    if isinstance(cells, FileCells):
        # A correlation has no thousands, so plain numbers can skip the slow, careful reading.
        with suppress(ValueError):
            return cells.texts(column).astype(np.float64)
    return cells.numbers(column)


def _correlations(r: Floats, names: list[str], label: str) -> Floats:
    k = len(r)
    faults = {
        "every entry must be a number": ~np.isfinite(r),
        "the diagonal must be 1": np.diag(np.abs(np.diag(r) - 1) > _ROUNDING),
        "it must lie between -1 and 1": np.abs(r) > 1 + _ROUNDING,
        "it differs from its mirror image": ~np.isclose(r, r.T, rtol=0, atol=_ROUNDING),
    }
    for cause, bad in faults.items():
        if bad.any():
            i, j = np.argwhere(bad)[0]
            raise InputError(
                f"{label} is no correlation matrix: the entry for {names[i]} and {names[j]} is "
                f"{r[i, j]:g}, and {cause}. {_WAY_OUT}"
            )
    r = np.clip((r + r.T) / 2, -1, 1)
    np.fill_diagonal(r, 1)
    try:
        np.linalg.cholesky(r + _EIGENVALUE_SLACK * np.sqrt(k) * np.eye(k))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(r)
        worst = [names[row] for row in np.argsort(-np.abs(vectors[:, 0]))[:3]]
        raise InputError(
            f"{label} is no correlation matrix: it has an eigenvalue of {values[0]:.2g}, mostly "
            f"from {listing(worst)}. Compute all entries from one panel, for the same alleles."
        ) from None
    return r
