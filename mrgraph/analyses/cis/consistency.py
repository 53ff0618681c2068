"""Find z-scores that the LD cannot explain, as after a flipped allele or with the wrong panel.

If z ~ N(R·b, R), then R⁻¹z estimates b, each variant's own effect in units of z; this is the
conditional residual that susieR's ``kriging_rss`` examines, with a rule of our own to judge it. A
causal variant has a large residual too, but its b is about the size of the region's z-scores. A
z-score that disagrees with its proxies can be explained only by far larger effects that cancel.

Two things make sound data stray from that model, and are allowed for: z is not proportional to a
variant's correlation with the trait once that is large, and R comes from a panel of few people.
"""

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin.data import Floats

_MOST_VARIANTS = 400  # keeps the cost of the inverse below that of the LD itself
_RIDGE = 0.02  # no panel, and no imputation, makes a proxy more perfect than this
_RESIDUAL_Z = 5.0
_TIMES_STRONGEST = 2.0


def contradicting(
    z: Floats, ld: Floats, n: float | None = None, panel_size: int | None = None
) -> NDArray[np.intp]:
    """The rows whose z-scores contradict the LD, the worst first. ``n`` is the GWAS's size."""
    if n is not None and n > 2:
        z = z * np.sqrt((n - 1) / (z**2 + n - 2))
    most = min(_MOST_VARIANTS, panel_size or _MOST_VARIANTS)
    strongest = np.abs(z).max(initial=0)
    # A variant matters if it has a signal, or if its LD with one says that it should.
    leads = np.argsort(-np.abs(z), kind="stable")[:_MOST_VARIANTS]
    relevance = np.abs(ld[leads] * z[leads, None]).max(axis=0, initial=0)
    rows = np.sort(np.argsort(-np.maximum(relevance, np.abs(z)), kind="stable")[:most])

    values, vectors = np.linalg.eigh(ld[np.ix_(rows, rows)])
    shrunk = (1 - _RIDGE) * values.clip(0)
    precision = (vectors / (shrunk + _RIDGE)) @ vectors.T
    own_effect = np.abs(precision @ z[rows])
    residual = own_effect / np.sqrt(np.diag(precision))
    if panel_size:
        # Predicting a variant from its neighbours spends this many degrees of freedom, and fits
        # the panel better than the GWAS by the factor known from generalised cross-validation.
        spent = (shrunk / (shrunk + _RIDGE)).sum()
        # An error of 1/√size in each correlation is also multiplied by the signal.
        residual *= (1 - spent / panel_size) / np.sqrt(1 + strongest**2 / panel_size)
    flagged = np.flatnonzero((residual > _RESIDUAL_Z) & (own_effect > _TIMES_STRONGEST * strongest))
    return rows[flagged[np.argsort(-residual[flagged], kind="stable")]]
