"""What every analysis of a run is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mrgraph.compute.backends import Backend
from mrgraph.compute.resources import Resources
from mrgraph.config.study import Study
from mrgraph.instruments.source import InstrumentSource
from mrgraph.output.instrument_table import InstrumentTable


@dataclass(frozen=True, kw_only=True)
class RunContext:
    study: Study
    source: InstrumentSource
    backend: Backend
    resources: Resources
    instruments: InstrumentTable
    """Each analysis adds its candidates here as it goes, since they may not fit in memory."""


@dataclass(frozen=True, kw_only=True)
class AnalysisOutput:
    estimates: pd.DataFrame
    """Rows of estimates.tsv."""
    summary: Mapping[str, Any] = field(default_factory=dict)
    """Plain values that run.json keeps under the name of the analysis."""
