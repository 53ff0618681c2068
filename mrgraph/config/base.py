"""What every section of the study file shares."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from mrgraph.text.pasted import as_seen

# File systems allow 255 bytes, and a panel's prefix still gets its suffixes.
_LONGEST_NAME = 250


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    if "\0" in str(path) or any(len(os.fsencode(part)) > _LONGEST_NAME for part in path.parts):
        raise ValueError("no file can have this name. Check the path")
    with suppress(RuntimeError):  # a ~ that names no user is part of the name
        path = path.expanduser()
    return _as_on_disk((folder / path).absolute())


def _as_on_disk(path: Path) -> Path:
    """A name may truly hold a no-break space, which the study file's reader has made plain."""
    if os.path.lexists(path) or path == path.parent:
        return path
    folder = _as_on_disk(path.parent)
    name, mark, sheet = path.name.partition("#")
    if not os.path.lexists(folder / path.name) and not os.path.lexists(folder / name):
        with suppress(OSError, ValueError):
            alike = [own.name for own in folder.iterdir() if as_seen(own.name) in (name, path.name)]
            if len(alike) == 1:
                return folder / (alike[0] if "#" in alike[0] else alike[0] + mark + sheet)
    return folder / path.name


def _printable(name: str) -> str:
    if not name.isprintable() or name != name.strip():
        raise ValueError("a name must be printable text on one line, with no blanks at its ends")
    return name


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


StudyPath = Annotated[Path, AfterValidator(_beside_study)]
"""A path, taken from the study file's folder."""
TraitName = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
AnyCase = BeforeValidator(_lower)
"""Put beside a ``Literal`` of lower-case choices."""
