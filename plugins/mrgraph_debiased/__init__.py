"""An estimator that allows for the winner's curse, weak instruments and shared samples."""

from mrgraph.plugin import hookimpl
from mrgraph_debiased.estimator import Debiased


@hookimpl
def mrgraph_estimators() -> list[type[Debiased]]:
    return [Debiased]
