"""run.json: what was run, on what, and how it went."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

FORMAT_VERSION = 1

Background = Literal["estimated", "partly", "overlap"]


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
    """The screen that chose the instruments: `strongest` if `network` fell back on it."""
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
    check: str | None = None
    """The method that checked the edges, or was to; null if there was none."""
    background: Background | None = None
    """As `background` of the whole run, for the network's pairs."""
    set_aside: list[str] = []
    """Entangled traits, which keep their total effects but have no direct ones."""
    entangled_with: dict[str, list[str]] = {}
    """For each of those, the traits that it is entangled with, the closest first."""
    check_set_aside: list[str] = []
    """Further traits that only the check set aside."""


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
    overlap_estimated: int | None = None
    """For how many pairs of traits the sample overlap was estimated; null if it was not tried."""
    background: Background | None = None
    """The polygenic background was `estimated` from the files, or 1 and the sample `overlap` stood
    in for it, or `partly` the one and partly the other."""


def upgrade(record: dict[str, Any]) -> None:
    """Check a record, and fill in what a run of an earlier release did not record."""
    checked = RunRecord.model_validate(record)
    for part, model in ((record, checked), (record["network"], checked.network)):
        if model is not None:
            part.update(model.model_dump(mode="json", exclude=model.model_fields_set))
    screens = record["analyses"].get("cis", {}).get("screens", [])
    for trait in [*record["traits"], *(t for screen in screens for t in screen.get("traits", []))]:
        # The first release kept this fact only as a warning, whose wording is now history.
        trait.setdefault("linear_betas", any("not log odds" in text for text in trait["warnings"]))
        for key in ("label", "unit", "prevalence"):
            trait.setdefault(key, None)
