"""Choosing the valid variants, estimating from them, and the bootstrap."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from mrgraph.plugin import Estimate, Estimator, Floats, PairData
from mrgraph_local.clusters import Clusters, Grid, Mask, largest
from mrgraph_local.noise import NoiseCheck, Rule, Variant
from mrgraph_numerics.cautions import overlap_warnings
from mrgraph_numerics.regression import debiased_ivw, debiased_slope
from mrgraph_numerics.tails import normal_quantile

# Arrays of this many numbers stay in the processor's cache.
_BATCH_CELLS = 16_384


@dataclass(frozen=True, kw_only=True)
class Selection:
    screened: Mask
    valid: Mask
    """All variants if no candidate passes."""
    grid: Grid
    passing: Mask
    chosen: Floats
    """The passing candidates with the largest cluster."""
    smallest_cluster: int

    @property
    def balanced(self) -> bool:
        return not self.chosen.size


class MrLocal(Estimator):
    """MR-Local: debiased IVW on the largest cluster of variants whose residuals look like noise.

    If there is no such cluster, it assumes balanced pleiotropy and uses all variants.
    """

    name = "mr_local"
    citation = "Xu and Li, preprint, Statistica Sinica"
    min_instruments = 3
    conformance_exceptions: ClassVar[dict[str, str]] = {
        "units": "effect_range and the spacing of the candidates are in the units of the effect."
    }

    tau: float = Field(default=1.6, ge=0.1, le=40)
    """Half-width of a cluster, in standard errors of the residual."""
    screen: float | None = Field(default=None, ge=0)
    """Only variants with at least this |z| for the exposure enter clusters; by default, tau."""
    effect_range: float = Field(default=2.0, gt=0, le=1000)
    """Candidate effects lie between minus and plus this."""
    variant: Variant = "plain"
    """What else a cluster must pass: skewness (MR-Local+), or the Kolmogorov-Smirnov test."""
    rule: Rule = "authors"
    """The rule of the authors' code, or for comparison the one printed in their paper."""
    draws: int = Field(default=500, ge=2)
    """Bootstrap rounds for the standard error."""
    alpha: float = Field(default=0.05, gt=0, lt=1)
    """One minus the coverage of the interval."""

    def estimate(self, data: PairData, rng: np.random.Generator) -> Estimate:
        # With one order and one coding, a seed gives the same error for any layout of the table.
        ordered = data.take(np.argsort(data.snp.astype(str), kind="stable"))
        ordered = ordered.recoded(ordered.beta_exposure < 0)
        x, s, y, t = _columns(ordered)
        selection = self._select(x, s, y, t)
        valid = selection.valid
        fit = debiased_ivw(
            *_columns(ordered.take(valid)),
            overdispersion=self.rule == "authors" or selection.balanced,
        )
        details: dict[str, Any] = {
            "se_analytic": None if fit is None else fit.se,
            "n_valid": int(valid.sum()),
            "n_screened": int(selection.screened.sum()),
            "n_passing": int(selection.passing.sum()),
            "balanced": selection.balanced,
        }
        if fit is None:
            reason = "The variants' effects on the exposure are no larger than their noise."
            return Estimate(status="no_estimate", warnings=[reason], details=details)

        warnings = self._warnings(ordered, selection, fit.estimate) + overlap_warnings(data.rho)
        se: float | None = fit.se
        if not selection.balanced:
            redrawn = self._bootstrap(x, s, y, t, selection, rng)
            redrawn = redrawn[np.isfinite(redrawn)]
            if lost := self.draws - len(redrawn):
                warnings.append(
                    f"{lost} of {self.draws} bootstrap rounds gave no estimate, because the "
                    "instruments are weak. The standard error leaves them out and may be too small."
                )
            se = float(np.sqrt(np.mean((redrawn - fit.estimate) ** 2))) if redrawn.size else None
        z = -normal_quantile(self.alpha / 2)
        rejected = set(ordered.snp[selection.screened & ~valid])
        return Estimate(
            estimate=fit.estimate,
            se=se,
            ci_low=None if se is None else fit.estimate - z * se,
            ci_high=None if se is None else fit.estimate + z * se,
            warnings=warnings,
            invalid=[snp for snp in data.snp if snp in rejected],
            details=details,
        )

    def estimate_draws(
        self, data: PairData, beta_exposure: Floats, beta_outcome: Floats, rng: np.random.Generator
    ) -> Floats:
        s, t = data.se_exposure, data.se_outcome
        valid = np.empty(beta_exposure.shape, bool)
        for draw, (x, y) in enumerate(zip(beta_exposure, beta_outcome, strict=True)):
            valid[draw] = self._select(x, s, y, t).valid
        return debiased_slope(beta_exposure, s, beta_outcome, valid / t**2)

    def _select(self, x: Floats, s: Floats, y: Floats, t: Floats) -> Selection:
        screened = np.abs(x) / s >= (self.tau if self.screen is None else self.screen)
        x, s, y, t = x[screened], s[screened], y[screened], t[screened]
        printed = self.rule == "printed"
        # The printed rule has one candidate for each variant, and none at the lower end.
        reach = self.effect_range
        grid = Grid(reach, max(len(x), 1) + 1) if printed else Grid.for_variants(reach, len(x))
        check = NoiseCheck(self.tau, self.rule, self.variant, grid.size - printed)
        passing, valid, chosen = np.zeros(grid.size, bool), np.ones_like(screened), np.empty(0)

        if len(x) >= check.smallest_cluster:
            clusters = Clusters(x[None], s, y[None], t, self.tau, grid)
            sizes = clusters.sizes()
            large = np.flatnonzero(sizes[0] >= check.smallest_cluster)
            large = large[large >= printed]
            signs, step = np.sign(x), max(1, _BATCH_CELLS // len(x))
            for start in range(0, len(large), step):
                points = large[start : start + step]
                effects = grid.points[points, None]
                z = (y - effects * x) / np.sqrt(t**2 + effects**2 * s**2)
                passing[points] = check.passes(z, signs, clusters.members(points))
            if passing.any():
                best = largest(sizes, passing, keep_ties=not printed)
                valid, chosen = screened.copy(), grid.points[best[0]]
                valid[screened] = clusters.union(best)[0]
        return Selection(
            screened=screened,
            valid=valid,
            grid=grid,
            passing=passing,
            chosen=chosen,
            smallest_cluster=check.smallest_cluster,
        )

    def _bootstrap(
        self,
        x: Floats,
        s: Floats,
        y: Floats,
        t: Floats,
        selection: Selection,
        rng: np.random.Generator,
    ) -> Floats:
        """Estimates from redrawn effects of all variants, clustered at the passing candidates."""
        grid, allowed = self._bootstrap_candidates(selection, len(x))
        estimates = np.empty(self.draws)
        step = max(1, _BATCH_CELLS // max(len(x), grid.size))
        for start in range(0, self.draws, step):
            noise = rng.standard_normal((min(step, self.draws - start), 2, len(x)))
            drawn_x, drawn_y = x + s * noise[:, 0], y + t * noise[:, 1]
            clusters = Clusters(drawn_x, s, drawn_y, t, self.tau, grid)
            best = largest(clusters.sizes(), allowed, keep_ties=self.rule == "authors")
            weights = clusters.union(best) / t**2
            estimates[start : start + step] = debiased_slope(drawn_x, s, drawn_y, weights)
        return estimates

    def _bootstrap_candidates(self, selection: Selection, count: int) -> tuple[Grid, Mask]:
        if self.rule == "authors":
            grid = Grid.for_variants(self.effect_range, count)
            passing = selection.grid.points[selection.passing]
            # The radius is under half a step, so only the nearest point can be within it.
            nearest = np.rint(grid.position(passing)).astype(np.int64)
            close = np.abs(grid.points[nearest] - passing) <= self.effect_range / grid.size
            if close.any():
                return grid, np.bincount(nearest[close], minlength=grid.size) > 0
        return selection.grid, selection.passing

    def _warnings(self, data: PairData, selection: Selection, estimate: float) -> list[str]:
        count, reach = int(selection.screened.sum()), self.effect_range
        if count < selection.smallest_cluster:
            return [
                f"A cluster needs {selection.smallest_cluster} variants and only {count} pass the "
                "screen, so this is debiased IVW on all variants. It is no evidence that "
                "pleiotropy is balanced."
            ]
        warnings = []
        if selection.balanced:
            warnings.append(
                "No cluster looks like noise around one effect, so this is debiased IVW on all "
                "variants, which assumes balanced pleiotropy."
            )
        x, s, y, t = _columns(data)
        overall = float(debiased_slope(x, s, y, t**-2))
        ends = selection.grid.points[[int(self.rule == "printed"), -1]]
        advice = "Raise effect_range or rescale a trait, and compare."
        if np.isin(selection.chosen, ends).any() or (
            not selection.balanced and abs(estimate) > reach
        ):
            warnings.append(f"The largest cluster is at an end of the range ±{reach:g}. {advice}")
        elif abs(overall) > reach:
            warnings.append(
                f"Debiased IVW on all variants gives {overall:.3g}, outside the range ±{reach:g} "
                f"in which clusters were sought. {advice}"
            )
        return warnings


def _columns(data: PairData) -> tuple[Floats, Floats, Floats, Floats]:
    return data.beta_exposure, data.se_exposure, data.beta_outcome, data.se_outcome
