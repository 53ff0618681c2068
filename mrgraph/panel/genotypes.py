"""What every kind of genotype file hands to the writer."""

import importlib
import io
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mrgraph.errors import InputError
from mrgraph.text.containers import streamed

UNKNOWN = 3
"""Stands in ``Batch.copies`` for a genotype that was not called."""
_BYTES_A_BATCH = 2**21
_MAX_LINE_BYTES = 2**28

Copies = NDArray[np.uint8]
Places = NDArray[np.intp]
Site = Sequence[bytes]
"""Chromosome, position, id, reference allele and alternative allele, as in a VCF's first cells."""


class Person(NamedTuple):
    """The first five cells of a .fam row."""

    family: str
    name: str
    father: str = "0"
    mother: str = "0"
    sex: str = "0"

    @property
    def is_founder(self) -> bool:
        return self.father == self.mother == "0"


@dataclass(frozen=True)
class Batch:
    sites: Sequence[Site]
    copies: Copies
    """Variants × people: copies of the alternative allele. A haploid call counts twice."""
    done: float
    """The share of the file that has been read."""
    split: int = 0
    """How many sites had several alternative alleles, and are here once for each."""


class GenotypeFile(Protocol):
    paths: list[Path]
    """The file with the genotypes, then those that belong to it."""
    people: list[Person]

    def batches(self, people: Places, scratch: Path) -> Generator[Batch]:
        """The genotypes of the people at these places, in that order."""


def one_for_each_allele(sites: Sequence[Site]) -> tuple[list[Site], list[int], list[int]]:
    """A site for each alternative allele, the row that it came from, and the allele's number."""
    split: list[Site] = []
    rows, numbers = [], []
    for row, site in enumerate(sites):
        for number, allele in enumerate(site[4].split(b","), 1):
            split.append([*site[:4], allele, *site[5:7]])
            rows.append(row)
            numbers.append(number)
    return split, rows, numbers


def line_batches(path: Path) -> Iterator[tuple[list[bytes], float]]:
    """Lines with their ends, and the share of the file that has been read."""
    pieces: list[bytes] = []
    size = 0
    for block, done in streamed(path):
        pieces.append(block)
        size += len(block)
        if size >= _BYTES_A_BATCH and b"\n" in block:
            lines = io.BytesIO(b"".join(pieces)).readlines()
            pieces = [] if lines[-1].endswith(b"\n") else [lines.pop()]
            size = sum(map(len, pieces))
            yield lines, done
        elif size > _MAX_LINE_BYTES:
            raise InputError(
                f"{path} has a line of more than 256 MiB. Check that it is the right file."
            )
    yield io.BytesIO(b"".join(pieces)).readlines(), 1.0


def library(name: str, extra: str, path: Path) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"Reading {path} needs the library {name}, which is not installed. Run "
            f'`pip install "mrgraph[{extra}]"`, or convert the file with `plink2 --make-bed`.'
        ) from None
