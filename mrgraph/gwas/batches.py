"""Lines of text, put in a scratch file for DuckDB to split into cells.

DuckDB gets whole lines: its own CSV reader cannot split on runs of blanks, nor count the rows
that it rejects without failing on them or padding them. It splits only a batch that is regular.
"""

from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from mrgraph.gwas.engine import file_literal, literal
from mrgraph.gwas.sources import Batch
from mrgraph.text.decoding import MAX_LINE_BYTES, line_count
from mrgraph.text.layout import BLANKS, Layout

_LEAST_BUFFER_BYTES = 8 * MAX_LINE_BYTES
_STARTS_NO_ROW = np.isin(np.arange(256), list(b"\n\t ,;|#"))
_USUAL_MISSING = ["", "NA", "."]


def needed_cells(layout: Layout) -> int:
    return max((k + 1 for k, name in enumerate(layout.columns) if name), default=1)


def write_batch(blocks: Iterator[bytes], file: Path, layout: Layout, most_bytes: int) -> Batch:
    """Takes blocks of whole lines until it has ``most_bytes``."""
    size = lines = 0
    quoted, padded, regular = False, False, True
    separator, width = layout.separator, len(layout.columns)
    blanks = [blank.encode() for blank in (" ", "\t") if separator not in (BLANKS, blank)]
    file.touch()
    with file.open("r+b") as stream:  # writing over the last batch reuses its pages
        stream.write(b"line\n")
        for block in blocks:
            quoted = quoted or b'"' in block
            padded = padded or any(blank in block for blank in blanks)
            rows = _regular_rows(block, layout) if regular and not (quoted or padded) else 0
            regular = rows > 0
            lines += rows or line_count(block)
            size += stream.write(block)
            if size >= most_bytes:
                break
        stream.truncate()
    # DuckDB deals a buffer out in parts, and copies the rows of a small part twice. It can fail on
    # a buffer that does not divide evenly, hence a power of two.
    buffer = max(_LEAST_BUFFER_BYTES, 2 ** (size.bit_length() - 2))
    source = f"""{file_literal(file)}, skip = 1, header = false, auto_detect = false, quote = '',
        escape = '', new_line = '\\n', compression = 'none', hive_partitioning = false,
        max_line_size = {4 * MAX_LINE_BYTES}, buffer_size = {buffer}"""
    spare = f"trim(array_to_string(cells[{width + 1}:], ''), ' \"')"
    relation = f"""(
        SELECT line, cells, CASE WHEN len(cells) = {width} THEN false
            ELSE len(cells) < {needed_cells(layout)} OR coalesce({spare}, '') != '' END AS ragged
        FROM (SELECT line, {_split(separator, quoted)} AS cells FROM (
            SELECT coalesce(line, '') AS line
            FROM read_csv({source}, columns = {{'line': 'VARCHAR'}}, sep = '\x01'))))"""

    def cell(place: int) -> str:
        text = f"cells[{place + 1}]"
        if quoted:
            return f"""replace(trim({text}, ' \t"'), '""', '"')"""
        return f"trim({text}, ' \t')" if padded else text

    return Batch(relation, cell, lines, partial(_typed, source, layout, lines) if regular else None)


def _regular_rows(block: bytes, layout: Layout) -> int:
    """The number of lines; or 0 if one may be empty or a comment, or their cells do not add up.

    The count matters, since DuckDB passes over a spare cell that says NA.
    """
    data = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    separators = np.count_nonzero(data == ord(layout.separator))
    if separators != len(ends) * (len(layout.columns) - 1):
        return 0
    if _STARTS_NO_ROW[data[0]] or _STARTS_NO_ROW[data[ends[:-1] + 1]].any():
        return 0
    if layout.separator == BLANKS:
        blank = data <= ord(" ")
        if b"\t" in block or (blank[1:] & blank[:-1]).any():
            return 0
    return len(ends)


def _typed(source: str, layout: Layout, rows: int, numbers: Collection[int]) -> Batch:
    types = {f"c{k}": "DOUBLE" if k in numbers else "VARCHAR" for k in range(len(layout.columns))}
    texts = [name for name, kind in types.items() if kind == "VARCHAR"]
    relation = f"""(SELECT 'a row' AS line, false AS ragged, * FROM read_csv({source},
        columns = {types}, sep = {literal(layout.separator)}, strict_mode = true,
        nullstr = {_USUAL_MISSING}, force_not_null = {texts}))"""
    return Batch(relation, "c{}".format, rows)


def _split(separator: str, quoted: bool) -> str:
    in_quotes = '"(?:[^"]|"")*"'
    if separator == BLANKS:
        simple = "list_filter(string_split(replace(line, '\t', ' '), ' '), lambda x: x != '')"
        careful = f"regexp_extract_all(line, '{in_quotes}|[^ \t]+')"
    else:
        mark = literal(separator)
        simple = f"string_split(line, {mark})"
        pattern = literal(f"( *{in_quotes} *|[^{separator}]*)[{separator}]")
        careful = f"regexp_extract_all(line || {mark}, {pattern}, 1)"
    if not quoted:
        return simple
    # The slow pattern is needed only where a cell opens a quote and leaves it open.
    unclosed = """list_filter(%s, lambda x: contains(x, '"') AND
        (strlen(x) - strlen(replace(x, '"', ''))) %% 2 = 1)"""
    return f"CASE WHEN len({unclosed % simple}) = 0 THEN {simple} ELSE {careful} END"
