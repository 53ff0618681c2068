"""The files of a PLINK 1 panel: finding them, checking them, and reading genotypes."""

import codecs
import itertools
import mmap
import re
import shlex
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mrgraph.errors import InputError
from mrgraph.gwas.rows import chromosome_code
from mrgraph.ld.sites import Flags, Rows, panel_id
from mrgraph.text import read_text

SUFFIXES = (".bed", ".bim", ".fam")
X = 23

Bits = NDArray[np.uint64]

_MAGIC = b"\x6c\x1b\x01"
_CHROMOSOME = r"(?i:(?:chr)?(?:\d{1,2}|X|Y|MT))"
_PSEUDOAUTOSOMAL = re.compile(r"(?:chr)?(?:25|XY|PAR[12])", re.IGNORECASE)
_SOURCE_ENDING = re.compile(r"\.(?:vcf(?:\.b?gz)?|bcf|pgen|pvar(?:\.zst)?|psam)$", re.IGNORECASE)
_CELLS_A_READ = 2**22
_REMAKE = "Download the panel again, or build it anew with `mrgraph panel`."


def find_filesets(given: Path) -> list[Path]:
    """The prefix of each bed/bim/fam set: one for the whole genome, or one for each chromosome."""
    prefix = given.with_suffix("") if given.suffix in SUFFIXES else given
    if any(Path(f"{prefix}{suffix}").is_file() for suffix in SUFFIXES):
        return [prefix]
    folder, pieces = prefix.parent, re.split(r"@|\{chr\}|\*", prefix.name)
    pattern = _CHROMOSOME.join(map(re.escape, pieces))
    if prefix.is_dir():
        folder, pattern = prefix, r"[^.].*"
    elif len(pieces) == 1:
        pattern += rf"[._-]?{_CHROMOSOME}"
    found = {
        path.with_suffix("")
        for path in folder.glob("*")
        # A lone .bed may well be a list of LD blocks.
        if path.suffix in SUFFIXES[1:] and re.fullmatch(pattern, path.stem)
    }
    if not found:
        others = [p for p in folder.glob("*") if _is_source(p, prefix.name, pattern)]
        raise _no_panel(prefix, sorted(others))
    return sorted(found, key=lambda path: (len(path.name), path.name))


def _is_source(path: Path, name: str, pattern: str) -> bool:
    """Whether this is a VCF or pgen file that the panel's name may have meant."""
    stem = _SOURCE_ENDING.sub("", path.name)
    meant = stem == _SOURCE_ENDING.sub("", name) or re.fullmatch(pattern, path.name)
    return stem != path.name and bool(meant or re.fullmatch(pattern, stem))


def _no_panel(prefix: Path, sources: list[Path]) -> InputError:
    if not sources:
        return InputError(
            f"ld.panel: there is no {prefix}.bed with its .bim and .fam, and no such set for each "
            "chromosome. Give the files' common prefix, with @ for the chromosome if it has one. "
            "If you have no panel yet, `mrgraph panel` builds it from VCF or pgen files, and "
            "docs/real-data.md in the manual says where to get those."
        )
    files = shlex.quote(str(sources[0])) + (" ..." if len(sources) > 1 else "")
    return InputError(
        f"ld.panel: a panel is a PLINK 1 set of .bed, .bim and .fam files, and {sources[0]} is "
        f"none. Build one with `mrgraph panel {files} --out PREFIX`, and give that prefix. "
        "See docs/real-data.md in the manual."
    )


