"""Find every problem in a study and the start of its files, without writing to its store."""

from contextlib import suppress

from mrgraph.analyses.cis.exposures import check_screens, read_screen
from mrgraph.api.check_builds import Opened, build_faults, quietly
from mrgraph.api.check_sample_sizes import sample_size_problems, states_sample_size
from mrgraph.compute.resources import Resources
from mrgraph.config.instruments import LdFiles
from mrgraph.config.loading import StudyFaults, StudyInput, load_study
from mrgraph.config.study import Study
from mrgraph.config.traits import TraitConfig
from mrgraph.errors import InputError
from mrgraph.gwas.plan import make_plan
from mrgraph.gwas.reader import open_source
from mrgraph.gwas.sources import FrameSource
from mrgraph.instruments.source import check_inputs
from mrgraph.ld.sites import evenly
from mrgraph.store import StoredTrait, check_traits, ensure_imported
from mrgraph.store.importing import read_options

_TRIED_OF_A_SCREEN = 3


def check(study: StudyInput) -> list[str]:
    """Find what would stop a run of a study, in seconds.

    This reads the study file, the panel's list of variants, the small tables and the start of each
    GWAS file. It finds missing files and columns, missing sample sizes, and files on another genome
    build. A fault further down a large file shows only in the run.

    Parameters
    ----------
    study
        The path of a study file, or a dict with the same keys.

    Returns
    -------
    list of str
        One message for each problem; empty if there are none. Problems are never raised.

    Examples
    --------
    >>> import mrgraph
    >>> len(mrgraph.check({"traits": [{"name": "BMI"}]}))  # `ld` is missing
    1
    """
    try:
        loaded = load_study(study)
        problems = input_problems(loaded)
        return problems + _foreseen(loaded, files_are_sound=not problems)
    except StudyFaults as error:
        return error.faults
    except InputError as error:
        return [str(error)]


def input_problems(study: Study) -> list[str]:
    problems = [
        *check_traits(study.store, study.traits, aligned=study.aligned),
        *check_inputs(study),
        *check_screens(study),
    ]
    return list(dict.fromkeys(problems))


def _foreseen(study: Study, *, files_are_sound: bool) -> list[str]:
    """A run does not ask for these, since it will see the whole files and judge by them."""
    with quietly():
        opened, named, screens = _opened(study, study.traits), _named(study), _screens(study)
    lacking = {x.trait.name: str(x.trait.file) for x in opened if not _has_size(x)}
    lacking |= {name: trait.file for name, trait in named.items() if trait.sample.n is None}
    # An exposure of a screen costs only itself, unless all of them fail.
    lacking |= {table: table for table, own in screens.items() if not any(map(_has_size, own))}
    problems = list(sample_size_problems(study, lacking))
    if not files_are_sound:
        return problems
    has_panel = isinstance(study.ld, LdFiles) and study.ld.panel
    tried = {x.trait.name: x for own in screens.values() for x in own if has_panel}
    faults = build_faults(study, [*opened, *tried.values()], named)
    problems += [fault for name, fault in sorted(faults.items()) if name not in tried]
    for table, own in screens.items():
        if all(x.trait.name in faults for x in own):
            problems.append(f"{table}: {faults[own[0].trait.name]}")
    return problems


def _has_size(opened: Opened) -> bool:
    return states_sample_size(opened.trait, opened.plan)


def _opened(study: Study, traits: list[TraitConfig]) -> list[Opened]:
    opened = []
    for trait in traits:
        if trait.file:
            with suppress(InputError):  # input_problems has it
                options = read_options(trait, study.aligned)
                frame = None if trait.frame is None else FrameSource(trait.frame)
                source = frame or open_source(trait.file, options)
                opened.append(Opened(trait, source, make_plan(source, options)))
    return opened


def _named(study: Study) -> dict[str, StoredTrait]:
    traits = [trait for trait in study.traits if trait.file is None]
    if traits and study.store:
        with suppress(InputError):
            held = ensure_imported(
                study.store, traits, aligned=study.aligned, resources=Resources(threads=1)
            )
            return {trait.name: trait for trait in held}
    return {}


def _screens(study: Study) -> dict[str, list[Opened]]:
    """By table, a few exposures from all over it. One that states a size is among them."""
    screens = {}
    for entry in study.cis:
        if entry.exposures:
            with suppress(InputError):
                traits = list(read_screen(entry, study).traits.values())
                traits.sort(key=lambda trait: not (trait.n or trait.cases))
                few = [traits[k] for k in evenly(len(traits), _TRIED_OF_A_SCREEN)]
                if opened := _opened(study, few):
                    screens[str(entry.exposures)] = opened
    return screens
