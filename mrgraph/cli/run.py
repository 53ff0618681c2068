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
_SUPPORTS = {
    "confirmed": "significant there too, with the same sign",
    "suggestive": "the same sign there, at p < 0.05",
    "unchecked": "it has no estimate",
    "doubtful": "another sign there, or p of 0.05 or more",
    "check_only": "significant there alone, and listed in edges.tsv",
}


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
        numbers, strongest = ["estimate", "se", "p"], rows.sort_values("p", kind="stable")
        _print_rows(strongest, [*labels, "status", *numbers], numbers, "estimates.tsv")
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
    support = f"{effect}_support"
    checked = bool(network["check"])
    if len(found):
        rank = found[support].map({name: k for k, name in enumerate(_SUPPORTS)})
        ordered = found.assign(rank=rank).sort_values(["rank", f"{effect}_p"], kind="stable")
        numbers = [effect, f"{effect}_se", f"{effect}_p"]
        columns = ["n_instruments", *numbers, *([support] if checked else [])]
        _print_rows(ordered, columns, numbers, "edges.tsv")
    if checked and (counts := edges[support].value_counts()).any():
        print(f"Support from the check, a second fit by {network['check']}:")
        for name, meaning in _SUPPORTS.items():
            if name in counts:
                print(f"  {counts[name]:,} {name}: {meaning}")
        print()


def _print_rows(rows: "pd.DataFrame", columns: list[str], numbers: list[str], file: str) -> None:
    """The first rows. Of ``columns``, ``numbers`` are rounded, and the last of those is p."""
    header = ["exposure", "outcome", *columns]
    shown = rows.head(_MOST_ROWS)
    cells = shown[header].astype(object).fillna("-")
    cells[numbers] = shown[numbers].map(number)
    cells[numbers[-1]] = shown[numbers[-1]].map(p_value)
    print_table(header, cells.itertuples(index=False))
    if len(rows) > _MOST_ROWS:
        print(f"and {len(rows) - _MOST_ROWS:,} more in {file}")
    print()
