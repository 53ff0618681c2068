"""Write docs/commands.md from the commands' own help."""

from pathlib import Path

import typer.main

from mrgraph.cli import app

PAGE = Path(__file__).with_name("commands.md")


def _row(parameter) -> str:
    name = ", ".join(parameter.opts) if parameter.param_type_name == "option" else ""
    takes_value = not getattr(parameter, "is_flag", False)
    value = (parameter.metavar or parameter.name.upper()) if takes_value else ""
    text = " ".join((parameter.help or "").split())
    if parameter.required and name:
        text += " Required."
    elif takes_value and parameter.default is not None:
        text += f" Default: {getattr(parameter.default, 'value', parameter.default)}."
    cells = (f"`{f'{name} {value}'.strip()}`", text.strip())
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def page() -> str:
    lines = [
        "<!-- Made by docs/generate_commands.py from mrgraph/cli. -->",
        "# Commands",
        "",
        "`mrgraph COMMAND --help` prints the same. A mistake in the input ends a command with one",
        "message and the exit code 2.",
    ]
    for name, command in typer.main.get_command(app).commands.items():
        lines += ["", f"## mrgraph {name}", "", command.help, "", "| | |", "|---|---|"]
        lines += [_row(one) for one in command.params if not getattr(one, "hidden", False)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
