"""Open a workbook within limits, pick its sheet, and turn that into text."""

import os
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import ParseError
from zipfile import ZipFile

from mrgraph.errors import InputError, listing
from mrgraph.messages import inform
from mrgraph.text.pasted import name_key
from mrgraph.text.workbook import survey, tidying
from mrgraph.text.workbook.cells import cell_text

MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 25_000_000
EXCEL_ROWS = 2**20
_AS_TEXT = "Save the sheet as CSV text, which has no such limit."


@dataclass(frozen=True)
class SheetText:
    text: bytes
    warnings: tuple[str, ...]


def is_workbook(archive: ZipFile) -> bool:
    return survey.INDEX in archive.namelist()


def read_sheet(archive: ZipFile, file: Path, wanted: str | None) -> SheetText:
    """The sheet named ``wanted``, or else the only one. ``archive`` is ``file``, opened."""
    entries = archive.infolist()
    if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
        raise InputError(f"{file} unpacks to more than 1 GiB, the limit for a workbook. {_AS_TEXT}")
    return _read_sheet(file, wanted, tuple((entry.CRC, entry.file_size) for entry in entries))


@lru_cache(maxsize=1)  # an import opens its file three times
def _read_sheet(file: Path, wanted: str | None, content: object) -> SheetText:
    from python_calamine import CalamineError

    label = os.fspath(file) if wanted is None else f"{file}#{wanted}"
    try:
        with file.open("rb") as stream:
            with ZipFile(stream) as archive:
                sheet = _chosen(archive, file, wanted)
                found = survey.survey(archive, sheet)
            _check(found, label)
            lines = _lines(stream, sheet.name)
    except (CalamineError, ParseError, KeyError, ValueError, zlib.error) as error:
        raise InputError(
            f"{file} is a damaged workbook ({str(error)[:200]}). Download it again, or open it in "
            "a spreadsheet program and save it anew."
        ) from None
    if len(lines) == EXCEL_ROWS:
        raise InputError(
            f"{label} fills all {EXCEL_ROWS:,} rows that a sheet can have, so the table was almost "
            "surely cut when it was opened in Excel. Give the original file."
        )
    if notes := tidying.clear_notes(lines):
        inform(f"{label}: the notes below the table were passed over (row {listing(notes)}).")
    warnings = [*tidying.clear_subheadings(lines, label), *tidying.spoiled_by_dates(lines, label)]
    if found.hidden_rows:
        warnings.append(
            f"{label}: rows that are hidden or filtered out ({found.hidden_rows:,}) were read like "
            "the others. To leave them out, delete them."
        )
    return SheetText("\n".join([*map(_quoted, lines), ""]).encode(), tuple(warnings))


def _chosen(archive: ZipFile, file: Path, wanted: str | None) -> survey.Sheet:
    sheets, empty = survey.filled_sheets(archive)
    if not sheets:
        raise InputError(f"{file} is a workbook with no values in it. Check that it was saved.")
    if wanted is None:
        fitting = [sheet for sheet in sheets if not sheet.hidden] or sheets
        cause = "has several sheets"
    else:
        keys = {name_key(wanted), name_key(wanted.strip("'\""))}
        fitting = [sheet for sheet in sheets if sheet.name == wanted]
        fitting = fitting or [sheet for sheet in sheets if name_key(sheet.name) in keys]
        is_empty = bool(keys & set(map(name_key, empty)))
        cause = f"has {'nothing on the' if is_empty else 'no'} sheet '{wanted}'"
    if len(fitting) != 1:
        names = listing((f"'{sheet.name}'" for sheet in sheets), most=100)
        raise InputError(
            f"{file} {cause}. Pick one of {names}, as in '{file.name}#{sheets[0].name}', with no "
            "space before the #."
        )
    return fitting[0]


def _check(found: survey.Survey, label: str) -> None:
    if found.cells > MAX_CELLS:
        raise InputError(
            f"{label} spans {found.cells:,} cells, and the limit for a sheet is {MAX_CELLS:,}. "
            f"Delete any stray cells far from the table. {_AS_TEXT}"
        )
    if found.lacks_results:
        raise InputError(
            f"{label} has formulas whose results were never saved. Open it in a spreadsheet "
            "program, have it recalculate, and save it."
        )


def _lines(stream: BinaryIO, name: str) -> list[str]:
    from python_calamine import CalamineWorkbook

    stream.seek(0)
    with CalamineWorkbook.from_filelike(stream) as workbook:
        sheet = workbook.get_sheet_by_name(name)
    if sheet.start is None or sheet.end is None:
        return []
    left, width = sheet.start[1], sheet.width
    lines = ["\t".join(map(cell_text, row[-width:])) for row in sheet.iter_rows()]
    lines[:0] = [""] * (sheet.end[0] + 1 - len(lines))
    merges = [
        ((top, first - left), (bottom, last - left))
        for (top, first), (bottom, last) in sheet.merged_cell_ranges or ()
        if first >= left
    ]
    tidying.unmerge(lines, merges)
    return lines


def _quoted(line: str) -> str:
    # A sheet of one column may be a whole text table, pasted.
    if '"' not in line or "\t" not in line or line.startswith("##"):
        return line
    cells = line.split("\t")
    return "\t".join('"' + c.replace('"', '""') + '"' if '"' in c else c for c in cells)
