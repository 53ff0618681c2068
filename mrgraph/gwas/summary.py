"""What reading a file found out, for the user and for the run's record."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Plain JSON values only, since the store keeps it as JSON."""

    format: str
    effect_allele_column: str | None
    columns: dict[str, str] = field(default_factory=dict)
    """The file's column for each field."""
    rows: int
    dropped: dict[str, int] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    build: str | None = None
    n: float | None = None
    """The median of the file's own sample sizes."""
    cases: float | None = None
    controls: float | None = None
    has_rsids: bool = False
    has_positions: bool = False
    has_alleles: bool = False
    per_genotype_sd: bool = False
    odds_ratios: bool = False
    case_control: bool = False
    """The file says that it is from a study of cases and controls."""
    linear_model: bool = False
    """The format is known to hold the betas of a linear model, even for a disease."""
    unit_variance: float | None = None
    """The median of 2f(1 − f)·SE², which times N is the variance of a linear model's trait.
    Without frequencies, an upper bound on it."""


def rows_text(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
