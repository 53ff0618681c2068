"""``mrgraph run`` and ``mrgraph check``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mrgraph
from mrgraph.cli.console import number, p_value, print_table

if TYPE_CHECKING:
    import pandas as pd

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.yaml", help="The study file.")]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")]
Threads = Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: every core.")]

_MOST_ROWS = 50
_QUALIFIERS = ("options", "adjusted_for", "region")


def run(study: StudyFile, out: OutFolder = Path("results"), threads: Threads = None) -> None:
    """Run a study: tables, graph files and a report."""
    print_summary(mrgraph.run(study, out, threads=threads))


def check(study: StudyFile) -> None:
    """Report every problem in a study file and its files' headers."""
    if problems := mrgraph.check(study):
        raise mrgraph.InputError("\n".join(problems))
    print(f"No problems found in {study}.")


def print_summary(result: "mrgraph.Result") -> None:
    if result.record["network"]:
        _print_network(result)
    estimates = result.estimates[result.estimates["analysis"] != "sensitivity"]
    for analysis, rows in estimates.groupby("analysis", sort=False):
        print(f"{len(rows):,} result{'' if len(rows) == 1 else 's'} from {analysis}:")
        # Without these, rows that answer different questions would look alike.
        telling = [name for name in _QUALIFIERS if rows[name].nunique(dropna=False) > 1]
        labels = ["method", *(["scale"] if (rows["scale"] == "sd").any() else []), *telling]
        _print_rows(rows, [*labels, "status"], ["estimate", "se", "p"], "estimates.tsv")
    print_folder(result)


def print_folder(result: "mrgraph.Result") -> None:
    folder = result.folder
    shown = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    print(f"The results are in {shown}. Start with report.html.")


def _print_network(result: "mrgraph.Result") -> None:
    network, settings = result.record["network"], result.record["study"]["network"]
    effect = "direct" if network["has_direct_graph"] else "total"
    edges = result.edges
    found = edges[edges[f"{effect}_significant"]]
    print(
        f"{len(found):,} significant {effect} effect{'' if len(found) == 1 else 's'} among "
        f"{len(network['traits']):,} traits ({(edges['status'] == 'ok').sum():,} pairs tested, "
        f"{settings['correction']} at {settings['alpha']:g}){':' if len(found) else '.'}"
    )
    if len(found):
        _print_rows(found, ["n_instruments"], [effect, f"{effect}_se", f"{effect}_p"], "edges.tsv")


def _print_rows(rows: "pd.DataFrame", labels: list[str], numbers: list[str], file: str) -> None:
    """Rows by ascending p, which is the last of ``numbers``."""
    strongest = rows.sort_values(numbers[-1], kind="stable").head(_MOST_ROWS)
    header = ["exposure", "outcome", *labels, *numbers]
    cells = strongest[header].copy()
    cells[labels] = cells[labels].fillna("-")
    cells[numbers] = cells[numbers].map(number)
    cells[numbers[-1]] = strongest[numbers[-1]].map(p_value)
    print_table(header, cells.itertuples(index=False))
    if len(rows) > _MOST_ROWS:
        print(f"and {len(rows) - _MOST_ROWS:,} more in {file}")
    print()
