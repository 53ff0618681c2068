"""Run one method on one data set, so that every way it can end is a result with a status."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any, get_args

import numpy as np

from mrgraph.errors import listing
from mrgraph.plugin.blame import place_of
from mrgraph.plugin.data import MultivariableData, PairData
from mrgraph.plugin.methods import (
    CisEstimator,
    Method,
    MultivariableEstimator,
    PairMethod,
    Selector,
)
from mrgraph.plugin.results import Estimate, Status, UnsuitableData
from mrgraph.plugin.tails import critical_value, two_sided_p

Z_95 = NormalDist().inv_cdf(0.975)
COMMON_FIELDS = ("n_instruments", "estimate", "se", "p", "ci_low", "ci_high")
# Variants that passed the usual clumping at r² < 0.01 count as independent.
_INDEPENDENT_R2 = 0.01
_ROUNDING = 1e-9


def run_pair(method: PairMethod, data: PairData, rng: np.random.Generator) -> Estimate:
    if len(data) < method.min_instruments:
        return _too_few(method, len(data), method.min_instruments)
    try:
        _require_sample_sizes(method, data)
        data = _with_usable_ld(method, data)
        with np.errstate(all="ignore"):
            return _completed(method, method.estimate(data, rng), data)
    except (Exception, SystemExit) as error:
        return _from_error(method, error, len(data))


def run_multivariable(
    method: MultivariableEstimator, data: MultivariableData, rng: np.random.Generator
) -> dict[str, Estimate]:
    try:
        needed = method.instruments_needed(len(data.exposures))
        if len(data) < needed:
            return dict.fromkeys(data.exposures, _too_few(method, len(data), needed))
        _require_sample_sizes(method, data)
        with np.errstate(all="ignore"):
            results = method.estimate(data, rng)
        return {name: _completed(method, results[name], data) for name in data.exposures}
    except (Exception, SystemExit) as error:
        return dict.fromkeys(data.exposures, _from_error(method, error, len(data)))


def as_record(result: Estimate) -> dict[str, Any]:
    """A completed result as one flat mapping of plain values; infinite ends stay infinite."""
    record = {name: getattr(result, name) for name in ("status", *COMMON_FIELDS, "scale")}
    for name in ("confidence_set", "invalid", "df"):
        if getattr(result, name) is not None:
            record[name] = getattr(result, name)
    own = {name: value for name, value in result.details.items() if name not in record}
    return {**record, **own, "warnings": list(result.warnings)}


def _too_few(method: Method, count: int, needed: int) -> Estimate:
    reason = f"{method.name} needs at least {needed} instruments and has {count}."
    return Estimate(n_instruments=count, status="too_few_instruments", warnings=(reason,))


def _from_error(method: Method, error: BaseException, count: int) -> Estimate:
    if isinstance(error, UnsuitableData):
        return Estimate(n_instruments=count, status="refused", warnings=(str(error),))
    return Estimate(n_instruments=count, status="failed", warnings=(failure_text(method, error),))


def failure_text(method: Method, error: BaseException) -> str:
    package = type(method).__module__.partition(".")[0]
    cause = f"{type(error).__name__}: {error}{place_of(error, package)}"
    return f"{method.name} (from {package}) failed with {cause}"


def _require_sample_sizes(method: Method, data: PairData | MultivariableData) -> None:
    sizes = {"exposure": data.n_exposure, "outcome": data.n_outcome}
    missing = [role for role, n in sizes.items() if n is None]
    if method.needs_sample_sizes and missing:
        raise UnsuitableData(
            f"{method.name} needs the sample size of the {' and the '.join(missing)}. Give "
            f"{' and '.join(f'--n-{role}' for role in missing)}, or `n` for the trait in a study."
        )


def _with_usable_ld(method: PairMethod, data: PairData) -> PairData:
    if data.ld is None:
        if isinstance(method, CisEstimator | Selector):
            raise UnsuitableData(f"{method.name} needs the variants' LD matrix. Give it with --ld.")
        return data
    if method.uses_ld:
        return data
    r2 = np.triu(data.ld, 1) ** 2
    if r2.max() >= _INDEPENDENT_R2:
        worst = list(np.unravel_index(r2.argmax(), r2.shape))
        raise UnsuitableData(
            f"{method.name} cannot allow for LD, and these variants are correlated (r² = "
            f"{r2.max():.2f} for {listing(data.snp[worst])}). Clump them, or choose a method that "
            "uses LD, such as ivw."
        )
    return replace(data, ld=None)


def _completed(method: Method, result: Estimate, data: PairData | MultivariableData) -> Estimate:
    if not isinstance(result, Estimate):
        raise TypeError(f"estimate() returned {type(result).__name__}, not an Estimate")
    estimate, se, p = _finite(result.estimate), _finite(result.se), _finite(result.p)
    low, high = _end(result.ci_low), _end(result.ci_high)
    df, pieces = _finite(result.df), None
    if df is not None and df <= 0:
        raise ValueError(f"df is {df}")
    if result.confidence_set is not None:
        pieces = [(float(start), float(stop)) for start, stop in result.confidence_set]
    texts = [result.warnings] if isinstance(result.warnings, str) else result.warnings
    status, warnings = result.status, [str(text) for text in texts]

    if result.se is not None and (se is None or se <= 0) and estimate is not None:
        se = None
        warnings.append("The standard error could not be computed.")
    if estimate is not None and se is not None and status != "at_bound":
        if p is None:
            z = abs(estimate / se)
            p = math.erfc(z / math.sqrt(2)) if df is None else float(two_sided_p(z, df))
        if low is None and high is None and pieces is None:
            reach = se * (Z_95 if df is None else float(critical_value(0.05, df)))
            low, high = estimate - reach, estimate + reach
    if status == "ok" and pieces is not None:
        status = _status_of_set(pieces)
    if status == "ok" and estimate is None and method.gives_estimate:
        status = "no_estimate"
        warnings = warnings or [f"{method.name} gave no finite estimate for these data."]
    completed = Estimate(
        estimate=estimate,
        se=se,
        p=p,
        ci_low=low,
        ci_high=high,
        confidence_set=_plain(pieces),
        n_instruments=len(data) if result.n_instruments is None else int(result.n_instruments),
        status=status,
        warnings=tuple(warnings),
        invalid=_plain(result.invalid),
        scale=result.scale,
        details=_plain(dict(result.details)),
        df=df,
        influence=_plain(result.influence),
    )
    _require_sense(completed, data)
    return completed


def _require_sense(result: Estimate, data: PairData | MultivariableData) -> None:
    """A slip in a plugin must cost its row, not end up in print or spoil the whole table."""
    if result.status not in get_args(Status):
        raise ValueError(f"the status {result.status!r} is none of {listing(get_args(Status), 20)}")
    if result.scale not in ("raw", "sd"):
        raise ValueError(f"the scale {result.scale!r} is neither raw nor sd")
    if result.p is not None and not 0 <= result.p <= 1 + _ROUNDING:
        raise ValueError(f"p is {result.p}")
    if result.ci_low is not None and result.ci_high is not None and result.ci_low > result.ci_high:
        raise ValueError(f"the interval runs backwards, from {result.ci_low} to {result.ci_high}")
    ends = [end for piece in result.confidence_set or () for end in piece]
    if None in ends or ends != sorted(ends):
        raise ValueError(f"the confidence set {result.confidence_set} is not in ascending order")
    if result.invalid and (strangers := set(result.invalid).difference(data.snp)):
        raise ValueError(f"invalid holds {listing(sorted(map(str, strangers)))}, not variant ids")
    if result.influence is not None and (
        len(result.influence) != len(data) or None in list(result.influence)
    ):
        raise ValueError(f"influence must hold a number for each of the {len(data)} variants")


def _status_of_set(pieces: list[tuple[float, float]]) -> Status:
    if not pieces:
        return "empty_set"
    if math.isinf(pieces[0][0]) or math.isinf(pieces[-1][1]):
        return "unbounded_set"
    return "split_set" if len(pieces) > 1 else "ok"


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _end(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else float(value)


def _plain(value: Any) -> Any:
    """Built-in types only, with None in place of NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and math.isnan(value):
        return None
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"a result holds a {type(value).__name__}, which no table can store")
