"""Every export, read back by another program and compared with edges.tsv."""

import csv
import html
import json
import subprocess

import igraph
import networkx as nx
import pytest

import mrgraph
from mrgraph.plugin import Exporter, hookimpl
from tests.output import runs
from tests.support import ROOT, cli, program


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_dot(path):
    drawn = json.loads(subprocess.check_output([program("dot"), "-Tjson", path]))
    # What Graphviz would print in each box, after its own unescaping.
    names = [
        "".join(step["text"] for step in node["_ldraw_"] if step["op"] == "T")
        for node in drawn["objects"]
    ]
    graph = nx.DiGraph()
    graph.add_nodes_from(names)
    graph.add_edges_from((names[e["tail"]], names[e["head"]], e) for e in drawn.get("edges", []))
    return graph


READERS = {
    "graphml": nx.read_graphml,
    "gexf": nx.read_gexf,
    "cytoscape": lambda path: nx.cytoscape_graph(read_json(path)),
    "node_link": lambda path: nx.node_link_graph(read_json(path), edges="edges"),
    "dot": read_dot,
}
CHOICES = [("direct", None), ("total", 0.5), ("direct", 0)]


def exported(format, effect, p, path):
    threshold = [] if p is None else ["--p", p]
    folder = runs.network_run().folder
    done = cli("export", folder, "--format", format, "--effect", effect, *threshold, "--out", path)
    assert (done.exit_code, done.stdout) == (0, f"{path}\n")
    assert "6 of 42" in done.stderr


def expected(effect, p):
    return {
        pair: row
        for pair, row in runs.written_edges(runs.network_run()).items()
        if (
            row[f"{effect}_significant"] == "true"
            if p is None
            else float(row[f"{effect}_p"] or 2) <= p
        )
    }


@pytest.mark.parametrize(("effect", "p"), CHOICES)
@pytest.mark.parametrize("format", READERS)
def test_a_graph_comes_back_with_its_nodes_directions_and_numbers(format, effect, p, tmp_path):
    exported(format, effect, p, tmp_path / "graph")
    graph, rows = READERS[format](tmp_path / "graph"), expected(effect, p)
    assert graph.is_directed()
    assert sorted(graph) == sorted(runs.NAMES)
    assert set(graph.edges) == set(rows)
    columns = {"estimate": effect, "se": f"{effect}_se", "p": f"{effect}_p", "n_instruments": None}
    for pair, row in rows.items():
        for name, column in columns.items():
            assert float(graph.edges[pair][name]) == float(row[column or name])


@pytest.mark.parametrize(("effect", "p"), CHOICES)
def test_the_matrix_has_exposures_as_rows_and_no_formula(effect, p, tmp_path):
    exported("adjacency", effect, p, tmp_path / "matrix")
    with (tmp_path / "matrix").open(encoding="utf-8", newline="") as file:
        (corner, *outcomes), *rows = csv.reader(file, delimiter="\t")
    assert corner == "exposure (row) \\ outcome (column)"
    assert outcomes == [row[0] for row in rows]
    assert set(outcomes) == set(runs.NAMES) - {runs.FORMULA} | {f"'{runs.FORMULA}"}
    found = {
        (exposure.lstrip("'"), outcome.lstrip("'")): float(cell)
        for exposure, *cells in rows
        for outcome, cell in zip(outcomes, cells, strict=True)
        if float(cell)
    }
    assert found == {pair: float(row[effect]) for pair, row in expected(effect, p).items()}


def test_the_runs_own_graph_has_the_true_edges_and_says_what_it_is():
    graph = nx.read_graphml(runs.network_run().folder / "direct.graphml")
    assert set(graph.edges) == set(runs.TRUTH)
    for pair, effect in runs.TRUTH.items():
        assert abs(graph.edges[pair]["estimate"] - effect) < 3 * graph.edges[pair]["se"]
    assert graph.graph["effect"] == "direct"
    assert "Bonferroni correction at 0.05 for 36 tests" in graph.graph["threshold"]
    assert graph.nodes[runs.DISEASE]["type"] == "binary"


