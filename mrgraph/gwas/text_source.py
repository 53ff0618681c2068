"""Text files, unpacked and decoded here, and handed to DuckDB in batches of lines."""

import itertools
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mrgraph.errors import InputError
from mrgraph.gwas.batches import needed_cells, write_batch
from mrgraph.gwas.engine import LEAST_MEMORY_A_THREAD, Connection, memory_a_thread
from mrgraph.gwas.sources import SAMPLE_ROWS, Batch, Head, check_same_columns
from mrgraph.text.containers import Part, check_ending, parts, truncated
from mrgraph.text.decoding import empty_file, line_count, whole_lines
from mrgraph.text.layout import Layout, is_empty, sniff, split_line
from mrgraph.text.paths import on_disk

_BATCH_BYTES = 2**27
_WORTH_ASKING_BYTES = 2**22
_MAX_HEAD_BYTES = 2**24
_ROWS_WRITTEN_BY_HAND = 1000
_COMMENT = re.compile(r"#(?!N/?A$)")
_NO_BREAK_SPACE = "\xa0".encode()


@dataclass(frozen=True)
class _Table:
    head: Head
    layout: Layout
    body: Iterator[bytes]


class TextSource:
    parsed_by_duckdb = False

    def __init__(self, paths: Sequence[Path], known: Callable[[str], bool]) -> None:
        self.paths = paths
        self.notes: list[str] = []
        self._known = known
        self._last_start: tuple[object, tuple[Head, Layout]] | None = None
        heads = []
        for path in paths:
            check_ending(path)
            with closing(parts(path)) as found:
                for part in found:
                    heads.append(self._open(part).head)
                    if heads[-1].rows:
                        break
        self.head = next((head for head in heads if head.rows), heads[0])
        for head in heads:
            check_same_columns(self.head, head)

    def batches(self, connection: Connection, scratch: Path) -> Generator[Batch]:
        self.notes = []
        room = LEAST_MEMORY_A_THREAD
        if sum(on_disk(path).stat().st_size for path in self.paths) > _WORTH_ASKING_BYTES:
            room = memory_a_thread(connection)
        most = min(_BATCH_BYTES, room // 3)
        files = itertools.cycle([scratch / "even", scratch / "odd"])
        for path in self.paths:
            with closing(parts(path)) as found:
                for part in found:
                    table = self._open(part)
                    check_same_columns(self.head, table.head)
                    blocks = self._ended(table)
                    for first in blocks:
                        yield write_batch(
                            itertools.chain([first], blocks), next(files), table.layout, most
                        )

    def _open(self, part: Part) -> _Table:
        self.notes.extend(part.warnings)
        blocks = (
            block if block.isascii() else block.replace(_NO_BREAK_SPACE, b" ")
            for block in whole_lines(part.blocks, part.label, self.notes.append)
        )
        lines: list[str] = []
        size = plain = 0
        for block in blocks:
            new = block.decode().split("\n")
            lines[-1:] = new  # every block but the last ends a line
            size += len(block)
            rows = (1 for line in new if line and line[0] != "#")
            plain += sum(itertools.islice(rows, SAMPLE_ROWS + 1))
            if plain > SAMPLE_ROWS or size > _MAX_HEAD_BYTES:
                break
        if not any(map(str.strip, lines)):
            raise empty_file(part.label)
        key = part.label, hash(tuple(lines))
        if self._last_start is None or self._last_start[0] != key:
            self._last_start = key, self._start(lines, part)
        head, layout = self._last_start[1]
        body = "\n".join(lines[layout.header_line + 1 :]).encode()
        return _Table(head, layout, itertools.chain([body], blocks))

    def _start(self, lines: list[str], part: Part) -> tuple[Head, Layout]:
        layout = sniff(lines, part.label, self._known)
        body = lines[layout.header_line + 1 :]
        start = itertools.islice((line for line in body if not is_empty(line)), SAMPLE_ROWS)
        cells = [split_line(line, layout.separator) for line in start]
        if not cells and len(self.paths) == 1 and part.label == str(self.paths[0]):
            raise InputError(f"{part.label} has a header but no rows. Check that it is whole.")
        width, header = len(layout.columns), split_line(lines[layout.header_line], layout.separator)
        needed = needed_cells(layout)
        rows = [
            (row + [""] * width)[:width]
            for row in cells
            if len(row) >= needed
            and not any(row[width:])
            and row != header
            and not _COMMENT.match(row[0])
        ]
        preamble = "\n".join(lines[: layout.header_line])
        return Head(part.label, layout.columns, rows, preamble), layout

    def _ended(self, table: _Table) -> Iterator[bytes]:
        """The body, checked for the only sign that a cut leaves in plain text."""
        lines = 0
        for block in table.body:
            if lines <= _ROWS_WRITTEN_BY_HAND:
                lines += line_count(block)
            if block and not block.endswith(b"\n"):
                last = block.rpartition(b"\n")[2].decode()
                if not is_empty(last) and not last.startswith("#"):
                    if len(split_line(last, table.layout.separator)) < needed_cells(table.layout):
                        sign = f"its last line, '{last[:60]}', stops before the last column"
                        sign += " (if that is a footer, remove it)"
                        raise truncated(table.head.label, sign)
                    if lines > _ROWS_WRITTEN_BY_HAND:
                        self.notes.append(
                            f"The last line of {table.head.label} has no line end, as when a "
                            "download is cut short. Check that the file is whole."
                        )
                block += b"\n"
            if block:
                yield block
