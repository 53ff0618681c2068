"""Write a study whose causal network is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from mrgraph.errors import InputError
from mrgraph.simulate.aligned import write_aligned
from mrgraph.simulate.biobank import write_biobank
from mrgraph.simulate.design import checked_design
from mrgraph.simulate.folder import simulated_folder, write_study_file
from mrgraph.simulate.model import Model, build_model
from mrgraph.simulate.raw import write_raw


@dataclass(frozen=True, eq=False)
class SimulatedStudy:
    path: Path
    """The study file, ready for ``mrgraph.run``."""
    truth: pd.DataFrame
    """One row per ordered pair: exposure, outcome, direct and total, in the files' units."""


def simulate_study(
    folder: str | PathLike[str],
    *,
    traits: int | Sequence[str] = 10,
    instruments: int | Sequence[int] | None = None,
    edges: Mapping[tuple[str, str], float] | None = None,
    feedback: int | None = None,
    pleiotropy: float | None = None,
    pleiotropy_reach: int = 2,
    overlap: float = 0.2,
    n: int | None = None,
    mean_f: float | None = None,
    confounders: int = 0,
    binary: int = 0,
    case_share: float = 0.2,
    raw: bool = False,
    biobank: bool = False,
    seed: int = 1,
) -> SimulatedStudy:
    """Write ``study.yaml``, its GWAS files and ``truth.tsv`` into ``folder``.

    Parameters
    ----------
    folder
        Where to write. An earlier simulation there is replaced.
    traits
        How many, or their names.
    instruments
        Causal variants of each trait: one number, or one for each trait. Default: 50, or 2,000 in
        a biobank.
    edges
        ``{(exposure, outcome): direct effect}`` in SD units. Default: a random sparse network.
    feedback
        Loops in the random network. Default: one for every ten traits, and at least one.
    pleiotropy
        Share of each trait's variants that also act directly on other traits. Default: 0.1, or
        0.4 in a biobank.
    pleiotropy_reach
        On how many other traits each of those acts.
    overlap
        Correlation of every two traits' estimation errors. In a biobank it is that of their
        environments, and the network adds to it.
    n
        Sample size of each GWAS. Default: 200,000, or 400,000 in a biobank.
    mean_f
        Mean F statistic (squared true z) of a variant for its own trait. Default: 120, or 21 in a
        biobank, where most causal variants are too weak to be found.
    confounders
        Heritable traits that act on two others each, and are left out of the study.
    binary
        How many of the traits, from the last, are diseases with effects in log odds.
    case_share
        Share of cases in their samples, and in the population.
    raw
        Write files as GWAS programs do, with a PLINK panel, in place of aligned tables.
    biobank
        Write whole GWAS of the same people, with a panel: 110,000 variants in LD, heavy-tailed
        effects and a polygenic background. This is the hardest kind, and the most like real data.
    seed
        The same seed gives the same study.

    Returns
    -------
    SimulatedStudy
        The ``path`` of the study file, and the ``truth`` as a table.

    Raises
    ------
    InputError
        For impossible settings, or if a file that no simulation wrote would be overwritten.

    Examples
    --------
    >>> study = mrgraph.simulate_study("sim", traits=["X", "Y"], edges={("X", "Y"): 0.3})
    >>> study.truth["total"].tolist()
    [0.3, 0.0]
    """
    if raw and biobank:
        raise InputError("Cannot simulate: give raw or biobank, not both. Each has its own files.")
    design = checked_design(
        traits=traits,
        instruments=instruments,
        edges=edges,
        feedback=feedback,
        pleiotropy=pleiotropy,
        pleiotropy_reach=pleiotropy_reach,
        overlap=overlap,
        n=n,
        mean_f=mean_f,
        confounders=confounders,
        binary=binary,
        case_share=case_share,
        biobank=biobank,
        seed=seed,
    )
    model = build_model(design)
    truth = model.truth()
    write = write_biobank if biobank else write_raw if raw else write_aligned
    with simulated_folder(Path(folder)) as staging:
        files, settings = write(model, staging)
        study = {"traits": _trait_entries(model, files), **settings, "seed": design.seed}
        write_study_file(staging / "study.yaml", study)
        truth.to_csv(staging / "truth.tsv", sep="\t", index=False)
    return SimulatedStudy(Path(folder) / "study.yaml", truth)


def _trait_entries(model: Model, files: list[str]) -> list[dict[str, Any]]:
    design = model.design
    disease = {"type": "binary", "cases": design.cases, "controls": design.n - design.cases}
    disease["prevalence"] = design.case_share
    return [
        {"name": name, "file": file, **(disease if binary else {"n": design.n})}
        for name, file, binary in zip(design.names, files, model.binary, strict=True)
    ]
