"""One pair's plots: of its variants here, and of its methods in ``forest``."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mrgraph.errors import InputError, suggestion
from mrgraph.output import wording
from mrgraph.output.evidence import LEFT_OUT_SHOWN
from mrgraph.output.figures.captions import LETTERS_A_LINE, footnote, unit_label
from mrgraph.output.figures.forest import forest_figure
from mrgraph.output.figures.pair import Pair
from mrgraph.output.figures.style import INK, ONE_COLUMN, RULE, SOFT, PaperFigure, literal, styled
from mrgraph.plugin.running import Z_95

_DASHES = ("solid", "dashed", "dotted", "dashdot", (0, (7, 2)))
_MARKERS: dict[bool, dict[str, Any]] = {
    False: {"label": "Instrument", "color": SOFT, "marker": "o", "ms": 2.6, "mew": 0},
    True: {"label": "Found invalid", "color": wording.INVALID, "marker": "X", "ms": 5, "mew": 0},
}
_MOST_VARIANTS_NAMED = 50


def kinds_of(pair: Pair) -> list[str]:
    """The plots that make sense for the pair's analysis."""
    return ["forest"] if pair.points is None else list(KINDS)


@styled
def pair_figure(pair: Pair, kind: str) -> Figure:
    if kind not in KINDS:
        raise InputError(f"Unknown kind of plot '{kind}'. {suggestion(kind, KINDS)}")
    figure = forest_figure(pair) if kind == "forest" else _variant_figure(pair, kind)
    figure.axes[0].set_title(literal(pair.title, 38), pad=20 if kind == "forest" else 6)
    return figure


def _variant_figure(pair: Pair, kind: str) -> Figure:
    draw, needed = _VARIANT_PLOTS[kind]
    if pair.points is None:
        raise InputError(
            f"A {kind} plot takes each variant for evidence of its own, which those of a "
            f"{pair.analysis} analysis are not. Ask for the forest plot."
        )
    if len(pair.points) < needed:
        held = wording.counted(len(pair.points), "instrument")
        raise InputError(
            f"{pair.exposure} → {pair.outcome} has {held}, and a {kind} plot needs {needed}. "
            "The forest plot needs none."
        )
    return draw(pair, pair.points)


def _plot_area(width: float, height: float) -> tuple[Figure, Axes]:
    """A figure of one column. The plot keeps its size, and long labels widen the saved page."""
    figure = PaperFigure(figsize=(ONE_COLUMN, height + 0.9))
    total = figure.get_figheight()
    left = (ONE_COLUMN - width - 0.1) / ONE_COLUMN
    axes = figure.add_axes((left, 0.55 / total, width / ONE_COLUMN, height / total))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return figure, axes


