"""A simulated biobank: whole GWAS of many traits in the same people, and a PLINK panel.

The genome is a string of loci with LD inside each. They lie as close as real ones, so several
traits can have causal variants in one, and chance LD in the panel takes part in clumping.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from mrgraph.plugin.data import Floats
from mrgraph.seeds import generator
from mrgraph.simulate import genome
from mrgraph.simulate.folder import file_stems, write_traits
from mrgraph.simulate.layouts import neglog10p
from mrgraph.simulate.model import Model, estimation_errors

_CHROMOSOMES, _LOCI_A_CHROMOSOME, _LOCUS_VARIANTS = 22, 500, 10
_LOCI = _CHROMOSOMES * _LOCI_A_CHROMOSOME
VARIANTS = _LOCI * _LOCUS_VARIANTS
_LOCUS_SPACING, _VARIANT_SPACING = 260_000, 5_000
_LD_DECAY = 0.1
# Loci borrow their LD from a few patterns, which is far cheaper than a population for each.
_LD_PATTERNS, _POPULATION = 100, 4_000
_PANEL_PEOPLE = 500  # about the Europeans of 1000 Genomes
_BACKGROUND_HERITABILITY = 0.05
_LARGEST_SHARED_LOADING = 0.6


@dataclass(frozen=True, kw_only=True, eq=False)
class _Loci:
    populations: genome.Genotypes
    """Patterns × people × variants."""
    pattern: NDArray[np.int64]
    """The pattern of each locus."""
    ld: Floats
    """Loci × variants × variants."""
    root: Floats

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> Self:
        shape = (_POPULATION, _LOCUS_VARIANTS)
        populations = [genome.linked_genotypes(rng, *shape, _LD_DECAY) for _ in range(_LD_PATTERNS)]
        pattern = rng.integers(_LD_PATTERNS, size=_LOCI)
        ld, root = np.stack([genome.ld_with_root(people) for people in populations], axis=1)
        return cls(
            populations=np.stack(populations), pattern=pattern, ld=ld[pattern], root=root[pattern]
        )

    def variants(self, rng: np.random.Generator) -> pd.DataFrame:
        locus, within = np.divmod(np.arange(VARIANTS), _LOCUS_VARIANTS)
        chromosome, rank = np.divmod(locus, _LOCI_A_CHROMOSOME)
        pos = 1_000_000 + rank * _LOCUS_SPACING + within * _VARIANT_SPACING
        eaf = self.populations.mean(axis=1)[self.pattern].ravel() / 2
        return genome.variant_table(rng, chromosome + 1, pos, eaf)

    def panel(self, rng: np.random.Generator) -> genome.Genotypes:
        """Other people are drawn at each locus, so that loci are correlated only by chance."""
        people = rng.integers(_POPULATION, size=(_PANEL_PEOPLE, _LOCI), dtype=np.int16)
        return self.populations[self.pattern, people].reshape(_PANEL_PEOPLE, VARIANTS)


def _by_locus(matrices: Floats, values: Floats) -> Floats:
    """Multiply each locus of traits × variants by its own symmetric matrix."""
    blocks = values.reshape(len(values), _LOCI, _LOCUS_VARIANTS).swapaxes(0, 1)
    return (blocks @ matrices).swapaxes(0, 1).reshape(values.shape)


def _joint_effects(model: Model, rng: np.random.Generator) -> Floats:
    """Traits × variants: the causal variants at random places, on a polygenic background."""
    traits = len(model.direct)
    # Besides the network, a common factor gives the background genetic correlations of either sign.
    loading = rng.uniform(-_LARGEST_SHARED_LOADING, _LARGEST_SHARED_LOADING, (traits, 1))
    own = np.sqrt(1 - loading**2) * rng.standard_normal((traits, VARIANTS))
    own += loading * rng.standard_normal(VARIANTS)
    effects = model.paths.T @ own * np.sqrt(_BACKGROUND_HERITABILITY / VARIANTS)
    np.add.at(effects.T, rng.integers(VARIANTS, size=len(model.owner)), model.effects.T)
    return effects


def _errors(model: Model, rng: np.random.Generator) -> Floats:
    """In the same people, errors correlate as the traits do: by environment and by the network."""
    overlap, paths = model.design.overlap, model.paths
    variance = (1 - overlap) * (paths**2).sum(axis=0) + overlap * paths.sum(axis=0) ** 2
    return (paths / np.sqrt(variance)).T @ estimation_errors(model.design, VARIANTS, rng)


def write_biobank(model: Model, folder: Path) -> tuple[list[str], dict[str, Any]]:
    """Write the files. Returns each trait's file name, and the study file's settings for them."""
    design = model.design
    rng = generator(design.seed, "simulated biobank")
    with threadpool_limits(1):  # threaded BLAS rounds differently on each machine
        loci = _Loci.drawn(rng)
        estimates = _by_locus(loci.ld, _joint_effects(model, rng))
        estimates += _by_locus(loci.root, _errors(model, rng))
    variants = loci.variants(rng)
    genome.write_panel(folder / "panel", variants, loci.panel(rng))
    beta, se = model.per_allele(estimates, variants["eaf"].to_numpy())
    files = [f"{stem}.regenie" for stem in file_stems(design.names)]
    names = ["CHROM", "GENPOS", "ID", "ALLELE0", "ALLELE1", "A1FREQ"]
    rows = variants[["chrom", "pos", "snp", "other_allele", "effect_allele", "eaf"]]
    rows = rows.set_axis(names, axis=1).assign(N=design.n, TEST="ADD")
    tables = (
        rows.assign(BETA=b, SE=s, CHISQ=(b / s) ** 2, LOG10P=neglog10p(b / s))
        for b, s in zip(beta, se, strict=True)
    )
    write_traits(folder, files, tables, separator=" ")
    return files, {"ld": {"panel": "panel"}, "overlap": "auto"}
