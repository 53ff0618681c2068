"""P-values and critical values, normal or from Student's t."""

from typing import Any

import numpy as np

from mrgraph.plugin.data import Floats


def two_sided_p(statistic: Any, df: Any = None) -> Floats:
    """Normal wherever ``df`` is None or NaN."""
    from scipy.special import ndtr, stdtr

    below, df = -np.abs(statistic), np.nan if df is None else df
    return 2 * np.where(np.isfinite(df), stdtr(df, below), ndtr(below))


def critical_value(p: Any, df: Any = None) -> Floats:
    """The size of a statistic whose two-sided p-value is ``p``."""
    from scipy.special import ndtri, stdtrit

    df = np.nan if df is None else df
    return -np.where(np.isfinite(df), stdtrit(df, p / 2), ndtri(p / 2))
