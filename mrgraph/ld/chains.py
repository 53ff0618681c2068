"""Chain files, which say where each position of one genome build lies on another.

The format is described at https://genome.ucsc.edu/goldenPath/help/chain.html.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mrgraph.errors import InputError
from mrgraph.gwas.rows import chromosome_code
from mrgraph.ld.sites import Rows, spans
from mrgraph.text import read_text

# A header names no build, but it gives the length of its chromosome. These are of 1 to 22, X and Y.
_LENGTHS = {
    "GRCh36": """247249719 242951149 199501827 191273063 180857866 170899992 158821424 146274826
        140273252 135374737 134452384 132349534 114142980 106368585 100338915 88827254 78774742
        76117153 63811651 62435964 46944323 49691432 154913754 57772954""",
    "GRCh37": """249250621 243199373 198022430 191154276 180915260 171115067 159138663 146364022
        141213431 135534747 135006516 133851895 115169878 107349540 102531392 90354753 81195210
        78077248 59128983 63025520 48129895 51304566 155270560 59373566""",
    "GRCh38": """248956422 242193529 198295559 190214555 181538259 170805979 159345973 145138636
        138394717 133797422 135086622 133275309 114364328 107043718 101991189 90338345 83257441
        80373285 58617616 64444167 46709983 50818468 156040895 57227415""",
}
_DOWNLOADS = "https://ftp.ensembl.org/pub/assembly_mapping/homo_sapiens"


class Fate(IntEnum):
    """What lifting did with a variant. The lower-case names are public, in run.json."""

    SAME_STRAND = 0
    REVERSE_STRAND = 1
    IN_GAP = 2
    """Between two aligned stretches of a chain: the other build lacks these bases."""
    UNMAPPED = 3
    MAPS_TWICE = 4
    """It has two places on the other build, or shares its one with another position."""
    REVERSE_INDEL = 5


def chain_advice(*builds: str | None) -> str:
    """Which file to get, for sources of which these builds are known."""
    name = "GRCh38_to_GRCh37.chain.gz"
    if "GRCh36" in builds:
        name = f"NCBI36_to_{'GRCh38' if 'GRCh38' in builds else 'GRCh37'}.chain.gz"
    return (
        f"Download {_DOWNLOADS}/{name}, which serves both directions, and add "
        f"`chains: [{name}]` to the study file."
    )


class _OneWay:
    """The genome cut wherever a block begins or ends, with the rule for each piece."""

    def __init__(self, start: Rows, other: Rows, size: Rows, reverse: Rows, extents: Rows) -> None:
        self._cuts = np.unique(np.concatenate([[0], start, start + size]))
        block, piece = spans(self._cuts.searchsorted(start), self._cuts.searchsorted(start + size))
        # A place goes to `shift + place`, or to `shift - place` on the reverse strand.
        rule = 2 * np.where(reverse, other + size - 1 + start, other - start) + reverse
        self._rule, highest = np.full((2, len(self._cuts)), [[2**62], [-(2**62)]])
        np.minimum.at(self._rule, piece, rule[block])
        np.maximum.at(highest, piece, rule[block])
        self._fate = np.select(
            [self._rule > highest, self._rule < highest],
            [Fate.UNMAPPED, Fate.MAPS_TWICE],
            self._rule & 1,
        ).astype(np.uint8)
        opened, closed = (np.sort(ends).searchsorted(self._cuts, "right") for ends in extents.T)
        self._fate[(self._fate == Fate.UNMAPPED) & (opened > closed)] = Fate.IN_GAP

    def __call__(self, place: Rows) -> tuple[Rows, NDArray[np.uint8]]:
        piece = self._cuts.searchsorted(place, "right") - 1
        fate, shift = self._fate[piece], self._rule[piece] >> 1
        moved = np.where(fate == Fate.REVERSE_STRAND, shift - place, shift + place)
        return np.where(fate <= Fate.REVERSE_STRAND, moved, 0), fate


@dataclass(frozen=True, eq=False)
class Chain:
    """One direction of a chain file. Patches and loose contigs play no part in it."""

    path: Path
    source: str | None
    """The build that it lifts from, if the lengths of its chromosomes are those of a known one."""
    target: str | None
    _there: _OneWay
    _back: _OneWay

    def inverse(self) -> Self:
        return replace(
            self, source=self.target, target=self.source, _there=self._back, _back=self._there
        )

    def lift(self, place: Rows) -> tuple[Rows, NDArray[np.uint8]]:
        """Each place on the other build, or 0, and its ``Fate``.

        Only places that come back are lifted: two copies of a repeat often have the same alleles,
        so nothing else would tell their variants apart.
        """
        moved, fate = self._there(place)
        fate[(moved > 0) & (self._back(moved)[0] != place)] = Fate.MAPS_TWICE
        return np.where(fate <= Fate.REVERSE_STRAND, moved, 0), fate

    def __str__(self) -> str:
        source, target = (build or "an unknown build" for build in (self.source, self.target))
        return f"{self.path} ({source} to {target})"


@dataclass(frozen=True)
class _Side:
    """What a chain's header says of one build. It counts from 0, along its own strand."""

    chrom: int | None
    length: int
    reverse: bool
    start: int
    end: int

    def place(self, start: int, size: int) -> int:
        """The lowest place of a stretch."""
        lowest = self.length - start - size if self.reverse else start
        return ((self.chrom or 0) << 32) + lowest + 1

    def extent(self) -> tuple[int, int]:
        first = self.place(self.start, self.end - self.start)
        return first, first + self.end - self.start


