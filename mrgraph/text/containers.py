"""The bytes inside a file, whatever it is packed in. Packing is told by the first bytes."""

import bz2
import io
import lzma
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from isal import igzip
from isal.igzip_lib import IsalError

from mrgraph.errors import InputError, listing
from mrgraph.text import workbook, zstd
from mrgraph.text.paths import on_disk, split_sheet

MAX_EXPANSION = 200
"""Real summary statistics shrink by a factor of 3 to 10."""
FREE_EXPANSION_BYTES = 64 * 2**20
_MAX_NESTING = 3
_MAX_ENTRIES = 10_000
_BLOCK_BYTES = 2**18
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_DAMAGE: Any = (OSError, zlib.error, IsalError, lzma.LZMAError, UnicodeDecodeError)
_OFFICE_START = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_NO_BGZIP_END = "it lacks the empty block that closes every bgzip file"
_NOT_DATA = re.compile(
    r"(^|/)(__macosx/|(\.|~\$)[^/]+$|[^/]*(read_?me|licen[cs]e|md5)[^/]*$)"
    r"|\.(pdf|docx?|html?|md|png|jpe?g|log|tbi|csi|ya?ml|json)$",
    re.IGNORECASE,
)
_CHROMOSOME_IN_NAME = re.compile(r"(?<=chr)(?:om(?:osome)?)?[_.-]?(?:\d+|XY|X|Y|MT?)", re.I)


@dataclass(frozen=True)
class Part:
    """One text inside a file. Read it before asking for the next."""

    label: str
    blocks: Iterator[bytes]
    warnings: tuple[str, ...] = ()


def parts(path: Path) -> Generator[Part]:
    """The text of a file or a sheet, or one for each chromosome in an archive of such files."""
    label = str(path)
    with _explained(label), open_file(path) as stream:
        size, start = on_disk(path).stat().st_size, stream.peek(4)[:4]
        if start == b"PK\x03\x04":
            yield from _zip_parts(stream, path, size)
        elif start == _OFFICE_START:
            raise _closed_workbook(stream, label)
        else:
            refuse_sheet(path)
            yield from _unpacked(stream, label, size, depth=0)


def streamed(path: Path) -> Iterator[tuple[bytes, float]]:
    """The blocks of a plain or compressed file, and the share of it that has been read.

    Genotypes shrink a thousandfold, so there is no limit on expansion: hold no more than a block.
    """
    label = str(path)
    with _explained(label), open_file(path) as stream:
        size = max(path.stat().st_size, 1)
        for part in _unpacked(stream, label, sys.maxsize, depth=1):
            for block in part.blocks:
                yield block, stream.tell() / size


