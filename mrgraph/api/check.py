"""Find every problem in a study and its files' headers, without importing anything."""

from mrgraph.analyses.cis.exposures import check_screens
from mrgraph.config.loading import StudyFaults, StudyInput, load_study
from mrgraph.config.study import Study
from mrgraph.errors import InputError
from mrgraph.instruments.source import check_inputs
from mrgraph.store import check_traits


def check(study: StudyInput) -> list[str]:
    """The problems in a study, given as a path or a dict; an empty list if there are none."""
    try:
        return input_problems(load_study(study))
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
