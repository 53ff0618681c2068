"""Base classes of every method, and of those that serve in no network."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from mrgraph.plugin.data import MultivariableData, PairData
from mrgraph.plugin.results import Estimate

CisVariants = Literal["exposure", "selected", "region"]


class Method(BaseModel):
    """A pydantic model whose fields are the method's options."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    name: ClassVar[str]
    kind: ClassVar[str]
    citation: ClassVar[str] = ""
    min_instruments: ClassVar[int] = 1
    needs_sample_sizes: ClassVar[bool] = False
    gives_estimate: ClassVar[bool] = True
    """False for a method that gives only tests, sets or diagnostics."""
    conformance_exceptions: ClassVar[Mapping[str, str]] = {}
    """Checks of ``check_estimator`` that the method fails by nature, each with the reason."""


class PairMethod(Method):
    """Any method for one exposure and one outcome."""

    uses_ld: ClassVar[bool] = False
    """Whether the method allows for ``data.ld``. If not, it is refused correlated variants."""
    cis_variants: ClassVar[CisVariants] = "exposure"
    """What a cis analysis passes: the variants selected for the exposure, those selected for
    either trait, or the whole region."""

    @abstractmethod
    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        """Run the method. All randomness must come from ``rng``."""


class CisEstimator(PairMethod):
    """An estimator for the correlated variants of one region; ``data.ld`` is always given."""

    kind = "cis"
    uses_ld = True
    cis_variants: ClassVar[CisVariants] = "region"


class Diagnostic(PairMethod):
    """A method whose findings are in ``details``, with no estimate of the effect."""

    kind = "diagnostic"
    gives_estimate = False


class Selector(PairMethod):
    """Picks from a region the variants that carry each trait's signal; ``data.ld`` is given."""

    kind = "selector"
    gives_estimate = False
    uses_ld = True
    cis_variants: ClassVar[CisVariants] = "region"

    @abstractmethod
    def select(self, data: PairData) -> tuple[NDArray[Any], NDArray[Any]]:
        """Ascending row numbers of the variants chosen for the exposure, and for the outcome."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        for_exposure, for_outcome = self.select(data)
        return Estimate(
            details={
                "selected_exposure": list(data.snp[for_exposure]),
                "selected_outcome": list(data.snp[for_outcome]),
            }
        )


class MultivariableEstimator(Method):
    """An estimator of each exposure's effect with the others held fixed."""

    kind = "multivariable"

    def instruments_needed(self, n_exposures: int) -> int:
        return max(self.min_instruments, n_exposures + 1)

    @abstractmethod
    def estimate(self, data: MultivariableData, rng: np.random.Generator) -> Mapping[str, Estimate]:
        """One result for each of ``data.exposures``. All randomness must come from ``rng``."""
