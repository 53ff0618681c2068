"""Any encoding and line end, turned into UTF-8 with line feeds."""

import codecs
import itertools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from mrgraph.errors import InputError
from mrgraph.messages import warn
from mrgraph.text.containers import parts

MAX_LINE_BYTES = 2**20
MAX_SMALL_FILE_BYTES = 2**30

_BYTE_ORDER_MARKS = [  # the longer marks first, since UTF-32's begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OTHER_KINDS = [
    (rb"\s*(?i:<!doctype html|<html|<head|<\?xml)", "a web page", "Download the file itself."),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with `git lfs pull`."),
    (rb"%PDF-", "a PDF document", "Give a table saved as text."),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", "Unpack it first."),
    (rb"7z\xbc\xaf|Rar!\x1a|PK\x03\x04", "an archive", "Unpack it first."),
    (rb"RD[XA][23]\n|X\n\0\0\0", "saved R data", "Write it from R as a text table."),
    (rb"BCF\x02", "a BCF file", "Turn it into VCF with `bcftools view`."),
]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_AS_WINDOWS = "mrgraph-cp1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Only the bytes that are not UTF-8, since edited and joined files mix the two."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


def read_text(path: str | os.PathLike[str]) -> str:
    """A small file's text with ``\\n`` line ends, whatever its encoding or compression."""
    blocks, size = [], 0
    with closing(parts(Path(path))) as found:
        for number, part in enumerate(found):
            if number:
                raise InputError(f"{path} holds several files. Unpack it and name one of them.")
            for warning in part.warnings:
                warn(warning)
            for block in whole_lines(part.blocks, part.label, on_guess=warn):
                blocks.append(block)
                size += len(block)
                if size > MAX_SMALL_FILE_BYTES:
                    raise InputError(
                        f"{path} holds more than 1 GiB of text, too much for this kind of file. "
                        "Check that it is the right one, or keep only the rows that you need."
                    )
    text = b"".join(blocks).decode()
    if not text.strip():
        raise empty_file(str(path))
    return text


def empty_file(label: str) -> InputError:
    return InputError(f"{label} is empty. Check that it was saved or downloaded in full.")


def whole_lines(
    blocks: Iterator[bytes], label: str, on_guess: Callable[[str], None]
) -> Iterator[bytes]:
    """UTF-8 in pieces that end at a line's end; only the file's last line may lack its ``\\n``."""
    guessed = False
    lines_before = 0
    for block in _cut_at_line_ends(_narrowed(blocks, label), label):
        if b"\0" in block or b"\x01" in block:
            raise _binary(label)
        if not block.isascii():
            block = block.replace(codecs.BOM_UTF8, b"")  # joined files have one each
            try:
                block.decode()
            except UnicodeDecodeError as error:
                if not guessed:
                    line = lines_before + block.count(b"\n", 0, error.start) + 1
                    on_guess(
                        f"{label}, line {line}: the text is not UTF-8, so it was read as "
                        "Windows-1252. If names look wrong, save the file as UTF-8."
                    )
                guessed = True
                block = block.decode(errors=_AS_WINDOWS).encode()
        lines_before += line_count(block)
        yield block


def line_count(block: bytes) -> int:
    import numpy as np

    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))  # beats bytes.count


def _binary(label: str) -> InputError:
    return InputError(
        f"{label} holds binary data, not text. Check that it is the right file, and whole."
    )


def _narrowed(blocks: Iterator[bytes], label: str) -> Iterator[bytes]:
    first = next(blocks, b"")
    encoding = _wide_encoding(first)
    if encoding is None:
        start = first[:4096].removeprefix(codecs.BOM_UTF8)
        for pattern, kind, advice in _OTHER_KINDS:
            if re.match(pattern, start):
                raise InputError(f"{label} is {kind}, not a text file of data. {advice}")
        if _CONTROL.search(start):
            raise _binary(label)
        yield first
        yield from blocks
        return
    try:
        for text in codecs.iterdecode(itertools.chain([first], blocks), encoding):
            yield text.encode()
    except UnicodeError:
        raise InputError(
            f"{label} begins as {encoding.upper()} text but is damaged or truncated. "
            "Save it again as UTF-8."
        ) from None


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, wide text still shows itself: ASCII letters with zero bytes between them.
    for pattern, encoding in [
        (rb"([\t-~]\0\0\0){4}", "utf-32-le"),
        (rb"(\0\0\0[\t-~]){4}", "utf-32-be"),
        (rb"([\t-~]\0){2}", "utf-16-le"),
        (rb"(\0[\t-~]){2}", "utf-16-be"),
    ]:
        if re.match(pattern, start):
            return encoding
    return None


def _cut_at_line_ends(blocks: Iterator[bytes], label: str) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        block = rest + block
        if b"\r" in block:
            body = block.rstrip(b"\r")  # its line feed may be in the next block
            block = _line_feeds(body) + block[len(body) :][:1]
        end = block.rfind(b"\n") + 1
        rest = block[end:]
        if max(len(rest), block.find(b"\n")) > MAX_LINE_BYTES:
            raise InputError(
                f"{label} has a line of more than {MAX_LINE_BYTES:,} bytes, so it is no table. "
                "Check that it is the right file."
            )
        if end:
            yield block[:end]
    if rest := _line_feeds(rest).removesuffix(b"\x1a"):  # DOS marks the end of a file
        yield rest


def _line_feeds(block: bytes) -> bytes:
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
