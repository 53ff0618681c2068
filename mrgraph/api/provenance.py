"""What a run depended on: plugins, versions and input files."""

import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mrgraph.analyses.sensitivity import DEFAULT_METHODS
from mrgraph.config.network import NO_CHECK
from mrgraph.config.study import Study
from mrgraph.output.record import PluginRecord
from mrgraph.plugin.registry import registry
from mrgraph.text.checksum import file_checksum

_LIBRARIES = ("mrgraph", "duckdb", "numba", "numpy", "pandas", "scipy")


def plugins_used(study: Study) -> list[PluginRecord]:
    sections: list[Any] = [*study.pairs, *study.multivariable, *study.cis]
    names = [("method", choice.method) for section in sections for choice in section.methods]
    names += [("method", name) for entry in study.cis for name in (entry.selector.method, "coloc")]
    names += [("method", "ivw") for entry in study.cis if entry.fallback]
    if study.network:
        chosen = study.sensitivity
        sensitivity = DEFAULT_METHODS if chosen is None else [choice.method for choice in chosen]
        network = [("method", study.network.method), ("deconvolution", study.network.deconvolution)]
        if study.network.check != NO_CHECK:
            network.append(("method", study.network.check))
        names = [*network, *(("method", name) for name in sensitivity), *names]
    records = []
    for sort, name in dict.fromkeys(names):
        entry = registry().find(sort, name)
        origin = {"package": entry.package, "version": entry.version}
        fields = {"sort": sort, "name": name, "citation": entry.item.citation, **origin}
        records.append(PluginRecord.model_validate(fields))
    return records


def versions() -> dict[str, str]:
    return {**{name: version(name) for name in _LIBRARIES}, "python": platform.python_version()}


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    return {str(path): file_checksum(path) for path in paths}
