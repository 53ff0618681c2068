"""What calamine does not tell about a sheet, found in its XML before any cell is loaded."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile

_BLOCK_BYTES = 2**20
_FILLED_CELL = re.compile(rb"""[<:]c\s[^>]*?\br=["']([A-Za-z]+)(\d+)[^>]*(?<!/)>(?!</)""")
_VALUE = re.compile(rb"[<:](?:v|is)[\s>]")
_HIDDEN_ROW = re.compile(rb"""[<:]row\s[^>]*hidden=["'](?:1|true)[^>]*(?<!/)>(?!</)""")
_FORMULA = re.compile(rb"</(?:\w+:)?f>(?:<(?:\w+:)?v>([^<]*))?")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
INDEX = "xl/workbook.xml"


@dataclass(frozen=True)
class Sheet:
    name: str
    entry: str
    hidden: bool


@dataclass(frozen=True)
class Survey:
    cells: int
    """From A1 to the last filled row and column; calamine holds the empty ones too."""
    hidden_rows: int
    lacks_results: bool
    """It has formulas that no spreadsheet program has worked out."""


def filled_sheets(archive: ZipFile) -> tuple[list[Sheet], list[str]]:
    """The sheets that have cells, and the names of the others."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    filled, empty = [], []
    for node in ElementTree.fromstring(archive.read(INDEX)).iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in node.items() if key.endswith("}id")), None)
        entry = str(PurePosixPath("/xl", targets[link])).lstrip("/")
        sheet = Sheet(node.get("name", ""), entry, node.get("state", "visible") != "visible")
        if any(_VALUE.search(rows) for rows in _whole_rows(archive, entry)):
            filled.append(sheet)
        else:
            empty.append(sheet.name)
    return filled, empty


def survey(archive: ZipFile, sheet: Sheet) -> Survey:
    height = width = hidden = 0
    results: set[bytes] = set()
    for rows in _whole_rows(archive, sheet.entry):
        if cells := _FILLED_CELL.findall(rows):
            letters, numbers = map(set, zip(*cells, strict=True))
            width = max(width, *map(_column_number, letters))
            height = max(height, *map(int, numbers))
        if b"hidden=" in rows:
            hidden += len(_HIDDEN_ROW.findall(rows))
        if b"f>" in rows and len(results) < 3:
            results.update(_FORMULA.findall(rows))
    # Programs that write formulas put nothing or 0 for the results, and ask Excel for the rest.
    pending = bool(results) and results <= {b"", b"0"}
    pending = pending and bool(_NEVER_CALCULATED.search(archive.read(INDEX)))
    return Survey(height * width, hidden, pending)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(letters.upper()[::-1]))


def _whole_rows(archive: ZipFile, entry: str) -> Iterator[bytes]:
    with archive.open(entry) as stream:
        rest = b""
        while block := stream.read(_BLOCK_BYTES):
            block = rest + block
            end = max(block.rfind(b"row>") + 4, len(block) - _BLOCK_BYTES)
            rest = block[end:]
            yield block[:end]
        yield rest
