"""Summary statistics of one region with a known answer."""

import numpy as np

from mrgraph.plugin import PairData
from mrgraph.plugin.running import run_pair

N_EXPOSURE, N_OUTCOME = 50_000.0, 200_000.0


def chain_ld(m, r):
    return r ** np.abs(np.subtract.outer(np.arange(m), np.arange(m)))


def panel_ld(rng, m, people=2000, r=0.9):
    """Sample correlations of a chain of variants, with random effect alleles."""
    genotypes = rng.standard_normal((people, m))
    for variant in range(1, m):
        genotypes[:, variant] = r * genotypes[:, variant - 1] + genotypes[:, variant] * (
            (1 - r**2) ** 0.5
        )
    return np.corrcoef(genotypes * rng.choice([-1, 1], m), rowvar=False)


def region(rng, ld, on_exposure, on_outcome):
    """Per-allele marginal effects on traits of variance 1, from standardised joint effects."""
    m = len(ld)
    values, vectors = np.linalg.eigh(ld)
    noise = vectors * np.sqrt(np.maximum(values, 0)) @ rng.standard_normal((m, 2))
    eaf = rng.uniform(0.1, 0.9, m)
    per_allele = (2 * eaf * (1 - eaf)) ** -0.5
    return PairData(
        snp=[f"rs{row:03}" for row in range(m)],
        beta_exposure=per_allele * (ld @ on_exposure + noise[:, 0] / N_EXPOSURE**0.5),
        se_exposure=per_allele / N_EXPOSURE**0.5,
        beta_outcome=per_allele * (ld @ on_outcome + noise[:, 1] / N_OUTCOME**0.5),
        se_outcome=per_allele / N_OUTCOME**0.5,
        n_exposure=N_EXPOSURE,
        n_outcome=N_OUTCOME,
        eaf=eaf,
        ld=ld,
    )


def signals(seed, effect, m=8, invalid=0, z=(8, 20), r=0.4):
    """Variants that all affect the exposure; the first ones are the invalid."""
    rng = np.random.default_rng(seed)
    on_exposure = rng.choice([-1, 1], m) * rng.uniform(*z, m) / N_EXPOSURE**0.5
    direct = np.zeros(m)
    direct[:invalid] = rng.choice([-1, 1], invalid) * rng.uniform(10, 20, invalid)
    residual_sd = np.sqrt(1 / N_OUTCOME + effect**2 / N_EXPOSURE)
    return region(rng, chain_ld(m, r), on_exposure, effect * on_exposure + direct * residual_sd)


def run(method, data, seed=0):
    result = run_pair(method, data, np.random.default_rng(seed))
    assert result.status != "failed", result.warnings
    return result


def said(result):
    return " ".join(result.warnings)
