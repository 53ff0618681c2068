"""Put simulated files in a folder, replacing only what an earlier simulation left unchanged."""

import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import yaml

from mrgraph.errors import InputError
from mrgraph.manifest import Manifest
from mrgraph.messages import progress

MANIFEST = ".simulated.json"


@contextmanager
def simulated_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty folder whose files then move into ``folder``."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as staging:
            yield Path(staging)
            manifest = Manifest(folder / MANIFEST)
            manifest.move_in(Path(staging), stale=manifest.files())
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


def write_traits(
    folder: Path, files: list[str], tables: Iterable[pd.DataFrame], separator: str = "\t"
) -> None:
    """Write a table to each file, in single precision. DuckDB is far faster at this than pandas."""
    with (
        duckdb.connect(config={"autoinstall_known_extensions": False}) as database,
        progress("Writing traits", len(files)) as advance,
    ):
        for file, table in zip(files, tables, strict=True):
            single = dict.fromkeys(table.select_dtypes("float").columns, "float32")
            database.register("trait", table.astype(single))
            database.execute(
                f"COPY (FROM trait) TO ? (FORMAT csv, DELIMITER '{separator}', HEADER)",
                [str((folder / file).absolute())],
            )
            advance(1)
