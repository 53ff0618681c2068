"""Run methods on one table of harmonised effects."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import pandas as pd

from mrgraph.errors import InputError, listing, suggestion
from mrgraph.harmonised.cells import TableSource
from mrgraph.harmonised.correlations import LdSource, LdTable
from mrgraph.harmonised.layouts import Labels, pair_suffix, read_multivariable, read_pairs
from mrgraph.harmonised.samples import GivenSample, Size
from mrgraph.harmonised.table import Table
from mrgraph.messages import warn
from mrgraph.output.estimates import odds_ratios
from mrgraph.plugin.methods import Method, MultivariableEstimator, PairMethod
from mrgraph.plugin.registry import registry
from mrgraph.plugin.results import Estimate
from mrgraph.plugin.running import COMMON_FIELDS, as_record, run_multivariable, run_pair
from mrgraph.seeds import generator

Record = dict[str, Any]


def estimate(
    table: TableSource,
    methods: str | Sequence[str] = "ivw",
    *,
    options: Mapping[str, Any] | None = None,
    ld: LdSource | None = None,
    n_exposure: Size = None,
    n_outcome: Size = None,
    exposure_cases: Size = None,
    exposure_controls: Size = None,
    outcome_cases: Size = None,
    outcome_controls: Size = None,
    seed: int = 1,
) -> pd.DataFrame:
    """Run Mendelian randomization methods on a table of harmonised effects.

    Parameters
    ----------
    table
        A DataFrame or a file with the columns ``snp``, ``beta_exposure``, ``se_exposure``,
        ``beta_outcome`` and ``se_outcome``, or as TwoSampleMR's ``harmonise_data`` leaves it. For
        multivariable methods, ``beta_NAME`` and ``se_NAME`` for each exposure.
    methods
        One or more names from ``mrgraph methods``.
    options
        Each goes to all the methods that have it.
    ld
        Signed correlations of the effect alleles, for the table's variants in its order.
    n_exposure, n_outcome
        Sample sizes, in place of the table's columns: one number, or a mapping by trait.
    exposure_cases, exposure_controls, outcome_cases, outcome_controls
        The counts of a binary trait, whose effects are log odds ratios.
    seed
        A method's result depends on this, and not on the other methods asked for.

    Returns
    -------
    DataFrame
        One row for each method, and for each exposure or pair where there are several: ``method``,
        ``status``, ``n_instruments``, ``estimate``, ``se``, ``p``, ``ci_low``, ``ci_high``,
        ``scale``, the methods' own results, and ``warnings``. Where the outcome is a disease with
        log odds for betas, also ``odds_ratio``, ``odds_ratio_low`` and ``odds_ratio_high``.

    Raises
    ------
    InputError
        For a faulty table, method or option, and if every method refuses the data.

    Examples
    --------
    >>> mrgraph.estimate("bmi_chd.tsv", ["ivw", "egger"])[["method", "estimate"]]  # doctest: +SKIP
    """
    records = estimate_records(
        table,
        methods,
        options=options,
        ld=ld,
        exposure=GivenSample("exposure", n_exposure, exposure_cases, exposure_controls),
        outcome=GivenSample("outcome", n_outcome, outcome_cases, outcome_controls),
        seed=seed,
    )
    columns = dict.fromkeys(key for record in records for key in record if key != "warnings")
    for record in records:
        record.update({key: math.nan for key in COMMON_FIELDS if record[key] is None})
    return pd.DataFrame(
        [[record.get(key, math.nan) for key in (*columns, "warnings")] for record in records],
        columns=[*columns, "warnings"],
    )


def estimate_records(
    table: TableSource,
    methods: str | Sequence[str],
    *,
    options: Mapping[str, Any] | None,
    ld: LdSource | None,
    exposure: GivenSample,
    outcome: GivenSample,
    seed: int,
) -> list[Record]:
    """The rows of ``estimate``, each with only the keys that its own method gave."""
    chosen = _build([methods] if isinstance(methods, str) else list(methods), options or {})
    rows, seed = Table.read(table), int(seed)
    records: list[Record] = []
    notes: list[str] = []

    def add(method: Method, labels: Labels, result: Estimate, about: str, log_odds: bool) -> None:
        records.append(_record(method, labels, result) | (odds_ratios(result) if log_odds else {}))
        for text in result.warnings:
            named = text.startswith(f"{method.name} ") and not about
            notes.append(text if named else f"{method.name}{about}: {text}")

    if _are_multivariable(chosen):
        if ld is not None:
            raise InputError("Multivariable methods cannot allow for LD. Clump, and give no ld.")
        labels, joint, log_odds = read_multivariable(rows, exposure, outcome)
        for joint_method in cast(list[MultivariableEstimator], chosen):
            results = run_multivariable(joint_method, joint, generator(seed, joint_method.name))
            for name, result in results.items():
                add(joint_method, {"exposure": name, **labels}, result, "", log_odds)
    else:
        ld_table = None if ld is None else LdTable.read(ld, rows.ids())
        pairs = read_pairs(rows, ld_table, exposure, outcome)
        for labels, data, log_odds in pairs:
            for method in cast(list[PairMethod], chosen):
                result = run_pair(method, data, generator(seed, method.name))
                add(method, labels, result, pair_suffix(labels) if len(pairs) > 1 else "", log_odds)
    notes = list(dict.fromkeys(notes))
    if all(record["status"] == "refused" for record in records):
        raise InputError(f"{rows.label}: {' '.join(notes[:5])}")
    for note in notes:
        warn(note)
    return records


def _record(method: Method, labels: Labels, result: Estimate) -> Record:
    record = as_record(result)
    if "scale" in result.details:  # a robust fit's residual scale goes by this name too
        record |= {"scale": result.details["scale"], "effect_scale": result.scale}
    head = {"method": method.name, **labels}
    return head | {key: value for key, value in record.items() if key not in head}


def _build(names: list[str], options: Mapping[str, Any]) -> list[Method]:
    if not names:
        raise InputError("No method is named. `mrgraph methods` lists them.")
    known = {name: registry().find("method", name).item.model_fields for name in names}
    if len(known) == 1:
        return [registry().method(names[0], options)]
    offered = {option for fields in known.values() for option in fields}
    for option in options:
        if option not in offered:
            advice = suggestion(str(option), offered) if offered else "They have no options."
            raise InputError(f"None of {listing(known)} has the option '{option}'. {advice}")
    return [
        registry().method(name, {key: value for key, value in options.items() if key in fields})
        for name, fields in known.items()
    ]


def _are_multivariable(methods: list[Method]) -> bool:
    joint = [method.name for method in methods if isinstance(method, MultivariableEstimator)]
    if others := joint and [method.name for method in methods if method.name not in joint]:
        raise InputError(
            f"Multivariable methods ({listing(joint)}) take another table than methods for one "
            f"exposure ({listing(others)}). Run them separately."
        )
    return bool(joint)
