"""Small finished runs with awkward names, made once and shared by the tests of the outputs."""

import atexit
import csv
import json
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import mrgraph
from tests.studies import as_dict
from tests.support import ROOT

FORMULA = "=1+1"
MARKUP = '</script><b>"x"&amp;'
GREEK = "Aβ $4_2$ it's"
SLASHES = "../up/a\\"
NAMES = [FORMULA, MARKUP, GREEK, SLASHES, "NA", "007", "__proto__"]
DISEASE = "007"
WITHOUT_INSTRUMENTS = "__proto__"
TRUTH = {
    (FORMULA, MARKUP): 0.4,
    (MARKUP, GREEK): -0.3,
    (GREEK, SLASHES): 0.3,
    (SLASHES, GREEK): -0.15,
    ("NA", DISEASE): -0.25,
    (SLASHES, DISEASE): 0.2,
    (DISEASE, WITHOUT_INSTRUMENTS): 0.1,
}
"""Direct effects."""
SUPPORT = {
    (FORMULA, MARKUP): "doubtful",
    (MARKUP, GREEK): "suggestive",
    (GREEK, SLASHES): "unchecked",
    (SLASHES, GREEK): "confirmed",
    ("NA", DISEASE): "confirmed",
    (SLASHES, DISEASE): "suggestive",
    ("NA", FORMULA): "check_only",
}
"""Of the direct edges of ``supported_run``. The clearest edge is the doubtful one."""
SODIUM, ILLNESS = "<i>Sodium</i> & $x$", "Kidney disease"
WORDS = {"NA": {"label": SODIUM, "unit": "mmol/L"}, DISEASE: {"label": ILLNESS}}
OWN_VARIANTS = 12
ODD_IDS = ["=SUM(A1)", "<img/src=x>", 'a"b', "β$x^$", "007", "../v"]
"""Among the variants of FORMULA. The second also acts on MARKUP directly."""


def _scratch():
    folder = Path(tempfile.mkdtemp(prefix="mrgraph-outputs-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def _study():
    folder, rng = _scratch(), np.random.default_rng(3)
    direct = np.zeros((len(NAMES), len(NAMES)))
    for (exposure, outcome), effect in TRUTH.items():
        direct[NAMES.index(exposure), NAMES.index(outcome)] = effect
    count = OWN_VARIANTS * (len(NAMES) - 1)
    own = np.zeros((count, len(NAMES)))
    sizes = rng.uniform(0.05, 0.12, count) * rng.choice([-1, 1], count)
    own[np.arange(count), np.arange(count) // OWN_VARIANTS] = sizes
    own[1, 1] = -0.7 * own[1, 0]
    beta = own @ np.linalg.inv(np.eye(len(NAMES)) - direct)
    ids = [*ODD_IDS, *(f"rs{k}" for k in range(len(ODD_IDS), count - 1)), "NA"]
    traits = []
    for column, name in enumerate(NAMES):
        se = rng.uniform(0.003, 0.004, count) * (2.2 if name == DISEASE else 1)
        table = pd.DataFrame({"snp": ids, "beta": rng.normal(beta[:, column], se), "se": se})
        table.to_csv(folder / f"{column}.tsv", sep="\t", index=False)
        size = {"cases": 80_000, "controls": 120_000} if name == DISEASE else {"n": 200_000}
        traits.append({"name": name, "file": str(folder / f"{column}.tsv"), **size})
    return {"traits": traits, "aligned": True, "ld": "independent", "overlap": "none"}


def _run(**sections):
    return mrgraph.run({**_study(), **sections}, _scratch(), threads=1)


@cache
def network_run():
    return _run(
        network={"perturbations": 100},
        pairs=[
            {
                "exposures": [FORMULA, "NA", WITHOUT_INSTRUMENTS],
                "outcomes": [MARKUP, DISEASE],
                "methods": ["ivw", {"method": "ivw", "options": {"scale": "standardised"}}, "ar"],
            }
        ],
        multivariable=[{"exposures": [FORMULA, MARKUP], "outcome": GREEK, "methods": ["mv_ivw"]}],
    )


@cache
def bare_run():
    """No significant edge, no sensitivity rows, and a method that flags nothing as invalid.

    NA is called a disease here, though its betas are those of a linear model.
    """
    traits = {trait["name"]: trait for trait in _study()["traits"]}
    return _run(
        traits=[traits[FORMULA], {**traits["NA"], "type": "binary"}],
        network={"method": "ivw", "perturbations": 10, "alpha": 1e-9},
        sensitivity=[],
    )


@cache
def cis_run():
    """No network."""
    study = as_dict(ROOT / "examples" / "cis" / "study.yaml")
    for entry in study["cis"]:
        entry["methods"] = ["ivw", "coloc"]
    return mrgraph.run(study, _scratch(), threads=1)


@cache
def pair_run():
    """Both directions of one pair, and nothing else."""
    both = ["NA", DISEASE]
    traits = [{**t, **WORDS[t["name"]]} for t in _study()["traits"] if t["name"] in both]
    methods = ["ivw", "egger", "debiased"]
    return _run(traits=traits, pairs=[{"exposures": both, "outcomes": both, "methods": methods}])


@cache
def supported_run():
    """``network_run`` with labels, a trait set aside, and a direct edge of every support."""

    def change(record, edges):
        for trait in record["traits"]:
            trait.update(WORDS.get(trait["name"], {}))
        record["network"].update(set_aside=[DISEASE], entangled_with={DISEASE: ["NA"]})
        pairs = zip(
            edges["exposure"].str.lstrip("'"), edges["outcome"].str.lstrip("'"), strict=True
        )
        edges["direct_support"] = [SUPPORT.get(pair, "") for pair in pairs]
        edges.loc[edges["direct_support"] == "doubtful", "n_instruments"] = "7"
        aside = edges["exposure"] == DISEASE
        edges.loc[aside, [name for name in edges if "direct" in name]] = ""
        edges.loc[aside, "direct_significant"] = "false"

    return edited(network_run(), _scratch() / "run", change)


def edited(result, folder, change):
    """A copy of a run, after ``change(record, edges)`` has altered its record or table in place."""
    shutil.copytree(
        result.folder, folder, ignore=shutil.ignore_patterns("*.duckdb", "*.html", ".*")
    )
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    edges = pd.read_csv(folder / "edges.tsv", sep="\t", dtype=str, keep_default_na=False)
    change(record, edges)
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    edges.to_csv(folder / "edges.tsv", sep="\t", index=False)
    return mrgraph.load(folder)


def without_direct_graph(record, edges):
    record["network"].update(has_direct_graph=False, unstable_draws=70)
    edges[[name for name in edges if name.startswith("direct")]] = ""
    edges["direct_significant"] = "false"


def written_edges(result):
    """edges.tsv by pair, read without mrgraph."""
    with (result.folder / "edges.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return {(row["exposure"].lstrip("'"), row["outcome"].lstrip("'")): row for row in rows}


def raw_effects(result, trait):
    """A trait's input file, by variant."""
    (path,) = (t["file"] for t in result.record["traits"] if t["name"] == trait)
    return pd.read_csv(path, sep="\t", dtype={"snp": str}, index_col="snp")