def read_chain(path: Path) -> Chain:
    blocks, sides = [], []
    for ours, theirs, aligned in _alignments(path):
        if ours.chrom and theirs.chrom:
            sides.append((ours, theirs))
            reverse = ours.reverse != theirs.reverse
            blocks += [(ours.place(a, n), theirs.place(b, n), n, reverse) for a, b, n in aligned]
    if not blocks:
        raise _refusal(str(path), "it links no human chromosomes, named like 1 or chr1")
    here, there, size, reverse_strand = np.array(blocks, np.int64).T
    source, target = zip(*sides, strict=True)
    extents = np.array([[side.extent() for side in own] for own in (source, target)])
    return Chain(
        path,
        _build_of(source),
        _build_of(target),
        _OneWay(here, there, size, reverse_strand, extents[0]),
        _OneWay(there, here, size, reverse_strand, extents[1]),
    )


def _alignments(path: Path) -> Iterator[tuple[_Side, _Side, list[tuple[int, int, int]]]]:
    """Each chain's header, and its blocks as a start on either build and a size."""
    header: tuple[_Side, _Side] | None = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        cells = line.split()
        if not cells or cells[0][0] == "#":
            continue
        try:
            if header is None:
                header, blocks = _header(cells), []
                here, there = header[0].start, header[1].start
                continue
            size, *gaps = map(int, cells)
            our_gap, their_gap = gaps or (0, 0)
            if min(size, our_gap, their_gap) < 0:
                raise ValueError
        except ValueError:
            expected = "a block's size and gaps" if header else "the header of a chain"
            cause = f"'{line.strip()[:60]}' is not {expected}"
            raise _refusal(f"{path}, line {number}", cause) from None
        blocks.append((here, there, size))
        here, there = here + size + our_gap, there + size + their_gap
        if not gaps:
            if (here, there) != (header[0].end, header[1].end):
                cause = "the blocks do not end where their header says, so it is cut or damaged"
                raise _refusal(f"{path}, line {number}", cause)
            yield *header, blocks
            header = None
    if header:
        raise _refusal(str(path), "it stops in the middle of a chain, so it is truncated")


def _header(cells: list[str]) -> tuple[_Side, _Side]:
    if cells[0] != "chain" or len(cells) not in (12, 13):
        raise ValueError
    return _side(*cells[2:7]), _side(*cells[7:12])


def _side(name: str, length: str, strand: str, start: str, end: str) -> _Side:
    side = _Side(_code(name), int(length), strand == "-", int(start), int(end))
    if strand not in ("+", "-") or not 0 <= side.start <= side.end <= side.length < 2**32 - 1:
        raise ValueError
    return side


_code = cache(chromosome_code)


def _build_of(sides: tuple[_Side, ...]) -> str | None:
    # The mitochondrion is left out, since hg19 has another one than GRCh37.
    seen = {(side.chrom, side.length) for side in sides if side.chrom != _code("MT")}
    for build, lengths in _LENGTHS.items():
        if seen and seen <= set(enumerate(map(int, lengths.split()), 1)):
            return build
    return None


def _refusal(where: str, cause: str) -> InputError:
    return InputError(f"chains: {where}: {cause}. {chain_advice()}")
