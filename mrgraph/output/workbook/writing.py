"""Tables into cells: numbers as numbers, and text as text whatever it looks like."""

import math
import sys
import tempfile
import textwrap
from collections.abc import Callable
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from mrgraph.files import written_whole
from mrgraph.messages import progress, warn
from mrgraph.output import wording
from mrgraph.output.method_names import NOT_REVIEWED, method_phrase
from mrgraph.output.reader import RunFolder
from mrgraph.output.workbook.sheets import Sheet, data_sheets, glossary

_LONGEST_TEXT = 32_767
_CUT = " [cut short: the run's own files have it whole]"
_WIDEST, _PROSE_WIDTH = 68, 110
_LINE_POINTS = 15
_RIGHT = {"align": "right", "indent": 2}
_FLAG = '"TRUE"_W;"TRUE"_W;"FALSE"_W'  # or LibreOffice may show 1 and 0
_ROWS_AT_ONCE = 10_000


def write_workbook(run: RunFolder, path: Path) -> None:
    """Write the whole supplement, or nothing."""
    sheets = data_sheets(run)
    sheets.append(glossary(sheets))
    with (
        written_whole(path) as partial,
        tempfile.TemporaryDirectory(prefix="mrgraph-") as scratch,
        progress("Workbook", sum(len(sheet.table) for sheet in sheets)) as advance,
    ):
        book = _Book(partial, scratch, datetime.fromisoformat(run.record["started"]))
        book.add_about(_about(run, sheets))
        for sheet in sheets:
            book.add_table(sheet, advance)
        book.close()
    for sheet in sheets:
        if sheet.left_out:
            warn(f"{path}, sheet {sheet.name}: {sheet.left_out}")
    if book.texts_cut:
        cells = wording.counted(book.texts_cut, "cell")
        warn(f"{path}: text that is too long for a spreadsheet is cut short in {cells}.")


def _about(run: RunFolder, sheets: list[Sheet]) -> list[tuple[str, str]]:
    record = run.record
    lines = [
        ("Made by", f"mrgraph {record['versions']['mrgraph']}, run on {record['started'][:10]}")
    ]
    used = {plugin["name"] for plugin in record["plugins"]}
    if record["network"]:
        settings = record["study"]["network"]
        text = f"Fitted by {method_phrase(settings['method'], settings['options'])}"
        if (check := settings.get("check")) in used:
            text += f" and checked by {method_phrase(check)}"
        lines.append(("Network", f"{text}. Edges are {wording.threshold_text(record, None)}."))
    if "debiased" in used:
        lines.append(("Note", NOT_REVIEWED))
    for sheet in sheets:
        size = wording.counted(len(sheet.table), "row")
        lines.append((sheet.name, f"{sheet.holds} {size}. {sheet.left_out}".strip()))
    lines.append(("Cells", "An empty cell is unknown or does not apply. inf stands for infinity."))
    return lines + [("Warning", text) for text in run.warnings]


class _Book:
    def __init__(self, path: Path, scratch: str, made: datetime) -> None:
        # Rows go to disk as they are written, and so must come in order.
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        self._book = Workbook(path, options)
        self._book.set_properties({"created": made.replace(tzinfo=None)})
        self._look = cache(lambda **look: self._book.add_format(look))
        self.texts_cut = 0

    def add_about(self, lines: list[tuple[str, str]]) -> None:
        page = self._book.add_worksheet("About")
        page.set_column(0, 0, 14)
        page.set_column(1, 1, _PROSE_WIDTH)
        for row, (topic, text) in enumerate(lines):
            _fit_prose(page, row, text)
            self._text(page, row, 0, topic, bold=True, valign="top")
            self._text(page, row, 1, text, text_wrap=True, valign="top")

    def add_table(self, sheet: Sheet, advance: Callable[[int], None]) -> None:
        page, table = self._book.add_worksheet(sheet.name), sheet.table
        for column, name in enumerate(table):
            page.set_column(column, column, _width(name, table[name]))
            # The indent keeps a heading clear of the filter's button.
            side = _RIGHT if _is_numeric(table[name]) else {}
            self._text(page, 0, column, name, bold=True, bottom=1, bg_color="#EEF1F4", **side)
        names = list(table)
        page.freeze_panes(1, names.index("outcome") + 1 if "outcome" in names else 1)
        if names:
            page.autofilter(0, 0, len(table), len(names) - 1)
        prose = {"text_wrap": True, "valign": "top"} if "meaning" in names else {}
        for first in range(0, len(table), _ROWS_AT_ONCE):
            part = table[first : first + _ROWS_AT_ONCE]
            cells = part.astype(object).where(part.notna(), None).to_numpy()
            for row, values in enumerate(cells, first + 1):
                if prose:
                    _fit_prose(page, row, values[-1])
                for column, value in enumerate(values):
                    if isinstance(value, str):
                        self._text(page, row, column, value, **prose)
                    elif isinstance(value, bool):
                        page.write_boolean(row, column, value, self._look(num_format=_FLAG))
                    elif value is not None:
                        self._number(page, row, column, value)
            advance(len(part))

    def close(self) -> None:
        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps

    def _number(self, page: Any, row: int, column: int, value: float) -> None:
        if math.isinf(value):
            self._text(page, row, column, str(value), **_RIGHT)
            return
        size = abs(value)
        if size < sys.float_info.min:  # Excel has no smaller numbers
            value = size = 0
        # Only the display is rounded. _W leaves a letter's space before the next column.
        if size >= 1e11 or 0 < size < 0.001:
            shown = "0.00E+00"
        else:
            shown = "0" if value == int(value) else "0.0000"
        page.write_number(row, column, value, self._look(num_format=f"{shown}_W"))

    def _text(self, page: Any, row: int, column: int, text: str, **look: Any) -> None:
        if len(text) > _LONGEST_TEXT:
            text = text[: _LONGEST_TEXT - len(_CUT)] + _CUT
            self.texts_cut += 1
        if text.startswith(("=", "+", "-", "@")):  # or it would become a formula when edited
            look["quote_prefix"] = True
        if text.startswith("<r>") and text.endswith(
            "</r>"
        ):  # XlsxWriter takes that for its own XML
            page.write_rich_string(row, column, text[0], text[1], text[2:], self._look(**look))
        else:
            page.write_string(row, column, text, self._look(**look))


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("floating", "integer", "boolean")


def _width(name: str, column: pd.Series) -> int:
    if name == "meaning":
        return _PROSE_WIDTH
    longest = 12 if _is_numeric(column) else max(map(len, map(str, column.unique())), default=0)
    return min(_WIDEST, max(len(name) + 5, longest + 2))


def _fit_prose(page: Any, row: int, text: str) -> None:
    """Not every program makes room for wrapped text."""
    page.set_row(row, _LINE_POINTS * max(1, len(textwrap.wrap(text, _PROSE_WIDTH - 5))))
