"""Two studies in which a screen that misjudges a variant's strength makes a false edge."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mrgraph
from mrgraph.instruments.select.strength import informative_n
from mrgraph.plugin.batch import TraitSample
from tests.studies import arrows

COUNTS = {"cases": 5_000, "controls": 495_000}


def test_the_size_of_a_disease_is_effective_or_that_of_its_liability():
    assert informative_n(TraitSample("T", 1234)) == 1234
    assert informative_n(TraitSample("D", 5e5, True, **COUNTS)) == pytest.approx(19_800)
    liability = TraitSample("D", 5e5, True, **COUNTS, prevalence=0.01)
    assert informative_n(liability) == pytest.approx(35_875, abs=1)


def gwas(rng, snp, effect, se):
    return pd.DataFrame({"snp": snp, "beta": rng.normal(effect, se), "se": se})


@pytest.mark.parametrize("prevalence", [None, 0.01])
def test_a_rare_disease_keeps_its_own_variants(bench, prevalence):
    rng, snp = np.random.default_rng(0), [f"rs{k}" for k in range(1, 61)]
    size = rng.uniform(0.05, 0.08, 60)
    liability = size * (np.arange(60) < 40)
    log_odds = liability * stats.norm.pdf(stats.norm.ppf(0.01)) / (0.01 * 0.99)
    disease = gwas(rng, snp, log_odds, 4950**-0.5)
    consequence = gwas(rng, snp, 0.35 * liability + (size - liability) / 2, 5e5**-0.5)
    traits = [
        {"name": "D", "file": bench.table(disease), **COUNTS, "prevalence": prevalence},
        {"name": "Y", "file": bench.table(consequence), "n": 500_000},
    ]
    pairs = [{"exposures": ["D", "Y"], "outcomes": ["D", "Y"], "methods": ["ivw"]}]
    study = {"traits": traits, "aligned": True, "ld": "independent", "overlap": "none"}
    result = mrgraph.run({**study, "network": {"perturbations": 100}, "pairs": pairs})
    assert arrows(result.edges) == {("D", "Y")}
    assert list(result.edges["n_instruments"]) == [40, 20]
    assert list(result.estimates.query("analysis == 'pairs'")["n_instruments"]) == [40, 20]


@pytest.mark.parametrize("kind", ["pairs", "panel"])
@pytest.mark.parametrize("proxy_r2", [0.8, None])
def test_a_shared_cause_speaks_through_its_proxies(bench, kind, proxy_r2):
    rng, loci = np.random.default_rng(1), np.arange(80)
    leads, proxies = [f"rs{k + 1}" for k in loci], [f"rs{k + 1001}" for k in loci]
    size = rng.uniform(0.05, 0.08, 80)
    u = size * (loci < 50)
    x, y = 0.5 * u + size * (loci >= 65), 0.4 * u + size * ((loci >= 50) & (loci < 65))
    letters = {"effect_allele": "A", "other_allele": "G"}
    tables = {
        "U": gwas(rng, proxies, 0.99 * u, 0.002),
        "X": gwas(rng, leads + proxies, np.r_[x, 0.8 * x], 0.002),
        "Y": gwas(rng, leads + proxies, np.r_[y, 0.8 * y], 0.002),
    }
    links = {"snp_a": leads, "snp_b": proxies, "r": 0.99, "allele_a": "A", "allele_b": "A"}
    place = 1 + np.r_[loci, loci] * 20_000_000 + np.repeat([0, 100], 80)
    variants = pd.DataFrame({"snp": leads + proxies, "chrom": 1, "pos": place, **letters})
    panel = bench.panel(variants, np.tile(rng.binomial(2, 0.3, (200, 80)), 2))
    study = {
        "traits": [
            {"name": name, "file": bench.table(rows.assign(**letters)), "n": 250_000}
            for name, rows in tables.items()
        ],
        "ld": {"pairs": bench.table(pd.DataFrame(links))} if kind == "pairs" else {"panel": panel},
        "overlap": "none",
        "instruments": {"proxy_r2": proxy_r2, "screen": "strongest"},
        "network": {"perturbations": 100},
        "sensitivity": [],
    }
    result = mrgraph.run(study)
    assert arrows(result.edges) == {("U", "X"), ("U", "Y")}
    reasons = result.pair_instruments("Y", "X")["reason"]
    assert reasons.str.startswith("stronger").sum() == 50
