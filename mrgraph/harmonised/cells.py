"""The cells of a file or of a DataFrame, behind one face."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.errors import InputError
from mrgraph.plugin.data import Floats
from mrgraph.text import read_table
from mrgraph.text.numbers import parse_number

TableSource: TypeAlias = pd.DataFrame | str | PathLike[str]


class FileCells:
    def __init__(self, path: Path, known: Iterable[str]) -> None:
        self._table = read_table(path, known=known)
        self.label, self.headings = self._table.path, list(self._table.columns)

    def __len__(self) -> int:
        return len(self._table)

    def where(self, row: int) -> str:
        return f"line {self._table.lines[row]}"

    def texts(self, column: int) -> NDArray[Any]:
        return np.array(self._table.text(column), dtype=object)

    def numbers(self, column: int) -> Floats:
        return self._table.numbers(column)


class FrameCells:
    def __init__(self, frame: pd.DataFrame, label: str) -> None:
        self._frame = frame
        self.label, self.headings = label, [str(heading).strip() for heading in frame.columns]

    def __len__(self) -> int:
        return len(self._frame)

    def where(self, row: int) -> str:
        return f"row {row + 1}"

    def texts(self, column: int) -> NDArray[Any]:
        cells = self._frame.iloc[:, column]
        both = zip(cells.tolist(), cells.isna().tolist(), strict=True)
        return np.array(["" if absent else str(cell).strip() for cell, absent in both], object)

    def numbers(self, column: int) -> Floats:
        cells = self._frame.iloc[:, column]
        if cells.dtype.kind in "fiu":
            return cells.to_numpy(np.float64, na_value=np.nan)
        values = np.empty(len(cells))
        for row, text in enumerate(self.texts(column)):
            try:
                if "," in text:  # a frame gives no clue whether it marks decimals or thousands
                    raise ValueError(text)
                values[row] = parse_number(text)
            except ValueError:
                raise InputError(
                    f"{self.label}, {self.where(row)}: '{text[:60]}' in column "
                    f"'{self.headings[column]}' is not a number. Write it with a decimal point "
                    "and no other mark, or NA if it is unknown."
                ) from None
        return values


Cells = FileCells | FrameCells


def load(source: TableSource, called: str, known: Iterable[str]) -> Cells:
    """``called`` is a frame's name in messages; ``known`` headings tell a header from a title."""
    if isinstance(source, pd.DataFrame):
        return FrameCells(source, called)
    if not isinstance(source, str | PathLike):
        raise InputError(f"{called} is a {type(source).__name__}. Give a DataFrame or a path.")
    return FileCells(Path(source), known)
