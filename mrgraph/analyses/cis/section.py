"""The ``cis`` section: one gene region at a time, or a screen of many."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mrgraph.analyses.cis import tables as cis_tables
from mrgraph.analyses.cis.entry import Entry, loss_counts, losses
from mrgraph.analyses.cis.exposures import read_screen, require_signed_ld
from mrgraph.analyses.cis.region import fit_region
from mrgraph.analyses.cis.screen import screen_findings, warn_of_reading
from mrgraph.analyses.cis.screen_fits import Screened, ScreenFits
from mrgraph.analyses.shared.context import AnalysisOutput, RunContext
from mrgraph.compute.checkpoints import Checkpoints
from mrgraph.config.cis import Region
from mrgraph.errors import InputError
from mrgraph.messages import warn
from mrgraph.output.estimates import estimate_table

Summary = dict[str, Any]


def run_cis(
    context: RunContext, skipped: Mapping[str, str], checkpoints: Checkpoints | None = None
) -> AnalysisOutput:
    """``skipped`` says, by name, why an exposure of a screen could not be imported."""
    require_signed_ld(context.study)
    single_rows, tables = [], []
    summary: dict[str, list[Summary]] = {"regions": [], "screens": []}
    for config in context.study.cis:
        entry = Entry(context, config)
        if config.exposure is None:
            table, findings = _screen(entry, skipped, checkpoints or Checkpoints(None))
            tables.append(table)
            summary["screens"].append(findings)
        else:
            rows, findings = _single(entry, config.exposure)
            single_rows += rows
            summary["regions"].append(findings)
    # Each screen is a family of tests of its own, and the single regions are one more.
    if single_rows or not tables:
        tables.insert(0, estimate_table(single_rows))
    return AnalysisOutput(estimates=pd.concat(tables, ignore_index=True), summary=summary)


def _single(entry: Entry, exposure: str) -> tuple[list[dict[str, Any]], Summary]:
    region = Region.parse(str(entry.config.region)).widened(entry.config.flank_kb)
    found, lost = entry.read(exposure, region)
    variants = entry.variant_rows(exposure, region, found, lost)
    (fit,) = entry.context.backend.map(fit_region, entry.plan, [(exposure, found.data)])
    rows = cis_tables.fit_rows(entry.plan, exposure, entry.outcome, region, fit, variants)
    variants = cis_tables.with_status(variants, entry.plan, fit)
    entry.add_instruments(variants, lost)

    label = f"cis, {exposure} on {entry.outcome.name}"
    texts = [text for result in (*fit.results, fit.coloc) for text in result.warnings]
    for text in dict.fromkeys(texts):
        warn(f"{label}: {text}")
    if len(lost) > len(variants):
        warn(f"{label}: only {len(variants):,} variants are left. {losses(lost)}")
    return rows, {
        "exposure": exposure,
        "outcome": entry.outcome.name,
        "region": str(region),
        "variants": len(variants),
        "lost": loss_counts(lost),
        "selected": variants.loc[variants["selected"], "snp"].tolist(),
        "contradicts_ld": fit.contradiction is not None,
        "coloc": dict(fit.coloc.details),
    }


def _screen(
    entry: Entry, not_imported: Mapping[str, str], checkpoints: Checkpoints
) -> tuple[pd.DataFrame, Summary]:
    entry.require_sample_sizes(entry.outcome.name)
    screen = read_screen(entry.config, entry.context.study)
    faults = dict(screen.faults)
    faults |= {name: not_imported[name] for name in screen.regions if name in not_imported}
    regions = {name: screen.regions[name] for name in sorted(screen.regions.keys() - faults)}
    screened = ScreenFits(entry, regions, screen.traits).run(checkpoints)
    warn_of_reading({one.name: one.warnings for one in screened})
    screened += [Screened(name, fault=reason) for name, reason in faults.items()]
    screened.sort(key=lambda one: one.name)
    if all(one.fault for one in screened):
        raise InputError(
            f"{entry.config.exposures}: none of its {len(screened):,} exposures can be analysed. "
            f"The reason for the first: {screened[0].fault}"
        )

    rows, lost = [], Counter[str]()
    for one in screened:
        lost.update(one.lost)
        rows += one.rows or cis_tables.refused_rows(
            entry.plan, one.name, entry.outcome, screen.regions.get(one.name), str(one.fault)
        )
    table, findings = screen_findings(
        estimate_table(rows),
        entry.plan,
        contradicted=[one.name for one in screened if one.contradicts_ld],
        without_coloc={one.name: one.why_no_coloc for one in screened if one.why_no_coloc},
    )
    traits = entry.context.source.traits
    return table, {
        "table": str(entry.config.exposures),
        **findings,
        "lost": dict(sorted(lost.items())),
        "traits": [traits[name].record() for name in regions if name in screen.traits],
    }
