"""Causal networks from GWAS summary statistics. This module is the whole Python API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mrgraph.errors import InputError

if TYPE_CHECKING:
    from mrgraph.api.check import check
    from mrgraph.api.compare import compare
    from mrgraph.api.estimate import estimate
    from mrgraph.api.inputs import convert, import_trait, init, remove_trait, traits
    from mrgraph.api.pair import pair
    from mrgraph.api.panel import build_panel
    from mrgraph.api.run import run
    from mrgraph.output.result import Result, load
    from mrgraph.simulate.study import simulate_study

__all__ = [
    "InputError",
    "Result",
    "build_panel",
    "check",
    "compare",
    "convert",
    "estimate",
    "import_trait",
    "init",
    "load",
    "pair",
    "remove_trait",
    "run",
    "simulate_study",
    "traits",
]

# Loaded on first use, so that `mrgraph --help` starts at once.
_HOMES = {
    "Result": "output.result",
    "build_panel": "api.panel",
    "check": "api.check",
    "compare": "api.compare",
    "convert": "api.inputs",
    "estimate": "api.estimate",
    "import_trait": "api.inputs",
    "init": "api.inputs",
    "load": "output.result",
    "pair": "api.pair",
    "remove_trait": "api.inputs",
    "run": "api.run",
    "simulate_study": "simulate.study",
    "traits": "api.inputs",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mrgraph")
    if name not in _HOMES:
        raise AttributeError(f"module 'mrgraph' has no attribute '{name}'")
    return getattr(import_module(f"mrgraph.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
