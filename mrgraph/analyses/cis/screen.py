"""What a screen shows across its exposures: hits, their confirmation, inflation and gaps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from mrgraph.analyses.cis.region import Plan
from mrgraph.analyses.shared.joint_fits import NOT_ANALYSED
from mrgraph.errors import listing
from mrgraph.messages import inform, warn

_FALSE_DISCOVERY_RATE = 0.05
_SHARED_VARIANT_POSTERIOR = 0.7


def lead_method(plan: Plan) -> int:
    """The place of the method that speaks for the screen: the first that tests the effect."""
    kinds = [method.kind for method, _ in plan.methods]
    return next((k for k, kind in enumerate(kinds) if kind in ("cis", "univariable")), 0)


def inflation_factor(p: pd.Series) -> float | None:
    """The median chi-square behind these p-values, over that of the null."""
    known = p.dropna().to_numpy()
    if not len(known):
        return None
    return float(np.median(chdtri(1, known.clip(np.finfo(float).tiny))) / chdtri(1, 0.5))


def screen_findings(
    table: pd.DataFrame, plan: Plan, contradicted: Sequence[str], without_coloc: Mapping[str, str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table with ``inflation`` and ``hit``, and the screen's record. Tells the user of both.

    ``table`` holds, for each exposure in turn, one row for each of the plan's methods.
    """
    significant = table["q_value"] < _FALSE_DISCOVERY_RATE
    confirmed = table["coloc_h4"] >= _SHARED_VARIANT_POSTERIOR
    confirmed &= ~table["exposure"].isin(contradicted)  # coloc is blind to a wrong sign
    verdict = pd.Series(np.where(confirmed, "confirmed", "unconfirmed"), table.index, dtype="str")
    table = table.assign(inflation=np.nan, hit=verdict.where(significant))
    methods = []
    for place, (method, variants) in enumerate(plan.methods):
        rows = table.iloc[place :: len(plan.methods)]
        inflation = inflation_factor(rows["p"].where(rows["q_value"].notna()))
        table.loc[rows.index, "inflation"] = np.nan if inflation is None else inflation
        hits = rows[rows["hit"].notna()].sort_values("p", kind="stable")
        methods.append(
            {
                "method": method.name,
                "variants": variants,
                "tested": int(rows["q_value"].notna().sum()),
                "inflation": inflation,
                "hits": hits["exposure"].tolist(),
                "confirmed": hits.loc[hits["hit"] == "confirmed", "exposure"].tolist(),
                "status": {str(key): int(n) for key, n in rows["status"].value_counts().items()},
            }
        )
    lead = table.iloc[lead_method(plan) :: len(plan.methods)]
    skipped = lead[lead["status"].isin(NOT_ANALYSED)]
    findings = {
        "outcome": plan.outcome,
        "exposures": len(lead),
        "analysed": len(lead) - len(skipped),
        "methods": methods,
        "skipped": dict(zip(skipped["exposure"], skipped["warnings"], strict=True)),
        "contradicts_ld": list(contradicted),
        "without_coloc": dict(without_coloc),
    }
    _tell(findings, table, methods[lead_method(plan)])
    return table, findings


def _tell(findings: Mapping[str, Any], table: pd.DataFrame, lead: Mapping[str, Any]) -> None:
    label, total = f"cis screen against {findings['outcome']}", findings["exposures"]
    inflation = "" if lead["inflation"] is None else f"; inflation {lead['inflation']:.2f}"
    inform(
        f"{label}: {findings['analysed']:,} of {total:,} exposures analysed. Hits of "
        f"{lead['method']} at q < {_FALSE_DISCOVERY_RATE}: {len(lead['hits']):,}; confirmed by "
        f"coloc: {listing(lead['confirmed']) or 'none'}{inflation}."
    )
    if skipped := findings["skipped"]:
        warn(
            f"{label}: {len(skipped):,} of {total:,} exposures were skipped ({listing(skipped)}). "
            f"estimates.tsv gives each reason; the first is: {next(iter(skipped.values()))}"
        )
    if names := findings["contradicts_ld"]:
        warn(
            f"{label}: the z-scores contradict the LD for {len(names):,} of {total:,} exposures "
            f"({listing(names)}), so even their signs may be wrong. estimates.tsv names the "
            "variants. Check their alleles, and that the panel has the ancestry of the GWAS."
        )
    if reasons := findings["without_coloc"]:
        warn(
            f"{label}: no hit can be confirmed for {listing(reasons)}. "
            f"{next(iter(reasons.values()))}"
        )
    troubles = {
        "at_bound": "met its bound, and so has no p-value and no hit even if the effect is large,",
        "not_converged": "did not converge",
        "failed": "failed",
    }
    for status, what in troubles.items():
        for method, rows in table[table["status"] == status].groupby("method"):
            warn(f"{label}: {method} {what} for {listing(rows['exposure'])}. See estimates.tsv.")
