"""Small tables, held in memory as text until a column is asked for."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from mrgraph.errors import InputError, listing
from mrgraph.text.decoding import read_text
from mrgraph.text.layout import BLANKS, TOTALS, column_key, is_empty, sniff, split_line
from mrgraph.text.numbers import decimal_marks, is_ambiguous, parse_number
from mrgraph.text.pasted import as_seen

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Column = str | int
"""A name, matched exactly or else without regard to case and punctuation; or a place from 0."""


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text. Errors name the file, the line and the value."""

    path: str
    columns: tuple[str, ...]
    """As the file spells them. R's row names, or any other unnamed column, have the name ''."""
    cells: Sequence[Sequence[str]]
    """By column, then by row."""
    lines: Sequence[int]
    """The line of the file that each row is on, from 1."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    def find(self, *names: str) -> str | None:
        """The file's spelling of the first of these names that it has."""
        for name in names:
            if places := self._places(name):
                return self.columns[places[0]]
        return None

    def where(self, row: int) -> str:
        """The start of a message about one row."""
        return f"{self.path}, line {self.lines[row]}"

    def text(self, column: Column) -> list[str]:
        return list(self.cells[self._place(column)])

    def numbers(self, column: Column, *, missing: bool = True) -> "NDArray[np.float64]":
        """A column as floats. Missing values are NaN; with ``missing=False`` all must be finite."""
        import numpy as np

        place = self._place(column)
        cells, name = self.cells[place], self.columns[place]
        marks = decimal_marks(cells) or self._decimal_marks
        mark = "," if marks == {","} else "."
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            if marks != {"."} and is_ambiguous(cell, marks):
                raise InputError(
                    f"{self.where(row)}: '{cell}' in column '{name}' may have a decimal mark or "
                    "a mark for thousands. Write numbers with a decimal point and no other mark."
                )
            try:
                values[row] = parse_number(cell, mark)
            except ValueError:
                raise InputError(
                    f"{self.where(row)}: '{cell[:60]}' in column '{name}' is not a number. "
                    "Correct it, or remove the row."
                ) from None
        if not missing and not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            raise InputError(
                f"{self.where(row)}: column '{name}' needs a finite number and has "
                f"'{cells[row]}'. Fill it in, or remove the row."
            )
        return values

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks(cell for column in self.cells for cell in column[:1000])

    def _places(self, name: str) -> list[int]:
        if name in self.columns:
            return [k for k, own in enumerate(self.columns) if own == name]
        key = column_key(name)
        return [k for k, own in enumerate(self.columns) if key and column_key(own) == key]

    def _place(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        places = self._places(column)
        if not places:
            raise InputError(
                f"{self.path} has no column '{column}'. Its columns are "
                f"{listing(filter(None, self.columns), most=20)}. Add or rename one."
            )
        if any(self.cells[place] != self.cells[places[0]] for place in places[1:]):
            raise InputError(
                f"{self.path} has {len(places)} different columns named '{column}'. Keep only one."
            )
        return places[0]


def read_table(
    path: str | os.PathLike[str],
    *,
    required: Iterable[str] = (),
    known: Iterable[str] = (),
    headerless: Sequence[str] = (),
    allow_empty: bool = False,
) -> Table:
    """Read a table in any encoding, with any separator and decimal mark, or a workbook's sheet.

    Parameters
    ----------
    required
        Columns that it must have.
    known
        Other names that its header may hold. They help to tell the header from a title.
    headerless
        Names for its first columns, used if no line holds the names above or these.
    allow_empty
        Accept a header with no rows.
    """
    label, required = str(path), tuple(required)
    keys = {column_key(name) for name in (*required, *known, *headerless)}
    lines = as_seen(read_text(path)).split("\n")
    layout = sniff(lines, label, keys.__contains__)
    columns, first = layout.columns, layout.header_line + 1
    header = split_line(lines[layout.header_line], layout.separator)
    if headerless and not any(column_key(name) in keys for name in columns) and _has_number(header):
        columns, first = (*headerless, *[""] * len(header))[: len(header)], first - 1
        header = []
    rows, numbers = [], []
    width = len(columns)
    for number, line in enumerate(lines[first:], first + 1):
        if is_empty(line.replace("-", "")):  # also a rule under the header
            continue
        row = split_line(line, layout.separator)
        if line.startswith("#") and (len(row) != width or line.startswith(("# ", "##"))):
            continue
        if row == header:  # joined files repeat it
            continue
        if len(row) != width:
            row = _fitted(row, columns, layout.separator, f"{label}, line {number}")
        rows.append(row)
        numbers.append(number)
    cells = list(zip(*rows, strict=True)) if rows else [() for _ in columns]
    kept = [k for k in range(width) if columns[k] or any(cells[k])]
    table = Table(label, tuple(columns[k] for k in kept), [cells[k] for k in kept], numbers)
    if absent := [f"'{name}'" for name in required if name not in table]:
        raise InputError(
            f"{label} has no column {listing(absent)}. Its header, on line "
            f"{layout.header_line + 1}, has {listing(filter(None, columns), most=20)}; it needs "
            f"{listing(required, most=20)}. Add or rename the columns."
        )
    if not rows and not allow_empty:
        raise InputError(f"{label} has a header but no rows. Check that it was saved in full.")
    if len(rows) > 2 and column_key(rows[-1][0]) in TOTALS and any(map(_ends_in_sum, cells)):
        raise InputError(f"{table.where(-1)}: this row adds up the others. Remove it.")
    return table


def _ends_in_sum(cells: Sequence[str]) -> bool:
    try:
        *others, last = map(parse_number, cells)
    except ValueError:
        return False
    return last != 0 and math.isclose(sum(others), last, rel_tol=1e-4)


def _has_number(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)


def _fitted(row: list[str], columns: Sequence[str], separator: str, where: str) -> list[str]:
    width = len(columns)
    if not any(row[width:]) and not any(columns[len(row) :]):
        return (row + [""] * width)[:width]
    hint = "Put quotes around text with blanks" if separator == BLANKS else "Check its separators"
    raise InputError(
        f"{where}: the row has {len(row)} cells where the header has {width}. "
        f"{hint}, and write NA for a missing value."
    )
