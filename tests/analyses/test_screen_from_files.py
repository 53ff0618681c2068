"""Two kinds of file on which a careless screen makes a false edge, in the network and in pairs."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mrgraph
from tests.studies import arrows

N, OWN = 500_000, 40
PREVALENCE, LIABILITY_EFFECT, LOG_ODDS_PER_SD = 0.01, 0.35, norm.pdf(norm.ppf(0.01)) / 0.0099
PROXY_R = 0.99


def write(folder, name, snp, effect, se, rng):
    beta = effect + se * rng.standard_normal(len(snp))
    table = pd.DataFrame({"snp": snp, "beta": beta, "se": se})
    table.to_csv(folder / f"{name}.tsv", sep="\t", index=False)
    return {"name": name, "file": str(folder / f"{name}.tsv")}


def own_effects(traits, size, rng):
    """Traits × variants, per SD of genotype: each trait has its own variants, of either sign."""
    effects = size * rng.uniform(0.8, 1.2, traits * OWN) * rng.choice([-1, 1], traits * OWN)
    return np.repeat(np.eye(traits), OWN, axis=1) * effects


def run(folder, traits, ld, **instruments):
    """The network's edges, and IVW on every pair."""
    names = [trait["name"] for trait in traits]
    study = {
        "traits": traits,
        "aligned": True,
        "ld": ld,
        "overlap": "none",
        "instruments": instruments,
        "network": {"perturbations": 100},
        "sensitivity": [],
        "pairs": [{"exposures": names, "outcomes": names, "methods": ["ivw"]}],
    }
    result = mrgraph.run(study, out=folder / "results", threads=1)
    return result.edges, result.estimates.set_index(["exposure", "outcome"])


def rare_disease(folder, **sample):
    """D has 5,000 cases, and raises Y. Y has only a few variants of its own."""
    rng = np.random.default_rng(11)
    liability, own = own_effects(2, 0.05, rng)[:, : OWN + 10]
    snp = [f"v{k}" for k in range(len(own))]
    se = (N * PREVALENCE * (1 - PREVALENCE)) ** -0.5
    disease = write(folder, "D", snp, LOG_ODDS_PER_SD * liability, se, rng)
    y = write(folder, "Y", snp, own + LIABILITY_EFFECT * liability, N**-0.5, rng)
    return run(folder, [disease | sample, y | {"n": N}], "independent")


def test_a_rare_disease_keeps_its_own_variants(tmp_path):
    edges, pairs = rare_disease(tmp_path, cases=5_000, controls=495_000, prevalence=PREVALENCE)
    assert arrows(edges) == arrows(edges, "total_significant") == {("D", "Y")}
    edges = edges.set_index(["exposure", "outcome"])
    truth = pytest.approx(LIABILITY_EFFECT / LOG_ODDS_PER_SD, rel=0.08)
    assert edges.loc[("D", "Y"), "direct"] == truth
    assert pairs.loc[("D", "Y"), "estimate"] == truth
    assert pairs.loc[("Y", "D"), "p"] > 0.01
    for table in (edges, pairs):
        assert table["n_instruments"].to_dict() == {("D", "Y"): OWN, ("Y", "D"): 10}


def test_with_only_its_total_sample_size_the_disease_would_lose_them(tmp_path):
    edges, pairs = rare_disease(tmp_path, n=N)
    assert ("Y", "D") in arrows(edges)
    assert pairs.loc[("Y", "D"), "n_instruments"] > OWN
    assert pairs.loc[("Y", "D"), "p"] < 0.001


def shared_cause(folder, linked=True, **instruments):
    """U raises X and Y, which have few variants of their own. U's file has a proxy of each lead."""
    rng = np.random.default_rng(12)
    kept = np.r_[: OWN + 10, 2 * OWN : 2 * OWN + 10]
    u, x, y = own_effects(3, 0.04, rng)[:, kept]
    leads, proxies = ([f"{kind}{k}" for k in range(len(u))] for kind in ("lead", "proxy"))
    traits = [
        write(folder, "U", proxies, PROXY_R * u, N**-0.5, rng),
        write(folder, "X", leads, x + 0.5 * u, N**-0.5, rng),
        write(folder, "Y", leads, y + 0.4 * u, N**-0.5, rng),
    ]
    # X and Y have the proxies too, a little less significant, so that U can be an exposure.
    for trait in traits[1:]:
        table = pd.read_csv(trait["file"], sep="\t")
        both = pd.concat([table, table.assign(snp=proxies, beta=PROXY_R * table["beta"])])
        both.to_csv(trait["file"], sep="\t", index=False)
    ld = pd.DataFrame({"snp_a": leads, "snp_b": proxies, "r": PROXY_R})
    ld.to_csv(folder / "ld.tsv", sep="\t", index=False)
    reference = {"pairs": str(folder / "ld.tsv")} if linked else "independent"
    traits = [trait | {"n": N} for trait in traits]
    return run(folder, traits, reference, **instruments)


@pytest.mark.parametrize("proxy_r2", [0.8, None])
def test_a_shared_cause_is_seen_through_its_proxies(tmp_path, proxy_r2):
    edges, _ = shared_cause(tmp_path, proxy_r2=proxy_r2)
    assert arrows(edges) == {("U", "X"), ("U", "Y")}
    counts = edges.set_index(["exposure", "outcome"])["n_instruments"]
    assert counts["X", "Y"] == counts["Y", "X"] == 10


@pytest.mark.parametrize(("screen", "absent"), [("network", "XU YU"), ("strongest", "XU YU XY YX")])
def test_pairs_see_it_too(tmp_path, screen, absent):
    """Outside the network, only ``strongest`` looks at a third trait."""
    _, pairs = shared_cause(tmp_path, screen=screen)
    rows = pairs.loc[[tuple(pair) for pair in absent.split()]]
    assert (rows["n_instruments"] == 10).all()
    assert (rows["p"] > 0.01).all()


def test_without_the_ld_of_the_proxies_the_false_edge_is_there(tmp_path):
    edges, pairs = shared_cause(tmp_path, linked=False, screen="strongest")
    assert ("X", "Y") in arrows(edges, "total_significant")
    assert pairs.loc[("X", "Y"), "p"] < 0.05 / 6
