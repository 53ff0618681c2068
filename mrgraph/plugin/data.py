"""What a method is given."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def _settle_arrays(data: object, numeric: tuple[str, ...]) -> None:
    """Accept lists, and hand out read-only arrays: the same data go to one method after another."""
    for name in ("snp", *numeric):
        value = getattr(data, name)
        if value is not None:
            array = np.array(value, dtype=object if name == "snp" else np.float64, order="C")
            array.flags.writeable = False
            object.__setattr__(data, name, array)


def _effective_size(n: float | None, cases: float | None, controls: float | None) -> float | None:
    return 4 / (1 / cases + 1 / controls) if cases and controls else n


_PER_VARIANT = (
    "beta_exposure",
    "se_exposure",
    "beta_outcome",
    "se_outcome",
    "eaf",
    "variant_n_exposure",
    "variant_n_outcome",
    "margin",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class PairData:
    """Harmonised effects of k variants on one exposure and one outcome.

    Both effects of a variant refer to the same allele. Effects are finite and errors positive.
    """

    snp: NDArray[Any]
    beta_exposure: Floats
    se_exposure: Floats
    beta_outcome: Floats
    se_outcome: Floats
    n_exposure: float | None = None
    n_outcome: float | None = None
    rho: float = 0.0
    """Correlation of the two traits' estimation errors, from sample overlap."""
    eaf: Floats | None = None
    """Frequency of the effect allele; NaN for a variant whose frequency is unknown."""
    ld: Floats | None = None
    """Signed k × k correlations for the effect alleles; None for independent variants."""
    variant_n_exposure: Floats | None = None
    """Each variant's own sample size, where a table gives one for all of them."""
    variant_n_outcome: Floats | None = None
    exposure_binary: bool = False
    outcome_binary: bool = False
    exposure_cases: float | None = None
    exposure_controls: float | None = None
    outcome_cases: float | None = None
    outcome_controls: float | None = None
    margin: Floats | None = None
    """How far each variant's |z| for the exposure could have fallen with the variant still chosen;
    infinite if it was chosen in another GWAS. None where the selection is unknown."""
    background_xx: float | None = None
    """Mean z² of the exposure over variants that are significant for neither trait."""
    background_xy: float | None = None
    """Mean product of the two traits' z-scores over the same variants."""
    exposure_prevalence: float | None = None
    """The share of the population with the disease, if the study gives it."""
    outcome_prevalence: float | None = None

    def __post_init__(self) -> None:
        _settle_arrays(self, (*_PER_VARIANT, "ld"))

    def __len__(self) -> int:
        return len(self.snp)

    @property
    def effective_n_exposure(self) -> float | None:
        """4 / (1/cases + 1/controls) where those are known, else ``n_exposure``."""
        return _effective_size(self.n_exposure, self.exposure_cases, self.exposure_controls)

    @property
    def effective_n_outcome(self) -> float | None:
        """4 / (1/cases + 1/controls) where those are known, else ``n_outcome``."""
        return _effective_size(self.n_outcome, self.outcome_cases, self.outcome_controls)

    def take(self, rows: NDArray[Any]) -> Self:
        """The variants picked by a mask or by row numbers, with their LD."""
        changes: dict[str, Any] = {
            name: values[rows]
            for name in ("snp", *_PER_VARIANT)
            if (values := getattr(self, name)) is not None
        }
        if self.ld is not None:
            changes["ld"] = self.ld[np.ix_(rows, rows)]
        return replace(self, **changes)

    def recoded(self, flip: NDArray[np.bool_]) -> Self:
        """The same data with the other allele as the effect allele wherever ``flip`` is true."""
        sign = np.where(flip, -1.0, 1.0)
        return replace(
            self,
            beta_exposure=self.beta_exposure * sign,
            beta_outcome=self.beta_outcome * sign,
            eaf=None if self.eaf is None else np.where(flip, 1 - self.eaf, self.eaf),
            ld=None if self.ld is None else self.ld * np.outer(sign, sign),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class MultivariableData:
    """Harmonised effects of m independent variants on L exposures and one outcome."""

    snp: NDArray[Any]
    exposures: tuple[str, ...]
    beta_exposure: Floats
    """m × L, one column for each of ``exposures``."""
    se_exposure: Floats
    beta_outcome: Floats
    se_outcome: Floats
    n_exposure: Floats | None = None
    """One sample size for each exposure."""
    n_outcome: float | None = None
    correlation: Floats | None = None
    """(L+1) × (L+1) correlations of the estimation errors, outcome last; None for no overlap."""
    effective_n_exposure: Floats | None = None
    """As ``n_exposure``, but 4 / (1/cases + 1/controls) for a binary trait; None if no other."""
    effective_n_outcome: float | None = None

    def __post_init__(self) -> None:
        per_exposure = ("n_exposure", "effective_n_exposure", "correlation")
        _settle_arrays(self, (*_PER_VARIANT[:4], *per_exposure))

    def __len__(self) -> int:
        return len(self.snp)

    def take(self, rows: NDArray[Any]) -> Self:
        """The variants picked by a mask or by row numbers."""
        changes = {name: getattr(self, name)[rows] for name in ("snp", *_PER_VARIANT[:4])}
        return replace(self, **changes)

    def recoded(self, flip: NDArray[np.bool_]) -> Self:
        """The same data with the other allele as the effect allele wherever ``flip`` is true."""
        sign = np.where(flip, -1.0, 1.0)
        return replace(
            self,
            beta_exposure=self.beta_exposure * sign[:, None],
            beta_outcome=self.beta_outcome * sign,
        )
