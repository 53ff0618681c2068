"""The ``ld``, ``overlap`` and ``instruments`` sections."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mrgraph.config.base import AnyCase, Section, StudyPath
from mrgraph.config.cis import Region

# Ids such as 6:123:A:G and 6-123-A-G name alleles; text that goes on with numbers means a region.
_MEANT_AS_REGION = re.compile(r"\w+\s*:\s*[\d,_.]+\s*([km]b?)?\s*(-|–|\.\.|to)\s*(\d.*)?", re.I)


class LdFiles(Section):
    """Where LD comes from: a panel or a table of pairs."""

    panel: StudyPath | None = None
    """Prefix of a PLINK bed/bim/fam panel, whole or one set for each chromosome."""
    blocks: StudyPath | None = None
    """LD blocks for the panel, as chromosome, start and stop."""
    pairs: StudyPath | None = None
    """A table with the columns snp_a, snp_b and r, and unless aligned, allele_a and allele_b."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.panel is None) == (self.pairs is None):
            raise ValueError("give either `panel`, a PLINK prefix, or `pairs`, a table of LD")
        if self.blocks and self.pairs:
            raise ValueError("`blocks` divides a panel, and `pairs` has its own. Remove `blocks`")
        return self


class OverlapFiles(Section):
    """Where the correlation of the estimation errors comes from."""

    file: StudyPath | None = None
    """A square table, matched by trait name."""
    ldsc: StudyPath | None = None
    """A folder of LD scores."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.ldsc is None):
            raise ValueError("give either `file`, a square table, or `ldsc`, a folder of LD scores")
        return self


LdConfig = Annotated[Literal["independent", "distance"], AnyCase] | LdFiles
OverlapConfig = Annotated[Literal["auto", "none"], AnyCase] | OverlapFiles
Screen = Literal["none", "pair", "strongest", "network"]


class InstrumentsConfig(Section):
    """How instruments are chosen."""

    p: float = Field(5e-8, gt=0, le=1)
    """Variants below this p-value for the exposure are candidates."""
    r2: float = Field(0.001, gt=0, le=1)
    """Clumping removes variants in at least this LD with a stronger one."""
    window_kb: float = Field(10000, gt=0, le=1e6)
    """How far clumping looks."""
    proxy_r2: float | None = Field(0.8, gt=0, le=1)
    """Least LD of a proxy for a lead variant that the outcome lacks; null for no proxies."""
    palindromes: Annotated[Literal["keep", "infer", "drop"], AnyCase] = "infer"
    """What to do with A/T and C/G variants."""
    screen: Annotated[Screen, AnyCase] = "network"
    """Which variants are removed for being stronger for another trait."""
    fallback: bool = True
    """Whether the screen `network` gives way to `strongest` where a quarter of all instruments are
    found invalid. Default: true unless `screen` is given."""
    minimum: int = Field(5, ge=3)
    """Fewest instruments with which a pair of the network is estimated."""
    candidates: StudyPath | None = None
    """A table of snp, exposure and optionally outcome, which replaces clumping and proxies."""
    exclude: list[str] = Field(default_factory=list)
    """Variant ids, and regions such as 6:25000000-35000000, that are never instruments."""

    @model_validator(mode="before")
    @classmethod
    def _a_chosen_screen_stays(cls, given: Any) -> Any:
        chosen = isinstance(given, dict) and "screen" in given
        return {"fallback": False, **given} if chosen else given

    @field_validator("exclude", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: Any) -> Any:
        return [] if given is None else [given] if isinstance(given, str) else given

    @field_validator("exclude")
    @classmethod
    def _regions_are_sound(cls, entries: list[str]) -> list[str]:
        entries = [entry.strip() for entry in entries]
        for entry in entries:
            if _MEANT_AS_REGION.fullmatch(entry):
                Region.parse(entry)
            elif not re.fullmatch(r"[^\s,]+", entry):
                raise ValueError(
                    f"'{entry}' is neither one variant id nor a region. Write a list, as in "
                    '[rs429358, "6:25000000-35000000"]'
                )
        return entries

    def excluded_regions(self) -> list[Region]:
        return [Region.parse(entry) for entry in self.exclude if _MEANT_AS_REGION.fullmatch(entry)]

    def excluded_ids(self) -> list[str]:
        return [entry for entry in self.exclude if not _MEANT_AS_REGION.fullmatch(entry)]
