"""From the names that a user gives to the genotype files that they mean."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from mrgraph.errors import InputError
from mrgraph.panel.genotypes import GenotypeFile
from mrgraph.panel.plink import BedFile, PgenFile
from mrgraph.panel.vcf import VcfFile
from mrgraph.text.containers import is_data
from mrgraph.text.patterns import matching_files

_OF_A_SET = re.compile(r"(.*)\.(?:(bed|bim|fam)|pgen|psam|pvar(?:\.zst|\.gz)?)")
_GENOTYPES = re.compile(r"\.(vcf(\.(b?gz|zst))?|pgen|bim)$", re.IGNORECASE)


def open_sources(given: Sequence[Path]) -> list[GenotypeFile]:
    """Each file or set of files once, in the order of their chromosomes. Reads only the people."""
    found = [_main_file(file) for path in given for file in _files(path)]
    data = [file for file in found if is_data(file.name)] or found  # a shell's * brings indexes
    distinct = {os.path.realpath(file): file for file in data}
    return [_opened(file) for file in sorted(distinct.values(), key=_natural_order)]


def _files(path: Path) -> list[Path]:
    """A file, a PLINK prefix, a folder, or a pattern with *, @ or {chr}."""
    if path.is_file():
        return [path]
    for ending in (".pgen", ".bed"):
        if Path(f"{path}{ending}").is_file():
            return [Path(f"{path}{ending}")]
    pattern = path / "*" if path.is_dir() else path.parent / re.sub(r"@|\{chr\}", "*", path.name)
    if not glob.has_magic(pattern.name):
        return matching_files(path)
    files = [
        file
        for file in matching_files(Path(f"{pattern}*"))
        if file.match(pattern.name) or _OF_A_SET.fullmatch(file.name)
    ]
    files = [
        file
        for file in files
        if _GENOTYPES.search(file.name) or pattern.suffix == file.suffix != ""
    ]
    if not files:
        raise InputError(f"{path} holds or matches no VCF, pgen or bed file. Check the name.")
    return files


def _main_file(file: Path) -> Path:
    if member := _OF_A_SET.fullmatch(file.name):
        return file.with_name(member[1] + (".bed" if member[2] else ".pgen"))
    return file


def _opened(file: Path) -> GenotypeFile:
    def beside(*endings: str) -> Path:
        paths = [file.with_name(file.stem + ending) for ending in endings]
        return next((path for path in paths if path.exists()), paths[0])

    if file.suffix == ".bed":
        return BedFile(file, beside(".bim"), beside(".fam"))
    if file.suffix == ".pgen":
        return PgenFile(
            file, beside(".pvar", ".pvar.zst", ".pvar.gz", ".bim"), beside(".psam", ".fam")
        )
    return VcfFile(file)


def _natural_order(file: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(file))
