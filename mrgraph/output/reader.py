"""The tables and the record of a finished run, read from its folder."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from mrgraph.compute.resources import Resources
from mrgraph.errors import InputError
from mrgraph.gwas.engine import connect
from mrgraph.network import edges, mediation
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
        self.mediation = self._mediation()
        """The indirect effects of the network, through one trait, several or all others."""
        self._stamp = self._instruments_stamp()

    @property
    def warnings(self) -> list[str]:
        return self.record["warnings"]

    @cached_property
    def instruments(self) -> pd.DataFrame:
        """Every candidate of every pair. With hundreds of traits, use ``pair_instruments``."""
        return self._instruments("true", [])

    def pair_instruments(self, exposure: str, outcome: str) -> pd.DataFrame:
        """The rows of ``instruments`` for one pair, with all that its estimate depends on.

        Parameters
        ----------
        exposure, outcome : str
            Names of traits.

        Returns
        -------
        pandas.DataFrame
            Every candidate, the lost ones too; empty if the run has no such pair.
            ``mrgraph.estimate`` takes it as it is, and leaves the lost rows out.

        Raises
        ------
        InputError
            If a later run has replaced the results in the folder.

        Examples
        --------
        >>> import mrgraph
        >>> study = mrgraph.simulate_study("pair", traits=["A", "B"], edges={("A", "B"): 0.3})
        >>> rows = mrgraph.run(study.path).pair_instruments("A", "B")
        >>> round(float(mrgraph.estimate(rows, "debiased")["estimate"].iloc[0]), 1)
        0.3
        """
        rows = self._instruments("exposure = ? AND outcome = ?", [exposure, outcome])
        return rows if "rho" in rows else rows.assign(**self._recorded(exposure, outcome))

    def _recorded(self, exposure: str, outcome: str) -> dict[str, float]:
        """What the first release kept of a pair in run.json alone."""
        roles, network = {exposure: "exposure", outcome: "outcome"}, self.record["network"]
        traits = [trait for trait in self.record["traits"] if trait["name"] in roles]
        known = {f"n_{roles[trait['name']]}": trait["n"] for trait in traits if trait["n"]}
        if network and len(traits) == 2:
            i, j = map(network["traits"].index, roles)
            known["rho"] = network["overlap"][i][j]
        return known

    def _edges(self) -> pd.DataFrame:
        if self.record["network"] is None:
            return pd.DataFrame(columns=list(edges.COLUMNS))
        return edges.with_every_column(read_tsv(self.folder / "edges.tsv", edges.TEXT_COLUMNS))

    def _mediation(self) -> pd.DataFrame:
        path = self.folder / "mediation.tsv"
        # A run of the first release wrote none, so a file of that name beside it is the user's.
        if "mediation" not in (self.record["study"]["network"] or {}) or not path.exists():
            return pd.DataFrame(columns=list(mediation.COLUMNS))
        return read_tsv(path, mediation.TEXT_COLUMNS)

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
