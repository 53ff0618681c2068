"""Conformance checks that every method should pass, whoever wrote it."""

import math
import pickle
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from mrgraph.errors import suggestion
from mrgraph.plugin import testing_data
from mrgraph.plugin.data import MultivariableData, PairData
from mrgraph.plugin.methods import Method, MultivariableEstimator, PairMethod, Selector
from mrgraph.plugin.results import Estimate
from mrgraph.plugin.running import run_multivariable, run_pair
from mrgraph.plugin.testing_data import Data, Design
from mrgraph.plugin.univariable import Estimator

__all__ = ["check_estimator"]

_KNOWN_EFFECT = 0.3
_KNOWN_EFFECT_SLACK = 0.25
_SEEDS = 5
# An optimiser may stop anywhere within this share of a standard error.
_NUMERICAL_SLACK = 2e-3


class _Fault(Exception):
    """What a check found."""


def check_estimator(method: type[Method] | Method) -> None:
    """Run a method of any kind on simulated data, and raise ``AssertionError`` for its faults.

    Give the class to check its default options, or an instance to check others. The checks are
    ``allele_recoding``, ``row_order``, ``units``, ``seeding``, ``too_few_variants``,
    ``known_effect`` and ``estimate_draws``. Those named in the class's ``conformance_exceptions``
    are left out.
    """
    instance = method() if isinstance(method, type) else method
    if not isinstance(instance, PairMethod | MultivariableEstimator):
        raise TypeError(f"{method!r} is no estimator, diagnostic or selector of mrgraph.plugin")
    exceptions, faults = instance.conformance_exceptions, []
    for name, reason in exceptions.items():
        if name not in _CHECKS:
            faults.append(f"conformance_exceptions: no check '{name}'. {suggestion(name, _CHECKS)}")
        elif not reason.strip():
            faults.append(f"conformance_exceptions: give the reason for '{name}'.")
    trials = [_Trial(instance, correlated) for correlated in _ld_settings(instance)]
    for name, check in _CHECKS.items():
        for trial in () if name in exceptions else trials:
            try:
                check(trial)
            except _Fault as fault:
                faults.append(f"{name}: {'with LD, ' if trial.correlated else ''}{fault}")
                break
    if faults:
        raise AssertionError(
            "\n".join(
                [
                    f"Method '{instance.name}' does not conform.",
                    *(f"- {fault}" for fault in faults),
                    "If it fails a check by nature, say why in its conformance_exceptions.",
                ]
            )
        )


def _ld_settings(method: Method) -> tuple[bool, ...]:
    if not (isinstance(method, PairMethod) and method.uses_ld):
        return (False,)
    return (False, True) if isinstance(method, Estimator) else (True,)


