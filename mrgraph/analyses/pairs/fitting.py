"""Run methods on many pairs, each with the usual checks; `sensitivity` and `pairs` share this."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mrgraph.analyses.pairs.ld import PairLd, may_be_correlated
from mrgraph.analyses.shared.context import AnalysisOutput, RunContext
from mrgraph.instruments.effects import Effects
from mrgraph.messages import Advance, warn
from mrgraph.output.estimates import estimate_row, estimate_table
from mrgraph.plugin.batch import PairSet, TraitSample
from mrgraph.plugin.data import PairData
from mrgraph.plugin.methods import PairMethod
from mrgraph.plugin.registry import registry
from mrgraph.plugin.results import Estimate
from mrgraph.plugin.running import run_pair
from mrgraph.seeds import generator

# Enough to hide the cost of sending a task, and few enough to keep every worker busy.
_MOST_PAIRS_A_TASK = 32
_TASKS_A_WORKER = 4
_ABOUT_STEIGER = "In Steiger's test, which takes options if steiger is among the methods:"


@dataclass(frozen=True)
class PairResult:
    rows: list[dict[str, Any]]
    """One row of estimates.tsv for each method."""
    invalid: frozenset[str]
    """The variants that any of the methods found invalid."""


@dataclass(frozen=True)
class _Job:
    exposure: str
    outcome: TraitSample
    data: PairData
    before_screen: PairData
    methods: Sequence[PairMethod]


@dataclass(frozen=True)
class _Settings:
    analysis: str
    seed: int
    ivw: PairMethod
    egger: PairMethod
    steiger: PairMethod


def fit_pairs(
    context: RunContext,
    analysis: str,
    pairs: PairSet,
    wanted: Sequence[tuple[int, Sequence[PairMethod]]],
    effects: Callable[[], Effects],
    advance: Advance,
    before_screen: PairSet,
) -> Iterator[PairResult]:
    """The result of each of ``wanted``, a pair's number with its methods, in that order.

    ``effects`` gives the effects behind ``pairs``, and is called only if their LD matters.
    ``before_screen`` is the same pairs with the variants that the screen removed. Steiger's test
    needs those, since they are the very ones that could contradict it.
    """
    needs_ld = len(wanted) > 0 and may_be_correlated(context.study)
    ld = PairLd(context.source, effects(), pairs) if needs_ld else None
    checks: list[Any] = [registry().method(name) for name in ("ivw", "egger", "steiger")]
    settings = _Settings(analysis, context.study.seed, *checks)

    def data(source: PairSet, pair: int) -> PairData:
        return ld.added_to(source.data(pair)) if ld else source.data(pair)

    jobs = (
        _Job(
            pairs.traits[pairs.exposure[pair]].name,
            pairs.traits[pairs.outcome[pair]],
            data(pairs, pair),
            data(before_screen, pair),
            methods,
        )
        for pair, methods in wanted
    )
    share = len(wanted) // (_TASKS_A_WORKER * context.backend.workers)
    size = min(max(share, 1), _MOST_PAIRS_A_TASK)
    tasks = iter(lambda: list(islice(jobs, size)), [])
    for results in context.backend.map(_fit_task, settings, tasks):
        advance(len(results))
        yield from results


def gathered(analysis: str, rows: list[dict[str, Any]]) -> AnalysisOutput:
    """The rows as a table in the order of the traits' names, with their troubles counted aloud."""
    table = estimate_table(sorted(rows, key=lambda row: (row["exposure"], row["outcome"])))
    # Steiger's cautions are often on every row, and must not hide those of the methods.
    notes = [text.partition(_ABOUT_STEIGER) for text in table["warnings"].fillna("")]
    parted = table.assign(own=[note[0] for note in notes], steiger=[note[2] for note in notes])
    statuses = {}
    for method, own in parted.groupby("method", sort=False):
        statuses[method] = dict(Counter(own["status"]))
        for status, alike in own[(own["status"] != "ok") | (own["own"] != "")].groupby("status"):
            what = "warnings" if status == "ok" else f"the status {status}"
            _warn_of(alike, "own", f"{analysis}: {method} has {what} in", len(own))
    doubted = parted[parted["steiger"] != ""]
    _warn_of(doubted, "steiger", f"{analysis}: Steiger's test has warnings in", len(table))
    count = len(table.drop_duplicates(["exposure", "outcome"]))
    return AnalysisOutput(estimates=table, summary={"pairs": count, "statuses": statuses})


def _warn_of(rows: pd.DataFrame, column: str, opening: str, total: int) -> None:
    """One warning however many rows there are: a screen may have thousands."""
    if len(rows):
        first = rows.iloc[0]
        reason = f": {first[column].strip()}" if first[column] else "."
        warn(
            f"{opening} {len(rows):,} of {total:,} rows of estimates.tsv, first "
            f"{first['exposure']} → {first['outcome']}{reason}"
        )


def _fit_task(settings: _Settings, jobs: list[_Job]) -> list[PairResult]:
    return [_fit_pair(settings, job) for job in jobs]


def _fit_pair(settings: _Settings, job: _Job) -> PairResult:
    def run(method: PairMethod) -> Estimate:
        rng = generator(settings.seed, job.exposure, job.outcome.name, method.name)
        data = job.before_screen if method.name == settings.steiger.name else job.data
        return run_pair(method, data, rng)

    results = [(method, run(method)) for method in job.methods]

    def check(default: PairMethod) -> Estimate:
        """A listed method is not run again, and its options (a prevalence, say) then hold."""
        listed = [result for method, result in results if method.name == default.name]
        return listed[0] if len(listed) == 1 and listed[0].scale == "raw" else run(default)

    ivw, egger, steiger = check(settings.ivw), check(settings.egger), check(settings.steiger)
    strength = (job.data.beta_exposure / job.data.se_exposure) ** 2
    columns = {
        "mean_f": float(np.mean(strength)) if len(strength) else None,
        "heterogeneity_q": ivw.details.get("q"),
        "heterogeneity_p": ivw.details.get("q_p"),
        "egger_intercept": egger.details.get("intercept"),
        "egger_intercept_p": egger.details.get("intercept_p"),
        "steiger_correct_direction": steiger.details.get("correct_direction"),
        "steiger_p": steiger.p,
    }
    # What Steiger's test assumed, or why it has no answer, belongs beside its columns.
    cautions = [_ABOUT_STEIGER, *steiger.warnings] if steiger.warnings and len(job.data) else []
    if job.data.ld is not None:
        cautions.insert(0, "Some instruments are correlated, so the method was given their LD.")
    rows = []
    for method, result in results:
        row = estimate_row(
            analysis=settings.analysis,
            exposure=job.exposure,
            outcome=job.outcome,
            method=method,
            result=result,
            **columns,
        )
        if cautions and result is not steiger:
            row["warnings"] = " ".join(filter(None, [row["warnings"], *cautions]))
        rows.append(row)
    return PairResult(rows, frozenset(snp for _, one in results for snp in one.invalid or ()))
