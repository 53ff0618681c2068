"""Find a table's separator and header from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mrgraph.errors import InputError

MAX_COLUMNS = 5_000
BLANKS = " "
"""The separator that stands for any run of spaces and tabs."""
TOTALS = ("total", "totals", "sum", "grandtotal")
"""How spreadsheets label a row of sums."""
SEPARATORS = ("\t", ";", ",", "|", BLANKS)
_LINES_SEEN = 120
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_ID_HEADING = re.compile(r"snp|^rs|id$|marker|variant|name", re.IGNORECASE)
_NOT_IN_KEY = re.compile(r"[\W_]+")
_PART_OF_HEADING = re.compile(r"[\[(±]|\d+%$")


def column_key(name: str) -> str:
    """A column name without its case, blanks and punctuation."""
    return _NOT_IN_KEY.sub("", name).casefold()


def split_line(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and the blanks around them."""
    if separator == BLANKS:
        if '"' not in line:
            return line.split()
        return [word or quoted.replace('""', '"').strip() for quoted, word in _WORD.findall(line)]
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_empty(line: str) -> bool:
    """Spreadsheets save an empty row as its separators."""
    return not line.strip(' \t,;|"\xa0')


@dataclass(frozen=True)
class Layout:
    separator: str
    header_line: int
    """Counted from 0."""
    columns: tuple[str, ...]
    """One name for each cell of a row; R's row names and other unnamed cells have ''."""


def sniff(lines: Sequence[str], label: str, known: Callable[[str], bool]) -> Layout:
    """The reading that recognises most column names, and then fits most rows.

    ``known`` is asked about each ``column_key``.
    """
    seen: list[tuple[int, str]] = []
    plain = 0
    for number, line in enumerate(lines):
        if not is_empty(line) and not line.startswith("##") and not re.match(r'"?sep=.', line):
            seen.append((number, line))
            plain += not line.startswith("#")
            if plain == _LINES_SEEN:
                break
    if not seen:
        raise InputError(f"{label} holds no table, only empty lines or comments. Check the file.")
    readings = [found for sep in SEPARATORS if (found := _reading(seen, sep, known))]
    if not readings:
        number, line = next((pair for pair in seen if not pair[1].startswith("#")), seen[0])
        return Layout("\t", number, (split_line(line, "\t")[0],))
    layout = max(readings, key=lambda reading: reading[0])[1]
    check_width(len(layout.columns), label)
    return layout


def check_width(columns: int, label: str) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{label} has {columns:,} columns, and at most {MAX_COLUMNS:,} are read. "
            "Keep only the columns that you need."
        )


def _reading(
    seen: list[tuple[int, str]], separator: str, known: Callable[[str], bool]
) -> tuple[tuple[float, ...], Layout] | None:
    rows = [split_line(line, separator) for _, line in seen]
    comments = [line.startswith("#") for _, line in seen]
    data = [row for row, comment in zip(rows, comments, strict=True) if not comment]
    widths = Counter(len(row) for row in data[len(data) // 3 :])
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    best: tuple[tuple[int, bool, bool], int] | None = None
    for at, row in enumerate(rows):
        if len(row) < 2 and not (usual == 2 and len(data) == 2):
            continue
        if not comments[at] and at - sum(comments[:at]) > 30:
            break
        names = {column_key(cell) for cell in row if cell[:1] not in "-0123456789."}
        hits = sum(map(known, names))
        filled = sum(map(bool, row))
        fits = usual - 1 <= len(row) and filled <= usual and 2 * filled > usual - (not row[0])
        # A comment may well name a few columns; it is the header only if it fits the rows.
        hits = hits if hits > 1 and (fits or not comments[at]) else 0
        if hits and not fits and best and best[0][0] > 1:
            continue
        rank = (hits, fits, not comments[at])
        if (hits or fits) and (best is None or rank > best[0]):
            best = (rank, at)
    if best is None:
        return None
    (hits, fits, _), at = best
    body = [
        row for row, comment in zip(rows[at + 1 :], comments[at + 1 :], strict=True) if not comment
    ]
    columns = _named(rows[at], body)
    share = sum(len(row) == len(columns) for row in body) / len(body) if body else 1.0
    # "Beta (SE)" over "0.1 (0.02)" also fits a split at blanks, which the header's tabs rule out.
    splits_heading = any(_PART_OF_HEADING.match(name) for name in columns)
    if len(columns) < 2 or (separator == BLANKS and splits_heading and "\t" in seen[at][1]):
        return None
    score = (hits * (share > 0.5), hits, share > 0.5, -at, share)
    return score, Layout(separator, seen[at][0], tuple(columns))


def _named(header: list[str], body: list[list[str]]) -> list[str]:
    header = [header[0].lstrip("#").strip(), *header[1:]]
    if not body:
        return header
    width = Counter(map(len, body)).most_common(1)[0][0]
    while len(header) > width and not header[-1]:
        header.pop()
    if len(header) == width + 1 and not header[0]:  # "# snp beta se"
        return header[1:]
    full = [row for row in body if len(row) == width]
    if width > len(header) and not any(any(row[len(header) :]) for row in full):
        numbered = [row[0] for row in full] == [str(k + 1) for k in range(len(full))]
        if not (numbered and len(full) > 2 and width == len(header) + 1):
            return header + [""] * (width - len(header))  # separators at the ends of the rows
    if width == len(header) + 1 and _are_row_names(header, full):
        return ["", *header]  # R gives them no heading
    return header


def _are_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """Ids under a heading for ids are not: there the unnamed cell is somewhere else."""
    if len({row[0] for row in rows}) < len(rows):
        return False
    if sum(row[0] in header for row in rows) > len(rows) / 2:  # a square table, such as LD
        return True
    return not _ID_HEADING.search(header[0]) or all(
        row[0].isdigit() or row[0] == row[1] for row in rows
    )