class _Trial:
    """A method, with independent or with correlated variants."""

    def __init__(self, method: Method, correlated: bool) -> None:
        self.method, self.correlated = method, correlated
        self.fewest = (
            method.instruments_needed(2)
            if isinstance(method, MultivariableEstimator)
            else method.min_instruments
        )
        # A small effect keeps p-values from underflowing, where all of them would agree.
        self.design = Design(
            variants=max(14 if correlated else 40, self.fewest + 4),
            effect=0.05,
            strength=(7, 20),
            invalid=1 if correlated else 2,
            correlated=correlated,
            sparse=correlated and method.kind in ("selector", "diagnostic"),
        )
        self.data = self.simulate()
        self.drew = False

    def simulate(self, **changes: Any) -> Data:
        joint = isinstance(self.method, MultivariableEstimator)
        make = testing_data.multivariable if joint else testing_data.pair
        return make(replace(self.design, **changes))

    def run(self, data: Data, seed: int = 0, *, may_refuse: bool = False) -> dict[str, Estimate]:
        """The results by exposure; a pair's one result has an empty name."""
        rng = np.random.default_rng(seed)
        before = rng.bit_generator.state
        if isinstance(data, MultivariableData):
            results = run_multivariable(cast(MultivariableEstimator, self.method), data, rng)
        else:
            results = {"": run_pair(cast(PairMethod, self.method), data, rng)}
        self.drew |= rng.bit_generator.state != before
        for result in results.values():
            if result.status == "failed" or (result.status == "refused" and not may_refuse):
                reason = " ".join(result.warnings)
                raise _Fault(f"the status on {len(data)} variants is {result.status}: {reason}")
        return results

    @cached_property
    def baseline(self) -> list[dict[str, Estimate]]:
        """Results on the usual data: under several seeds, if the method draws random numbers."""
        first = self.run(self.data)
        return [first, *(self.run(self.data, seed) for seed in range(1, _SEEDS) if self.drew)]

    def expect_same(self, data: Data, change: str, factors: list[float] | None = None) -> None:
        for position, (exposure, result) in enumerate(self.run(data).items()):
            usual = [run[exposure] for run in self.baseline]
            factor = factors[position] if factors and result.scale == "raw" else 1.0
            # The units of a method's own numbers are unknown here.
            own_numbers = factors is None and not self.method.gives_estimate
            before = [self._findings(one, 1.0, own_numbers) for one in usual]
            after = self._findings(result, factor, own_numbers)
            for key in {**before[0], **after}:
                values = [findings.get(key) for findings in before]
                if not _within_chance(key, after.get(key), values, usual[0].se):
                    of = f" for exposure '{exposure}'" if exposure else ""
                    back = " (in the old units)" if factor != 1 else ""
                    raise _Fault(
                        f"{change} changed {key}{of} from {values[0]} to {after.get(key)}{back}."
                    )

    def _findings(self, result: Estimate, factor: float, own_numbers: bool) -> dict[str, Any]:
        """What must stay the same, in a form that does not depend on the order of the rows."""
        findings: dict[str, Any] = {"status": result.status, "n_instruments": result.n_instruments}
        for key in ("estimate", "se", "ci_low", "ci_high"):
            value = getattr(result, key)
            findings[key] = None if value is None else value / factor
        if result.p is not None:
            findings["√(-2 log p)"] = math.sqrt(-2 * math.log(min(max(result.p, 1e-300), 1)))
        for piece, ends in enumerate(result.confidence_set or ()):
            for side, end in zip(("low", "high"), ends, strict=True):
                findings[f"confidence_set[{piece}].{side}"] = end / factor
        if result.invalid is not None:
            findings["invalid"] = sorted(result.invalid)
        for key, value in {} if self.method.gives_estimate else dict(result.details).items():
            items = value if isinstance(value, list) else [value]
            if all(isinstance(item, str | bool) for item in items):
                findings[f"details.{key}"] = sorted(items, key=str)
            elif own_numbers and all(isinstance(item, int | float) for item in items):
                ranked = enumerate(sorted(items))
                findings |= {f"details.{key}[{rank}]": float(item) for rank, item in ranked}
        return findings


def _within_chance(key: str, got: Any, by_seed: list[Any], se: float | None) -> bool:
    if not all(isinstance(value, float) and math.isfinite(value) for value in (got, *by_seed)):
        return got in by_seed or any(value != by_seed[0] for value in by_seed)
    usual, spread = float(np.mean(by_seed)), float(np.std(by_seed))
    on_effect_scale = key.startswith(("estimate", "se", "ci_", "confidence_set"))
    yardstick = se if se and on_effect_scale else abs(usual)
    slack = _NUMERICAL_SLACK * yardstick + 1e-12
    if len(set(by_seed)) > 1:  # a few seeds can understate the spread
        slack += 6 * spread + 0.1 * yardstick
    return abs(got - usual) <= slack


def _allele_recoding(trial: _Trial) -> None:
    some = np.random.default_rng(1).random(len(trial.data)) < 0.5
    trial.expect_same(trial.data.recoded(some), "reporting the other allele of some variants")
    trial.expect_same(trial.data.recoded(~some), "reporting the other allele of some variants")


def _row_order(trial: _Trial) -> None:
    order = np.random.default_rng(2).permutation(len(trial.data))
    trial.expect_same(trial.data.take(order), "shuffling the variants")


def _units(trial: _Trial) -> None:
    data, factors = testing_data.in_other_units(trial.data)
    trial.expect_same(data, "measuring the traits in other units", factors)


def _global_streams() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


def _seeding(trial: _Trial) -> None:
    first = trial.baseline[0]
    # Moving the global streams on exposes a method that resets them to the same place each time.
    random.random()
    np.random.random()  # noqa: NPY002
    before = _global_streams()
    if trial.run(trial.data) != first:
        raise _Fault("the same seed gave two results. Draw only from the rng that is passed in.")
    if _global_streams() != before:
        raise _Fault("a global random stream was used. Draw only from the rng that is passed in.")


