"""When two imports are the same: the file's content and every option that shapes its rows."""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from mrgraph.errors import InputError
from mrgraph.gwas.metadata import side_file
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.reader import READER_VERSION
from mrgraph.gwas.recognise import formats
from mrgraph.text.checksum import file_checksum
from mrgraph.text.containers import open_file
from mrgraph.text.paths import on_disk

_WORTH_A_STAMP_BYTES = 2**22
_CLOCK_GRAIN_NS = 2 * 10**9


@dataclass(frozen=True)
class Content:
    checksum: str
    state: str | None = None
    """The files' names, sizes and times."""
    stamp: str | None = None
    """The same, if it may stand for the checksum later, which spares reading the files."""
    beside: str | None = None
    """The checksum of the metadata beside it."""


def digest(*things: object) -> str:
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()


def stamp_of(paths: Sequence[Path]) -> str:
    try:
        states = [(str(path.absolute()), on_disk(path).stat()) for path in paths]
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check it.") from None
    return digest([(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for name, s in states])


def content_of(paths: Sequence[Path], checksums: Mapping[str, str]) -> Content:
    for path in paths:
        open_file(path).close()
    stamp, states = stamp_of(paths), [on_disk(path).stat() for path in paths]
    # A file written a moment ago could change again without its times changing.
    settled = time.time_ns() - max(state.st_ctime_ns for state in states) > _CLOCK_GRAIN_NS
    large = sum(state.st_size for state in states) > _WORTH_A_STAMP_BYTES
    checksum = checksums.get(stamp)
    if checksum is None:
        sums = sorted(map(file_checksum, paths))
        checksum = sums[0] if len(sums) == 1 else digest(sums)
    beside = side_file(paths)
    trusted = stamp if settled and large else None
    return Content(checksum, stamp, trusted, file_checksum(beside) if beside else None)


def reader_digest() -> str:
    """A new format may change how an old file is read."""
    return digest(READER_VERSION, sorted(map(repr, formats())))


def import_keys(content: Content, options: ReadOptions, reader: str) -> tuple[str, str]:
    """The key of an import whose rows do not depend on the given N, and of one whose rows do."""
    shaping = {k: v for k, v in asdict(options).items() if k not in ("n", "aligned")}
    key = digest(content.checksum, content.beside, shaping, reader)
    return key, digest(key, options.n)
