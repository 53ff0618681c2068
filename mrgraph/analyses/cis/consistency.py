"""Find z-scores that the LD cannot explain, as after a flipped allele or with the wrong panel.

If z ~ N(R·b, R), then R⁻¹z estimates b, each variant's own effect in units of z; this is the
conditional residual that susieR's ``kriging_rss`` examines, with a rule of our own to judge it. A
causal variant has a large residual too, but its b is about the size of the region's z-scores. A
z-score that disagrees with its proxies can be explained only by far larger effects that cancel.
"""

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin.data import Floats

_MOST_VARIANTS = 400  # keeps the cost of the inverse below that of the LD itself
_RIDGE = 0.02  # no panel, and no imputation, makes a proxy more perfect than this
_RESIDUAL_Z = 5.0
_TIMES_STRONGEST = 2.0


def contradicting(z: Floats, ld: Floats) -> NDArray[np.intp]:
    """The rows whose z-scores contradict the LD, the worst first."""
    strongest = np.abs(z).max(initial=0)
    # A variant matters if it has a signal, or if its LD with one says that it should.
    leads = np.argsort(-np.abs(z), kind="stable")[:_MOST_VARIANTS]
    relevance = np.abs(ld[leads] * z[leads, None]).max(axis=0, initial=0)
    rows = np.sort(np.argsort(-np.maximum(relevance, np.abs(z)), kind="stable")[:_MOST_VARIANTS])

    values, vectors = np.linalg.eigh(ld[np.ix_(rows, rows)])
    precision = (vectors / ((1 - _RIDGE) * values.clip(0) + _RIDGE)) @ vectors.T
    own_effect = np.abs(precision @ z[rows])
    residual = own_effect / np.sqrt(np.diag(precision))
    flagged = np.flatnonzero((residual > _RESIDUAL_Z) & (own_effect > _TIMES_STRONGEST * strongest))
    return rows[flagged[np.argsort(-residual[flagged], kind="stable")]]
