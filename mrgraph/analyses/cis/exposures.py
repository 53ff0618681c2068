"""The exposures of cis screens: their table, and the import of each one's region."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from mrgraph.compute.backends import Backend
from mrgraph.compute.resources import Resources
from mrgraph.config.cis import CisConfig, Region
from mrgraph.config.instruments import LdFiles
from mrgraph.config.study import Study
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import InputError
from mrgraph.messages import warn
from mrgraph.store import StoredTrait, check_traits, ensure_imported
from mrgraph.text import Table, read_table

_REGION_PARTS = ("chrom", "start", "end")
_SAMPLE_COLUMNS = ("n", "cases", "controls")
_TEXT_COLUMNS = ("select", "build")
_MOST_FAULTS_SHOWN = 20


@dataclass(frozen=True)
class ScreenTable:
    traits: dict[str, TraitConfig]
    """Those that are not traits of the study already."""
    regions: dict[str, Region]
    """With the flanks added."""
    faults: dict[str, str]
    """Why a row cannot be used, by its name; such a row is in neither of the above."""


def read_screen(entry: CisConfig, study: Study) -> ScreenTable:
    """Raises InputError only for a fault of the whole table."""
    assert entry.exposures is not None
    table = read_table(
        entry.exposures, required=["name", "file"], known=["region", *_REGION_PARTS, "n"]
    )
    regions = _region_texts(table)
    names, files = table.text("name"), table.text("file")
    counts, in_study = Counter(names), {trait.name: trait for trait in study.traits}
    more: dict[str, Sequence[object]] = {
        **{name: _sizes(table, name) for name in _SAMPLE_COLUMNS if name in table},
        **{name: _texts(table, name) for name in _TEXT_COLUMNS if name in table},
    }
    screen = ScreenTable({}, {}, {})
    for row, name in enumerate(names):
        try:
            if name and counts[name] > 1:
                raise ValueError(f"the name '{name}' is on {counts[name]} rows. Give each its own")
            if name == entry.outcome:
                raise ValueError(f"'{name}' is the outcome. Remove the row")
            if not files[row]:
                raise ValueError("the file is missing. Fill it in")
            region = Region.parse(regions[row]).widened(entry.flank_kb)
            given: dict[str, object] = {"name": name, "file": files[row], "columns": entry.columns}
            given |= {column: cells[row] for column, cells in more.items()}
            trait = TraitConfig.model_validate(given, context={"folder": entry.exposures.parent})
            if name in in_study:
                _require_same(trait, in_study[name])
        except ValueError as error:
            label = name if name and name.isprintable() else f"line {table.lines[row]}"
            screen.faults[label] = f"{table.where(row)}: {_cause(error)}."
        else:
            screen.regions[name] = region
            if name not in in_study:
                screen.traits[name] = trait
    return screen


def check_screens(study: Study) -> list[str]:
    """The problems that stop a run. A faulty row costs only itself, so it is a warning."""
    try:
        require_signed_ld(study)
        traits, _, faults = _all_exposures(study)
    except InputError as error:
        return [str(error)]
    of_files = check_traits(None, traits, aligned=study.aligned) if traits else []
    of_rows = [*faults.values(), *of_files]
    for text in of_rows[:_MOST_FAULTS_SHOWN]:
        warn(f"A cis screen has to skip an exposure. {text}")
    if len(of_rows) > _MOST_FAULTS_SHOWN:
        warn(f"The cis screens have {len(of_rows) - _MOST_FAULTS_SHOWN:,} more such faults.")
    return []


def import_screen_exposures(
    study: Study, store_path: Path, resources: Resources, backend: Backend | None = None
) -> tuple[dict[str, StoredTrait], dict[str, str]]:
    """Import each exposure's region. Returns them by name, and why any file could not be read."""
    require_signed_ld(study)
    traits, regions, _ = _all_exposures(study)
    skipped: dict[str, str] = {}
    if not traits:
        return {}, skipped
    imported = ensure_imported(
        store_path,
        traits,
        aligned=study.aligned,
        resources=resources,
        regions=regions,
        backend=backend,
        on_error=lambda trait, error: skipped.update({trait.name: str(error)}),
    )
    return {trait.name: trait for trait in imported}, skipped


def require_signed_ld(study: Study) -> None:
    if study.cis and not isinstance(study.ld, LdFiles):
        raise InputError(
            f"cis: the variants of a region are correlated, and `ld: {study.ld}` does not say "
            "how. Give a reference panel, as in `ld: {panel: 1kg/EUR}`."
        )


def _all_exposures(study: Study) -> tuple[list[TraitConfig], dict[str, Region], dict[str, str]]:
    """One table may serve several outcomes, and its files are still read once."""
    traits: dict[str, TraitConfig] = {}
    regions: dict[str, Region] = {}
    faults: dict[str, str] = {}
    for entry in study.cis:
        if entry.exposures is None:
            continue
        screen = read_screen(entry, study)
        faults |= screen.faults
        for name, trait in screen.traits.items():
            new = screen.regions[name]
            old = regions.get(name, new)
            if traits.setdefault(name, trait) != trait or old.chrom != new.chrom:
                raise InputError(
                    f"{entry.exposures}: another screen of this study has an exposure '{name}' "
                    "with a different file, sample, columns or chromosome. Rename one."
                )
            regions[name] = Region(new.chrom, min(old.start, new.start), max(old.end, new.end))
    return list(traits.values()), regions, faults


def _require_same(row: TraitConfig, trait: TraitConfig) -> None:
    """A hit may be followed up as a trait of the study, and stay in its screen."""
    for key in ("file", *_SAMPLE_COLUMNS, *_TEXT_COLUMNS):
        if getattr(row, key) not in (None, getattr(trait, key)):
            raise ValueError(
                f"the study has a trait '{row.name}' with another `{key}`. Rename one, or make "
                "them agree"
            )


def _region_texts(table: Table) -> list[str]:
    if "region" in table:
        return table.text("region")
    chrom = table.find("chrom", "chr", "chromosome")
    if chrom is None or "start" not in table or "end" not in table:
        raise InputError(
            f"{table.path} has no column 'region'. Add one with values such as "
            "1:55405149-55630526, or the three columns chrom, start and end."
        )
    parts = zip(table.text(chrom), table.text("start"), table.text("end"), strict=True)
    return ["{}:{}-{}".format(*row) for row in parts]


def _texts(table: Table, column: str) -> list[str | None]:
    return [None if cell in ("", "NA") else cell for cell in table.text(column)]


def _sizes(table: Table, column: str) -> list[float | str | None]:
    """A cell that is no number stays text, so that it costs only its own row."""
    values: list[float | str | None] = []
    for line, cell in zip(table.lines, table.text(column), strict=True):
        try:
            value = float(Table(table.path, (column,), [[cell]], [line]).numbers(0)[0])
        except InputError:
            values.append(cell)
        else:
            values.append(None if math.isnan(value) else value)
    return values


def _cause(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    fault = error.errors()[0]
    reason = fault["msg"].removeprefix("Value error, ")
    return (
        f"{fault['loc'][0]} is {fault['input']!r}. {reason.rstrip('.')}" if fault["loc"] else reason
    )
