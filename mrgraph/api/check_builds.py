"""Foresee a run's refusals for another genome build, by a trial import of each file's start."""

import logging
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mrgraph.compute.resources import Resources
from mrgraph.config.instruments import LdFiles
from mrgraph.config.study import Study
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import listing
from mrgraph.gwas.plan import Plan
from mrgraph.gwas.sources import ParquetSource, Source
from mrgraph.gwas.values import RSID_IN_TEXT, SITE_IN_ID
from mrgraph.instruments.harmonise.standings import Assessor, Span, fullness
from mrgraph.instruments.harmonise.trait_rows import TraitRows
from mrgraph.ld.chains import read_chain
from mrgraph.ld.panel import Panel
from mrgraph.messages import held_warnings, inform, logger
from mrgraph.store import Store, StoredTrait, ensure_imported
from mrgraph.text.containers import parts
from mrgraph.text.decoding import whole_lines

_BYTES_IN_ALL, _BYTES_A_FILE = 2**26, 2**23
_MOST_FILES = 32
_PARQUET_SHRINKS = 4
_FEWEST_IN_A_SPAN = 100
_ONE_CORE = Resources(threads=1)


@dataclass(frozen=True)
class Opened:
    """A trait whose file has shown its first rows."""

    trait: TraitConfig
    source: Source
    plan: Plan

    @property
    def has_rsids(self) -> bool:
        rows, search = self.source.head.rows, re.compile(RSID_IN_TEXT).search
        columns = map(self.column, self.plan.fields.used.get("snp", "").split(", "))
        return any(sum(bool(search(cell)) for cell in own) > len(rows) / 2 for own in columns)

    @property
    def in_order(self) -> bool:
        """If so, the start of the file holds all of its variants along some stretch."""
        used = self.plan.fields.used
        cells = self.column(used.get("pos") or used.get("snp", "").split(", ")[0])
        texts = [found[2] if (found := re.match(SITE_IN_ID, cell)) else cell for cell in cells]
        steps = np.diff([int(text) for text in texts if text.isdecimal() and len(text) < 11])
        return len(steps) >= _FEWEST_IN_A_SPAN and (steps < 0).sum() <= 1

    @property
    def size_if_no_text(self) -> int | None:
        """Roughly the bytes of a DataFrame or of Parquet, which are tried whole or not at all."""
        if self.trait.frame is not None:
            return int(self.trait.frame.memory_usage().sum())
        if isinstance(self.source, ParquetSource):
            return sum(_PARQUET_SHRINKS * path.stat().st_size for path in self.source.paths)
        return None

    def column(self, name: str) -> list[str]:
        head = self.source.head
        return [row[head.columns.index(name)] for row in head.rows] if name in head.columns else []


def build_faults(
    study: Study, opened: Sequence[Opened], named: Mapping[str, StoredTrait]
) -> dict[str, str]:
    """By trait, why a run would refuse to match it. ``named`` are those in the study's store."""
    panel = Panel(study.ld.panel) if isinstance(study.ld, LdFiles) and study.ld.panel else None
    by_position = [one.trait.name for one in opened if not one.has_rsids]
    by_position += [name for name, trait in named.items() if not trait.has_rsids]
    if panel and panel.has_rsids:
        opened = [one for one in opened if one.trait.name in by_position]
    elif not panel and not by_position:
        return {}
    judged: dict[str, str | None] = {}
    # Without a panel the traits are compared with each other, which takes one store.
    if named and study.store and (panel or not opened):
        judged |= _judged(study, study.store, named, set(), panel)
    if opened and (panel or (not named and len(opened) <= _MOST_FILES)):
        with tempfile.TemporaryDirectory(prefix="mrgraph-") as folder:
            store = Path(folder) / "trial.duckdb"
            traits, cut = _imported(study, opened[:_MOST_FILES], store)
            if traits and (panel or len(traits) == len(opened)):
                judged |= _judged(study, store, traits, cut, panel)
    if unjudged := [name for name in by_position if name not in judged]:
        inform(f"The genome build of {listing(unjudged)} is compared only in the run.")
    return {name: fault for name, fault in judged.items() if fault}


@contextmanager
def quietly() -> Iterator[None]:
    """The account of a part of a file would mislead."""

    def nothing(record: logging.LogRecord) -> bool:
        return False

    logger.addFilter(nothing)
    try:
        with held_warnings():
            yield
    finally:
        logger.removeFilter(nothing)


def _imported(
    study: Study, opened: Sequence[Opened], store: Path
) -> tuple[dict[str, StoredTrait], set[str]]:
    """The traits that could be tried, and the names of those that were cut short."""
    most = min(_BYTES_A_FILE, _BYTES_IN_ALL // len(opened))
    trials, cut = [], set()
    for number, one in enumerate(opened):
        if (size := one.size_if_no_text) is not None:
            if size <= most:
                trials.append(one.trait)
        elif (start := _start_of(one.source.paths, most)) is None:
            trials.append(one.trait)
        elif one.in_order and not one.plan.metadata.zero_based:
            (copy := store.with_name(f"start{number}")).write_bytes(start)
            trials.append(one.trait.model_copy(update={"file": copy}))
            cut.add(one.trait.name)
    with quietly():
        stored = ensure_imported(
            store, trials, aligned=study.aligned, resources=_ONE_CORE, on_error=lambda *_: None
        )
    files = {one.trait.name: str(one.trait.file) for one in opened}
    return {trait.name: replace(trait, file=files[trait.name]) for trait in stored}, cut


def _start_of(paths: Sequence[Path], most: int) -> bytes | None:
    """Whole lines from the first text; None if all of the texts together are no longer."""
    texts: list[list[bytes]] = []
    size = 0
    for path in paths:
        with closing(parts(path)) as found:
            for part in found:
                texts.append([])
                for block in whole_lines(part.blocks, part.label, lambda guess: None):
                    texts[-1].append(block)
                    if (size := size + len(block)) > most:
                        return b"".join(texts[0])
    return None


def _judged(
    study: Study,
    path: Path,
    traits: Mapping[str, StoredTrait],
    cut: set[str],
    panel: Panel | None,
) -> dict[str, str | None]:
    """The fault, or None, of each trait of which enough is known."""
    chains = [read_chain(chain) for chain in study.chains]
    anchor = max(traits.values(), key=lambda t: (fullness(t), t.name in cut, t.rows, t.name))
    judged: dict[str, str | None] = {} if panel else {anchor.name: None}
    with Store(path, _ONE_CORE) as store:
        rows = TraitRows(store, traits, {})
        whole = Assessor(rows, panel or anchor, chains)
        for name in sorted(traits.keys() - judged):
            assessor = whole
            if partial := cut & {name, *([] if panel else [anchor.name])}:
                assessor = Assessor(rows, panel or anchor, chains, _shared_span(rows, partial))
                samples = assessor.sample_of(name), assessor.reference_sample
                if min(map(len, samples)) < _FEWEST_IN_A_SPAN:
                    continue
            judged[name] = assessor.standings([name])[name].fault
    return judged


def _shared_span(rows: TraitRows, names: set[str]) -> Span:
    """A stretch that each of these starts of files covers. It may be empty."""
    samples = [rows.sample(name, 1000, effects=False) for name in sorted(names)]
    chrom = int(np.bincount(samples[0].chrom[samples[0].placed], minlength=2)[1:].argmax()) + 1
    positions = [sample.pos[sample.chrom == chrom] for sample in samples]
    first = max(int(own.min(initial=2**31)) for own in positions)
    return chrom, first, min(int(own.max(initial=0)) for own in positions)
