"""Remove variants that are stronger for another trait, and gather what is left by pair."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mrgraph.config.instruments import Screen
from mrgraph.errors import InputError, listing
from mrgraph.instruments.effects import Candidates, Effects, Loss
from mrgraph.instruments.select.strength import informative_n
from mrgraph.plugin.batch import PairSet
from mrgraph.plugin.data import Floats

Flags = NDArray[np.bool_]


def screen(candidates: Candidates, name: Screen, paths: Flags | None = None) -> NDArray[np.uint8]:
    """The candidates' ``loss``, with the variants that the screen removes marked.

    ``paths`` is the traits × traits adjacency of a direct graph, for the screen ``network``.
    Without it, as outside the network, that screen is ``pair``.
    """
    loss = candidates.loss.copy()
    if name == "none":
        return loss
    n = _sample_sizes(candidates.effects)
    for exposure, pairs, entries in by_exposure(candidates):
        columns, position = np.unique(candidates.variant[entries], return_inverse=True)
        outcome = np.repeat(candidates.outcome[pairs], np.diff(candidates.start)[pairs])
        z = candidates.effects.significant_z[:, columns].astype(np.float64)
        strength = z / np.sqrt(z**2 + n[:, None] - 2)
        stronger = strength > strength[exposure]

        removed = stronger
        if name == "strongest":
            removed = np.broadcast_to(stronger.any(axis=0), stronger.shape)
        elif name == "network" and paths is not None:
            removed = _with_descendants(stronger, paths, avoiding=exposure)
        reason = np.where(stronger, Loss.STRONGER_FOR_OUTCOME, Loss.STRONGER_FOR_OTHER_TRAIT)
        verdict = np.where(removed, reason, Loss.NONE)[outcome, position]
        loss[entries] = np.where(loss[entries] == Loss.NONE, verdict, loss[entries])
    return loss


def by_exposure(candidates: Candidates) -> Iterator[tuple[int, slice, slice]]:
    """Each exposure's row, its pairs, and their entries."""
    exposures, first, count = np.unique(candidates.exposure, return_index=True, return_counts=True)
    for exposure, low, high in zip(exposures, first, first + count, strict=True):
        yield int(exposure), slice(low, high), slice(candidates.start[low], candidates.start[high])


def count_by_pair(start: NDArray[np.int64], flags: Flags) -> NDArray[np.int64]:
    """How many entries of each pair are flagged."""
    return np.diff(np.searchsorted(np.flatnonzero(flags), start))


def used_entries(candidates: Candidates, loss: NDArray[np.uint8], keep: Flags) -> Flags:
    """Which entries of the candidates are those of ``pair_set``, in the same order."""
    return (loss == Loss.NONE) & np.repeat(keep, np.diff(candidates.start))


def pair_set(
    candidates: Candidates, loss: NDArray[np.uint8], overlap: Floats, keep: Flags | None = None
) -> PairSet:
    """The instruments of the pairs flagged in ``keep``, or of all."""
    if keep is None:
        keep = np.ones(len(candidates.exposure), bool)
    used = used_entries(candidates, loss, keep)
    effects = candidates.effects
    return PairSet(
        traits=effects.traits,
        snp=effects.variants["snp"].to_numpy(dtype=object),
        beta=effects.beta,
        se=effects.se,
        eaf=effects.eaf,
        overlap=overlap,
        exposure=candidates.exposure[keep],
        outcome=candidates.outcome[keep],
        start=np.concatenate([[0], np.cumsum(count_by_pair(candidates.start, used)[keep])]),
        variant=candidates.variant[used],
        margin=candidates.margin[used],
        background_xx=candidates.background_xx,
        background_xy=candidates.background_xy,
    )


def _sample_sizes(effects: Effects) -> Floats:
    if unknown := [trait.name for trait in effects.traits if trait.n is None]:
        raise InputError(
            f"No sample size for {listing(unknown)}, and instruments.screen needs it to compare a "
            "variant's strength between traits. Give `n`, or `cases` and `controls`, under traits."
        )
    return np.array([informative_n(trait) for trait in effects.traits], np.float64)


def _with_descendants(marked: Flags, paths: Flags, avoiding: int) -> Flags:
    """In each column of traits × variants, also mark whatever a marked trait leads to."""
    reached, frontier = marked.copy(), marked
    while len(sources := np.flatnonzero(frontier.any(axis=1))):
        steps = paths[sources].T.astype(np.float32) @ frontier[sources].astype(np.float32)
        frontier = (steps > 0) & ~reached
        frontier[avoiding] = False
        reached |= frontier
    return reached
