"""Genotypes from PLINK's own files: bed, bim and fam, or pgen, pvar and psam."""

import codecs
import itertools
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np

from mrgraph.errors import InputError
from mrgraph.panel.genotypes import (
    UNKNOWN,
    Batch,
    Person,
    Places,
    Site,
    library,
    line_batches,
    one_for_each_allele,
)
from mrgraph.text import read_text
from mrgraph.text.containers import open_file

BED_MAGIC = b"\x6c\x1b\x01"
BED_CODES = np.array([0b11, 0b10, 0b00, 0b01], np.uint8)
"""For 0, 1 and 2 copies of the .bim's first allele, and for an unknown genotype."""

_FOUR_PEOPLE = np.argsort(BED_CODES).astype(np.uint8)[np.arange(256)[:, None] >> [0, 2, 4, 6] & 3]
_CALLS_A_BATCH = 2**21
_MOST_SITES_A_BATCH = 2**12
_SEXES = {"1": "1", "m": "1", "2": "2", "f": "2"}
_AGAIN = "It is truncated, or the files do not belong together. Download or write them again."


class BedFile:
    def __init__(self, bed: Path, bim: Path, fam: Path) -> None:
        self.paths = [bed, bim, fam]
        self.people = _read_people(fam)
        with open_file(bed) as stream:
            if stream.read(len(BED_MAGIC)) != BED_MAGIC:
                raise InputError(
                    f"{bed} is no variant-major PLINK 1 .bed file. Write it anew with "
                    "`plink --make-bed`."
                )
        self._count = sum(1 for _ in _read_sites(bim))
        self._row_bytes = -(-len(self.people) // 4)
        size, expected = bed.stat().st_size, len(BED_MAGIC) + self._count * self._row_bytes
        if size != expected:
            raise InputError(
                f"{bed} has {size:,} bytes, where {self._count:,} variants and "
                f"{len(self.people):,} people need {expected:,}. {_AGAIN}"
            )

    def batches(self, people: Places, scratch: Path) -> Generator[Batch]:
        with open_file(self.paths[0]) as stream:
            stream.seek(len(BED_MAGIC))
            for start, sites in _site_batches(self.paths[1], len(self.people)):
                packed = np.frombuffer(stream.read(len(sites) * self._row_bytes), np.uint8)
                spread = _FOUR_PEOPLE.view(np.uint32).take(packed).view(np.uint8)
                copies = spread.reshape(len(sites), -1).take(people, axis=1)
                yield Batch(sites, copies, (start + len(sites)) / self._count)


class PgenFile:
    def __init__(self, pgen: Path, pvar: Path, psam: Path) -> None:
        self.paths = [pgen, pvar, psam]
        self._pgenlib = library("pgenlib", "pgen", pgen)
        self.people = _read_people(psam)
        for path in (pgen, pvar):
            open_file(path).close()

    def batches(self, people: Places, scratch: Path) -> Generator[Batch]:
        pgen, pvar, _ = self.paths
        alleles = (site[4].count(b",") + 2 for site in _read_sites(pvar))
        offsets = np.fromiter(itertools.accumulate(alleles, initial=0), np.uintp)
        count, ascending = len(offsets) - 1, np.sort(people)
        order = np.searchsorted(ascending, people)
        try:
            with self._pgenlib.PgenReader(
                bytes(pgen),
                raw_sample_ct=len(self.people),
                variant_ct=count,
                sample_subset=ascending.astype(np.uint32),
                allele_idx_offsets=offsets if offsets[-1] > 2 * count else None,
            ) as reader:
                for start, whole in _site_batches(pvar, len(self.people)):
                    sites, rows, numbers = one_for_each_allele(whole)
                    calls = np.empty((len(sites), len(people)), np.int8)
                    for into, row, number in zip(calls, rows, numbers, strict=True):
                        reader.read(start + row, into, number)
                    copies = np.minimum(calls.view(np.uint8), UNKNOWN).take(order, axis=1)
                    yield Batch(sites, copies, (start + len(whole)) / count, numbers.count(2))
        except RuntimeError as error:
            cause = str(error.args[0].decode() if isinstance(error.args[0], bytes) else error)
            raise InputError(
                f"Cannot read {pgen} ({cause.strip().rstrip('.')}). {_AGAIN}"
            ) from None


def _read_people(path: Path) -> list[Person]:
    """From a .fam, or a .psam, whose header is optional."""
    names, people = ["FID", "IID", "PAT", "MAT", "SEX"], []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.startswith(("#FID", "#IID")):
            names = line[1:].split()
        elif (cells := line.split()) and not line.startswith("#"):
            if len(cells) < len(names) or "IID" not in names:
                raise InputError(f"{path}, line {number}: the row has too few cells. {_AGAIN}")
            row = dict(zip(names, cells, strict=False))
            sex = _SEXES.get(row.get("SEX", "").lower(), "0")
            parents = row.get("PAT", "0"), row.get("MAT", "0")
            people.append(Person(row.get("FID", "0"), row["IID"], *parents, sex))
    return people


def _read_sites(path: Path) -> Iterator[Site]:
    """From a .bim, or a .pvar, whose header is optional."""
    order, width = [0, 3, 1, 5, 4], 6
    lines = itertools.chain.from_iterable(batch for batch, _ in line_batches(path))
    for number, line in enumerate(lines, 1):
        cells = line.removeprefix(codecs.BOM_UTF8).split(None, 8)
        if not cells:
            continue
        if cells[0] == b"#CHROM":
            wanted = (b"#CHROM", b"POS", b"ID", b"REF", b"ALT")
            order = [cells.index(name) if name in cells else len(cells) for name in wanted]
            width = max(order) + 1
        elif not cells[0].startswith(b"#"):
            if len(cells) < width or not cells[order[1]].lstrip(b"-").isdigit():
                raise InputError(
                    f"{path}, line {number:,}: the row lacks a position or an allele. {_AGAIN}"
                )
            yield [cells[place] for place in order]


def _site_batches(path: Path, people: int) -> Iterator[tuple[int, list[Site]]]:
    sites, start = _read_sites(path), 0
    size = min(_MOST_SITES_A_BATCH, _CALLS_A_BATCH // people + 1)
    while batch := list(itertools.islice(sites, size)):
        yield start, batch
        start += len(batch)
