"""A methods paragraph from the settings that the run really used."""

from collections.abc import Iterator, Mapping
from typing import Any

from mrgraph.output.method_names import NOT_REVIEWED, method_phrase
from mrgraph.output.report.manuscript_data import (
    data_sentences,
    instrument_sentences,
    overlap_sentences,
)
from mrgraph.output.wording import correction_text, in_words, labels

Record = Mapping[str, Any]

_SCREENS = {
    "none": "No instrument was removed for its association with another trait.",
    "pair": "A variant was removed from a pair if it was stronger for the outcome than for the "
    "exposure.",
    "strongest": "A variant was removed from an exposure if it was stronger for any other trait.",
    "network": "A variant was removed from a pair if it was stronger for the outcome, or for a "
    "trait with a path to the outcome that avoids the exposure in a first estimate of the network.",
}
_CIS_VARIANTS = {
    "top": "the exposure's strongest variant alone",
    "exposure": "the variants selected for the exposure",
    "selected": "the variants selected for either trait",
    "region": "the whole region",
}
_BACKGROUNDS = {
    "estimated": "was estimated from variants that were significant for neither trait",
    "partly": "was estimated from variants that were significant for neither trait where both "
    "files were whole, and elsewhere taken to be that of sample overlap alone",
    "overlap": "could not be estimated from these files, and was taken to be that of sample "
    "overlap alone",
}


def methods_paragraph(record: Record, mediation: bool = False) -> str:
    """``mediation`` says whether the run has any indirect effect to report."""
    parts = (
        data_sentences,
        instrument_sentences,
        overlap_sentences,
        lambda record: _network(record, mediation),
        _other_analyses,
        _cis,
        _debiased,
    )
    text = " ".join(sentence for part in parts for sentence in part(record))
    for source in filter(None, map(_source, record["plugins"])):  # each is cited once
        before, first, after = text.partition(source)
        text = before + first + after.replace(source, "")
    return text


def _source(plugin: Record) -> str:
    if plugin["name"] == "debiased":  # it has no paper, and a sentence of its own says so
        return ""
    origin = "" if plugin["package"] == "mrgraph" else f"{plugin['package']} {plugin['version']}"
    source = "; ".join(filter(None, [origin, plugin["citation"].rstrip(".")]))
    return f" [{source}]" if source else ""


def _citation(record: Record, name: str, sort: str = "method") -> str:
    return "".join(_source(p) for p in record["plugins"] if (p["sort"], p["name"]) == (sort, name))


def _cited(record: Record, choice: Record, own_errors: bool = True) -> str:
    """``own_errors`` is false in a network, whose standard errors come from its draws."""
    method, options = choice["method"], dict(choice.get("options", {}))
    variants, effects = choice.get("variants"), ""
    if method in ("ivw", "mv_ivw") and own_errors and variants != "top":
        fixed = options.pop("effects", "random") == "fixed"
        effects = " with fixed effects" if fixed else " with multiplicative random effects"
    given = f" on {_CIS_VARIANTS[variants]}" if variants else ""
    return f"{method_phrase(method, options)}{effects}{_citation(record, method)}{given}"


def _all_cited(record: Record, entries: list[Record]) -> str:
    cited = (_cited(record, choice) for entry in entries for choice in entry["methods"])
    return in_words(list(dict.fromkeys(cited)))


def _strength(record: Record) -> Iterator[str]:
    """How a screen compared a disease with other traits."""
    label = labels(record)
    counted = [trait for trait in record["traits"] if trait["cases"] and trait["controls"]]
    given = [f"{t['prevalence']:g} for {label[t['name']]}" for t in counted if t["prevalence"]]
    if given:
        yield f"Strength was put on the liability scale with a prevalence of {in_words(given)}."
    if len(given) < len(counted):
        which = "any other" if given else "a"
        yield f"Strength for {which} disease was judged by its effective sample size."


