"""The ``cis`` section: one gene region at a time, or a screen of many."""

import heapq
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

import pandas as pd

from mrgraph.analyses.cis import tables as cis_tables
from mrgraph.analyses.cis.exposures import read_screen, require_signed_ld
from mrgraph.analyses.cis.region import Plan, RegionFit, fit_region
from mrgraph.analyses.cis.screen import lead_method, screen_findings
from mrgraph.analyses.shared.context import AnalysisOutput, RunContext
from mrgraph.analyses.shared.joint_fits import require_sample_sizes
from mrgraph.compute.checkpoints import Checkpoints
from mrgraph.config.cis import CisConfig, Region
from mrgraph.errors import InputError
from mrgraph.messages import progress, warn
from mrgraph.output.estimates import estimate_table
from mrgraph.plugin.data import PairData
from mrgraph.plugin.registry import registry
from mrgraph.plugin.results import Estimate

_REGIONS_KEPT_WHOLE = 20
_USUAL_MEMORY, _SHARE_FOR_LD = 2**31, 0.2


def run_cis(
    context: RunContext, skipped: Mapping[str, str], checkpoints: Checkpoints | None = None
) -> AnalysisOutput:
    """``skipped`` says, by name, why an exposure of a screen could not be imported."""
    require_signed_ld(context.study)
    single_rows, tables = [], []
    summary: dict[str, list[dict[str, Any]]] = {"regions": [], "screens": []}
    for entry in context.study.cis:
        analysis = _Analysis(context, entry)
        if entry.exposure is None:
            table, findings = analysis.screen(skipped)
            tables.append(table)
            summary["screens"].append(findings)
        else:
            summary["regions"].append(analysis.single(entry.exposure))
            single_rows += analysis.rows
    # Each screen is a family of tests of its own, and the single regions are one more.
    if single_rows or not tables:
        tables.insert(0, estimate_table(single_rows))
    return AnalysisOutput(estimates=pd.concat(tables, ignore_index=True), summary=summary)


