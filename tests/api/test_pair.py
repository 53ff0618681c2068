"""Two GWAS files with no study file."""

from pathlib import Path

import pytest
import yaml

import mrgraph
from mrgraph.api.pair import _as_yaml, _names_of
from mrgraph.config.loading import load_study
from tests.support import cli

METHODS = ["ivw", "egger", "weighted_median", "weighted_mode", "cml", "debiased"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """X raises the disease Y. The files, the panel, and the sample of Y."""
    design = {"traits": ["X", "Y"], "edges": {("X", "Y"): 0.2}, "instruments": 20, "binary": 1}
    path = mrgraph.simulate_study(tmp_path_factory.mktemp("pair"), **design, raw=True).path
    x, y = load_study(path).traits
    sample = {"cases": y.cases, "controls": y.controls, "prevalence": y.prevalence}
    return x.file, y.file, path.with_name("panel"), sample


def command(files, *words):
    x, y, panel, sample = files
    sizes = [f"--outcome-{key}={value}" for key, value in sample.items()]
    return cli("pair", x, y, "--panel", panel, "--n-exposure", 200_000, *sizes, *words)


def test_the_numbers_are_those_of_the_same_study_from_yaml(files, tmp_path):
    x, y, panel, sample = files
    out = tmp_path / "pair"
    done = command(files, "--out", out, "--exposure-name", "NO", "--outcome-name", "1e5")
    assert (done.exit_code, "Warning" in done.stderr) == (0, False), done.stderr
    names = ["NO", "1e5"]
    traits = [{"name": "NO", "file": x, "n": 200_000}, {"name": "1e5", "file": y, **sample}]
    pairs = [{"exposures": names, "outcomes": names, "methods": METHODS}]
    by_hand = mrgraph.run({"traits": traits, "ld": {"panel": panel}, "pairs": pairs})
    estimates = (out / "estimates.tsv").read_bytes()
    assert estimates == (by_hand.folder / "estimates.tsv").read_bytes()
    assert list(by_hand.estimates["method"]) == METHODS * 2
    assert set(by_hand.estimates["status"]) == {"ok"}

    (ivw,) = by_hand.estimates.query("exposure == 'NO' and method == 'ivw'").itertuples()
    title, header, first, *_ = done.stdout.splitlines()
    assert title == "NO -> 1e5, in log odds of 1e5 per unit of NO:"
    assert {f"{ivw.estimate:.3g}", f"{ivw.odds_ratio:.3g}"} <= set(first.split())
    assert ("odds ratio" in header, ivw.ci_low > 0, "1e5 -> NO" in done.stdout) == (True,) * 3

    assert cli("run", out / "study.yaml", "--out", out).exit_code == 0
    assert (out / "estimates.tsv").read_bytes() == estimates
    assert (out / "study.yaml").exists()


def test_a_study_file_of_the_users_is_not_replaced(files, tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    done = command(files, "--out", tmp_path)
    assert (done.exit_code, "already holds study.yaml" in done.stderr) == (2, True)
    assert (tmp_path / "study.yaml").read_text() == "mine"


def test_bad_input_gets_its_cause(files, tmp_path):
    x, y, panel, _ = files
    for cause, arguments, options in [
        ("both the exposure and the outcome", (x, x, panel), {}),
        ("does not exist", (x, tmp_path / "absent.tsv", panel), {}),
        ("no_panel", (x, y, tmp_path / "no_panel"), {}),
        ("greater than 2", (x, y, panel), {"n_exposure": 0}),
        ("the name 'Z'", (x, y, panel), {"exposure_name": "Z", "outcome_name": "Z"}),
    ]:
        with pytest.raises(mrgraph.InputError, match=cause):
            mrgraph.pair(*arguments, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_missing_sample_size_is_asked_for_by_its_flag(files, tmp_path):
    x, y, panel, _ = files
    table = mrgraph.convert(x).drop(columns="n")
    table.to_csv(tmp_path / "no_n.tsv", sep="\t", index=False)
    done = cli("pair", tmp_path / "no_n.tsv", y, "--panel", panel, "--out", tmp_path / "out")
    assert (done.exit_code, "--n-exposure" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("one", "other", "names"),
    [
        ("/a/ldl.h.tsv.gz", "/a/cad 2015.txt", ("ldl", "cad_2015")),
        ("/a/ukb.bmi.tsv", "/a/ukb.cad.tsv", ("bmi", "cad")),
        ("/ldl/gwas.tsv", "/cad/gwas.txt.gz", ("ldl", "cad")),
        ("/a/gwas.tsv", "/a/gwas.csv", ("trait_1", "trait_2")),
    ],
)
def test_traits_are_named_by_what_tells_their_files_apart(one, other, names):
    assert _names_of(Path(one), Path(other)) == names


def test_the_saved_study_reads_back_whatever_the_names():
    names = ['β "x", {y}: #', "007"]
    study = {
        "traits": [{"name": name, "file": f"C:\\new\\{name}", "n": 1234.5} for name in names],
        "ld": {"panel": "null"},
        "pairs": [{"exposures": names, "outcomes": names[::-1], "methods": METHODS}],
    }
    assert yaml.safe_load(_as_yaml(study)) == study
