"""The methods paragraph's sentences on the data: traits, instruments and sample overlap."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from mrgraph.output.wording import counted, in_words, labels, screened_traits

Record = Mapping[str, Any]

_MOST_NAMED = 12
_PALINDROMES = {
    "keep": "taken to be on the same strand in every file",
    "infer": "aligned by allele frequency where that was unambiguous and otherwise removed",
    "drop": "removed",
}


def data_sentences(record: Record) -> Iterator[str]:
    own, screened, versions = record["traits"], screened_traits(record), record["versions"]
    label = labels(record)
    if len(own) <= _MOST_NAMED:
        parts = [", ".join(filter(None, [label[t["name"]], _sample(t)])) for t in own]
    else:
        parts = [_sizes(own)]
        if cases := [t["cases"] for t in own if t["cases"]]:
            parts.append(f"{counted(len(cases), 'binary trait')} with {_span(cases)} cases")
    if screened:
        more = f"{counted(len(screened), 'further exposure')} of a cis screen"
        parts.append(", ".join(filter(None, [more, _sizes(screened)])))
    listed = "; ".join(filter(None, parts))
    yield (
        f"We analysed GWAS summary statistics for {counted(len(own) + len(screened), 'trait')}"
        f"{f' ({listed})' if listed else ''} by Mendelian randomization, with mrgraph "
        f"{versions['mrgraph']} on Python {versions['python']} and the random seed "
        f"{record['study']['seed']}."
    )


def _sample(trait: Record) -> str:
    if trait["cases"] and trait["controls"]:
        return f"{trait['cases']:,.0f} cases and {trait['controls']:,.0f} controls"
    cases = f" with {trait['cases']:,.0f} cases" if trait["cases"] else ""
    return f"n = {trait['n']:,.0f}{cases}" if trait["n"] else cases.strip()


def _sizes(traits: list[dict[str, Any]]) -> str:
    sizes = [trait["n"] for trait in traits if trait["n"]]
    return f"n = {_span(sizes)}{' where known' * (len(sizes) < len(traits))}" if sizes else ""


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end(values):,.0f}" for end in (min, max)))


def instrument_sentences(record: Record) -> Iterator[str]:
    study = record["study"]
    settings, ld = study["instruments"], study["ld"]
    if isinstance(ld, dict):
        kind = "reference panel" if ld["panel"] else "table of correlations"
        source = PurePath(ld["panel"] or ld["pairs"]).name
        yield f"Linkage disequilibrium (LD) came from a {kind} ({source})."
    if study["network"] or study["pairs"] or study["multivariable"]:
        yield from _selection(record)
    yield from _lifting(record)
    if study["aligned"]:
        yield "All files were declared to report the same allele of each variant."
    else:
        yield (
            "Effects were harmonised to one allele of each variant; palindromic variants were "
            f"{_PALINDROMES[settings['palindromes']]}."
        )


def _lifting(record: Record) -> Iterator[str]:
    label = labels(record)
    traits: dict[str, list[str]] = {}
    for trait in record["traits"]:
        if lift := (trait["instruments"] or {}).get("lifting"):
            builds = "".join(f" {end} {lift[end]}" for end in ("from", "to") if lift[end])
            how = f"a chain file ({PurePath(lift['through']).name})"
            if lift["through"] == "ids":
                how = "the positions in the variants' ids"
            traits.setdefault(f"{builds} with {how}", []).append(label[trait["name"]])
    for way, names in traits.items():
        named = in_words(names) if len(names) <= _MOST_NAMED else counted(len(names), "trait")
        yield f"The positions of {named} were lifted{way}."


def _selection(record: Record) -> Iterator[str]:
    settings, ld = record["study"]["instruments"], record["study"]["ld"]
    threshold = f"p < {settings['p']:g} in the exposure's GWAS" if settings["p"] < 1 else None
    window = f"{settings['window_kb']:,.7g} kb"
    opening = (
        f"Instruments had {threshold}"
        if threshold
        else "Instruments were taken from the exposure's file with no threshold on p"
    )
    if settings["candidates"]:
        kept = f"were kept if they had {threshold}" if threshold else "with no threshold on p"
        listed = PurePath(settings["candidates"]).name
        yield f"Instruments came from a list ({listed}), {kept}, and were not clumped further."
    elif isinstance(ld, dict):
        yield f"{opening}, and were clumped at r² = {settings['r2']:g} within {window}."
        if any((trait["instruments"] or {}).get("proxies") for trait in record["traits"]):
            yield (
                "A lead variant that an outcome lacked was replaced, where possible, by a proxy "
                f"with r² ≥ {settings['proxy_r2']:g}."
            )
    elif ld == "distance":
        yield f"{opening}, and only the strongest within {window} was kept."
    else:
        yield f"{opening}, and were not clumped."
    if not isinstance(ld, dict):
        yield "They were treated as independent of one another."
    if excluded := settings["exclude"]:
        few = len(excluded) <= _MOST_NAMED
        named = in_words(excluded) if few else f"{len(excluded):,} variants or regions"
        yield f"We excluded {named}."


def overlap_sentences(record: Record) -> Iterator[str]:
    overlap, estimated = record["study"]["overlap"], record["overlap_estimated"]
    opening = "The correlation of estimation errors that sample overlap causes was"
    pairs = len(record["traits"]) * (len(record["traits"]) - 1) // 2
    if overlap == "none":
        yield "The samples were taken not to overlap."
    elif overlap != "auto" and overlap["file"]:
        yield f"{opening} taken from a table ({PurePath(overlap['file']).name})."
    elif not estimated:
        yield f"{opening} set to zero, since the files did not allow an estimate."
    else:
        how = "the intercepts of cross-trait LD-score regression"
        if overlap == "auto":
            how = "variants with |z| < 1.96 in both traits, with a correction for that truncation"
        if estimated == pairs:
            yield f"{opening} estimated from {how}."
        else:
            yield (
                f"{opening} estimated for {estimated:,} of {pairs:,} pairs of traits from {how}, "
                "and set to zero for the others, whose files did not allow this."
            )
        if screened_traits(record):
            yield "It was set to zero for the screened exposures."
