"""A user's table, with its cells checked as they are taken out."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.errors import InputError, listing
from mrgraph.harmonised.cells import Cells, TableSource, load
from mrgraph.harmonised.vocabulary import column_names, is_id
from mrgraph.plugin.data import Floats

# In this exact case, since Na is sodium.
_MISSING_TEXT = {".", "NA", "N/A", "#N/A", "NaN", "nan", "<NA>"}
_USUAL_HEADINGS = ("snp", "rsid", "beta_exposure", "se_exposure", "beta_outcome", "se_outcome")


@dataclass(frozen=True)
class Table:
    """Some rows of a table, whose columns go by lower-case names with underscores."""

    cells: Cells
    headings: dict[str, str]
    """Each column's name as the user wrote it."""
    positions: dict[str, int]
    repeated: frozenset[str]
    rows: NDArray[np.intp]
    # Cached, so that a table of a thousand pairs is still read only once.
    _texts: Callable[[int], NDArray[Any]]
    _numbers: Callable[[int], Floats]

    @classmethod
    def read(cls, source: TableSource) -> Self:
        if isinstance(source, pd.DataFrame):
            has_ids = any(is_id(str(heading)) for heading in source.columns)
            if is_id(str(source.index.name)) and not has_ids:
                source = source.reset_index()
        cells = load(source, "The table", _USUAL_HEADINGS)
        names = column_names(cells.headings)
        return cls(
            cells=cells,
            headings=dict(zip(names, cells.headings, strict=True)),
            positions={name: position for position, name in enumerate(names)},
            repeated=frozenset(name for name, count in Counter(names).items() if count > 1),
            rows=np.arange(len(cells)),
            _texts=cache(cells.texts),
            _numbers=cache(cells.numbers),
        )

    @property
    def label(self) -> str:
        return self.cells.label

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: NDArray[Any]) -> Self:
        return replace(self, rows=self.rows[rows])

    def _position(self, name: str) -> int:
        if name in self.repeated:
            raise InputError(f"{self.label} has two columns for {name}. Remove one of them.")
        return self.positions[name]

    def texts(self, name: str) -> NDArray[Any]:
        """A column as text; empty where it is missing."""
        written = self._texts(self._position(name))[self.rows]
        return np.array(["" if text in _MISSING_TEXT else text for text in written], dtype=object)

    def numbers(self, name: str, *, infinite: bool = False) -> Floats:
        """A column as numbers, with NaN for the missing ones."""
        values = self._numbers(self._position(name))[self.rows]
        if np.isinf(values).any() and not infinite:
            raise self.fault(name, np.isinf(values), "Give a finite number, or remove the row.")
        return values

    def positive(self, name: str, what: str) -> Floats:
        values = self.numbers(name)
        if (values <= 0).any():
            raise self.fault(name, values <= 0, f"{what} must be above 0. Mend or remove the row.")
        return values

    def constant(self, name: str, low: float, high: float) -> float | None:
        """The one value that a column has for a whole pair, between two limits; None if none."""
        values = self.numbers(name) if name in self else np.empty(0)
        known = values[~np.isnan(values)]
        if (bad := (values <= low) | (values >= high)).any():
            raise self.fault(name, bad, f"Give a number between {low:g} and {high:g}.")
        if not len(known):
            return None
        if (bad := np.abs(values - known[0]) > 1e-9).any():
            advice = (
                "It must be the same in all rows of a pair; if it is something else, rename it."
            )
            raise self.fault(name, bad, advice)
        return float(known[0])

    def ids(self) -> NDArray[Any]:
        """The variants' ids; row numbers stand in where the table has none."""
        if "snp" in self:
            return self.texts("snp")
        return np.array([f"row{row + 1}" for row in self.rows.tolist()], dtype=object)

    def fault(self, name: str, bad: NDArray[np.bool_], advice: str) -> InputError:
        """The error for a column's bad cells, which quotes the first."""
        first, ids = int(bad.argmax()), self.ids()
        written = self._texts(self._position(name))[self.rows[first]]
        others = f" Also at fault: {listing(ids[bad][1:])}." if bad.sum() > 1 else ""
        return InputError(
            f"{self.place(first)}: {self.headings[name]} is '{written}'. {advice}{others}"
        )

    def place(self, row: int) -> str:
        variant = f" ({self.ids()[row]})" if "snp" in self and self.ids()[row] else ""
        return f"{self.label}, {self.cells.where(self.rows[row])}{variant}"
