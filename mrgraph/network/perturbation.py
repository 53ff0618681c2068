"""Fit a network to the data and to many draws, keeping only running moments."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mrgraph.compute.backends import Backend, Threads
from mrgraph.compute.checkpoints import Arrays, Checkpoints, Span, code_fingerprint, fingerprint
from mrgraph.errors import InputError
from mrgraph.instruments.effects import LdBlock
from mrgraph.messages import progress
from mrgraph.network import entangled, forecast, jobs
from mrgraph.network.direct import Stability
from mrgraph.network.inference import EffectiveTests, Moments
from mrgraph.network.influence import InfluenceFitter, multipliers
from mrgraph.network.matrices import Deconvolver, deconvolve
from mrgraph.network.noise import Noise
from mrgraph.network.pair_sets import trait_scales
from mrgraph.plugin import Deconvolution, Estimator, PairSet, PointFits

_OBSERVED_CHUNKS = 16
_MOST_PAIRS_A_CHUNK = 2000
_MOST_CELLS_HELD = 2**22


@dataclass(frozen=True, kw_only=True)
class Plan:
    label: str
    """What the user is told that the draws are for."""
    estimator: Estimator
    deconvolution: Deconvolution
    draws: int
    seed: int
    effective_tests: bool = False
    aside: tuple[int, ...] = ()
    """Traits that are set aside from the start."""
    setting: str = "network.method"
    """The key of the study file that named the estimator."""


@dataclass(frozen=True, kw_only=True)
class Machinery:
    """Where the work runs and is saved. None of it changes a result."""

    backend: Backend
    checkpoints: Checkpoints
    memory: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class NetworkFit:
    """Arrays have one value for each pair of the ``PairSet``."""

    observed: PointFits
    total: Moments
    direct: Moments
    stability: NDArray[np.int64]
    """The number of draws with each ``Stability``."""
    problems: dict[int, str]
    effective_tests: EffectiveTests | None
    deconvolver: Deconvolver
    replay: Callable[[], Iterable[Arrays]]
    """The chunks of draws once more, as ``deconvolve`` gives them."""
    entangled: dict[int, list[int]] = field(default_factory=dict)
    """The traits that this fit set aside, each with those that it is entangled with."""
    unstable_share_before: float = 0.0
    """Of the draws, before they were set aside."""

    @property
    def draws(self) -> int:
        return int(self.stability.sum())

    @property
    def unstable_draws(self) -> int:
        return int(self.stability[Stability.SINGULAR :].sum())

    @property
    def has_direct_graph(self) -> bool:
        return 2 * self.unstable_draws <= self.draws

    @property
    def estimated(self) -> NDArray[np.bool_]:
        return 2 * self.total.count >= self.draws


class NetworkFitting:
    """Fits the data at once. The draws, which take far longer, wait for ``perturbed``."""

    def __init__(
        self, pairs: PairSet, blocks: Sequence[LdBlock], plan: Plan, machinery: Machinery
    ) -> None:
        """``pairs`` and ``blocks`` come from ``compacted``."""
        if machinery.memory and isinstance(machinery.backend, Threads):
            most = forecast.workers_within(machinery.memory, pairs)
            machinery = replace(machinery, backend=Threads(min(most, machinery.backend.workers)))
        self._pairs, self._blocks, self._plan, self._machinery = pairs, blocks, plan, machinery
        observed_key, self._draws_key = _keys(pairs, blocks, plan)
        self._spans = _spans(plan.draws, forecast.draws_a_chunk(pairs))
        if unfinished := machinery.checkpoints.unfinished(self._draws_key, self._spans):
            self._announce(sum(stop - first for first, stop in unfinished))
        self.observed = _fit_observed(pairs, plan, machinery, observed_key)
        if plan.effective_tests and np.isnan(self.observed.se).all():
            raise InputError(
                f"network.correction: 'effective' needs standard errors, and "
                f"'{plan.estimator.name}' gives none. Use bonferroni or fdr."
            )

    def perturbed(self) -> NetworkFit:
        """Where many draws are unstable, with the entangled traits set aside."""
        fit = self._perturb()
        if fit.unstable_draws <= entangled.UNSTABLE_SHARE_TO_START * fit.draws:
            return fit
        chunks = -(-entangled.DRAWS_TO_DECIDE // self._spans[0][1])
        first = np.concatenate([chunk["total"] for chunk in islice(fit.replay(), chunks)])
        found = entangled.entangled_traits(fit.deconvolver, first[: entangled.DRAWS_TO_DECIDE])
        if not found:
            return fit
        deconvolver = replace(fit.deconvolver, aside=(*fit.deconvolver.aside, *found))

        def again() -> Iterator[Arrays]:
            totals = (chunk["total"] for chunk in fit.replay())
            return self._machinery.backend.map(deconvolve, deconvolver, totals)

        without = self._summed("Setting traits aside", deconvolver, again(), again)
        before = fit.unstable_draws / fit.draws
        return replace(
            without, problems=fit.problems, entangled=found, unstable_share_before=before
        )

    def _perturb(self) -> NetworkFit:
        job, checkpoints = self._draw_job(), self._machinery.checkpoints

        def chunks(source: Checkpoints) -> Iterator[Arrays]:
            backend = self._machinery.backend
            return source.map(backend, jobs.fit_draws, job, self._spans, self._draws_key)

        # A copy, so that reading our own draws again does not count as resuming.
        return self._summed(
            "Perturbing", job.deconvolver, chunks(checkpoints), lambda: chunks(copy(checkpoints))
        )

    def _draw_job(self) -> jobs.DrawJob:
        pairs, plan, observed = self._pairs, self._plan, self.observed
        if observed.influence is None:
            with jobs.blamed_on(plan.estimator):
                fitter, noise = plan.estimator.network_fitter(pairs), self._errors
        else:
            fitter = InfluenceFitter(plan.estimator, pairs)
            noise = multipliers(len(pairs.snp), self._blocks)
        inside = np.where(observed.at_bound, np.nan, observed.estimate)
        return jobs.DrawJob(
            fitter=fitter,
            observed=replace(observed, estimate=inside),
            noise=noise,
            deconvolver=Deconvolver(
                exposure=pairs.exposure,
                outcome=pairs.outcome,
                scales=trait_scales(pairs),
                method=plan.deconvolution,
                aside=plan.aside,
            ),
            seed=plan.seed,
        )

    @cached_property
    def _errors(self) -> Noise:
        return Noise(self._pairs.overlap, len(self._pairs.snp), self._blocks)

    def _summed(
        self,
        task: str,
        deconvolver: Deconvolver,
        chunks: Iterable[Arrays],
        replay: Callable[[], Iterable[Arrays]],
    ) -> NetworkFit:
        observed, plan, count = self.observed, self._plan, len(self._pairs)
        held: list[Arrays] = []
        small = plan.draws * len(deconvolver.scales) ** 2 <= _MOST_CELLS_HELD
        fit = NetworkFit(
            observed=observed,
            total=Moments(count),
            direct=Moments(count),
            stability=np.zeros(len(Stability), np.int64),
            problems=dict(observed.problems),
            effective_tests=EffectiveTests(observed.se) if plan.effective_tests else None,
            deconvolver=deconvolver,
            replay=(lambda: held) if small else replay,
        )
        with progress(task, plan.draws) as advance:
            for chunk in chunks:
                total = chunk["total"].astype(np.float64)
                fit.total.add(total)
                fit.direct.add(chunk["direct"].astype(np.float64))
                fit.stability[:] += np.bincount(chunk["stability"], minlength=len(Stability))
                if "problem" in chunk:
                    fit.problems.update(jobs.problems_in(chunk))
                if fit.effective_tests:
                    fit.effective_tests.add(total)
                if small:
                    held.append(chunk)
                advance(len(total))
        return fit

    def _announce(self, draws: int) -> None:
        pairs, plan = self._pairs, self._plan
        cost, square = forecast.fit_cost(plan.estimator, pairs), np.eye(len(pairs.traits))
        shared = forecast.seconds_of(lambda: np.linalg.inv(square))
        if cost.refits:
            errors = self._errors
            shared += forecast.seconds_of(lambda: errors.draws(0, 0, 1))
        seconds = len(pairs) * (cost.observed + draws * cost.draw) + draws * shared
        stage = f"{plan.label} ({draws:,} draws of {len(pairs):,} pairs)"
        workers = self._machinery.backend.workers
        forecast.announce(plan.estimator, plan.setting, stage, cost, seconds / workers)


def _spans(count: int, size: int) -> list[Span]:
    return [(first, min(first + size, count)) for first in range(0, count, size)]


def _keys(pairs: PairSet, blocks: Sequence[LdBlock], plan: Plan) -> tuple[str, str]:
    """Keys of the unperturbed fits and of the draws. The number of draws is in neither."""
    observed = fingerprint(
        *vars(pairs).values(),
        plan.seed,
        plan.estimator.model_dump(),
        code_fingerprint(type(plan.estimator)),
        code_fingerprint(Plan),
        [version(package) for package in ("mrgraph", "numba", "numpy", "scipy")],
    )
    ld = (array for block in blocks for array in (block.variant, block.r))
    deconvolution = code_fingerprint(type(plan.deconvolution))
    return observed, fingerprint(observed, deconvolution, plan.aside, *ld)


def _fit_observed(pairs: PairSet, plan: Plan, machinery: Machinery, key: str) -> PointFits:
    spans = _spans(len(pairs), min(-(-len(pairs) // _OBSERVED_CHUNKS), _MOST_PAIRS_A_CHUNK))
    job, parts = jobs.ObservedJob(plan.estimator, pairs, plan.seed), []
    with progress("Fitting pairs", len(pairs)) as advance:
        for part in machinery.checkpoints.map(
            machinery.backend, jobs.fit_observed, job, spans, key
        ):
            parts.append(part)
            advance(len(part["estimate"]))
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return PointFits(
        estimate=joined["estimate"],
        se=joined["se"],
        at_bound=joined["at_bound"],
        invalid=joined["invalid"],
        problems=jobs.problems_in(joined),
        df=joined["df"],
        influence=joined["influence"] if len(joined["influence"]) == len(pairs.variant) else None,
        scale="sd" if "sd" in joined["scale"] else "raw",
    )
