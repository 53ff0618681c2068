"""A trait of a study, tied to its rows in the store."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from mrgraph.config.traits import TraitConfig
from mrgraph.gwas.scales import LINEAR_BETAS, looks_linear
from mrgraph.gwas.summary import Summary
from mrgraph.plugin.batch import TraitSample

SAMPLE_KEYS = ("n", "type", "cases", "controls")


@dataclass(frozen=True, kw_only=True)
class Import:
    """One file, read in one way."""

    id: int
    file: str
    checksum: str
    summary: Summary


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredTrait:
    sample: TraitSample
    import_id: int
    file: str
    checksum: str
    """SHA-256 of the file as it is on disk."""
    summary: Summary
    warnings: tuple[str, ...] = ()
    label: str | None = None
    unit: str | None = None

    @property
    def name(self) -> str:
        return self.sample.name

    @property
    def rows(self) -> int:
        return self.summary.rows

    @property
    def build(self) -> str | None:
        """``GRCh36``, ``GRCh37`` or ``GRCh38``, if the study, the file or its format says."""
        return self.summary.build

    @property
    def has_rsids(self) -> bool:
        return self.summary.has_rsids

    @property
    def has_positions(self) -> bool:
        return self.summary.has_positions

    @property
    def has_alleles(self) -> bool:
        return self.summary.has_alleles

    @property
    def per_genotype_sd(self) -> bool:
        """Effects came from Z and N alone, so they are per SD of genotype and not per allele."""
        return self.summary.per_genotype_sd

    def record(self) -> dict[str, Any]:
        """Plain values for run.json."""
        summary = self.summary
        return {
            "name": self.name,
            "label": self.label,
            "unit": self.unit,
            "file": self.file,
            "checksum": self.checksum,
            "format": summary.format,
            "effect_allele_column": summary.effect_allele_column,
            "columns": dict(summary.columns),
            "build": summary.build,
            "n": self.sample.n,
            "type": "binary" if self.sample.binary else "continuous",
            "cases": self.sample.cases,
            "controls": self.sample.controls,
            "prevalence": self.sample.prevalence,
            "per_genotype_sd": summary.per_genotype_sd,
            "linear_betas": _looks_linear(self.sample, summary),
            "rows": summary.rows,
            "dropped": dict(summary.dropped),
            "assumptions": list(summary.assumptions),
            "warnings": list(self.warnings),
        }


def stored_trait(trait: TraitConfig, found: Import, file: str | None = None) -> StoredTrait:
    """What the study says of a trait outranks what its file says."""
    summary = found.summary
    cases, controls = trait.cases, trait.controls
    if trait.n and bool(cases) != bool(controls):
        cases, controls = cases or trait.n - (controls or 0), controls or trait.n - (cases or 0)
    n = trait.n or (cases + controls if cases and controls else summary.n)
    cases, controls = cases or summary.cases, controls or summary.controls
    if cases and controls:
        n = n or cases + controls
    elif cases and n and n > cases:
        controls = n - cases
    binary = (
        trait.type == "binary"
        if trait.type
        else bool(cases or trait.prevalence or summary.odds_ratios or summary.case_control)
    )
    if not binary:
        cases = controls = None
    sample = TraitSample(trait.name, n, binary, cases, controls, trait.prevalence)
    if binary and not summary.per_genotype_sd and not _looks_linear(sample, summary):
        sample = replace(sample, log_odds=True)
    return StoredTrait(
        sample=sample,
        import_id=found.id,
        file=file or str(trait.file or found.file),
        checksum=found.checksum,
        summary=summary,
        warnings=(*summary.warnings, *_cautions(sample, summary)),
        label=trait.label,
        unit=trait.unit,
    )


def _looks_linear(sample: TraitSample, summary: Summary) -> bool:
    by_errors = looks_linear(summary.unit_variance, sample.n)
    return sample.binary and (summary.linear_model if by_errors is None else by_errors)


def _cautions(sample: TraitSample, summary: Summary) -> Iterator[str]:
    if _looks_linear(sample, summary):
        yield LINEAR_BETAS
    if sample.n and summary.n and not 1 / 3 < sample.n / summary.n < 3:
        yield (
            f"The sample size is given as {sample.n:,.0f}, but the file's own is typically "
            f"{summary.n:,.0f}. The given one is used; check it."
        )
