"""Finished chunks of work on disk, keyed by everything that they depend on."""

import hashlib
import inspect
import io
import re
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mrgraph.compute.backends import Backend
from mrgraph.files import written_whole
from mrgraph.messages import warn

Arrays = dict[str, np.ndarray]
Span = tuple[int, int]
Shared = TypeVar("Shared")

_KEY = re.compile("[0-9a-f]{32}")
_PARTIAL = re.compile(r"\.partial-[0-9a-f]{8}\.chunk")
_DIGEST_BYTES = hashlib.sha256().digest_size


def fingerprint(*parts: Any) -> str:
    """A key for arrays and for values whose ``repr`` says all about them."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray) and part.dtype != object:
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(ascii(part.tolist() if isinstance(part, np.ndarray) else part).encode())
        digest.update(b"\0")
    return digest.hexdigest()[:32]


def code_fingerprint(plugin: type) -> str:
    """A key for the source of the package that defines a class, since authors edit their plugins
    without raising the version. A class with no source, as in a notebook, never matches."""
    try:
        top = Path(inspect.getfile(sys.modules[plugin.__module__.partition(".")[0]]))
        files = sorted(top.parent.rglob("*.py")) if top.name == "__init__.py" else [top]
        return fingerprint(plugin.__qualname__, *(file.read_bytes() for file in files))
    except (KeyError, OSError, TypeError):
        return np.random.default_rng().bytes(16).hex()


class Checkpoints:
    """A folder with a subfolder for each key. With no folder, nothing is saved."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._keys_used: set[str] = set()
        self.chunks_reused = 0

    def unfinished(self, key: str, spans: Sequence[Span]) -> list[Span]:
        if self._folder is None:
            return list(spans)
        return [span for span in spans if not _path(self._folder, key, span).is_file()]

    def map(
        self,
        backend: Backend,
        function: Callable[[Shared, Span], Arrays],
        shared: Shared,
        spans: Sequence[Span],
        key: str,
    ) -> Generator[Arrays]:
        """As ``backend.map``, but only for the spans that are not saved yet."""
        if self._folder is None:
            yield from backend.map(function, shared, spans)
            return
        self._keys_used.add(key)
        unfinished = dict.fromkeys(self.unfinished(key, spans))
        with closing(backend.map(function, shared, unfinished)) as computed:
            for span in spans:
                path = _path(self._folder, key, span)
                if span in unfinished:
                    arrays = _saved(next(computed), path)
                elif (loaded := _loaded(path)) is not None:
                    arrays = loaded
                    self.chunks_reused += 1
                else:
                    warn("Some saved work was damaged, so it was computed again.")
                    arrays = _saved(function(shared, span), path)
                yield arrays

    def discard_unused(self) -> None:
        """Remove work that belongs to other inputs, and what a killed run left half written.
        A chunk's digest shows that it is ours; anything else in the folder is left alone."""
        if self._folder is None or not self._folder.is_dir():
            return
        for entry in self._folder.iterdir():
            if not _KEY.fullmatch(entry.name):
                continue
            unused = entry.name not in self._keys_used
            ours = [
                path
                for path in entry.glob("*.chunk")
                if _PARTIAL.fullmatch(path.name) or (unused and _payload(path) is not None)
            ]
            with suppress(OSError):  # the folder holds other files too
                for path in ours:
                    path.unlink()
                if ours:
                    entry.rmdir()


def _path(folder: Path, key: str, span: Span) -> Path:
    return folder / key / f"{span[0]}-{span[1]}.chunk"


def _digest(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that a file in the wrong place counts as damaged."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + payload).digest()


def _saved(arrays: Arrays, path: Path) -> Arrays:
    buffer = io.BytesIO()
    named: dict[str, Any] = arrays
    np.savez(buffer, **named)  # before NumPy 2.2, allow_pickle would be saved as an array
    payload = buffer.getvalue()
    with written_whole(path) as partial:
        partial.write_bytes(_digest(path, payload) + payload)
    return arrays


def _payload(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    payload = content[_DIGEST_BYTES:]
    return payload if content[:_DIGEST_BYTES] == _digest(path, payload) else None


def _loaded(path: Path) -> Arrays | None:
    if (payload := _payload(path)) is None:
        return None
    with np.load(io.BytesIO(payload), allow_pickle=False) as archive:
        return dict(archive)
