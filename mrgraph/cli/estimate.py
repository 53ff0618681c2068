"""The ``estimate`` command."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from mrgraph.errors import InputError

Sizes = list[str] | None


def _size_option(meaning: str) -> Any:
    return typer.Option(metavar="[NAME=]N", help=meaning, show_default=False)


def estimate(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Harmonised effects, one row for each variant.")
    ],
    more_methods: Annotated[
        list[str] | None, typer.Argument(metavar="MORE_METHODS", hidden=True)
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME...", help="Names from `mrgraph methods`. Default: ivw."),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="For all methods that have it; read as YAML."),
    ] = None,
    ld: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Signed correlations of the table's variants."),
    ] = None,
    n_exposure: Annotated[Sizes, _size_option("Sample size, in place of the table's.")] = None,
    n_outcome: Annotated[Sizes, _size_option("Sample size, in place of the table's.")] = None,
    exposure_cases: Annotated[Sizes, _size_option("For a binary exposure.")] = None,
    exposure_controls: Annotated[Sizes, _size_option("For a binary exposure.")] = None,
    outcome_cases: Annotated[Sizes, _size_option("For a binary outcome.")] = None,
    outcome_controls: Annotated[Sizes, _size_option("For a binary outcome.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For methods that resample.")] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print every result as JSON.")] = False,
) -> None:
    """Run methods on one table of harmonised effects, such as TwoSampleMR writes."""
    from mrgraph.api.estimate import estimate_records
    from mrgraph.cli.estimate_display import print_results
    from mrgraph.harmonised.samples import GivenSample
    from mrgraph.output.estimates import json_ready

    if more_methods and not method:
        raise InputError(
            f"'{more_methods[0]}' follows the table. Give one table, and methods after --method."
        )
    words = [*(method or ["ivw"]), *(more_methods or [])]
    with redirect_stdout(sys.stderr):  # what a plugin prints must not end up in the JSON
        records = estimate_records(
            table,
            [name.strip() for word in words for name in word.split(",") if name.strip()],
            options=_options(option or []),
            ld=ld,
            exposure=GivenSample(
                "exposure",
                _size("--n-exposure", n_exposure),
                _size("--exposure-cases", exposure_cases),
                _size("--exposure-controls", exposure_controls),
            ),
            outcome=GivenSample(
                "outcome",
                _size("--n-outcome", n_outcome),
                _size("--outcome-cases", outcome_cases),
                _size("--outcome-controls", outcome_controls),
            ),
            seed=seed,
        )
    if as_json:
        print(json.dumps(json_ready(records), indent=2, allow_nan=False))
    else:
        print_results(records)


def _options(settings: list[str]) -> dict[str, Any]:
    from mrgraph.config.yaml_text import parse_value

    options = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            raise InputError(f"--option is '{setting}'. Write KEY=VALUE, as in effects=fixed.")
        if key in options:
            raise InputError(f"--option sets '{key}' twice. Set it once.")
        options[key] = parse_value(text)
    return options


def _size(flag: str, settings: Sizes) -> float | dict[str, float] | None:
    sizes = {}
    for setting in settings or []:
        name, _, text = setting.rpartition("=")
        try:
            sizes[name] = float(text)
        except ValueError:
            raise InputError(
                f"{flag} is '{setting}'. Write a plain number such as 184305, or NAME=184305."
            ) from None
    if len(sizes) < len(settings or []) or ("" in sizes and len(sizes) > 1):
        raise InputError(f"{flag} is given twice. Give one number, or NAME=N once for each trait.")
    return sizes.get("", sizes or None)
