"""The ``traits`` section."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    field_validator,
    model_validator,
)

from mrgraph.config.base import AnyCase, Section, StudyPath, TraitName
from mrgraph.errors import suggestion
from mrgraph.plugin.formats import BUILDS, FIELDS

if TYPE_CHECKING:
    import pandas as pd

_BUILD_NAMES = {
    name.lower(): build
    for build, hg in zip(BUILDS, ("hg18", "hg19", "hg38"), strict=True)
    for name in (build, hg, build[-2:], f"b{build[-2:]}")
}


def _build(given: Any) -> Any:
    return _BUILD_NAMES.get(str(given).lower(), given)


def _texts(given: Any) -> Any:
    """YAML reads a gene's number or an allele's code as a number."""
    if isinstance(given, dict):
        return {_texts(key): _texts(value) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return [_texts(item) for item in given]
    return str(given) if type(given) is int else given


@dataclass(frozen=True, eq=False)
class _Held:
    """Keeps a DataFrame out of the comparisons of models, which it would break."""

    frame: "pd.DataFrame"


class TraitConfig(Section):
    """One trait and where its summary statistics are."""

    name: TraitName
    file: StudyPath | None = None
    """Its GWAS file, or a pattern such as `bmi_chr*.gz` for one trait in several files, or
    `FILE.xlsx#Sheet`. In Python it may be a DataFrame. Without one, the trait given this name by
    `mrgraph import` is used."""
    n: float | None = Field(None, gt=2)
    """Sample size. Default: cases plus controls, else the median of the file's own column."""
    type: Annotated[Literal["continuous", "binary"], AnyCase] | None = None
    """Default: binary if cases are known or the file holds odds ratios, else continuous."""
    cases: float | None = Field(None, gt=0)
    controls: float | None = Field(None, gt=0)
    prevalence: float | None = Field(None, gt=0, lt=1)
    """The share of the population that has the disease. It puts the strength of variants on the
    scale of liability, for the screens and for Steiger's test."""
    label: Annotated[str | None, BeforeValidator(_texts)] = None
    """What the report, the figures and the workbook call the trait. Default: its name."""
    unit: Annotated[str | None, BeforeValidator(_texts)] = None
    """What its GWAS effects are measured in, such as mmHg or SD."""
    columns: Annotated[dict[str, str | None], BeforeValidator(_texts)] = Field(default_factory=dict)
    """The file's column for any field that mrgraph should not work out for itself; null to
    ignore the field."""
    select: Annotated[str | list[str] | None, BeforeValidator(_texts)] = None
    """In a file of many traits, the one to read: a gene, an ancestry or a VCF sample."""
    build: Annotated[Literal["GRCh36", "GRCh37", "GRCh38"] | None, BeforeValidator(_build)] = None
    """The genome build of its positions. Default: what the file or its format says."""
    allele_codes: Annotated[dict[str, str], BeforeValidator(_texts)] = Field(default_factory=dict)
    """The base that each code stands for, in a file that writes alleles as digits."""

    _held: _Held | None = PrivateAttr(None)

    @property
    def frame(self) -> "pd.DataFrame | None":
        """The DataFrame that was given as ``file``, which is then only a name for messages."""
        return self._held.frame if self._held else None

    @model_validator(mode="wrap")
    @classmethod
    def _frame_as_file(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        pandas = sys.modules.get("pandas")  # slow to import, and without it there is no DataFrame
        if not (
            pandas and isinstance(given, dict) and isinstance(given.get("file"), pandas.DataFrame)
        ):
            return validate(given)
        trait = validate({**given, "file": "DataFrame"})
        trait = trait.model_copy(update={"file": Path(f"DataFrame of {trait.name}")})
        trait._held = _Held(given["file"])
        return trait

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str | None]) -> dict[str, str | None]:
        taken: dict[str, str] = {}
        for field, name in columns.items():
            if field not in FIELDS:
                raise ValueError(f"'{field}' is no field. {suggestion(field, FIELDS)}")
            if name and field != "snp" and taken.setdefault(name.casefold(), field) != field:
                both = f"{taken[name.casefold()]} and {field}"
                raise ValueError(f"'{name}' is given for both {both}. Correct one")
        return columns

    @field_validator("allele_codes")
    @classmethod
    def _bases(cls, codes: dict[str, str]) -> dict[str, str]:
        for code, base in codes.items():
            if not base or base.upper().strip("ACGT"):
                raise ValueError(f"the code '{code}' must stand for A, C, G or T, not '{base}'")
        return {code: base.upper() for code, base in codes.items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.file is None:
            for key in ("columns", "select", "allele_codes", "build"):
                if getattr(self, key):
                    raise ValueError(f"{key} says how to read a file. Add `file`, or remove it")
        if self.type == "continuous" and (self.cases or self.controls):
            raise ValueError("a continuous trait has no cases or controls. Remove them, or `type`")
        if self.type == "continuous" and self.prevalence:
            raise ValueError("a continuous trait has no prevalence. Remove it, or `type`")
        if self.n and max(self.cases or 0, self.controls or 0) >= self.n:
            raise ValueError("n must be larger than cases and than controls. Correct one of them")
        return self
