"""Thin commands over the Python API. Each imports its heavy libraries only when it runs."""

import functools
import gc
from collections.abc import Callable
from typing import Annotated, Any

import typer

import mrgraph
from mrgraph.cli import compare, estimate, inputs, methods, outputs, pair, panel, run, simulate
from mrgraph.cli.console import allow_any_letter, attached_to_terminal, show_error

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"mrgraph {mrgraph.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Causal networks from GWAS summary statistics, by Mendelian randomization."""


def _for_users(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapped(*args: Any, **kwargs: Any) -> None:
        try:
            with attached_to_terminal():
                command(*args, **kwargs)
        except mrgraph.InputError as error:
            show_error(str(error))
            raise typer.Exit(2) from None

    return wrapped


_COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "pair": pair.pair,
    "demo": simulate.demo,
    "panel": panel.panel,
    "init": inputs.init,
    "check": run.check,
    "convert": inputs.convert,
    "import": inputs.import_trait,
    "traits": inputs.traits,
    "estimate": estimate.estimate,
    "export": outputs.export,
    "plot": outputs.plot,
    "compare": compare.compare,
    "methods": methods.methods,
    "simulate": simulate.simulate,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_for_users(_command))


def main() -> None:
    gc.set_threshold(50_000)  # loading the libraries would set off many idle collections
    allow_any_letter()
    try:
        app(prog_name="mrgraph")
    finally:
        gc.freeze()  # or Python would search all that it has loaded for garbage as it ends
