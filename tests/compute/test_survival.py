"""Checkpoints, interruptions, and runs that meet."""

import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
import yaml

import mrgraph
from mrgraph.network import jobs
from mrgraph.output.folder import staging
from tests.studies import chain_study, changed, tables

NETWORKS = 2  # the method's and the check's


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survival")
    return changed(
        chain_study(folder), instruments={"screen": "pair"}, network={"perturbations": 200}
    )


@pytest.fixture
def computed(monkeypatch):
    """The spans of draws that are really computed."""
    spans, fit_draws = [], jobs.fit_draws
    monkeypatch.setattr(
        jobs, "fit_draws", lambda job, span: spans.append(span) or fit_draws(job, span)
    )
    return spans


def command(study, folder, out):
    path = folder / f"{out}.yaml"
    path.write_text(yaml.safe_dump(study))
    return [sys.executable, "-m", "mrgraph", "run", path, "--out", folder / out, "--threads", "1"]


def test_more_draws_or_other_inference_reuse_the_work(study, tmp_path, computed):
    mrgraph.run(study, tmp_path / "kept")
    computed.clear()
    other = changed(study, network={"alpha": 0.01, "correction": "effective"}, sensitivity=["ivw"])
    mrgraph.run(other, tmp_path / "kept")
    assert computed == []
    more = changed(study, network={"perturbations": 320})
    mrgraph.run(more, tmp_path / "kept")
    assert sorted(computed) == sorted([(200, 250), (250, 300), (300, 320)] * NETWORKS)
    mrgraph.run(more, tmp_path / "fresh")
    assert tables(tmp_path / "kept") == tables(tmp_path / "fresh")


def one_effect_moved(study, folder):
    first, *rest = study["traits"]
    table = pd.read_csv(first["file"], sep="\t")
    table.loc[(table["beta"] / table["se"]).abs().idxmax(), "beta"] *= 1.01
    table.to_csv(folder / "moved.tsv", sep="\t", index=False)
    return {"traits": [{**first, "file": str(folder / "moved.tsv")}, *rest]}


def with_ld(study, folder):
    table = pd.read_csv(study["traits"][0]["file"], sep="\t")
    a, b = table.loc[(table["beta"] / table["se"]).abs().nlargest(2).index, "snp"]
    (folder / "ld.tsv").write_text(f"snp_a\tsnp_b\tr\n{a}\t{b}\t0.03\n")
    return {"ld": {"pairs": str(folder / "ld.tsv")}}


@pytest.mark.parametrize(
    "change",
    [
        one_effect_moved,
        with_ld,
        lambda *_: {"seed": 5},
        lambda *_: {"overlap": "none"},
        lambda *_: {"network": {"options": {"rho": 0.5}}},
        lambda *_: {"network": {"deconvolution": "zero_diagonal"}},
        lambda study, _: {"traits": [{**trait, "n": 5000} for trait in study["traits"]]},
    ],
)
def test_changed_inputs_never_reuse_stale_work(study, tmp_path, computed, change):
    before = mrgraph.run(study, tmp_path / "out").edges
    computed.clear()
    changes = change(study, tmp_path)
    after = mrgraph.run(changed(study, **changes), tmp_path / "out").edges
    # The method's options are nothing to the check, whose work then stands.
    assert len(computed) == 4 * (1 if "options" in changes.get("network", {}) else NETWORKS)
    assert not after.equals(before)
    assert len(list((tmp_path / "out/checkpoints").iterdir())) == 2 * NETWORKS


def test_damaged_checkpoints_are_computed_again(study, tmp_path, computed):
    mrgraph.run(study, tmp_path)
    expected = tables(tmp_path)
    last = min(tmp_path.glob("checkpoints/*/150-200.chunk"))
    cut, flipped, swapped = (last.with_stem(stem) for stem in ("0-50", "50-100", "100-150"))
    cut.write_bytes(cut.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[500] ^= 1
    flipped.write_bytes(content)
    swapped.write_bytes(last.read_bytes())
    computed.clear()
    result = mrgraph.run(study, tmp_path)
    assert (len(computed), tables(tmp_path)) == (3, expected)
    assert any("damaged" in text for text in result.warnings)


def test_a_run_resumes_after_ctrl_c_and_after_a_kill(study, tmp_path):
    study, out = changed(study, network={"perturbations": 40_000}), tmp_path / "out"
    saved = 20
    for how in (signal.SIGINT, signal.SIGKILL):
        with subprocess.Popen(command(study, tmp_path, "out"), stderr=subprocess.PIPE) as process:
            while len(list(out.glob("checkpoints/*/[0-9]*"))) < saved + 5:
                assert process.poll() is None
                time.sleep(0.005)
            process.send_signal(how)
            assert b"Traceback" not in process.communicate()[1]
        saved = len(list(out.glob("checkpoints/*/[0-9]*")))
        assert process.returncode != 0
        assert not (out / "edges.tsv").exists()
    assert mrgraph.run(study, out).record["chunks_reused"] == saved
    mrgraph.run(study, tmp_path / "whole")
    assert tables(out) == tables(tmp_path / "whole")
    assert not list(out.rglob(".partial*"))


def test_a_second_run_on_one_folder_is_refused(study, tmp_path):
    mrgraph.run(study, tmp_path)
    before = tables(tmp_path)
    with staging(tmp_path) as stage:
        with pytest.raises(mrgraph.InputError, match="Another run"):
            mrgraph.run(changed(study, seed=9), tmp_path)
        assert stage.is_dir()
    assert tables(tmp_path) == before


def test_several_runs_read_one_store_at_once(study, tmp_path):
    mrgraph.run(study, tmp_path / "alone")
    processes = [subprocess.Popen(command(study, tmp_path, name)) for name in "ab"]
    assert [process.wait() for process in processes] == [0, 0]
    assert tables(tmp_path / "a") == tables(tmp_path / "b") == tables(tmp_path / "alone")
