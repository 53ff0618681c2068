"""Each trait's sample, from the caller's arguments or else from the table's columns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from mrgraph.errors import InputError, listing, suggestion
from mrgraph.harmonised.table import Table
from mrgraph.plugin.data import Floats

Size = float | Mapping[str, float] | None
"""One number, or one for each exposure by its name."""


@dataclass(frozen=True)
class GivenSample:
    """What the caller says of the sample of the ``exposure`` or the ``outcome``."""

    role: str
    n: Size = None
    cases: Size = None
    controls: Size = None

    def check(self, names: Sequence[str], *, pooled: bool) -> None:
        """``pooled`` is false if the names are several traits, which one count cannot fit."""
        sizes = {
            f"n_{self.role}": self.n,
            f"{self.role}_cases": self.cases,
            f"{self.role}_controls": self.controls,
        }
        for argument, size in sizes.items():
            if size is None:
                continue
            by_name = size if isinstance(size, Mapping) else {}
            for name in by_name:
                if name not in names:
                    raise InputError(
                        f"{argument}: '{name}' is no {self.role} of the table. "
                        f"{suggestion(str(name), names)}"
                    )
            for value in by_name.values() if isinstance(size, Mapping) else [size]:
                if not isinstance(value, Real) or not 1 < float(value) < math.inf:
                    raise InputError(f"{argument} is {value!r}. Give a number of people.")
            if not (pooled or by_name or argument.startswith("n_")):
                raise InputError(
                    f"{argument} is one number, and the table has several {self.role}s: "
                    f"{listing(names)}. Give it by name, as in {names[0]}={size:g}."
                )


@dataclass(frozen=True)
class Sample:
    n: float | None
    variant_n: Floats | None
    cases: float | None
    controls: float | None
    prevalence: float | None
    binary: bool

    @property
    def effective_n(self) -> float | None:
        return 4 / (1 / self.cases + 1 / self.controls) if self.cases and self.controls else self.n


def sample_of(table: Table, trait: str, name: str, given: GivenSample) -> Sample:
    """The sample of the trait called ``name``, whose columns end in ``trait``."""
    n, cases, controls = (_pick(size, name) for size in (given.n, given.cases, given.controls))
    if (cases is None) != (controls is None):
        raise InputError(
            f"Only one of {given.role}_cases and {given.role}_controls is given. Give both."
        )
    if cases is None:
        # TwoSampleMR writes NA or 0 here for a continuous trait.
        counts = [
            _median(_counts(table, f"n{who}_{trait}")) or _median(_counts(table, f"{trait}_{who}s"))
            for who in ("case", "control")
        ]
        if all(count and count > 0 for count in counts):
            cases, controls = counts
    variant_n = None
    column = next((key for key in (f"n_{trait}", f"n_{given.role}") if key in table), None)
    if n is None and column:
        sizes = table.positive(column, "A sample size")
        n, variant_n = _median(sizes), None if np.isnan(sizes).any() else sizes
    if n is None and cases and controls:
        n = cases + controls
    prevalence = table.constant(f"{trait}_prevalence", 0, 1)
    flags = table.texts(f"{trait}_binary") if f"{trait}_binary" in table else ()
    binary = bool(cases or prevalence) or any(flag.lower() in ("true", "1") for flag in flags)
    return Sample(n, variant_n, cases, controls, prevalence, binary)


def _pick(size: Size, name: str) -> float | None:
    value = size.get(name) if isinstance(size, Mapping) else size
    return None if value is None else float(value)


def _counts(table: Table, column: str) -> Floats:
    return table.numbers(column) if column in table else np.empty(0)


def _median(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else None
