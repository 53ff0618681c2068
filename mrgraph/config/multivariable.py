"""The ``multivariable`` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mrgraph.config.base import Section, TraitName
from mrgraph.config.methods import MethodChoice, MethodConfig, of_kind


class MultivariableConfig(Section):
    """Several exposures against one outcome, each with the others held fixed."""

    exposures: list[TraitName] = Field(min_length=2)
    outcome: TraitName
    methods: Annotated[list[MethodChoice], of_kind("multivariable")] = Field(
        default_factory=lambda: [MethodConfig(method="mv_cml"), MethodConfig(method="mv_ivw")],
        min_length=1,
    )

    def trait_names(self) -> list[str]:
        return [*self.exposures, self.outcome]

    @model_validator(mode="after")
    def _each_trait_once(self) -> Self:
        if self.outcome in self.exposures:
            raise ValueError(f"'{self.outcome}' is the outcome. Remove it from the exposures")
        for position, name in enumerate(self.exposures):
            if name in self.exposures[:position]:
                raise ValueError(f"the exposure '{name}' is listed twice. Keep one")
        return self
