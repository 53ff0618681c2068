"""One entry of the ``cis`` section: its plan, and the way from the store to a region's data."""

from collections import Counter

import pandas as pd

from mrgraph.analyses.cis import tables as cis_tables
from mrgraph.analyses.cis.region import Plan
from mrgraph.analyses.shared.context import RunContext
from mrgraph.analyses.shared.joint_fits import require_sample_sizes
from mrgraph.config.cis import CisConfig, Region
from mrgraph.errors import InputError
from mrgraph.instruments import effects
from mrgraph.plugin.registry import registry


class Entry:
    def __init__(self, context: RunContext, config: CisConfig) -> None:
        self.context, self.config = context, config
        self.outcome = context.source.traits[config.outcome].sample
        methods = tuple((choice.build(), choice.given) for choice in config.methods)
        listed = [method for method, _ in methods if method.name == "coloc"]
        panel = context.source.panel
        self.plan = Plan(
            outcome=config.outcome,
            methods=methods,
            selector=config.selector.build(),
            coloc=listed[0] if listed else registry().method("coloc"),  # type: ignore[arg-type]
            seed=context.study.seed,
            fallback=registry().method("ivw") if config.fallback else None,  # type: ignore[arg-type]
            panel_size=panel.people if panel else None,
        )

    def read(self, exposure: str, region: Region) -> tuple[effects.Region, pd.DataFrame]:
        """The region's common variants, and rows for the lost ones."""
        outcome = self.outcome.name
        self.require_sample_sizes(exposure, outcome)
        found = self.context.source.region(exposure, outcome, *region)
        return cis_tables.without_rare(found, exposure, outcome, self.config.min_maf)

    def variant_rows(
        self, exposure: str, region: Region, found: effects.Region, lost: pd.DataFrame
    ) -> pd.DataFrame:
        """Raises InputError if there are none."""
        if not len(found.data):
            raise InputError(
                f"cis: the region {region} has no common variant that {exposure}, "
                f"{self.outcome.name} and the LD source share. {losses(lost)}Check the chromosome, "
                "the positions and their genome build."
            )
        return cis_tables.variant_rows(found, exposure, self.outcome.name)

    def require_sample_sizes(self, *names: str) -> None:
        methods = [method for method, _ in self.plan.methods]
        if self.plan.selects:
            methods.append(self.plan.selector)
        require_sample_sizes("cis", methods, [self.context.source.traits[name] for name in names])

    def add_instruments(self, variants: pd.DataFrame, lost: pd.DataFrame) -> None:
        self.context.instruments.add_rows("cis", variants.drop(columns="selected"))
        self.context.instruments.add_rows("cis", lost)


def loss_counts(lost: pd.DataFrame) -> dict[str, int]:
    return dict(sorted(Counter(lost["reason"]).items()))


def losses(lost: pd.DataFrame) -> str:
    counts = loss_counts(lost).items()
    shown = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in counts)
    return f"Lost: {shown}. " if shown else ""
