"""Select the variants of one region and run the methods on them. This runs on the workers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mrgraph.analyses.cis.consistency import contradicting
from mrgraph.analyses.shared.joint_fits import NOT_ANALYSED
from mrgraph.config.cis import Variants
from mrgraph.errors import listing
from mrgraph.plugin.data import Floats, PairData
from mrgraph.plugin.methods import PairMethod
from mrgraph.plugin.results import Estimate
from mrgraph.plugin.running import run_pair
from mrgraph.seeds import generator

Rows = NDArray[np.intp]

_COLLINEARITY = 0.9  # for a selector that has no such option
_WIDEN = "Widen the region, or use a factor method such as factor_clr."


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What is the same for every region of one entry of the study file."""

    outcome: str
    methods: tuple[tuple[PairMethod, Variants], ...]
    selector: PairMethod
    coloc: PairMethod
    seed: int
    fallback: PairMethod | None = None
    """For an exposure that has signals, but too few for the first method."""
    panel_size: int | None = None
    """The number of people behind the LD, if known."""

    @property
    def with_fallback(self) -> tuple[tuple[PairMethod, Variants], ...]:
        return (*self.methods, (self.fallback, "exposure")) if self.fallback else self.methods

    @property
    def lead(self) -> int:
        """The place of the method that speaks for a screen: the first that tests the effect."""
        kinds = [method.kind for method, _ in self.methods]
        return next((k for k, kind in enumerate(kinds) if kind in ("cis", "univariable")), 0)

    @property
    def selects(self) -> bool:
        """Even the top variant is an instrument only if the selector finds a signal."""
        return any(variants != "region" for _, variants in self.methods)


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionFit:
    results: list[Estimate]
    """One for each of the plan's methods, and then one for its fallback if that was needed."""
    rows: Mapping[Variants, Rows]
    """The variants behind each choice that could be made."""
    merged: Rows
    """Variants selected for the outcome that one selected for the exposure stands in for."""
    coloc: Estimate
    contradiction: str | None


def fit_region(plan: Plan, task: tuple[str, PairData]) -> RegionFit:
    exposure, data = task

    def run(method: PairMethod, given: PairData) -> Estimate:
        return run_pair(method, given, generator(plan.seed, "cis", *names, method.name))

    names = (exposure, plan.outcome)
    rows: dict[Variants, Rows] = {
        "region": np.arange(len(data)),
        "top": np.array([top_variant(data)]),
    }
    obstacles: dict[Variants, Estimate] = {}
    merged = rows["region"][:0]
    if plan.selects:
        selection = run(plan.selector, data)
        if selection.status == "ok":
            for_exposure, for_outcome = (
                np.flatnonzero(np.isin(data.snp, selection.details[f"selected_{role}"]))
                for role in ("exposure", "outcome")
            )
            limit = getattr(plan.selector, "collinearity", _COLLINEARITY)
            union, merged = _union(data, for_exposure, for_outcome, limit)
            rows |= {"exposure": for_exposure, "selected": union}
            if reason := _why_collinear(data.take(union), limit, names):
                obstacles["selected"] = Estimate(status="refused", warnings=(reason,))
        else:
            failure = Estimate(status=selection.status, warnings=selection.warnings)
            obstacles = {"top": failure, "exposure": failure, "selected": failure}

    results = []
    for method, variants in plan.methods:
        # Variants chosen for the outcome alone are no instruments, so they do not count.
        signals = None if variants == "region" else rows.get("exposure")
        if signals is not None and len(signals) < method.min_instruments:
            results.append(_too_few(method, exposure, len(signals)))
        elif variants in obstacles:
            results.append(obstacles[variants])
        else:
            results.append(run(method, data if variants == "region" else data.take(rows[variants])))
    first, count = plan.methods[0][0], len(rows.get("exposure", ()))
    if plan.fallback and 0 < count < first.min_instruments and plan.methods[0][1] != "region":
        instead = "the Wald ratio" if count == 1 else "IVW with LD"
        way_out = f"The row of {plan.fallback.name} gives {instead} instead."
        results[0] = _too_few(first, exposure, count, way_out)
        results.append(run(plan.fallback, data.take(rows["exposure"])))

    coloc, contradiction = run(plan.coloc, data), _contradiction(data, names, plan.panel_size)
    # What coloc assumed belongs beside its column, which is on every row.
    cautions = [*filter(None, [contradiction]), *coloc.warnings]
    results = [
        one
        if one.status in NOT_ANALYSED and not contradiction
        else replace(one, warnings=tuple(dict.fromkeys([*one.warnings, *cautions])))
        for one in results
    ]
    return RegionFit(
        results=results, rows=rows, merged=merged, coloc=coloc, contradiction=contradiction
    )


def top_variant(data: PairData) -> int:
    return int(np.abs(data.beta_exposure / data.se_exposure).argmax())


def ld_of(data: PairData) -> Floats:
    assert data.ld is not None
    return data.ld


def _union(
    data: PairData, for_exposure: Rows, for_outcome: Rows, limit: float
) -> tuple[Rows, Rows]:
    """Both traits' variants, and those of the outcome that were left to a close proxy.

    Under a causal effect the two traits have the same signals, and noise decides which of several
    near-equal proxies each selects. Keeping both would lose just the causal exposures to
    collinearity.
    """
    extra = np.setdiff1d(for_outcome, for_exposure)
    closest = (ld_of(data)[np.ix_(extra, for_exposure)] ** 2).max(axis=1, initial=0)
    return np.union1d(for_exposure, extra[closest < limit]), extra[closest >= limit]


def _why_collinear(data: PairData, limit: float, names: tuple[str, str]) -> str | None:
    values, vectors = np.linalg.eigh(ld_of(data))
    inflation = vectors**2 @ (1 / values.clip(1e-12))
    collinear = inflation * (1 - limit) >= 1
    if not collinear.any():
        return None
    return (
        f"The variants selected for {names[0]} and for {names[1]} are collinear: the others "
        f"explain over {limit:.0%} of {listing(data.snp[collinear])}. Raise the selector's "
        "collinearity if the LD panel is large, or use a factor method such as factor_clr."
    )


def _too_few(method: PairMethod, exposure: str, count: int, way_out: str = _WIDEN) -> Estimate:
    reason = (
        f"{method.name} needs {method.min_instruments} or more independent signals for "
        f"{exposure}, and the region has {count}. {way_out}"
    )
    return Estimate(n_instruments=count, status="too_few_instruments", warnings=(reason,))


def _contradiction(data: PairData, names: tuple[str, str], panel_size: int | None) -> str | None:
    scores = (data.beta_exposure / data.se_exposure, data.beta_outcome / data.se_outcome)
    places = [
        f"{name} at {listing(data.snp[rows], most=3)}"
        for name, z, n in zip(names, scores, (data.n_exposure, data.n_outcome), strict=True)
        if len(rows := contradicting(z, ld_of(data), n, panel_size))
    ]
    if not places:
        return None
    return (
        f"The z-scores contradict the LD for {' and for '.join(places)}, so even the sign may be "
        "wrong. Check those variants' alleles, and that the panel has the ancestry of the GWAS; "
        "instruments.exclude leaves a variant out."
    )
