"""A methods paragraph from the settings that the run really used."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from mrgraph.output.evidence import method_label
from mrgraph.output.wording import correction_text, counted, in_words

Record = Mapping[str, Any]

_MOST_TRAITS_NAMED = 12
_SCREENS = {
    "none": "No instrument was removed for its association with another trait.",
    "pair": "A variant was removed from a pair if it was stronger for the outcome than for the "
    "exposure.",
    "strongest": "A variant was removed from an exposure if it was stronger for any other trait.",
    "network": "A variant was removed from a pair if it was stronger for the outcome, or for a "
    "trait with a path to the outcome that avoids the exposure in a first estimate of the network.",
}
_PALINDROMES = {
    "keep": "taken to be on the same strand in every file",
    "infer": "aligned by allele frequency where that was unambiguous and otherwise removed",
    "drop": "removed",
}


def methods_paragraph(record: Record) -> str:
    parts = (_data, _instruments, _overlap, _network, _other_analyses)
    text = " ".join(sentence for part in parts for sentence in part(record))
    for source in filter(None, map(_source, record["plugins"])):  # each is cited once
        before, first, after = text.partition(source)
        text = before + first + after.replace(source, "")
    return text


def _source(plugin: Record) -> str:
    origin = "" if plugin["package"] == "mrgraph" else f"{plugin['package']} {plugin['version']}"
    source = "; ".join(filter(None, [origin, plugin["citation"].rstrip(".")]))
    return f" [{source}]" if source else ""


def _cited(record: Record, choice: Record, sort: str = "method") -> str:
    label = method_label(choice["method"], choice.get("options", {}))
    if choice.get("variants"):
        label += f" (variants: {choice['variants']})"
    plugins = {(plugin["sort"], plugin["name"]): plugin for plugin in record["plugins"]}
    plugin = plugins.get((sort, choice["method"]))
    return label + (_source(plugin) if plugin else "")


def _all_cited(record: Record, entries: list[Record]) -> str:
    cited = (_cited(record, choice) for entry in entries for choice in entry["methods"])
    return in_words(list(dict.fromkeys(cited)))


def _data(record: Record) -> Iterator[str]:
    traits, versions = record["traits"], record["versions"]
    named = [f"{t['name']}, n = {t['n']:,.0f}" if t["n"] else t["name"] for t in traits]
    listed = f" ({'; '.join(named)})" if len(traits) <= _MOST_TRAITS_NAMED else ""
    yield (
        f"We analysed GWAS summary statistics for {counted(len(traits), 'trait')}{listed} by "
        f"Mendelian randomization, with mrgraph {versions['mrgraph']} on Python "
        f"{versions['python']} and the random seed {record['study']['seed']}."
    )


def _instruments(record: Record) -> Iterator[str]:
    study = record["study"]
    settings, ld = study["instruments"], study["ld"]
    source = PurePath(ld["panel"] or ld["pairs"]).name if isinstance(ld, dict) else None
    if source:
        kind = "reference panel" if ld["panel"] else "table of correlations"
        yield f"Linkage disequilibrium (LD) came from a {kind} ({source})."
    if study["network"] or study["pairs"] or study["multivariable"]:
        chosen = f"Instruments had p < {settings['p']:g} for their exposure"
        window = f"{settings['window_kb']:,.0f} kb"
        if settings["candidates"]:
            listed = PurePath(settings["candidates"]).name
            yield f"{chosen}, and came from a list ({listed}) without further clumping."
        elif source:
            yield f"{chosen}, and were clumped at r² = {settings['r2']:g} within {window}."
            if settings["proxy_r2"] and any(
                (t["instruments"] or {}).get("proxies") for t in record["traits"]
            ):
                yield (
                    "A lead variant that an outcome lacked was replaced, where possible, by a "
                    f"proxy with r² ≥ {settings['proxy_r2']:g}."
                )
        elif ld == "distance":
            yield f"{chosen}, and only the strongest within {window} was kept."
        else:
            yield f"{chosen}, and were not clumped."
        if not source:
            yield "They were treated as independent of one another."
        if settings["exclude"]:
            excluded = settings["exclude"]
            few = len(excluded) <= _MOST_TRAITS_NAMED
            named = in_words(excluded) if few else f"{len(excluded):,} variants or regions"
            yield f"We excluded {named}."
    if study["aligned"]:
        yield "All files were declared to report the same allele of each variant."
    else:
        yield (
            "Effects were harmonised to one allele of each variant; palindromic variants were "
            f"{_PALINDROMES[settings['palindromes']]}."
        )


def _overlap(record: Record) -> Iterator[str]:
    overlap = record["study"]["overlap"]
    opening = "The correlation of estimation errors that sample overlap causes was"
    if overlap == "none":
        yield "The samples were taken not to overlap."
    elif overlap == "auto":
        yield (
            f"{opening} estimated from the z-scores of variants with |z| < 1.96 in both traits, "
            "corrected for that truncation, or set to zero for files that did not allow this."
        )
    elif overlap["file"]:
        yield f"{opening} taken from a table ({PurePath(overlap['file']).name})."
    else:
        yield f"{opening} estimated from the intercepts of cross-trait LD-score regression."


def _network(record: Record) -> Iterator[str]:
    study, network = record["study"], record["network"]
    if not network:
        return
    settings = study["network"]
    yield _SCREENS[network["screen"]]
    yield (
        "The total effect in each ordered pair with at least "
        f"{study['instruments']['minimum']} instruments was estimated by "
        f"{_cited(record, settings)}."
    )
    if forbidden := [
        " on ".join("any trait" if name == "*" else name for name in pair)
        for pair in settings["forbid"]
    ]:
        yield f"We ruled out a direct effect of {in_words(forbidden)}."
    yield (
        "Estimates and standard errors are the means and standard deviations over "
        f"{network['draws']:,} joint perturbations of the summary statistics."
    )
    unstable = f"{network['unstable_draws']:,} of them"
    if network["has_direct_graph"]:
        deconvolution = _cited(record, {"method": settings["deconvolution"]}, "deconvolution")
        yield (
            f"In each, direct effects were derived by network deconvolution (method: "
            f"{deconvolution}), with no direct effect in pairs that were not estimated"
            + (f"; {unstable} were unstable and left out." if network["unstable_draws"] else ".")
        )
    else:
        yield f"Direct effects are not reported, since {unstable} were unstable."
    yield f"Significance was judged with {correction_text(record)}."
    if ran := record["analyses"].get("sensitivity", {}).get("statuses"):
        chosen = study["sensitivity"] or [{"method": name} for name in ran]
        scope = (
            "every pair with enough instruments" if study["sensitivity"] else "significant pairs"
        )
        cited = _all_cited(record, [{"methods": chosen}])
        yield f"As sensitivity analyses of {scope}, we ran {cited}."


def _other_analyses(record: Record) -> Iterator[str]:
    study = record["study"]
    if study["pairs"]:
        yield (
            f"Single pairs of traits were analysed by {_all_cited(record, study['pairs'])}, with "
            "Benjamini–Hochberg q-values within each method."
        )
        screen = study["instruments"]["screen"]
        sentence = _SCREENS["pair" if screen == "network" else screen]
        yield f"There, {sentence[0].lower()}{sentence[1:]}"
    if study["multivariable"]:
        yield f"Multivariable models were fitted by {_all_cited(record, study['multivariable'])}."
    for entry in study["cis"]:
        place = (
            f"the region {entry['region']}"
            if entry["region"]
            else "the gene region of each screened exposure"
        )
        flank = f" and {entry['flank_kb']:g} kb on either side" if entry["flank_kb"] else ""
        yield (
            f"Correlated variants in {place}{flank}, with a minor allele frequency above "
            f"{entry['min_maf']:g}, were analysed against {entry['outcome']} by "
            f"{_all_cited(record, [entry])}; independent signals were selected by "
            f"{_cited(record, entry['selector'])}."
        )
