"""The whole study file."""

from collections import Counter
from os import PathLike
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from mrgraph.config.base import Section, StudyPath
from mrgraph.config.cis import CisConfig
from mrgraph.config.compute import ComputeConfig
from mrgraph.config.instruments import InstrumentsConfig, LdConfig, OverlapConfig
from mrgraph.config.multivariable import MultivariableConfig
from mrgraph.config.network import NetworkConfig
from mrgraph.config.pairs import PairMethods, PairsConfig
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import listing, suggestion

_MOST_TRAITS_FOR_EFFECTIVE = 50


class Study(Section):
    """A mrgraph study: the traits, and what to ask of them."""

    traits: list[TraitConfig] = Field(min_length=1)
    chains: list[StudyPath] = Field(default_factory=list)
    """Chain files, through which a trait on another genome build than the panel's, or the other
    files', is matched. Either direction of a chain will do."""
    store: StudyPath | None = None
    """The DuckDB file that traits are imported into. Default: inside the output folder."""
    aligned: bool = False
    """True if every file reports the same allele of each variant, so alleles may be absent."""
    ld: LdConfig
    """Where LD between variants comes from."""
    overlap: OverlapConfig = "auto"
    """Where the correlation of the traits' estimation errors comes from."""
    instruments: InstrumentsConfig = InstrumentsConfig()
    network: NetworkConfig | None = None
    """Runs with its defaults if the study has no other analysis."""
    sensitivity: PairMethods | None = None
    """Methods to run on every estimated pair of the network. Default: ivw, egger and
    weighted_median, on the significant edges only."""
    pairs: list[PairsConfig] = Field(default_factory=list)
    multivariable: list[MultivariableConfig] = Field(default_factory=list)
    cis: list[CisConfig] = Field(default_factory=list)
    compute: ComputeConfig = ComputeConfig()
    seed: int = 1
    """The same inputs and seed give the same tables."""

    @field_validator("chains", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: Any) -> Any:
        return [] if given is None else [given] if isinstance(given, str | PathLike) else given

    @model_validator(mode="before")
    @classmethod
    def _network_by_default(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("network") is not None:
            return given
        others = any(given.get(key) for key in ("pairs", "multivariable", "cis"))
        # A bare `network:` line asks for the network with its defaults.
        return {**given, "network": {}} if "network" in given or not others else given

    @model_validator(mode="after")
    def _names_are_traits(self) -> Self:
        counts = Counter(trait.name for trait in self.traits)
        if repeated := [f"'{name}'" for name, count in counts.items() if count > 1]:
            raise ValueError(f"traits: {listing(repeated)} is repeated. Give each its own name")
        sections: dict[str, list[Any]] = {
            "network.forbid": [self.network] if self.network else [],
            "network.mediation": self.network.mediation if self.network else [],
            "pairs": self.pairs,
            "multivariable": self.multivariable,
            "cis": self.cis,
        }
        for key, entries in sections.items():
            for name in (name for entry in entries for name in entry.trait_names()):
                if name not in counts:
                    raise ValueError(f"{key}: '{name}' is no trait. {suggestion(name, counts)}")
        return self

    @model_validator(mode="after")
    def _network_can_run(self) -> Self:
        if self.network is None:
            if self.sensitivity:
                raise ValueError(
                    "sensitivity runs on the pairs of the network, and this study has none. "
                    "Add `network: {}`, or list the methods under pairs"
                )
        elif len(self.traits) < 2:
            raise ValueError("traits: a network needs at least two traits. Add another")
        elif self.network.correction == "effective" and (
            len(self.traits) > _MOST_TRAITS_FOR_EFFECTIVE
        ):
            raise ValueError(
                f"network.correction: 'effective' works for at most {_MOST_TRAITS_FOR_EFFECTIVE} "
                "traits, since it correlates every pair with every other. Use bonferroni or fdr"
            )
        return self
