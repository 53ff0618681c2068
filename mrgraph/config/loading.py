"""Read a study, and word its faults for the person who typed it."""

import os
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from mrgraph.config.study import Study
from mrgraph.config.yaml_text import Place, parse_document
from mrgraph.errors import InputError, suggestion
from mrgraph.text import read_text

StudyInput = str | os.PathLike[str] | Mapping[str, Any]

_LD_CHOICES = (
    "Unclumped instruments give confident nonsense, so say where LD comes from: "
    "`ld: {panel: PREFIX}` for a PLINK panel, `ld: {pairs: FILE}` for a table of correlations, "
    "`ld: independent` if the variants are clumped already, or `ld: distance` to keep the best "
    "variant in each window."
)
_CHOICES = {"ld": _LD_CHOICES, "overlap": "Give auto, none, {file: FILE} or {ldsc: FOLDER}."}
_SHAPES = {
    "model_type": "should hold keys and values, as in {key: value}",
    "dict_type": "should hold keys and values, as in {key: value}",
    "list_type": "should be a list, as in [a, b]",
    "tuple_type": "should be a list, as in [a, b]",
    "path_type": "should be a path",
}


class StudyFaults(InputError):
    """Everything that is wrong with a study, one fault a line."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


def load_study(study: StudyInput) -> Study:
    """Paths in a file are relative to it; paths in a dict, to the working directory."""
    lines: dict[Place, int] = {}
    if isinstance(study, Mapping):
        values, source, folder = dict(study), "The study", Path()
    elif not isinstance(study, str | os.PathLike):
        raise InputError(f"The study is {_shown(study)}. Give a dict, or a study file's path.")
    else:
        source, folder = str(study), Path(study).parent
        values, lines = parse_document(read_text(study), source)
    if not isinstance(values, dict):
        raise InputError(
            f"{source} is no study file: it should have the keys `traits` and `ld`. "
            "`mrgraph init FILE...` prints one to start from."
        )
    try:
        return Study.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        raise StudyFaults(_worded(error, values, source, lines)) from None


def _worded(error: ValidationError, values: Any, source: str, lines: dict[Place, int]) -> list[str]:
    faults = [(_place(fault, values), fault) for fault in error.errors()]
    places = {place for place, _ in faults}
    texts: dict[Place, list[str]] = {}
    # A value that fits no member of a union fails once for each; the deepest is the one meant.
    for place, fault in sorted(faults, key=lambda item: item[1]["type"] != "value_error"):
        if not place or not any(other[:-1] == place for other in places):
            texts.setdefault(place, []).append(_cause(place, fault))
    located = sorted(texts, key=lambda place: _line(place, lines) or 0)
    return [
        f"{source}{f', line {line}' if (line := _line(place, lines)) else ''}: {texts[place][0]}"
        for place in located
    ]


def _place(fault: Mapping[str, Any], values: Any) -> Place:
    """The fault's location, without the names of union members that pydantic puts in it."""
    place = []
    for step in fault["loc"]:
        in_list = isinstance(values, list | tuple) and isinstance(step, int) and step < len(values)
        if in_list or (isinstance(values, Mapping) and step in values):
            place.append(step)
            values = values[step]
    if fault["type"] == "missing":
        place.append(fault["loc"][-1])
    return tuple(place)


def _line(place: Place, lines: dict[Place, int]) -> int | None:
    return next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), None)


def _cause(place: Place, fault: Mapping[str, Any]) -> str:
    key = "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in place).lstrip(".")
    kind, reason = fault["type"], fault["msg"].removeprefix("Value error, ").rstrip(".")
    if kind == "extra_forbidden":
        known = list(_keys_at(Study, place[:-1]))
        return f"unknown key '{key}'. {suggestion(str(place[-1]), known)}"
    if kind == "missing":
        return f"'{key}' is missing. {_CHOICES.get(key, 'Add it.')}"
    if kind == "value_error":
        return f"{key}: {reason}." if key else f"{reason}."
    given = _shown(fault["input"])
    if key in _CHOICES:
        return f"'{key}' is {given}. {_CHOICES[key]}"
    reason = _SHAPES.get(kind) or reason.removeprefix("Input ").partition(", unable to")[0]
    if kind == "path_type" and place[0] == "traits":
        reason += " or a pandas DataFrame" * hasattr(fault["input"], "shape")
    subject = "It " if reason.startswith("should") else ""
    return f"'{key}' is {given}. {subject}{reason}."


def _shown(value: Any) -> str:
    if hasattr(value, "shape") and value.shape:  # a table or an array would fill the screen
        return f"a {type(value).__module__.partition('.')[0]} {type(value).__name__}"
    return "empty" if value is None else f"{value!r:.60}"


def _keys_at(annotation: Any, place: Place) -> Iterator[str]:
    """The keys that the models allow at a place."""
    keys = tuple(step for step in place if isinstance(step, str))
    if typing.get_origin(annotation) or not isinstance(annotation, type):
        for member in typing.get_args(annotation):
            yield from _keys_at(member, keys)
    elif issubclass(annotation, BaseModel):
        if not keys:
            yield from annotation.model_fields
        elif keys[0] in annotation.model_fields:
            yield from _keys_at(annotation.model_fields[keys[0]].annotation, keys[1:])
