"""Whether a table's numbers are on the scales that methods take them to be on."""

import numpy as np

from mrgraph.gwas.by_words import CONFIRMED
from mrgraph.gwas.contents import misfit, numbers, z_readings
from mrgraph.gwas.scales import (
    LINEAR_BETAS,
    frequency_divisor,
    looks_like_ratios,
    looks_linear,
    unit_variance,
)
from mrgraph.harmonised.samples import Sample
from mrgraph.harmonised.table import Table
from mrgraph.messages import warn
from mrgraph.plugin.data import Floats


def frequencies(table: Table, where: str) -> Floats | None:
    column = next((name for name in ("eaf", "eaf_exposure") if name in table), None)
    if column is None:
        return None
    heading, eaf = table.headings[column], table.numbers(column)
    divisor = frequency_divisor(heading, eaf)
    if divisor == 100:
        warn(f"{where}: '{heading}' is in per cent, and is divided by 100.")
        eaf = eaf / 100
    if (bad := (eaf < 0) | (eaf > 1)).any():
        raise table.fault(column, bad, "Give a frequency between 0 and 1, or NA.")
    if divisor is None:
        warn(f"{where}: '{heading}' may be shares or per cent, so it is not used.")
    return None if divisor is None or np.isnan(eaf).all() else eaf


def has_log_odds(table: Table, trait: str, sample: Sample, eaf: Floats | None, where: str) -> bool:
    """Whether the trait's effects are log odds ratios. It warns of whatever looks amiss."""
    beta, se = table.numbers(f"beta_{trait}"), table.numbers(f"se_{trait}")
    heading = table.headings[f"beta_{trait}"]
    if looks_like_ratios(beta):
        warn(
            f"{where}: '{heading}' is always positive and centred on 1, like an odds ratio. If it "
            "is one, every result is wrong: give its logarithm."
        )
    elif f"p_{trait}" in table and _contradicts(table, f"p_{trait}", beta / se):
        warn(
            f"{where}: '{heading}' over its standard error does not give "
            f"'{table.headings[f'p_{trait}']}'. Check that both are on the same scale."
        )
    if not sample.binary:
        return False
    known = np.full(len(se), np.nan) if eaf is None else eaf
    if linear := looks_linear(unit_variance(se, known), sample.n):
        warn(f"{where}, '{heading}': {LINEAR_BETAS}")
    return not linear


def _contradicts(table: Table, column: str, z: Floats) -> bool:
    # Methods do not need p, so a cell such as "<0.001" must not stop them.
    stated = z_readings(numbers(list(table.texts(column))))
    return all(misfit(z, other) > CONFIRMED for other in stated)
