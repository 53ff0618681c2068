"""What users hold of a finished run: its tables, and all that is drawn from them."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import ValidationError

from mrgraph.errors import InputError
from mrgraph.output.exporting import prepare_export
from mrgraph.output.folder import note_written, protect
from mrgraph.output.graphs import EdgeChoice, effect_graph
from mrgraph.output.reader import RunFolder
from mrgraph.output.record import FORMAT_VERSION, RunRecord, upgrade
from mrgraph.output.support import SupportFilter

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure


class Result(RunFolder):
    """The tables and graphs of a run. Get one from ``mrgraph.run`` or ``mrgraph.load``."""

    def graph(
        self,
        effect: Literal["direct", "total"] = "direct",
        *,
        p: float | None = None,
        support: SupportFilter | None = None,
    ) -> "nx.DiGraph":
        """The network as a networkx graph, with every trait as a node.

        Parameters
        ----------
        effect : {"direct", "total"}
            Direct effects hold the other traits fixed. Total ones include the paths through them.
        p : float, optional
            Keep the edges with an uncorrected p-value up to this, in place of the significant ones.
        support : {"confirmed", "suggestive", "check_only"}, optional
            Keep the edges with at least this support. ``"check_only"`` gives those that only the
            check finds significant. With ``p`` as well, an edge must pass both.

        Returns
        -------
        networkx.DiGraph
            Edges run from exposure to outcome. Each has ``estimate``, ``se``, ``p``, its
            ``support`` if it has one, and the known values of its row of ``edges``.

        Raises
        ------
        InputError
            If the run has no such graph, or ``support`` is asked of a run that had no check.

        Examples
        --------
        >>> graph = result.graph("direct", support="confirmed")  # doctest: +SKIP
        >>> graph.edges["LDL", "CAD"]["support"]  # doctest: +SKIP
        'confirmed'
        """
        return effect_graph(self.edges, self.record, EdgeChoice(effect, p, support))

    def export(
        self,
        path: str | os.PathLike[str],
        format: str,
        effect: Literal["direct", "total"] = "direct",
        *,
        p: float | None = None,
        support: SupportFilter | None = None,
    ) -> None:
        """Write the network as a file for another tool, or all the tables as a workbook.

        Parameters
        ----------
        path : path
            The file to write. One that is there already is replaced.
        format : str
            graphml, gexf, cytoscape, dot, node_link, adjacency, adjacency_support, or a plugin's;
            or xlsx for the workbook, which always holds every edge.
        effect, p, support
            Which edges, as for `graph`.

        Raises
        ------
        InputError
            As `graph` does; if the format is unknown; and if the file cannot be written, or is
            one of the run's inputs or results.

        Examples
        --------
        >>> result.export("confirmed.gexf", "gexf", support="confirmed")  # doctest: +SKIP
        """
        export = prepare_export(self, format, EdgeChoice(effect, p, support))
        protect(self, [Path(path)])
        export.write(Path(path))
        note_written(self, Path(path))

    def plot_network(
        self,
        effect: Literal["direct", "total"] = "direct",
        *,
        p: float | None = None,
        support: SupportFilter | None = None,
    ) -> "Figure":
        """Draw the network, from causes at the top to outcomes below.

        The traits have the same places whatever ``effect`` and ``support`` are. An edge that is
        not confirmed is pale and has a hollow head.

        Parameters
        ----------
        effect, p, support
            Which edges, as for `graph`.

        Returns
        -------
        matplotlib.figure.Figure
            With at most 60 traits. A warning says if any are left out.

        Raises
        ------
        InputError
            As `graph` does.

        Examples
        --------
        >>> result.plot_network(support="suggestive").savefig("network.pdf")  # doctest: +SKIP
        """
        from mrgraph.output.figures.network import network_figure

        return network_figure(self, EdgeChoice(effect, p, support))

    def plot_heatmap(
        self,
        effect: Literal["direct", "total"] = "direct",
        *,
        p: float | None = None,
        support: SupportFilter | None = None,
    ) -> "Figure":
        """Draw the network as a matrix, with exposures as rows and outcomes as columns.

        An edge that is not confirmed fills only part of its cell.

        Parameters
        ----------
        effect, p, support
            Which edges, as for `graph`.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            As `graph` does.

        Examples
        --------
        >>> result.plot_heatmap(p=0.001).savefig("heatmap.svg")  # doctest: +SKIP
        """
        from mrgraph.output.figures.heatmap import heatmap_figure

        return heatmap_figure(self, EdgeChoice(effect, p, support))

    def plot_pair(
        self,
        exposure: str,
        outcome: str,
        kind: Literal["scatter", "forest", "single_variant", "funnel", "leave_one_out"] = "scatter",
        *,
        analysis: Literal["network", "pairs", "cis", "multivariable"] | None = None,
    ) -> "Figure":
        """Draw the evidence for the effect of one trait on another.

        Parameters
        ----------
        exposure, outcome : str
            The traits' names, not their labels.
        kind : {"scatter", "forest", "single_variant", "funnel", "leave_one_out"}
            ``"forest"`` has a row for each method, and ``"single_variant"`` one for each variant.
            Cis and multivariable analyses have only the first.
        analysis : {"network", "pairs", "cis", "multivariable"}, optional
            Whose results to draw. By default, the first of these that has the pair.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the run did not estimate the pair, or it has too few instruments for this plot.

        Examples
        --------
        >>> result.plot_pair("LDL", "CAD", "forest").savefig("forest.pdf")  # doctest: +SKIP
        """
        from mrgraph.output.figures.pair import find_pair
        from mrgraph.output.figures.pair_plots import pair_figure

        return pair_figure(find_pair(self, exposure, outcome, analysis), kind)

    def __repr__(self) -> str:
        sizes = f"{len(self.edges):,} rows of edges, {len(self.estimates):,} of estimates"
        return f"<mrgraph.Result in {self.folder}: {sizes}, warnings: {len(self.warnings):,}>"

    def _repr_html_(self) -> str:
        from mrgraph.output.report import notebook_html

        return notebook_html(self)


def load(folder: str | os.PathLike[str]) -> Result:
    """Reopen a finished run. Nothing is computed again.

    Parameters
    ----------
    folder : path
        The output folder of a run, by this or an earlier release.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the folder holds no finished run, a damaged one, or one by a newer mrgraph.

    Examples
    --------
    >>> result = mrgraph.load("results")  # doctest: +SKIP
    >>> result.edges.query("direct_support == 'confirmed'")  # doctest: +SKIP
    """
    path = Path(folder).absolute() / "run.json"
    if not path.is_file():
        raise InputError(
            f"{folder} holds no finished run: it has no run.json. Give the output folder of "
            "`mrgraph run`, or run that again if it was interrupted."
        )
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a newer mrgraph. Upgrade to open it.")
        RunRecord.model_validate(record)
        upgrade(record)
        return Result(path.parent, record)
    except (OSError, ValueError, KeyError, TypeError, ValidationError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"The run in {folder} is damaged ({cause}). Run it again.") from None
