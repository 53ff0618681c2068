"""What users hold of a finished run: its tables, and all that is drawn from them."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import ValidationError

from mrgraph.errors import InputError
from mrgraph.output.folder import note_written, protect
from mrgraph.output.graphs import effect_graph, write_graph
from mrgraph.output.reader import RunFolder
from mrgraph.output.record import FORMAT_VERSION, RunRecord, upgrade

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure


class Result(RunFolder):
    """The tables and graphs of a run. Get one from ``mrgraph.run`` or ``mrgraph.load``."""

    def graph(
        self, effect: Literal["direct", "total"] = "direct", *, p: float | None = None
    ) -> "nx.DiGraph":
        """Every trait, and the significant edges or else those with a p-value up to ``p``."""
        return effect_graph(self.edges, self.record, effect, p)

    def export(
        self,
        path: str | os.PathLike[str],
        format: str,
        effect: Literal["direct", "total"] = "direct",
        *,
        p: float | None = None,
    ) -> None:
        """Write ``graph(effect, p=p)`` in a format that ``mrgraph methods`` lists."""
        protect(self, [Path(path)])
        write_graph(self.graph(effect, p=p), Path(path), format)
        note_written(self, Path(path))

    def plot_network(
        self, effect: Literal["direct", "total"] = "direct", *, p: float | None = None
    ) -> "Figure":
        """A drawing of ``graph(effect, p=p)``, from causes at the top to outcomes below."""
        from mrgraph.output.figures.network import network_figure

        return network_figure(self, effect, p)

    def plot_heatmap(
        self, effect: Literal["direct", "total"] = "direct", *, p: float | None = None
    ) -> "Figure":
        """The same edges as a matrix, with exposures as rows and outcomes as columns."""
        from mrgraph.output.figures.heatmap import heatmap_figure

        return heatmap_figure(self, effect, p)

    def plot_pair(
        self,
        exposure: str,
        outcome: str,
        kind: Literal["scatter", "forest", "funnel", "leave_one_out"] = "scatter",
        *,
        analysis: Literal["network", "pairs"] | None = None,
    ) -> "Figure":
        """The evidence for one pair: the network's if it has the pair, else that of ``pairs``."""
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
    """Reopen a finished run. Nothing is computed again."""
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
