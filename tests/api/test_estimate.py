"""`mrgraph estimate` on one table, against regressions worked out here."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrgraph
from mrgraph import InputError
from mrgraph.plugin import Estimate, Estimator, hookimpl
from tests.support import cli, shared

EFFECTS = ["beta_exposure", "se_exposure", "beta_outcome", "se_outcome"]


def simulated(effect=0.4, count=8, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0.05, 0.2, count) * rng.choice([-1, 1], count)
    t = rng.uniform(0.01, 0.02, count)
    columns = [x, np.full(count, 0.005), effect * x + t * rng.normal(size=count), t]
    table = pd.DataFrame(dict(zip(EFFECTS, columns, strict=True))).round(6)
    return table.assign(snp=[f"rs{k + 1}" for k in range(count)])[["snp", *EFFECTS]]


def slope(table):
    x, _, y, t = table[EFFECTS].to_numpy().T
    return np.linalg.lstsq((x / t)[:, None], y / t)[0][0]


def as_two_sample_mr(table, exposure="BMI || id:a-2", outcome="CHD", study="x1"):
    renamed = table.rename(columns={name: name.replace("_", ".") for name in EFFECTS})
    constant = {
        "effect_allele.exposure": "A",
        "other_allele.exposure": "G",
        "effect_allele.outcome": "A",
        "other_allele.outcome": "G",
        "eaf.exposure": 0.3,
        "eaf.outcome": None,
        "remove": "FALSE",
        "id.outcome": "y1",
        "outcome": outcome,
        "samplesize.outcome": 20000,
        "ncase.outcome": None,
        "ncontrol.outcome": None,
        "mr_keep.outcome": "TRUE",
        "samplesize.exposure": 90000,
        "exposure": exposure,
        "id.exposure": study,
        "mr_keep": "TRUE",
    }
    return renamed.rename(columns={"snp": "SNP"}).assign(**constant)


@pytest.fixture
def saved(tmp_path):
    def save(table, **how):
        path = tmp_path / "table.txt"
        table.to_csv(path, **{"sep": "\t", "index": False, "na_rep": "NA", **how})
        return path

    return save


def records(*words):
    result = cli("estimate", *words, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


def test_json_has_the_fixed_keys_and_each_method_its_own(saved):
    table = simulated()
    ivw, egger = records(saved(table), "--method", "ivw", "egger")
    assert {"method", "n_instruments", "estimate", "se", "p", "ci_low", "ci_high"} <= set(ivw)
    assert ivw["estimate"] == pytest.approx(slope(table))
    x, _, y, t = table[EFFECTS].to_numpy().T
    line = np.polyfit(np.abs(x), y * np.sign(x), 1, w=1 / t)
    assert [egger["estimate"], egger["intercept"]] == pytest.approx(line)
    assert "intercept" not in ivw


def test_unbounded_and_unknown_values_are_null(saved):
    path = saved(simulated(count=2).assign(beta_exposure=1e-4, beta_outcome=1e-4))
    robust, egger = records(path, "--method", "ar", "--method", "egger")
    assert (robust["status"], robust["confidence_set"]) == ("unbounded_set", [[None, None]])
    assert (egger["status"], egger["estimate"]) == ("too_few_instruments", None)
    assert "-inf to inf" in cli("estimate", path, "--method", "ar").stdout


def test_the_readable_table(saved):
    table = simulated(-0.4)
    header, row = cli("estimate", saved(table)).stdout.splitlines()[:2]
    assert header.split()[:3] == ["method", "variants", "estimate"]
    assert row.split()[:3] == ["ivw", "8", f"{slope(table):.4g}"]


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"sep": ",", "index": True, "quoting": 2},  # write.csv
        {"sep": " ", "index": True, "index_label": False, "quoting": 2},  # write.table
        {"sep": ";", "decimal": ",", "encoding": "utf-16"},
    ],
)
def test_two_sample_mr_tables(saved, how):
    table = simulated()
    theirs = as_two_sample_mr(table)
    theirs.index += 1
    theirs.loc[3, ["mr_keep", "beta.outcome", "effect_allele.outcome"]] = ["FALSE", 9.0, "C"]
    result = cli("estimate", saved(theirs, **how), "--method", "ivw,steiger", "--json")
    ivw, steiger = json.loads(result.stdout)
    kept = table.drop(index=2)
    assert (ivw["exposure"], ivw["n_instruments"]) == ("BMI || id:a-2", 7)
    assert ivw["estimate"] == pytest.approx(slope(kept))
    f = (kept["beta_exposure"] / kept["se_exposure"]) ** 2
    assert steiger["r2_exposure"] == pytest.approx((f / (f + 90000 - 2)).sum())
    assert "left out 1 of 8 rows, as mr_keep is not TRUE: rs3" in result.stderr


def test_stacked_pairs_are_never_pooled():
    tables = [simulated(effect, seed=seed) for seed, effect in enumerate((0.5, -0.5, 0.1))]
    names = [("Na", "s1"), ("K", "s2"), ("K", "s3")]
    parts = [
        as_two_sample_mr(table, exposure, study=study)
        for table, (exposure, study) in zip(tables, names, strict=True)
    ]
    result = mrgraph.estimate(pd.concat(parts).sort_values("SNP", kind="stable"))
    assert list(zip(result["exposure"], result["id_exposure"], strict=True)) == names
    assert result["estimate"].tolist() == pytest.approx([slope(table) for table in tables])


def test_case_counts_in_the_table_equal_those_given():
    table = as_two_sample_mr(simulated())
    counted = table.assign(**{"ncase.outcome": 5000, "ncontrol.outcome": 15000})
    explained = [
        mrgraph.estimate(rows, "steiger", **sizes).loc[0, "r2_outcome"]
        for rows, sizes in [
            (counted, {}),
            (table, {"outcome_cases": 5000, "outcome_controls": 15000}),
            (table, {}),
        ]
    ]
    assert explained[0] == explained[1] != explained[2]


def changed(table, row, column, value):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed(simulated(), 1, "se_outcome", 0), "line 3 (rs2): se_outcome is '0'"),
        (changed(simulated(), 1, "se_exposure", -0.1), "line 3 (rs2): se_exposure is '-0.1'"),
        (changed(simulated(), 1, "beta_outcome", "Inf"), "line 3 (rs2): beta_outcome is 'Inf'"),
        (changed(simulated(), 1, "beta_outcome", "big"), "line 3: 'big'"),
        (changed(simulated(), 1, "snp", "rs1"), "more than one row: rs1"),
        (changed(simulated(), 1, "snp", "rs1").rename(columns={"snp": "rsID"}), "one row: rs1"),
        (changed(simulated(), 7, "snp", "Total"), "line 9 (Total)"),
        (simulated().assign(eaf=300), "frequency between 0 and 1"),
        (simulated().drop(columns="se_outcome"), "no column se_outcome"),
        (simulated().assign(**{"beta.outcome": 1}), "two columns for beta_outcome"),
        (simulated().iloc[:0], "no rows"),
        (changed(as_two_sample_mr(simulated()), 4, "effect_allele.outcome", "G"), "not harmonised"),
        (changed(as_two_sample_mr(simulated()), 4, "mr_keep", "maybe"), "Write TRUE or FALSE"),
        (changed(as_two_sample_mr(simulated()), 4, "exposure", None), "which pair"),
    ],
)
def test_a_faulty_table_is_refused(saved, table, message):
    result = cli("estimate", saved(table))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "table.txt" in result.stderr
    assert message in result.stderr
    with pytest.raises(InputError):
        mrgraph.estimate(table)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--method ivv", "Did you mean 'ivw'?"),
        ("--option effect=fixed", "Did you mean 'effects'?"),
        ("--method ivw egger --option draws=5", "None of ivw, egger has the option 'draws'"),
        ("--option effects", "Write KEY=VALUE"),
        ("--option effects=fixed --option effects=random", "twice"),
        ("--n-exposure 10,000", "plain number"),
        ("--n-exposure nan", "number of people"),
        ("--outcome-cases 100", "Give both"),
        ("--method steiger", "Give --n-exposure and --n-outcome"),
        ("--method ivw mv_ivw", "Run them separately"),
        ("--method lda_egger --n-exposure 1e4 --n-outcome 1e4", "--ld"),
        ("--ld absent.tsv", "absent.tsv"),
        ("egger", "after --method"),
    ],
)
def test_a_faulty_command_is_refused(saved, words, message):
    result = cli("estimate", saved(simulated()), *words.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("dtype", ["float64", "Float64", "object", "str"])
def test_incomplete_rows_are_counted(dtype, caplog):
    table = simulated()
    gappy = changed(table, 5, "beta_outcome", None).astype({"beta_outcome": dtype})
    result = mrgraph.estimate(gappy.set_index("snp"))
    assert result.loc[0, "estimate"] == pytest.approx(slope(table.drop(index=5)))
    assert "left out 1 of 8 rows" in caplog.text
    assert "rs6" in caplog.text


def test_a_seed_fixes_a_result_whatever_else_is_run():
    def error(methods, seed):
        return mrgraph.estimate(simulated(), methods, seed=seed)["se"].iloc[-1]

    alone = error("weighted_median", 1)
    assert alone == error(["simple_median", "weighted_median"], 1) != error("weighted_median", 2)


def test_multivariable_effects_go_with_their_names(saved):
    table = simulated(count=12).rename(columns={"beta_exposure": "beta_TG", "se_exposure": "se_TG"})
    table = table.assign(beta_HDL=simulated(count=12, seed=1)["beta_exposure"], se_HDL=0.005)
    table["beta_outcome"] = 0.3 * table["beta_TG"] - 0.6 * table["beta_HDL"]
    rows = records(saved(table), "--method", "mv_ivw")
    found = {row["exposure"]: row["estimate"] for row in rows}
    assert found == pytest.approx({"TG": 0.3, "HDL": -0.6})
    assert "several exposures: TG, HDL" in cli("estimate", saved(table)).stderr


def test_what_a_plugin_prints_stays_out_of_the_json(saved, plugins):
    class Talkative(Estimator):
        name = "talkative"

        def estimate(self, data, rng):
            print("fitting")
            return Estimate(estimate=1)

    class Plugin:
        @hookimpl
        def mrgraph_estimators(self):
            return [Talkative]

    plugins.add(Plugin(), "talk", "1")
    assert records(saved(simulated()), "--method", "talkative")[0]["estimate"] == 1


def test_names_cannot_steer_the_terminal(saved):
    shown = cli("estimate", saved(as_two_sample_mr(simulated(), "[bold]\x1b[2Jx"))).stdout
    assert "[bold]\\x1b[2Jx" in shown


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_allele_coding_and_the_order_of_rows_and_columns_change_nothing(seed, count):
    table, rng = simulated(seed=seed, count=count), np.random.default_rng(seed)
    other = table.copy()
    other[["beta_exposure", "beta_outcome"]] *= rng.choice([-1, 1], (count, 1))
    other = other.iloc[rng.permutation(count), rng.permutation(5)]
    assert mrgraph.estimate(other).loc[0, "estimate"] == pytest.approx(slope(table))


@pytest.mark.parametrize("name", ["pairs/bmi_sbp.tsv", "multivariable/lipids_chd.tsv"])
def test_a_public_file_reads_as_pandas_reads_it(name):
    path, method = shared("data") / name, "ivw" if name.startswith("pairs") else "mv_ivw"
    frame = mrgraph.estimate(pd.read_csv(path, sep="\t"), method)
    pd.testing.assert_frame_equal(mrgraph.estimate(path, method), frame)