class Fileset:
    """One bed/bim/fam set. Ids and alleles stay on disk until they are asked for."""

    def __init__(self, prefix: Path) -> None:
        from bed_reader import open_bed

        self.bed, self.bim, self.fam = (Path(f"{prefix}{suffix}") for suffix in SUFFIXES)
        for path in (self.bed, self.bim, self.fam):
            if not path.is_file() or not path.stat().st_size:
                raise InputError(f"ld.panel: {path} is missing or empty. {_REMAKE}")
        try:
            people = self._read_fam()
            self._read_bim()
            self._check_bed(people)
        except OSError as error:
            raise InputError(
                f"ld.panel: cannot read {error.filename or prefix} ({error.strerror}). "
                "Check its rights."
            ) from None
        self._reader = open_bed(self.bed, iid_count=people, sid_count=len(self), num_threads=1)

    def __len__(self) -> int:
        return len(self._start) - 1

    def texts(self, rows: Rows) -> tuple[list[str], list[str], list[str]]:
        """The id, the counted allele and the other allele of these rows."""
        bounds = zip(self._start[rows].tolist(), self._start[rows + 1].tolist(), strict=True)
        cells = b" ".join([self._text[first:stop] for first, stop in bounds]).split()
        ids, a1, a2 = (b" ".join(cells[k::6]).decode(errors="replace") for k in (1, 4, 5))
        return (
            ["" if text == "." else panel_id(text) for text in ids.split(" ")],
            ["" if text in "0.N" else text for text in a1.upper().split(" ")],
            ["" if text in "0.N" else text for text in a2.upper().split(" ")],
        )

    def genotypes(self, rows: Rows) -> NDArray[np.int8]:
        """Variants × founders: copies of the counted allele, and negative where unknown."""
        return self._reader.read((self._founders, rows), dtype="int8", order="F").T

    def bit_planes(self, rows: Rows) -> Bits:
        """Variants × 3 × words: a bit for each founder with 0, 1 and 2 copies.

        Taken from the file's bits as they lie, since a search for proxies reads millions of
        variants, and spreading them out to a byte a person would take most of its time.
        """
        from mrgraph.ld import kernels

        planes = np.empty((len(rows), 3, len(self.founder_bits)), np.uint64)
        for batch in self.batches(len(rows)):
            kernels.split_codes(self._packed(rows[batch]), self.founder_bits, planes[batch])
        return planes

    def _packed(self, rows: Rows) -> NDArray[np.uint8]:
        """Read run by run: with a memory map, the system reads megabytes around each."""
        packed = np.empty((len(rows), self._row_bytes), np.uint8)
        starts = np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist()
        with self.bed.open("rb") as file:
            for first, stop in itertools.pairwise([*starts, len(rows)]):
                file.seek(len(_MAGIC) + int(rows[first]) * self._row_bytes)
                run = packed[first:stop]
                if file.readinto(run.data) != run.size:
                    raise InputError(f"{self.bed} was cut short while it was in use. {_REMAKE}")
        return packed

    def batches(self, count: int) -> list[slice]:
        """Slices of this many rows, each small enough to read at once."""
        step = max(1, _CELLS_A_READ // len(self.female))
        return [slice(first, first + step) for first in range(0, count, step)]

    def _read_fam(self) -> int:
        lines = enumerate(read_text(self.fam).split("\n"), 1)
        people = {number: line.split() for number, line in lines if line.strip()}
        for number, cells in people.items():
            if len(cells) < 5:
                raise InputError(f"{self.fam}, line {number}: a .fam row has six cells. {_REMAKE}")
        # Children repeat their parents' haplotypes, so PLINK leaves them out of LD as well.
        founder = np.array([cells[2] == cells[3] == "0" for cells in people.values()])
        if founder.sum() < 2:
            raise InputError(
                f"{self.fam} has fewer than two people without listed parents, and LD is taken "
                "from those alone. Use a larger panel, or `plink --make-founders`."
            )
        self._founders = None if founder.all() else np.flatnonzero(founder)
        female = np.array([cells[4] != "1" for cells in people.values()])
        self.female = female[founder]
        """Or of unknown sex: taken to carry two X chromosomes."""
        self.founder_bits, self.female_bits = _as_bits(founder), _as_bits(female)
        self._row_bytes = -(-len(people) // 4)
        return len(people)

    def _read_bim(self) -> None:
        from mrgraph.ld import kernels

        with self.bim.open("rb") as file:
            self._text = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        skipped = len(codecs.BOM_UTF8) * (self._text[:3] == codecs.BOM_UTF8)
        text = np.frombuffer(self._text, np.uint8)[skipped:]
        most = kernels.count_lines(text)
        start, word = np.empty(most + 1, np.int64), np.empty(most, np.int64)
        digest, pos = np.empty(most, np.uint32), np.empty(most, np.uint32)
        count, bad_line = kernels.scan_bim(text, start, word, digest, pos)
        if bad_line or not count:
            raise InputError(
                f"{self.bim}, line {bad_line or 1}: a .bim row is plain text with six cells "
                f"(chromosome, id, cM, position and two alleles) and no header. {_REMAKE}"
            )
        self._start, self.digest, word = start[: count + 1], digest[:count], word[:count]
        self._start += skipped
        runs = np.flatnonzero(np.concatenate([[True], word[1:] != word[:-1]]))
        words, which = np.unique(word[runs], return_inverse=True)
        names = [int(w).to_bytes(8).lstrip(b"\0").decode(errors="replace") for w in words]
        codes = np.array([chromosome_code(name) or 0 for name in names])
        self.chromosomes = set(codes.tolist()) - {0}
        lengths = np.diff(runs, append=count)
        # The ends of X have its positions, but men carry two copies of them.
        ends = np.array([bool(_PSEUDOAUTOSOMAL.fullmatch(name)) for name in names])
        self.single_in_men = np.repeat(((codes == X) & ~ends)[which], lengths)
        self.place = np.repeat(codes[which] << 32, lengths) | pos[:count]
        self.place[(self.place < 2**32) | (pos[:count] == 0)] = 0
        if not self.place.any():
            raise InputError(
                f"{self.bim} gives no variant a human chromosome and a position, and clumping "
                "needs both. Use a panel that has them."
            )

    def _check_bed(self, people: int) -> None:
        with self.bed.open("rb") as file:
            if file.read(3) != _MAGIC:
                raise InputError(f"{self.bed} is no variant-major PLINK 1 .bed file. {_REMAKE}")
        size, expected = self.bed.stat().st_size, len(_MAGIC) + len(self) * self._row_bytes
        if size != expected:
            raise InputError(
                f"{self.bed} has {size:,} bytes, where {len(self):,} variants in the .bim and "
                f"{people:,} people in the .fam need {expected:,}. It is truncated, or the three "
                f"files do not belong together. {_REMAKE}"
            )


def _as_bits(people: Flags) -> Bits:
    """A flag for each person, in the order of ``kernels.split_codes``."""
    padded = np.zeros(-(-len(people) // 64) * 64, bool)
    padded[: len(people)] = people
    interleaved = padded.reshape(-1, 2, 32).transpose(0, 2, 1)
    return np.packbits(interleaved, bitorder="little").view(np.uint64)
