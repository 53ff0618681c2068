"""What a cis analysis adds to estimates.tsv and instruments.parquet."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mrgraph.analyses.cis.region import Plan, RegionFit, ld_of, top_variant
from mrgraph.analyses.shared.joint_fits import NOT_ANALYSED, detail, detail_columns, lost_rows
from mrgraph.config.cis import Region
from mrgraph.instruments import effects
from mrgraph.output.estimates import estimate_row
from mrgraph.plugin.batch import TraitSample
from mrgraph.plugin.results import Estimate


def fit_rows(
    plan: Plan,
    exposure: str,
    outcome: TraitSample,
    region: Region,
    fit: RegionFit,
    variants: pd.DataFrame,
) -> list[dict[str, Any]]:
    rows = list(_estimate_rows(plan, exposure, outcome, region, fit.results))
    strength = (variants["beta_exposure"] / variants["se_exposure"]).to_numpy() ** 2
    for row, (_, given) in zip(rows, plan.with_fallback, strict=False):
        own = fit.rows.get("exposure" if given == "selected" else given)
        row["mean_f"] = strength[own].mean() if own is not None and len(own) else None
        row["coloc_h4"] = detail(fit.coloc, "pp_h4")
    return rows


def refused_rows(
    plan: Plan, exposure: str, outcome: TraitSample, region: Region | None, reason: str
) -> list[dict[str, Any]]:
    results = [Estimate(status="refused", warnings=(reason,))] * len(plan.methods)
    return list(_estimate_rows(plan, exposure, outcome, region, results))


def _estimate_rows(
    plan: Plan,
    exposure: str,
    outcome: TraitSample,
    region: Region | None,
    results: list[Estimate],
) -> Iterator[dict[str, Any]]:
    for (method, variants), result in zip(plan.with_fallback, results, strict=False):
        row = estimate_row(
            analysis="cis",
            exposure=exposure,
            outcome=outcome,
            method=method,
            result=result,
            region=None if region is None else str(region),
            **detail_columns(result),
        )
        if variants != method.cis_variants:  # which also gives it q-values of its own
            row["options"] = json.dumps(
                {**json.loads(row["options"] or "{}"), "variants": variants}
            )
        if result.estimate is None and result.confidence_set is None:
            row["scale"] = None
        yield row


def variant_rows(found: effects.Region, exposure: str, outcome: str) -> pd.DataFrame:
    """The region's variants, as yet without a status."""
    data = found.data
    return found.variants.reset_index(drop=True).assign(
        exposure=exposure,
        outcome=outcome,
        beta_exposure=data.beta_exposure,
        se_exposure=data.se_exposure,
        beta_outcome=data.beta_outcome,
        se_outcome=data.se_outcome,
        eaf=np.nan if data.eaf is None else data.eaf,
        r2_with_top=ld_of(data)[top_variant(data)] ** 2,
    )


def with_status(variants: pd.DataFrame, plan: Plan, fit: RegionFit) -> pd.DataFrame:
    """A variant is used if a method of the effect ran on it. ``selected`` is for the caller."""
    used, selected = np.zeros((2, len(variants)), bool)
    reason = np.full(len(variants), "not_selected", object)
    reason[fit.merged] = "replaced_by_proxy"
    for (method, given), result in zip(plan.with_fallback, fit.results, strict=False):
        if method.kind in ("cis", "univariable") and given in fit.rows:
            if result.status in NOT_ANALYSED:
                reason[fit.rows[given]] = result.status
            else:
                used[fit.rows[given]] = True
    reason[used] = None
    selected[fit.rows.get("selected", [])] = selected[fit.rows["top"]] = True
    invalid = variants["snp"].isin([snp for one in fit.results for snp in one.invalid or ()])
    status = np.where(invalid, "invalid", np.where(used, "used", "lost"))
    return variants.assign(status=status, reason=reason, selected=selected)


def without_rare(
    found: effects.Region, exposure: str, outcome: str, min_maf: float
) -> tuple[effects.Region, pd.DataFrame]:
    """The region's common variants, and rows for every variant that is lost so far."""
    data, lost = found.data, lost_rows(found.lost, outcome)
    if data.eaf is None or not (rare := np.minimum(data.eaf, 1 - data.eaf) <= min_maf).any():
        return found, lost
    gone = variant_rows(found, exposure, outcome)[rare].drop(columns="r2_with_top")
    common = effects.Region(data=data.take(~rare), variants=found.variants[~rare], lost=found.lost)
    return common, pd.concat([lost, gone.assign(status="lost", reason="rare")], ignore_index=True)
