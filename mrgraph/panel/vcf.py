"""Genotypes from a VCF file, plain or packed.

htslib (through cyvcf2) reads the calls, except on lines that hold nothing but calls such as
``0|1``. Those are arrays of bytes already, and reference panels consist of them; through htslib
a panel would take five times as long as with PLINK.
"""

import codecs
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mrgraph.errors import InputError
from mrgraph.panel.genotypes import (
    UNKNOWN,
    Batch,
    Person,
    Places,
    library,
    line_batches,
    one_for_each_allele,
)
from mrgraph.text.containers import check_ending, truncated

Alleles = NDArray[np.int8] | NDArray[np.int16]
"""Sites × people: the number of an allele, and negative where it is unknown."""
Record = list[bytes]
"""A line's first nine cells, and the rest of it."""

_FIXED_CELLS = 9
_WHOLE_CALL = re.compile(rb"[\d.]+[|/][\d.]+")
_NO_SECOND_ALLELE = -2
_AGAIN = "Download or write the file again."


class VcfFile:
    def __init__(self, path: Path) -> None:
        self.paths = [path]
        self._path = path
        check_ending(path)
        self._header_lines, header = _header(path)
        names = header.decode(errors="replace").rstrip().split("\t")[_FIXED_CELLS:]
        if not names:
            raise InputError(
                f"{path} lists variants but no people. Give the VCF that has the genotypes."
            )
        self.people = [Person(name, name) for name in names]
        self._cyvcf2 = library("cyvcf2", "vcf", path)

    def batches(self, people: Places, scratch: Path) -> Generator[Batch]:
        before = 0
        for lines, done in line_batches(self._path):
            numbered = list(enumerate(lines, before + 1))[max(0, self._header_lines - before) :]
            before += len(lines)
            if numbered := [(number, line) for number, line in numbered if len(line) > 2]:
                numbers = [number for number, _ in numbered]
                records = [self._record(number, line) for number, line in numbered]
                first, second = self._alleles(records, numbers, people, scratch)
                yield self._counted(records, numbers, first, second, done)

    def _record(self, number: int, line: bytes) -> Record:
        if not line.endswith(b"\n"):
            last = line.rpartition(b"\t")[2]
            if line.count(b"\t") + 1 < _FIXED_CELLS + len(self.people) or not _WHOLE_CALL.match(
                last
            ):
                raise truncated(str(self._path), f"it stops in the middle of line {number:,}")
            line += b"\n"
        elif line.endswith(b"\r\n"):
            line = line[:-2] + b"\n"
        record = line.split(b"\t", _FIXED_CELLS)
        if len(record) <= _FIXED_CELLS or not record[1].isdigit():
            raise self._fault(number, "this is no line of a variant with genotypes")
        if record[8] != b"GT" and not record[8].startswith(b"GT:"):
            raise InputError(
                f"{self._path}, line {number:,}: there are no genotype calls (GT), only "
                f"{record[8][:40].decode(errors='replace')}. A panel needs people's genotypes, not "
                "GWAS results. Turn dosages into calls with `plink2 --vcf FILE dosage=DS "
                "--make-bed`."
            )
        return record

    def _alleles(
        self, records: list[Record], numbers: list[int], people: Places, scratch: Path
    ) -> tuple[Alleles, Alleles]:
        width = 4 * len(self.people)
        rows = np.flatnonzero([len(r[9]) == width and r[8] == b"GT" for r in records])
        text = b"".join([records[row][9] for row in rows])
        first, second, plain = _plain_calls(text, len(self.people), people)
        if plain.sum() == len(records):
            return first, second
        both = np.empty((2, len(records), len(people)), np.int16)
        both[0, rows], both[1, rows] = first, second
        others = np.setdiff1d(np.arange(len(records)), rows[plain])
        asked = [(numbers[row], records[row]) for row in others]
        for row, calls in zip(others, self._through_htslib(asked, people, scratch), strict=True):
            both[:, row] = calls.T
        return both[0], both[1]

    def _through_htslib(
        self, records: list[tuple[int, Record]], people: Places, scratch: Path
    ) -> Iterator[Alleles]:
        """People × 2 for each record. A header of our own spares the rest of the file's checks."""
        names = [f"s{place}" for place in range(len(self.people))]
        keys = [b"GT", *(b"F%d" % k for k in range(max(r[8].count(b":") for _, r in records)))]
        with (scratch / "lines.vcf").open("wb") as stream:
            stream.write(b"##fileformat=VCFv4.2\n##contig=<ID=1>\n")
            stream.writelines(
                b'##FORMAT=<ID=%s,Number=1,Type=String,Description="">\n' % key for key in keys
            )
            stream.write(b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t")
            stream.write("\t".join(names).encode() + b"\n")
            for number, record in records:
                if (count := record[9].count(b"\t") + 1) != len(names):
                    cause = (
                        f"it has genotypes of {count:,} people, and the header has {len(names):,}"
                    )
                    raise self._fault(number, cause)
                own = b":".join(keys[: record[8].count(b":") + 1])
                stream.write(b"1\t1\t.\tA\tC\t.\t.\t.\t%s\t%s" % (own, record[9]))
        ascending = np.sort(people)
        order = np.searchsorted(ascending, people)
        self._cyvcf2.cyvcf2.set_htslib_log_level(0)
        wanted = [names[place] for place in ascending]
        with closing(self._cyvcf2.VCF(stream.name, samples=wanted, lazy=True)) as reader:
            for number, _ in records:
                try:
                    calls = next(reader).genotype.array()[order, :-1]  # the last is the phase
                except Exception:  # cyvcf2 has no class of its own
                    raise self._fault(number, "its genotypes cannot be read") from None
                if (calls[:, 2:] != _NO_SECOND_ALLELE).any():
                    raise self._fault(number, "a genotype has more than two alleles")
                calls = calls[:, [0, min(1, calls.shape[1] - 1)]]
                yield np.where(calls == _NO_SECOND_ALLELE, calls[:, :1], calls)

    def _counted(
        self,
        records: list[Record],
        numbers: list[int],
        first: Alleles,
        second: Alleles,
        done: float,
    ) -> Batch:
        listed = np.array([record[4].count(b",") + (record[4] != b".") for record in records])
        beyond = np.maximum(first, second).max(axis=1) > listed
        if beyond.any():
            raise self._fault(numbers[beyond.argmax()], "a genotype names an allele that ALT lacks")
        sites: list = records
        allele: int | NDArray[np.integer] = 1
        if split := int((listed > 1).sum()):
            sites, rows, alleles = one_for_each_allele(records)
            first, second = first[rows], second[rows]
            allele = np.array(alleles, np.int16)[:, None]
        copies = (first == allele).view(np.uint8) + (second == allele).view(np.uint8)
        if (lowest := np.minimum(first, second)).min() < 0:
            copies[lowest < 0] = UNKNOWN
        return Batch(sites, copies, done, split)

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {line:,}: {cause}. {_AGAIN}")


def _plain_calls(
    text: bytes, count: int, people: Places
) -> tuple[Alleles, Alleles, NDArray[np.bool_]]:
    """Both alleles from rows of four bytes a person, and which rows are truly of that form."""
    words = np.frombuffer(text, "<u4").reshape(-1, count)
    # With a tab after each call, no call can have slipped into another person's place.
    ends = words[:, :-1]
    plain = np.bitwise_or.reduce(ends, axis=1, initial=9 << 24) >> 24 == 9
    plain &= np.bitwise_and.reduce(ends, axis=1, initial=9 << 24) >> 24 == 9
    if not np.array_equal(people, np.arange(count)):
        words = words.take(people, axis=1)
    between = (words >> 8).astype(np.uint8)
    sound = (between == ord("|")) | (between == ord("/"))
    first, second = (part.astype(np.uint8) - np.uint8(ord("0")) for part in (words, words >> 16))
    dot = (ord(".") - ord("0")) % 256
    for allele in (first, second):
        sound &= (allele <= 9) | (allele == dot)
    return first.view(np.int8), second.view(np.int8), plain & sound.all(axis=1)


def _header(path: Path) -> tuple[int, bytes]:
    """The number of the line that names the people, and that line."""
    number = 0
    for lines, _ in line_batches(path):
        for line in lines:
            number += 1
            line = line.removeprefix(codecs.BOM_UTF8)
            if line.startswith(b"#CHROM\t"):
                return number, line
            if line.startswith(b"BCF"):
                raise InputError(f"{path} is a BCF file. Turn it into VCF with `bcftools view`.")
            if line.strip() and not line.startswith(b"##"):
                raise InputError(
                    f"{path} is no VCF, pgen or bed file: line {number} starts with "
                    f"{line[:40].decode(errors='replace').strip()!r}. Check the name and the "
                    "download."
                )
    raise truncated(str(path), "it ends before the line that names the people")
