"""Bring traits into the store, each in a transaction of its own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mrgraph.compute.backends import Backend
from mrgraph.compute.resources import Resources
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import InputError, suggestion
from mrgraph.gwas.engine import Connection
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.plan import make_plan
from mrgraph.gwas.reader import open_source, read
from mrgraph.gwas.sources import FrameSource, Source
from mrgraph.messages import inform, progress
from mrgraph.store import access, database
from mrgraph.store.account import tell
from mrgraph.store.database import Catalogue
from mrgraph.store.identity import Content, content_of, import_keys, reader_digest, stamp_of
from mrgraph.store.traits import SAMPLE_KEYS, Import, StoredTrait, stored_trait
from mrgraph.text.patterns import matching_files

Region = tuple[str, int, int]
OnError = Callable[[TraitConfig, InputError], None]


def read_options(trait: TraitConfig, aligned: bool, region: Region | None = None) -> ReadOptions:
    total = trait.cases + trait.controls if trait.cases and trait.controls else None
    return ReadOptions(
        columns=trait.columns,
        select=(trait.select,) if isinstance(trait.select, str) else tuple(trait.select or ()),
        allele_codes=trait.allele_codes,
        build=trait.build,
        n=trait.n or total,
        region=region and (str(region[0]), int(region[1]), int(region[2])),
        aligned=aligned,
    )


def check_traits(
    store_path: Path | None, traits: Sequence[TraitConfig], *, aligned: bool
) -> list[str]:
    """Every problem that the files' first rows and the store's list of names show."""
    problems: list[str] = []
    held: Catalogue | None = Catalogue()
    try:
        if store_path is not None:
            held = access.read_catalogue(Path(store_path), Resources(threads=1))
    except InputError as error:
        problems.append(str(error))
        held = None
    for trait in traits:
        with _about(trait, lambda _, error: problems.append(str(error))):
            if trait.file is not None:
                _check_head(trait, _frame_of(trait), read_options(trait, aligned))
            elif held is not None:
                _by_name(store_path, held, trait, aligned)
    return problems


def ensure_imported(
    store_path: Path,
    traits: Sequence[TraitConfig],
    *,
    aligned: bool,
    resources: Resources,
    regions: Mapping[str, Region] | None = None,
    on_error: OnError | None = None,
    backend: Backend | None = None,
) -> list[StoredTrait]:
    """The traits, in order, importing those that the store lacks, and tell the user of each.

    Parameters
    ----------
    regions
        By trait name, the chromosome, start and end of the only rows to import.
    on_error
        Is told of a trait that cannot be read, which is then left out. Without it, the first such
        trait raises InputError. Trouble with the store itself always does.
    """
    store_path = Path(store_path)
    held = access.read_catalogue(store_path, resources)
    reader = reader_digest()
    found: dict[int, StoredTrait] = {}
    jobs: dict[int, _Job] = {}
    contents: dict[Path, Content] = {}
    for place, trait in enumerate(traits):
        with _about(trait, on_error):
            if trait.file is None:
                found[place] = _by_name(store_path, held, trait, aligned)
                continue
            if frame := _frame_of(trait):
                contents[trait.file] = Content(frame.checksum())
            elif trait.file not in contents:
                contents[trait.file] = content_of(matching_files(trait.file), held.checksums)
            options = read_options(trait, aligned, (regions or {}).get(trait.name))
            job = _Job(trait, options, contents[trait.file], reader, frame)
            if known := job.held_in(held):
                found[place] = _usable(trait, known, aligned)
                continue
            if on_error is None:  # a slip in the last file should not wait for the others
                _check_head(trait, frame, options)
            jobs[place] = job
    if jobs:
        with (
            access.writing(store_path, resources) as connection,
            progress("Importing", len(jobs)) as advance,
        ):
            held = Catalogue(connection)  # another process may have imported meanwhile
            for place, job in jobs.items():
                with access.explained(store_path), _about(job.trait, on_error):
                    known = job.held_in(held) or job.run(connection, held)
                    found[place] = _usable(job.trait, known, aligned)
                advance(1)
    stored = [found[place] for place in sorted(found)]
    tell(stored)
    return stored


def import_named(
    store_path: Path,
    trait: TraitConfig,
    frame: FrameSource | None = None,
    *,
    aligned: bool,
    resources: Resources,
) -> StoredTrait:
    """Import the trait's file, or the frame instead, and let studies ask for it by name."""
    options = read_options(trait, aligned)
    held = access.read_catalogue(store_path, resources)
    assert trait.file is not None
    source = frame or open_source(trait.file, options)
    make_plan(source, options)
    content = Content(frame.checksum()) if frame else content_of(source.paths, held.checksums)
    job = _Job(trait, options, content, reader_digest(), frame)
    sample = {key: value for key in SAMPLE_KEYS if (value := getattr(trait, key)) is not None}
    with access.writing(store_path, resources) as connection, access.explained(store_path):
        held = Catalogue(connection)

        def give_name(found: Import) -> None:
            database.give_name(connection, trait.name, found, sample)

        if known := job.held_in(held):
            with database.transaction(connection):
                give_name(known)
        else:
            known = job.run(connection, held, give_name)
    if trait.name in held.names and (old := held.names[trait.name][0]).id != known.id:
        inform(f"'{trait.name}' now means this import, and no longer the one from {old.file}.")
    stored = stored_trait(trait, known, file=known.file if frame else None)
    tell([stored])
    return stored


