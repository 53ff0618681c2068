"""A causal network, the variants that act on it, and their estimated effects, all in memory.

Rows are exposures and columns are outcomes. Variants' effects are per SD of genotype.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.errors import InputError
from mrgraph.plugin.data import Floats
from mrgraph.seeds import generator
from mrgraph.simulate.design import Design

_EDGE_SIZES = (0.12, 0.3)
_LARGEST_RANDOM_RADIUS = 0.6
_PLEIOTROPY_SIZES = (0.3, 0.9)
"""A variant's effect on another trait, as a share of that on its own."""
_STRENGTH_SPREAD = (0.65, 1.35)
# In a biobank, effects follow Student's t: most are too small to find, and a few are huge.
_TAIL_DF, _LARGEST_T = 3, 35
_TRAIT_SPREAD = (0.4, 1.6)
"""The mean F of a biobank's weakest and strongest trait, as a share of that of all."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    design: Design
    binary: NDArray[np.bool_]
    direct: Floats
    """Among the observed traits, in SD units."""
    total: Floats
    owner: NDArray[np.int64]
    """The trait that each causal variant is an instrument of; a hidden one past the last."""
    effects: Floats
    """Traits × causal variants, by every path, in SD units."""

    @property
    def paths(self) -> Floats:
        """What a push on each trait does to every other, by all paths and loops."""
        return _all_paths(self.direct)

    @property
    def unit(self) -> Floats:
        """One SD of each trait in the units of its file, which are log odds for a binary one."""
        share = self.design.cases / self.design.n
        return np.where(self.binary, (share * (1 - share)) ** -0.5, 1.0)

    def truth(self) -> pd.DataFrame:
        names = np.array(self.design.names, dtype=object)
        rows, columns = np.nonzero(~np.eye(len(names), dtype=bool))
        to_file_units = self.unit[columns] / self.unit[rows]
        return pd.DataFrame(
            {
                "exposure": names[rows],
                "outcome": names[columns],
                "direct": self.direct[rows, columns] * to_file_units,
                "total": self.total[rows, columns] * to_file_units,
            }
        )

    def per_allele(self, standardised: Floats, eaf: Floats) -> tuple[Floats, Floats]:
        """Effects and standard errors as a GWAS reports them."""
        scale = self.unit[:, None] / np.sqrt(2 * eaf * (1 - eaf))
        return standardised * scale, scale / np.sqrt(self.design.n)


def build_model(design: Design) -> Model:
    shown = len(design.names)
    direct = _with_confounders(_direct_effects(design), design)
    series = _all_paths(direct)
    counts = design.instrument_counts
    owner = np.repeat(np.arange(len(direct)), counts + [max(counts)] * design.confounders)
    return Model(
        design=design,
        binary=np.arange(shown) >= shown - design.binary,
        direct=direct[:shown, :shown],
        total=(series / np.diag(series)[:, None])[:shown, :shown],
        owner=owner,
        effects=series[:, :shown].T @ _variant_effects(design, owner, len(direct)),
    )


def estimation_errors(design: Design, variants: int, rng: np.random.Generator) -> Floats:
    """Traits × variants in SD units: correlated across traits, independent across variants."""
    errors = rng.standard_normal((len(design.names), variants))
    errors *= np.sqrt((1 - design.overlap) / design.n)
    errors += rng.standard_normal(variants) * np.sqrt(design.overlap / design.n)
    return errors


def _signed(rng: np.random.Generator, sizes: tuple[float, float], count: int) -> Floats:
    return rng.uniform(*sizes, count) * rng.choice([-1.0, 1.0], count)


def _spectral_radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def _direct_effects(design: Design) -> Floats:
    names = design.names
    if design.edges is None:
        loops = max(1, len(names) // 10) if design.feedback is None else design.feedback
        return _random_network(len(names), loops, generator(design.seed, "simulated network"))
    direct = np.zeros((len(names), len(names)))
    for (exposure, outcome), effect in design.edges.items():
        direct[names.index(exposure), names.index(outcome)] = effect
    if (radius := _spectral_radius(direct)) >= 1 - 1e-9:
        raise InputError(
            f"Cannot simulate: the loops in edges never settle (spectral radius {radius:.2f}). "
            "Make their effects smaller."
        )
    return direct


def _random_network(size: int, loops: int, rng: np.random.Generator) -> Floats:
    """Each trait has one or two causes among those before it; back edges then close the loops."""
    direct = np.zeros((size, size))
    for child in range(1, size):
        parents = rng.choice(child, min(child, int(rng.integers(1, 3))), replace=False)
        direct[parents, child] = _signed(rng, _EDGE_SIZES, len(parents))
    linked = (direct != 0).astype(float)
    starts, ends = np.nonzero(linked + linked @ linked)
    if loops > len(starts):
        raise InputError(
            f"Cannot simulate: this network of {size} traits has room for {len(starts)} loops, "
            f"not {loops}. Lower feedback."
        )
    closed = rng.choice(len(starts), loops, replace=False)
    direct[ends[closed], starts[closed]] = _signed(rng, _EDGE_SIZES, loops)
    direct *= _LARGEST_RANDOM_RADIUS / max(_spectral_radius(direct), _LARGEST_RANDOM_RADIUS)
    order = rng.permutation(size)  # so that the order of the traits gives nothing away
    return direct[np.ix_(order, order)]


def _with_confounders(direct: Floats, design: Design) -> Floats:
    """Append hidden traits, each a cause of two observed ones."""
    rng, shown = generator(design.seed, "simulated confounders"), len(direct)
    whole = np.pad(direct, (0, design.confounders))
    for hidden in range(shown, len(whole)):
        whole[hidden, rng.choice(shown, 2, replace=False)] = _signed(rng, (0.3, 0.5), 2)
    return whole


def _all_paths(direct: Floats) -> Floats:
    """(I − D)⁻¹, exactly zero where no path leads."""
    identity = np.eye(len(direct))
    reached = identity + (direct != 0)
    for _ in range(len(direct).bit_length()):
        reached = np.sign(reached @ reached)
    return np.where(reached > 0, np.linalg.inv(identity - direct), 0.0)


def _even(rng: np.random.Generator, count: int) -> tuple[Floats, float]:
    """Effects of about one size, and their expected square."""
    low, high = _STRENGTH_SPREAD
    return _signed(rng, _STRENGTH_SPREAD, count), (low**2 + low * high + high**2) / 3


def _heavy_tailed(
    rng: np.random.Generator, owner: NDArray[np.int64], size: int
) -> tuple[Floats, float]:
    """Effects of very different sizes, and their mean square."""
    strength = rng.permutation(np.linspace(*_TRAIT_SPREAD, size))
    own = rng.standard_t(_TAIL_DF, len(owner)).clip(-_LARGEST_T, _LARGEST_T)
    own *= np.sqrt(strength[owner])
    return own, float(np.mean(own**2))


def _variant_effects(design: Design, owner: NDArray[np.int64], size: int) -> Floats:
    """Traits × variants, before the network passes anything on."""
    rng, shown = generator(design.seed, "simulated variants"), len(design.names)
    own, mean_square = _heavy_tailed(rng, owner, size) if design.biobank else _even(rng, len(owner))
    own *= np.sqrt(design.mean_f / mean_square / design.n)
    effects = np.zeros((size, len(owner)))
    effects[owner, np.arange(len(owner))] = own
    reach = min(design.pleiotropy_reach, shown - 1)
    for trait in range(shown):
        variants = np.flatnonzero(owner == trait)
        for variant in rng.choice(variants, round(design.pleiotropy * len(variants)), False):
            others = (trait + 1 + rng.choice(shown - 1, reach, replace=False)) % shown
            effects[others, variant] = own[variant] * _signed(rng, _PLEIOTROPY_SIZES, reach)
    return effects
