"""One pair's scatter, forest, funnel and leave-one-out plots."""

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
from mrgraph.output.evidence import LEFT_OUT_SHOWN, MethodRow, interval_text, is_diagnostic
from mrgraph.output.figures.pair import Pair
from mrgraph.output.figures.style import INK, ONE_COLUMN, RULE, SOFT, PaperFigure, literal, styled
from mrgraph.plugin.running import Z_95

_DASHES = ("solid", "dashed", "dotted", "dashdot", (0, (7, 2)))
_MARKERS: dict[bool, dict[str, Any]] = {
    False: {"label": "Instrument", "color": SOFT, "marker": "o", "ms": 2.6, "mew": 0},
    True: {"label": "Found invalid", "color": wording.INVALID, "marker": "X", "ms": 5, "mew": 0},
}
_LETTERS_A_LINE = 46


@styled
def pair_figure(pair: Pair, kind: str) -> Figure:
    if kind not in PLOTS:
        raise InputError(f"Unknown kind of plot '{kind}'. {suggestion(kind, PLOTS)}")
    draw, needed = PLOTS[kind]
    if len(pair.points) < needed:
        held = wording.counted(len(pair.points), "instrument")
        raise InputError(
            f"{pair.exposure} → {pair.outcome} has {held}, and a {kind} plot needs {needed}. "
            "The forest plot needs none."
        )
    figure, title = draw(pair), literal(f"{pair.exposure} → {pair.outcome}", 38)
    figure.axes[0].set_title(title, pad=20 if kind == "forest" else 6)
    return figure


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


def _scatter(pair: Pair) -> Figure:
    figure, axes = _plot_area(2.75, 2.5)
    points = pair.points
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
        label(literal(f"Variant's effect on {trait} ({pair.units[trait]})", _LETTERS_A_LINE))
    _legend_below(axes)
    return figure


def _funnel(pair: Pair) -> Figure:
    figure, axes = _plot_area(2.75, 2.5)
    for own, look in _by_validity(pair.points[pair.points["x"] > 0]):
        axes.plot(own["y"] / own["x"], own["x"] / own["y_se"], **look)
    for _, slope, look in _method_lines(pair):
        axes.axvline(slope, **look)
    axes.set_ylim(bottom=0)
    axes.set_xlabel(f"Effect from a single variant\n{_unit(pair)}")
    axes.set_ylabel("Precision (1 / SE)")
    _legend_below(axes)
    return figure


def _unit(pair: Pair) -> str:
    return literal(f"({pair.effect_unit})", _LETTERS_A_LINE)


def _leave_one_out(pair: Pair) -> Figure:
    estimate, se = pair.points.iloc[0][["ivw", "ivw_se"]]
    shift = (pair.points["without"] - estimate).abs().dropna()
    shown = pair.points.loc[shift.nlargest(LEFT_OUT_SHOWN).index].sort_values("without")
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
    axes.set_xlabel(f"IVW estimate without the variant, 95% CI\n{_unit(pair)}")
    note = "Random-effects IVW of all instruments, taken as independent."
    if len(shown) < len(pair.points):
        note += f" The {len(shown)} most influential of {len(pair.points):,} are shown."
    if shown["invalid"].any():
        note += " Crosses were found invalid."
    place: dict[str, Any] = {"ha": "center", "va": "top", "xycoords": axes.xaxis.label}
    axes.annotate(literal(note, 54), (0.5, -0.2), size=6.5, color=SOFT, **place)
    return figure


def _forest(pair: Pair) -> Figure:
    """Estimates in SD units get an axis of their own."""
    rows = [row for row in pair.methods if not is_diagnostic(row)] or list(pair.methods)
    rows += [pair.direct] if pair.direct else []
    units = {"raw": _unit(pair), "sd": "(SDs of the outcome per SD of the exposure)"}
    groups = {
        unit: own for s, unit in units.items() if (own := [r for r in rows if r["scale"] == s])
    }
    longest = max(literal(row["label"], 26).count("\n") for row in rows)
    pitch = max(0.26, 0.13 * (longest + 1))
    gap = 0.85 + 0.13 * units["raw"].count("\n")
    height = sum(pitch * len(own) + gap for own in groups.values()) + 0.2
    figure, top = PaperFigure(figsize=(6.2, height)), height - 0.35
    for unit, own in groups.items():
        tall = pitch * len(own)
        axes = figure.add_axes((0.23, (top - tall) / height, 0.36, tall / height))
        _forest_rows(axes, own)
        axes.set_xlabel(f"Effect\n{unit}")
        if own[-1] is pair.direct:
            axes.axhline(len(own) - 1.5, color=RULE, lw=0.5, ls="dashed")
        top -= tall + gap
    return figure


def _forest_rows(axes: Axes, rows: list[MethodRow]) -> None:
    ends = [end for row in rows for piece in row["pieces"] for end in piece]
    values = [v for v in (0, *ends, *(row["estimate"] for row in rows)) if v is not None]
    margin = 0.08 * (max(values) - min(values)) or 1
    left, right = min(values) - margin, max(values) + margin
    axes.axvline(0, color=RULE, lw=0.6)
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "size": 7}
    for y, row in enumerate(rows):
        colour = INK
        if row["estimate"] is not None:
            colour = wording.LOWERS if row["estimate"] < 0 else wording.RAISES
            axes.plot(row["estimate"], y, "s", ms=4, color=colour)
        for low, high in row["pieces"]:
            axes.hlines(y, left if low is None else low, right if high is None else high, colour)
            for end, edge, mark in ((low, left, "<"), (high, right, ">")):
                if end is None:
                    axes.plot(edge, y, mark, ms=4, color=colour, clip_on=False)
        axes.text(1.05, y, literal(interval_text(row), 34), **beside)
        axes.text(1.82, y, "" if row["p"] is None else wording.p_text(row["p"]), **beside)
    for x, title in ((1.05, "Estimate (95% CI)"), (1.82, "p")):
        axes.text(x, -0.85, title, weight="bold", **beside)
    axes.set_yticks(range(len(rows)), [literal(row["label"], 26) for row in rows])
    axes.set(xlim=(left, right), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


PLOTS: dict[str, tuple[Callable[[Pair], Figure], int]] = {
    "scatter": (_scatter, 1),
    "forest": (_forest, 0),
    "funnel": (_funnel, 2),
    "leave_one_out": (_leave_one_out, 2),
}
"""Each kind of plot, and the instruments that it needs."""
