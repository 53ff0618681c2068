"""Read a screen's regions on all cores, fit them on the back end, and save as it goes."""

import json
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mrgraph.analyses.cis import tables as cis_tables
from mrgraph.analyses.cis.entry import Entry, loss_counts
from mrgraph.analyses.cis.region import RegionFit, fit_region
from mrgraph.compute.checkpoints import Arrays, Checkpoints, Span, code_fingerprint, fingerprint
from mrgraph.config.cis import Region
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import InputError
from mrgraph.instruments.source import input_files
from mrgraph.messages import held_warnings, progress
from mrgraph.plugin.data import PairData
from mrgraph.text.paths import on_disk

_EXPOSURES_A_CHUNK = 25
_REGIONS_KEPT_WHOLE = 20
_USUAL_MEMORY, _SHARE_FOR_LD = 2**31, 0.2
_BASES_A_VARIANT = 100  # fewer than in any imputed GWAS
_NO_BEARING = {"compute", "store", "network", "sensitivity", "pairs", "multivariable", "cis"}


@dataclass
class Screened:
    """What a screen keeps of one exposure, in plain values that a checkpoint can hold."""

    name: str
    fault: str | None = None
    """Why it could not be fitted; it then has no rows."""
    rows: list[dict[str, Any]] = field(default_factory=list)
    selected: list[dict[str, Any]] = field(default_factory=list)
    lost: dict[str, int] = field(default_factory=dict)
    p: float | None = None
    contradicts_ld: bool = False
    why_no_coloc: str | None = None
    warnings: list[str] = field(default_factory=list)
    """Of reading its region."""

    @property
    def rank(self) -> tuple[float, str]:
        return (2.0 if self.p is None else self.p, self.name)


@dataclass(frozen=True)
class _Read:
    screened: Screened
    data: PairData | None = None
    variants: pd.DataFrame = field(default_factory=pd.DataFrame)
    lost: pd.DataFrame = field(default_factory=pd.DataFrame)


class _CallingThread:
    """The back end of a function that hands out its own work."""

    workers = 1

    def map(
        self, function: Callable[..., Any], shared: Any, tasks: Iterable[Any]
    ) -> Generator[Any]:
        return (function(shared, task) for task in tasks)


