"""``mrgraph pair``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mrgraph
from mrgraph.cli.console import number, p_value, print_table
from mrgraph.cli.run import OutFolder, Threads, print_folder

if TYPE_CHECKING:
    import pandas as pd

Size = Annotated[float | None, typer.Option(metavar="N", help="Default: the file's own.")]
Count = Annotated[float | None, typer.Option(metavar="N", help="For a disease.")]
Share = Annotated[float | None, typer.Option(metavar="P", help="For a disease, as in 0.05.")]
Name = Annotated[str | None, typer.Option(metavar="NAME", help="Default: from the file's name.")]


def pair(
    exposure: Annotated[Path, typer.Argument(metavar="EXPOSURE", help="Its GWAS file.")],
    outcome: Annotated[Path, typer.Argument(metavar="OUTCOME", help="Its GWAS file.")],
    panel: Annotated[
        Path, typer.Option(metavar="PREFIX", help="A PLINK panel of the same ancestry, for LD.")
    ],
    out: OutFolder = Path("results"),
    n_exposure: Size = None,
    n_outcome: Size = None,
    exposure_cases: Count = None,
    exposure_controls: Count = None,
    outcome_cases: Count = None,
    outcome_controls: Count = None,
    exposure_prevalence: Share = None,
    outcome_prevalence: Share = None,
    exposure_name: Name = None,
    outcome_name: Name = None,
    threads: Threads = None,
) -> None:
    """Run the usual methods on two GWAS files, in both directions, with no study file."""
    result = mrgraph.pair(
        exposure,
        outcome,
        panel,
        out,
        n_exposure=n_exposure,
        n_outcome=n_outcome,
        exposure_cases=exposure_cases,
        exposure_controls=exposure_controls,
        outcome_cases=outcome_cases,
        outcome_controls=outcome_controls,
        exposure_prevalence=exposure_prevalence,
        outcome_prevalence=outcome_prevalence,
        exposure_name=exposure_name,
        outcome_name=outcome_name,
        threads=threads,
    )
    names = [trait["name"] for trait in result.record["study"]["traits"]]
    for cause, effect in (names, names[::-1]):
        rows = result.estimates[result.estimates["exposure"] == cause]
        _print_direction(result.record, cause, effect, rows)
    print_folder(result)


def _print_direction(record: Any, exposure: str, outcome: str, rows: "pd.DataFrame") -> None:
    from mrgraph.output.wording import effect_unit

    if not rows["n_instruments"].any():
        print(f"{exposure} -> {outcome}: no estimate, since {exposure} has no usable instrument.\n")
        return
    print(f"{exposure} -> {outcome}, in {effect_unit(record, exposure, outcome)}:")
    cells = {
        "method": rows["method"] + rows["scale"].eq("sd").map({True: " (SD units)", False: ""}),
        "variants": rows["n_instruments"],
        "estimate": rows["estimate"].map(number),
        "se": rows["se"].map(number),
        "p": rows["p"].map(p_value),
        "95% interval": map(_interval, rows["ci_low"], rows["ci_high"]),
    }
    if rows["odds_ratio"].notna().any():
        cells["odds ratio"] = rows["odds_ratio"].map(number)
        cells["its interval"] = map(_interval, rows["odds_ratio_low"], rows["odds_ratio_high"])
    cells["status"] = rows["status"]
    print_table(list(cells), zip(*cells.values(), strict=True))
    first = rows.iloc[0]
    checks = {
        "Mean F": number(first["mean_f"]),
        "heterogeneity p": p_value(first["heterogeneity_p"]),
        "Egger intercept p": p_value(first["egger_intercept_p"]),
    }
    print("; ".join(f"{name} {value}" for name, value in checks.items() if value != "-") + ".\n")


def _interval(low: float, high: float) -> str:
    return f"{number(low)} to {number(high)}" if low == low else "-"
