"""Find the installed plugins. One that is broken costs only itself."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import pluggy
from pydantic import ValidationError

from mrgraph.errors import InputError, suggestion
from mrgraph.messages import warn
from mrgraph.plugin import hooks
from mrgraph.plugin.blame import place_of
from mrgraph.plugin.formats import GwasFormat
from mrgraph.plugin.graphs import Deconvolution, Exporter
from mrgraph.plugin.methods import Method

_HOOKS: dict[str, tuple[str, type]] = {
    "method": ("mrgraph_estimators", Method),
    "deconvolution": ("mrgraph_deconvolutions", Deconvolution),
    "format": ("mrgraph_formats", GwasFormat),
    "exporter": ("mrgraph_exporters", Exporter),
}


@dataclass(frozen=True)
class Registered:
    item: Any
    package: str
    version: str


@dataclass
class Registry:
    """Every plugin by its sort (method, deconvolution, format or exporter) and its name."""

    entries: dict[str, dict[str, Registered]] = field(
        default_factory=lambda: {sort: {} for sort in _HOOKS}
    )
    problems: list[str] = field(default_factory=list)
    _contested: dict[tuple[str, str], str] = field(default_factory=dict)

    def add(self, plugin: object, package: str, version: str) -> None:
        """Register what a module's hooks return. Each gets a manager of its own, to fail alone."""
        manager = pluggy.PluginManager("mrgraph")
        manager.add_hookspecs(hooks)
        manager.register(plugin)
        manager.check_pending()
        # All hooks are called first, so that a plugin that fails leaves nothing behind.
        offered = [
            (sort, item)
            for sort, (hook, _) in _HOOKS.items()
            for items in getattr(manager.hook, hook)()
            for item in items
        ]
        if not any(getattr(manager.hook, hook).get_hookimpls() for hook, _ in _HOOKS.values()):
            self.problems.append(
                f"Package {package}: its plugin has no hook. Put @hookimpl above a function such "
                "as mrgraph_estimators, and point the entry point at that module."
            )
        for sort, item in offered:
            hook, base = _HOOKS[sort]
            if fault := _fault(item, base):
                self.problems.append(f"Package {package}: {hook} returned {fault}.")
            else:
                self._claim(sort, Registered(item, package, version))

    def _claim(self, sort: str, new: Registered) -> None:
        name = new.item.name
        held = self.entries[sort].setdefault(name, new)
        if held.item is new.item:
            return
        text = f"Packages {held.package} and {new.package} both claim the {sort} name '{name}'"
        if held.package == new.package:
            text = f"Package {new.package} uses the {sort} name '{name}' twice, so neither is used."
            self._contested[sort, name] = f"{text} Give each its own name."
            self.problems.append(self._contested[sort, name])
        elif held.package == "mrgraph":
            self.problems.append(f"{text}; mrgraph's own is used.")
        else:  # picking one would make results depend on the order of installation
            self._contested[sort, name] = f"{text}, so neither is used. Uninstall one of them."
            self.problems.append(self._contested[sort, name])

    def find(self, sort: str, name: str) -> Registered:
        if (sort, name) in self._contested:
            raise InputError(self._contested[sort, name])
        if name not in self.entries[sort]:
            advice = suggestion(name, self.entries[sort])
            raise InputError(f"Unknown {sort} '{name}'. {advice} `mrgraph methods` lists them all.")
        return self.entries[sort][name]

    def usable(self, sort: str) -> list[Registered]:
        named = self.entries[sort].items()
        return [entry for name, entry in named if (sort, name) not in self._contested]

    def method(self, name: str, options: Mapping[str, Any] | None = None) -> Method:
        """The named method with its options checked."""
        entry = self.find("method", name)
        method_class = entry.item
        try:
            return method_class(**{str(key): value for key, value in (options or {}).items()})
        except ValidationError as error:
            faults = [_option_fault(method_class, fault) for fault in error.errors()]
            raise InputError(f"Method '{name}': {' '.join(faults)}") from None
        except Exception as error:
            place = place_of(error, method_class.__module__.partition(".")[0])
            raise InputError(
                f"Method '{name}' (from {entry.package}) failed on its options with "
                f"{type(error).__name__}: {error}{place}. Check them, or tell its author."
            ) from error


def _option_fault(method_class: type[Method], fault: Mapping[str, Any]) -> str:
    option = str(fault["loc"][0]) if fault["loc"] else ""
    if fault["type"] == "extra_forbidden":
        known = method_class.model_fields
        advice = suggestion(option, known) if known else "It has no options."
        return f"unknown option '{option}'. {advice}"
    if fault["type"] == "missing":
        return f"option '{option}' is required. Give it a value."
    reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
    return f"option '{option}' is {fault['input']!r}. {reason}." if option else f"{reason}."


def _fault(item: Any, base: type) -> str | None:
    if base is GwasFormat:
        return None if isinstance(item, base) else f"{item!r}, which is no GwasFormat"
    if not (isinstance(item, type) and issubclass(item, base)):
        return f"{item!r}, which is no subclass of one of mrgraph.plugin's base classes"
    name = getattr(item, "name", None)
    if not isinstance(name, str):
        return f'{item.__name__}, which has no name. Write name = "…", with no type annotation'
    if not re.fullmatch(r"\w[\w.-]*", name):
        return f"{item.__name__}, whose name {name!r} is not one word of letters, digits and _.-"
    if base is Exporter and not isinstance(getattr(item, "suffix", None), str):
        return f"{item.__name__}, which has no suffix"
    if inspect.isabstract(item):
        missing = ", ".join(sorted(getattr(item, "__abstractmethods__", ())))
        return f"{item.__name__}, which does not define {missing}"
    return None


@cache
def registry() -> Registry:
    """The plugins of every installed package with an entry point in the group ``mrgraph``."""
    found = Registry()
    points = [
        (point.dist.name if point.dist else point.name, point)
        for point in entry_points(group="mrgraph")
    ]
    for package, point in sorted(points, key=lambda pair: (pair[0] != "mrgraph", pair[0])):
        try:
            found.add(point.load(), package, point.dist.version if point.dist else "")
        except (Exception, SystemExit) as error:
            place = place_of(error, point.module.partition(".")[0])
            found.problems.append(
                f"Package {package} failed to load its plugin '{point.value}' "
                f"({type(error).__name__}: {error}){place}. Mend or uninstall it; the rest still "
                "works."
            )
    for problem in found.problems:
        warn(problem)
    return found
