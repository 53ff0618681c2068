"""The background against plain means, and what stands in for it."""

import numpy as np
import pandas as pd
import pytest


def whole_files(count):
    rng = np.random.default_rng(0)
    z = rng.multivariate_normal([0, 0], [[1.6, -0.5], [-0.5, 1.2]], count).T
    eaf = rng.choice([0.01, 0.05, 0.3, 0.95, 0.99], count)
    z[:, np.isin(eaf, (0.01, 0.99))] *= 0.5
    z[0, :40], z[1, 20:60] = 9, -12
    rows = pd.DataFrame({"snp": [f"rs{k + 1}" for k in range(count)], "eaf": eaf, "se": 0.01})
    traits = {name: rows.assign(beta=own / 100) for name, own in zip("XY", z, strict=True)}
    return traits, z[:, (np.abs(z) < 5.4513).all(axis=0) & ~np.isin(eaf, (0.01, 0.99))]


def test_it_is_the_mean_over_common_variants_that_are_significant_for_neither(bench):
    traits, (x, y) = whole_files(21_000)
    source = bench.source(traits, aligned=True, overlap="none")
    found = source.candidates(["X", "Y"], ["X", "Y"])
    assert found.background_xx[[0, 1], [1, 0]] == pytest.approx([x @ x / len(x), y @ y / len(x)])
    assert found.background_xy[[0, 1], [1, 0]] == pytest.approx([x @ y / len(x)] * 2)
    assert source.background == "estimated"


@pytest.mark.parametrize("trouble", ["small", "filtered"])
def test_the_overlap_stands_in_without_a_warning(bench, warned, trouble):
    traits, _ = whole_files(19_000 if trouble == "small" else 30_000)
    if trouble == "filtered":
        traits["Y"] = traits["Y"].query("abs(beta) > 0.003")
        assert len(traits["Y"]) > 20_000
    overlap = {"file": bench.table("trait X Y\nX 1 0.2\nY 0.2 1\n")}
    source = bench.source(traits, aligned=True, overlap=overlap)
    found = source.candidates(["X"], ["Y"])
    assert (found.background_xx[0, 1], found.background_xy[0, 1]) == (1, 0.2)
    assert source.background == "overlap"
    assert not [text for text in warned if "background" in text]
