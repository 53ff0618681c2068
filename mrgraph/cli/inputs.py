"""The commands for GWAS files and the store."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mrgraph
from mrgraph.cli.console import print_table

File = Annotated[
    Path, Argument(metavar="FILE", help="A GWAS file, or a quoted pattern for one trait's files.")
]
StorePath = Annotated[Path, Option("--store", metavar="FILE", help="The store, a DuckDB file.")]
SampleSize = Annotated[float | None, Option("--n", metavar="N", help="The sample size.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="FIELD=NAME", help="A field's column; no NAME ignores the field."),
]
Select = Annotated[
    list[str] | None,
    Option("--select", metavar="NAME", help="The trait to read from a file that holds many."),
]
Codes = Annotated[
    list[str] | None,
    Option("--allele-code", metavar="CODE=BASE", help="For alleles written as digits."),
]
Aligned = Annotated[bool, Option("--aligned", help="Accept a file without alleles.")]


def convert(
    file: File,
    out: Annotated[Path, Argument(metavar="OUT.tsv", help="The table to write.")],
    n: SampleSize = None,
    column: Columns = None,
    select: Select = None,
    allele_code: Codes = None,
    aligned: Aligned = False,
) -> None:
    """Write one GWAS file as mrgraph reads it."""
    columns, codes = _pairs("--column", column), _pairs("--allele-code", allele_code)
    mrgraph.convert(
        file, out, n=n, columns=columns, select=select, allele_codes=codes, aligned=aligned
    )


def import_trait(
    file: File,
    store: StorePath,
    trait: Annotated[str, Option(metavar="NAME", help="The name by which studies ask for it.")],
    n: SampleSize = None,
    kind: Annotated[str | None, Option("--type", help="continuous or binary.")] = None,
    cases: Annotated[float | None, Option(metavar="N", help="The number of cases.")] = None,
    controls: Annotated[float | None, Option(metavar="N", help="The number of controls.")] = None,
    build: Annotated[str | None, Option(help="The genome build, such as GRCh37.")] = None,
    column: Columns = None,
    select: Select = None,
    allele_code: Codes = None,
    aligned: Aligned = False,
) -> None:
    """Add a GWAS file to a store that many studies share."""
    record = mrgraph.import_trait(
        file,
        store,
        trait,
        aligned=aligned,
        n=n,
        type=kind,
        cases=cases,
        controls=controls,
        build=build,
        columns=_pairs("--column", column),
        select=select,
        allele_codes=_pairs("--allele-code", allele_code),
    )
    print(f"{store} holds {record['rows']:,} variants of '{trait}'.")


def traits(
    store: StorePath,
    everything: Annotated[
        bool, Option("--all", help="List what runs imported too, with ids and sizes.")
    ] = False,
    remove: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Take out the trait with this name or id, and free its space."),
    ] = None,
) -> None:
    """List the traits in a store, or remove some."""
    for name in remove or ():
        freed = mrgraph.remove_trait(store, name)
        print(f"Removed '{name}' from {store}, which freed {_size(freed)}.")
    if remove and not everything:
        return
    table = mrgraph.traits(store, all=everything)
    if everything:
        sizes, named = table.pop("bytes"), table.pop("named")
        table.insert(2, "named", named.map({True: "yes", False: "no"}))
        table.insert(3, "size", sizes.map(_size))
    print_table(list(table.columns), ([*map(_shown, row)] for row in table.itertuples(index=False)))


def init(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One GWAS file for each trait.")],
) -> None:
    """Print a commented study file for these GWAS files."""
    print(mrgraph.init(files), end="")


def _size(count: int) -> str:
    return f"{count / 1e6:,.1f} MB" if count >= 1e5 else f"{count / 1e3:.0f} kB"


def _shown(value: object) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:.0f}" if isinstance(value, float) else str(value)


def _pairs(option: str, words: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words or ():
        key, sign, value = word.partition("=")
        if not sign or key in pairs:
            raise mrgraph.InputError(f"{option} {word}: write KEY=VALUE, and each key only once.")
        pairs[key] = value
    return pairs
