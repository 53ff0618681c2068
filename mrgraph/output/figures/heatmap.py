"""The network's edges as a matrix."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from mrgraph.output import wording
from mrgraph.output.drawing import layout
from mrgraph.output.drawing.arrows import width_scale
from mrgraph.output.figures import captions
from mrgraph.output.figures.style import INK, SOFT, PaperFigure, literal, styled
from mrgraph.output.graphs import EdgeChoice, edges_by_effect
from mrgraph.output.reader import RunFolder
from mrgraph.output.support import LOOKS, standing
from mrgraph.plugin.data import Floats

_MOST_NUMBERED = 12
_MOST_RULED = 60
# The scale jumps at zero, so that even a tiny effect shows, and shows its sign.
_COLOURS = LinearSegmentedColormap.from_list(
    "effect", [(0, wording.LOWERS), (0.5, "#BFDCEC"), (0.5, "#F6D6BD"), (1, wording.RAISES)]
)
_PALE = "#F4F6F8"
_GROUND = ListedColormap([_PALE, "#AAB2BD"])


@styled
def heatmap_figure(result: RunFolder, choice: EdgeChoice) -> Figure:
    record, effect = result.record, choice.effect
    edges, traits = choice.rows(result.edges, record), record["network"]["traits"]
    links = layout.placing_links(edges_by_effect(result.edges, record, choice.p), traits)
    names = pd.Index([traits[k] for k in layout.causal_order(traits, links)])
    count = len(names)

    def matrix(rows: pd.DataFrame, values: pd.Series) -> Floats:
        cells = np.full((count, count), np.nan)
        cells[names.get_indexer(rows["exposure"]), names.get_indexer(rows["outcome"])] = values
        return cells

    # Past a page's width the figure grows, so that every trait can still be named.
    cell = 0.45 if count <= _MOST_NUMBERED else max(5.4 / count, 0.055)
    side = cell * count
    figure = PaperFigure(figsize=(side, side), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1))
    effects, scale = matrix(edges, edges[effect]), width_scale(edges[effect].to_numpy(dtype=float))
    missing = matrix(result.edges, result.edges[effect].isna())
    axes.imshow(missing, cmap=_GROUND, vmin=0, vmax=1, interpolation="none")
    image = axes.imshow(effects, cmap=_COLOURS, vmin=-scale, vmax=scale, interpolation="none")
    standings = standing(edges, effect)
    filled = matrix(edges, standings.map(lambda key: LOOKS[key].cell))
    _shrink(axes, filled)
    if count <= _MOST_RULED:
        rules = np.arange(count + 1) - 0.5
        axes.hlines(rules, -0.5, count - 0.5, color="white", lw=0.8)
        axes.vlines(rules, -0.5, count - 0.5, color="white", lw=0.8)
    if count <= _MOST_NUMBERED:
        for i, j in np.argwhere(~np.isnan(effects)):
            # A small square has no room for its number, which goes beneath it.
            fits = filled[i, j] > 0.5
            colour = "white" if fits and abs(effects[i, j]) > 0.7 * scale else INK
            text, y = wording.number(effects[i, j], 2), i if fits else i + 0.37
            size = 6.5 if filled[i, j] == 1 else 5.5
            axes.text(j, y, text, ha="center", va="center", size=size, color=colour)

    size = min(7, 62 * cell)
    texts = list(names.map(wording.labels(record)))
    labels = [literal(text, max(24, len(text) // 3 + 4) if cell > 0.4 else None) for text in texts]
    upright = max(map(len, texts)) > 15 * cell
    axes.set_xticks(range(count), labels, size=size, rotation=90 if upright else 0)
    axes.set_yticks(range(count), labels, size=size)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    axes.set(xlabel="Outcome", ylabel="Exposure")
    axes.xaxis.set_label_position("top")

    length = min(2.4, side) / side
    bar = axes.inset_axes(((1 - length) / 2, -0.22 / side, length, 0.1 / side))
    ticks = [-scale, 0, scale]
    figure.colorbar(image, cax=bar, orientation="horizontal", extend="both", ticks=ticks)
    bar.set_xlabel(f"{effect.capitalize()} effect of row on column")
    caption = [
        f"Coloured: {choice.text(record)}. Pale grey: the other estimated pairs. Dark grey: not "
        f"estimated. Effects are in {wording.network_unit(record)}.",
        *captions.network_notes(record, effect, traits),
    ]
    above: Any = bar.xaxis.label
    if set(standings) - {"significant"}:
        above = _size_legend(axes, set(standings), -0.62 / side)
    text = "\n".join(literal(line, 76) for line in caption)
    bar.annotate(text, (0.5, -0.3), xycoords=above, ha="center", va="top", size=6.5, color=SOFT)
    return figure


def _shrink(axes: Axes, filled: Floats) -> None:
    """Cover the rim of each cell that is to fill less than its whole width."""
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2
    outlines = [
        Path(np.array([j, i]) + corners, closed=True)
        for i, j in np.argwhere(filled < 1)
        for corners in (square, filled[i, j] * square[::-1])
    ]
    if outlines:
        axes.add_artist(PathPatch(Path.make_compound_path(*outlines), fc=_PALE, ec=_PALE, lw=0.2))


def _size_legend(axes: Axes, standings: set[str], y: float) -> Any:
    words: dict[float, list[str]] = {}
    for key, look in LOOKS.items():
        if key in standings:
            words.setdefault(look.cell, []).append(look.words)
    square: dict[str, Any] = {"marker": "s", "ls": "none", "color": SOFT, "mew": 0}
    keys = [Line2D([], [], ms=9 * c, label=" or ".join(w), **square) for c, w in words.items()]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, y)}
    return axes.legend(handles=keys, ncols=len(keys), handletextpad=0.1, columnspacing=1, **place)
