"""The checksum by which a file is known again."""

import hashlib
from pathlib import Path

from mrgraph.text.containers import open_file


def file_checksum(path: Path) -> str:
    """SHA-256 of the file as it is on disk."""
    with open_file(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