@dataclass(frozen=True)
class _Job:
    trait: TraitConfig
    options: ReadOptions
    content: Content
    reader: str
    frame: Source | None = None

    def held_in(self, held: Catalogue) -> Import | None:
        plain, with_n = import_keys(self.content, self.options, self.reader)
        return held.imports.get(plain) or held.imports.get(with_n)

    def run(
        self, connection: Connection, held: Catalogue, also: Callable[[Import], None] | None = None
    ) -> Import:
        assert self.trait.file is not None
        source = self.frame or open_source(self.trait.file, self.options)
        reading = read(connection, source, self.options)
        if source.paths and self.content.state != stamp_of(source.paths):
            raise InputError(
                f"{self.trait.file} changed while it was being read. Wait until it is written or "
                "downloaded in full, and try again."
            )
        key = import_keys(self.content, self.options, self.reader)[reading.uses_given_n]
        new = Import(
            id=held.next_id(),
            file="DataFrame" if self.frame else str(self.trait.file),
            checksum=self.content.checksum,
            summary=reading.summary,
        )
        study_name = None if also else self.trait.name
        entry = database.Entry(key=key, new=new, stamp=self.content.stamp, study_name=study_name)
        with database.transaction(connection):
            database.add_imports(
                connection, [entry], f"SELECT {new.id:d}, * FROM ({reading.query})"
            )
            if also:
                also(new)
        held.imports[key] = new
        return new


@contextmanager
def _about(trait: TraitConfig, on_error: OnError | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        named = InputError(f"Trait '{trait.name}': {error}")
        if on_error is None:
            raise named from None
        on_error(trait, named)


def _frame_of(trait: TraitConfig) -> FrameSource | None:
    return None if trait.frame is None else FrameSource(trait.frame)


def _check_head(trait: TraitConfig, frame: Source | None, options: ReadOptions) -> None:
    assert trait.file is not None
    make_plan(frame or open_source(trait.file, options), options)


def _by_name(path: Path | None, held: Catalogue, trait: TraitConfig, aligned: bool) -> StoredTrait:
    if trait.name not in held.names:
        where = f"the store {path} has no trait of that name" if path else "the study has no store"
        nearest = f" {suggestion(trait.name, held.names)}" if held.names else ""
        raise InputError(
            f"it has no file, and {where}. Give it a `file`, or add it to the study's `store` "
            f"with `mrgraph import`.{nearest}"
        )
    found, sample = held.names[trait.name]
    if trait.type == "continuous":
        sample = {"n": sample.get("n")}
    elif trait.cases and trait.controls:
        sample = {}
    unsaid = {key: value for key, value in sample.items() if getattr(trait, key) is None}
    return _usable(trait.model_copy(update=unsaid), found, aligned)


def _usable(trait: TraitConfig, found: Import, aligned: bool) -> StoredTrait:
    if not aligned and not found.summary.has_alleles:
        raise InputError(
            f"{trait.file or found.file} has no effect allele. Name its column with `columns`; or, "
            "if every file reports the same allele of each variant, set `aligned: true`."
        )
    return stored_trait(trait, found)