def test_an_export_at_another_threshold_leaves_the_runs_own_graph_alone():
    folder = runs.bare_run().folder
    before = (folder / "direct.graphml").read_bytes()
    done = cli("export", folder, "--format", "graphml", "--p", 1)
    assert done.stdout.strip() == str(folder / "exports" / "direct_p1.graphml")
    assert len(nx.read_graphml(done.stdout.strip()).edges) == 2
    assert (folder / "direct.graphml").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--format", "graphlm"], "Did you mean 'graphml'?"),
        (["--format", "dot", "--effect", "totl"], "Did you mean 'total'?"),
        (["--format", "dot", "--p", "5"], "between 0 and 1"),
        (["--format", "dot", "--p", "nan"], "between 0 and 1"),
        (["--format", "dot", "--support", "confirm"], "Did you mean 'confirmed'?"),
    ],
)
def test_a_mistake_is_refused_and_writes_nothing(words, message, tmp_path):
    done = cli("export", runs.network_run().folder, *words, "--out", tmp_path / "graph")
    assert done.exit_code == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_missing_graph_is_never_replaced_by_another(tmp_path):
    result = runs.edited(runs.network_run(), tmp_path / "run", runs.without_direct_graph)
    assert "no direct graph" in cli("export", result.folder, "--format", "dot").stderr
    assert cli("export", result.folder, "--format", "dot", "--effect", "total").exit_code == 0
    assert "no network" in cli("export", runs.cis_run().folder, "--format", "dot").stderr


def test_an_exporter_that_fails_half_way_is_named_and_leaves_no_file(plugins, tmp_path):
    class Broken(Exporter):
        name, suffix = "broken", ".txt"

        def write(self, graph, path):
            path.write_text("half")
            raise KeyError("weight")

    hooks = type("Hooks", (), {"mrgraph_exporters": hookimpl(lambda self: [Broken])})
    plugins.add(hooks(), "outside", "1")
    with pytest.raises(mrgraph.InputError, match=r"'broken' \(from outside\) failed with KeyError"):
        runs.network_run().export(tmp_path / "graph.txt", "broken")
    assert not list(tmp_path.iterdir())


def test_a_notebook_shows_the_findings_and_warnings_as_text():
    result = runs.network_run()
    shown = result._repr_html_()
    assert "</script>" not in shown
    text = html.unescape(shown)
    assert f"Higher {runs.MARKUP} lowers {runs.GREEK}" in text
    assert all(warning in text for warning in result.warnings)
    assert "no direct effect is significant" in runs.bare_run()._repr_html_()


def with_support(*levels):
    return {pair: level for pair, level in runs.SUPPORT.items() if level in levels}


@pytest.mark.parametrize("format", READERS)
def test_every_format_carries_the_support_and_the_labels(format, tmp_path):
    runs.supported_run().export(tmp_path / "graph", format)
    graph = READERS[format](tmp_path / "graph")
    name = {runs.SODIUM: "NA", runs.ILLNESS: runs.DISEASE}  # Graphviz draws the labels
    found = {(name.get(a, a), name.get(b, b)): s for a, b, s in graph.edges(data="support")}
    assert found == with_support("confirmed", "suggestive", "doubtful", "unchecked")
    if format == "dot":
        hollow = {edge["support"] for *_, edge in graph.edges(data=True) if "arrowhead" in edge}
        assert hollow == {"suggestive", "doubtful", "unchecked"}
    else:
        assert (graph.nodes["NA"]["label"], graph.nodes["NA"]["unit"]) == (runs.SODIUM, "mmol/L")
        assert [trait for trait, aside in graph.nodes(data="set_aside") if aside] == [runs.DISEASE]


