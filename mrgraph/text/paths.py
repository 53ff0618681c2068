"""Paths that may name a workbook's sheet, as in ``FILE.xlsx#Sheet``."""

import os
import re
from pathlib import Path

_WORKBOOK_AND_SHEET = re.compile(r"(.*?\.xls[xm])#(.*)", re.IGNORECASE)


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file, and the sheet if one is named. A file that has a # in its name wins."""
    if "#" not in path.name or os.path.lexists(path):
        return path, None
    pieces = path.name.split("#")
    for count in range(len(pieces) - 1, 0, -1):
        file = path.parent / "#".join(pieces[:count])
        if os.path.isfile(file):  # noqa: PTH113  (Path.is_file raises on some names)
            return file, "#".join(pieces[count:]) or None
    if named := _WORKBOOK_AND_SHEET.fullmatch(path.name):  # a pattern, or a missing workbook
        return path.with_name(named[1]), named[2] or None
    return path, None


def on_disk(path: Path) -> Path:
    """The file that holds what the path names."""
    return split_sheet(path)[0]
