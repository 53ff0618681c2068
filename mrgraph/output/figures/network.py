"""The network as a figure."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerBase
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch, PathPatch, Polygon
from matplotlib.path import Path

from mrgraph.messages import warn
from mrgraph.output import wording
from mrgraph.output.drawing import layout
from mrgraph.output.drawing.arrows import route, width_scale
from mrgraph.output.figures import captions
from mrgraph.output.figures.style import INK, SOFT, TWO_COLUMNS, PaperFigure, literal, styled
from mrgraph.output.graphs import EdgeChoice, edges_by_effect
from mrgraph.output.reader import RunFolder
from mrgraph.output.support import DOUBT_MARK, LOOKS, standing
from mrgraph.plugin.data import Floats

_MOST_TRAITS = 60
_MOST_NUMBERED = 14
_MOST_ARROWS_KEPT_APART = 300
_POINTS_A_PIXEL = 0.6
_FEWEST_POINTS_A_PIXEL = 0.43  # which keeps names at 6 points
_BINARY = "#E4E8ED"


@styled
def network_figure(result: RunFolder, choice: EdgeChoice) -> Figure:
    record, effect = result.record, choice.effect
    edges, every = choice.rows(result.edges, record), record["network"]["traits"]
    placing = edges_by_effect(result.edges, record, choice.p)
    ranked = layout.placing_links(placing, every)
    if choice.support == "check_only":  # these are among none of the edges that place the traits
        ranked = layout.ranked_links(edges, effect, every)
    traits = layout.strongest_part(every, ranked, _MOST_TRAITS)
    links = layout.ranked_links(edges, effect, traits)
    sizes = f"Sizes are in {wording.network_unit(record)}." if len(edges) else "There are none."
    caption = [f"{effect.capitalize()} effects, {choice.text(record)}.", sizes]
    caption += captions.network_notes(record, effect, traits)
    if len(traits) < len(every):
        left_out = (
            f"The network figure shows {len(traits)} of {len(every):,} traits, chosen along the "
            f"strongest edges, and {len(links):,} of {len(edges):,} edges."
        )
        warn(f"{left_out} The heat map and the exports have them all.")
        caption.append(left_out)

    labels = wording.labels(record)
    placed = layout.arrange(
        [labels[name] for name in traits], layout.placing_links(placing, traits)
    )
    arrows = route(placed, links[:_MOST_ARROWS_KEPT_APART], links)
    width, height = placed.size
    points = float(np.clip(72 * TWO_COLUMNS / width, _FEWEST_POINTS_A_PIXEL, _POINTS_A_PIXEL))
    figure = PaperFigure(figsize=(width * points / 72, height * points / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()

    scale = width_scale(edges[effect].to_numpy(dtype=float))
    rows = edges.assign(standing=standing(edges, effect)).set_index(["exposure", "outcome"])
    drawn = rows.loc[[(traits[i], traits[j]) for i, j in links]]
    strongest_first = zip(links, drawn[effect], drawn["standing"], strict=True)
    # The firmest are drawn last, on top.
    for link, estimate, key in sorted(strongest_first, key=lambda e: -LOOKS[e[2]].opacity)[::-1]:
        _arrow(axes, arrows[link].points, estimate / scale, points, LOOKS[key].opacity)
        _arrow_label(axes, arrows[link].label, estimate, key, points, len(links) <= _MOST_NUMBERED)
    binary = wording.binary_traits(record)
    aside = set(record["network"]["set_aside"] if effect == "direct" else ())
    for name, lines, centre, half in zip(
        traits, placed.labels, placed.centre, placed.half, strict=True
    ):
        shape = "round, pad=0, rounding_size=7"
        box = FancyBboxPatch(centre - half, 2 * half[0], 2 * half[1], shape)
        box.set(zorder=3, **_box_look(binary=name in binary, aside=name in aside))
        axes.add_patch(box)
        _text(axes, centre, literal("\n".join(lines)), layout.FONT * points)

    keys = _keys(scale, points, set(drawn["standing"]))
    if binary.intersection(traits):
        keys.append(Patch(label="binary trait", **_box_look(binary=True, aside=False)))
    if aside.intersection(traits):
        keys.append(Patch(label="set aside", **_box_look(binary=False, aside=True)))
    fitting = max(3, int(figure.get_figwidth() / 0.95))
    legend = axes.legend(
        handles=keys,
        handler_map={Line2D: _ArrowKey()},
        loc="upper center",
        bbox_to_anchor=(0.5, 0.02),
        ncols=len(keys) if len(keys) <= max(fitting, 4) else min(fitting, -(-len(keys) // 2)),
        columnspacing=1.2,
        handlelength=2.6,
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


def _box_look(*, binary: bool, aside: bool) -> dict[str, Any]:
    fill = _BINARY if binary else "white"
    return {"fc": fill, "ec": SOFT, "lw": 0.7, "ls": (0, (2, 2)) if aside else "solid"}


def _head_look(colour: str, opacity: float) -> dict[str, Any]:
    if opacity == 1:
        return {"fc": colour, "ec": "white", "lw": 0.3}
    return {"fc": (colour, 0.08), "ec": (colour, opacity + 0.2), "lw": 0.6}


def _arrow(axes: Axes, curve: Floats, share: float, points: float, opacity: float) -> None:
    look = _line_look(share, points)
    start, control, tip = curve
    head = (7 + 1.5 * look["linewidth"] / points) * (tip - control) / np.hypot(*(tip - control))
    base, across = tip - head, 0.45 * head[::-1] * [1, -1]
    line = Path([start, control, base], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    axes.add_patch(PathPatch(line, fill=False, alpha=opacity, **look))
    corners = [tip, base + across, base - across]
    axes.add_patch(Polygon(corners, zorder=2, **_head_look(look["color"], opacity)))


def _arrow_label(
    axes: Axes, place: Floats, estimate: float, key: str, points: float, numbered: bool
) -> None:
    # Always signed, or the arrow's own line could be read as a minus.
    size = ("" if estimate < 0 else "+") + wording.number(estimate, 2) if numbered else ""
    if text := f"{size} {DOUBT_MARK if key == 'doubtful' else ''}".strip():
        ground = {"facecolor": "white", "edgecolor": "none", "boxstyle": "round, pad=0.2"}
        _text(axes, place, text, 12 * points, bbox=ground, alpha=max(0.6, LOOKS[key].opacity))


class _ArrowKey(HandlerBase):
    """Draws a legend's line as the arrow that it stands for."""

    def create_artists(self, legend: Any, key: Any, *place: Any) -> list[Artist]:
        _, _, width, height, _, transform = place
        middle, base = height / 2, width - 5
        line = Line2D([0, base], [middle, middle], solid_capstyle="butt")
        self.update_prop(line, key, legend)
        line.set(transform=transform, solid_capstyle="butt")
        corners = [(width, middle), (base, middle + 2.3), (base, middle - 2.3)]
        look = _head_look(key.get_color(), key.get_alpha() or 1)
        return [line, Polygon(corners, transform=transform, **look)]


def _keys(scale: float, points: float, standings: set[str]) -> list[Line2D | Patch]:
    def key(label: str, share: float, **look: Any) -> Line2D:
        return Line2D([], [], label=label, **{**_line_look(share, points), **look})

    keys: list[Line2D | Patch] = [
        key("raises", 0.3),
        key("lowers", -0.3),
        key(f"size {scale / 10:g}", 0.1, color=SOFT),
        key(f"{scale:g} or more", 1, color=SOFT),
    ]
    for name, look in LOOKS.items():
        if name in standings and standings != {"significant"}:
            words = f"{look.words} ({DOUBT_MARK})" if name == "doubtful" else look.words
            keys.append(key(words, 0.3, color=INK, alpha=look.opacity))
    return keys
