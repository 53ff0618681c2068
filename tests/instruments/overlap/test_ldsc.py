"""Against the ldsc program. Our weights are simpler, so a tenth of its SE is allowed."""

import numpy as np
import pandas as pd
import pytest

from mrgraph.instruments.overlap.z_correlation import ldsc_intercepts
from tests.instruments.studies import recoded
from tests.support import shared

NAMES = list("ABCD")


@pytest.fixture(scope="module")
def reference():
    folder = shared("reference/outside/ldsc")
    given, expected = (pd.read_csv(folder / n, sep="\t") for n in ("input.tsv.gz", "expected.tsv"))
    first, second = (expected[end].map(NAMES.index).to_numpy() for end in ("first", "second"))
    return given, expected, first, second, expected["cross_intercept_se"].min() / 10


def test_the_intercepts_are_ldscs(reference):
    given, expected, first, second, allowed = reference
    z = given[[f"z_{name}" for name in NAMES]].to_numpy(np.float32).T
    ours, _ = ldsc_intercepts(z, given["L2"].to_numpy(), np.full(4, 10_000))
    for column, cells in {
        "intercept_first": (first, first),
        "intercept_second": (second, second),
        "cross_intercept": (first, second),
    }.items():
        np.testing.assert_allclose(ours[cells], expected[column], atol=allowed, rtol=0)


def test_the_overlap_from_files_is_ldscs_among_many_other_scores(bench, reference, monkeypatch):
    """Thinning the scores before they are matched would leave a quarter of the files' variants."""
    given, expected, first, second, allowed = reference
    monkeypatch.setattr(
        "mrgraph.instruments.overlap.sample.VariantSample.affordable", lambda *_: 20_000
    )
    others = pd.DataFrame({"SNP": [f"rs{10**7 + k}" for k in range(60_000)], "L2": 50.0})
    scores = bench.table(pd.concat([given[["SNP", "L2"]], others]), "1.l2.ldscore")
    rows = pd.DataFrame({"snp": given["SNP"], "effect_allele": "A", "other_allele": "G"})
    rng = np.random.default_rng(1)
    traits = {
        name: recoded(
            rows.assign(beta=given[f"z_{name}"], se=1.0, eaf=0.2), rng.random(len(rows)) < 0.5
        )
        for name in NAMES
    }
    ours = bench.source(traits, overlap={"ldsc": scores}).overlap(NAMES)
    np.testing.assert_allclose(ours[first, second], expected["overlap"], atol=allowed, rtol=0)
