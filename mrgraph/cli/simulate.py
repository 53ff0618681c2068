"""``mrgraph simulate`` and ``mrgraph demo``."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import mrgraph
from mrgraph.cli.console import number, print_table

_Whole = int | None
_Real = float | None


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the study.")] = Path(
        "mrgraph-simulated"
    ),
    traits: Annotated[_Whole, typer.Option(help="Number of traits. Default 10.")] = None,
    instruments: Annotated[
        _Whole, typer.Option(help="Causal variants of each trait. Default 50; biobank 2000.")
    ] = None,
    edge: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EXPOSURE,OUTCOME,EFFECT",
            help="A direct effect, as in Sim1,Sim2,0.3; repeatable. Default: a random network.",
        ),
    ] = None,
    feedback: Annotated[
        _Whole, typer.Option(help="Loops in the random network. Default: one per ten traits.")
    ] = None,
    pleiotropy: Annotated[
        _Real,
        typer.Option(help="Share of variants that act on other traits. Default 0.1; biobank 0.4."),
    ] = None,
    overlap: Annotated[
        _Real, typer.Option(help="Correlation of the traits' estimation errors. Default 0.2.")
    ] = None,
    n: Annotated[
        _Whole, typer.Option(help="Sample size of each GWAS. Default 200000; biobank 400000.")
    ] = None,
    mean_f: Annotated[
        _Real, typer.Option(help="Mean F of the causal variants. Default 120; biobank 21.")
    ] = None,
    binary: Annotated[
        _Whole, typer.Option(help="How many traits, from the last, are diseases. Default 0.")
    ] = None,
    raw: Annotated[
        bool, typer.Option("--raw", help="Write files as GWAS programs do, with a PLINK panel.")
    ] = False,
    biobank: Annotated[
        bool,
        typer.Option(
            "--biobank", help="Write whole, polygenic GWAS of the same people, with a PLINK panel."
        ),
    ] = False,
    proteins: Annotated[
        _Whole, typer.Option(help="Write a cis scan of this many proteins, not a network.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same study.")] = 1,
) -> None:
    """Write a study with a known answer: study.yaml, its GWAS files and truth.tsv."""
    settings: dict[str, Any] = {
        "traits": traits,
        "instruments": instruments,
        "edges": _parse_edges(edge) if edge else None,
        "feedback": feedback,
        "pleiotropy": pleiotropy,
        "overlap": overlap,
        "n": n,
        "mean_f": mean_f,
        "binary": binary,
        "raw": raw or None,
        "biobank": biobank or None,
    }
    given = {name: value for name, value in settings.items() if value is not None}
    if proteins is None:
        study = mrgraph.simulate_study(folder, **given, seed=seed)
    elif given:
        raise mrgraph.InputError(
            f"--proteins writes a cis scan, which has no setting for {', '.join(given)}. "
            "Use it alone or with --seed."
        )
    else:
        from mrgraph.simulate.proteome import simulate_screen

        study = simulate_screen(folder, proteins=proteins, seed=seed)
    effects = int((study.truth["direct"] != 0).sum())
    print(f"Wrote {study.path}. True direct effects: {effects:,}, in {folder / 'truth.tsv'}.")
    print(f"Next: mrgraph run {shlex.quote(str(study.path))}")


def _parse_edges(texts: list[str]) -> dict[tuple[str, str], float]:
    edges: dict[tuple[str, str], float] = {}
    for pair, effect in map(_parse_edge, texts):
        if pair in edges:
            raise mrgraph.InputError(f"--edge gives {pair[0]},{pair[1]} twice. Keep one.")
        edges[pair] = effect
    return edges


def _parse_edge(text: str) -> tuple[tuple[str, str], float]:
    try:
        exposure, outcome, effect = (part.strip() for part in text.split(","))
        return (exposure, outcome), float(effect)
    except ValueError:
        raise mrgraph.InputError(
            f"--edge '{text}' is not an exposure, an outcome and a number. "
            "Write it as in --edge Sim1,Sim2,0.3."
        ) from None


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to write the study and its results.")
    ] = Path("mrgraph-demo"),
) -> None:
    """Simulate raw GWAS files for six traits, run them, and compare with the truth."""
    from mrgraph.cli.run import print_summary
    from mrgraph.messages import inform
    from mrgraph.simulate.demo import compare_with_truth, write_demo

    study = write_demo(folder)
    inform(f"Simulated six traits in five file formats, and an LD panel: {study.path}")
    result = mrgraph.run(study.path, out=folder / "results")
    print_summary(result)

    compared = compare_with_truth(result.edges, study.truth)
    verdicts = compared["verdict"].value_counts()
    print(
        f"\nAgainst the simulated truth: {verdicts.get('found', 0)} of "
        f"{(compared['truth'] != 0).sum()} direct edges found, {verdicts.get('false', 0)} false."
    )
    print_table(
        ["edge", "true", "estimate", "se", ""],
        (
            [f"{exposure} -> {outcome}", number(truth), number(direct), number(se, 2), verdict]
            for exposure, outcome, truth, direct, se, verdict in compared.itertuples(index=False)
        ),
    )
