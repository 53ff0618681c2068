"""The words, numbers and colours that the report, the figures and the exports share."""

from collections.abc import Mapping
from typing import Any

# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
RAISES = "#D55E00"
LOWERS = "#0072B2"
INVALID = "#CC79A7"
LINE_COLOURS = ("#1B2430", "#009E73", "#E69F00", "#56B4E9", "#7B5EA7", "#8C8C8C")

SMALLEST_P = 1e-300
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
    """Which edges a graph holds."""
    return f"significant with {correction_text(record)}" if p is None else f"p ≤ {p:g}, uncorrected"


def units(record: Mapping[str, Any]) -> dict[str, str]:
    """What each trait's GWAS effects are measured in, as far as the run knows."""
    return {trait["name"]: _unit(trait) for trait in [*screened_traits(record), *record["traits"]]}


def screened_traits(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The records of the exposures that only a cis screen's table names."""
    screens = record["analyses"].get("cis", {}).get("screens", [])
    found = {trait["name"]: trait for screen in screens for trait in screen.get("traits", [])}
    own = {trait["name"] for trait in record["traits"]}
    return [trait for name, trait in found.items() if name not in own]


def network_unit(record: Mapping[str, Any]) -> str:
    return "SD units" if record["network"]["scale"] == "sd" else "the units of the GWAS files"


def _unit(trait: Mapping[str, Any]) -> str:
    if trait["per_genotype_sd"]:
        return "standardised units"
    return "log odds" if trait["type"] == "binary" and not trait["linear_betas"] else "units"


def binary_traits(record: Mapping[str, Any]) -> set[str]:
    return {trait["name"] for trait in record["traits"] if trait["type"] == "binary"}


def effect_unit(record: Mapping[str, Any], exposure: str, outcome: str) -> str:
    """As in "log odds of CAD per unit of LDL"."""
    known = units(record)
    per = known[exposure].replace("units", "unit")
    return f"{known[outcome]} of {outcome} per {per} of {exposure}"
