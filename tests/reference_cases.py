"""The results of other authors' programs: loading the cases, and comparing ours with them."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support import SHARED, shared

FILES = ("classic", "seed_univariable", "cml", "debiased", "multivariable", "cis")


@dataclass(frozen=True)
class Case:
    """One entry of a reference file, which ``spec`` holds as it is."""

    file: str
    number: int
    spec: dict

    @property
    def method(self):
        return self.spec["method"]

    @property
    def id(self):
        return f"{self.method}-{self.file}-{self.number}-{Path(self.spec['data']).stem}"

    def tables(self):
        """The variants after the case's filter, and their LD or None."""
        path = shared("data") / self.spec["data"]
        table = _read(path / "variants.tsv" if path.is_dir() else path)
        ld = _read(path / "ld.tsv").set_index("snp").to_numpy() if path.is_dir() else None
        rows = np.arange(len(table))
        for rule, value in (self.spec.get("filter") or {}).items():
            if rule == "p_selection_below":
                rows = rows[table["p_selection"].to_numpy()[rows] < value]
            elif rule == "z_exposure_above":
                z = (table["beta_exposure"] / table["se_exposure"]).abs().to_numpy()
                rows = rows[z[rows] > value]
            elif rule == "rows":
                rows = rows[value]
            else:
                raise ValueError(f"{self.id}: unknown filter {rule}")
        table = table.iloc[rows].reset_index(drop=True)
        if self.spec.get("ld"):
            neighbours = np.eye(len(rows), k=1) + np.eye(len(rows), k=-1)
            ld = np.eye(len(rows)) + self.spec["ld"]["neighbour_correlation"] * neighbours
        elif ld is not None:
            ld = ld[np.ix_(rows, rows)]
        if ld is not None:
            ld = pd.DataFrame(ld, index=table["snp"], columns=list(table["snp"]))
        return table, ld

    def arguments(self):
        """Keyword arguments of ``mrgraph.estimate``."""
        table, ld = self.tables()
        sizes = {key: self.spec.get(key) for key in ("n_exposure", "n_outcome")}
        options = self.spec["options"]
        return {"table": table, "methods": self.method, "options": options, "ld": ld, **sizes}

    def command(self, folder):
        """The words of the ``mrgraph`` command, whose files are written into ``folder``."""
        table, ld = self.tables()
        table.to_csv(folder / "table.tsv", sep="\t", index=False)
        words = ["estimate", folder / "table.tsv", "--method", self.method, "--json"]
        if ld is not None:
            ld.to_csv(folder / "ld.tsv", sep="\t")
            words += ["--ld", folder / "ld.tsv"]
        for key, value in self.spec["options"].items():
            words += ["--option", f"{key}={json.dumps(value)}"]
        for role in ("exposure", "outcome"):
            if self.spec.get(f"n_{role}") is not None:
                words += [f"--n-{role}", self.spec[f"n_{role}"]]
        return words

    def differences(self, records):
        """Where the method's rows, as mappings, miss the expected values: one sentence each."""
        tolerance, faults = self.spec["tolerance"], []
        for key, expected in self.spec["expect"].items():
            slack = tolerance.get(key, 0), tolerance.get(f"{key}_abs", 0)
            for name, got, wanted in _matched(records, key, expected):
                if not agrees(got, wanted, *slack):
                    faults.append(
                        f"{name}: got {got!r}, expected {wanted!r} "
                        f"(relative tolerance {slack[0]}, absolute {slack[1]})"
                    )
        return faults


class _Absent:
    def __repr__(self):
        return "no such result"


def _matched(records, key, expected):
    """A mapping gives each exposure's value; any other value must hold in every row."""
    if not isinstance(expected, dict):
        for record in records or [{}]:
            yield key, record.get(key, _Absent()), expected
        return
    by_exposure = {record.get("exposure"): record for record in records}
    for exposure, wanted in expected.items():
        got = by_exposure.get(exposure, {}).get(key, _Absent())
        yield f"{key}[{exposure}]", got.get(exposure) if isinstance(got, dict) else got, wanted


def agrees(got, wanted, relative=0, absolute=0):
    if isinstance(wanted, list):
        return (
            isinstance(got, list)
            and len(got) == len(wanted)
            and all(agrees(*pair, relative, absolute) for pair in zip(got, wanted, strict=True))
        )
    if wanted is None:  # JSON has one word for the unknown and the infinite
        return got is None or (isinstance(got, float) and not math.isfinite(got))
    if isinstance(wanted, bool | str):
        return type(got) is type(wanted) and got == wanted
    if isinstance(got, bool) or not isinstance(got, int | float):
        return False
    return abs(got - wanted) <= relative * abs(wanted) + absolute


def _read(path):
    return pd.read_csv(path, sep="\t")


def load_cases(files=FILES):
    """Every case of the named reference files; none where the reference data are absent."""
    if not SHARED.is_dir():
        return []
    return [
        Case(file, number, spec)
        for file in files
        for number, spec in enumerate(json.loads(shared(f"reference/{file}.json").read_text()))
    ]