@pytest.mark.parametrize(
    ("support", "levels"),
    [
        ("confirmed", ["confirmed"]),
        ("suggestive", ["confirmed", "suggestive"]),
        ("check_only", ["check_only"]),
    ],
)
def test_a_filter_keeps_the_edges_with_at_least_that_support(support, levels):
    result = runs.supported_run()
    done = cli("export", result.folder, "--format", "adjacency_support", "--support", support)
    path = result.folder / "exports" / f"direct_{support}.adjacency_support.tsv"
    assert done.stdout == f"{path}\n"
    assert f"no direct effects of their own: {runs.DISEASE}" in done.stderr
    with path.open(encoding="utf-8", newline="") as file:
        (_, *outcomes), *rows = (
            [cell.lstrip("'") for cell in r] for r in csv.reader(file, "excel-tab")
        )
    found = {(r[0], o): cell for r in rows for o, cell in zip(outcomes, r[1:], strict=True) if cell}
    assert found == with_support(*levels)
    assert set(result.graph(support=support).edges) == set(found)


def test_a_threshold_and_a_support_must_both_be_met():
    result = runs.supported_run()
    p = {
        pair: float(runs.written_edges(result)[pair]["direct_p"])
        for pair in with_support("confirmed")
    }
    assert list(result.graph(p=min(p.values()), support="confirmed").edges) == [min(p, key=p.get)]


def test_a_run_of_the_first_release_is_exported_and_drawn_but_has_no_support(tmp_path):
    result = mrgraph.load(ROOT / "tests" / "released" / "run_v1")
    graph = result.graph()
    assert len(graph.edges) == result.edges["direct_significant"].sum() > 0
    assert not nx.get_edge_attributes(graph, "support")
    keys = [text.get_text() for text in result.plot_network().axes[0].get_legend().texts]
    assert "raises" in keys and "significant" not in keys
    assert result.plot_heatmap().axes[0].get_legend() is None
    assert result.plot_pair(*next(iter(graph.edges)), "forest").axes[0].texts
    for ask in (
        lambda: result.graph(support="confirmed"),
        lambda: result.export(tmp_path / "matrix", "adjacency_support"),
    ):
        with pytest.raises(mrgraph.InputError, match="no support"):
            ask()
    assert not list(tmp_path.iterdir())


def test_igraph_reads_the_smallest_p_values_and_json_an_overflowing_odds_ratio(tmp_path):
    def extreme(record, edges):
        edges.loc[edges["direct_significant"] == "true", "direct_p"] = "3e-320"
        edges.loc[edges["total_significant"] == "true", ["total_q", "total_p"]] = "5e-324", "3e-308"
        edges["total_odds_ratio_high"] = "inf"
        record["traits"][0]["label"] = "two\x0blines\x00"

    result = runs.edited(runs.network_run(), tmp_path / "run", extreme)
    result.export(tmp_path / "graph.graphml", "graphml")
    graph = igraph.Graph.Read_GraphML(str(tmp_path / "graph.graphml"))
    assert (graph.ecount(), set(graph.es["p"])) == (len(runs.TRUTH), {0})
    assert 3e-308 in graph.es["total_p"]
    assert "two lines" in graph.vs["label"]
    result.export(tmp_path / "graph.json", "node_link")
    assert {edge["p"] for edge in read_json(tmp_path / "graph.json")["edges"]} == {3e-320}


def test_the_workbook_needs_no_network_and_takes_no_choice_of_edges():
    folder = runs.cis_run().folder
    done = cli("export", folder, "--format", "xlsx")
    assert done.stdout == f"{folder / 'exports' / 'supplement.xlsx'}\n"
    assert (folder / "exports" / "supplement.xlsx").read_bytes()[:2] == b"PK"
    assert "every edge" in cli("export", folder, "--format", "xlsx", "--p", 0.1).stderr
    assert "Did you mean 'xlsx'?" in cli("export", folder, "--format", "xls").stderr
