"""Bring traits into the store, each in a transaction of its own."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from mrgraph.compute.backends import Backend, Threads
from mrgraph.compute.resources import Resources
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import InputError, suggestion
from mrgraph.gwas.engine import Connection
from mrgraph.gwas.many import Readings
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.plan import make_plan
from mrgraph.gwas.reader import open_source
from mrgraph.gwas.sources import FrameSource, Source
from mrgraph.messages import inform, progress
from mrgraph.store import access, database, parsing
from mrgraph.store.account import tell
from mrgraph.store.database import Catalogue, Entry
from mrgraph.store.identity import Content, content_of, reader_digest
from mrgraph.store.jobs import Job, likeness, parse_here, passes, selects_rows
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
    heads = _Heads()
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
                heads.check(trait, _frame_of(trait), read_options(trait, aligned))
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
    backend
        If it is a cluster, its workers parse the files that they can see.
    """
    store_path = Path(store_path)
    held = access.read_catalogue(store_path, resources)
    reader, contents = reader_digest(), _contents(traits, held, resources)
    found: dict[int, StoredTrait] = {}
    jobs: dict[Job, int] = {}
    for place, trait in enumerate(traits):
        with _about(trait, on_error):
            if trait.file is None:
                found[place] = _by_name(store_path, held, trait, aligned)
                continue
            frame = _frame_of(trait)
            content = Content(frame.checksum()) if frame else contents[trait.file].result()
            options = read_options(trait, aligned, (regions or {}).get(trait.name))
            job = Job(trait, options, content, reader, frame)
            if known := job.held_in(held):
                found[place] = _usable(trait, known, aligned)
                continue
            if job.keys[0] in held.refusals:
                raise InputError(held.refusals[job.keys[0]])
            jobs[job] = place
    # A slip in the last file should not wait for the others, unless they take no time.
    if on_error is None and not parsing.are_tiny(jobs):
        heads = _Heads()
        for job in jobs:
            with _about(job.trait, on_error):
                heads.check(job.trait, job.frame, job.options)
    if jobs:
        with (
            access.writing(store_path, resources) as connection,
            access.explained(store_path),
            closing(_imported(connection, list(jobs), resources, backend)) as outcomes,
            progress("Importing", len(jobs)) as advance,
        ):
            for job, outcome in outcomes:
                with _about(job.trait, on_error):
                    if isinstance(outcome, str):
                        raise InputError(outcome)
                    found[jobs[job]] = _usable(job.trait, outcome, aligned)
                advance(1)
    stored = [found[place] for place in sorted(found)]
    tell(stored)
    return stored


def _contents(
    traits: Sequence[TraitConfig], held: Catalogue, resources: Resources
) -> dict[Path, Future[Content]]:
    files = dict.fromkeys(trait.file for trait in traits if trait.frame is None)
    with ThreadPoolExecutor(resources.threads) as pool:
        return {
            file: pool.submit(lambda path: content_of(matching_files(path), held.checksums), file)
            for file in files
            if file
        }


def _imported(
    connection: Connection, jobs: list[Job], resources: Resources, backend: Backend | None
) -> Generator[tuple[Job, Import | str]]:
    """Each job with its import, or the reason why it has none."""
    held = Catalogue(connection)  # another process may have imported meanwhile
    twins = defaultdict(list)
    for job in jobs:
        if known := job.held_in(held):
            yield job, known
        else:
            twins[job.keys[1]].append(job)
    work = passes([own[0] for own in twins.values()])
    if backend is None or isinstance(backend, Threads):
        parsed = parsing.on_threads(connection, work, resources)
    else:
        parsed = parsing.on_workers(connection, work, backend)
    with closing(parsed):
        for own, (cursor, readings) in zip(work, parsed, strict=True):
            outcomes: Sequence[Import | str] = (
                [str(readings)] * len(own)
                if isinstance(readings, InputError)
                else _add(cursor, held, own, readings)
            )
            for job, outcome in zip(own, outcomes, strict=True):
                yield from ((twin, outcome) for twin in twins[job.keys[1]])


def _add(
    connection: Connection,
    held: Catalogue,
    jobs: Sequence[Job],
    readings: Readings,
    also: Callable[[Import], None] | None = None,
) -> list[Import | str]:
    """One transaction for what one pass has read."""
    outcomes: list[Import | str] = []
    entries, ids, refusals = [], [], {}
    for job, summary in zip(jobs, readings.outcomes, strict=True):
        key, number = job.keys[readings.uses_given_n], "NULL"
        if isinstance(summary, str):
            refusals[job.keys[0]] = summary
        elif key not in held.imports:
            held.imports[key] = new = Import(
                id=held.next_id(),
                file="DataFrame" if job.frame else str(job.file),
                checksum=job.content.checksum,
                summary=summary,
            )
            name, number = None if also else job.trait.name, str(new.id)
            entries.append(Entry(key=key, new=new, stamp=job.content.stamp, study_name=name))
        ids.append(number)
        outcomes.append(summary if isinstance(summary, str) else held.imports[key])
    number = ids[0] if len(ids) == 1 else f"[{', '.join(ids)}][part + 1]"
    rows = f"SELECT {number} AS id, * EXCLUDE part FROM ({readings.query})"
    with database.transaction(connection):
        database.add_refusals(connection, refusals)
        if entries:
            database.add_imports(connection, entries, f"FROM ({rows}) WHERE id NOT NULL")
            if also:
                also(entries[0].new)
    return outcomes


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
    job = Job(trait, options, content, reader_digest(), frame)
    sample = {key: value for key in SAMPLE_KEYS if (value := getattr(trait, key)) is not None}
    with access.writing(store_path, resources) as connection, access.explained(store_path):
        held = Catalogue(connection)

        def give_name(found: Import) -> None:
            database.give_name(connection, trait.name, found, sample)

        if known := job.held_in(held):
            with database.transaction(connection):
                give_name(known)
        else:
            _add(connection, held, [job], parse_here(connection, [job]), give_name)
            known = job.held_in(held)
    assert known
    if trait.name in held.names and (old := held.names[trait.name][0]).id != known.id:
        inform(f"'{trait.name}' now means this import, and no longer the one from {old.file}.")
    stored = stored_trait(trait, known, file=known.file if frame else None)
    tell([stored])
    return stored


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


class _Heads:
    """Checks the first rows of files. Those of a file of many genes are read once."""

    def __init__(self) -> None:
        self._sound: set[str] = set()

    def check(self, trait: TraitConfig, frame: Source | None, options: ReadOptions) -> None:
        assert trait.file is not None
        key = likeness(trait.file, options)
        if frame or key not in self._sound:
            plan = make_plan(frame or open_source(trait.file, options), options)
            self._sound |= {key} if selects_rows(plan) else set()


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
