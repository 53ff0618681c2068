"""What a store holds, and taking a trait out of it."""

import os
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from mrgraph.compute.resources import Resources
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import InputError, listing, suggestion
from mrgraph.gwas.engine import Connection
from mrgraph.messages import inform, warn
from mrgraph.store import access, database
from mrgraph.store.database import Catalogue
from mrgraph.store.traits import StoredTrait, stored_trait


@dataclass(frozen=True)
class Holding:
    trait: StoredTrait
    is_named: bool
    """Whether a study can ask for it by its name alone."""
    size: int
    """Its share of the store's bytes, by its number of rows."""


def holdings(path: Path) -> list[Holding]:
    """The named traits, and then every other import."""
    with access.reading(path, Resources(threads=1)) as connection:
        return _holdings(path, Catalogue(connection))


def _holdings(path: Path, held: Catalogue) -> list[Holding]:
    named = [
        stored_trait(TraitConfig(name=name).model_copy(update=sample), found)
        for name, (found, sample) in held.names.items()
    ]
    ids, blank = {trait.import_id for trait in named}, TraitConfig(name="unnamed")
    others = [
        stored_trait(
            blank.model_copy(update={"name": held.study_names.get(one.id) or Path(one.file).name}),
            one,
        )
        for one in held.imports.values()
        if one.id not in ids
    ]
    size, rows = _size(path), sum(one.summary.rows for one in held.imports.values())
    return [
        Holding(trait, trait.import_id in ids, size * trait.rows // max(rows, 1))
        for trait in (*named, *others)
    ]


def remove(path: Path, name: str | int, resources: Resources) -> int:
    """Take out the trait with this name or id. Returns the bytes by which the store shrank."""
    access.require_store(path)
    with access.writing(path, resources) as connection, access.explained(path):
        before, held = _size(path), Catalogue(connection)
        trait = _chosen(path, _holdings(path, held), name)
        sharing = [other for other, (one, _) in held.names.items() if one.id == trait.import_id]
        if isinstance(name, str) and name in sharing and len(sharing) > 1:
            database.take_name(connection, name)
            sharing.remove(name)
            inform(f"The rows of '{name}' stay, since they are also those of {listing(sharing)}.")
        elif len(sharing) > 1:
            raise InputError(f"Import {name} is {listing(sharing)}. Remove each by its name.")
        elif not _rewrite(connection, path, trait.import_id):
            with database.transaction(connection):
                database.delete_imports(connection, [trait.import_id])
            warn(
                f"There is no room beside {path} for a smaller copy of it, so it may keep its "
                "size. Later imports will use the space, and the next removal gives it back."
            )
    return max(0, before - _size(path))


def _chosen(path: Path, found: list[Holding], name: str | int) -> StoredTrait:
    alike = [one for one in found if one.trait.name == name]
    alike = [one for one in alike if one.is_named] or alike
    by_id = [one for one in found if str(one.trait.import_id) == str(name)][:1]
    if len(alike) > 1:
        choices = listing(f"{one.trait.import_id} ({one.trait.file})" for one in alike)
        raise InputError(
            f"{path} holds {len(alike)} imports that runs called '{name}'. Give the id of one "
            f"instead: {choices}."
        )
    if not alike and not by_id:
        nearest = f" {suggestion(str(name), (one.trait.name for one in found))}" if found else ""
        raise InputError(
            f"{path} holds no trait with the name or id '{name}'.{nearest} "
            "`mrgraph traits --all` lists what it holds."
        )
    return (alike or by_id)[0].trait


def _rewrite(connection: Connection, path: Path, import_id: int) -> bool:
    """DuckDB's files do not shrink, so a copy takes the store's place in one step.

    False if there is no room for the copy.
    """
    real, copy = path.resolve(), access.replacement_of(path)
    connection.execute("CHECKPOINT store")  # so that no log of the old file meets the new one
    try:
        with access.new_file(connection, copy):
            database.copy_without(connection, [import_id], "fresh")
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException):
        return False
    if sys.platform != "win32":
        with suppress(OSError):  # a shared store must stay open to its group
            os.chown(copy, -1, real.stat().st_gid)
    shutil.copymode(real, copy)
    if os.name == "nt":  # an open file cannot be replaced there
        connection.execute("DETACH store")
    copy.replace(real)
    return True


def _size(path: Path) -> int:
    files = (path.resolve(), access.log_of(path.resolve()))
    return sum(file.stat().st_size for file in files if file.exists())
