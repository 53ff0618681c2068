"""The ``pairs`` section: many exposures against many outcomes, one pair at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mrgraph.analyses.pairs.fitting import fit_pairs, gathered
from mrgraph.analyses.shared.context import AnalysisOutput, RunContext
from mrgraph.config.pairs import PairsConfig
from mrgraph.instruments.effects import Loss
from mrgraph.instruments.select.screens import pair_set, screen
from mrgraph.messages import Advance, progress
from mrgraph.plugin.methods import PairMethod

Plan = dict[str, dict[str, list[PairMethod]]]
"""The methods to run, by exposure and then outcome."""

# Effects are held as traits × variants, which grows with the square of the exposures read at once.
_EXPOSURES_AT_ONCE = 100


def run_pairs(context: RunContext) -> AnalysisOutput:
    plan = _plan(context.study.pairs)
    exposures = sorted(plan)
    # `strongest` compares each variant across all the traits, so they are read together.
    together = context.study.instruments.screen == "strongest"
    step = max(len(exposures), 1) if together else _EXPOSURES_AT_ONCE
    rows: list[dict[str, Any]] = []
    with progress("Pairs", sum(map(len, plan.values()))) as advance:
        for first in range(0, len(exposures), step):
            part = {name: plan[name] for name in exposures[first : first + step]}
            rows.extend(_rows(context, part, advance))
    return gathered("pairs", rows)


def _plan(entries: Sequence[PairsConfig]) -> Plan:
    """What two entries both ask for is run once, or it would count twice in the q-values."""
    plan: Plan = {}
    for entry in entries:
        methods = [choice.build() for choice in entry.methods]
        for exposure, outcome in entry.pairs():
            held = plan.setdefault(exposure, {}).setdefault(outcome, [])
            held += [method for method in methods if method not in held]
    return plan


def _rows(context: RunContext, plan: Plan, advance: Advance) -> Iterator[dict[str, Any]]:
    outcomes = sorted({outcome for own in plan.values() for outcome in own})
    candidates = context.source.candidates(list(plan), outcomes)
    names = [trait.name for trait in candidates.effects.traits]
    methods = [
        plan[names[i]].get(names[j], [])
        for i, j in zip(candidates.exposure, candidates.outcome, strict=True)
    ]
    candidates = candidates.only(np.array([bool(own) for own in methods], dtype=bool))
    loss = screen(candidates, context.study.instruments.screen)
    pairs = pair_set(candidates, loss, context.source.overlap(names))

    invalid = np.zeros(len(loss), bool)
    used = np.flatnonzero(loss == Loss.NONE)
    wanted = list(enumerate(own for own in methods if own))
    before_screen = pair_set(candidates, candidates.loss, pairs.overlap)
    results = fit_pairs(
        context, "pairs", pairs, wanted, lambda: candidates.effects, advance, before_screen
    )
    for pair, result in enumerate(results):
        yield from result.rows
        entries = used[pairs.start[pair] : pairs.start[pair + 1]]
        invalid[entries] = [snp in result.invalid for snp in pairs.snp[pairs.columns(pair)]]
    context.instruments.add("pairs", candidates, loss, invalid=invalid)
