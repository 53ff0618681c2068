"""One region in memory: which variants each method gets, and the check of z against LD."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from mrgraph.analyses.cis.consistency import contradicting
from mrgraph.analyses.cis.region import Plan, fit_region
from mrgraph.analyses.cis.screen import inflation_factor
from mrgraph.config.cis import Region
from mrgraph.plugin import PairData
from mrgraph.plugin.registry import registry
from mrgraph.simulate.genome import ld_with_root, linked_genotypes
from tests.support import shared

N = 50_000


def fitted(data):
    method = registry().method
    methods = ((method("cis_cml", {"perturbations": 0}), "selected"), (method("ivw"), "exposure"))
    plan = Plan(
        outcome="Y", methods=methods, selector=method("stepwise"), coloc=method("coloc"), seed=1
    )
    return fit_region(plan, ("X", data))


def without_noise(links, on_exposure, on_outcome):
    """A region from its nonzero correlations, and each variant's own effects in units of z."""
    ld = np.eye(len(on_exposure))
    for (first, second), r in links.items():
        ld[first, second] = ld[second, first] = r
    se = np.full(len(ld), N**-0.5)
    return PairData(
        snp=[f"v{row}" for row in range(len(ld))],
        beta_exposure=ld @ on_exposure * se,
        se_exposure=se,
        beta_outcome=ld @ on_outcome * se,
        se_outcome=se,
        n_exposure=N,
        n_outcome=N,
        ld=ld,
    )


def test_a_variant_of_the_outcome_joins_cml_and_is_found_invalid():
    fit = fitted(without_noise({(0, 3): 0.6}, [20, 15, 12, 0], [0, 0, 0, 10]))
    assert (list(fit.rows["exposure"]), list(fit.rows["selected"])) == ([0, 1, 2], [0, 1, 2, 3])
    cml, ivw = fit.results
    assert cml.invalid == ["v3"]
    assert abs(cml.estimate) < 1e-3
    assert ivw.estimate == pytest.approx(20 * 6 / (20**2 + 15**2 + 12**2), rel=0.01)


def test_a_close_proxy_selected_for_the_outcome_does_not_cost_the_exposure():
    fit = fitted(without_noise({(0, 3): -0.98}, [30, 25, 20, 0], [0, 7.5, 6, -9]))
    assert (list(fit.rows["selected"]), list(fit.merged)) == ([0, 1, 2], [3])
    assert fit.results[0].estimate == pytest.approx(0.3, abs=0.01)


def test_variants_of_the_outcome_do_not_count_as_instruments():
    cml, ivw = fitted(without_noise({}, [20, 15, 0, 0], [0, 0, 9, 10])).results
    assert (cml.status, cml.n_instruments, ivw.status) == ("too_few_instruments", 2, "ok")
    assert "for X" in cml.warnings[0]


def test_a_top_variant_that_is_no_signal_is_no_instrument():
    method = registry().method
    methods = ((method("ivw"), "top"),)
    plan = Plan(
        outcome="Y", methods=methods, selector=method("stepwise"), coloc=method("coloc"), seed=1
    )
    weak, strong = (fit_region(plan, ("X", without_noise({}, [z, 1], [9, 0]))) for z in (3, 18))
    assert weak.results[0].status == "too_few_instruments"
    assert strong.results[0].estimate == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("on_exposure", "used"),
    [([3, 0, 0], 0), ([20, 0, 0], 1), ([20, -15, 0], 2), ([20, -15, 12], 0)],
)
def test_the_fallback_is_for_one_or_two_signals(on_exposure, used):
    method = registry().method
    plan = Plan(
        outcome="Y",
        methods=((method("cis_cml", {"perturbations": 0}), "selected"),),
        selector=method("stepwise"),
        coloc=method("coloc"),
        seed=1,
        fallback=method("ivw"),
    )
    data = without_noise({(0, 1): 0.3}, on_exposure, -0.25 * np.array(on_exposure))
    cml, *others = fit_region(plan, ("X", data)).results
    assert [(one.n_instruments, one.estimate) for one in others] == (
        [(used, pytest.approx(-0.25))] if used else []
    )
    assert ("Wald ratio" in " ".join(cml.warnings)) == (used == 1)


def test_a_collinear_union_is_refused_by_name():
    links = {(0, 3): 0.56, (1, 3): 0.56, (2, 3): 0.56}
    cml, ivw = fitted(without_noise(links, [30, -25, -5.5, 0], [0, 0, 0, 10])).results
    assert (cml.status, ivw.status) == ("refused", "ok")
    assert "collinear" in cml.warnings[0]
    assert "v3" in cml.warnings[0]


