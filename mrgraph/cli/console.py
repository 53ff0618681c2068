"""The terminal: results on standard output; notes, warnings and progress on standard error."""

import codecs
import io
import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

from mrgraph.messages import Advance, logger, progress_display

_stderr = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
_PLAIN = {"→": "->", "←": "<-", "⇄": "<->", "−": "-", "≤": "<=", "≥": ">=", "×": "x", "…": "..."}


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_PLAIN.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


codecs.register_error("mrgraph", _spelled_out)


def allow_any_letter() -> None:
    """Spell out what the output's encoding lacks, as when Windows redirects it. An escape such as
    \\u03b2 keeps two traits apart, which a question mark would not."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="mrgraph")


def print_study(text: str) -> None:
    """YAML whose names are in double quotes, where an escape reads back as the same letter."""
    in_utf8 = codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8"
    print(text if in_utf8 else text.encode("ascii", "backslashreplace").decode(), end="")


def show_error(text: str) -> None:
    _stderr.print(Text.assemble(("Error: ", "bold red"), text))


def number(value: float | None, digits: int = 3) -> str:
    """A number for reading; a dash if it is unknown."""
    return "-" if value is None or value != value else f"{value:.{digits}g}"


def p_value(p: float | None) -> str:
    return "<1e-300" if p is not None and p < 1e-300 else number(p)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns that are never wrapped or cut, so that they survive a pipe."""
    encoding = sys.stdout.encoding or "utf-8"
    lines = [
        [str(cell).encode(encoding, "mrgraph").decode(encoding) for cell in line]
        for line in (header, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, strict=True)
        print("  ".join(cell + " " * (width - cell_len(cell)) for cell, width in cells).rstrip())


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "Warning: " if record.levelno >= logging.WARNING else ""
        _stderr.print(Text.assemble((label, "yellow"), record.getMessage()))


@contextmanager
def _bar(description: str, total: int) -> Iterator[Advance]:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns,
        console=_stderr,
        transient=True,
        redirect_stdout=False,
        disable=not _stderr.is_terminal,
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)


@contextmanager
def attached_to_terminal() -> Iterator[None]:
    allow_any_letter()
    handler, level = _Handler(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    token = progress_display.set(_bar)
    try:
        yield
    finally:
        progress_display.reset(token)
        logger.setLevel(level)
        logger.removeHandler(handler)
