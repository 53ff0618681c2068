"""``mrgraph export`` and ``mrgraph plot``."""

import hashlib
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrgraph
from mrgraph.errors import listing, suggestion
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
Support = Annotated[
    str | None,
    typer.Option(
        metavar="LEVEL",
        help="confirmed or suggestive: only edges with at least that support. check_only: those "
        "that only the check finds.",
    ),
]


def export(
    folder: RunFolder,
    format: Annotated[
        str,
        typer.Option(
            metavar="F",
            help="graphml, gexf, cytoscape, dot, node_link, adjacency, adjacency_support, or a "
            "plugin's; xlsx for a workbook of all the tables.",
        ),
    ],
    effect: Effect = None,
    p: Threshold = None,
    support: Support = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: a file in DIR/exports.")
    ] = None,
) -> None:
    """Write a finished run's network in another graph format, or its tables as a workbook."""
    from mrgraph.output.exporting import WORKBOOK, prepare_export
    from mrgraph.output.folder import make_room, note_written
    from mrgraph.output.graphs import EdgeChoice

    result = mrgraph.load(folder)
    prepared = prepare_export(result, format, EdgeChoice(effect or "direct", p, support))
    path = out or folder / "exports" / prepared.file_name
    make_room(result, [path])
    prepared.write(path)
    note_written(result, path)
    if format != WORKBOOK and (missing := int((result.edges["status"] != "ok").sum())):
        inform(
            f"Pairs that were not estimated have no edge at any threshold: {missing:,} of "
            f"{len(result.edges):,}. edges.tsv gives their status."
        )
    if (
        format != WORKBOOK
        and effect != "total"
        and (aside := result.record["network"]["set_aside"])
    ):
        inform(
            f"Set aside as entangled, and so with no direct effects of their own: {listing(aside)}."
        )
    print(path)


def plot(
    folder: RunFolder,
    format: Annotated[str, typer.Option(metavar="pdf|svg|png")] = "pdf",
    effect: Effect = None,
    p: Threshold = None,
    support: Support = None,
    pair: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="EXPOSURE OUTCOME",
            help="Draw this pair's forest, scatter, single-variant, funnel and leave-one-out "
            "plots instead.",
        ),
    ] = None,
    analysis: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Whose results for --pair: network, pairs, cis or multivariable. Default: the "
            "first that has it.",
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
    if pair and (effect, p, support) != (None, None, None):
        raise mrgraph.InputError(
            "--effect, --p and --support choose the network's edges. Drop them or --pair."
        )
    if analysis is not None and not pair:
        raise mrgraph.InputError("--analysis needs a pair. Add --pair EXPOSURE OUTCOME.")
    result = mrgraph.load(folder)
    chosen = {"effect": effect or "direct", "p": p, "support": support}
    figures = _pair_figures(result, *pair, analysis) if pair else _graph_figures(result, chosen)
    files = {(out or folder / "figures") / f"{name}.{format}": figure for name, figure in figures}
    make_room(result, files)
    for path, figure in files.items():
        with written_whole(path) as partial:
            figure.savefig(partial)
        note_written(result, path)
        print(path)


def _graph_figures(
    result: "mrgraph.Result", chosen: dict[str, Any]
) -> Iterator[tuple[str, "Figure"]]:
    from mrgraph.output.graphs import EdgeChoice

    if result.record["network"] is None:
        strongest = result.estimates.sort_values("p", kind="stable").iloc[0]
        example = shlex.join(["--pair", strongest["exposure"], strongest["outcome"]])
        raise mrgraph.InputError(
            f"This run has no network to draw. Name one of its pairs, as in {example}, or add "
            "`network: {}` to its study."
        )
    name = EdgeChoice(**chosen).name
    yield f"network_{name}", result.plot_network(**chosen)
    yield f"heatmap_{name}", result.plot_heatmap(**chosen)


def _pair_figures(
    result: "mrgraph.Result", exposure: str, outcome: str, analysis: str | None
) -> Iterator[tuple[str, "Figure"]]:
    from mrgraph.output.figures.pair import find_pair
    from mrgraph.output.figures.pair_plots import kinds_of, pair_figure

    pair = find_pair(result, exposure, outcome, analysis)
    stem = ".".join(_file_word(name, list(pair.units)) for name in (exposure, outcome))
    for kind in kinds_of(pair):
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
