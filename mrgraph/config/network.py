"""The ``network`` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mrgraph.config.base import AnyCase, Section, TraitName
from mrgraph.config.methods import MethodConfig
from mrgraph.errors import InputError
from mrgraph.plugin.methods import Method
from mrgraph.plugin.registry import registry
from mrgraph.plugin.univariable import Estimator

Correction = Literal["bonferroni", "fdr", "effective"]
ANY_TRAIT = "*"
NO_CHECK = "none"
_USUAL_CHECK = "debiased"


class MediationConfig(Section):
    """A question for mediation.tsv: how much of one effect runs through some traits together."""

    exposure: TraitName
    outcome: TraitName
    through: list[TraitName] = Field(min_length=1)
    """The mediators, which are held fixed together."""

    @field_validator("through", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    @model_validator(mode="after")
    def _all_differ(self) -> Self:
        if self.exposure == self.outcome:
            raise ValueError(f"'{self.exposure}' is both exposure and outcome. Correct one")
        for role, name in (("exposure", self.exposure), ("outcome", self.outcome)):
            if name in self.through:
                raise ValueError(f"'{name}' is the {role}, so it is no mediator. Take it out")
        if twice := [name for name in self.through if self.through.count(name) > 1]:
            raise ValueError(f"the mediator '{twice[0]}' is listed twice. List it once")
        return self

    def trait_names(self) -> list[str]:
        return [self.exposure, self.outcome, *self.through]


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
    check: str = _USUAL_CHECK
    """A second method that fits the network again, to say how well each edge is supported; or
    none. Default: debiased, or cml where the method is debiased."""
    mediation: list[MediationConfig] = Field(default_factory=list)
    """Rows for mediation.tsv, besides those that every significant total effect gets."""

    @model_validator(mode="before")
    @classmethod
    def _another_method_checks(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("method") == _USUAL_CHECK:
            return {"check": "cml", **given}
        return given

    @field_validator("check", mode="before")
    @classmethod
    def _check_can_serve(cls, name: Any) -> Any:
        if name is None or str(name).lower() in (NO_CHECK, "false", "no", "off"):
            return NO_CHECK
        if not isinstance(name, str):
            raise ValueError(f"give the name of a method, such as {_USUAL_CHECK}, or none")
        try:
            _require_point_estimates(registry().method(name))
        except InputError as error:
            raise ValueError(str(error)) from None
        return name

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
        _require_point_estimates(self.build())
        return self

    def trait_names(self) -> list[str]:
        return [name for pair in self.forbid for name in pair if name != ANY_TRAIT]


def _require_point_estimates(method: Method) -> None:
    if not (isinstance(method, Estimator) and method.gives_estimate):
        raise ValueError(
            f"'{method.name}' gives no univariable point estimate, so it cannot fill the "
            "network. Choose one that does, such as cml, debiased or ivw"
        )
