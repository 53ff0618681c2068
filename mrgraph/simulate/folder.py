"""Put simulated files in a folder, replacing only what an earlier simulation left unchanged."""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import yaml

from mrgraph.errors import InputError, listing
from mrgraph.files import written_whole
from mrgraph.text.checksum import file_checksum

MANIFEST = ".simulated.json"


@contextmanager
def simulated_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty folder whose files then move into ``folder``."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as staging:
            yield Path(staging)
            _move_in(Path(staging), folder)
    except (OSError, duckdb.IOException) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot write the simulated study to {folder}: {reason}. "
            "Free some space or choose another folder."
        ) from error


def file_stems(names: list[str]) -> list[str]:
    """A file name for each trait that is safe anywhere, also where letter case is ignored."""
    width = len(str(len(names)))
    return [
        f"{number:0{width}}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}"
        for number, name in enumerate(names, 1)
    ]


def write_study_file(path: Path, study: Mapping[str, Any]) -> None:
    text = yaml.safe_dump(
        dict(study), sort_keys=False, default_flow_style=None, allow_unicode=True, width=200
    )
    path.write_text(f"# Simulated by mrgraph. The answer is in truth.tsv.\n{text}", "utf-8")


def write_table(path: Path, table: pd.DataFrame, separator: str = "\t") -> None:
    """Ten times as fast as pandas. Real numbers keep the seven digits of single precision."""
    single = table.astype(dict.fromkeys(table.select_dtypes("float").columns, "float32"))
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.register("rows", single)
        database.execute(
            f"COPY (FROM rows) TO ? (FORMAT csv, DELIMITER '{separator}', HEADER)",
            [str(path.absolute())],
        )


def _recorded(folder: Path) -> dict[str, list[str]]:
    try:
        return dict(json.loads((folder / MANIFEST).read_text()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _record(folder: Path, checksums: Mapping[str, list[str]]) -> None:
    with written_whole(folder / MANIFEST) as partial:
        partial.write_text(json.dumps(checksums, indent=0))


def _move_in(staging: Path, folder: Path) -> None:
    new = {path.name: [file_checksum(path)] for path in sorted(staging.iterdir())}
    recorded = _recorded(folder)
    ours = {
        path.name: recorded[path.name]
        for path in folder.iterdir()
        if path.name in recorded and path.is_file() and file_checksum(path) in recorded[path.name]
    }
    if theirs := [name for name in new if (folder / name).exists() and name not in ours]:
        raise InputError(
            f"{folder} already holds {listing(theirs)}, which no simulation wrote or which was "
            "edited since. Nothing was changed. Choose another folder, or move that away."
        )
    # Both versions are on record while files move, so an interrupted simulation can be rerun.
    _record(folder, {name: ours.get(name, []) + new.get(name, []) for name in ours | new})
    for name in ours.keys() - new.keys():
        (folder / name).unlink()
    for name in new:
        (staging / name).replace(folder / name)
    _record(folder, new)
