"""What ``export`` writes: the network in an exporter's format, or the workbook of all tables."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mrgraph.errors import InputError, suggestion
from mrgraph.output.graphs import EdgeChoice, effect_graph, write_graph
from mrgraph.output.reader import RunFolder
from mrgraph.plugin.registry import registry

WORKBOOK = "xlsx"


class Export(NamedTuple):
    file_name: str
    """The one that it has unless another is given."""
    write: Callable[[Path], None]


def prepare_export(run: RunFolder, format: str, choice: EdgeChoice) -> Export:
    """Any refusal comes from here, before a file is touched."""
    formats = [*registry().entries["exporter"], WORKBOOK]
    if format not in formats:
        advice = suggestion(format, formats)
        raise InputError(
            f"Unknown format '{format}'. {advice} `mrgraph methods` lists the exporters."
        )
    if format == WORKBOOK:
        from mrgraph.output.workbook.writing import write_workbook

        if choice != EdgeChoice("direct"):
            raise InputError(
                "The workbook always holds every edge. Drop the effect, p and support, or choose "
                "a graph format."
            )
        return Export("supplement.xlsx", lambda path: write_workbook(run, path))
    suffix = registry().find("exporter", format).item.suffix
    graph = effect_graph(run.edges, run.record, choice)
    return Export(f"{choice.name}{suffix}", lambda path: write_graph(graph, path, format))
