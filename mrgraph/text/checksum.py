"""The checksum by which a file is known again."""

import hashlib
from pathlib import Path

from mrgraph.text.containers import open_file
from mrgraph.text.paths import split_sheet


def file_checksum(path: Path) -> str:
    """SHA-256 of the file as it is on disk, and after it any ``#Sheet`` that the path names."""
    with open_file(path) as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    sheet = split_sheet(path)[1]
    return checksum if sheet is None else f"{checksum}#{sheet}"
