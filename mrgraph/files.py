"""Files that appear whole or not at all, and never in the place of an input."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mrgraph.errors import InputError
from mrgraph.text.paths import on_disk


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside ``path``, with the same suffix, and move it into place."""
    partial = path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Free some space or choose another place."
        ) from error


def among(paths: Iterable[Path], others: Iterable[Path]) -> list[Path]:
    """The ``paths`` that are one of ``others``, also through a link or in another spelling."""
    known = set(map(_identity, others))
    return [path for path in paths if _identity(path) in known]


def refuse_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise ``InputError`` if writing one of ``outputs`` would replace one of ``inputs``."""
    if both := among(outputs, inputs):
        raise InputError(
            f"{both[0]} is an input, and writing there would replace it. Nothing was changed. "
            "Write to another place."
        )


def _identity(path: Path) -> object:
    path = on_disk(path)
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    # Some network drives number every file 0.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
