"""run.json: what was run, on what, and how it went."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

FORMAT_VERSION = 1


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class PluginRecord(_Part):
    sort: Literal["method", "deconvolution"]
    name: str
    package: str
    version: str
    citation: str


class NetworkRecord(_Part):
    screen: str
    """The screen that chose the instruments: `strongest` if `network` had to fall back on it."""
    scale: str
    """`raw` for the units of the files, or `sd` if the method gives standardised effects."""
    draws: int
    unstable_draws: int
    """Draws left out of the direct effects."""
    unconverged_draws: int
    """Draws in which the deconvolution used its first approximation."""
    has_direct_graph: bool
    """False if over half of the draws were unstable."""
    tests: float
    """The number of tests that the correction allowed for."""
    outcome_only: list[str]
    """Traits that could not act as exposures, and so not as mediators."""
    near_duplicates: list[tuple[str, str]]
    traits: list[str]
    """The order of the rows and columns of `overlap`."""
    overlap: list[list[float]]
    """The correlation of the traits' estimation errors."""


class RunRecord(_Part):
    """The record of one finished mrgraph run."""

    format_version: int
    """The version of the run folder's format."""
    started: str
    """In ISO 8601, UTC."""
    study: dict[str, Any]
    """The study with every default filled in and every path absolute."""
    versions: dict[str, str]
    plugins: list[PluginRecord]
    """The plugins that the run used."""
    checksums: dict[str, str]
    """SHA-256 of each input file."""
    traits: list[dict[str, Any]]
    """How each trait was read; under `instruments`, its variants kept and lost at each step."""
    network: NetworkRecord | None
    analyses: dict[str, dict[str, Any]]
    """Summaries of the other analyses, by their section of the study."""
    timings: dict[str, float]
    """Seconds spent in each stage."""
    chunks_reused: int
    """Chunks of work taken from checkpoints."""
    warnings: list[str]


def upgrade(record: dict[str, Any]) -> None:
    """Fill in what a run of an earlier release did not record."""
    screens = record["analyses"].get("cis", {}).get("screens", [])
    for trait in [*record["traits"], *(t for screen in screens for t in screen.get("traits", []))]:
        # The first release kept this fact only as a warning, whose wording is now history.
        trait.setdefault("linear_betas", any("not log odds" in text for text in trait["warnings"]))
        for key in ("label", "unit", "prevalence"):
            trait.setdefault(key, None)
