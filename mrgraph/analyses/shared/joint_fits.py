"""What the sections that fit many variants or exposures jointly have in common."""

from collections.abc import Iterable, Sequence

import pandas as pd

from mrgraph.errors import InputError, listing
from mrgraph.instruments.effects import Loss
from mrgraph.plugin.methods import Method
from mrgraph.plugin.results import Estimate
from mrgraph.store import StoredTrait

NOT_ANALYSED = ("too_few_instruments", "refused", "failed")


def require_sample_sizes(
    section: str, methods: Iterable[Method], traits: Sequence[StoredTrait]
) -> None:
    needing = [method.name for method in methods if method.needs_sample_sizes]
    lacking = [f"{trait.name} ({trait.file})" for trait in traits if trait.sample.n is None]
    if needing and lacking:
        raise InputError(
            f"{section}: {needing[0]} needs the sample size of {listing(lacking)}, which has no "
            "column for it. Give `n`, or `cases` and `controls`, beside the file's name."
        )


def lost_rows(lost: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """A table of lost variants as rows of instruments.parquet."""
    reasons = [Loss(code).name.lower() for code in lost["loss"]]
    named = lost.drop(columns="loss").rename(columns={"beta": "beta_exposure", "se": "se_exposure"})
    return named.assign(outcome=outcome, status="lost", reason=reasons)


def detail(result: Estimate, *names: str) -> float | None:
    """The first of these own results that is a number; an outside method may hold anything."""
    values = (result.details.get(name) for name in names)
    return next((value for value in values if isinstance(value, int | float)), None)


def detail_columns(result: Estimate) -> dict[str, float | None]:
    """The method's own checks that have a column in estimates.tsv."""
    return {
        "heterogeneity_q": detail(result, "q", "q_adjusted"),
        "heterogeneity_p": detail(result, "q_p", "q_adjusted_p"),
        "egger_intercept": detail(result, "intercept"),
        "egger_intercept_p": detail(result, "intercept_p"),
    }
