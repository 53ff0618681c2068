"""Steiger's test must be able to fail, though the screen removes all that could make it."""

import numpy as np
import pandas as pd
import pytest

import mrgraph


@pytest.mark.parametrize("analysis", ["pairs", "sensitivity"])
def test_the_false_direction_fails_steigers_test(analysis, tmp_path):
    # X raises Y. Y's candidates are X's 30 variants, which the screen removes, and 6 of its own.
    rng = np.random.default_rng(1)
    x = np.r_[rng.uniform(0.08, 0.12, 30), np.zeros(6)]
    y = 0.4 * x + np.r_[np.zeros(30), np.full(6, 0.04)]
    for name, beta in (("X", x), ("Y", y)):
        table = {"snp": [f"rs{k}" for k in range(36)], "beta": rng.normal(beta, 0.003), "se": 0.003}
        pd.DataFrame(table).to_csv(tmp_path / name, sep="\t", index=False)
    sections = {
        "pairs": {"pairs": [{"exposures": ["X", "Y"], "outcomes": ["X", "Y"]}]},
        "sensitivity": {"network": {"perturbations": 10, "check": "none"}, "sensitivity": ["ivw"]},
    }
    traits = [{"name": name, "file": str(tmp_path / name), "n": 200_000} for name in "XY"]
    study = {"traits": traits, "aligned": True, "ld": "independent", "overlap": "none"}
    rows = mrgraph.run(study | sections[analysis], threads=1).estimates.set_index("exposure")
    assert rows["n_instruments"].to_dict() == {"X": 30, "Y": 6}
    assert rows["steiger_correct_direction"].to_dict() == {"X": True, "Y": False}
