"""Filter variants as they pass, and write the rest as a bed, bim and fam set."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from mrgraph.gwas.rows import chromosome_code
from mrgraph.panel.genotypes import UNKNOWN, Batch, Copies, Person, Site
from mrgraph.panel.plink import BED_CODES, BED_MAGIC

RARE = "too rare"
COPY = "a copy of an earlier variant"
ELSEWHERE = "not placed on a human chromosome"
SYMBOLIC = "alleles not spelled out"

_NOT_SPELLED_OUT = re.compile(rb"[<\[\]*\s]|^\.?$")
_RSID = re.compile(rb"(?:^|;)(rs\d+)(?:;|$)")
_BLANK = re.compile(rb"\s")
_ENDS_OF_X = (b"PAR1", b"PAR2")
_TO_CODES = BED_CODES.tobytes().ljust(256, b"\0")


def write_fam(path: Path, people: Sequence[Person]) -> None:
    rows = (" ".join(re.sub(r"\s", "_", cell) or "0" for cell in person) for person in people)
    path.write_bytes("".join(f"{row} -9\n" for row in rows).encode())


class VariantWriter:
    """Holds nothing but counts, and the alleles at the position that it has reached."""

    def __init__(self, bed: BinaryIO, bim: BinaryIO, people: Sequence[Person], maf: float) -> None:
        self._bed, self._bim, self._maf = bed, bim, maf
        founders = np.array([person.is_founder for person in people])
        self._founders = None if founders.all() else np.flatnonzero(founders)
        self._reached: dict[int, tuple[int, set[frozenset[bytes]]]] = {}
        self.dropped: Counter[str] = Counter()
        self.written = self.split = self.without_id = self.failed_filter = self.poorly_called = 0
        self.in_order = True
        bed.write(BED_MAGIC)

    def add(self, batch: Batch) -> None:
        common, poorly_called = self._judge(batch.copies)
        self.dropped[RARE] += len(common) - int(common.sum())
        self.split += batch.split
        rows = [row for row in np.flatnonzero(common).tolist() if self._add_site(batch.sites[row])]
        self._bed.write(_packed(batch.copies[rows]))
        self.written += len(rows)
        self.poorly_called += int(poorly_called[rows].sum())

    def _judge(self, copies: Copies) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Frequencies are those of the founders, as in PLINK and in mrgraph's LD."""
        if self._founders is not None:
            copies = copies.take(self._founders, axis=1)
        people = copies.shape[1]
        unknown = np.zeros(len(copies), np.int64)
        if copies.max() == UNKNOWN:
            unknown += (copies == UNKNOWN).sum(axis=1, dtype=np.int32)
        carried = copies.sum(axis=1, dtype=np.int32) - UNKNOWN * unknown
        called = 2 * (people - unknown)
        minor = np.minimum(carried, called - carried)
        # The margin keeps a frequency that equals the limit, however that was rounded.
        return minor >= self._maf * np.maximum(called, 1) * (1 - 1e-12), unknown > people / 10

    def _add_site(self, site: Site) -> bool:
        (code, chrom), pos, (name, ref, alt) = _chromosome(site[0]), int(site[1]), site[2:5]
        if not code or not 0 < pos < 2**31:
            fault = ELSEWHERE
        elif _NOT_SPELLED_OUT.search(ref) or _NOT_SPELLED_OUT.search(alt):
            fault = SYMBOLIC
        elif self._is_copy(code, pos, frozenset((ref.upper(), alt.upper()))):
            fault = COPY
        else:
            if name in (b".", b"") or _BLANK.search(name):
                name = b"%s:%d:%s:%s" % (chrom, pos, ref, alt)
                self.without_id += 1
            elif b";" in name:
                name = found[1] if (found := _RSID.search(name)) else name
            self.failed_filter += len(site) > 6 and site[6] not in (b"PASS", b".")
            self._bim.write(b"%s\t%s\t0\t%d\t%s\t%s\n" % (chrom, name, pos, alt, ref))
            return True
        self.dropped[fault] += 1
        return False

    def _is_copy(self, code: int, pos: int, alleles: frozenset[bytes]) -> bool:
        reached, here = self._reached.get(code, (0, set()))
        if pos != reached:
            self.in_order &= pos > reached
            self._reached[code] = pos, {alleles}
            return False
        known = alleles in here
        here.add(alleles)
        return known


@lru_cache(maxsize=64)
def _chromosome(name: bytes) -> tuple[int | None, bytes]:
    """Its number, and its name as PLINK 1 knows it. XY stays, as men have two copies of that."""
    name = name.upper().removeprefix(b"CHR")
    name = b"XY" if name in _ENDS_OF_X else name
    return chromosome_code(name.decode(errors="replace")), name


def _packed(copies: Copies) -> bytes:
    codes = np.zeros((len(copies), -(-copies.shape[1] // 4) * 4), np.uint8)
    codes[:, : copies.shape[1]] = np.frombuffer(
        copies.tobytes().translate(_TO_CODES), np.uint8
    ).reshape(copies.shape)
    four = codes.view("<u4")
    return (four | four >> 6 | four >> 12 | four >> 18).astype(np.uint8).tobytes()


def drop_distant_copies(bed: Path, bim: Path, people: int) -> int:
    """For variants that came out of order, whose copies the writer cannot see. Returns how many."""
    with bim.open("rb") as lines:
        keys = np.fromiter(map(_key, lines), "S12")
    first = np.zeros(len(keys), bool)
    first[np.unique(keys, return_index=True)[1]] = True
    if not first.all():
        rest = [path.with_name(f"{path.name}.rest") for path in (bed, bim)]
        with (
            bed.open("rb") as old,
            bim.open("rb") as lines,
            rest[0].open("wb") as new_bed,
            rest[1].open("wb") as new_bim,
        ):
            new_bed.write(old.read(len(BED_MAGIC)))
            for line, kept in zip(lines, first, strict=True):
                row = old.read(-(-people // 4))
                if kept:
                    new_bed.write(row)
                    new_bim.write(line)
        rest[0].replace(bed)
        rest[1].replace(bim)
    return len(first) - int(first.sum())


def _key(line: bytes) -> bytes:
    chrom, _, _, pos, *alleles = line.upper().split()
    text = b"%d %s %s %s" % (_chromosome(chrom)[0] or 0, pos, min(alleles), max(alleles))
    return hashlib.blake2b(text, digest_size=12).digest()
