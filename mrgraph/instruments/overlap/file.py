"""The table of correlations between the traits' estimation errors."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mrgraph.errors import InputError, listing
from mrgraph.plugin.data import Floats
from mrgraph.text import Table, read_table
from mrgraph.text.pasted import name_key

_ROUNDING = 1e-3
_WAY_OUT = "Give the correlations of the traits' estimation errors, or use `overlap: auto`."


def read_overlap(path: Path, names: Sequence[str]) -> Floats:
    """The matrix of these traits, in this order. The file may hold others too."""
    table = read_table(path, known=("trait", *names))
    labels = _row_labels(table)
    rows = _places(labels, names, path, "row")
    columns = _places(table.columns, names, path, "column")
    matrix = np.column_stack([table.numbers(column)[rows] for column in columns])
    matrix[np.isinf(matrix)] = np.nan
    faults = {
        "it must be a number": ~np.isfinite(matrix),
        "the diagonal must be 1": np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING),
        "it must lie between -1 and 1": np.abs(matrix) > 1 + _ROUNDING,
        "it differs from its mirror image": np.abs(matrix - matrix.T) > _ROUNDING,
    }
    for cause, bad in faults.items():
        for i, j in np.argwhere(bad)[:1]:
            raise InputError(
                f"{table.where(rows[i])}: this is no correlation matrix. The entry for {names[i]} "
                f"and {names[j]} is {matrix[i, j]:g}, and {cause}. {_WAY_OUT}"
            )
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < 1e-8:
        worst = [names[k] for k in np.argsort(-np.abs(vectors[:, 0]))[:3]]
        raise InputError(
            f"{path} is no positive definite correlation matrix: it has an eigenvalue of "
            f"{values[0]:.2g}, mostly from {listing(worst)}. {_WAY_OUT}"
        )
    return matrix


def _row_labels(table: Table) -> Sequence[str]:
    """The column that repeats most headings. A square table of numbers follows its header."""
    headings = {name_key(heading) for heading in table.columns if heading}
    repeats = [len(headings & {name_key(cell) for cell in cells}) for cells in table.cells]
    labels = table.cells[repeats.index(max(repeats))]
    has_names = any(cell[:1].isalpha() for cell in labels)
    if len(table.columns) == len(table) and not (has_names and max(repeats)):
        return table.columns
    return labels


def _places(labels: Sequence[str], names: Sequence[str], path: Path, kind: str) -> list[int]:
    """Where each name is. Letter case counts only where it tells two traits apart."""
    folded = [name_key(label) for label in labels]
    study, places, absent = set(names), [], []
    for name in names:
        found = [k for k, label in enumerate(labels) if label == name] or [
            k for k, text in enumerate(folded) if text == name_key(name) and labels[k] not in study
        ]
        if len(found) > 1:
            raise InputError(f"{path} has {len(found)} {kind}s for '{name}'. Keep only one.")
        places += found
        absent += [] if found else [f"'{name}'"]
    if absent:
        raise InputError(
            f"{path} has no {kind} for the trait {listing(absent)}; it has {listing(labels)}. "
            "Name the traits as the study does, and add any that it lacks."
        )
    return places
