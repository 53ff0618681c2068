"""GWAS files outside a run: converting one, filling a store, and drafting a study file."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
from pydantic import ValidationError

from mrgraph.compute.resources import Resources
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import InputError
from mrgraph.files import among, written_whole
from mrgraph.gwas.engine import Connection, connect, literal
from mrgraph.gwas.frames import shown_frame
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.plan import make_plan
from mrgraph.gwas.reader import open_source, read
from mrgraph.gwas.rows import SHOWN
from mrgraph.gwas.sources import FrameSource, Source
from mrgraph.messages import inform, warn
from mrgraph.store import pruning
from mrgraph.store.account import account
from mrgraph.store.importing import import_named, read_options

PathLike = str | os.PathLike[str]

_LISTED = ("name", "format", "rows", "n", "type", "cases", "controls", "build", "file")
_REST_OF_STUDY = """
# Where LD between variants comes from. Use a PLINK panel (.bed, .bim, .fam) of the same ancestry
# as the studies, as in `ld: {panel: 1kg/EUR}`. `distance` needs none, and is cruder: it keeps the
# best variant in each window.
ld: distance

# These are the defaults.
# overlap: auto
# instruments: {p: 5e-8, r2: 0.001, window_kb: 10000}
# network: {method: cml, perturbations: 1000, correction: bonferroni, alpha: 0.05}
# seed: 1
"""


def convert(
    file: PathLike | pd.DataFrame,
    out: PathLike | None = None,
    *,
    n: float | None = None,
    columns: Mapping[str, str | None] | None = None,
    select: str | Sequence[str] | None = None,
    allele_codes: Mapping[Any, str] | None = None,
    aligned: bool = False,
) -> pd.DataFrame | None:
    """One trait as mrgraph reads it: a table, or else written to ``out`` with tabs.

    Parameters
    ----------
    file
        A GWAS file, or a DataFrame.
    out
        The file to write. A name that ends in ``.gz`` is compressed.
    n
        The sample size of the rows that give none.
    columns, select, allele_codes
        As for a trait in the study file.
    aligned
        Accept a file that names no alleles.

    Returns
    -------
    DataFrame or None
        Without ``out``, the columns ``snp chrom pos effect_allele other_allele beta se eaf
        neglog10p n``. Its ``attrs["summary"]`` says how the file was read.

    Raises
    ------
    InputError
        If the file is damaged, lacks a column, or can be read in more than one way.

    Examples
    --------
    >>> table = mrgraph.convert("ldl.txt.gz", columns={"effect_allele": "A1"})  # doctest: +SKIP
    """
    trait = _trait("trait", file, n=n, columns=columns, select=select, allele_codes=allele_codes)
    options = read_options(trait, aligned)
    source = FrameSource(file) if isinstance(file, pd.DataFrame) else _source(file, options)
    if out is not None and among([Path(out)], source.paths):
        raise InputError(f"{out} is the file being read. Write to another one.")
    try:
        with connect(Resources()) as connection:
            reading = read(connection, source, options)
            label = source.head.label if isinstance(file, pd.DataFrame) else str(file)
            inform(account(label, reading.summary))
            for text in reading.summary.warnings:
                warn(f"{label}: {text}")
            if trait.n and "n" in reading.summary.columns:
                inform("The given sample size is used only in the rows that have none.")
            size = f"coalesce(n, {trait.n!r}::DOUBLE)" if trait.n else "n"
            query = f"SELECT * REPLACE ({size} AS n) FROM (SELECT {SHOWN} FROM ({reading.query}))"
            if out is not None:
                _write(connection, query, Path(out))
                return None
            frame = shown_frame(connection.execute(query))
    except (OSError, duckdb.IOException, duckdb.OutOfMemoryException) as error:
        raise InputError(
            f"Cannot convert {source.head.label} ({str(error).splitlines()[0]}). Free some space "
            "for the result and in the temporary folder (TMPDIR)."
        ) from None
    frame.attrs["summary"] = vars(reading.summary)
    return frame


def _write(connection: Connection, query: str, out: Path) -> None:
    # A spreadsheet would run a cell that starts like a formula. A lone - is a deletion.
    texts = ", ".join(
        rf"regexp_replace({name}, '^([=+@]|-.)', '''\1') AS {name}"
        for name in ("snp", "effect_allele", "other_allele")
    )
    whole_n = r"regexp_replace(n::VARCHAR, '\.0$', '') AS n"
    packing = "gzip" if out.suffix == ".gz" else "none"
    with written_whole(out) as partial:
        connection.execute(f"""COPY (SELECT * REPLACE ({texts}, {whole_n}) FROM ({query}))
            TO {literal(partial.absolute())} (FORMAT csv, SEP '\t', COMPRESSION {packing})""")


def import_trait(
    file: PathLike | pd.DataFrame,
    store: PathLike,
    trait: str,
    *,
    aligned: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Add a file or a DataFrame to a store, where studies find it by the name ``trait``.

    Parameters
    ----------
    file
        A GWAS file, or a DataFrame.
    store
        The store's file, which is made if it does not exist.
    trait
        The name to give it.
    aligned
        Accept a file that names no alleles.
    **options
        The keys of a trait in the study file, such as ``n``, ``cases`` and ``columns``.

    Returns
    -------
    dict
        The account of how it was read, as ``run.json`` would hold it.

    Raises
    ------
    InputError
        If the file cannot be read, or the store is in use or its disk is full. What the store
        held is kept.

    Examples
    --------
    >>> mrgraph.import_trait("bmi.txt.gz", "gwas.duckdb", "BMI", n=681275)  # doctest: +SKIP
    """
    config = _trait(trait, file, **options)
    frame = FrameSource(file) if isinstance(file, pd.DataFrame) else None
    path = Path(store).expanduser()
    return import_named(path, config, frame, aligned=aligned, resources=Resources()).record()


