"""Screens as they are in practice: genes with one signal, one file for all, and interruptions."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import false_discovery_control

import mrgraph
from mrgraph.analyses.cis import screen_fits
from mrgraph.analyses.cis.consistency import contradicting
from mrgraph.analyses.cis.region import fit_region
from tests.analyses.cis.test_section import CAUSAL, EXAMPLE, SCREEN, edit, read, study_with
from tests.support import shared


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "example")


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """The default screen of real eQTLs against height, and each gene's data as it was fitted."""
    chr22, regions = shared("data/chr22"), {}

    def recording(plan, task):
        regions[task[0]] = task[1]
        return fit_region(plan, task)

    study = {
        "traits": [{"name": "Height", "file": chr22 / "ukb_height_chr22.fastGWA.gz"}],
        "ld": {"panel": chr22 / "1000G_eur_chr22"},
        "cis": [{"exposures": chr22 / "genes.tsv", "outcome": "Height"}],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(screen_fits, "fit_region", recording)
        return mrgraph.run(study), regions


def test_every_real_gene_is_tested_once(real):
    rows, (summary,) = real[0].estimates, real[0].record["analyses"]["cis"]["screens"]
    tested = rows.dropna(subset="p")
    assert len(tested) == tested["exposure"].nunique() == summary["analysed"] == 164
    assert ((tested["method"] == "ivw") == (tested["n_instruments"] < 3)).all()
    assert set(tested["method"]) == {"cis_cml", "ivw"}
    assert tested["q_value"].to_numpy() == pytest.approx(false_discovery_control(tested["p"]))
    hits = tested[tested["q_value"] < 0.05]
    assert sorted(summary["methods"][0]["hits"]) == sorted(hits["exposure"])
    assert ((hits["hit"] == "confirmed") == (hits["coloc_h4"] >= 0.7)).all()
    assert rows["hit"].count() == len(hits) > 0
    assert "ivw" in [plugin["name"] for plugin in real[0].record["plugins"]]


def test_a_wald_ratio_is_that_of_the_two_files(real):
    result, chr22 = real[0], shared("data/chr22")
    height = read(chr22 / "ukb_height_chr22.fastGWA.gz").set_index("POS")
    used = result.instruments.query("status == 'used'").groupby("exposure")["pos"].first()
    wald = result.estimates.query("method == 'ivw' and n_instruments == 1")
    assert len(wald) > 100
    for row in wald.itertuples():
        x = read(chr22 / f"eqtl/{row.exposure}.tsv").set_index("pos").loc[used[row.exposure]]
        y = height.loc[used[row.exposure]]
        sign = {y["A1"]: 1, y["A2"]: -1}[x["effect_allele"]]
        assert row.estimate == pytest.approx(sign * y["BETA"] / x["beta"], rel=1e-5)
        assert row.se == pytest.approx(y["SE"] / abs(x["beta"]), rel=1e-5)


def test_sound_real_genes_raise_no_alarm_and_a_flip_in_them_does(real):
    (summary,) = real[0].record["analyses"]["cis"]["screens"]
    assert len(summary["contradicts_ld"]) <= 3
    for data in list(real[1].values())[::4]:
        z = data.beta_exposure / data.se_exposure
        top = np.abs(z).argmax()
        z[top] *= -1
        assert top in contradicting(z, data.ld, data.n_exposure, 378)


def test_genes_from_one_file_give_what_their_own_files_give(folder):
    apart = mrgraph.run(study_with(folder, SCREEN)).estimates
    table = read(folder / "proteins.tsv")
    parts = [read(folder / row.file).assign(gene_id=row.name) for row in table.itertuples()]
    pd.concat(parts).sample(frac=1, random_state=0).to_csv(
        folder / "all.tsv", sep="\t", index=False
    )
    edit(folder / "proteins.tsv", lambda rows: rows.assign(file="all.tsv", select=rows["name"]))
    outcome = yaml.safe_load((folder / "study.yaml").read_text())["traits"][:1]
    together = mrgraph.run(study_with(folder, SCREEN, traits=outcome)).estimates
    pd.testing.assert_frame_equal(together, apart)


def test_a_warning_about_every_exposure_is_given_once(folder):
    for file in read(folder / "proteins.tsv")["file"]:
        edit(
            folder / file,
            lambda t: t.assign(z=t["beta"] / t["standard_error"]).drop(
                columns=["beta", "standard_error", "effect_allele_frequency"]
            ),
        )
    warnings = mrgraph.run(study_with(folder, SCREEN)).warnings
    (told,) = [text for text in warnings if "put per allele with" in text]
    assert "SimProtein01, SimProtein02" in told


def test_an_interrupted_screen_resumes_but_not_on_other_inputs(folder, monkeypatch):
    monkeypatch.setattr(screen_fits, "_EXPOSURES_A_CHUNK", 3)
    monkeypatch.setattr(screen_fits, "_REGIONS_KEPT_WHOLE", 1)
    edit(folder / "proteins.tsv", lambda t: t.assign(n=t["n"].where(t["name"] != "SimProtein03")))
    edit(folder / "SimProtein03.tsv.gz", lambda t: t.drop(columns="n"))
    study, fitted, stop_at = study_with(folder, SCREEN, overlap="auto"), [], ["SimProtein08"]
    whole = mrgraph.run(study, out=folder / "whole", threads=3)

    def counting(plan, task):
        if task[0] in stop_at:
            raise KeyboardInterrupt
        fitted.append(task[0])
        return fit_region(plan, task)

    def rerun():
        fitted.clear()
        return mrgraph.run(study, out=folder / "out", threads=1)

    monkeypatch.setattr(screen_fits, "fit_region", counting)
    with pytest.raises(KeyboardInterrupt):
        rerun()
    stop_at.clear()
    resumed = rerun()
    assert fitted == ["SimProtein07", "SimProtein08", "SimProtein09", "SimProtein10", CAUSAL]
    assert resumed.record["chunks_reused"] == 2
    assert resumed.record["analyses"] == whole.record["analyses"]
    assert resumed.warnings == whole.warnings
    pd.testing.assert_frame_equal(resumed.instruments, whole.instruments, check_exact=True)
    pd.testing.assert_frame_equal(resumed.estimates, whole.estimates, check_exact=True)

    next((folder / "out" / "checkpoints").glob("*/3-6.chunk")).write_bytes(b"damaged")
    pd.testing.assert_frame_equal(rerun().estimates, whole.estimates, check_exact=True)

    edit(folder / "SimDisease.tsv.gz", lambda t: t.assign(beta=-t["beta"]))
    assert rerun().estimates["estimate"].corr(whole.estimates["estimate"]) < -0.9
    (folder / "panel.bed").write_bytes((folder / "panel.bed").read_bytes()[:-1] + b"\0")
    assert rerun().record["chunks_reused"] == 0
