"""Zstandard streams, read so that a cut shows."""

import io
import re
from typing import Any

MAGIC = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")
"""A frame of data, or the frame of notes with which pzstd begins."""
_PIECE_BYTES = 2**11  # the library unpacks all that it is given, and this may grow to 64 MiB
_MAX_WINDOW_BYTES = 2**31  # as with `zstd --long=31`


class ZstdStream(io.RawIOBase):
    """Raises as `gzip` does. The library's own reader takes a cut for the end of the data."""

    def __init__(self, stream: Any) -> None:
        import zstandard

        self._stream = stream
        self._decompressor = zstandard.ZstdDecompressor(max_window_size=_MAX_WINDOW_BYTES)
        self._damage = zstandard.ZstdError
        self._frame = self._decompressor.decompressobj()
        self._ready = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        filled = 0
        while filled < len(buffer) and (self._ready or self._unpack_more()):
            size = min(len(buffer) - filled, len(self._ready))
            buffer[filled : filled + size] = self._ready[:size]
            self._ready = self._ready[size:]
            filled += size
        return filled

    def _unpack_more(self) -> bool:
        packed = self._frame.unused_data or self._stream.read(_PIECE_BYTES)
        if not packed:
            if not self._frame.eof:
                raise EOFError
            return False
        if self._frame.eof:
            self._frame = self._decompressor.decompressobj()
        try:
            self._ready = memoryview(self._frame.decompress(packed))
        except self._damage as error:
            raise OSError(str(error)) from None
        return True
