"""Gather what a run holds on one pair of traits."""

from dataclasses import dataclass

import pandas as pd

from mrgraph.errors import InputError, suggestion
from mrgraph.output import evidence, wording
from mrgraph.output.evidence import MethodRow
from mrgraph.output.reader import RunFolder

ANALYSES = ("network", "pairs")


@dataclass(frozen=True, kw_only=True, eq=False)
class Pair:
    exposure: str
    outcome: str
    analysis: str
    units: dict[str, str]
    effect_unit: str
    methods: list[MethodRow]
    """Estimates of the total effect."""
    direct: MethodRow | None
    points: pd.DataFrame
    """As ``evidence.instrument_points`` gives them."""


def find_pair(result: RunFolder, exposure: str, outcome: str, analysis: str | None) -> Pair:
    def rows_of(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["exposure"] == exposure) & (table["outcome"] == outcome)]

    if analysis is not None and analysis not in ANALYSES:
        raise InputError(f"Unknown analysis '{analysis}'. {suggestion(analysis, ANALYSES)}")
    units, estimates = wording.units(result.record), rows_of(result.estimates)
    held = {"network": rows_of(result.edges), "pairs": estimates[estimates["analysis"] == "pairs"]}
    allowed = [analysis] if analysis else list(ANALYSES)
    chosen = next((name for name in allowed if len(held[name])), None)
    if chosen is None:
        for name in (exposure, outcome):
            if name not in units and estimates.empty:
                raise InputError(f"'{name}' is no trait of this run. {suggestion(name, units)}")
        raise InputError(
            f"This run has no {exposure} → {outcome} under {' or '.join(allowed)}. Choose a pair "
            "that it has there, or add this one to the study's `pairs`."
        )

    methods, direct = [], None
    if chosen == "network":
        (edge,) = held["network"].to_dict("records")
        if edge["status"] != "ok":
            way_out = "Ask for the analysis 'pairs'" if len(held["pairs"]) else "Add it to `pairs`"
            raise InputError(
                f"The network did not estimate {exposure} → {outcome}: its status is "
                f"{edge['status']}. {way_out} to see it on its own."
            )
        methods.append(evidence.network_row(edge, "total", result.record))
        if pd.notna(edge["direct"]):
            direct = evidence.network_row(edge, "direct", result.record)
    own = estimates[estimates["analysis"] == ("sensitivity" if chosen == "network" else chosen)]
    methods += map(evidence.method_row, own.to_dict("records"))
    wanted = pd.DataFrame({"analysis": [chosen], "exposure": exposure, "outcome": outcome})
    return Pair(
        exposure=exposure,
        outcome=outcome,
        analysis=chosen,
        units=units,
        effect_unit=wording.effect_unit(result.record, exposure, outcome),
        methods=methods,
        direct=direct,
        points=evidence.instrument_points(evidence.read_instruments(result, wanted)),
    )
