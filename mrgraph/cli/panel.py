"""``mrgraph panel``."""

import json
from pathlib import Path
from typing import Annotated

import typer

import mrgraph


def panel(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...",
            help="VCF, pgen or bed files of the same people, such as one for each chromosome.",
        ),
    ],
    out: Annotated[
        str, typer.Option(metavar="PREFIX", help="Write PREFIX.bed, PREFIX.bim and PREFIX.fam.")
    ],
    keep: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A list of people, or 1000 Genomes' table of samples."),
    ] = None,
    population: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CODE", help="Keep the table's rows with this code, such as EUR; repeatable."
        ),
    ] = None,
    maf: Annotated[
        float, typer.Option(help="Drop variants whose minor allele is rarer than this.")
    ] = 0.01,
) -> None:
    """Build a PLINK panel for LD from VCF, pgen or bed files."""
    built = mrgraph.build_panel(sources, out, keep=keep, population=population, maf=maf)
    print(f"Wrote a panel of {built['variants']:,} variants and {built['people']:,} people.")
    print(f"In a study file here: ld: {{panel: {json.dumps(built['prefix'], ensure_ascii=False)}}}")
