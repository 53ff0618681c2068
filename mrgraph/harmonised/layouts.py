"""A table as the data of pairs, or as the data of one multivariable analysis."""

from typing import Any

import numpy as np

from mrgraph.errors import InputError, listing
from mrgraph.harmonised.correlations import LdTable
from mrgraph.harmonised.rows import split_pairs, usable_rows
from mrgraph.harmonised.samples import GivenSample, sample_of
from mrgraph.harmonised.scales import frequencies, has_log_odds
from mrgraph.harmonised.selection import for_one_exposure, selection_fields, without_lost
from mrgraph.harmonised.table import Table
from mrgraph.plugin.data import Floats, MultivariableData, PairData

Labels = dict[str, str]
"""The names that the table gives an exposure and an outcome, if any."""


def read_pairs(
    table: Table, ld: LdTable | None, exposure: GivenSample, outcome: GivenSample
) -> list[tuple[Labels, PairData, bool]]:
    """Each pair, and whether the effects on its outcome are log odds ratios."""
    names = _exposure_columns(table)
    if "beta_exposure" not in table and "beta_outcome" in table and len(names) > 1:
        raise InputError(
            f"{table.label} has several exposures: {listing(names.values())}. Choose a "
            "multivariable method such as mv_ivw, or call one exposure's columns beta_exposure "
            "and se_exposure."
        )
    _require_columns(table, ["exposure", "outcome"])
    groups = split_pairs(for_one_exposure(without_lost(table), with_ld=ld is not None))
    for given in (exposure, outcome):
        traits = list(dict.fromkeys(_name(labels, given.role) for labels, _ in groups))
        given.check(traits, pooled=len(traits) == 1)
    pairs = []
    for labels, rows in groups:
        where = table.label + pair_suffix(labels)
        kept = usable_rows(rows, ["exposure", "outcome"], where)
        eaf, log_odds = frequencies(kept, where), {}
        fields: dict[str, Any] = selection_fields(kept)
        for given in (exposure, outcome):
            role = given.role
            sample = sample_of(kept, role, _name(labels, role), given)
            fields |= {
                f"beta_{role}": kept.numbers(f"beta_{role}"),
                f"se_{role}": _errors(kept, role),
                f"n_{role}": sample.n,
                f"variant_n_{role}": sample.variant_n,
                f"{role}_binary": sample.binary,
                f"{role}_cases": sample.cases,
                f"{role}_controls": sample.controls,
                f"{role}_prevalence": sample.prevalence,
            }
            log_odds[role] = has_log_odds(kept, role, sample, eaf, where)
        r = ld.between(rows, kept) if ld else None
        data = PairData(snp=kept.ids(), eaf=eaf, ld=r, **fields)
        pairs.append((labels, data, log_odds["outcome"]))
    return pairs


def read_multivariable(
    table: Table, exposure: GivenSample, outcome: GivenSample
) -> tuple[Labels, MultivariableData, bool]:
    names = _exposure_columns(table)
    _require_columns(table, [*(names or ["exposure"]), "outcome"])
    table = without_lost(table)
    (labels, _), *others = split_pairs(table)
    if others:
        raise InputError(
            f"{table.label} holds {len(others) + 1} exposure-outcome pairs, one below the other. "
            "A multivariable method needs one outcome and one row a variant, with columns "
            "beta_NAME and se_NAME for each exposure."
        )
    labels = {key: name for key, name in labels.items() if key.endswith("outcome")}
    exposure.check(list(names.values()), pooled=len(names) == 1)
    outcome.check([_name(labels, "outcome")], pooled=True)
    kept = usable_rows(table, [*names, "outcome"], table.label)
    samples = [sample_of(kept, trait, name, exposure) for trait, name in names.items()]
    unknown = [name for name, s in zip(names.values(), samples, strict=True) if s.n is None]
    if unknown and len(unknown) < len(names):
        raise InputError(
            f"{table.label}: {listing(unknown)} has no sample size, and other exposures have. "
            "Give n_exposure for every exposure, or for none."
        )
    of_outcome = sample_of(kept, "outcome", _name(labels, "outcome"), outcome)
    any_binary = any(sample.cases for sample in samples)
    data = MultivariableData(
        snp=kept.ids(),
        exposures=tuple(names.values()),
        beta_exposure=np.column_stack([kept.numbers(f"beta_{trait}") for trait in names]),
        se_exposure=np.column_stack([_errors(kept, trait) for trait in names]),
        beta_outcome=kept.numbers("beta_outcome"),
        se_outcome=_errors(kept, "outcome"),
        n_exposure=None if unknown else np.array([sample.n for sample in samples]),
        n_outcome=of_outcome.n,
        effective_n_exposure=np.array([s.effective_n for s in samples]) if any_binary else None,
        effective_n_outcome=of_outcome.effective_n if of_outcome.cases else None,
    )
    eaf = frequencies(kept, table.label)
    for trait, sample in zip(names, samples, strict=True):
        has_log_odds(kept, trait, sample, eaf, table.label)
    return labels, data, has_log_odds(kept, "outcome", of_outcome, eaf, table.label)


def pair_suffix(labels: Labels) -> str:
    """Words that say which pair a message is about; none if the table names no pair."""
    return f" ({_name(labels, 'exposure')} → {_name(labels, 'outcome')})" if labels else ""


def _name(labels: Labels, role: str) -> str:
    return labels.get(role) or labels.get(f"id_{role}") or role


def _exposure_columns(table: Table) -> dict[str, str]:
    """The ending of each exposure's columns, and its name as written."""
    return {
        name.removeprefix("beta_"): heading[len("beta_") :]
        if heading.lower().startswith("beta")
        else "exposure"
        for name, heading in table.headings.items()
        if name.startswith("beta_") and name != "beta_outcome"
    }


def _require_columns(table: Table, traits: list[str]) -> None:
    needed = [f"{part}_{trait}" for trait in traits for part in ("beta", "se")]
    if absent := [name for name in needed if name not in table]:
        raise InputError(
            f"{table.label} has no column {listing(absent)}. Its columns are "
            f"{listing(table.headings.values(), most=20)}. Name them snp, {', '.join(needed)}, "
            "or as TwoSampleMR's harmonise_data does."
        )
    if not len(table):
        raise InputError(f"{table.label} has no rows. Give one row for each variant.")


def _errors(table: Table, trait: str) -> Floats:
    return table.positive(f"se_{trait}", "A standard error")