class ScreenFits:
    def __init__(
        self, entry: Entry, regions: Mapping[str, Region], traits: Mapping[str, TraitConfig]
    ) -> None:
        self._entry, self._context = entry, entry.context
        self._regions, self._traits = regions, traits
        # Whole regions are kept for the report's plots; for every exposure they are too many.
        self._whole: dict[tuple[float, str], tuple[pd.DataFrame, pd.DataFrame]] = {}

    def run(self, checkpoints: Checkpoints) -> list[Screened]:
        """Every exposure, in the order of the regions. Adds their variants to the instruments."""
        names, key = list(self._regions), self._key()
        starts = range(0, len(names), _EXPOSURES_A_CHUNK)
        spans = [(start, min(start + _EXPOSURES_A_CHUNK, len(names))) for start in starts]
        unfinished = dict.fromkeys(checkpoints.unfinished(key, spans))
        # One stream for all chunks, so that no worker waits for the end of a chunk.
        stream = self._fits([name for span in unfinished for name in names[slice(*span)]])

        def chunk(_: None, span: Span) -> Arrays:
            own = names[slice(*span)]
            fitted = islice(stream, len(own)) if span in unfinished else self._fits(own)
            text = json.dumps([vars(one) for one in fitted])
            return {"json": np.frombuffer(text.encode(), np.uint8)}

        screened: list[Screened] = []
        title = f"Screening against {self._entry.outcome.name}"
        with closing(stream), progress(title, len(names)) as advance:
            for saved in checkpoints.map(_CallingThread(), chunk, None, spans, key):
                fields = json.loads(saved["json"].tobytes())
                screened += [Screened(**one) for one in fields]
                advance(len(fields))
        self._add_instruments([one for one in screened if not one.fault])
        return screened

    def _add_instruments(self, fitted: Sequence[Screened]) -> None:
        strongest = {
            one.rank for one in sorted(fitted, key=lambda one: one.rank)[:_REGIONS_KEPT_WHOLE]
        }
        # Checkpoints hold no whole regions, so those that came from there are fitted again.
        list(self._fits([name for _, name in sorted(strongest - self._whole.keys())]))
        others = [row for one in fitted if one.rank not in strongest for row in one.selected]
        self._context.instruments.add_rows("cis", pd.DataFrame(others))
        for one in fitted:
            if one.rank in self._whole:
                self._entry.add_instruments(*self._whole[one.rank])

    def _fits(self, names: Sequence[str]) -> Generator[Screened]:
        """In the order of the names, with only a few regions in memory."""
        unread, threads = deque(names), self._context.resources.threads
        reading: deque[tuple[str, Future[_Read]]] = deque()
        waiting: deque[_Read] = deque()
        room = (self._context.resources.memory or _USUAL_MEMORY) * _SHARE_FOR_LD

        def has_room() -> bool:
            sizes = [self._most_variants(name) for name, _ in reading]
            sizes += [len(read.variants) for read in waiting]
            return sum(8 * size**2 for size in sizes) < room

        def tasks() -> Iterator[tuple[str, PairData]]:
            # The back end reads further ahead the more workers it has, and each task holds an LD
            # matrix. So a batch ends when those fill their room.
            while True:
                # The first region is read alone, since it sets up what all the others share.
                ahead = threads if len(unread) + len(reading) < len(names) else 1
                while unread and len(reading) < ahead and has_room():
                    name = unread.popleft()
                    reading.append((name, readers.submit(self._read, name)))
                if not reading:
                    return
                name, future = reading.popleft()
                waiting.append(read := future.result())
                if read.data is not None:
                    yield name, read.data

        def unreadable() -> Iterator[Screened]:
            while waiting and waiting[0].data is None:
                yield waiting.popleft().screened

        # The last bits of an LD matrix would depend on the threads of its product.
        with threadpool_limits(1), ThreadPoolExecutor(threads) as readers:
            while unread:
                plan = self._entry.plan
                with closing(self._context.backend.map(fit_region, plan, tasks())) as fits:
                    for fit in fits:
                        yield from unreadable()
                        yield self._finished(waiting.popleft(), fit)
                yield from unreadable()

    def _most_variants(self, name: str) -> int:
        region = self._regions[name]
        dense = (region.end - region.start) // _BASES_A_VARIANT
        return min(self._context.source.traits[name].rows, dense)

    def _read(self, name: str) -> _Read:
        screened, region = Screened(name), self._regions[name]
        with held_warnings() as screened.warnings:
            try:
                found, lost = self._entry.read(name, region)
                screened.lost = loss_counts(lost)
                variants = self._entry.variant_rows(name, region, found, lost)
            except InputError as error:
                screened.fault = str(error)
                return _Read(screened)
        return _Read(screened, found.data, variants, lost)

    def _finished(self, read: _Read, fit: RegionFit) -> Screened:
        plan, outcome, one = self._entry.plan, self._entry.outcome, read.screened
        region = self._regions[one.name]
        one.rows = cis_tables.fit_rows(plan, one.name, outcome, region, fit, read.variants)
        variants = cis_tables.with_status(read.variants, plan, fit)
        selected = variants[variants["selected"]].drop(columns="selected")
        one.selected = selected.to_dict("records")
        fell_back = len(fit.results) > len(plan.methods)
        one.p = fit.results[-1 if fell_back else plan.lead].p
        one.contradicts_ld = fit.contradiction is not None
        if fit.coloc.status != "ok":
            one.why_no_coloc = " ".join(fit.coloc.warnings) or fit.coloc.status
        self._whole[one.rank] = (variants, read.lost)
        if len(self._whole) > _REGIONS_KEPT_WHOLE:
            del self._whole[max(self._whole)]
        return one

    def _key(self) -> str:
        """Covers all that a fit depends on. A panel is too large to read for that, so the size
        and times of such files stand for their content."""
        study, plan = self._context.study, self._entry.plan
        methods = [plan.selector, plan.coloc, *(method for method, _ in plan.with_fallback)]
        states = [on_disk(path).stat() for path in input_files(study)]
        return fingerprint(
            study.model_dump_json(exclude=_NO_BEARING),
            self._entry.config.model_dump_json(),
            self._regions,
            [trait.model_dump_json() for trait in self._traits.values()],
            [trait.record() for trait in self._context.source.traits.values()],
            [(state.st_size, state.st_mtime_ns, state.st_ctime_ns) for state in states],
            self._context.resources.memory,
            [code_fingerprint(kind) for kind in (type(self), *map(type, methods))],
        )
