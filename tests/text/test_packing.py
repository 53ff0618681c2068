"""A packed file gives all of its bytes or a refusal, wherever it is cut or damaged."""

import gzip
import random

import pytest
import zstandard

from mrgraph import InputError
from mrgraph.text import containers

DATA = "".join(f"rs{k}\t{random.Random(k).random()}\n" for k in range(400)).encode()
NOTES_FRAME = b"\x50\x2a\x4d\x18\x04\0\0\0abcd"
PACKED = {
    "gzip": gzip.compress(DATA),
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress(DATA),
    "zstd of unknown size": zstandard.ZstdCompressor(write_content_size=False).compress(DATA),
}


@pytest.fixture
def unpacked(tmp_path):
    def unpacked(packed):
        (tmp_path / "file").write_bytes(packed)
        return b"".join(b"".join(part.blocks) for part in containers.parts(tmp_path / "file"))

    return unpacked


@pytest.mark.parametrize("name", PACKED)
def test_every_cut_is_noticed(unpacked, name):
    packed = PACKED[name]
    assert unpacked(packed * 3) == DATA * 3
    for size in [*range(4, len(packed), 97), *range(len(packed) - 12, len(packed))]:
        for before in (b"", packed):
            with pytest.raises(InputError, match="is truncated"):
                unpacked(before + packed[:size])


@pytest.mark.parametrize("name", ["gzip", "zstd"])
def test_damage_is_noticed(unpacked, name):
    for at in range(20, len(PACKED[name]), 131):
        packed = bytearray(PACKED[name])
        packed[at] ^= 0x55
        with pytest.raises(InputError, match=r"is damaged|is truncated"):
            unpacked(packed)


def test_frames_of_notes_are_passed_over(unpacked):
    assert unpacked((NOTES_FRAME + PACKED["zstd"]) * 2 + NOTES_FRAME) == DATA * 2


def test_zstd_that_expands_without_measure_is_refused(unpacked, monkeypatch):
    monkeypatch.setattr(containers, "FREE_EXPANSION_BYTES", 2**20)
    with pytest.raises(InputError, match="expands to more than"):
        unpacked(zstandard.compress(b"a\n" * 2**21))
