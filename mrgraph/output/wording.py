"""The words, numbers and colours that the report, the figures and the exports share."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
RAISES = "#D55E00"
LOWERS = "#0072B2"
INVALID = "#CC79A7"
LINE_COLOURS = ("#1B2430", "#009E73", "#E69F00", "#56B4E9", "#7B5EA7", "#8C8C8C")

SMALLEST_P = 1e-300
LARGEST_LOG_ODDS = 10
"""Beyond this an odds ratio says nothing that a reader can use."""
# XML cannot hold most of these, and none belongs in a label.
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f\ufffe\uffff]+")
_CORRECTIONS = {
    "bonferroni": "Bonferroni correction at {alpha:g} for {tests:,.0f} test{s}",
    "effective": "Bonferroni correction at {alpha:g} for {tests:,.1f} effective tests",
    "fdr": "a false discovery rate of {alpha:g} over {tests:,.0f} test{s}",
}


def number(value: float, digits: int = 3) -> str:
    return f"{value:#.{digits}g}".rstrip(".").replace("-", "−")


def p_text(p: float) -> str:
    if p < SMALLEST_P:
        return f"< {SMALLEST_P:g}".replace("-", "−")
    return f"{p:.2g}" if p >= 0.001 else f"{p:.1e}".replace("e-0", "e-").replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_words(names: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def correction_text(record: Mapping[str, Any]) -> str:
    settings, tests = record["study"]["network"], record["network"]["tests"]
    return _CORRECTIONS[settings["correction"]].format(
        alpha=settings["alpha"], tests=tests, s="" if tests == 1 else "s"
    )


def threshold_text(record: Mapping[str, Any], p: float | None) -> str:
    return f"significant with {correction_text(record)}" if p is None else f"p ≤ {p:g}, uncorrected"


def odds_ratio_text(estimate: float | None, pieces: Sequence[Sequence[float | None]]) -> str:
    """From log odds, as in "1.51 (1.45 to 1.57)"; empty if there is none worth giving."""

    def ratio(value: float | None, infinite: str) -> str:
        if value is None:
            return infinite
        if abs(value) > LARGEST_LOG_ODDS:
            return "∞" if value > 0 else "0"
        return number(math.exp(value), digits)

    if estimate is not None and abs(estimate) > LARGEST_LOG_ODDS:
        return ""
    # Per mmHg or per year an odds ratio is close to 1, and needs more digits to differ from it.
    ends = [abs(end) for piece in pieces for end in piece if end] or [abs(estimate or 1)]
    digits = min(6, max(3, 2 - math.floor(math.log10(max(ends)))))
    text = " or ".join(f"{ratio(low, '0')} to {ratio(high, '∞')}" for low, high in pieces)
    if estimate is None:
        return text
    return ratio(estimate, "") + (f" ({text})" if text else "")


def all_traits(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [*record["traits"], *screened_traits(record)]


def screened_traits(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The records of the exposures that only a cis screen's table names."""
    screens = record["analyses"].get("cis", {}).get("screens", [])
    found = {trait["name"]: trait for screen in screens for trait in screen.get("traits", [])}
    own = {trait["name"] for trait in record["traits"]}
    return [trait for name, trait in found.items() if name not in own]


def labels(record: Mapping[str, Any]) -> dict[str, str]:
    """What to call each trait. Two that would read alike get their names as well."""
    wanted = {t["name"]: _one_line(t["label"]) or t["name"] for t in all_traits(record)}
    uses = Counter(wanted.values())
    return {
        name: label if uses[label] == 1 or label == name else f"{label} ({name})"
        for name, label in wanted.items()
    }


def units(record: Mapping[str, Any]) -> dict[str, str]:
    """What each trait's GWAS effects are measured in, as far as the run knows."""
    return {trait["name"]: _unit(trait) for trait in all_traits(record)}


def one_unit(unit: str) -> str:
    """The unit as it stands after "per"."""
    return re.sub(r"\bunits$", "unit", unit)


def network_unit(record: Mapping[str, Any]) -> str:
    return "SD units" if record["network"]["scale"] == "sd" else "the units of the GWAS files"


def binary_traits(record: Mapping[str, Any]) -> set[str]:
    return {trait["name"] for trait in record["traits"] if trait["type"] == "binary"}


def log_odds_traits(record: Mapping[str, Any]) -> set[str]:
    """The outcomes on which an effect has an odds ratio."""
    return {trait["name"] for trait in all_traits(record) if _has_log_odds(trait)}


def effect_unit(record: Mapping[str, Any], exposure: str, outcome: str) -> str:
    """As in "log odds of CAD per unit of LDL"."""
    unit, label = units(record), labels(record)
    per = one_unit(unit[exposure])
    return f"{unit[outcome]} of {label[outcome]} per {per} of {label[exposure]}"


def _has_log_odds(trait: Mapping[str, Any]) -> bool:
    return trait["type"] == "binary" and not (trait["linear_betas"] or trait["per_genotype_sd"])


def _unit(trait: Mapping[str, Any]) -> str:
    if given := _one_line(trait["unit"]):
        return given
    if trait["per_genotype_sd"]:
        return "standardised units"
    return "log odds" if _has_log_odds(trait) else "units"


def _one_line(text: str | None) -> str:
    return _UNPRINTABLE.sub(" ", text or "").strip()
