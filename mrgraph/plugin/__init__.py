"""Everything that a plugin may import from mrgraph."""

from mrgraph.plugin.batch import PairSet, PointFits
from mrgraph.plugin.data import Floats, MultivariableData, PairData
from mrgraph.plugin.formats import GwasFormat
from mrgraph.plugin.graphs import Deconvolution, Exporter
from mrgraph.plugin.hooks import hookimpl
from mrgraph.plugin.kernels import kernel
from mrgraph.plugin.methods import (
    CisEstimator,
    Diagnostic,
    MultivariableEstimator,
    Selector,
)
from mrgraph.plugin.results import Estimate, UnsuitableData
from mrgraph.plugin.univariable import Estimator, NetworkFitter

__all__ = [
    "CisEstimator",
    "Deconvolution",
    "Diagnostic",
    "Estimate",
    "Estimator",
    "Exporter",
    "Floats",
    "GwasFormat",
    "MultivariableData",
    "MultivariableEstimator",
    "NetworkFitter",
    "PairData",
    "PairSet",
    "PointFits",
    "Selector",
    "UnsuitableData",
    "hookimpl",
    "kernel",
]
