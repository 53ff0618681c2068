"""The ``network`` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from mrgraph.config.base import AnyCase, TraitName
from mrgraph.config.methods import MethodConfig
from mrgraph.errors import InputError
from mrgraph.plugin.registry import registry
from mrgraph.plugin.univariable import Estimator

Correction = Literal["bonferroni", "fdr", "effective"]
ANY_TRAIT = "*"


class NetworkConfig(MethodConfig):
    """Total and direct effects between all traits."""

    method: str = "cml"
    """Any univariable method with a point estimate."""
    perturbations: int = Field(1000, ge=10)
    """Number of draws behind each effect and its standard error."""
    deconvolution: str = "exact"
    """exact, iterative, zero_diagonal, or one from a plugin."""
    correction: Annotated[Correction, AnyCase] = "bonferroni"
    """Correction for testing every estimated pair."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """Level of that correction."""
    forbid: list[tuple[TraitName, TraitName]] = Field(default_factory=list)
    """[exposure, outcome] pairs known to have no direct effect; "*" is any trait."""

    @field_validator("deconvolution")
    @classmethod
    def _deconvolution_installed(cls, name: str) -> str:
        try:
            registry().find("deconvolution", name)
        except InputError as error:
            raise ValueError(str(error)) from None
        return name

    @model_validator(mode="after")
    def _gives_point_estimates(self) -> Self:
        method = self.build()
        if not (isinstance(method, Estimator) and method.gives_estimate):
            raise ValueError(
                f"'{self.method}' gives no univariable point estimate, so it cannot fill the "
                "network. Choose one that does, such as cml or ivw"
            )
        return self

    def trait_names(self) -> list[str]:
        return [name for pair in self.forbid for name in pair if name != ANY_TRAIT]
