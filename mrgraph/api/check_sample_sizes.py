"""Foresee a run's refusals for a missing sample size."""

from collections.abc import Iterator, Mapping

from mrgraph.config.study import Study
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import listing
from mrgraph.gwas.plan import Plan


def states_sample_size(trait: TraitConfig, plan: Plan) -> bool:
    """Whether the study, a column of the file or its metadata gives one."""
    stated = plan.metadata
    cases = trait.cases or stated.cases or "cases" in plan.values
    controls = trait.controls or stated.controls or "controls" in plan.values
    in_column = not plan.values["n"].startswith("(NULL)")
    return bool(trait.n or stated.n or in_column or (cases and controls))


def sample_size_problems(study: Study, lacking: Mapping[str, str]) -> Iterator[str]:
    """``lacking`` has the file of each trait without a size, and the table of each such screen."""
    told: set[str] = set()
    for user, names in _needs(study):
        if new := [name for name in dict.fromkeys(names) if name in lacking and name not in told]:
            told.update(new)
            shown = (name if name == lacking[name] else f"{name} ({lacking[name]})" for name in new)
            yield (
                f"No sample size for {listing(shown)}, and {user} needs it. Give `n`, or `cases` "
                "and `controls`, beside the file's name."
            )


def _needs(study: Study) -> Iterator[tuple[str, list[str]]]:
    """What stops a run for want of a size, and whose sizes it takes."""
    everyone = [trait.name for trait in study.traits]
    if study.network and study.network.build().needs_sample_sizes:
        yield f"the network's method {study.network.method}", everyone
    if study.instruments.screen != "none":
        paired = [name for entry in study.pairs for pair in entry.pairs() for name in pair]
        yield "instruments.screen", everyone if study.network else paired
    for model in study.multivariable:
        for choice in model.methods:
            if choice.build().needs_sample_sizes:
                yield f"the multivariable method {choice.method}", model.trait_names()
    for entry in study.cis:
        selects = any(choice.given != "region" for choice in entry.methods)
        names = [*entry.trait_names(), *([str(entry.exposures)] if entry.exposures else [])]
        for chosen in [*entry.methods, *([entry.selector] if selects else [])]:
            if chosen.build().needs_sample_sizes:
                yield f"the cis method {chosen.method}", names
