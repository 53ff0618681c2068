"""The `pairs` section, against regressions worked out here from the same files."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import mrgraph
from mrgraph import InputError
from mrgraph.analyses.pairs import section as pairs_module
from mrgraph.plugin import Estimate, Estimator, hookimpl
from tests.support import ROOT

N, SE = 100_000, 0.003
INSTRUMENTS = {"One": 1, "Many": 9, "Null": 6, "Barren": 0, "Height": 5, "Disease": 4}
EFFECTS = {("One", "Height"): 0.2, ("Many", "Disease"): -0.3, ("Many", "Height"): 0.7}
EXPOSURES, OUTCOMES = ["One", "Many", "Null", "Barren", "Height"], ["Disease", "Height"]
OWNER = np.repeat(list(INSTRUMENTS), list(INSTRUMENTS.values()))
SNPS = np.array([f"rs{k + 10}" for k in range(len(OWNER))])


def simulated_effects():
    rng = np.random.default_rng(5)
    own = rng.uniform(15, 30, len(OWNER)) * rng.choice([-SE, SE], len(OWNER))
    beta = {name: own * (name == OWNER) for name in INSTRUMENTS}
    for (exposure, outcome), effect in EFFECTS.items():
        beta[outcome] = beta[outcome] + effect * beta[exposure]
    return {name: values + SE * rng.normal(size=len(OWNER)) for name, values in beta.items()}


BETA = simulated_effects()


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pairs")
    traits = []
    for name, beta in BETA.items():
        table = pd.DataFrame({"snp": SNPS, "beta": beta, "se": SE, "eaf": 0.3})
        table.to_csv(folder / f"{name}.tsv", sep="\t", index=False)
        # With fewer people, the disease's SE would be that of a linear model.
        size = {"cases": 15 * N / 4, "controls": 45 * N / 4} if name == "Disease" else {"n": N}
        traits.append({"name": name, "file": f"{name}.tsv", **size})

    def run_study(*entries, reverse=False, client=None, **settings):
        study = {
            "traits": traits[::-1] if reverse else traits,
            "store": "gwas.duckdb",
            "aligned": True,
            "ld": "independent",
            "overlap": "none",
            "pairs": list(entries),
            **settings,
        }
        (folder / "study.yaml").write_text(yaml.safe_dump(study))
        return mrgraph.run(folder / "study.yaml", client=client)

    return run_study


def entry(exposures=EXPOSURES, outcomes=OUTCOMES, methods=("ivw", "weighted_median")):
    return {"exposures": list(exposures), "outcomes": list(outcomes), "methods": list(methods)}


def keyed(result):
    return result.estimates.set_index(["exposure", "outcome", "method"]).sort_index()


@pytest.fixture(scope="module")
def screen(run):
    return run(entry())


def instruments_of(exposure, outcome):
    """Significant for the exposure and not stronger for the outcome; all errors are equal."""
    x, y = BETA[exposure], BETA[outcome]
    used = (np.abs(x / SE) > stats.norm.isf(2.5e-8)) & (np.abs(x) >= np.abs(y))
    return x[used], y[used]


def test_every_pair_but_a_trait_with_itself_has_a_row_for_each_method(screen):
    pairs = [(one, other) for one in EXPOSURES for other in OUTCOMES if one != other]
    expected = [(*pair, method) for pair in pairs for method in ("ivw", "weighted_median")]
    assert keyed(screen).index.tolist() == sorted(expected)
    assert set(screen.estimates["analysis"]) == {"pairs"}


def test_estimates_and_checks_agree_with_plain_regressions(screen):
    for (exposure, outcome, method), row in keyed(screen).iterrows():
        x, y = instruments_of(exposure, outcome)
        enough = len(x) >= (1 if method == "ivw" else 3)
        assert row["status"] == ("ok" if enough else "too_few_instruments")
        assert row["n_instruments"] == len(x)
        if len(x) and method == "ivw":
            assert row["estimate"] == pytest.approx(x @ y / (x @ x), rel=1e-5)
        if len(x) >= 3:
            q = np.sum((y - x * (x @ y) / (x @ x)) ** 2) / SE**2
            line = stats.linregress(np.abs(x), y * np.sign(x))
            expected = [np.mean(x**2) / SE**2, q, stats.chi2.sf(q, len(x) - 1), line.intercept]
            found = row[["mean_f", "heterogeneity_q", "heterogeneity_p", "egger_intercept"]]
            assert found.tolist() == pytest.approx(expected, rel=1e-3)
            assert row["steiger_correct_direction"]


def test_q_values_are_benjamini_hochberg_within_each_method(screen):
    for _, own in screen.estimates.dropna(subset="p").groupby("method"):
        expected = stats.false_discovery_control(own["p"])
        assert own["q_value"].tolist() == pytest.approx(expected, rel=1e-9, abs=0)


def test_only_a_binary_outcome_has_odds_ratios(screen):
    rows = screen.estimates.dropna(subset="estimate")
    odds = ["odds_ratio", "odds_ratio_low", "odds_ratio_high"]
    disease = rows[rows["outcome"] == "Disease"]
    np.testing.assert_allclose(disease[odds], np.exp(disease[["estimate", "ci_low", "ci_high"]]))
    assert rows.loc[rows["outcome"] == "Height", odds].isna().all(axis=None)
    assert disease["warnings"].str.contains("prevalence of the outcome was assumed").all()


def test_order_threads_and_batches_change_nothing(run, screen, monkeypatch):
    monkeypatch.setattr(pairs_module, "_EXPOSURES_AT_ONCE", 2)
    other = run(entry(EXPOSURES[::-1], OUTCOMES[::-1]), reverse=True, compute={"threads": 3})
    pd.testing.assert_frame_equal(other.estimates, screen.estimates, check_exact=True)
    assert len(other.instruments) == len(screen.instruments)


def test_dask_gives_the_same_table(run, screen):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        on_dask = run(entry(), client=client)
    pd.testing.assert_frame_equal(on_dask.estimates, screen.estimates, check_exact=True)


def test_the_strongest_screen_sees_all_exposures_at_once(run, monkeypatch):
    monkeypatch.setattr(pairs_module, "_EXPOSURES_AT_ONCE", 1)
    both = entry(["Height", "Many"], ["Disease"], ["ivw"])
    rows = keyed(run(both, instruments={"screen": "strongest"}))
    assert rows["n_instruments"].tolist() == [5, 9]


def test_entries_that_overlap_count_once_and_draw_the_same_numbers(run, screen):
    same_ivw = {"method": "ivw", "options": {"effects": "random"}}
    result = run(
        entry(["Many", "Null"], ["Disease"], ["ivw"]),
        entry(["Many"], OUTCOMES, ["weighted_median", same_ivw]),
    )
    rows = keyed(result)
    assert len(rows) == 5
    assert rows["se"].tolist() == keyed(screen).loc[rows.index, "se"].tolist()
    listed = result.instruments.groupby(["exposure", "outcome"]).size().to_dict()
    assert listed == {("Many", "Disease"): 9, ("Many", "Height"): 9, ("Null", "Disease"): 6}


def test_the_screen_decides_whether_an_upstream_trait_looks_caused(run):
    def reverse(screen):
        result = run(entry(["Height"], ["Many"], ["ivw"]), instruments={"screen": screen})
        return result.estimates.iloc[0], set(result.instruments["reason"].dropna())

    (screened, reasons), (unscreened, _) = reverse("network"), reverse("none")
    assert (screened["n_instruments"], unscreened["n_instruments"]) == (5, 14)
    assert reasons == {"stronger_for_outcome"}
    assert abs(screened["estimate"]) < 0.1 < 0.5 < unscreened["estimate"]


def test_a_failure_costs_one_row_and_invalid_variants_are_marked(run, plugins, caplog):
    suspect = SNPS[OWNER == "Many"][3]

    class Fragile(Estimator):
        name = "fragile"

        def estimate(self, data, rng):
            found = [snp for snp in data.snp if snp == suspect and data.outcome_binary]
            return Estimate(estimate=1 / (len(data) - 1), se=1, invalid=found, warnings=found)

    class Plugin:
        @hookimpl
        def mrgraph_estimators(self):
            return [Fragile]

    plugins.add(Plugin(), "fragile", "1")
    result = run(entry(["Height", "Many", "One"], ["Disease", "Many"], ["fragile", "ivw"]))
    failed = result.estimates.query("status != 'ok'")
    assert set(zip(failed["exposure"], failed["method"], failed["status"], strict=True)) == {
        ("One", "fragile", "failed")
    }
    assert "fragile has the status failed in 2 of 5 rows" in caplog.text
    assert "ZeroDivisionError" in caplog.text
    assert "fragile has warnings in 2 of 5 rows" in caplog.text
    assert "ivw has" not in caplog.text
    assert "Steiger's test has warnings in 6 of 10 rows" in caplog.text
    marked = result.instruments.query("status == 'invalid'")[["exposure", "outcome", "snp"]]
    assert marked.to_numpy().tolist() == [
        ["Height", "Disease", suspect],
        ["Many", "Disease", suspect],
    ]


def test_correlated_instruments_are_allowed_for_or_refused(run, tmp_path):
    own = SNPS[OWNER == "Many"]
    (tmp_path / "ld.tsv").write_text(f"snp_a\tsnp_b\tr\n{own[1]}\t{own[4]}\t-0.5\n")
    settings = {"ld": {"pairs": str(tmp_path / "ld.tsv")}, "instruments": {"r2": 0.3}}
    network = {"method": "ivw", "perturbations": 20}
    sections = {"network": network, "sensitivity": ["ivw", "weighted_median"]}
    result = run(entry(["Many", "Null"], ["Disease"]), **settings, **sections)
    r = np.eye(len(own))
    r[1, 4] = r[4, 1] = -0.5
    x, y = instruments_of("Many", "Disease")
    weight = np.linalg.solve(r, x)
    rows = keyed(result)
    assert sorted(rows.loc[[("Many", "Disease", "ivw")], "analysis"]) == ["pairs", "sensitivity"]
    for estimate in rows.loc[[("Many", "Disease", "ivw")], "estimate"]:
        assert estimate == pytest.approx(weight @ y / (weight @ x), rel=1e-5)
    assert set(rows.loc[[("Many", "Disease", "weighted_median")], "status"]) == {"refused"}
    assert set(rows.loc[[("Null", "Disease", "weighted_median")], "status"]) == {"ok"}


def test_a_screen_without_any_instrument_still_gives_its_rows(run):
    result = run(entry(["Barren"], ["Disease"], ["ivw"]))
    assert result.estimates["status"].tolist() == ["too_few_instruments"]


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (entry(["One", "One"]), "'One' is listed twice"),
        (entry(["One"], ["One"]), "Name two traits"),
        (entry(["Mani"]), "Did you mean 'Many'"),
        (entry(methods=["mv_ivw"]), "multivariable method"),
        (entry(methods=["coloc"]), "List it under cis"),
        (entry(methods=["ivw", "ivw"]), "listed twice"),
    ],
)
def test_a_faulty_entry_is_refused(run, faulty, message):
    with pytest.raises(InputError, match=message):
        run(faulty)


def test_the_example_finds_its_true_effects():
    folder = ROOT / "examples" / "pairs"
    rows = mrgraph.run(folder / "study.yaml").estimates.query("method == 'ivw'")
    rows = rows.merge(pd.read_csv(folder / "truth.tsv", sep="\t"), on=["exposure", "outcome"])
    assert len(rows) == 9
    assert ((rows["estimate"] - rows["total"]).abs() < 3 * rows["se"]).all()
    assert (rows["q_value"] < 0.05).tolist() == (rows["total"] != 0).tolist()
