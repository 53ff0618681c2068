"""The output folder: one run at a time, results that change all together, and no file lost."""

import json
import os
import re
import shutil
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import duckdb
from filelock import FileLock, Timeout

from mrgraph.errors import InputError, listing
from mrgraph.files import among, refuse_inputs
from mrgraph.manifest import Manifest
from mrgraph.messages import inform, warn
from mrgraph.output.reader import RunFolder
from mrgraph.text.patterns import matching_files

RECORD = "run.json"
REPORT = "report.html"
STORE = "gwas.duckdb"
STUDY = "study.yaml"
"""Written only by a command that makes the study itself."""

_MANIFEST = ".mrgraph-files.json"
_OF_EVERY_RUN = (RECORD, REPORT, "estimates.tsv", "instruments.parquet")
_OF_A_NETWORK = ("edges.tsv", "mediation.tsv", "total.graphml", "direct.graphml")
_RESULTS = (*_OF_EVERY_RUN, *_OF_A_NETWORK, STUDY)
_VIEWS = ("figures", "exports")
"""Folders for what is made from a run later, and is untrue of the next one."""


def result_names(has_network: bool) -> list[str]:
    return [*_OF_EVERY_RUN, *(_OF_A_NETWORK if has_network else ())]


def named_files(settings: object) -> list[Path]:
    """The files that a resolved study names, wherever in it, with patterns filled in."""
    if isinstance(settings, Mapping):
        settings = list(settings.values())
    if isinstance(settings, list):
        return [path for part in settings for path in named_files(part)]
    if isinstance(settings, str) and Path(settings).is_absolute():
        with suppress(InputError, OSError, ValueError):
            return matching_files(Path(settings))
    return []


@contextmanager
def staging(folder: Path, names: Sequence[str] = (), inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """Hold the folder, and yield an empty place inside it for the new results.

    A folder in which the files ``names`` would replace an input, or a file that no run wrote, is
    refused before any work is done.
    """
    lock, stage = FileLock(folder / ".mrgraph.lock"), folder / ".mrgraph-staging"
    with writing_to(folder):
        _require_free(_manifest(folder), names, inputs)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise _cannot_write(folder, error) from None
    try:
        shutil.rmtree(stage, ignore_errors=True)
        with writing_to(folder):
            stage.mkdir()
        yield stage
    except duckdb.IOException as error:  # the instruments are written while the analyses run
        if stage.name not in str(error):
            raise
        raise _cannot_write(folder, error) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        lock.release()


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.IOException) as error:
        raise _cannot_write(folder, error) from None


def warn_of_leftovers(stage: Path, folder: Path, inputs: Sequence[Path]) -> None:
    """Name the files of an earlier run that ``publish`` will leave beside the new results."""
    manifest = _manifest(folder)
    if left := [
        path.relative_to(folder).as_posix()
        for path in _stale(manifest, inputs)
        if not (stage / path.relative_to(folder)).exists() and not manifest.wrote(path)
    ]:
        warn(
            f"These files in {folder} show an earlier run, not this one: {listing(left)}. They "
            "were edited, or come from a version of mrgraph that kept no record of its files, so "
            "they are left in place. Delete them, or move them away."
        )


def publish(stage: Path, folder: Path, inputs: Sequence[Path]) -> None:
    """Replace the earlier results, and remove what was made from them. Without its run.json a
    folder counts as unfinished, so a kill half way never passes off two runs' files as one."""
    names = [path.name for path in stage.iterdir()]
    with _updating(folder) as manifest:
        _require_free(manifest, names, inputs)
        for name in names:
            _keep_if_edited(manifest, folder / name)
        stale = _stale(manifest, inputs)
        manifest.move_in(stage, stale, last=RECORD)
    if views := [path for path in stale if path.parent != folder and not path.exists()]:
        inform(f"Removed the earlier run's figures and exports: {listing(p.name for p in views)}.")
    for parent in {path.parent for path in views}:
        with suppress(OSError):  # it holds other files too
            parent.rmdir()


