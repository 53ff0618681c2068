"""The ``multivariable`` section: each exposure's effect with the others held fixed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mrgraph.analyses.pairs.ld import may_be_correlated
from mrgraph.analyses.shared.context import AnalysisOutput, RunContext
from mrgraph.analyses.shared.joint_fits import (
    detail,
    detail_columns,
    lost_rows,
    require_sample_sizes,
)
from mrgraph.config.multivariable import MultivariableConfig
from mrgraph.errors import listing
from mrgraph.instruments.effects import Pooled
from mrgraph.ld.links import CORRELATED_R2
from mrgraph.messages import progress, warn
from mrgraph.output.estimates import estimate_row, estimate_table, json_ready
from mrgraph.plugin.data import Floats, MultivariableData
from mrgraph.plugin.methods import MultivariableEstimator
from mrgraph.plugin.results import Estimate
from mrgraph.plugin.running import run_multivariable
from mrgraph.seeds import generator

_WEAK_F = 10

Results = Mapping[str, Estimate]


def run_multivariable_analyses(context: RunContext) -> AnalysisOutput:
    entries, source = context.study.multivariable, context.source
    pools, refusals, tasks = [], [], []
    for entry in entries:
        methods = [choice.build() for choice in entry.methods]
        traits = [source.traits[name] for name in entry.trait_names()]
        require_sample_sizes("multivariable", methods, traits)
        pools.append(source.pooled(entry.exposures, entry.outcome))
        refusals.append(_why_correlated(context, pools[-1]))
        if refusals[-1] is None:
            tasks += [(method, pools[-1].data, entry.outcome) for method in methods]

    fits = []
    with progress("Multivariable methods", len(tasks)) as advance:
        for fit in context.backend.map(_fit, context.study.seed, tasks):
            fits.append(fit)
            advance(1)

    rows: list[dict[str, Any]] = []
    models, remaining = [], iter(fits)
    for entry, pooled, refusal in zip(entries, pools, refusals, strict=True):
        refused = dict.fromkeys(
            entry.exposures, Estimate(status="refused", warnings=[refusal or ""])
        )
        results = [refused if refusal else next(remaining) for _ in entry.methods]
        strength = dict(zip(entry.exposures, conditional_f(pooled.data).tolist(), strict=True))
        rows += _estimate_rows(entry, pooled, results, strength)
        lost = lost_rows(pooled.lost, entry.outcome)
        for frame in (*_instrument_rows(entry, pooled, results), lost):
            if len(frame):
                context.instruments.add_rows("multivariable", frame)
        models.append(_record(entry, pooled.data, strength, lost))
    return AnalysisOutput(estimates=estimate_table(rows), summary={"models": models})


def _why_correlated(context: RunContext, pooled: Pooled) -> str | None:
    """Loose clumping or a candidates file can let through LD, which no method here allows for."""
    if not may_be_correlated(context.study):
        return None
    for block in context.source.ld_blocks(pooled.effects, np.arange(len(pooled.data))):
        r2 = np.triu(block.r, 1) ** 2
        if r2.max() >= CORRELATED_R2:
            worst = block.variant[list(np.unravel_index(r2.argmax(), r2.shape))]
            return (
                "Multivariable methods cannot allow for LD, and the instruments are correlated "
                f"(r² = {r2.max():.2f} for {listing(pooled.data.snp[worst])}). "
                "Lower instruments.r2, widen instruments.window_kb, or list fewer candidates."
            )
    return None


def conditional_f(data: MultivariableData) -> Floats:
    """Each exposure's strength given the others (Sanderson, Spiller and Bowden 2021).

    It is computed here so that it also stands beside the results of outside methods.
    """
    count = len(data.exposures)
    strength = np.full(count, np.nan)
    if len(data) < count:
        return strength
    correlation = np.eye(count) if data.correlation is None else data.correlation[:-1, :-1]
    unit = np.median(data.se_exposure, axis=0)
    effects, errors = data.beta_exposure / unit, data.se_exposure / unit
    for column in range(count):
        slopes = np.linalg.lstsq(np.delete(effects, column, axis=1), effects[:, column])[0]
        contrast = np.insert(-slopes, column, 1.0)
        variance = np.sum((errors * contrast) @ correlation * (errors * contrast), axis=1)
        strength[column] = np.mean((effects @ contrast) ** 2 / variance.clip(1e-12))
    return strength


def _fit(seed: int, task: tuple[MultivariableEstimator, MultivariableData, str]) -> Results:
    method, data, outcome = task
    rng = generator(seed, "multivariable", *data.exposures, outcome, method.name)
    return run_multivariable(method, data, rng)


def _estimate_rows(
    entry: MultivariableConfig,
    pooled: Pooled,
    fits: Sequence[Results],
    strength: Mapping[str, float],
) -> Iterator[dict[str, Any]]:
    label = f"multivariable, {listing(entry.exposures)} on {entry.outcome}"
    for choice, results in zip(entry.methods, fits, strict=True):
        for name, result in results.items():
            own = detail(result, "conditional_f")
            f, texts = strength[name] if own is None else own, list(result.warnings)
            if f < _WEAK_F and not any("conditional F" in text for text in texts):
                texts.append(
                    f"The conditional F of {name} is {f:.3g}, below {_WEAK_F}, so the estimates "
                    "may be biased in either direction."
                )
            for text in texts:
                warn(f"{label}: {text}")
            yield estimate_row(
                analysis="multivariable",
                exposure=name,
                outcome=pooled.effects.traits[-1],
                method=choice.build(),
                result=result,
                adjusted_for=", ".join(other for other in entry.exposures if other != name),
                conditional_f=f,
                **detail_columns(result),
                warnings=" ".join(texts) or None,
            )


def _instrument_rows(
    entry: MultivariableConfig, pooled: Pooled, fits: Sequence[Results]
) -> Iterator[pd.DataFrame]:
    data = pooled.data
    for column, name in enumerate(entry.exposures):
        invalid = [snp for results in fits for snp in results[name].invalid or ()]
        yield pooled.effects.variants.assign(
            exposure=name,
            outcome=entry.outcome,
            beta_exposure=data.beta_exposure[:, column],
            se_exposure=data.se_exposure[:, column],
            beta_outcome=data.beta_outcome,
            se_outcome=data.se_outcome,
            eaf=pooled.effects.eaf[column],
            status=np.where(np.isin(data.snp, invalid), "invalid", "used"),
            reason=None,
            proxy_for=pooled.proxy_for,
        )


def _record(
    entry: MultivariableConfig,
    data: MultivariableData,
    strength: Mapping[str, float],
    lost: pd.DataFrame,
) -> dict[str, Any]:
    size = len(entry.exposures) + 1
    return {
        "exposures": list(entry.exposures),
        "outcome": entry.outcome,
        "instruments": len(data),
        "lost": dict(sorted(Counter(lost["reason"]).items())),
        "conditional_f": json_ready(strength),
        "overlap": (np.eye(size) if data.correlation is None else data.correlation).tolist(),
    }
