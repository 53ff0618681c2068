"""Cis analyses and screens, from GWAS files and a panel."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from bed_reader import open_bed
from distributed import Client
from scipy.stats import chi2, false_discovery_control

import mrgraph
from mrgraph.simulate.proteome import simulate_screen
from tests.support import ROOT, cli

EXAMPLE = ROOT / "examples" / "cis"
CAUSAL, LINKED, REGION = "SimProtein02", "SimProtein10", "2:1000000-1158000"
SINGLE = {"exposure": CAUSAL, "outcome": "SimDisease", "region": REGION}
SCREEN = {"exposures": "proteins.tsv", "outcome": "SimDisease"}
WALD = {"method": "ivw", "variants": "top"}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "example")


def study_with(folder, *entries, **changes):
    study = yaml.safe_load((folder / "study.yaml").read_text())
    path = folder / "changed.yaml"
    path.write_text(yaml.safe_dump({**study, "cis": list(entries), **changes}))
    return path


def read(path):
    return pd.read_csv(path, sep="\t")


def edit(path, change):
    change(read(path)).to_csv(path, sep="\t", index=False)


def recoded(table, rows):
    """The same results for the other allele in some rows."""
    other = table.assign(
        effect_allele=table["other_allele"],
        other_allele=table["effect_allele"],
        beta=-table["beta"],
        effect_allele_frequency=1 - table["effect_allele_frequency"],
    )
    return pd.concat([table[~rows], other[rows]]).sort_index()


@pytest.fixture(scope="module")
def screen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proteome")
    truth = simulate_screen(folder, proteins=200).truth.set_index("exposure")
    result = mrgraph.run(study_with(folder, {**SCREEN, "methods": ["cis_cml", WALD]}), threads=1)
    return result, result.estimates.join(truth[["role", "total"]], on="exposure")


def test_a_screen_of_200_finds_the_causal_proteins_and_not_the_linked_ones(screen):
    rows = screen[1]
    cml, wald = (rows[rows["method"] == name] for name in ("cis_cml", "ivw"))
    assert cml["role"].value_counts().to_dict() == {"inert": 160, "causal": 20, "linked": 20}
    hits = cml[cml["q_value"] < 0.05]
    causal = hits[hits["role"] == "causal"]
    assert len(causal) >= 18
    assert len(hits) - len(causal) <= 2  # a false discovery rate of 5% allows one on average
    assert (causal["estimate"] * causal["total"] > 0).all()
    confirmed = cml[cml["hit"] == "confirmed"]
    assert set(confirmed["role"]) == {"causal"}
    assert len(confirmed) >= 13
    # The trap is real: the top variant alone falls into it.
    assert (wald.query("role == 'linked'")["q_value"] < 0.05).sum() >= 15


def test_each_result_is_on_the_scale_that_it_names(screen):
    rows = screen[1].query("role == 'causal' and status == 'ok'")
    log_odds_per_sd = (0.2 * 0.8) ** -0.5
    for method, scale, unit in (("cis_cml", "sd", log_odds_per_sd), ("ivw", "raw", 1)):
        own = rows[rows["method"] == method]
        assert set(own["scale"]) == {scale}
        assert (own["estimate"] * unit / own["total"]).mean() == pytest.approx(1, abs=0.1)
        assert own["odds_ratio"].notna().all() == (scale == "raw")


def test_q_values_and_inflation_are_those_of_each_methods_p_values(screen):
    for _, rows in screen[1].dropna(subset="p").groupby("method"):
        assert rows["q_value"].to_numpy() == pytest.approx(false_discovery_control(rows["p"]))
        expected = np.median((rows["estimate"] / rows["se"]) ** 2) / chi2.median(1)
        assert rows["inflation"].to_numpy() == pytest.approx(expected)


def test_a_screen_keeps_whole_regions_only_for_its_strongest_hits(screen):
    result, rows = screen
    counts = result.instruments.groupby("exposure").size()
    strongest = rows.query("method == 'cis_cml'").nsmallest(20, "p")["exposure"]
    assert len(counts) == 200
    assert (counts[strongest] == 80).all()
    assert counts.drop(strongest).max() < 12


def test_the_example_runs_and_its_hit_is_confirmed(folder, tmp_path):
    assert cli("run", folder / "study.yaml", "--out", tmp_path / "out").exit_code == 0
    rows = read(tmp_path / "out" / "estimates.tsv")
    cml = rows.query("method == 'cis_cml'").set_index("exposure")
    assert cml["hit"].dropna().to_dict() == {CAUSAL: "confirmed"}
    wald = rows[rows["options"].fillna("").str.contains("top")].set_index("exposure")
    assert wald["hit"][LINKED] == "unconfirmed"
    (liml,) = rows.query("method == 'factor_liml'").itertuples()
    truth = read(folder / "truth.tsv").set_index("exposure")["total"][CAUSAL]
    assert abs(liml.estimate - truth) < 3 * liml.se
    assert liml.region == REGION


def test_ivw_is_generalised_least_squares_on_the_files_and_the_panel(folder):
    result = mrgraph.run(study_with(folder, {**SINGLE, "methods": ["ivw"]}))
    variants = result.instruments.set_index("snp")
    used = variants.index[variants["status"] == "used"]
    with open_bed(folder / "panel.bed") as bed:
        counts = pd.DataFrame(bed.read(), columns=bed.sid)
        counted = pd.Series(bed.allele_1, bed.sid)
    x, y = (read(folder / f"{name}.tsv.gz").set_index("rsid") for name in (CAUSAL, "SimDisease"))
    top = (x["beta"] / x["standard_error"]).abs().idxmax()
    r2 = counts[variants.index].corrwith(counts[top]) ** 2
    known = variants["r2_with_top"].notna()
    assert variants["r2_with_top"][known].to_numpy() == pytest.approx(
        r2[known].to_numpy(), abs=1e-5
    )
    assert (variants["pos"] == x["base_pair_location"][variants.index]).all()

    errors = y["standard_error"][used].to_numpy()
    x, y = (
        (t["beta"][used] * np.where(t["effect_allele"][used] == counted[used], 1, -1)).to_numpy()
        for t in (x, y)
    )
    weights = np.linalg.solve(counts[used].corr().to_numpy() * np.outer(errors, errors), x)
    assert len(used) >= 4
    assert result.estimates["estimate"].item() == pytest.approx(weights @ y / (weights @ x), 1e-5)


def test_allele_coding_row_order_batches_and_back_end_change_nothing(folder, monkeypatch):
    entry = {**SCREEN, "methods": ["cis_cml", "lda_egger", "egger", "factor_liml"]}
    before = mrgraph.run(study_with(folder, entry, compute={"threads": 1})).estimates
    rng = np.random.default_rng(1)
    for path in folder.glob("*.tsv.gz"):
        edit(path, lambda table: recoded(table, rng.random(len(table)) < 0.5))
    edit(folder / "proteins.tsv", lambda table: table[::-1])
    monkeypatch.setattr(
        "mrgraph.analyses.cis.screen_fits._USUAL_MEMORY", 400_000
    )  # two regions a batch
    with Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None) as dask:
        after = mrgraph.run(study_with(folder, entry), client=dask).estimates
    columns = ["exposure", "method", "status", "estimate", "se", "q_value", "coloc_h4"]
    pd.testing.assert_frame_equal(after[columns], before[columns], rtol=1e-6)


def test_a_wrongly_signed_variant_is_named(folder):
    table = read(folder / f"{CAUSAL}.tsv.gz")
    top = (table["beta"] / table["standard_error"]).abs().idxmax()
    edit(
        folder / f"{CAUSAL}.tsv.gz",
        lambda t: t.assign(beta=t["beta"].mask(t.index == top, -t["beta"])),
    )
    result = mrgraph.run(study_with(folder, SINGLE, SCREEN))
    flagged = result.estimates["warnings"].fillna("").str.contains("contradict the LD")
    assert result.estimates["exposure"][flagged].tolist() == [CAUSAL, CAUSAL]
    assert "confirmed" not in set(result.estimates["hit"])
    assert any(f"for {CAUSAL} at {table['rsid'][top]}" in text for text in result.warnings)
    assert any("contradict the LD for 1 of 10" in text for text in result.warnings)

    cured = mrgraph.run(study_with(folder, SINGLE, instruments={"exclude": [table["rsid"][top]]}))
    assert not any("contradict" in text for text in cured.warnings)


def test_in_a_screen_a_fault_costs_only_its_row(folder):
    table = read(folder / "proteins.tsv").astype(str).set_index("name")
    table.loc["SimProtein01", "file"] = "absent.tsv"
    table.loc["SimProtein03", "region"] = "3:5000000-6000000"
    table.loc["SimProtein04", "region"] = "PCSK9"
    table.loc["SimProtein05", "n"] = "NA"
    edit(folder / "SimProtein05.tsv.gz", lambda rows: rows.drop(columns="n"))
    table.loc["SimProtein06", "n"] = "many"
    (folder / "SimProtein07.tsv.gz").write_bytes(
        (folder / "SimProtein07.tsv.gz").read_bytes()[:900]
    )
    table.loc["SimProtein08", "region"] = "8:1000000-1010000"
    table = table.rename({"SimProtein09": "=it's; NA"})
    table.to_csv(folder / "proteins.tsv", sep="\t")
    study = study_with(folder, {**SCREEN, "methods": ["cis_cml"]})
    result = mrgraph.run(study, out=folder / "out")

    rows = result.estimates.set_index("exposure")
    reasons = {
        "SimProtein01": "absent.tsv",
        "SimProtein03": "3:5000000-6000000",
        "SimProtein04": "line 5: 'PCSK9' is no region",
        "SimProtein05": "sample size of SimProtein05",
        "SimProtein06": "line 7: n is 'many'",
        "SimProtein07": "SimProtein07.tsv.gz",
        "SimProtein08": "3 or more independent signals",
    }
    assert set(rows.index[rows["status"] == "ok"]) == {CAUSAL, "=it's; NA", LINKED}
    record = yaml.safe_load((folder / "out" / "run.json").read_text())
    (summary,) = record["analyses"]["cis"]["screens"]
    assert summary["skipped"].keys() == reasons.keys()
    for name, reason in reasons.items():
        assert reason in rows["warnings"][name]
        assert reason in summary["skipped"][name]
    unused = result.instruments.query("exposure == 'SimProtein08'")
    assert set(unused["status"]) == {"lost"}
    assert summary["methods"][0]["confirmed"] == [CAUSAL]
    assert any("7 of 10 exposures were skipped" in text for text in result.warnings)

    checked = cli("check", study)
    assert all(text in checked.stderr for text in ("absent.tsv", "'PCSK9'", "'many'"))


def test_a_screen_with_no_usable_row_stops(folder):
    rows = {"name": ["P", "P", "SimDisease", "Q"], "file": "a.tsv", "region": REGION}
    sizes = {"n": 100, "cases": [1, 1, 1, 200]}
    pd.DataFrame(rows | sizes).to_csv(folder / "proteins.tsv", sep="\t", index=False)
    result = cli("run", study_with(folder, SCREEN), "--out", folder / "out")
    assert result.exit_code == 2
    for cause in ("none of its 3", "'P' is on 2 rows", "is the outcome", "n must be larger"):
        assert cause in " ".join(result.stderr.split())


def test_flanks_widen_a_gene_and_rare_variants_are_counted(folder):
    genes = {
        "Name": ["Gene"],
        "File": f"{CAUSAL}.tsv.gz",
        "chr": 2,
        "Start": 1070000,
        "End": 1080000,
    }
    pd.DataFrame(genes).to_csv(folder / "genes.csv", sep=";", index=False)
    entry = {**SCREEN, "exposures": "genes.csv", "flank_kb": 50, "min_maf": 0.2}
    result = mrgraph.run(study_with(folder, entry))
    assert set(result.estimates["region"]) == {"2:1020000-1130000"}
    table = read(folder / f"{CAUSAL}.tsv.gz").query("1020000 <= base_pair_location <= 1130000")
    rare = table["rsid"][(table["effect_allele_frequency"] - 0.5).abs() >= 0.3]
    assert set(result.instruments["snp"]) == set(table["rsid"])
    assert set(result.instruments.query("reason == 'rare'")["snp"]) == set(rare) != set()


@pytest.mark.parametrize(
    ("entry", "changes", "cause"),
    [
        ({**SINGLE, "region": "2:5-10"}, {}, f"2:5-10 has no common variant that {CAUSAL}"),
        ({**SINGLE, "region": "2:10-5"}, {}, "ends before it starts"),
        ({**SINGLE, "region": None}, {}, "needs a `region`"),
        ({**SINGLE, **SCREEN}, {}, "give either"),
        ({**SINGLE, "outcome": CAUSAL}, {}, "both exposure and outcome"),
        ({**SINGLE, "methods": ["mv_ivw"]}, {}, "is a multivariable method"),
        ({**SINGLE, "methods": ["ivw", {**WALD, "variants": "exposure"}]}, {}, "listed twice"),
        ({**SINGLE, "methods": ["egger"], "fallback": True}, {}, "stands in for cis_cml"),
        ({**SINGLE, "methods": ["cis_cml", "ivw"], "fallback": True}, {}, "lists already"),
        ({**SINGLE, "selector": "ivw"}, {}, "selects no variants"),
        (SINGLE, {"ld": "distance"}, "Give a reference panel"),
        ({**SCREEN, "exposures": "truth.tsv"}, {}, "has no column 'name'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(folder, entry, changes, cause):
    result = cli("run", study_with(folder, entry, **changes), "--out", folder / "out")
    assert result.exit_code == 2
    assert cause in " ".join(result.stderr.split())
    assert not (folder / "out" / "estimates.tsv").exists()
