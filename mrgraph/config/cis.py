"""The ``cis`` section."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from mrgraph.config.base import AnyCase, Section, StudyPath, TraitName
from mrgraph.config.methods import MethodChoice, MethodConfig

Variants = Literal["top", "exposure", "selected", "region"]

_POSITION = r"\d{1,10}|\d{1,3}(?:[,_]\d{3}){1,3}"
_REGION = re.compile(
    rf"(?:chr)?0?([1-9]|1\d|2[0-3]|X|Y|MT?)\s*:\s*({_POSITION})\s*[-–]\s*({_POSITION})",
    re.IGNORECASE | re.ASCII,
)
_LAST_POSITION = 2**31 - 1


class Region(NamedTuple):
    """A stretch of a chromosome, both ends included."""

    chrom: str
    start: int
    end: int

    @classmethod
    def parse(cls, text: str) -> "Region":
        found = _REGION.fullmatch(text.strip())
        if not found:
            raise ValueError(f"'{text}' is no region. Write it as in 1:55405149-55630526")
        start, end = (int(re.sub("[,_]", "", found[place])) for place in (2, 3))
        if not start <= end <= _LAST_POSITION:
            raise ValueError(
                f"the region '{text}' ends before it starts, or past any chromosome. Give the "
                "first and then the last position, in bases"
            )
        chrom = found[1].upper()
        return cls({"23": "X", "M": "MT"}.get(chrom, chrom), start, end)

    def widened(self, kilobases: float) -> "Region":
        bases = round(1000 * kilobases)
        return Region(self.chrom, max(self.start - bases, 0), min(self.end + bases, _LAST_POSITION))

    def __str__(self) -> str:
        return f"{self.chrom}:{self.start}-{self.end}"


class CisMethod(MethodConfig):
    """A method, its options, and which of the region's variants it is given."""

    variants: Annotated[Variants, AnyCase] | None = None
    """The exposure's strongest variant, those selected for the exposure, those selected for
    either trait, or the whole region. Default: what the method asks for."""

    @property
    def given(self) -> Variants:
        return self.variants or self.build().cis_variants


_CisChoice = Annotated[
    CisMethod,
    BeforeValidator(
        lambda value: {"method": value} if isinstance(value, str) else value,
        json_schema_input_type=str | CisMethod,
    ),
]


class CisConfig(Section):
    """The correlated variants of a gene region as instruments, for one exposure or a screen."""

    exposure: TraitName | None = None
    """One of the study's traits. It needs `region`."""
    region: str | None = None
    """As in 1:55405149-55630526, on the genome build of the exposure's file."""
    exposures: StudyPath | None = None
    """For a screen: a table with the columns name, file and region, and optionally n."""
    columns: dict[str, str | None] = Field(default_factory=dict)
    """As a trait's `columns`, for every file of a screen."""
    outcome: TraitName
    methods: list[_CisChoice] = Field(
        default_factory=lambda: [CisMethod(method="cis_cml")], min_length=1
    )
    """The first that tests the effect decides which exposures of a screen count as skipped."""
    fallback: bool = False
    """Give an exposure with too few signals for cis_cml the Wald ratio, or IVW with LD. Default:
    true if `methods` is not given."""
    selector: MethodChoice = Field(default_factory=lambda: MethodConfig(method="stepwise"))
    """What picks each trait's independent signals."""
    flank_kb: float = Field(0, ge=0, le=10_000)
    """Added to both ends of every region."""
    min_maf: float = Field(0.01, ge=0, lt=0.5)
    """Variants whose minor allele is no more frequent than this are left out."""

    def trait_names(self) -> list[str]:
        return [self.outcome] if self.exposure is None else [self.exposure, self.outcome]

    @model_validator(mode="before")
    @classmethod
    def _falls_back_by_default(cls, given: Any) -> Any:
        if isinstance(given, dict) and "methods" not in given:
            return {"fallback": True, **given}
        return given

    @field_validator("region")
    @classmethod
    def _is_a_region(cls, text: str | None) -> str | None:
        return None if text is None else str(Region.parse(text))

    @field_validator("selector")
    @classmethod
    def _selects(cls, choice: MethodConfig) -> MethodConfig:
        if choice.build().kind != "selector":
            raise ValueError(f"'{choice.method}' selects no variants. Use one such as stepwise")
        return choice

    @field_validator("methods")
    @classmethod
    def _run_on_a_region(cls, choices: list[CisMethod]) -> list[CisMethod]:
        for position, choice in enumerate(choices):
            method = choice.build()
            if method.kind == "multivariable":
                raise ValueError(
                    f"'{method.name}' is a multivariable method. Move it to that section"
                )
            if any(
                (one.build(), one.given) == (method, choice.given) for one in choices[:position]
            ):
                raise ValueError(f"'{method.name}' is listed twice with the same options. Keep one")
        return choices

    @model_validator(mode="after")
    def _fallback_has_a_place(self) -> Self:
        if self.fallback and self.methods[0].method != "cis_cml":
            raise ValueError("`fallback` stands in for cis_cml. List that method first")
        if self.fallback and any((m.method, m.given) == ("ivw", "exposure") for m in self.methods):
            raise ValueError("`fallback` is ivw, which `methods` lists already. Keep one of them")
        return self

    @model_validator(mode="after")
    def _one_exposure_or_a_table(self) -> Self:
        if (self.exposure is None) == (self.exposures is None):
            raise ValueError(
                "give either `exposure`, a trait, with its `region`; or `exposures`, the path of "
                "a table with the columns name, file and region"
            )
        if self.exposure is None:
            if self.region is not None:
                raise ValueError("a screen takes its regions from its table. Remove `region`")
        elif self.region is None:
            raise ValueError(f"'{self.exposure}' needs a `region`, such as 1:55405149-55630526")
        elif self.columns:
            raise ValueError("`columns` is for the files of a screen. Move it to the trait")
        elif self.exposure == self.outcome:
            raise ValueError(f"'{self.outcome}' is both exposure and outcome. Change one")
        return self
