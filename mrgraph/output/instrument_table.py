"""instruments.parquet: every candidate of every pair, and what became of it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.compute.resources import Resources
from mrgraph.gwas.engine import connect, literal
from mrgraph.instruments.effects import Candidates, Loss
from mrgraph.plugin.batch import TraitSample

COLUMNS = {
    "analysis": "VARCHAR",
    "exposure": "VARCHAR",
    "outcome": "VARCHAR",
    "snp": "VARCHAR",
    "chrom": "VARCHAR",
    "pos": "BIGINT",
    "effect_allele": "VARCHAR",
    "other_allele": "VARCHAR",
    "beta_exposure": "DOUBLE",
    "se_exposure": "DOUBLE",
    "beta_outcome": "DOUBLE",
    "se_outcome": "DOUBLE",
    "eaf": "DOUBLE",
    "status": "VARCHAR",
    "reason": "VARCHAR",
    "proxy_for": "VARCHAR",
    "r2_with_top": "DOUBLE",
    "margin": "DOUBLE",
    # The rest is the same in all rows of a pair, so that those rows alone give its estimate.
    "rho": "DOUBLE",
    "background_xx": "DOUBLE",
    "background_xy": "DOUBLE",
    **{
        name: "BOOLEAN" if name.endswith("binary") else "DOUBLE"
        for role in ("exposure", "outcome")
        for name in TraitSample("").in_role(role)
    },
    "outcome_linear_betas": "BOOLEAN",
}
_STATUSES = ("used", "invalid", "lost")
_UNFITTED = ("too_few_instruments", "forbidden")
_REASONS = (*(loss.name.lower() for loss in sorted(Loss)), *_UNFITTED)
_ROWS_A_PART = 500_000
_ROWS_HELD = 100_000


class InstrumentTable:
    """Collects rows in parts on disk, since hundreds of traits give millions of them."""

    def __init__(self, scratch: Path, resources: Resources) -> None:
        self._scratch = scratch
        self._resources = resources
        self._parts: list[Path] = []
        self._held: list[pd.DataFrame] = []
        self._rows_held = 0

    def add(
        self,
        analysis: str,
        candidates: Candidates,
        loss: NDArray[np.uint8],
        invalid: NDArray[np.bool_] | None = None,
        pair_status: Sequence[str] | NDArray[Any] | None = None,
    ) -> None:
        """``loss`` and ``invalid`` have a value for each entry of the candidates, and
        ``pair_status`` one for each pair. A variant lost before any outcome was looked at has one
        row, with no outcome."""
        reason = loss.astype(np.int8)
        for status in _UNFITTED if pair_status is not None else ():
            unfitted = np.repeat(np.asarray(pair_status) == status, np.diff(candidates.start))
            reason[unfitted & (loss == Loss.NONE)] = _REASONS.index(status)
        state = np.where(reason > 0, np.int8(_STATUSES.index("lost")), np.int8(0))
        if invalid is not None:
            state[invalid & (reason == 0)] = _STATUSES.index("invalid")
        for frame in _entry_frames(candidates, state, reason):
            self.add_rows(analysis, frame)
        early = candidates.lost_early.rename(columns={"beta": "beta_exposure", "se": "se_exposure"})
        if len(early):
            why = np.array(_REASONS)[early["loss"].to_numpy(dtype=np.int64)]
            self.add_rows(analysis, early.drop(columns="loss").assign(status="lost", reason=why))

    def add_rows(self, analysis: str, frame: pd.DataFrame) -> None:
        """Rows with any of ``COLUMNS``."""
        if unknown := frame.columns.difference(list(COLUMNS)).tolist():
            raise ValueError(f"instruments.parquet has no columns {unknown}")
        if not len(frame):
            return
        if len(frame) >= _ROWS_HELD:
            self._flush()
        label = pd.Categorical.from_codes(np.zeros(len(frame), np.int8), pd.Index([analysis]))
        self._held.append(frame.assign(analysis=label))
        self._rows_held += len(frame)
        if self._rows_held >= _ROWS_HELD:
            self._flush()

    def write(self, path: Path) -> None:
        self._flush()
        if not self._parts:
            self._write_part(pd.DataFrame({"analysis": pd.Series(dtype="str")}))
        if len(self._parts) == 1:
            self._parts[0].replace(path)
            return
        with connect(self._resources) as connection:
            parts = ", ".join(map(parquet_pattern, self._parts))
            connection.execute(
                f"COPY (FROM read_parquet([{parts}], hive_partitioning = false)) "
                f"TO {literal(path)} (FORMAT parquet)"
            )

    def _flush(self) -> None:
        if self._held:
            self._write_part(pd.concat(self._held, ignore_index=True))
        self._held, self._rows_held = [], 0

    def _write_part(self, frame: pd.DataFrame) -> None:
        path = self._scratch / f"instruments-{len(self._parts)}.parquet"
        columns = ", ".join(
            f"CAST({name if name in frame else 'NULL'} AS {kind}) AS {name}"
            for name, kind in COLUMNS.items()
        )
        with connect(self._resources) as connection:
            connection.register("part", frame)
            connection.execute(
                f"COPY (SELECT {columns} FROM part) TO {literal(path)} (FORMAT parquet)"
            )
        self._parts.append(path)


def parquet_pattern(path: Path) -> str:
    """A path as an SQL string for ``read_parquet``, which would take brackets for wildcards."""
    return literal("".join(f"[{c}]" if c in "*?[" else c for c in str(path.absolute())))


def _entry_frames(
    candidates: Candidates, state: NDArray[np.int8], reason: NDArray[np.int8]
) -> Iterator[pd.DataFrame]:
    effects = candidates.effects
    names = pd.Index([trait.name for trait in effects.traits])
    labels = {
        name: pd.factorize(effects.variants[name])
        for name in ("snp", "chrom", "effect_allele", "other_allele")
    }
    positions = effects.variants["pos"].astype("Int64").array
    snp_codes, snps = labels["snp"]
    of_pairs = _pair_columns(candidates)
    for first in range(0, len(candidates.variant), _ROWS_A_PART):
        rows = slice(first, first + _ROWS_A_PART)
        variant, lead = candidates.variant[rows], candidates.proxy_for[rows]
        pair = np.searchsorted(candidates.start, first + np.arange(len(variant)), "right") - 1
        exposure, outcome = candidates.exposure[pair], candidates.outcome[pair]
        columns = {
            "exposure": _text(exposure, names),
            "outcome": _text(outcome, names),
            **{name: _text(codes[variant], texts) for name, (codes, texts) in labels.items()},
            "pos": positions[variant],
            "beta_exposure": effects.beta[exposure, variant],
            "se_exposure": effects.se[exposure, variant],
            "beta_outcome": effects.beta[outcome, variant],
            "se_outcome": effects.se[outcome, variant],
            "eaf": effects.eaf[exposure, variant],
            "status": _text(state[rows], _STATUSES),
            "reason": _text(reason[rows] - 1, _REASONS[1:]),
            "proxy_for": _text(np.where(lead < 0, -1, snp_codes[lead]), snps),
            "margin": candidates.margin[rows],
            **{name: values[pair] for name, values in of_pairs.items()},
        }
        yield pd.DataFrame({k: v for k, v in columns.items() if v is not None}, copy=False)


def _pair_columns(candidates: Candidates) -> dict[str, NDArray[Any]]:
    """A value for each pair, leaving out the columns that no pair has."""
    traits, cells = candidates.effects.traits, (candidates.exposure, candidates.outcome)
    matrices = {
        "rho": candidates.overlap,
        "background_xx": candidates.background_xx,
        "background_xy": candidates.background_xy,
    }
    columns = {name: matrix[cells] for name, matrix in matrices.items() if matrix is not None}
    for role, rows in zip(("exposure", "outcome"), cells, strict=True):
        samples = pd.DataFrame([trait.in_role(role) for trait in traits]).dropna(axis=1, how="all")
        columns |= {str(name): values.to_numpy()[rows] for name, values in samples.items()}
    linear = np.array([trait.binary and not trait.log_odds for trait in traits])
    return {**columns, "outcome_linear_betas": linear[candidates.outcome]}


def _text(codes: NDArray[Any], texts: Sequence[str] | pd.Index) -> pd.Categorical | None:
    """Text by number, with -1 for none; None if there is no text at all."""
    return pd.Categorical.from_codes(codes, pd.Index(texts)) if codes.max() >= 0 else None
