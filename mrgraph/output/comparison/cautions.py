"""What makes two runs less comparable, or less independent, than they look."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mrgraph.errors import listing

Record = Mapping[str, Any]

_FEWEST_REVERSED = 3


def unlike_traits(a: Record, b: Record, common: list[str]) -> dict[str, str]:
    """The traits that are known to be in different units, and how they differ."""
    if a["network"]["scale"] != b["network"]["scale"]:
        return dict.fromkeys(common, "one method gives SD units and the other those of the files")
    found = {}
    for name, one, other in _in_both(a, b, common):
        units = [trait["unit"] for trait in (one, other)]
        if one["per_genotype_sd"] != other["per_genotype_sd"]:
            found[name] = "one file has only Z and N, so its effects are standardised"
        elif one["type"] == other["type"] and one["linear_betas"] != other["linear_betas"]:
            found[name] = "one file has log odds and the other linear betas"
        elif all(units) and len({"".join(unit.casefold().split()) for unit in units}) > 1:
            found[name] = f"'{units[0]}' against '{units[1]}'"
    return found


def record_cautions(a: Record, b: Record, common: list[str], effect: str) -> Iterator[str]:
    first, second = _gwas_files(a), _gwas_files(b)
    if shared := sorted(first[key] for key in first.keys() & second.keys()):
        yield (
            f"The runs share the GWAS file of {listing(shared)}, so they are not independent. "
            "Edges that rest on those files replicate too easily, and difference_p is too large."
        )
    if effect == "direct" and (held := _mediators(a)) != (also_held := _mediators(b)):
        sides = {"first": held - also_held, "second": also_held - held}
        only = [f"only the {k} holds {listing(sorted(v))} fixed" for k, v in sides.items() if v]
        yield (
            f"The direct effects are relative to different traits: {', and '.join(only)}. They "
            "can differ for that reason alone. Compare total effects, or run both studies on the "
            "same traits."
        )
    by_cause: dict[str, list[str]] = {}
    for name, cause in unlike_traits(a, b, common).items():
        by_cause.setdefault(cause, []).append(name)
    for cause, names in by_cause.items():
        yield (
            f"The runs measure {listing(names)} in different units ({cause}). Signs can still be "
            "compared, but those pairs have no difference_p."
        )
    if mixed := [n for n, one, other in _in_both(a, b, common) if one["type"] != other["type"]]:
        yield (
            f"One run takes {listing(mixed)} as binary and the other as continuous. Unless both "
            "files are in the same units, difference_p means nothing for those pairs."
        )


def reversed_traits(table: pd.DataFrame) -> Iterator[str]:
    """A misread effect allele turns every edge of its trait, and no single run can see that."""
    clear = table[table["a_significant"] & table["b_significant"]]
    ends = clear.assign(turned=clear["a"] * clear["b"] < 0).melt("turned", ["exposure", "outcome"])
    turned = ends.groupby("value")["turned"].agg(["all", "size"])
    if names := list(turned.index[turned["all"] & (turned["size"] >= _FEWEST_REVERSED)]):
        yield (
            f"Every edge of {listing(names)} that is significant in both runs has opposite signs. "
            "Check the effect allele, and the direction in which the trait is coded, in both files."
        )


def _in_both(a: Record, b: Record, common: list[str]) -> list[tuple[str, Record, Record]]:
    first, second = ({trait["name"]: trait for trait in run["traits"]} for run in (a, b))
    return [(name, first[name], second[name]) for name in common]


def _gwas_files(record: Record) -> dict[tuple[str, str], str]:
    """Names by content. One file can hold separate GWAS, of which ``select`` picks one."""
    selected = {trait["name"]: trait.get("select") for trait in record["study"]["traits"]}
    return {(t["checksum"], str(selected[t["name"]])): t["name"] for t in record["traits"]}


def _mediators(record: Record) -> set[str]:
    network = record["network"]
    return set(network["traits"]) - {*network["outcome_only"], *network.get("set_aside", ())}
