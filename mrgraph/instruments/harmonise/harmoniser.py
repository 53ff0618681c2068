"""Harmonise the traits' rows to a list of variants."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mrgraph.config.study import Study
from mrgraph.errors import InputError, listing
from mrgraph.instruments.effects import Effects, Loss
from mrgraph.instruments.harmonise.alleles import Kind, relation
from mrgraph.instruments.harmonise.lookup import VariantLookup
from mrgraph.instruments.harmonise.matching import Matches, as_given, match
from mrgraph.instruments.harmonise.variants import labelled
from mrgraph.ld.sites import Hits, Rows, Sites
from mrgraph.messages import warn
from mrgraph.plugin.data import Floats

_MATRICES = ("beta", "se", "eaf", "significant_z", "loss")


def least_neglog10p(study: Study) -> float:
    """A p-value on the threshold is not below it, however its logarithm was rounded."""
    return float(-np.log10(study.instruments.p)) + 1e-9 if study.instruments.p < 1 else -1.0


def loss_counts(loss: NDArray[np.uint8]) -> dict[str, int]:
    return {Loss(k).name.lower(): int(n) for k, n in enumerate(np.bincount(loss)) if k and n}


@dataclass(frozen=True, kw_only=True, eq=False)
class Harmonised:
    """As ``Effects``, with the reason for every gap."""

    names: Sequence[str]
    variants: Sites
    beta: Floats
    se: Floats
    eaf: Floats
    significant_z: NDArray[np.float32]
    loss: NDArray[np.uint8]
    """With ``ABSENT_FROM_OUTCOME`` for any trait that lacks the variant."""
    counts: Sequence[dict[str, int]]
    """For each trait, what harmonising its rows involved."""

    def as_exposure(self, trait: int, columns: Rows) -> NDArray[np.uint8]:
        loss = self.loss[trait, columns]
        loss[loss == Loss.ABSENT_FROM_OUTCOME] = Loss.ABSENT_FROM_EXPOSURE
        return loss

    def take(self, columns: Rows) -> Self:
        changes: dict[str, Any] = {n: getattr(self, n).take(columns, axis=1) for n in _MATRICES}
        return replace(self, variants=self.variants[columns], **changes)

    def with_more(self, other: Self, order: Rows) -> Self:
        """The variants of both, of which the k-th is number ``order[k]`` when laid end to end."""
        place, changes = np.argsort(order), {}
        for name in _MATRICES:
            ours, theirs = getattr(self, name), getattr(other, name)
            changes[name] = both = np.empty((len(ours), len(order)), ours.dtype)
            both[:, place[: ours.shape[1]]], both[:, place[ours.shape[1] :]] = ours, theirs
        variants = Sites.joined([self.variants, other.variants])[order]
        return replace(self, variants=variants, **changes)  # type: ignore[arg-type]


class Harmoniser:
    def __init__(self, lookup: VariantLookup, study: Study) -> None:
        self._lookup, self._study = lookup, study

    def matches(self, name: str, variants: Sites, hits: Hits) -> Matches:
        rule = self._study.instruments.palindromes
        if not self._study.aligned:
            return match(variants, hits, rule)
        plain = hits.by_id.all() and (np.diff(hits.wanted) > 0).all()
        if plain and not self._lookup.traits[name].has_alleles:
            return as_given(hits)
        found = match(variants, hits, "drop" if rule == "drop" else "keep")
        self._refuse_swaps(name, variants, found)
        trusted = found.identified & (found.loss == Loss.AMBIGUOUS_ALLELES)
        trusted &= (found.kind == Kind.NO_ALLELES) | (found.rows.a1 == variants.a1[found.wanted])
        found.sign[trusted], found.loss[trusted] = 1, Loss.NONE
        return found

    def measure(
        self, names: Sequence[str], variants: Sites, hits: Iterable[Hits] | None = None
    ) -> Harmonised:
        """``hits`` holds each trait's rows, if they are at hand already."""
        shape, least = (len(names), len(variants)), least_neglog10p(self._study)
        beta, se, eaf = (np.full(shape, np.nan) for _ in range(3))
        z, counts = np.zeros(shape, np.float32), []
        loss = np.full(shape, Loss.ABSENT_FROM_OUTCOME, np.uint8)
        for row, own in enumerate(self._lookup.rows_of(names, variants) if hits is None else hits):
            found = self.matches(names[row], variants, own)
            rows, at, sign = found.rows, found.wanted, found.sign
            loss[row, at] = found.loss
            strong = (rows.neglog10p >= least) & (found.by_id | found.identified)
            z[row, at[strong]] = np.abs(rows.beta / rows.se)[strong]
            kept = sign != 0
            beta[row, at[kept]], se[row, at[kept]] = (rows.beta * sign)[kept], rows.se[kept]
            eaf[row, at[kept]] = np.where(sign > 0, rows.eaf, 1 - rows.eaf)[kept]
            counts.append(
                {
                    "flipped": int((sign < 0).sum()),
                    "other_strand": int((found.kind[kept] == Kind.OTHER_STRAND).sum()),
                    "palindromes": int((found.kind[kept] == Kind.PALINDROME).sum()),
                    "by_position": int((~found.by_id[kept]).sum()),
                }
            )
        measured = Harmonised(
            names=names,
            variants=variants,
            beta=beta,
            se=se,
            eaf=eaf,
            significant_z=z,
            loss=loss,
            counts=counts,
        )
        self._put_per_allele(measured)
        return measured

    def effects(self, measured: Harmonised) -> Effects:
        return Effects(
            traits=tuple(self._lookup.traits[name].sample for name in measured.names),
            variants=labelled(measured.variants).frame(),
            beta=measured.beta,
            se=measured.se,
            eaf=measured.eaf,
            significant_z=measured.significant_z,
            ld_row=measured.variants.ld_row,
            ld_sign=measured.variants.ld_sign,
        )

    def _refuse_swaps(self, name: str, variants: Sites, found: Matches) -> None:
        rows, ours = found.rows, variants[found.wanted]
        for k in np.flatnonzero(
            found.identified & (found.kind != Kind.NO_ALLELES) & (found.sign < 1)
        ):
            if relation(ours.a1[k], ours.a2[k], rows.a1[k], rows.a2[k])[1] < 0:
                file = self._lookup.traits[name].file
                raise InputError(
                    f"The study says `aligned: true`, but {name} ({file}) "
                    f"reports {labelled(ours[k : k + 1]).snp[0]} for the allele {rows.a1[k]} and "
                    f"another file for {ours.a1[k]}. Remove `aligned`, so that alleles are matched."
                )

    def _put_per_allele(self, measured: Harmonised) -> None:
        """Effects from Z and N alone are per SD of genotype, which would distort every ratio."""
        traits = self._lookup.traits
        rows = [k for k, name in enumerate(measured.names) if traits[name].per_genotype_sd]
        if not rows or all(trait.per_genotype_sd for trait in traits.values()):
            return
        known = ~np.isnan(measured.eaf)
        with np.errstate(invalid="ignore"):
            mean = np.nansum(measured.eaf, axis=0) / known.sum(axis=0)
        frequency = np.where(np.isnan(measured.variants.eaf), mean, measured.variants.eaf)
        spread = np.sqrt(2 * frequency * (1 - frequency))
        spread[spread == 0] = np.nan
        for row in rows:
            measured.beta[row] /= spread
            measured.se[row] /= spread
            measured.loss[row, np.isnan(spread) & (measured.loss[row] == 0)] = Loss.NO_FREQUENCY
        converted = sorted(name for name, trait in traits.items() if trait.per_genotype_sd)
        warn(
            f"The effects of {listing(converted)} come from Z and N alone. They are put per allele "
            "with the frequencies of the other files or the panel, and lost where there is none."
        )
