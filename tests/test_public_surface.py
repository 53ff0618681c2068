"""What programs and stored runs rely on. A release may add to it, and never take away."""

import dataclasses
import inspect
import json
import shutil

import pytest
import typer.main
from pydantic import BaseModel

import mrgraph
import mrgraph.plugin
from mrgraph.cli import app
from mrgraph.config.study import Study
from mrgraph.network import edges, mediation
from mrgraph.output import estimates, instrument_table
from mrgraph.plugin import hooks, testing
from mrgraph.plugin.registry import registry
from tests.support import ROOT, cli

RELEASED = ROOT / "tests/released"


def parameters(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        by_place = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
        yield f"{name}({f'{place}: ' if by_place else ''}{parameter.name})"


def python_names(name, item):
    if inspect.isfunction(item):
        yield from parameters(name, item)
        return
    yield name
    if dataclasses.is_dataclass(item):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(item))
    if inspect.isclass(item):
        inherited = {*dir(BaseModel), *dir(Exception)}
        for member in dir(item):
            if not member.startswith("_") and member not in inherited:
                yield f"{name}.{member}"
                if inspect.isfunction(getattr(item, member)):
                    yield from parameters(f"{name}.{member}", getattr(item, member))


def surface():
    for module in (mrgraph, mrgraph.plugin):
        for name in module.__all__:
            yield from python_names(f"{module.__name__}.{name}", getattr(module, name))
    yield from parameters("mrgraph.plugin.testing.check_estimator", testing.check_estimator)
    yield from (f"hook {name}" for name in dir(hooks) if name.startswith("mrgraph_"))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        flags = (flag for option in command.params for flag in option.opts if flag[0] == "-")
        yield from (f"command {name} {flag}" for flag in flags)
    schema = Study.model_json_schema()
    for section in (schema, *schema["$defs"].values()):
        yield from (f"study {section['title']}.{key}" for key in section["properties"])
    for module, file in (
        (edges, "edges"),
        (mediation, "mediation"),
        (estimates, "estimates"),
        (instrument_table, "instruments"),
    ):
        yield from (f"column {file}.{column}" for column in module.COLUMNS)
    for sort, entries in registry().entries.items():
        for name, entry in entries.items():
            yield f"{sort} {name}"
            yield from (f"{sort} {name}.{key}" for key in getattr(entry.item, "model_fields", ()))


def test_every_released_name_is_still_there():
    released = (RELEASED / "surface.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 500
    assert sorted(set(released) - set(surface())) == []


@pytest.fixture
def first_format(tmp_path):
    """A simulated run in format 1. Never write it again: it stands for what users have stored."""
    return shutil.copytree(RELEASED / "run_v1", tmp_path / "run")


def test_a_run_folder_in_the_first_format_opens_whole(first_format):
    result = mrgraph.load(first_format)
    assert (len(result.edges), len(result.estimates)) == (6, 10)
    assert set(result.graph().edges) == {("A", "B"), ("B", "C")}
    assert result.graph().edges["B", "C"]["estimate"] == pytest.approx(-0.5, abs=0.1)
    assert (result.pair_instruments("A", "B")["status"] != "lost").sum() == 8
    assert cli("export", first_format, "--format", "dot").exit_code == 0
    assert cli("plot", first_format, "--pair", "A", "B", "--format", "svg").exit_code == 0


def test_a_run_folder_in_a_newer_format_is_refused(first_format):
    path = first_format / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 999}))
    with pytest.raises(mrgraph.InputError, match="newer mrgraph"):
        mrgraph.load(first_format)
