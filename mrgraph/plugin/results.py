"""What a method gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Status = Literal[
    "ok",
    "too_few_instruments",
    "no_estimate",
    "not_converged",
    "at_bound",
    "empty_set",
    "split_set",
    "unbounded_set",
    "refused",
    "failed",
]


class UnsuitableData(Exception):
    """Raised by a method for data that it must not be run on, such as singular LD.

    The message is shown to the user: name the variants or exposures at fault, and the way out.
    """


@dataclass(frozen=True)
class Estimate:
    """One method's result for one exposure and outcome. Whatever is unknown stays None.

    mrgraph completes it: a p-value and 95% interval from ``se`` and ``df`` (not if the status is
    ``at_bound``), the number of instruments, and the status that ``confidence_set`` implies.
    """

    estimate: float | None = None
    se: float | None = None
    p: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    confidence_set: Sequence[tuple[float, float]] | None = None
    """Sorted, disjoint (low, high) pieces. It may be empty, and ends may be infinite."""
    n_instruments: int | None = None
    """Needed only if the method dropped some of the variants that it was given."""
    status: Status = "ok"
    warnings: Sequence[str] = ()
    """Sentences for the user; a status other than ``ok`` should come with its reason."""
    invalid: Sequence[str] | None = None
    """Ids of the variants that the method found invalid, if it looks for them."""
    scale: Literal["raw", "sd"] = "raw"
    """``raw``: outcome units per exposure unit. ``sd``: SDs of outcome per SD of exposure."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """The method's own results: numbers, text, booleans and lists of them."""
    df: float | None = None
    """Degrees of freedom, if the p-value and the interval should come from Student's t."""
    influence: Sequence[float] | NDArray[np.float64] | None = None
    """How far each variant's errors move the estimate, such that the squares sum to ``se``². If
    a network's method gives it, a draw adds random multiples of these, and nothing is refitted."""
