"""The network as a figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch, PathPatch, Polygon
from matplotlib.path import Path

from mrgraph.messages import warn
from mrgraph.output import wording
from mrgraph.output.drawing import layout
from mrgraph.output.drawing.arrows import route, width_scale
from mrgraph.output.figures.style import INK, SOFT, TWO_COLUMNS, PaperFigure, literal, styled
from mrgraph.output.graphs import chosen_edges
from mrgraph.output.reader import RunFolder
from mrgraph.plugin.data import Floats

_MOST_TRAITS = 60
_MOST_NUMBERED = 14
_MOST_ARROWS_KEPT_APART = 300
_POINTS_A_PIXEL = 0.6
_FEWEST_POINTS_A_PIXEL = 0.43  # which keeps names at 6 points
_BINARY = "#E4E8ED"
_FAINT = 0.35


@styled
def network_figure(result: RunFolder, effect: str, p: float | None) -> Figure:
    edges = chosen_edges(result.edges, result.record, effect, p)
    every = result.record["network"]["traits"]
    traits = layout.strongest_part(every, layout.ranked_links(edges, effect, every), _MOST_TRAITS)
    links = layout.ranked_links(edges, effect, traits)
    caption = [
        f"{effect.capitalize()} effects, {wording.threshold_text(result.record, p)}.",
        f"Sizes are in {wording.network_unit(result.record)}." if len(edges) else "There are none.",
    ]
    if len(traits) < len(every):
        left_out = (
            f"The network figure shows {len(traits)} of {len(every):,} traits, chosen along the "
            f"strongest edges, and {len(links):,} of {len(edges):,} edges."
        )
        warn(f"{left_out} The heat map and the exports have them all.")
        caption.append(left_out)

    placed = layout.arrange(traits, links)
    arrows = route(placed, links[:_MOST_ARROWS_KEPT_APART], links)
    width, height = placed.size
    points = float(np.clip(72 * TWO_COLUMNS / width, _FEWEST_POINTS_A_PIXEL, _POINTS_A_PIXEL))
    figure = PaperFigure(figsize=(width * points / 72, height * points / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()

    scale = width_scale(edges[effect].to_numpy(dtype=float))
    rows = edges.set_index(["exposure", "outcome"]).to_dict("index")
    for i, j in links[::-1]:  # the strongest on top
        row, arrow = rows[traits[i], traits[j]], arrows[i, j]
        _arrow(axes, arrow.points, row[effect] / scale, points, row[f"{effect}_significant"])
        if len(links) <= _MOST_NUMBERED:
            ground = {"facecolor": "white", "edgecolor": "none", "boxstyle": "round, pad=0.2"}
            # Always signed, or the arrow's own line could be read as a minus.
            text = ("" if row[effect] < 0 else "+") + wording.number(row[effect], 2)
            _text(axes, arrow.label, text, 12 * points, bbox=ground)
    binary = wording.binary_traits(result.record)
    for name, lines, centre, half in zip(
        traits, placed.labels, placed.centre, placed.half, strict=True
    ):
        fill = _BINARY if name in binary else "white"
        shape = "round, pad=0, rounding_size=7"
        box = FancyBboxPatch(centre - half, 2 * half[0], 2 * half[1], shape)
        box.set(fc=fill, ec=SOFT, lw=0.7, zorder=3)
        axes.add_patch(box)
        _text(axes, centre, literal("\n".join(lines)), layout.FONT * points)

    faint = not edges[f"{effect}_significant"].all()
    keys = _keys(scale, points, faint=faint, binary=bool(binary.intersection(traits)))
    legend = axes.legend(
        handles=keys,
        loc="upper center",
        bbox_to_anchor=(0.5, 0.02),
        ncols=len(keys) if figure.get_figwidth() > 4.6 or len(keys) < 5 else 3,
        columnspacing=1.2,
    )
    text = "\n".join(literal(line, max(60, int(19 * figure.get_figwidth()))) for line in caption)
    axes.annotate(text, (0.5, 0), xycoords=legend, ha="center", va="top", size=6.5, color=SOFT)
    return figure


def _text(axes: Axes, place: Floats, text: str, size: float, **look: Any) -> None:
    x, y = place
    axes.text(x, y, text, size=size, color=INK, ha="center", va="center", zorder=4, **look)


def _line_look(share: float, points: float) -> dict[str, Any]:
    """``share`` is the effect over the one that gets the widest arrow."""
    width = 1 + 3.5 * min(1, abs(share))
    return {
        "color": wording.LOWERS if share < 0 else wording.RAISES,
        "linewidth": width * points,
        "linestyle": (0, (7 / width, 3 / width)) if share < 0 else "solid",
    }


def _arrow(axes: Axes, curve: Floats, share: float, points: float, significant: bool) -> None:
    look, alpha = _line_look(share, points), 1 if significant else _FAINT
    start, control, tip = curve
    head = (7 + 1.5 * look["linewidth"] / points) * (tip - control) / np.hypot(*(tip - control))
    base, across = tip - head, 0.45 * head[::-1] * [1, -1]
    line = Path([start, control, base], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    axes.add_patch(PathPatch(line, fill=False, alpha=alpha, **look))
    corners = [tip, base + across, base - across]
    axes.add_patch(Polygon(corners, fc=look["color"], ec="white", lw=0.3, alpha=alpha, zorder=2))


def _keys(scale: float, points: float, *, faint: bool, binary: bool) -> list[Line2D | Patch]:
    def key(label: str, share: float, **look: Any) -> Line2D:
        return Line2D([], [], label=label, **{**_line_look(share, points), **look})

    keys: list[Line2D | Patch] = [
        key("raises", 0.3),
        key("lowers", -0.3),
        key(f"size {scale / 10:g}", 0.1, color=SOFT),
        key(f"{scale:g} or more", 1, color=SOFT),
    ]
    if faint:
        keys.append(key("not significant", 0.3, alpha=_FAINT))
    if binary:
        keys.append(Patch(fc=_BINARY, ec=SOFT, lw=0.7, label="binary trait"))
    return keys
