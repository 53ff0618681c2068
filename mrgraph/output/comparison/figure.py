"""One run's effects against another's."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mrgraph.output import wording
from mrgraph.output.comparison.table import threshold
from mrgraph.output.figures.style import INK, ONE_COLUMN, RULE, SOFT, PaperFigure, literal, styled
from mrgraph.plugin.running import Z_95

_MOST_WITH_BARS = 300
_MOST_AS_VECTORS = 5000


@styled
def comparison_figure(table: pd.DataFrame, effect: str, names: tuple[str, str]) -> Figure:
    both = table.dropna(subset=["a", "b"])
    tried = both[both["replicated"].notna()]
    replicated = tried["replicated"].to_numpy(dtype=bool)
    figure = PaperFigure(figsize=(ONE_COLUMN, ONE_COLUMN))
    axes = figure.add_axes((0.15, 0.15, 0.82, 0.82))
    axes.axhline(0, color=RULE, lw=0.5)
    axes.axvline(0, color=RULE, lw=0.5)
    axes.axline((0, 0), slope=1, color=SOFT, lw=0.6, ls="dashed")
    has_bars = len(tried) <= _MOST_WITH_BARS
    groups: list[tuple[str, pd.DataFrame, dict[str, Any]]] = [
        ("Replicated", tried[replicated], {"color": INK, "ms": 3, "zorder": 5}),
        (
            "Not replicated",
            tried[~replicated],
            {"color": wording.INVALID, "mfc": "white", "ms": 3.2, "zorder": 4},
        ),
        ("Not significant in the first", both.drop(tried.index), {"color": RULE, "ms": 1.2}),
    ]
    for label, rows, look in groups:
        if len(rows):
            named: dict[str, Any] = {
                "label": f"{label} ({len(rows):,})",
                "rasterized": len(rows) > _MOST_AS_VECTORS,
            }
            axes.plot(rows["a"], rows["b"], "o", mew=0.7, **named, **look)
        if has_bars and rows["replicated"].notna().any():
            bars = {"xerr": Z_95 * rows["a_se"], "yerr": Z_95 * rows["b_se"], "elinewidth": 0.4}
            axes.errorbar(
                rows["a"], rows["b"], fmt="none", ecolor=look["color"], alpha=0.45, **bars
            )
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    span = (limits.min(), limits.max())
    first, second = (literal(f"{effect.capitalize()} effect in {name}", 50) for name in names)
    axes.set(xlim=span, ylim=span, xlabel=first, ylabel=second)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    caption = (
        "Each point is a pair of traits; the dashed line marks equal effects. An edge of the first "
        f"run replicates with the same sign and p < {wording.p_text(threshold(len(tried)))} in the "
        f"second.{' Bars are 95% intervals.' if has_bars and len(tried) else ''}"
    )
    place = {"xy": (0.5, -0.6), "xycoords": axes.xaxis.label, "ha": "center", "va": "top"}
    axes.annotate(literal(caption, 66), **place, size=6.5, color=SOFT)  # type: ignore[arg-type]
    if len(both):
        axes.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncols=2)
    return figure