def _network(record: Record, mediation: bool) -> Iterator[str]:
    study, network = record["study"], record["network"]
    if not network:
        return
    settings, label = study["network"], {**labels(record), "*": "any trait"}
    yield _SCREENS[network["screen"]]
    if network["screen"] != "none":
        yield from _strength(record)
    yield (
        "The total effect in each ordered pair with at least "
        f"{study['instruments']['minimum']} instruments was estimated by "
        f"{_cited(record, settings, own_errors=False)}."
    )
    if forbidden := [f"{label[one]} on {label[other]}" for one, other in settings["forbid"]]:
        yield f"We ruled out a direct effect of {in_words(forbidden)}."
    yield (
        "Estimates and standard errors are the means and standard deviations over "
        f"{network['draws']:,} joint perturbations."
    )
    yield from _direct_effects(record)
    yield f"Significance was judged with {correction_text(record)}."
    if check := network["check"]:
        yield (
            "As a check, the network was fitted again on the same instruments by "
            f"{_cited(record, {'method': check}, own_errors=False)}. A significant effect was "
            "called confirmed if the check found it significant with the same sign, suggestive if "
            "it gave the same sign at p < 0.05, and doubtful if it did neither."
        )
    if mediation:
        yield (
            "An indirect effect is the total effect less the effect with the mediators held "
            "fixed, and was computed in each perturbation; the interval of a proportion mediated "
            "runs from their 2.5th to their 97.5th percentile."
        )
    if ran := record["analyses"].get("sensitivity", {}).get("statuses"):
        chosen = study["sensitivity"] or [{"method": name} for name in ran]
        scope = (
            "every pair with enough instruments" if study["sensitivity"] else "significant pairs"
        )
        cited = _all_cited(record, [{"methods": chosen}])
        yield f"As sensitivity analyses of {scope}, we ran {cited}."


def _direct_effects(record: Record) -> Iterator[str]:
    network, name = record["network"], record["study"]["network"]["deconvolution"]
    unstable = f"{network['unstable_draws']:,} of them"
    if not network["has_direct_graph"]:
        yield f"Direct effects are not reported, since {unstable} were unstable."
        return
    yield (
        f"In each, direct effects were derived by network deconvolution (method: {name})"
        f"{_citation(record, name, 'deconvolution')}, with no direct effect in pairs that were "
        "not estimated"
        + (f"; {unstable} were unstable and left out." if network["unstable_draws"] else ".")
    )
    if aside := [labels(record)[trait] for trait in network["set_aside"]]:
        yield (
            f"We set aside {in_words(aside)}, whose effects were so entangled with those of other "
            "traits that the deconvolution was unstable; a trait set aside has total effects and "
            "remains an outcome, but has no direct effects and is no mediator."
        )


def _debiased(record: Record) -> Iterator[str]:
    if any(plugin["name"] == "debiased" for plugin in record["plugins"]):
        yield NOT_REVIEWED
        yield (
            "It is a robust regression with a correction for weak instruments, sample overlap and "
            "the winner's curse, and its tests use Student's t."
        )
        if background := _BACKGROUNDS.get(record["background"]):
            yield f"The background covariance of the z-scores that it needs {background}."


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
        if screen != "none" and not record["network"]:
            yield from _strength(record)
    if study["multivariable"]:
        yield f"Multivariable models were fitted by {_all_cited(record, study['multivariable'])}."


def _cis(record: Record) -> Iterator[str]:
    summaries = record["analyses"].get("cis", {})
    regions, screens = (iter(summaries.get(kind, [])) for kind in ("regions", "screens"))
    label = labels(record)
    for entry in record["study"]["cis"]:
        if entry["exposure"] is None:
            place, screen = "the gene region of each screened exposure", next(screens)
            selects = any(method["variants"] != "region" for method in screen["methods"])
            simpler = any(method.get("tested_by_fallback") for method in screen["methods"])
        else:
            place = f"the region {entry['region']} of {label[entry['exposure']]}"
            selects, simpler = bool(next(regions)["selected"]), False
        flank = f" and {entry['flank_kb']:g} kb on either side" if entry["flank_kb"] else ""
        yield (
            f"Correlated variants in {place}{flank}, with a minor allele frequency above "
            f"{entry['min_maf']:g}, were analysed against {label[entry['outcome']]} by "
            f"{_all_cited(record, [entry])}."
        )
        if selects:
            yield f"Independent signals were found by {_cited(record, entry['selector'])}."
        if simpler:
            yield (
                "An exposure with one signal was tested by the Wald ratio instead, and one with "
                f"two by {_cited(record, {'method': 'ivw'})}, allowing for LD."
            )
    if record["study"]["cis"]:
        yield f"Each region was tested for {_cited(record, {'method': 'coloc'})}."
