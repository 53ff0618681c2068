"""The estimator: its options, its checks of the data, and what it reports."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mrgraph.plugin import Estimate, Estimator, Floats, PairData, UnsuitableData
from mrgraph_numerics.cautions import overlap_warnings
from mrgraph_numerics.tails import normal_quantile
from mrgraph_spi.cliques import MOST_TIES, maximum_cliques
from mrgraph_spi.effects import Effects, Mask, printed_vote, vote
from mrgraph_spi.intervals import Search


@dataclass(frozen=True)
class Choice:
    """The valid sets that tie, one row each, with the headline first."""

    sets: Mask
    estimates: Floats
    ses: Floats
    rule: str
    truncated: bool


class MrSpi(Estimator):
    """MR-SPI: least squares on the largest group of variants whose ratio estimates all agree."""

    name = "mr_spi"
    citation = "Yao et al. 2024, Cell Genomics"
    min_instruments = 3
    needs_sample_sizes = True

    selection: Literal["clique", "vote", "vote_printed"] = "clique"
    """The valid set: a maximum clique, the vote of the authors' code, or that of their paper."""
    interval: Literal["standard", "sample", "search"] = "standard"
    """sample and search allow for mistakes in the selection, and always select by vote."""
    tuning: float = Field(default=1.0, gt=0)
    """Scales the threshold within which two variants agree."""
    relevance_z: float | None = Field(default=None, gt=0)
    """Only variants with at least this |z| for the exposure count; by default √ln(n_exposure)."""
    standardize: bool = False
    """First put the effects per standard deviation of genotype, which needs eaf."""
    draws: int = Field(default=1000, ge=1)
    """Draws for the sampled interval."""
    min_share: float = Field(default=0.1, gt=0, le=1)
    """The share of draws in which the sampled interval must find a majority."""
    alpha: float = Field(default=0.05, gt=0, lt=1)
    """One minus the coverage of the interval."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        relevant = self._relevant(data, data.beta_exposure, data.beta_outcome)
        details: dict[str, Any] = {"n_relevant": len(relevant)}
        if len(relevant) < self.min_instruments:
            reason = (
                f"mr_spi needs {self.min_instruments} relevant variants, and {len(relevant)} of "
                f"{len(data)} have |z| ≥ {self._cutoff(data):.3g} for the exposure (relevance_z)."
            )
            return Estimate(status="too_few_instruments", warnings=[reason], details=details)
        choice = self._choose(relevant)
        if choice is None:
            reason = (
                f"The search for the largest clique of {len(relevant)} variants was too long to "
                "finish. Use selection=vote, or a higher relevance_z."
            )
            return Estimate(status="not_converged", warnings=[reason], details=details)

        valid, effect, se = choice.sets[0], float(choice.estimates[0]), float(choice.ses[0])
        details |= {"n_valid": int(valid.sum()), "valid": _in_order(data, relevant.snp[valid])}
        if choice.rule == "clique":
            ascending = np.argsort(choice.estimates, kind="stable")
            details |= {
                "n_cliques": len(choice.sets),
                "cliques": [relevant.snp[members] for members in choice.sets[ascending]],
                "clique_estimates": choice.estimates[ascending],
                "clique_ses": choice.ses[ascending],
                "n_valid_any": int(choice.sets.any(axis=0).sum()),
            }
        warnings = self._warnings(data, choice)
        half_width = -normal_quantile(self.alpha / 2) * se
        low, high = effect - half_width, effect + half_width
        if self.interval != "standard":
            search = Search(relevant.take(valid), len(data), self.alpha)
            low, high, notes = self._robust_interval(search, rng)
            warnings += notes
        return Estimate(
            estimate=effect,
            se=se,
            ci_low=low,
            ci_high=high,
            warnings=warnings,
            invalid=_in_order(data, relevant.snp[~valid]),
            details=details,
        )

    def estimate_draws(
        self, data: PairData, beta_exposure: Floats, beta_outcome: Floats, rng: np.random.Generator
    ) -> Floats:
        estimates = np.full(len(beta_exposure), np.nan)
        for draw, (x, y) in enumerate(zip(beta_exposure, beta_outcome, strict=True)):
            with contextlib.suppress(UnsuitableData):
                relevant = self._relevant(data, x, y)
                if len(relevant) >= self.min_instruments and (choice := self._choose(relevant)):
                    estimates[draw] = choice.estimates[0]
        return estimates

    @property
    def _rule(self) -> str:
        return self.selection if self.interval == "standard" else "vote"

    def _cutoff(self, data: PairData) -> float:
        return self.relevance_z or math.sqrt(math.log(cast(float, data.n_exposure)))

    def _relevant(self, data: PairData, x: Floats, y: Floats) -> Effects:
        """The relevant variants by id and for exposure-raising alleles, so that ties and random
        draws do not depend on the layout of the table."""
        n_x, n_y = cast(float, data.n_exposure), cast(float, data.n_outcome)
        if min(n_x, n_y) <= 1:
            raise UnsuitableData(f"mr_spi needs sample sizes above 1, not {min(n_x, n_y):g}.")
        rows = np.flatnonzero(np.abs(x) / data.se_exposure >= self._cutoff(data))
        rows = rows[np.argsort(data.snp[rows].astype(str), kind="stable")]
        snp, x, y = data.snp[rows], x[rows], y[rows]
        s, t = data.se_exposure[rows], data.se_outcome[rows]
        for role, squares, n in (("exposure", (x / s) ** 2, n_x), ("outcome", (y / t) ** 2, n_y)):
            if (squares >= n).any():
                raise UnsuitableData(
                    f"The {role}'s sample size ({n:,.0f}) cannot be right: {snp[squares.argmax()]} "
                    f"has z² = {squares.max():,.0f}, which must be below it. Check --n-{role}, or "
                    "`n` for the trait in a study."
                )
        unit = _genotype_sd(data, rows) if self.standardize else 1.0
        sign = np.sign(x) * unit
        return Effects(snp, x * sign, s * unit, y * sign, t * unit, n_x, n_y)

    def _choose(self, relevant: Effects) -> Choice | None:
        agree, rule = relevant.agreement(self.tuning), self._rule
        if rule == "clique" and agree.sum() == len(agree):
            rule = "vote"
        if rule == "clique":
            cliques = maximum_cliques(agree, np.argsort(-agree.sum(axis=1), kind="stable"))
            if cliques is None:
                return None
        else:
            cliques = (vote if rule == "vote" else printed_vote)(agree)[None]
        sets = cliques[:MOST_TIES]
        estimates, ses, misfit = relevant.fit(sets)
        # Equal fits, up to rounding, go to the smallest list of ids; the columns are sorted by id.
        tied = np.flatnonzero(misfit <= misfit.min() * (1 + 1e-12) + 1e-20)
        first = max(tied, key=lambda row: sets[row].tobytes())
        order = np.roll(np.arange(len(sets)), -first)
        return Choice(sets[order], estimates[order], ses[order], rule, len(cliques) > MOST_TIES)

    def _robust_interval(
        self, search: Search, rng: np.random.Generator
    ) -> tuple[float, float, list[str]]:
        notes = ["Only the interval allows for mistakes in the selection; se and p do not."]
        if self.interval == "sample":
            if ends := search.sampled(self.draws, self.min_share, rng):
                return *ends, notes
            notes.append("Too few draws found a majority, so this is the interval of search.")
        low, high, has_majority = search.searched()
        if not has_majority:
            notes.append(
                "No effect agrees with a majority of the selected variants. The interval spans "
                "those with most support, and may not have its stated coverage."
            )
        return low, high, notes

    def _warnings(self, data: PairData, choice: Choice) -> list[str]:
        warnings = []
        ties, n_relevant = choice.sets.shape
        if self._rule != self.selection and "selection" in self.model_fields_set:
            warnings.append(f"interval={self.interval} selects by vote, not by {self.selection}.")
        if choice.rule != self._rule:
            warnings.append("No two variants agree, so all were kept, as a vote does.")
        if ties > 1:
            low, high = choice.estimates.min(), choice.estimates.max()
            warnings.append(
                f"{'More than ' if choice.truncated else ''}{ties:,} cliques tie for the largest, "
                f"with estimates from {low:.3g} to {high:.3g}"
                f"{', which differ in sign' if low < 0 < high else ''}. The result is that of the "
                f"best-fitting one{' of those listed' if choice.truncated else ''}."
            )
        if (n_valid := int(choice.sets[0].sum())) <= n_relevant / 2:
            warnings.append(
                f"The valid set has {n_valid} of {n_relevant} relevant variants, which is no "
                "majority. The result rests on the largest group being the valid one."
            )
        if not self.standardize and data.eaf is not None and _usable(data.eaf).all():
            warnings.append(
                "The estimator assumes standardised genotypes. If the effects are per allele, "
                "set standardize=true."
            )
        return warnings + overlap_warnings(data.rho)


def _usable(eaf: Floats) -> Mask:
    return (eaf > 0) & (eaf < 1)


def _genotype_sd(data: PairData, rows: NDArray[Any]) -> Floats:
    eaf = np.full(len(rows), np.nan) if data.eaf is None else data.eaf[rows]
    if (lacking := data.snp[rows][~_usable(eaf)]).size:
        raise UnsuitableData(
            f"standardize needs an eaf between 0 and 1, which is missing for {len(lacking)} of "
            f"{len(rows)} relevant variants, such as {lacking[0]}. Add it, or turn standardize off."
        )
    return np.sqrt(2 * eaf * (1 - eaf))


def _in_order(data: PairData, ids: NDArray[Any]) -> list[str]:
    wanted = set(ids)
    return [snp for snp in data.snp if snp in wanted]
