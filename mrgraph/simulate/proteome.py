"""A proteome-wide scan with a known answer: many gene regions, one disease and a panel."""

from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mrgraph.errors import InputError
from mrgraph.messages import progress
from mrgraph.plugin.data import Floats
from mrgraph.seeds import generator
from mrgraph.simulate import genome
from mrgraph.simulate.folder import simulated_folder, write_study_file
from mrgraph.simulate.layouts import GWAS_SSF, with_swapped_alleles
from mrgraph.simulate.study import SimulatedStudy

OUTCOME = "SimDisease"
_REGION_VARIANTS = 80
_VARIANT_SPACING = 2_000
_LD_DECAY = 0.08
# The panel is only a sample of the population behind the GWAS, so its LD is a little off.
_POPULATION = 4 * genome.PANEL_PEOPLE
_N_PROTEIN, _CASES, _CONTROLS = 30_000, 60_000, 240_000
_SIGNALS, _SIGNAL_Z = 5, (10.0, 22.0)
_EFFECT_SD = (0.1, 0.15)
_NEIGHBOUR_R, _NEIGHBOUR_Z = 0.6, (8.0, 12.0)
_ROLES = ("causal", "linked", *["inert"] * 8)


def simulate_screen(folder: Path, *, proteins: int, seed: int = 1) -> SimulatedStudy:
    """Write a scan in which a tenth of the proteins are causal and a tenth only look it.

    The truth has a column ``role``: ``causal``, ``inert``, or ``linked`` where the protein's
    strongest variant is merely in LD with a variant that acts on the disease.
    """
    if proteins < 1:
        raise InputError(f"Cannot simulate: proteins is {proteins}. Ask for at least one.")
    chrom, start = genome.locus_starts(proteins)
    rng = generator(seed, "simulated proteome")
    roles = rng.permutation(np.resize(_ROLES, proteins))
    effect = rng.uniform(*_EFFECT_SD, proteins) * rng.choice([-1, 1], proteins)
    effect = np.where(roles == "causal", effect, 0.0)
    # On matrices this small, more threads only wait for each other.
    with threadpool_limits(1), progress("Simulating regions", proteins) as advance:
        regions = []
        for size, role in zip(effect, roles, strict=True):
            regions.append(_draw_region(rng, size, linked=role == "linked"))
            advance(1)
    panel, eaf, on_protein, on_disease = (np.hstack(part) for part in zip(*regions, strict=True))
    pos = start[:, None] + _VARIANT_SPACING * np.arange(_REGION_VARIANTS)
    variants = genome.variant_table(rng, np.repeat(chrom, _REGION_VARIANTS), pos.ravel(), eaf)

    n_disease = _CASES + _CONTROLS
    log_odds = n_disease / np.sqrt(_CASES * _CONTROLS)
    names = [f"SimProtein{number:0{len(str(proteins))}}" for number in range(1, proteins + 1)]
    truth = pd.DataFrame({"exposure": names, "outcome": OUTCOME, "direct": effect * log_odds})
    truth = truth.assign(total=truth["direct"], role=roles)
    with simulated_folder(folder) as staging:
        genome.write_panel(staging / "panel", variants, panel)
        disease = _as_reported(variants, on_disease, n_disease, log_odds, rng)
        levels = _as_reported(variants, on_protein, _N_PROTEIN, 1.0, rng)
        files = [
            GWAS_SSF.write(rows, staging, name)
            for name, (_, rows) in zip(
                names, levels.groupby(levels.index // _REGION_VARIANTS), strict=True
            )
        ]
        spans = [f"{c}:{span[0]}-{span[-1]}" for c, span in zip(chrom, pos, strict=True)]
        table = pd.DataFrame({"name": names, "file": files, "region": spans, "n": _N_PROTEIN})
        table.to_csv(staging / "proteins.tsv", sep="\t", index=False)
        outcome = {"name": OUTCOME, "file": GWAS_SSF.write(disease, staging, OUTCOME)}
        study = {
            "traits": [{**outcome, "type": "binary", "cases": _CASES, "controls": _CONTROLS}],
            "ld": {"panel": "panel"},
            "overlap": "none",
            "cis": [{"exposures": "proteins.tsv", "outcome": OUTCOME}],
            "seed": seed,
        }
        write_study_file(staging / "study.yaml", study)
        truth.to_csv(staging / "truth.tsv", sep="\t", index=False)
    return SimulatedStudy(folder / "study.yaml", truth)


def _draw_region(
    rng: np.random.Generator, effect: float, linked: bool
) -> tuple[genome.Genotypes, Floats, Floats, Floats]:
    """Panel genotypes, frequencies, and the estimates for protein and disease in SD units."""
    population = genome.linked_genotypes(rng, _POPULATION, _REGION_VARIANTS, _LD_DECAY)
    ld, root = genome.ld_with_root(population)
    stretch = _REGION_VARIANTS // _SIGNALS
    signals = stretch * np.arange(_SIGNALS) + rng.integers(stretch // 4, 3 * stretch // 4, _SIGNALS)
    on_protein = np.zeros(_REGION_VARIANTS)
    on_protein[signals] = rng.uniform(*_SIGNAL_Z, _SIGNALS) * rng.choice([-1, 1], _SIGNALS)
    on_protein /= np.sqrt(_N_PROTEIN)
    on_disease = effect * on_protein
    n_disease = _CASES + _CONTROLS
    if linked:
        distance = np.abs(np.abs(ld[np.abs(ld @ on_protein).argmax()]) - _NEIGHBOUR_R)
        distance[signals] = np.inf
        z = rng.uniform(*_NEIGHBOUR_Z) * rng.choice([-1, 1])
        on_disease[distance.argmin()] += z / np.sqrt(n_disease)
    errors = rng.standard_normal((2, _REGION_VARIANTS)) @ root
    return (
        population[: genome.PANEL_PEOPLE].copy(),
        population.mean(axis=0) / 2,
        ld @ on_protein + errors[0] / np.sqrt(_N_PROTEIN),
        ld @ on_disease + errors[1] / np.sqrt(n_disease),
    )


def _as_reported(
    variants: pd.DataFrame, standardised: Floats, n: int, unit: float, rng: np.random.Generator
) -> pd.DataFrame:
    scale = unit / np.sqrt(2 * variants["eaf"] * (1 - variants["eaf"]))
    rows = variants.assign(beta=standardised * scale, se=scale / np.sqrt(n), n=n)
    return with_swapped_alleles(rows, rng)
