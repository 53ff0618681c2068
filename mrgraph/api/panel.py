"""Build the LD panel that a study needs."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mrgraph.errors import InputError
from mrgraph.files import refuse_inputs
from mrgraph.manifest import Manifest
from mrgraph.messages import inform, progress, warn
from mrgraph.panel.genotypes import GenotypeFile, Person, Places
from mrgraph.panel.people import choose
from mrgraph.panel.sources import open_sources
from mrgraph.panel.writing import COPY, RARE, VariantWriter, drop_distant_copies, write_fam

PathLike = str | os.PathLike[str]

_SUFFIXES = (".bed", ".bim", ".fam")
_FEW_PEOPLE = 50


def build_panel(
    sources: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    keep: PathLike | None = None,
    population: str | Sequence[str] | None = None,
    maf: float = 0.01,
) -> dict[str, Any]:
    """Build a PLINK panel for ``ld: {panel: PREFIX}`` from VCF, pgen or bed files.

    A site with several alternative alleles becomes one variant for each, which counts that allele
    against all others. Of variants with the same position and alleles, the first is kept.

    Parameters
    ----------
    sources
        Files of the same people, such as one for each chromosome. Each may be a file, a PLINK
        prefix, a folder, or a pattern such as ``chr*.vcf.gz``.
    out
        The prefix of the ``.bed``, ``.bim`` and ``.fam`` to write.
    keep
        A list of the people to keep, or a table of samples such as that of 1000 Genomes.
    population
        Keep only the rows of ``keep``, or else of the ``.psam``, with this code or these codes.
    maf
        Drop variants whose minor allele is rarer than this among the people kept.

    Returns
    -------
    dict
        ``prefix``, the numbers of ``people`` and ``variants``, and ``dropped``, which counts the
        other variants by reason.

    Raises
    ------
    InputError
        If a file is cut or damaged, its library is not installed, nobody or no variant is left, or
        ``out`` would replace a file that mrgraph did not write. Nothing is changed then.

    Examples
    --------
    >>> mrgraph.build_panel("chr*.vcf.gz", "1kg/EUR", keep="samples.txt", population="EUR")
    {'prefix': '1kg/EUR', 'people': 503, ...}
    """
    given = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not given:
        raise InputError("No genotype file was given. Name a VCF, pgen or bed file.")
    if not 0 <= maf <= 0.5:
        raise InputError(f"maf is {maf}. Give a frequency from 0 to 0.5, such as 0.01 for 1%.")
    prefix = _prefix(out)
    listed = None if keep is None else Path(keep).expanduser()
    codes = [population] if isinstance(population, str) else population or []
    outputs = [prefix.with_name(prefix.name + suffix) for suffix in _SUFFIXES]
    with _explained(prefix):
        files = open_sources([Path(source).expanduser() for source in given])
        refuse_inputs(outputs, [*(p for f in files for p in f.paths), *filter(None, [listed])])
        manifest = Manifest(prefix.with_name(f".{prefix.name}.mrgraph.json"))
        manifest.refuse_others(outputs)
        people, places = choose(
            files, listed, [c.strip() for text in codes for c in text.split(",")]
        )
        with _staging(prefix) as stage:
            writer = _write([stage / path.name for path in outputs], files, people, places, maf)
            manifest.move_in(stage, stale=[], last=outputs[0].name)
    _tell(writer, people)
    dropped = dict(+writer.dropped)
    return {
        "prefix": str(prefix),
        "people": len(people),
        "variants": writer.written,
        "dropped": dropped,
    }


def _prefix(out: PathLike) -> Path:
    path = Path(out).expanduser()
    if path.name in ("", "..") or os.fspath(out).endswith(("/", os.sep)):
        raise InputError(f"'{out}' names a folder. Add a name for the files, as in {path / 'EUR'}.")
    return path.with_suffix("") if path.suffix in _SUFFIXES else path


def _write(
    paths: list[Path],
    files: list[GenotypeFile],
    people: list[Person],
    places: list[Places],
    maf: float,
) -> VariantWriter:
    bed, bim, fam = paths
    write_fam(fam, people)
    megabytes = [file.paths[0].stat().st_size // 10**6 + 1 for file in files]
    with (
        bed.open("wb") as genotypes,
        bim.open("wb") as sites,
        progress("Reading genotypes (MB)", sum(megabytes)) as advance,
    ):
        writer = VariantWriter(genotypes, sites, people, maf)
        for file, own, size in zip(files, places, megabytes, strict=True):
            shown, before = 0, writer.written
            with closing(file.batches(own, bed.parent.parent)) as batches:
                for batch in batches:
                    writer.add(batch)
                    advance(int(batch.done * size) - shown)
                    shown = int(batch.done * size)
            if not shown and len(files) > 1:
                warn(f"{file.paths[0]} holds no variants. Check that it is whole.")
            inform(f"{file.paths[0]}: {writer.written - before:,} variants kept.")
    if not writer.written:
        cause = f"Dropped: {_dropped(writer)}." if +writer.dropped else "There are none in it."
        way_out = (
            "Lower --maf, or keep more people." if writer.dropped[RARE] else "Check the files."
        )
        raise InputError(
            f"No variant of {files[0].paths[0]} is left for the panel. {cause} {way_out}"
        )
    if not writer.in_order:
        copies = drop_distant_copies(bed, bim, len(people))
        writer.dropped[COPY] += copies
        writer.written -= copies
    return writer


@contextmanager
def _staging(prefix: Path) -> Iterator[Path]:
    """An empty folder beside the panel. Its name is fixed, so what a kill leaves is cleared."""
    work = prefix.with_name(f".{prefix.name}.partial")
    new_folders = [folder for folder in work.parents if not folder.exists()]
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{prefix} is being built by another process. Wait for it.") from None
    try:
        shutil.rmtree(work / "panel", ignore_errors=True)
        (work / "panel").mkdir()
        yield work / "panel"
    finally:
        lock.release()
        shutil.rmtree(work, ignore_errors=True)
        for folder in new_folders:
            with suppress(OSError):  # it holds the panel
                folder.rmdir()


@contextmanager
def _explained(prefix: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot build {prefix}: {error.strerror or error}. Free some space or choose another "
            "place."
        ) from None


def _dropped(writer: VariantWriter) -> str:
    return "; ".join(f"{count:,} {reason}" for reason, count in (+writer.dropped).most_common())


def _tell(writer: VariantWriter, people: list[Person]) -> None:
    founders = sum(person.is_founder for person in people)
    if +writer.dropped:
        inform(f"Variants dropped: {_dropped(writer)}.")
    if writer.split:
        inform(
            f"{writer.split:,} sites with several alternative alleles were split, one variant for "
            "each."
        )
    if writer.without_id:
        inform(f"{writer.without_id:,} variants had no id, and are named by position and alleles.")
    if founders < len(people):
        inform(
            f"{len(people) - founders:,} people have listed parents, and do not count for "
            "frequencies or LD."
        )
    if founders < _FEW_PEOPLE:
        warn(f"LD from {founders} people is very noisy. Use a few hundred if you can.")
    if writer.failed_filter:
        warn(
            f"{writer.failed_filter:,} variants were kept although their FILTER is not PASS. To "
            "leave them out, pass the VCF through `bcftools view -f PASS,.` first."
        )
    if writer.poorly_called:
        warn(
            f"{writer.poorly_called:,} variants lack the genotypes of more than a tenth of the "
            "people, so their LD is less certain."
        )
