"""Two GWAS files, both directions and the usual methods, with no study file to write."""

import os
import re
from pathlib import Path
from typing import Any

import yaml

from mrgraph.api.run import run_study
from mrgraph.errors import InputError
from mrgraph.files import among
from mrgraph.output.result import Result

PathLike = str | os.PathLike[str]

METHODS = ("ivw", "egger", "weighted_median", "weighted_mode", "cml", "debiased")

_NAMES_A_SETTING = re.compile(r"`(?!mrgraph)\w|--column|^The study:")
_WITHOUT_A_STUDY = (
    "For `mrgraph pair`, a sample is given by --n-exposure and --n-outcome, or by --outcome-cases, "
    "--outcome-controls and the like. Other settings need a study file, which "
    "`mrgraph init FILE FILE` drafts."
)
_HEADING = (
    "# Written by `mrgraph pair`. To change more than its flags allow, edit a copy of this file\n"
    "# and give that to `mrgraph run`.\n"
)


def pair(
    exposure: PathLike,
    outcome: PathLike,
    panel: PathLike,
    out: PathLike | None = None,
    *,
    n_exposure: float | None = None,
    n_outcome: float | None = None,
    exposure_cases: float | None = None,
    exposure_controls: float | None = None,
    outcome_cases: float | None = None,
    outcome_controls: float | None = None,
    exposure_prevalence: float | None = None,
    outcome_prevalence: float | None = None,
    exposure_name: str | None = None,
    outcome_name: str | None = None,
    threads: int | None = None,
) -> Result:
    """Estimate the effect of one trait on another, and the reverse, from their GWAS files.

    This runs a study with default settings and the methods ``ivw``, ``egger``,
    ``weighted_median``, ``weighted_mode``, ``cml`` and ``debiased``. That study is saved with the
    results as ``study.yaml``.

    Parameters
    ----------
    exposure, outcome : path
        The GWAS files, as downloaded.
    panel : path
        The prefix of a PLINK reference panel of the same ancestry.
    out : path, optional
        The folder for the results and the report. Without it, the tables last as long as the
        result does.
    n_exposure, n_outcome : float, optional
        Sample sizes. Default: cases plus controls, else those in the files.
    exposure_cases, exposure_controls, outcome_cases, outcome_controls : float, optional
        For a disease.
    exposure_prevalence, outcome_prevalence : float, optional
        The share of the population that has the disease.
    exposure_name, outcome_name : str, optional
        What the results call the traits. Default: from the files' names.
    threads : int, optional
        How many cores to use. Default: all.

    Returns
    -------
    Result
        Its ``estimates`` has a row for each direction and method.

    Raises
    ------
    InputError
        If a file or the panel cannot be read, both traits are one file, or a result would replace
        a file that mrgraph did not write.

    Examples
    --------
    >>> import mrgraph
    >>> result = mrgraph.pair(
    ...     "ldl.tsv.gz", "cad.tsv.gz", "1kg/EUR", outcome_cases=60801, outcome_controls=123504
    ... )  # doctest: +SKIP
    >>> result.estimates[["exposure", "method", "estimate", "se", "p"]]  # doctest: +SKIP
    """
    files = [_absolute(exposure), _absolute(outcome)]
    if among(files[:1], files[1:]):
        raise InputError(f"{exposure} is both the exposure and the outcome. Give two GWAS files.")
    guessed = _names_of(*files)
    names = [exposure_name or guessed[0], outcome_name or guessed[1]]
    if names[0] == names[1]:
        raise InputError(f"Both traits would have the name '{names[0]}'. Give each its own.")
    keys = ("n", "cases", "controls", "prevalence")
    samples = [
        {key: float(value) for key, value in zip(keys, values, strict=True) if value is not None}
        for values in (
            (n_exposure, exposure_cases, exposure_controls, exposure_prevalence),
            (n_outcome, outcome_cases, outcome_controls, outcome_prevalence),
        )
    ]
    study = {
        "traits": [
            {"name": name, "file": str(file), **sample}
            for name, file, sample in zip(names, files, samples, strict=True)
        ],
        "ld": {"panel": str(_absolute(panel))},
        "pairs": [{"exposures": names, "outcomes": names[::-1], "methods": list(METHODS)}],
    }
    try:
        return run_study(study, out, threads=threads, study_text=_as_yaml(study))
    except InputError as error:
        if not _NAMES_A_SETTING.search(str(error)):
            raise
        raise InputError(f"{error}\n{_WITHOUT_A_STUDY}") from None


def _absolute(path: PathLike) -> Path:
    return Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 (Path's fails on ~nobody)


def _names_of(exposure: Path, outcome: Path) -> tuple[str, str]:
    """The first part of the files' names that differs, or else of their folders."""
    words = [[*_words(file.name), *file.parts[-2::-1]] for file in (exposure, outcome)]
    for candidates in zip(*words, strict=False):
        one, other = (re.sub(r"[^\w-]+", "_", word).strip("_")[:100] for word in candidates)
        if one and other and one != other:
            return one, other
    return "trait_1", "trait_2"


def _words(file_name: str) -> list[str]:
    formats = r"(\.(b?gz|zip|zst|bz2|xz|tar|txt|[ct]sv|vcf|parquet|xlsx))+$"
    return re.sub(formats, "", file_name, flags=re.IGNORECASE).split(".")


def _as_yaml(study: dict[str, Any]) -> str:
    """Names and paths are quoted, so that none reads back as a number or a flag."""
    traits = [
        ", ".join(f"{key}: {_scalar(value)}" for key, value in trait.items())
        for trait in study["traits"]
    ]
    (entry,) = study["pairs"]
    lines = [
        "traits:",
        *(f"  - {{{trait}}}" for trait in traits),
        f"ld: {{panel: {_scalar(study['ld']['panel'])}}}",
        "pairs:",
        f"  - exposures: [{', '.join(map(_scalar, entry['exposures']))}]",
        f"    outcomes: [{', '.join(map(_scalar, entry['outcomes']))}]",
        f"    methods: [{', '.join(entry['methods'])}]",
    ]
    return _HEADING + "\n".join(lines) + "\n"


def _scalar(value: str | float) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=2**20).strip()
