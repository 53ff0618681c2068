"""The forest plot of one pair's methods."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mrgraph.output import wording
from mrgraph.output.evidence import MethodRow, interval_text, is_diagnostic
from mrgraph.output.figures.captions import footnote, unit_label
from mrgraph.output.figures.pair import Pair
from mrgraph.output.figures.style import INK, RULE, PaperFigure, literal


def forest_figure(pair: Pair) -> Figure:
    """Estimates in SD units get an axis of their own."""
    rows = [row for row in pair.methods if not is_diagnostic(row)] or list(pair.methods)
    rows += pair.direct
    units = {"raw": unit_label(pair), "sd": "(SDs of the outcome per SD of the exposure)"}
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
        _bars(axes, own)
        _columns(axes, own, odds=pair.log_odds and own[0]["scale"] == "raw")
        axes.set_xlabel(f"Effect\n{unit}")
        if pair.direct and own[-1] is pair.direct[-1]:
            axes.axhline(len(own) - len(pair.direct) - 0.5, color=RULE, lw=0.5, ls="dashed")
        top -= tall + gap
    if pair.notes:
        footnote(figure.axes[-1], " ".join(pair.notes), 80)
    return figure


def _columns(axes: Axes, rows: list[MethodRow], odds: bool) -> None:
    columns = {"Estimate (95% CI)": [interval_text(row) for row in rows]}
    if odds:
        ratios = [wording.odds_ratio_text(row["estimate"], row["pieces"]) for row in rows]
        columns["Odds ratio (95% CI)"] = ratios
    columns["p"] = ["" if row["p"] is None else wording.p_text(row["p"]) for row in rows]
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "size": 7}
    x = 1.05
    for title, cells in columns.items():
        axes.text(x, -0.85, title, weight="bold", **beside)
        for y, cell in enumerate(cells):
            axes.text(x, y, literal(cell, 34), **beside)
        x += 0.08 + 0.0245 * min(34, max(len(title) + 2, *map(len, cells)))


def _bars(axes: Axes, rows: list[MethodRow]) -> None:
    ends = [end for row in rows for piece in row["pieces"] for end in piece]
    values = [v for v in (0, *ends, *(row["estimate"] for row in rows)) if v is not None]
    margin = 0.08 * (max(values) - min(values)) or 1
    left, right = min(values) - margin, max(values) + margin
    axes.axvline(0, color=RULE, lw=0.6)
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
    axes.set_yticks(range(len(rows)), [literal(row["label"], 26) for row in rows])
    axes.set(xlim=(left, right), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