def test_on_real_ld_the_steps_give_the_reference_result():
    folder = shared("data/cis/il6r_simulated")
    table = pd.read_csv(folder / "variants.tsv", sep="\t")
    columns = {name: table[name] for name in table if name.startswith(("snp", "beta_", "se_"))}
    ld = pd.read_csv(folder / "ld.tsv", sep="\t", index_col=0).to_numpy()
    fit = fitted(PairData(**columns, ld=ld, n_exposure=30_000, n_outcome=200_000))
    cml = fit.results[0]
    assert (cml.n_instruments, len(cml.invalid), fit.contradiction) == (10, 2, None)
    assert (cml.estimate, cml.se) == pytest.approx((0.105, 0.014), abs=5e-4)


def drawn_region(rng):
    """z-scores from one population, and the LD of a separate panel of 500."""
    people = linked_genotypes(rng, 2500, 60, 0.05)
    ld, root = ld_with_root(people[500:])
    effects = np.zeros(60)
    effects[rng.choice(60, 3, replace=False)] = rng.uniform(8, 40, 3) * rng.choice([-1, 1], 3)
    return ld @ effects + root @ rng.standard_normal(60), np.corrcoef(people[:500].T)


def test_flipped_alleles_and_foreign_panels_are_told_from_sound_regions():
    rng, alarms = np.random.default_rng(1), []
    for _ in range(60):
        z, ld = drawn_region(rng)
        flipped, row = z.copy(), rng.choice(np.flatnonzero(np.abs(z) > np.abs(z).max() / 2))
        flipped[row] *= -1
        foreign = drawn_region(rng)[1]
        named = list(contradicting(flipped, ld)[:1]) == [row]
        alarms.append([len(contradicting(z, ld)) > 0, named, len(contradicting(z, foreign)) > 0])
    false_alarms, flips_named, foreign_seen = np.mean(alarms, axis=0)
    assert false_alarms <= 0.1
    assert min(flips_named, foreign_seen) >= 0.9


@pytest.mark.parametrize(("people", "strength"), [(100, 8), (100, 80), (400, 30)])
def test_a_small_panel_is_no_alarm_and_still_shows_a_flip(people, strength):
    rng, alarms = np.random.default_rng(people), []
    for _ in range(20):
        population = linked_genotypes(rng, 2000 + people, 150, 0.05)
        ld, root = ld_with_root(population[people:])
        effects = np.zeros(150)
        effects[rng.choice(150, 3, replace=False)] = strength * np.array([1, 0.7, -0.5])
        z, panel = (
            ld @ effects + root @ rng.standard_normal(150),
            np.corrcoef(population[:people].T),
        )
        flipped = np.where(np.abs(z) == np.abs(z).max(), -z, z)
        alarms.append([len(contradicting(one, panel, None, people)) > 0 for one in (z, flipped)])
    false_alarms, flips_seen = np.sum(alarms, axis=0)
    assert false_alarms <= 1
    assert flips_seen >= 18


def test_a_large_effect_in_a_small_sample_is_no_alarm():
    rng, people = np.random.default_rng(0), 300
    genotypes = linked_genotypes(rng, people, 60, 0.02)
    trait = genotypes[:, 30] / genotypes[:, 30].std() + 0.2 * rng.standard_normal(people)
    r = np.corrcoef(trait, genotypes.T)
    z, ld = r[0, 1:] * np.sqrt((people - 2) / (1 - r[0, 1:] ** 2)), r[1:, 1:]
    assert len(contradicting(z, ld))
    assert not len(contradicting(z, ld, people))


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_check_ignores_allele_coding(seed):
    rng = np.random.default_rng(seed)
    z, ld = drawn_region(rng)
    z[np.abs(z).argmax()] *= -1
    sign = rng.choice([-1, 1], len(z))
    assert list(contradicting(z * sign, ld * np.outer(sign, sign))) == list(contradicting(z, ld))


def test_a_flip_is_found_among_thousands_of_variants():
    ld = 0.95 ** np.abs(np.subtract.outer(np.arange(2000), np.arange(2000)))
    z = 25 * ld[1500]
    assert not len(contradicting(z, ld))
    z[1505] *= -1
    assert contradicting(z, ld)[0] == 1505


def test_inflation_is_the_variance_of_null_z_scores():
    z = 1.3 * norm.ppf(np.linspace(0.0001, 0.9999, 5000))
    p = pd.Series([*(2 * norm.sf(np.abs(z))), np.nan, 0.0, 1.0])
    assert inflation_factor(p) == pytest.approx(1.69, abs=0.01)
    assert inflation_factor(pd.Series([np.nan])) is None


@pytest.mark.parametrize("text", ["7:1000-25000", " Chr07: 1,000 – 25,000", "CHR7:1_000-25000"])
def test_regions_as_people_write_them(text):
    assert Region.parse(text) == ("7", 1000, 25000)


@pytest.mark.parametrize(
    "text", ["7", "7:9-1", "99:1-2", "7:1.5-2.5", "7:1,5-2,5", "7:1-9999999999"]
)
def test_unclear_regions_are_refused(text):
    with pytest.raises(ValueError, match="region"):
        Region.parse(text)
