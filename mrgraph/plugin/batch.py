"""The instruments and the fits of many pairs at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin.data import Floats, PairData


@dataclass(frozen=True)
class TraitSample:
    """A trait's name and the sample that its effects come from."""

    name: str
    n: float | None = None
    binary: bool = False
    cases: float | None = None
    controls: float | None = None
    prevalence: float | None = None
    log_odds: bool = False
    """Whether its effects are log odds ratios: a disease whose betas do not look linear."""

    def in_role(self, role: str) -> dict[str, Any]:
        """The ``PairData`` fields of this trait as the ``exposure`` or the ``outcome``."""
        return {
            f"n_{role}": self.n,
            f"{role}_binary": self.binary,
            f"{role}_cases": self.cases,
            f"{role}_controls": self.controls,
            f"{role}_prevalence": self.prevalence,
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class PairSet:
    """The instruments of many pairs, as columns of shared traits × variants matrices.

    Pair k is ``exposure[k]`` → ``outcome[k]``, and its instruments are the columns
    ``variant[start[k]:start[k + 1]]``. Cells that no pair uses may be NaN.
    """

    traits: Sequence[TraitSample]
    snp: NDArray[Any]
    beta: Floats
    se: Floats
    eaf: Floats
    overlap: Floats
    exposure: NDArray[np.int64]
    outcome: NDArray[np.int64]
    start: NDArray[np.int64]
    variant: NDArray[np.int32]
    margin: Floats | None = None
    """As in ``PairData``, one for each entry of ``variant``."""
    background_xx: Floats | None = None
    """As in ``PairData``, as exposures × outcomes."""
    background_xy: Floats | None = None

    def __len__(self) -> int:
        return len(self.exposure)

    def entries(self, pair: int) -> slice:
        """The pair's part of ``variant``, and of any array that runs beside it."""
        return slice(self.start[pair], self.start[pair + 1])

    def columns(self, pair: int) -> NDArray[np.int32]:
        return self.variant[self.entries(pair)]

    def data(self, pair: int) -> PairData:
        i, j, columns = self.exposure[pair], self.outcome[pair], self.columns(pair)
        eaf = self.eaf[i, columns]
        return PairData(
            snp=self.snp[columns],
            beta_exposure=self.beta[i, columns],
            se_exposure=self.se[i, columns],
            beta_outcome=self.beta[j, columns],
            se_outcome=self.se[j, columns],
            rho=float(self.overlap[i, j]),
            eaf=None if np.isnan(eaf).all() else eaf,
            margin=None if self.margin is None else self.margin[self.entries(pair)],
            background_xx=None if self.background_xx is None else float(self.background_xx[i, j]),
            background_xy=None if self.background_xy is None else float(self.background_xy[i, j]),
            **self.traits[i].in_role("exposure"),
            **self.traits[j].in_role("outcome"),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class PointFits:
    """The unperturbed fit of each pair of a ``PairSet``; NaN where there is no value."""

    estimate: Floats
    se: Floats
    at_bound: NDArray[np.bool_]
    invalid: NDArray[np.bool_]
    """One flag for each entry of ``PairSet.variant``."""
    problems: Mapping[int, str] = field(default_factory=dict)
    """Why a pair has no estimate, by its number."""
    scale: str = "raw"
    """As in ``Estimate``."""
    df: Floats | None = None
    """Each pair's degrees of freedom; NaN, or None for all, where tests are normal."""
    influence: Floats | None = None
    """As in ``Estimate``, one for each entry of ``PairSet.variant``. If it is given, no draw is
    refitted."""
