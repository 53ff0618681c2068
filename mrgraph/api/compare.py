"""Whether the edges of one run replicate in another."""

import os
from itertools import product
from pathlib import Path
from typing import Literal

import pandas as pd

from mrgraph.errors import InputError, listing, suggestion
from mrgraph.files import written_whole
from mrgraph.messages import inform, warn
from mrgraph.network.edges import EFFECTS
from mrgraph.output.comparison.cautions import record_cautions, reversed_traits, unlike_traits
from mrgraph.output.comparison.table import comparison_table
from mrgraph.output.folder import make_room, note_written
from mrgraph.output.result import Result, load
from mrgraph.output.tsv import write_tsv

PathLike = str | os.PathLike[str]

_FIGURE_SUFFIXES = (".pdf", ".svg", ".png")


def compare(
    a: Result | PathLike,
    b: Result | PathLike,
    out: PathLike | None = None,
    *,
    effect: Literal["direct", "total"] = "direct",
    plot: PathLike | None = None,
) -> pd.DataFrame:
    """Set the networks of two runs side by side, and test whether the first replicates.

    Traits are matched by name. An edge is *tried* if it is significant in the first run and has an
    estimate in the second. It *replicates* if it has the same sign there, and a p-value below 0.05
    divided by the number of edges tried.

    Parameters
    ----------
    a, b : Result or path
        The discovery run and the replication run, or their folders.
    out : path, optional
        A file for the table, with tabs.
    effect : {"direct", "total"}
        Which effects to compare.
    plot : path, optional
        A ``.pdf``, ``.svg`` or ``.png`` file for the scatter plot. Default: a PDF beside ``out``.

    Returns
    -------
    pandas.DataFrame
        One row for each ordered pair of the traits in common: ``exposure``, ``outcome``, the
        estimates ``a`` and ``b`` with ``a_se`` and ``b_se``, ``difference_p`` (which takes the
        runs as independent), ``replicated`` (missing unless tried), and each run's p-value,
        significance and support. ``attrs["warnings"]`` lists what weakens the comparison, and
        ``attrs["files"]`` what was written.

    Raises
    ------
    InputError
        If a folder holds no run, a run lacks such effects, the runs have fewer than two traits in
        common, or a file would replace one that mrgraph did not write.

    Examples
    --------
    >>> import mrgraph
    >>> design = {"traits": ["A", "B"], "edges": {("A", "B"): 0.3}}
    >>> studies = [mrgraph.simulate_study(f"cohort{k}", **design, seed=k) for k in (1, 2)]
    >>> table = mrgraph.compare(*(mrgraph.run(study.path) for study in studies))
    >>> table.query("replicated")[["exposure", "outcome"]].values.tolist()
    [['A', 'B']]
    """
    if effect not in EFFECTS:
        raise InputError(f"Unknown effect '{effect}'. {suggestion(effect, EFFECTS)}")
    table_path, plot_path = _places(out, plot)
    first, second = (_with_effects(run, effect) for run in (a, b))
    common = _common_traits(first, second)
    paths = [path for path in (table_path, plot_path) if path]
    make_room(first, paths, second)

    unlike = unlike_traits(first.record, second.record, common)
    table = comparison_table(first.edges, second.edges, effect, list(unlike))
    warnings = [
        *record_cautions(first.record, second.record, common, effect),
        *reversed_traits(table),
    ]
    for text in warnings:
        warn(text)
    _tell_of_untried(table, int(first.edges[f"{effect}_significant"].sum()))
    if table_path:
        write_tsv(table, table_path)
    if plot_path:
        from mrgraph.output.comparison.figure import comparison_figure

        with written_whole(plot_path) as partial:
            comparison_figure(table, effect, _run_names(first, second)).savefig(partial)
    for run, path in product((first, second), paths):
        note_written(run, path)
    table.attrs["warnings"] = warnings
    table.attrs["files"] = list(map(str, paths))
    return table


def _places(out: PathLike | None, plot: PathLike | None) -> tuple[Path | None, Path | None]:
    table, figure = (None if path is None else Path(path) for path in (out, plot))
    if table and (table.is_dir() or table.suffix.lower() in (*_FIGURE_SUFFIXES, ".xlsx")):
        raise InputError(f"{table} cannot hold the table, which is text. Name a .tsv file.")
    if figure and figure.suffix.lower() not in _FIGURE_SUFFIXES:
        raise InputError(f"The plot cannot be saved as {figure}. Name a .pdf, .svg or .png file.")
    return table, figure or (table.with_suffix(".pdf") if table else None)


def _with_effects(run: Result | PathLike, effect: str) -> Result:
    result = run if isinstance(run, Result) else load(run)
    network = result.record["network"]
    if network is None:
        raise InputError(
            f"The run in {result.folder} has no network, and so no edges to compare. Add "
            "`network: {}` to its study."
        )
    if effect == "direct" and not network["has_direct_graph"]:
        raise InputError(
            f"The run in {result.folder} has no direct effects, since most of its draws were "
            "unstable. Compare the total ones."
        )
    return result


def _common_traits(a: Result, b: Result) -> list[str]:
    first, second = (run.record["network"]["traits"] for run in (a, b))
    common = sorted({*first} & {*second})
    if len(common) < 2:
        raise InputError(
            f"The runs have {f'only the trait {common[0]}' if common else 'no trait'} in common, "
            f"and an edge needs two. The first has {listing(first)}; the second has "
            f"{listing(second)}. Give a trait the same name in both studies."
        )
    for which, names in (("first", first), ("second", second)):
        if alone := sorted({*names} - {*common}):
            inform(f"Only in the {which} run, and so left out: {listing(alone)}.")
    return common


def _tell_of_untried(table: pd.DataFrame, significant: int) -> None:
    if untried := significant - int(table["replicated"].notna().sum()):
        inform(
            f"Of the first run's {significant:,} significant edges, {untried:,} cannot be tried: "
            "the second run has no estimate of them."
        )


def _run_names(a: Result, b: Result) -> tuple[str, str]:
    """The innermost folders that tell the runs apart, since many are called `results`."""
    for one, other in zip(a.folder.parts[::-1], b.folder.parts[::-1], strict=False):
        if one != other:
            return f"the first run ({one})", f"the second run ({other})"
    return "the first run", "the second run"
