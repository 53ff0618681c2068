"""The ``sensitivity`` section: other methods on the network's pairs, with the same instruments."""

import numpy as np
from numpy.typing import NDArray

from mrgraph.analyses.pairs.fitting import fit_pairs, gathered
from mrgraph.analyses.shared.context import AnalysisOutput, RunContext
from mrgraph.config.methods import MethodConfig
from mrgraph.instruments.effects import Effects
from mrgraph.messages import progress
from mrgraph.plugin.batch import PairSet

DEFAULT_METHODS = ("ivw", "egger", "weighted_median")


def run_sensitivity(
    context: RunContext,
    pairs: PairSet,
    significant: NDArray[np.bool_],
    before_screen: PairSet,
) -> AnalysisOutput:
    """The study's list of methods on all ``pairs``; without one, the defaults on those flagged."""
    if len(significant) != len(pairs):
        raise ValueError(f"{len(significant)} flags were given for {len(pairs)} pairs")
    choices = context.study.sensitivity
    selected = choices is None
    if choices is None:
        choices = [MethodConfig(method=name) for name in DEFAULT_METHODS]
    methods = [choice.build() for choice in choices]
    numbers = np.flatnonzero(significant).tolist() if selected else range(len(pairs))
    wanted = [(pair, methods) for pair in numbers if methods]

    def effects() -> Effects:
        names = [trait.name for trait in pairs.traits]
        return context.source.candidates(names, names).effects

    with progress("Sensitivity analyses", len(wanted)) as advance:
        results = fit_pairs(context, "sensitivity", pairs, wanted, effects, advance, before_screen)
        rows = [row for result in results for row in result.rows]
    output = gathered("sensitivity", rows)
    if selected:  # among pairs picked for their small p-values, q-values control nothing
        output.estimates["q_value"] = np.nan
    return output
