"""The files that a pattern such as ``chr*.gz`` means."""

import glob
import os
from pathlib import Path

from mrgraph.errors import InputError
from mrgraph.text.containers import is_data
from mrgraph.text.paths import split_sheet


def matching_files(path: Path) -> list[Path]:
    """The file itself if there is one of that name; else the files that the pattern matches."""
    pattern, sheet = split_sheet(path)
    if os.path.lexists(pattern) or not glob.has_magic(str(pattern)):
        return [path]
    # The folders that exist are taken as they are spelled, brackets and all.
    root = next((folder for folder in path.parents if os.path.lexists(folder)), Path())
    found = root.glob(str(pattern.relative_to(root)).replace("**", "*"))
    files = sorted(file for file in found if not file.is_dir() and is_data(file.name))
    if not files:
        raise InputError(f"No file matches {path}. Check the pattern and the folder.")
    return files if sheet is None else [Path(f"{file}#{sheet}") for file in files]
