"""Gather what a run holds on one pair of traits."""

from dataclasses import dataclass

import pandas as pd

from mrgraph.errors import InputError, suggestion
from mrgraph.output import evidence, wording
from mrgraph.output.evidence import MethodRow
from mrgraph.output.method_names import NOT_REVIEWED
from mrgraph.output.reader import RunFolder
from mrgraph.output.support import LOOKS, standing

ANALYSES = ("network", "pairs", "cis", "multivariable")
_QUALIFIERS = {"region": "in {}", "adjusted_for": "given {}"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Pair:
    exposure: str
    outcome: str
    analysis: str
    labels: dict[str, str]
    units: dict[str, str]
    effect_unit: str
    log_odds: bool
    """Whether effects on the outcome have odds ratios."""
    methods: list[MethodRow]
    """Estimates of the total effect; in a multivariable model, of the effect given the others."""
    direct: list[MethodRow]
    notes: list[str]
    """What a plot of these estimates must say of them."""
    points: pd.DataFrame | None
    """As ``evidence.instrument_points`` gives them. None where single variants' ratios would
    mislead, since the variants are correlated or act on other exposures too."""

    @property
    def title(self) -> str:
        return f"{self.labels[self.exposure]} → {self.labels[self.outcome]}"


def find_pair(result: RunFolder, exposure: str, outcome: str, analysis: str | None) -> Pair:
    def rows_of(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["exposure"] == exposure) & (table["outcome"] == outcome)]

    if analysis is not None and analysis not in ANALYSES:
        raise InputError(f"Unknown analysis '{analysis}'. {suggestion(analysis, ANALYSES)}")
    record, estimates = result.record, rows_of(result.estimates)
    # An exposure that a screen could not read has rows, but no record.
    labels = {exposure: exposure} if len(estimates) else {}
    labels |= wording.labels(record)
    held = {name: estimates[estimates["analysis"] == name] for name in ANALYSES}
    held["network"] = rows_of(result.edges)
    allowed = [analysis] if analysis else list(ANALYSES)
    chosen = next((name for name in allowed if len(held[name])), None)
    if chosen is None:
        for name in (exposure, outcome):
            if name not in labels and estimates.empty:
                raise InputError(f"'{name}' is no trait of this run. {suggestion(name, labels)}")
        where = f" under {analysis}" if analysis else ""
        raise InputError(
            f"This run has no {exposure} → {outcome}{where}. Choose a pair that it has, or add "
            "this one to the study's `pairs`."
        )
    if exposure not in wording.units(record):
        reason = held[chosen]["warnings"].iloc[0]
        raise InputError(f"{exposure} was not analysed, so there is nothing to draw. {reason}")

    own = estimates[estimates["analysis"] == ("sensitivity" if chosen == "network" else chosen)]
    methods, direct, notes, used = _method_rows(own), [], [], set(own["method"])
    if chosen == "network":
        (edge,) = held["network"].to_dict("records")
        if edge["status"] != "ok":
            way_out = "Ask for the analysis 'pairs'" if len(held["pairs"]) else "Add it to `pairs`"
            raise InputError(
                f"The network did not estimate {exposure} → {outcome}: its status is "
                f"{edge['status']}. {way_out} to see it on its own."
            )
        methods = evidence.network_rows(edge, "total", record) + methods
        direct = evidence.network_rows(edge, "direct", record)
        notes += [_verdict(held["network"], e) for e in ("total", "direct") if pd.notna(edge[e])]
        used |= {record["study"]["network"]["method"], record["network"]["check"]}
    elif chosen == "multivariable" and own["adjusted_for"].nunique() == 1:
        notes.append(f"Held fixed: {own['adjusted_for'].iloc[0]}.")
    points = None
    if chosen in ("network", "pairs"):
        wanted = pd.DataFrame({"analysis": [chosen], "exposure": exposure, "outcome": outcome})
        points = evidence.instrument_points(evidence.read_instruments(result, wanted))
    return Pair(
        exposure=exposure,
        outcome=outcome,
        analysis=chosen,
        labels=labels,
        units=wording.units(record),
        effect_unit=wording.effect_unit(record, exposure, outcome),
        log_odds=outcome in wording.log_odds_traits(record),
        methods=methods,
        direct=direct,
        notes=notes + [NOT_REVIEWED] * ("debiased" in used),
        points=points,
    )


def _method_rows(table: pd.DataFrame) -> list[MethodRow]:
    """Rows of several regions or models answer different questions, so their labels say which."""
    telling = [column for column in _QUALIFIERS if table[column].nunique() > 1]
    rows = []
    for cells in table.to_dict("records"):
        row = evidence.method_row(cells)
        row["label"] = " ".join([row["label"], *(_QUALIFIERS[c].format(cells[c]) for c in telling)])
        rows.append(row)
    return rows


def _verdict(edge: pd.DataFrame, effect: str) -> str:
    key = standing(edge, effect).iloc[0]
    words = "significant only by the check" if key == "check_only" else LOOKS[key].words
    return f"The {effect} effect is {words}."
