"""The built-in graph formats. Every command imports this, so libraries are imported late."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrgraph.errors import InputError
from mrgraph.plugin import Exporter, hookimpl

if TYPE_CHECKING:
    import networkx as nx

MATRIX_CORNER = "exposure (row) \\ outcome (column)"
_SMALLEST_READ = sys.float_info.min


class GraphMl(Exporter):
    """GraphML, for Cytoscape, igraph, yEd and networkx."""

    name = "graphml"
    suffix = ".graphml"

    def write(self, graph: "nx.DiGraph", path: Path) -> None:
        from networkx import write_graphml

        # igraph refuses a whole file for one number too small to be held in full precision.
        graph = graph.copy()
        for *_, numbers in graph.edges(data=True):
            for name, value in numbers.items():
                if isinstance(value, float) and abs(value) < _SMALLEST_READ:
                    numbers[name] = 0.0
        write_graphml(graph, path)


class Gexf(Exporter):
    """GEXF, for Gephi."""

    name = "gexf"
    suffix = ".gexf"

    def write(self, graph: "nx.DiGraph", path: Path) -> None:
        from networkx import write_gexf

        write_gexf(graph, path)


class Cytoscape(Exporter):
    """Cytoscape JSON, for Cytoscape and Cytoscape.js."""

    name = "cytoscape"
    suffix = ".cyjs"

    def write(self, graph: "nx.DiGraph", path: Path) -> None:
        from networkx import cytoscape_data

        # networkx lists the graph's attributes as pairs, where Cytoscape expects an object.
        _write_json({**cytoscape_data(graph), "data": graph.graph}, path)


class NodeLink(Exporter):
    """Node-link JSON, for D3 and networkx."""

    name = "node_link"
    suffix = ".json"

    def write(self, graph: "nx.DiGraph", path: Path) -> None:
        from networkx import node_link_data

        _write_json(node_link_data(graph, edges="edges"), path)


class Dot(Exporter):
    """DOT, for Graphviz: solid orange arrows raise their outcome, dashed blue ones lower it."""

    name = "dot"
    suffix = ".dot"

    def write(self, graph: "nx.DiGraph", path: Path) -> None:
        lines = [f"graph {_attributes(graph.graph)}", 'node [shape="box", style="rounded"]']
        for trait, known in graph.nodes(data=True):
            # Graphviz reads entities such as &amp; in a label.
            label = known.get("label", trait).replace("&", "&amp;")
            lines.append(f"{_quoted(trait)} {_attributes({**known, 'label': label})}")
        for exposure, outcome, numbers in graph.edges(data=True):
            look = _dot_look(numbers, graph.graph.get("effect", ""))
            lines.append(f"{_quoted(exposure)} -> {_quoted(outcome)} {_attributes(numbers | look)}")
        body = "".join(f"  {line};\n" for line in lines)
        path.write_text(f"digraph {{\n{body}}}\n", encoding="utf-8")


class Adjacency(Exporter):
    """A table of the effects of each row's trait on each column's; 0 where there is no edge."""

    name = "adjacency"
    suffix = ".adjacency.tsv"

    def write(self, graph: "nx.DiGraph", path: Path) -> None:
        _write_matrix(graph, "estimate", 0.0, path)


class SupportMatrix(Exporter):
    """The adjacency table with each edge's support in place of its effect."""

    name = "adjacency_support"
    suffix = ".adjacency_support.tsv"

    def write(self, graph: "nx.DiGraph", path: Path) -> None:
        if "check" not in graph.graph:
            raise InputError(
                "The edges of this run have no support to write: it was made with `check: none`, "
                "or by an earlier mrgraph. Run the study again with a check."
            )
        _write_matrix(graph, "support", "", path)


def _write_matrix(graph: "nx.DiGraph", attribute: str, absent: object, path: Path) -> None:
    import pandas as pd

    from mrgraph.output.tsv import as_cells

    cells = [[graph[i].get(j, {}).get(attribute, absent) for j in graph] for i in graph]
    names = as_cells(pd.Series(list(graph), dtype="str"))
    matrix = pd.DataFrame(cells, names, names)
    matrix.to_csv(path, sep="\t", index_label=MATRIX_CORNER, lineterminator="\n")


def _dot_look(edge: Mapping[str, Any], effect: str) -> dict[str, Any]:
    from mrgraph.output.support import DOUBT_MARK, LOOKS
    from mrgraph.output.wording import LOWERS, RAISES

    lowers = edge["estimate"] < 0
    plain = "significant" if edge.get(f"{effect}_significant", True) else "not_significant"
    standing = edge.get("support", plain)
    look = {
        "label": f"{edge['estimate']:.3g}" + (f" {DOUBT_MARK}" if standing == "doubtful" else ""),
        "color": LOWERS if lowers else RAISES,
        "style": "dashed" if lowers else "solid",
    }
    if (opacity := LOOKS[standing].opacity) < 1:
        look |= {"color": f"{look['color']}{round(255 * opacity):02X}", "arrowhead": "empty"}
    return look


def _write_json(content: Mapping[str, Any], path: Path) -> None:
    text = json.dumps(content, ensure_ascii=False, allow_nan=False, indent=1)
    path.write_text(f"{text}\n", encoding="utf-8")


def _quoted(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _attributes(values: Mapping[str, Any]) -> str:
    return "[" + ", ".join(f"{name}={_quoted(value)}" for name, value in values.items()) + "]"


@hookimpl
def mrgraph_exporters() -> list[type[Exporter]]:
    return [GraphMl, Gexf, Cytoscape, Dot, NodeLink, Adjacency, SupportMatrix]
