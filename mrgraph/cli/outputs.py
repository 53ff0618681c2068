"""``mrgraph export`` and ``mrgraph plot``."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrgraph
from mrgraph.errors import suggestion
from mrgraph.files import written_whole
from mrgraph.messages import inform, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURE_FORMATS = ("pdf", "svg", "png")

RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")]
Effect = Annotated[str | None, typer.Option(metavar="direct|total", help="Default: direct.")]
Threshold = Annotated[
    float | None,
    typer.Option("--p", metavar="P", help="Edges with p up to P. Default: the significant ones."),
]


def export(
    folder: RunFolder,
    format: Annotated[
        str,
        typer.Option(
            metavar="F", help="graphml, gexf, cytoscape, dot, node_link, adjacency, or a plugin's."
        ),
    ],
    effect: Effect = None,
    p: Threshold = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: a file in DIR/exports.")
    ] = None,
) -> None:
    """Write the network of a finished run in another graph format."""
    from mrgraph.output.folder import make_room
    from mrgraph.plugin.registry import registry

    suffix = registry().find("exporter", format).item.suffix
    result = mrgraph.load(folder)
    chosen: Any = effect or "direct"
    path = out or folder / "exports" / f"{_graph_name(chosen, p)}{suffix}"
    result.graph(chosen, p=p)  # a refusal comes before any file is moved
    make_room(result, [path])
    result.export(path, format, chosen, p=p)
    if missing := int((result.edges["status"] != "ok").sum()):
        inform(
            f"Pairs that were not estimated have no edge at any threshold: {missing:,} of "
            f"{len(result.edges):,}. edges.tsv gives their status."
        )
    print(path)


def plot(
    folder: RunFolder,
    format: Annotated[str, typer.Option(metavar="pdf|svg|png")] = "pdf",
    effect: Effect = None,
    p: Threshold = None,
    pair: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="EXPOSURE OUTCOME",
            help="Draw this pair's scatter, forest, funnel and leave-one-out plots instead.",
        ),
    ] = None,
    analysis: Annotated[
        str | None,
        typer.Option(
            metavar="network|pairs",
            help="Whose results for --pair. Default: the first that has it.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Default: DIR/figures.")
    ] = None,
) -> None:
    """Draw the network and its heat map, or the evidence for one pair, as figure files."""
    from mrgraph.output.folder import make_room, note_written

    if format not in _FIGURE_FORMATS:
        advice = suggestion(format, _FIGURE_FORMATS)
        raise mrgraph.InputError(f"Unknown figure format '{format}'. {advice}")
    if pair and (effect is not None or p is not None):
        raise mrgraph.InputError(
            "--effect and --p choose the network's edges. Drop them or --pair."
        )
    if analysis is not None and not pair:
        raise mrgraph.InputError("--analysis needs a pair. Add --pair EXPOSURE OUTCOME.")
    result = mrgraph.load(folder)
    figures = _pair_figures(result, *pair, analysis) if pair else _graph_figures(result, effect, p)
    files = {(out or folder / "figures") / f"{name}.{format}": figure for name, figure in figures}
    make_room(result, files)
    for path, figure in files.items():
        with written_whole(path) as partial:
            figure.savefig(partial)
        note_written(result, path)
        print(path)


def _graph_figures(
    result: "mrgraph.Result", effect: Any, p: float | None
) -> Iterator[tuple[str, "Figure"]]:
    if result.record["network"] is None:
        raise mrgraph.InputError(
            "This run has no network to draw. Name one of its pairs with --pair EXPOSURE OUTCOME, "
            "or add `network: {}` to its study."
        )
    effect = effect or "direct"
    yield f"network_{_graph_name(effect, p)}", result.plot_network(effect, p=p)
    yield f"heatmap_{_graph_name(effect, p)}", result.plot_heatmap(effect, p=p)


def _pair_figures(
    result: "mrgraph.Result", exposure: str, outcome: str, analysis: str | None
) -> Iterator[tuple[str, "Figure"]]:
    from mrgraph.output.figures.pair import find_pair
    from mrgraph.output.figures.pair_plots import PLOTS, pair_figure

    pair = find_pair(result, exposure, outcome, analysis)
    stem = ".".join(_file_word(name, list(pair.units)) for name in (exposure, outcome))
    for kind in PLOTS:
        try:
            figure = pair_figure(pair, kind)
        except mrgraph.InputError as too_few:
            warn(str(too_few))
        else:
            yield f"{pair.analysis}.{stem}.{kind}", figure


def _file_word(name: str, traits: list[str]) -> str:
    """A name that is safe in a path, and unlike any other trait's even where case is ignored."""
    word = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:40]
    if word == name and sum(other.lower() == name.lower() for other in traits) == 1:
        return word
    return f"{word}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _graph_name(effect: str, p: float | None) -> str:
    return effect if p is None else f"{effect}_p{p:g}"