def make_room(run: RunFolder, paths: Collection[Path], second: RunFolder | None = None) -> None:
    """Before a command writes files made from a run or two: refuse places that hold another's."""
    protect(run, paths)
    with writing_to(run.folder):
        if second:
            protect(second, paths)
            paths = [path for path in paths if not _manifest(second.folder).wrote(path)]
        manifest = _manifest(run.folder)
        manifest.refuse_others(path for path in paths if not _was_ours(manifest, path))
        for path in paths:
            _keep_if_edited(manifest, path)


def protect(run: RunFolder, paths: Collection[Path]) -> None:
    """Refuse to write over a run's inputs or its own files."""
    refuse_inputs(paths, [*named_files(run.record["study"]), *map(Path, run.record["checksums"])])
    own = [run.folder / name for name in (*_RESULTS, STORE, _MANIFEST)]
    if both := among(paths, own):
        raise InputError(
            f"{both[0]} is a name that a run keeps for its own files. Nothing was changed. Write "
            "to another place."
        )


def note_written(run: RunFolder, path: Path) -> None:
    """Record a file made from a run, so that it can be made again. If it is in ``figures`` or
    ``exports``, the next run into the folder removes it."""
    # A run that is only lent for reading still exports; the file then counts as the user's.
    with suppress(OSError, InputError), _updating(run.folder) as manifest:
        manifest.claim(path, path)
        manifest.save()


@contextmanager
def _updating(folder: Path) -> Iterator[Manifest]:
    with FileLock(folder / ".mrgraph-files.lock"):
        yield _manifest(folder)


def _manifest(folder: Path) -> Manifest:
    """A run that kept no record is known to have written its results, and no more."""
    manifest = Manifest(folder / _MANIFEST)
    if folder / RECORD not in manifest and (record := _run_record(folder)):
        for path in (folder / name for name in _written_by(record)):
            if path.is_file() and not path.is_symlink():
                manifest.claim(path, path)
        for path in (path for name in _VIEWS for path in (folder / name).glob("[!.]*")):
            if path.is_file() and path not in manifest:
                manifest.claim(path)
    return manifest


def _run_record(folder: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        if "mrgraph" in record["versions"] and {"study", "network"} <= record.keys():
            return record
    return None


def _written_by(record: Mapping[str, Any]) -> set[str]:
    names = set(result_names(record["network"] is not None))
    if not (record["network"] or {}).get("has_direct_graph"):
        names.discard("direct.graphml")
    if "mediation" not in (record["study"].get("network") or {}):
        names.discard("mediation.tsv")
    return names


def _require_free(manifest: Manifest, names: Sequence[str], inputs: Sequence[Path]) -> None:
    paths = [manifest.folder / name for name in names]
    refuse_inputs(paths, inputs)
    manifest.refuse_others(path for path in paths if not _was_ours(manifest, path))


def _was_ours(manifest: Manifest, path: Path) -> bool:
    return path in manifest and path.is_file()


def _stale(manifest: Manifest, inputs: Sequence[Path]) -> list[Path]:
    """The earlier run's files and their views, but none that the new run reads."""
    tops = {path: path.relative_to(manifest.folder).parts[0] for path in manifest.files()}
    paths = [path for path, top in tops.items() if top in (*_RESULTS, *_VIEWS)]
    read = set(among(paths, inputs))
    return [path for path in paths if path not in read]


def _keep_if_edited(manifest: Manifest, path: Path) -> None:
    """Move a file of ours that has changed out of the way, with whatever the user put in it."""
    if _was_ours(manifest, path) and not manifest.wrote(path):
        names = (path.with_name(f"{path.stem}.kept{number}{path.suffix}") for number in count(1))
        kept = path.rename(next(name for name in names if not os.path.lexists(name)))
        warn(f"{path} may hold changes of yours, so it is kept as {kept.name}.")


def _cannot_write(folder: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    if code := re.search(r'"errno":"(\d+)"', str(error)):  # DuckDB wraps it in a line of JSON
        cause = os.strerror(int(code[1]))
    return InputError(
        f"Cannot write to {folder}: {cause}. Free some space or choose another folder."
    )
