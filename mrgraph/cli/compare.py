"""``mrgraph compare``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mrgraph
from mrgraph.cli.console import number, p_value, print_table


def compare(
    a: Annotated[Path, typer.Argument(metavar="DIR_A", help="The run that found the edges.")],
    b: Annotated[Path, typer.Argument(metavar="DIR_B", help="The run to replicate them in.")],
    effect: Annotated[str, typer.Option(metavar="direct|total")] = "direct",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .tsv file for every pair in common.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The scatter plot. Default: a PDF beside --out."),
    ] = None,
) -> None:
    """Test whether the edges of one finished run replicate in another."""
    from mrgraph.output.comparison.table import threshold

    chosen: Any = effect
    table = mrgraph.compare(a, b, out, effect=chosen, plot=plot)
    tried = table[table["replicated"].notna()].sort_values("b_p", kind="stable")
    if len(tried):
        numbers = ["a", "a_se", "b", "b_se"]
        print_table(
            ["exposure", "outcome", *numbers, "b_p", "difference_p", "replicated"],
            (
                [
                    *(row["exposure"], row["outcome"], *(number(row[name]) for name in numbers)),
                    *(p_value(row["b_p"]), p_value(row["difference_p"])),
                    str(row["replicated"]).lower(),
                ]
                for row in tried.to_dict("records")
            ),
        )
        limit, agree = threshold(len(tried)), tried["a"] * tried["b"] > 0
        print(
            f"\n{tried['replicated'].sum():,} of {len(tried):,} {effect} edges replicate (the same "
            f"sign, and p < {limit:.2g}). With the same sign: {agree.sum():,}. With the opposite "
            f"sign at that threshold: {(~agree & (tried['b_p'] < limit)).sum():,}."
        )
    else:
        print(f"No significant {effect} edge of the first run has an estimate in the second.")
    if files := table.attrs["files"]:
        print(f"Wrote {' and '.join(files)}.")
    else:
        print(f"Add --out FILE.tsv for all {len(table):,} pairs in common, and a scatter plot.")