class _Analysis:
    """One entry of the section."""

    def __init__(self, context: RunContext, entry: CisConfig) -> None:
        self.context, self.entry = context, entry
        self.outcome = context.source.traits[entry.outcome].sample
        methods = tuple((choice.build(), choice.given) for choice in entry.methods)
        listed = [method for method, _ in methods if method.name == "coloc"]
        self.plan = Plan(
            outcome=entry.outcome,
            methods=methods,
            selector=entry.selector.build(),
            coloc=listed[0] if listed else registry().method("coloc"),  # type: ignore[arg-type]
            seed=context.study.seed,
        )
        self.rows: list[dict[str, Any]] = []
        self.lost: Counter[str] = Counter()

    def single(self, exposure: str) -> dict[str, Any]:
        region = Region.parse(str(self.entry.region)).widened(self.entry.flank_kb)
        data, variants, lost = self._fetch(exposure, region)
        (fit,) = self.context.backend.map(fit_region, self.plan, [(exposure, data)])
        variants = self._record(exposure, region, fit, variants)
        self._add_instruments(variants, lost)

        label = f"cis, {exposure} on {self.outcome.name}"
        texts = [text for result in (*fit.results, fit.coloc) for text in result.warnings]
        for text in dict.fromkeys(texts):
            warn(f"{label}: {text}")
        if len(lost) > len(variants):
            warn(f"{label}: only {len(variants):,} variants are left. {_losses(lost)}")
        return {
            "exposure": exposure,
            "outcome": self.outcome.name,
            "region": str(region),
            "variants": len(variants),
            "lost": dict(sorted(self.lost.items())),
            "selected": variants.loc[variants["selected"], "snp"].tolist(),
            "contradicts_ld": fit.contradiction is not None,
            "coloc": dict(fit.coloc.details),
        }

    def screen(self, not_imported: Mapping[str, str]) -> tuple[pd.DataFrame, dict[str, Any]]:
        self._require_sample_sizes(self.outcome.name)
        screen = read_screen(self.entry, self.context.study)
        faults = dict(screen.faults)
        faults |= {name: not_imported[name] for name in screen.regions if name in not_imported}
        regions = {name: screen.regions[name] for name in sorted(screen.regions.keys() - faults)}
        contradicted, without_coloc = [], {}
        strongest: list[tuple[float, str, pd.DataFrame, pd.DataFrame]] = []
        lead = lead_method(self.plan)
        for name, fit, variants, lost in self._fits(regions, faults):
            variants = self._record(name, regions[name], fit, variants)
            if fit.contradiction:
                contradicted.append(name)
            if fit.coloc.status != "ok":
                without_coloc[name] = " ".join(fit.coloc.warnings)
            # Whole regions are kept for the report's plots; for every exposure they are too many.
            p = fit.results[lead].p
            heapq.heappush(strongest, (-2.0 if p is None else -p, name, variants, lost))
            if len(strongest) > _REGIONS_KEPT_WHOLE:
                variants = heapq.heappop(strongest)[2]
                self._add_instruments(variants[variants["selected"]])
        for _, _, variants, lost in sorted(strongest, key=lambda kept: kept[1]):
            self._add_instruments(variants, lost)

        if not self.rows:
            raise InputError(
                f"{self.entry.exposures}: none of its {len(faults):,} exposures can be analysed. "
                f"The reason for the first: {faults[min(faults)]}"
            )
        for name, reason in faults.items():
            results = [Estimate(status="refused", warnings=(reason,))] * len(self.plan.methods)
            region = screen.regions.get(name)
            self.rows += cis_tables.estimate_rows(self.plan, name, self.outcome, region, results)
        table = estimate_table(sorted(self.rows, key=lambda row: row["exposure"]))
        table, findings = screen_findings(table, self.plan, contradicted, without_coloc)
        traits = self.context.source.traits
        return table, {
            "table": str(self.entry.exposures),
            **findings,
            "lost": dict(sorted(self.lost.items())),
            "traits": [traits[name].record() for name in regions if name in screen.traits],
        }

    def _fits(
        self, regions: Mapping[str, Region], faults: dict[str, str]
    ) -> Iterator[tuple[str, RegionFit, pd.DataFrame, pd.DataFrame]]:
        """Fit the regions, with only a few in memory. One that cannot be read joins ``faults``."""
        unread = deque(regions)
        waiting: deque[tuple[str, pd.DataFrame, pd.DataFrame]] = deque()
        room = (self.context.resources.memory or _USUAL_MEMORY) * _SHARE_FOR_LD

        def tasks() -> Iterator[tuple[str, PairData]]:
            # The back end reads further ahead the more workers it has, and each task holds an LD
            # matrix. So a batch ends when those fill their room.
            while unread and sum(8 * len(variants) ** 2 for _, variants, _ in waiting) < room:
                name = unread.popleft()
                try:
                    data, variants, lost = self._fetch(name, regions[name])
                except InputError as error:
                    faults[name] = str(error)
                    advance(1)
                else:
                    waiting.append((name, variants, lost))
                    yield name, data

        with progress(f"Screening against {self.outcome.name}", len(regions)) as advance:
            while unread:
                with closing(self.context.backend.map(fit_region, self.plan, tasks())) as fits:
                    for fit in fits:
                        name, variants, lost = waiting.popleft()
                        yield name, fit, variants, lost
                        advance(1)

    def _fetch(self, exposure: str, region: Region) -> tuple[PairData, pd.DataFrame, pd.DataFrame]:
        outcome = self.outcome.name
        self._require_sample_sizes(exposure, outcome)
        found = self.context.source.region(exposure, outcome, *region)
        found, lost = cis_tables.without_rare(found, exposure, outcome, self.entry.min_maf)
        self.lost.update(lost["reason"])
        if not len(found.data):
            raise InputError(
                f"cis: the region {region} has no common variant that {exposure}, {outcome} and "
                f"the LD source share. {_losses(lost)}Check the chromosome, the positions and "
                "their genome build."
            )
        return found.data, cis_tables.variant_rows(found, exposure, outcome), lost

    def _require_sample_sizes(self, *names: str) -> None:
        methods = [method for method, _ in self.plan.methods]
        if self.plan.selects:
            methods.append(self.plan.selector)
        require_sample_sizes("cis", methods, [self.context.source.traits[name] for name in names])

    def _record(
        self, exposure: str, region: Region, fit: RegionFit, variants: pd.DataFrame
    ) -> pd.DataFrame:
        rows = cis_tables.estimate_rows(self.plan, exposure, self.outcome, region, fit.results)
        more = cis_tables.fit_columns(self.plan, fit, variants)
        self.rows += [row | columns for row, columns in zip(rows, more, strict=True)]
        return cis_tables.with_status(variants, self.plan, fit)

    def _add_instruments(self, variants: pd.DataFrame, lost: pd.DataFrame | None = None) -> None:
        self.context.instruments.add_rows("cis", variants.drop(columns="selected"))
        if lost is not None and len(lost):
            self.context.instruments.add_rows("cis", lost)


def _losses(lost: pd.DataFrame) -> str:
    counts = sorted(Counter(lost["reason"]).items())
    shown = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in counts)
    return f"Lost: {shown}. " if shown else ""
