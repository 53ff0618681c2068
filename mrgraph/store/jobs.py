"""What there is to import, gathered into passes over files, and the work of one pass."""

import json
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from mrgraph.config.traits import TraitConfig
from mrgraph.errors import InputError
from mrgraph.gwas.engine import Connection
from mrgraph.gwas.many import Readings, read_many
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.plan import Plan, make_plan
from mrgraph.gwas.reader import open_source, read
from mrgraph.gwas.sources import Source
from mrgraph.store.database import Catalogue
from mrgraph.store.identity import Content, import_keys, stamp_of
from mrgraph.store.traits import Import

_FEWEST_TO_SHARE = 3


@dataclass(frozen=True, eq=False)
class Job:
    trait: TraitConfig
    options: ReadOptions
    content: Content
    reader: str
    frame: Source | None = None

    @cached_property
    def keys(self) -> tuple[str, str]:
        return import_keys(self.content, self.options, self.reader)

    @property
    def file(self) -> Path:
        assert self.trait.file is not None
        return self.trait.file

    def held_in(self, held: Catalogue) -> Import | None:
        return held.imports.get(self.keys[0]) or held.imports.get(self.keys[1])

    def source(self) -> Source:
        return self.frame or open_source(self.file, self.options)


def likeness(file: object, options: ReadOptions) -> str:
    """Equal for readings of one file that differ only in their rows and their sample size."""
    alike = {"select": len(options.select), "region": bool(options.region), "n": bool(options.n)}
    return json.dumps([str(file), asdict(options) | alike], sort_keys=True)


def selects_rows(plan: Plan) -> bool:
    """False if a word of ``select`` chose a set of columns, as an ancestry does in Pan-UKB."""
    return plan.fields.select == plan.fields.options.select


def passes(jobs: Sequence[Job]) -> list[list[Job]]:
    """The genes or regions of one file share a pass over it."""
    alike = defaultdict(list)
    for job in jobs:
        alike[likeness(job.file, job.options)].append(job)
    return [own for group in alike.values() for own in _shared(group)]


def _shared(jobs: list[Job]) -> list[list[Job]]:
    first, alone = jobs[0], [[job] for job in jobs]
    words, region = first.options.select, first.options.region
    if len(jobs) < _FEWEST_TO_SHARE or len(words) > 1 or not (words or region):
        return alone
    with suppress(InputError):  # each then meets the error in its own name
        if selects_rows(make_plan(first.source(), first.options)):
            return [jobs]
    return alone


def parse(connection: Connection, source: Source, wanted: Sequence[ReadOptions]) -> Readings:
    if len(wanted) > 1:
        return read_many(connection, source, wanted)
    reading = read(connection, source, wanted[0])
    query = f"SELECT 0 AS part, * FROM ({reading.query})"
    return Readings(query, [reading.summary], reading.uses_given_n)


def parse_here(connection: Connection, jobs: Sequence[Job]) -> Readings:
    first = jobs[0]
    source = first.source()
    readings = parse(connection, source, [job.options for job in jobs])
    if source.paths and first.content.state != stamp_of(source.paths):
        raise InputError(
            f"{first.file} changed while it was being read. Wait until it is written or "
            "downloaded in full, and try again."
        )
    return readings