def _too_few_variants(trial: _Trial) -> None:
    for count in range(max(trial.fewest, 1), trial.fewest + 3):
        try:
            trial.run(trial.data.take(np.arange(count)), may_refuse=True)
        except _Fault as fault:
            raise _Fault(f"{fault}. Raise min_instruments, or return a status.") from None


def _known_effect(trial: _Trial) -> None:
    for effect in (_KNOWN_EFFECT, -_KNOWN_EFFECT):
        # Less noise than the errors claim, so that a correct method does not fail by bad luck.
        data = trial.simulate(effect=effect, strength=(10, 50), noise=0.7, invalid=0)
        truths = testing_data.true_effects(replace(trial.design, effect=effect))
        for exposure, result in trial.run(data).items():
            truth = truths.get(exposure, effect)
            for miss in _misses(trial.method, result, truth):
                raise _Fault(f"on valid, strong instruments with an effect of {truth:g}, {miss}.")


def _misses(method: Method, result: Estimate, truth: float) -> Iterator[str]:
    slack = _KNOWN_EFFECT_SLACK * abs(truth)
    if result.status not in ("ok", "split_set", "unbounded_set"):
        yield f"the status is {result.status} ({' '.join(result.warnings)})"
    if isinstance(method, Selector):
        causal = [f"v{row + 1}" for row in testing_data.SIGNALS]
        if (chosen := sorted(result.details["selected_exposure"])) != sorted(causal):
            yield f"it selects {chosen} for the exposure, where the causal variants are {causal}"
    if result.estimate is not None and abs(result.estimate - truth) > slack:
        yield f"the estimate is {result.estimate:.4g}"
    pieces = result.confidence_set
    if pieces is None and result.ci_low is not None and result.ci_high is not None:
        pieces = [(result.ci_low, result.ci_high)]
    if pieces is not None and not any(
        low <= high and low - slack <= truth <= high + slack for low, high in pieces
    ):
        yield f"the confidence set is {pieces}"
    if result.p is not None and not 0 <= result.p <= 1:
        yield f"p is {result.p}"
    tests_the_effect = result.estimate is not None or pieces is not None
    if tests_the_effect and result.p is not None and result.p > 0.05:
        yield f"p is {result.p:.2g}"


def _estimate_draws(trial: _Trial) -> None:
    method, data = trial.method, trial.data
    # The network never passes LD.
    if not (isinstance(method, Estimator) and method.gives_estimate) or trial.correlated:
        return
    assert isinstance(data, PairData)
    noise = np.random.default_rng(3).standard_normal((2, 3, len(data)))
    x = data.beta_exposure + data.se_exposure * noise[0]
    y = data.beta_outcome + data.se_outcome * noise[1]
    try:
        with np.errstate(all="ignore"):
            batched = method.estimate_draws(data, x.copy(), y.copy(), np.random.default_rng(0))
    except Exception as error:
        raise _Fault(f"it failed with {type(error).__name__}: {error}") from error
    if np.shape(batched) != (len(x),):
        raise _Fault(f"it gave an array of shape {np.shape(batched)} for {len(x)} draws.")
    usual = [run[""].estimate for run in trial.baseline]
    spread = float(np.std(np.array(usual, dtype=float)))
    for draw, got in enumerate(batched):
        single = trial.run(replace(data, beta_exposure=x[draw], beta_outcome=y[draw]))[""]
        if single.estimate is None:
            agrees = math.isnan(got)
        else:
            # Batched code may use single precision, or leave out an average over resamples.
            share = 0.5 if len(set(usual)) > 1 else 0.02
            slack = share * (single.se or 0.1 * abs(single.estimate)) + 6 * spread
            agrees = abs(got - single.estimate) <= slack
        if not agrees:
            raise _Fault(f"it gave {got} for a draw on which estimate gives {single.estimate}.")


_CHECKS: dict[str, Callable[[_Trial], None]] = {
    "allele_recoding": _allele_recoding,
    "row_order": _row_order,
    "units": _units,
    "seeding": _seeding,
    "too_few_variants": _too_few_variants,
    "known_effect": _known_effect,
    "estimate_draws": _estimate_draws,
}