def _by_validity(points: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    for invalid, look in _MARKERS.items():
        if len(own := points[points["invalid"] == invalid]):
            yield own, {**look, "ls": "none", "zorder": 3}


def _method_lines(pair: Pair) -> Iterator[tuple[float, float, dict[str, Any]]]:
    """The intercept, slope and look of each method that is on the variants' own scale."""
    looks = zip(cycle(wording.LINE_COLOURS), cycle(_DASHES), strict=False)
    for row in pair.methods:
        if row["estimate"] is not None and row["scale"] == "raw":
            colour, dashes = next(looks)
            look = {"label": literal(row["label"], 26), "color": colour, "ls": dashes, "lw": 1.1}
            yield row["intercept"], row["estimate"], look


def _legend_below(axes: Axes) -> None:
    lines = axes.get_xlabel().count("\n")
    below = -(0.42 + 0.13 * lines) / (axes.bbox.height / axes.figure.dpi)
    axes.legend(loc="upper center", bbox_to_anchor=(0.45, below), ncols=2)


def _scatter(pair: Pair, points: pd.DataFrame) -> Figure:
    figure, axes = _plot_area(2.75, 2.5)
    axes.axhline(0, color=RULE, lw=0.5)
    errors = {"xerr": Z_95 * points["x_se"], "yerr": Z_95 * points["y_se"]}
    axes.errorbar(
        points["x"],
        points["y"],
        **errors,
        fmt="none",
        ecolor="#C9CFD7",
        elinewidth=0.4,
        label="95% CI",
    )
    for own, look in _by_validity(points):
        axes.plot(own["x"], own["y"], **look)
    x = np.array([0, 1.05 * points["x"].max()])
    for intercept, slope, look in _method_lines(pair):
        axes.plot(x, intercept + slope * x, zorder=4, **look)
    axes.set_xlim(left=0)
    for label, trait in ((axes.set_xlabel, pair.exposure), (axes.set_ylabel, pair.outcome)):
        text = f"Variant's effect on {pair.labels[trait]} ({pair.units[trait]})"
        label(literal(text, LETTERS_A_LINE))
    _legend_below(axes)
    return figure


def _funnel(pair: Pair, points: pd.DataFrame) -> Figure:
    figure, axes = _plot_area(2.75, 2.5)
    for own, look in _by_validity(points[points["x"] > 0]):
        axes.plot(own["y"] / own["x"], own["x"] / own["y_se"], **look)
    for _, slope, look in _method_lines(pair):
        axes.axvline(slope, **look)
    axes.set_ylim(bottom=0)
    axes.set_xlabel(f"Effect from a single variant\n{unit_label(pair)}")
    axes.set_ylabel("Precision (1 / SE)")
    _legend_below(axes)
    return figure


def _leave_one_out(pair: Pair, points: pd.DataFrame) -> Figure:
    estimate, se = points.iloc[0][["ivw", "ivw_se"]]
    shift = (points["without"] - estimate).abs().dropna()
    shown = points.loc[shift.nlargest(LEFT_OUT_SHOWN).index].sort_values("without")
    shown["row"] = np.arange(len(shown)) + 1
    figure, axes = _plot_area(2.4, 0.15 * len(shown) + 0.35)
    axes.axvline(estimate, color=INK, lw=0.6, ls="dotted")
    bars: dict[str, Any] = {"ecolor": RULE, "elinewidth": 0.8}
    for own, look in _by_validity(shown):
        axes.errorbar(own["without"], own["row"], xerr=Z_95 * own["without_se"], **look, **bars)
    axes.errorbar(estimate, 0, xerr=Z_95 * se, fmt="D", ms=4, color=INK, elinewidth=1)
    if axes.get_xlim()[0] < 0 < axes.get_xlim()[1]:
        axes.axvline(0, color=RULE, lw=0.5)
    axes.set_yticks(range(len(shown) + 1), ["All variants", *map(literal, shown["snp"])])
    axes.set_ylim(-0.8, len(shown) + 0.8)
    axes.set_xlabel(f"IVW estimate without the variant, 95% CI\n{unit_label(pair)}")
    note = "Random-effects IVW of all instruments, taken as independent."
    if len(shown) < len(points):
        note += f" The {len(shown)} most influential of {len(points):,} are shown."
    if shown["invalid"].any():
        note += " Crosses were found invalid."
    footnote(axes, note, 54)
    return figure


def _single_variant(pair: Pair, points: pd.DataFrame) -> Figure:
    """Each variant's own ratio, above the estimates that the methods make of them all."""
    ratios = points[points["x"] > 0].assign(ratio=lambda p: p["y"] / p["x"]).sort_values("ratio")
    pooled = [r for r in pair.methods if r["estimate"] is not None and r["scale"] == "raw"]
    named = len(ratios) <= _MOST_VARIANTS_NAMED
    # In rows of the methods' height, however many variants share the room above them.
    pitch = 0.7 if named else 20 / len(ratios)
    ratios["row"] = len(pooled) + 0.3 + pitch * np.arange(len(ratios))
    top = len(pooled) + 0.6 + pitch * len(ratios)
    figure, axes = _plot_area(2.4, 0.2 * (top + 0.7))
    axes.axvline(0, color=RULE, lw=0.5)
    for own, look in _by_validity(ratios):
        bars: dict[str, Any] = {"ecolor": RULE, "elinewidth": 0.8 if named else 0.3}
        bars["ms"] = look["ms"] * (1 if named else 0.6)
        reach = Z_95 * own["y_se"] / own["x"]
        axes.errorbar(own["ratio"], own["row"], xerr=reach, **{**look, **bars})
    limits = axes.get_xlim()
    for y, row in enumerate(pooled[::-1]):
        axes.plot(np.array(row["estimate"]), y, "D", ms=3.5, color=INK)
        for low, high in row["pieces"]:
            ends = limits[0] if low is None else low, limits[1] if high is None else high
            axes.hlines(y, *ends, INK, lw=1)
    axes.axhline(len(pooled) - 0.35, color=RULE, lw=0.5, ls="dashed")
    rows = [*range(len(pooled)), *(ratios["row"] if named else [ratios["row"].mean()])]
    variants = ratios["snp"] if named else [f"{len(ratios):,} variants"]
    axes.set_yticks(rows, [*map(literal, [*(row["label"] for row in pooled[::-1]), *variants])])
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(-0.7, top)
    axes.set_xlabel(f"Effect, 95% CI\n{unit_label(pair)}")
    note = "A variant's interval allows only for the error in its effect on the outcome."
    if ratios["invalid"].any():
        note += " Crosses were found invalid."
    footnote(axes, note, 54)
    return figure


_VARIANT_PLOTS: dict[str, tuple[Callable[[Pair, pd.DataFrame], Figure], int]] = {
    "scatter": (_scatter, 1),
    "single_variant": (_single_variant, 1),
    "funnel": (_funnel, 2),
    "leave_one_out": (_leave_one_out, 2),
}
"""Each plot of variants, and the instruments that it needs."""
KINDS = ("forest", *_VARIANT_PLOTS)
