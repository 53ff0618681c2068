"""What a screen shows across its exposures: hits, their confirmation, inflation and gaps."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from mrgraph.analyses.cis.region import Plan
from mrgraph.analyses.shared.joint_fits import NOT_ANALYSED
from mrgraph.errors import listing
from mrgraph.messages import inform, warn
from mrgraph.network.inference import q_values

_FALSE_DISCOVERY_RATE = 0.05
_SHARED_VARIANT_POSTERIOR = 0.7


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

    ``table`` holds, for each exposure in turn, one row for each of the plan's methods, and then
    one for its fallback if it needed that.
    """
    place = table.groupby("exposure", sort=False).cumcount()
    # A fallback's row takes the place of the first method's, so that each exposure is one test.
    fell_back = place == len(plan.methods)
    replaced = (place == 0) & table["exposure"].isin(table.loc[fell_back, "exposure"])
    place = place.mask(fell_back, 0)
    evidence = table["p"].where(table["q_value"].notna())
    q = evidence.groupby(place).transform(lambda p: q_values(p.to_numpy()))

    confirmed = table["coloc_h4"] >= _SHARED_VARIANT_POSTERIOR
    confirmed &= ~table["exposure"].isin(contradicted)  # coloc is blind to a wrong sign
    verdict = pd.Series(np.where(confirmed, "confirmed", "unconfirmed"), table.index, dtype="str")
    table = table.assign(q_value=q, inflation=np.nan, hit=verdict.where(q < _FALSE_DISCOVERY_RATE))
    methods = []
    for number, (method, variants) in enumerate(plan.methods):
        rows = table[(place == number) & ~replaced]
        inflation = inflation_factor(evidence[rows.index])
        table.loc[place == number, "inflation"] = np.nan if inflation is None else inflation
        hits = rows[rows["hit"].notna()].sort_values("p", kind="stable")
        methods.append(
            {
                "method": method.name,
                "variants": variants,
                "tested": int(rows["q_value"].notna().sum()),
                "tested_by_fallback": int((rows["q_value"].notna() & fell_back[rows.index]).sum()),
                "inflation": inflation,
                "hits": hits["exposure"].tolist(),
                "confirmed": hits.loc[hits["hit"] == "confirmed", "exposure"].tolist(),
                "status": {str(key): int(n) for key, n in rows["status"].value_counts().items()},
            }
        )
    lead = table[(place == plan.lead) & ~replaced]
    skipped = lead[lead["status"].isin(NOT_ANALYSED)]
    findings = {
        "outcome": plan.outcome,
        "exposures": len(lead),
        "analysed": len(lead) - len(skipped),
        "rows": len(table),
        "methods": methods,
        "skipped": dict(zip(skipped["exposure"], skipped["warnings"], strict=True)),
        "contradicts_ld": list(contradicted),
        "without_coloc": dict(without_coloc),
    }
    _tell(findings, table, methods[plan.lead])
    return table, findings


def warn_of_reading(warnings: Mapping[str, Sequence[str]]) -> None:
    """Give the warnings of each exposure, but only once those that differ just in its name."""
    alike = defaultdict(list)
    for name, texts in warnings.items():
        for text in texts:
            alike[tuple(re.split(rf"(?<!\w){re.escape(name)}(?!\w)", text))].append(name)
    for parts, names in alike.items():
        warn(listing(names).join(parts))


def _tell(findings: Mapping[str, Any], table: pd.DataFrame, lead: Mapping[str, Any]) -> None:
    label, total = f"cis screen against {findings['outcome']}", findings["exposures"]
    inflation = "" if lead["inflation"] is None else f"; inflation {lead['inflation']:.2f}"
    hits = f". Hits of {lead['method']}"
    if simpler := lead["tested_by_fallback"]:
        hits = (
            f", {simpler:,} of them by the Wald ratio or IVW, as they have too few signals for "
            f"{lead['method']}. Hits"
        )
    inform(
        f"{label}: {findings['analysed']:,} of {total:,} exposures analysed{hits} at q < "
        f"{_FALSE_DISCOVERY_RATE}: {len(lead['hits']):,}; confirmed by coloc: "
        f"{listing(lead['confirmed']) or 'none'}{inflation}."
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
