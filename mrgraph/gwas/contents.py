"""What a column holds, judged by a sample of its cells."""

import math
import re
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from mrgraph.text.numbers import MISSING, decimal_marks, parse_number

Floats = NDArray[np.float64]

ALLELE = r"(?i)[ACGTN,]+|[IDR]\d*|-|<.*>"
_DIGITS = re.compile(r"(\d*)(?:[.,](\d*))?(?:[eE]([+-]?\d{1,3}))?$")
_NORMAL = NormalDist()


def given(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell.lower() not in MISSING]


def mostly(pattern: str, cells: Sequence[str]) -> bool:
    """Whether the pattern fits most of these cells whole."""
    fits, some = re.compile(pattern).fullmatch, cells[:: 1 + len(cells) // 40]
    return 2 * sum(fits(cell) is not None for cell in some) > len(some)


def holds_alleles(cells: Sequence[str]) -> bool:
    return mostly(r"(?i)[ACGT]+|[ID]", cells)


def numbers(cells: Sequence[str]) -> Floats:
    """NaN for whatever is no finite number."""
    mark = "," if "," in "".join(cells) and decimal_marks(cells) == {","} else "."
    found = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            found[row] = parse_number(cell, mark)
        except ValueError:
            continue
    return np.where(np.isfinite(found), found, np.nan)


def rounding(cells: Sequence[str]) -> Floats:
    """Half a unit of each number's last digit."""
    ends = (_DIGITS.search(cell[-40:]) for cell in cells)
    powers = [int(end[3] or 0) - len(end[2] or "") if end else 0 for end in ends]
    return 0.5 * 10.0 ** np.clip(powers, -300, 300)


def z_readings(p: Floats) -> list[Floats]:
    """|z| for each scale that these p-values may be on: plain, log10 or natural log."""
    readings = [10 ** -np.abs(p), np.exp(-np.abs(p))]
    if np.sum((p < 0) | (p > 1)) < 0.1 * len(p):
        readings.insert(0, p)
    return [plain_z(np.where(plain > 1e-199, plain, np.nan)) for plain in readings]


def plain_z(p: Floats) -> Floats:
    """|z|, without loading SciPy; NaN for a p that is impossible or near underflow."""
    return np.array([-_NORMAL.inv_cdf(x / 2) if 1e-300 < x < 1 else math.nan for x in p.tolist()])


@np.errstate(all="ignore")
def misfit(z: Floats, stated: Floats) -> float:
    """The median of |log(z / stated)|; NaN if no row tells. Rounding swamps small statistics."""
    errors = np.abs(np.log(np.abs(z / stated)))[np.fmax(np.abs(z), np.abs(stated)) > 1]
    errors = errors[~np.isnan(errors)]
    return float(np.median(errors)) if len(errors) else math.nan
