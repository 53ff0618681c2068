"""What a figure must say of itself, since it travels without the report."""

from collections.abc import Collection, Mapping
from typing import Any

from matplotlib.axes import Axes

from mrgraph.errors import listing
from mrgraph.output import wording
from mrgraph.output.figures.pair import Pair
from mrgraph.output.figures.style import SOFT, literal
from mrgraph.output.method_names import NOT_REVIEWED, method_phrase

LETTERS_A_LINE = 46


def unit_label(pair: Pair) -> str:
    return literal(f"({pair.effect_unit})", LETTERS_A_LINE)


def footnote(axes: Axes, text: str, letters: int) -> None:
    place: dict[str, Any] = {"ha": "center", "va": "top", "xycoords": axes.xaxis.label}
    axes.annotate(literal(text, letters), (0.5, -0.2), size=6.5, color=SOFT, **place)


def network_notes(record: Mapping[str, Any], effect: str, drawn: Collection[str]) -> list[str]:
    network, method = record["network"], record["study"]["network"]["method"]
    checked = f", and checked by {method_phrase(network['check'])}" if network["check"] else ""
    notes = [f"Estimated by {method_phrase(method)}{checked}."]
    if "debiased" in (method, network["check"]):
        notes.append(NOT_REVIEWED)
    labels = wording.labels(record)
    if effect == "direct" and (aside := [labels[t] for t in network["set_aside"] if t in drawn]):
        notes.append(
            "Set aside as entangled with other traits, and so with no direct effects of their "
            f"own: {listing(aside)}."
        )
    return notes
