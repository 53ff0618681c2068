"""What a run adds to a pair's effects: each row's fate, the overlap, and the margins."""

from collections import Counter
from typing import Any

import numpy as np

from mrgraph.errors import InputError, listing
from mrgraph.harmonised.table import Table
from mrgraph.messages import warn
from mrgraph.plugin.data import Floats

_NEEDS_MORE = {
    "cis": "are correlated and need their LD (--ld)",
    "multivariable": "were fitted together with other exposures",
}


def without_lost(table: Table) -> Table:
    """Only the rows that a run gave to its methods; those found invalid were among them."""
    if "status" not in table:
        return table
    lost = np.array([text.lower() == "lost" for text in table.texts("status")], dtype=bool)
    if not lost.any():
        return table
    reasons = Counter(filter(None, table.texts("reason")[lost]) if "reason" in table else ())
    why = listing(f"{count:,} {text.replace('_', ' ')}" for text, count in reasons.most_common())
    why = f" ({why})" if why else ""
    if lost.all():
        raise InputError(f"{table.label}: the run lost every one of these variants{why}.")
    warn(f"{table.label}: left out {lost.sum():,} of {len(table):,} rows that the run lost{why}.")
    return table.take(~lost)


def for_one_exposure(table: Table, *, with_ld: bool) -> Table:
    """Without the rows of a run's analyses that a plain fit of each pair would misrepresent."""
    if "analysis" not in table or "status" not in table:
        return table
    if "rho" not in table:
        warn(
            f"{table.label} has a run's rows but no column rho, so the samples are taken not to "
            "overlap. Take the rows from Result.pair_instruments to get the run's own estimates."
        )
    for analysis, need in _NEEDS_MORE.items():
        own = table.texts("analysis") == analysis
        if own.any() and not (with_ld and analysis == "cis"):
            about = f"{own.sum():,} rows of the run's {analysis} analysis, which {need}"
            if own.all():
                raise InputError(
                    f"{table.label} has only {about}. To fit them as they are all the same, "
                    "remove the column analysis."
                )
            warn(f"{table.label}: left out {about}.")
            table = table.take(~own)
    return table


def selection_fields(table: Table) -> dict[str, Any]:
    """The fields of ``PairData`` that say how one pair's rows were measured and chosen."""
    return {
        "rho": table.constant("rho", -1, 1) or 0.0,
        "background_xx": table.constant("background_xx", 0, np.inf),
        "background_xy": table.constant("background_xy", -np.inf, np.inf),
        "margin": _margins(table),
    }


def _margins(table: Table) -> Floats | None:
    if "margin" not in table:
        return None
    margin = table.numbers("margin", infinite=True)
    if np.isnan(margin).all():
        return None
    if (bad := ~(margin >= 0)).any():
        raise table.fault("margin", bad, "Give every row a margin of 0 or more, or inf; or none.")
    return margin
