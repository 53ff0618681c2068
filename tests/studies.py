"""Studies as dicts, so that a test can change one key and run them."""

import copy
from pathlib import Path

import mrgraph
from mrgraph.config.loading import load_study

CHAIN = {("A", "B"): 0.4, ("B", "C"): -0.5, ("C", "D"): 0.3, ("D", "C"): 0.2}


def as_dict(path):
    """A study file's own keys with absolute paths, and no sensitivity analyses."""
    study = load_study(path).model_dump(mode="json", exclude_unset=True)
    return {**study, "sensitivity": []}


def changed(study, **sections):
    """A copy in which each given section is merged into the study's, or replaces it."""
    study = copy.deepcopy(study)
    for key, value in sections.items():
        both = isinstance(value, dict) and isinstance(study.get(key), dict)
        study[key] = {**study[key], **value} if both else value
    return study


def chain_study(folder, **settings):
    """A → B → C ⇄ D, with its own store and few draws."""
    design = {"traits": list("ABCD"), "edges": CHAIN, "instruments": 30, "mean_f": 200, **settings}
    path = mrgraph.simulate_study(Path(folder) / "inputs", **design).path
    store = str(Path(folder) / "store.duckdb")
    return changed(as_dict(path), store=store, network={"perturbations": 100})


def arrows(edges, flag="direct_significant"):
    return {(row.exposure, row.outcome) for row in edges[edges[flag]].itertuples()}


def tables(folder):
    names = ("edges.tsv", "estimates.tsv", "mediation.tsv", "total.graphml", "direct.graphml")
    return {name: (Path(folder) / name).read_bytes() for name in names}
