"""The network's edges as a matrix."""

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure

from mrgraph.output import wording
from mrgraph.output.drawing import layout
from mrgraph.output.drawing.arrows import width_scale
from mrgraph.output.figures.style import INK, SOFT, PaperFigure, literal, styled
from mrgraph.output.graphs import chosen_edges
from mrgraph.output.reader import RunFolder
from mrgraph.plugin.data import Floats

_MOST_NUMBERED = 12
_MOST_RULED = 60
# The scale jumps at zero, so that even a tiny effect shows, and shows its sign.
_COLOURS = LinearSegmentedColormap.from_list(
    "effect", [(0, wording.LOWERS), (0.5, "#BFDCEC"), (0.5, "#F6D6BD"), (1, wording.RAISES)]
)
_GROUND = ListedColormap(["#F4F6F8", "#AAB2BD"])


@styled
def heatmap_figure(result: RunFolder, effect: str, p: float | None) -> Figure:
    edges = chosen_edges(result.edges, result.record, effect, p)
    traits = result.record["network"]["traits"]
    order = layout.causal_order(traits, layout.ranked_links(edges, effect, traits))
    names = pd.Index([traits[k] for k in order])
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
    if count <= _MOST_RULED:
        rules = np.arange(count + 1) - 0.5
        axes.hlines(rules, -0.5, count - 0.5, color="white", lw=0.8)
        axes.vlines(rules, -0.5, count - 0.5, color="white", lw=0.8)
    if count <= _MOST_NUMBERED:
        for i, j in np.argwhere(~np.isnan(effects)):
            colour = "white" if abs(effects[i, j]) > 0.7 * scale else INK
            text = wording.number(effects[i, j], 2)
            axes.text(j, i, text, ha="center", va="center", size=6.5, color=colour)

    size = min(7, 62 * cell)
    labels = [literal(name, max(24, len(name) // 3 + 4) if cell > 0.4 else None) for name in names]
    upright = max(map(len, names)) > 15 * cell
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
    caption = (
        f"Coloured: {wording.threshold_text(result.record, p)}. Pale grey: the other estimated "
        f"pairs. Dark grey: not estimated. Effects are in {wording.network_unit(result.record)}."
    )
    bar.annotate(
        literal(caption, 70),
        (0.5, -0.5),
        xycoords=bar.xaxis.label,
        ha="center",
        va="top",
        size=6.5,
        color=SOFT,
    )
    return figure