def traits(store: PathLike, *, all: bool = False) -> pd.DataFrame:
    """What a store holds, one trait in each row.

    Parameters
    ----------
    store
        The store's file.
    all
        Besides the traits that ``import_trait`` has named, list what runs imported. This adds the
        columns ``id``; ``named``, whether a study can ask for the trait by its name alone; and
        ``bytes``, its share of the store's size, reckoned from its number of rows.

    Raises
    ------
    InputError
        If there is no such store, or another process is writing to it.

    Examples
    --------
    >>> mrgraph.traits("gwas.duckdb", all=True)[["name", "rows", "bytes"]]  # doctest: +SKIP
    """
    found = pruning.holdings(Path(store).expanduser())
    rows = [
        one.trait.record() | {"id": one.trait.import_id, "named": one.is_named, "bytes": one.size}
        for one in found
        if all or one.is_named
    ]
    if more := len(found) - len(rows):
        inform(
            f"The store also holds {more:,} {'import' if more == 1 else 'imports'} without a "
            "name, such as runs make. `mrgraph traits --all` lists everything."
        )
    return pd.DataFrame(rows, columns=["id", *_LISTED, "named", "bytes"] if all else [*_LISTED])


def remove_trait(store: PathLike, trait: str | int) -> int:
    """Take a trait out of a store, and return the number of bytes by which the store shrank.

    If the removal is interrupted, the store is either as it was or without the trait.

    Parameters
    ----------
    store
        The store's file. No run may be using it.
    trait
        A name or an id, as ``traits(store, all=True)`` lists them.

    Raises
    ------
    InputError
        If no trait has that name or id, several do, or the store is in use.

    Examples
    --------
    >>> mrgraph.remove_trait("gwas.duckdb", "BMI")  # doctest: +SKIP
    """
    return pruning.remove(Path(store).expanduser(), trait, Resources())


def init(files: Sequence[PathLike] | PathLike) -> str:
    """A commented study file for these GWAS files, to be saved in the current folder.

    Parameters
    ----------
    files
        One GWAS file for each trait. Only their first rows are read.

    Raises
    ------
    InputError
        If a file does not exist.

    Examples
    --------
    >>> Path("study.yaml").write_text(mrgraph.init(["bmi.txt.gz", "cad.vcf.gz"]))  # doctest: +SKIP
    """
    files = [files] if isinstance(files, str | os.PathLike) else files
    if not files:
        raise InputError("No GWAS file was given. Name one for each trait.")
    lines = ["# A mrgraph study. Paths are relative to this file.", "traits:"]
    names: set[str] = set()
    for file in files:
        stem = re.sub(r"[^\w-]+", "_", Path(file).name.split(".")[0]).strip("_")[:100] or "trait"
        options = (stem, *(f"{stem}_{k}" for k in range(2, len(names) + 2)))
        name = next(option for option in options if option not in names)
        names.add(name)
        lines += [f"  - name: {_quoted(name)}", f"    file: {_quoted(os.fspath(file))}"]
        lines += [f"    # {' '.join(note.split())}" for note in _notes(file)]
    return "\n".join(lines) + "\n" + _REST_OF_STUDY


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _notes(file: PathLike) -> list[str]:
    source = _source(file, ReadOptions())
    try:
        plan = make_plan(source, ReadOptions())
    except InputError as error:  # what the study file can mend
        warn(str(error))
        return [f"To settle before a run: {_printable(str(error))}"]
    fields, known = plan.fields, plan.metadata
    found = fields.format.name if fields.format else "table"
    notes = [f"Format {found}; the effect allele is '{fields.used['effect_allele']}'."]
    notes += [*fields.sheet.assumptions, *fields.sheet.warnings]
    if not ("n" in fields.used or "controls" in fields.used or known.n or known.controls):
        notes.append("The file gives no sample size. Add `n`.")
    if not ("cases" in fields.used or known.cases):
        notes.append("For a disease, add `cases` and `controls`.")
    return list(map(_printable, notes))


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _source(file: PathLike, options: ReadOptions) -> Source:
    return open_source(Path(file).expanduser(), options)


def _trait(name: str, source: PathLike | pd.DataFrame, **options: Any) -> TraitConfig:
    given = {key: value for key, value in options.items() if value is not None}
    file = "DataFrame" if isinstance(source, pd.DataFrame) else source
    try:
        return TraitConfig.model_validate({**given, "name": name, "file": file})
    except ValidationError as error:
        faults = [
            ": ".join([*map(str, fault["loc"][:1]), fault["msg"].removeprefix("Value error, ")])
            for fault in error.errors()
        ]
        raise InputError(" ".join(text + "." * (text[-1] not in ".?") for text in faults)) from None
