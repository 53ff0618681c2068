"""Undo what makes a supplementary table pleasant to read: merged cells, headings and notes.

Rows are lines of cells joined by tabs. They are emptied and never removed, so that a line's number
in a message is the row's number in the sheet.
"""

import re
from collections import Counter
from collections.abc import Sequence

from mrgraph.errors import InputError, listing
from mrgraph.text.numbers import MISSING, parse_number
from mrgraph.text.workbook.cells import DATE

Merge = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of the first cell and of the last, from 0."""

_ROWS_SEEN = 300
_MOST_TITLE_ROWS = 40
_PROSE = re.compile(r"\S \S|[:.]$|^[^\w]|^[a-z]$")
_STARTS_A_NOTE = re.compile(r"(?i)[*†‡§¶]+|(foot)?notes?|sources?|abbreviations?|legend|.*:")


def unmerge(lines: list[str], merges: Sequence[Merge]) -> None:
    """A cell merged downwards belongs to each of its rows; one merged across may head a group."""
    for (top, left), (bottom, right) in merges:
        if left == right and top < len(lines) and (value := _cell(lines[top], left)):
            for row in range(top + 1, min(bottom + 1, len(lines))):
                lines[row] = _with_cells(lines[row], {left: value})
    groups: dict[int, dict[int, str]] = {}
    for (top, left), (bottom, right) in merges:
        if left < right and bottom + 1 < min(len(lines), _MOST_TITLE_ROWS):
            below = lines[bottom + 1].split("\t")
            inside, outside = below[left : right + 1], below[:left] + below[right + 1 :]
            group = _cell(lines[top], left)
            if group and set(filter(None, inside)) & set(outside) and not _has_number(below):
                named = {k: f"{group} {name}" for k, name in enumerate(inside, left) if name}
                groups.setdefault(bottom + 1, {}).update(named)
    for row, named in groups.items():
        lines[row] = _with_cells(lines[row], named)


def clear_notes(lines: list[str]) -> list[int]:
    """Empty the notes below the table, and return their row numbers."""
    usual, notes = _usual_width(lines), []
    for row in range(len(lines) - 1, _first_row(lines, usual) + 1, -1):
        if cells := _filled(lines[row]):
            if not _is_note(cells, usual):
                break
            notes.append(row + 1)
            lines[row] = ""
    return notes[::-1]


def clear_subheadings(lines: list[str], label: str) -> list[str]:
    """Empty the headings between the rows, and return a warning if there were any."""
    usual = _usual_width(lines)
    if usual < 3:
        return []
    first, found = _first_row(lines, usual), []
    for row in range(first + 1, len(lines)):
        text = lines[row].strip("\t")
        if text and "\t" not in text and _is_heading(text):
            found.append(f"'{text[:40]}' (row {row + 1})")
            lines[row] = ""
        elif found and lines[row] == lines[first]:
            raise InputError(
                f"{label} holds several tables: the header comes again in row {row + 1}, after "
                f"{found[-1]}. Put each table on a sheet of its own."
            )
    if not found:
        return []
    return [
        f"{label} has headings between its rows: {listing(found, most=4)}. All rows were read as "
        "one table. If the parts are different traits or samples, put each on a sheet of its own."
    ]


def spoiled_by_dates(lines: list[str], label: str) -> list[str]:
    """A warning if a column has a few dates among other things."""
    dated = [row for row, line in enumerate(lines) if DATE in line]
    counts = Counter(k for row in dated for k, c in enumerate(lines[row].split("\t")) if c == DATE)
    top = _first_row(lines, _usual_width(lines))
    for column in counts:
        cells = [(row, _cell(lines[row], column)) for row in range(top + 1, len(lines))]
        dates = [row + 1 for row, cell in cells if cell == DATE]
        others = [row for row, cell in cells if cell != DATE and cell.lower() not in MISSING]
        if dates and len(others) > 1:
            return [
                f"{label}: the column '{_cell(lines[top], column)}' has a date or time in row "
                f"{listing(dates)}. Excel makes those of names such as SEPT9 and positions such "
                "as 6:1234. If you use the column, format it as text and type them again."
            ]
    return []


def _is_note(cells: list[str], usual: int) -> bool:
    if _STARTS_A_NOTE.fullmatch(cells[0]) and len(cells) <= 2:
        return True
    if len(cells) == 1:
        return usual > 1 and not _has_number(cells) and bool(_PROSE.search(cells[0]))
    # A key to abbreviations, or a footnote's mark beside its text.
    is_key = len(cells[0]) == 1 or not re.search(r"\d", cells[0])
    return len(cells) == 2 < usual and is_key and " " in cells[1] and not _has_number(cells[1:])


def _is_heading(text: str) -> bool:
    """A lone id is a row with missing values, and is counted as one later."""
    return not text.startswith("#") and (" " in text or not re.search(r"\d\d|[:_]\d|^rs\d", text))


def _usual_width(lines: list[str]) -> int:
    widths = Counter(len(_filled(line)) for line in lines[:_ROWS_SEEN])
    return max(widths, key=lambda width: (widths[width] * width**2, width), default=0)


def _first_row(lines: list[str], usual: int) -> int:
    """The header, or at least the first row that is no title."""
    wide = (row for row, line in enumerate(lines) if 3 * len(_filled(line)) > 2 * usual)
    return next(wide, 0)


def _filled(line: str) -> list[str]:
    return [cell for cell in line.split("\t") if cell]


def _has_number(cells: list[str]) -> bool:
    for cell in cells:
        try:
            if parse_number(cell) == parse_number(cell):  # not a missing value
                return True
        except ValueError:
            continue
    return False


def _cell(line: str, column: int) -> str:
    return "".join(line.split("\t")[column : column + 1])


def _with_cells(line: str, new: dict[int, str]) -> str:
    return "\t".join(new.get(k, cell) for k, cell in enumerate(line.split("\t")))
