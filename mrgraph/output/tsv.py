"""Tab-separated tables that a spreadsheet shows as they are."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from mrgraph.files import written_whole

# A spreadsheet runs a cell that starts with one of these; an apostrophe before it keeps it text.
_FORMULA = r"'*[=+\-@\t\r]"


def write_tsv(frame: pd.DataFrame, path: Path) -> None:
    """Flags as true or false, unknown values empty, numbers in full."""
    cells = pd.DataFrame({name: as_cells(column) for name, column in frame.items()})
    with written_whole(path) as partial:
        cells.to_csv(partial, sep="\t", index=False, lineterminator="\n", encoding="utf-8")


def read_tsv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """The table that ``write_tsv`` was given. Text stays text, even a trait named NA or 007."""
    frame = pd.read_csv(
        path,
        sep="\t",
        dtype=dict.fromkeys(text_columns, "str"),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    for name in frame.columns.intersection(list(text_columns)):
        frame[name] = frame[name].str.replace(f"^'(?={_FORMULA})", "", regex=True)
    return frame


def as_cells(column: pd.Series) -> pd.Series:
    content = pd.api.types.infer_dtype(column, skipna=True)
    if content == "boolean":
        return column.map({True: "true", False: "false"})
    if content in ("string", "categorical"):
        return column.astype("str").str.replace(f"^(?={_FORMULA})", "'", regex=True)
    return column