def open_file(path: Path) -> io.BufferedReader:
    """Open a regular file, or say why that cannot be done."""
    path = on_disk(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its contents to a file first.")
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Check the name and the rights.") from None


def refuse_sheet(path: Path) -> None:
    """For a file that has proved to be no workbook."""
    file, sheet = split_sheet(path)
    if sheet is not None:
        raise InputError(f"{file} is no .xlsx workbook, so it has no sheets. Remove '#{sheet}'.")


def _closed_workbook(stream: io.BufferedReader, label: str) -> InputError:
    """Excel wraps a workbook with a password in the container of its older format."""
    if any(_ENCRYPTED in block for block in iter(lambda: stream.read(_BLOCK_BYTES), b"")):
        return InputError(
            f"{label} is protected by a password. Open it in Excel, and save a copy without one."
        )
    return InputError(
        f"{label} is an Excel workbook in the old .xls format, or one with a password. Open it "
        "and save it as .xlsx with no password, or as CSV text."
    )


def check_ending(path: Path) -> None:
    """A cut bgzip shows at once, without unpacking it."""
    with open_file(path) as stream:
        if _is_bgzip(stream.read(14)):
            stream.seek(max(0, on_disk(path).stat().st_size - len(_BGZIP_END)))
            if stream.read() != _BGZIP_END:
                raise truncated(str(path), _NO_BGZIP_END)


def _is_bgzip(start: bytes) -> bool:
    return start[:4] == _BGZIP_END[:4] and start[12:14] == b"BC"


def truncated(label: str, sign: str) -> InputError:
    return InputError(f"{label} is truncated: {sign}. Download or copy it again.")


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise truncated(label, "the compressed data end early") from None
    except (zipfile.BadZipFile, tarfile.TarError) as error:
        raise truncated(label, f"the archive is incomplete or damaged ({error})") from None
    except _DAMAGE as error:
        raise InputError(f"{label} is damaged ({error}). Download or copy it again.") from None


class _Tracked(io.RawIOBase):
    """A stream that remembers its last bytes, since a cut bgzip is still a valid gzip."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.tail = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self.tail = (self.tail + data[-len(_BGZIP_END) :])[-len(_BGZIP_END) :]
        return len(data)


def _unpacked(stream: Any, label: str, size: int, depth: int) -> Iterator[Part]:
    bgzips = []
    for _ in range(_MAX_NESTING + 1):
        tracked = _Tracked(stream)
        stream = io.BufferedReader(tracked, _BLOCK_BYTES)
        start = stream.peek(512)[:512]
        if start.startswith(b"\x1f\x8b"):
            if _is_bgzip(start):
                bgzips.append(tracked)
            stream = igzip.IGzipFile(fileobj=stream)
        elif zstd.MAGIC.match(start):
            stream = zstd.ZstdStream(stream)
        elif re.match(rb"BZh\d1AY&SY", start):
            stream = bz2.BZ2File(stream)
        elif start.startswith(b"\xfd7zXZ\x00"):
            stream = lzma.LZMAFile(stream)  # noqa: SIM115  (the file under it is what closes)
        elif start[257:262] == b"ustar" and b"\0" in start[:257] and depth == 0:
            yield from _tar_parts(stream, label, size)
            return
        else:
            yield Part(label, _blocks(stream, label, size, bgzips))
            return
    raise InputError(f"{label} is compressed more than {_MAX_NESTING} times over. Unpack it.")


def _blocks(stream: Any, label: str, size: int, bgzips: list[_Tracked]) -> Iterator[bytes]:
    total = 0
    with _explained(label):
        while block := stream.read(_BLOCK_BYTES):
            total += len(block)
            _check_expansion(total, size, label)
            yield block
    if any(bgzip.tail != _BGZIP_END for bgzip in bgzips):
        raise truncated(label, _NO_BGZIP_END)


def _check_expansion(
    unpacked: int, packed: int, label: str, way_out: str = "unpack it and give the unpacked file"
) -> None:
    if unpacked > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{label} expands to more than {MAX_EXPANSION} times its size, which no table of "
            f"results does. If it is one after all, {way_out}."
        )


def _zip_parts(stream: Any, path: Path, size: int) -> Iterator[Part]:
    label = str(path)
    try:
        with zipfile.ZipFile(stream) as archive:
            if workbook.is_workbook(archive):
                yield _sheet_part(archive, path, size)
                return
            names = archive.namelist()
            if "[Content_Types].xml" in names or "mimetype" in names:
                raise InputError(
                    f"{label} is a spreadsheet or document, but no .xlsx workbook. Save it as one, "
                    "or as CSV text."
                )
            refuse_sheet(path)
            entries = [e for e in archive.infolist() if e.file_size and is_data(e.filename)]
            _check_entries([entry.filename for entry in entries], label)
            _check_expansion(sum(entry.file_size for entry in entries), size, label)
            for entry in entries:
                with archive.open(entry) as inner:
                    yield from _unpacked(inner, f"{label} ({entry.filename})", size, depth=1)
    except (RuntimeError, ValueError) as error:  # a password, or a method that Python lacks
        raise InputError(f"Cannot unpack {label} ({error}). Unzip it yourself first.") from None


def _sheet_part(archive: zipfile.ZipFile, path: Path, size: int) -> Part:
    unpacked = sum(entry.file_size for entry in archive.infolist())
    _check_expansion(unpacked, size, str(path), "save the sheet as CSV text")
    sheet = workbook.read_sheet(archive, *split_sheet(path))
    starts = range(0, len(sheet.text), _BLOCK_BYTES)
    return Part(str(path), (sheet.text[at : at + _BLOCK_BYTES] for at in starts), sheet.warnings)


def _tar_parts(stream: Any, label: str, size: int) -> Iterator[Part]:
    names: list[str] = []
    total = 0
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        for entry in archive:
            total += entry.size + tarfile.BLOCKSIZE
            _check_expansion(total, size, label)
            if entry.isfile() and entry.size and is_data(entry.name):
                names.append(entry.name)
                _check_entries(names, label)
                inner = archive.extractfile(entry)
                yield from _unpacked(inner, f"{label} ({entry.name})", size, depth=1)
        # tarfile takes the end of the stream for the end of the archive, which is two empty blocks.
        if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise truncated(label, "the archive lacks its end mark")
    _check_entries(names, label)


def is_data(name: str) -> bool:
    """False for the notes, checksums and indexes that come with data."""
    return not _NOT_DATA.search(name)


def _check_entries(names: list[str], label: str) -> None:
    if not names:
        raise InputError(f"{label} is an archive with no table in it. Check the download.")
    patterns = {_CHROMOSOME_IN_NAME.sub("", PurePosixPath(name).name) for name in names}
    distinct = len({PurePosixPath(name).name for name in names}) == len(names)
    if len(patterns) > 1 or not distinct or len(names) > _MAX_ENTRIES:
        raise InputError(
            f"{label} holds several files that are not one for each chromosome "
            f"({listing(names)}). Unpack it and name the one that you want."
        )
