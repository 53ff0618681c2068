"""The tables and the record of a finished run, read from its folder."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from mrgraph.compute.resources import Resources
from mrgraph.errors import InputError
from mrgraph.gwas.engine import connect
from mrgraph.network import edges
from mrgraph.output import estimates
from mrgraph.output.instrument_table import parquet_pattern
from mrgraph.output.tsv import read_tsv


class RunFolder:
    """All that the figures, the report and the exports may know of a run."""

    def __init__(self, folder: Path, record: dict[str, Any]) -> None:
        self.folder = folder
        self.record = record
        """The contents of run.json."""
        self.edges = self._edges()
        """One row for each ordered pair of the network; empty if the study has none."""
        self.estimates = read_tsv(folder / "estimates.tsv", estimates.TEXT_COLUMNS)
        """One row for each exposure, outcome and method of the other analyses."""
        self._stamp = self._instruments_stamp()

    @property
    def warnings(self) -> list[str]:
        return self.record["warnings"]

    @cached_property
    def instruments(self) -> pd.DataFrame:
        """Every candidate of every pair. With hundreds of traits, use ``pair_instruments``."""
        return self._instruments("true", [])

    def pair_instruments(self, exposure: str, outcome: str) -> pd.DataFrame:
        """The rows of ``instruments`` for one pair."""
        return self._instruments("exposure = ? AND outcome = ?", [exposure, outcome])

    def _edges(self) -> pd.DataFrame:
        if self.record["network"] is None:
            return pd.DataFrame(columns=list(edges.COLUMNS))
        return read_tsv(self.folder / "edges.tsv", edges.TEXT_COLUMNS)

    def _instruments_stamp(self) -> tuple[int, int]:
        status = (self.folder / "instruments.parquet").stat()
        return status.st_mtime_ns, status.st_size

    def _instruments_source(self) -> str:
        """SQL for the instruments' file. It is read late, and must not be another run's."""
        if self._instruments_stamp() != self._stamp:
            raise InputError(
                f"A later run has replaced the results in {self.folder}. Open them with "
                "mrgraph.load, or give each run its own folder."
            )
        pattern = parquet_pattern(self.folder / "instruments.parquet")
        return f"read_parquet({pattern}, hive_partitioning = false)"

    def _instruments(self, condition: str, values: list[str]) -> pd.DataFrame:
        with connect(Resources()) as connection:
            query = f"FROM {self._instruments_source()} WHERE {condition}"
            return connection.execute(query, values).df()
