"""What a simulated study is to look like."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from mrgraph.config.base import Section, TraitName
from mrgraph.errors import InputError, suggestion

_Count = Annotated[int, Field(ge=0)]
# These give hits as many, as strong and as pleiotropic as real ones: see docs/simulate.md.
_BIOBANK_SIZES: dict[str, Any] = {
    "instruments": 2000,
    "n": 400_000,
    "mean_f": 21,
    "pleiotropy": 0.4,
}


class Design(Section):
    """The settings of ``simulate_study``, which documents them."""

    traits: int | Sequence[TraitName] = 10
    instruments: _Count | Sequence[_Count] = 50
    edges: Mapping[tuple[str, str], float] | None = None
    feedback: _Count | None = None
    pleiotropy: float = Field(0.1, ge=0, le=1)
    pleiotropy_reach: int = Field(2, ge=1)
    overlap: float = Field(0.2, ge=0, lt=1)
    n: int = Field(200_000, ge=100)
    mean_f: float = Field(120, gt=0)
    confounders: _Count = 0
    binary: _Count = 0
    case_share: float = Field(0.2, gt=0, lt=1)
    biobank: bool = False
    seed: int = 1

    @property
    def names(self) -> list[str]:
        if not isinstance(self.traits, int):
            return list(self.traits)
        width = len(str(self.traits))
        return [f"Sim{number:0{width}}" for number in range(1, self.traits + 1)]

    @property
    def instrument_counts(self) -> list[int]:
        if isinstance(self.instruments, int):
            return [self.instruments] * len(self.names)
        return list(self.instruments)

    @property
    def cases(self) -> int:
        return min(max(round(self.n * self.case_share), 1), self.n - 1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names, counts = self.names, self.instrument_counts
        if len(names) < 2 or len(set(names)) < len(names):
            raise ValueError("traits: give at least two, each with its own name")
        if len(counts) != len(names):
            raise ValueError(f"instruments: give one number, or {len(names)}, one for each trait")
        if not any(counts):
            raise ValueError("instruments: at least one trait needs some")
        if self.binary > len(names):
            raise ValueError(f"binary: at most {len(names)}, the number of traits")
        if max(counts) * self.mean_f >= self.n:
            raise ValueError(
                f"{max(counts)} instruments with a mean F of {self.mean_f:g} would explain more "
                f"than all of a trait in {self.n:,} people. Raise n, or lower one of those"
            )
        if self.edges is not None and self.feedback is not None:
            raise ValueError("give edges or feedback, not both: the edges decide the loops")
        for pair in self.edges or ():
            if pair[0] == pair[1]:
                raise ValueError(f"edges: '{pair[0]}' cannot act on itself")
            for name in pair:
                if name not in names:
                    raise ValueError(f"edges: '{name}' is no trait. {suggestion(name, names)}")
        return self


def checked_design(**settings: Any) -> Design:
    """A setting that is None takes its default, which for some depends on ``biobank``."""
    given = {name: value for name, value in settings.items() if value is not None}
    try:
        return Design(**(_BIOBANK_SIZES if given.get("biobank") else {}) | given)
    except ValidationError as error:
        fault = error.errors()[0]
        place = f"{fault['loc'][0]} is {fault['input']!r}. " if fault["loc"] else ""
        reason = fault["msg"].removeprefix("Value error, ").rstrip(".?")
        raise InputError(f"Cannot simulate: {place}{reason}.") from None
