"""mrgraph replaces or deletes only what it wrote, and never an input."""

import json
import shutil
from pathlib import Path

import duckdb
import pytest
import yaml

import mrgraph
from mrgraph.manifest import Manifest
from mrgraph.output.instrument_table import InstrumentTable
from tests.studies import chain_study, changed
from tests.support import ROOT, cli

MINE = "the user's own work"
ONE_PAIR = [{"exposures": ["A"], "outcomes": ["B"]}]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return changed(chain_study(tmp_path_factory.mktemp("folder")), network={"perturbations": 50})


@pytest.fixture(scope="module")
def pairs_only(study):
    return {key: value for key, value in study.items() if key != "network"} | {"pairs": ONE_PAIR}


@pytest.fixture(scope="module")
def finished(study, tmp_path_factory):
    return mrgraph.run(study, tmp_path_factory.mktemp("finished")).folder


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def put(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(MINE)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def mine(folder):
    return {name for name, content in contents(folder).items() if content == MINE.encode()}


@pytest.mark.parametrize("name", ["edges.tsv", "report.html", "run.json", "mediation.tsv"])
def test_a_folder_with_the_users_file_of_that_name_is_refused_untouched(study, tmp_path, name):
    put(tmp_path, name)
    with pytest.raises(mrgraph.InputError, match=f"already holds {name}"):
        mrgraph.run(study, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert mine(tmp_path) == {name}


def test_the_users_other_files_outlive_runs_without_a_warning(pairs_only, tmp_path):
    key = "checkpoints/" + "0f" * 16
    names = {"edges.tsv", "study.yaml", "figures/a.pdf", f"{key}/model.pt", f"{key}/0-50.chunk"}
    put(tmp_path, *names)
    for _ in range(2):
        warnings = mrgraph.run(pairs_only, tmp_path).warnings
    assert mine(tmp_path) == names
    assert not [text for text in warnings if "earlier" in text]


@pytest.mark.parametrize("how", ["plain", "link", "pattern"])
def test_an_input_is_never_replaced(study, tmp_path, how):
    first, *rest = study["traits"]
    (tmp_path / "out").mkdir()
    file = Path(shutil.copy(first["file"], tmp_path / "out/estimates.tsv"))
    (tmp_path / "link.tsv").symlink_to(file)
    given = {"plain": file, "link": tmp_path / "link.tsv", "pattern": tmp_path / "out/est*.tsv"}
    moved = changed(study, traits=[{**first, "file": str(given[how])}, *rest])
    with pytest.raises(mrgraph.InputError, match=r"estimates\.tsv is an input"):
        mrgraph.run(moved, tmp_path / "out")
    assert file.read_bytes() == Path(first["file"]).read_bytes()


def test_a_store_cannot_have_the_name_of_a_result(study, tmp_path):
    with pytest.raises(mrgraph.InputError, match="is an input"):
        mrgraph.run(changed(study, store=str(tmp_path / "edges.tsv")), tmp_path)


def test_a_rerun_removes_what_was_made_from_the_earlier_run(pairs_only, out, tmp_path):
    assert cli("plot", out, "--format", "svg").exit_code == 0
    for words in ([], [], ["--out", out / "named.dot"], ["--out", tmp_path / "far.dot"]):
        assert cli("export", out, "--format", "dot", *words).exit_code == 0
    put(out, "figures/network_direct.svg", "figures/sketch.svg")
    result = mrgraph.run(pairs_only, out)
    assert {name for name in contents(out) if not name.startswith(".")} == {
        *("run.json", "report.html", "estimates.tsv", "instruments.parquet", "named.dot"),
        *("figures/network_direct.svg", "figures/sketch.svg"),
    }
    assert (tmp_path / "far.dot").exists()
    assert not (out / "exports").exists()
    (warning,) = (text for text in result.warnings if "earlier run" in text)
    assert "network_direct.svg" in warning
    assert "sketch" not in warning


def test_an_edited_result_is_kept_under_another_name(study, out, caplog):
    before = (out / "edges.tsv").read_bytes()
    put(out, "edges.tsv", "edges.kept1.tsv")
    mrgraph.run(study, out)
    assert (out / "edges.tsv").read_bytes() == before
    assert mine(out) == {"edges.kept1.tsv", "edges.kept2.tsv"}
    assert "kept as edges.kept2.tsv" in caplog.text


def test_in_a_folder_from_before_only_the_standard_files_are_replaced(study, tmp_path):
    old = shutil.copytree(ROOT / "tests/released/run_v1", tmp_path / "old")
    put(old, "figures/network_direct.pdf", "exports/direct.dot", "mediation.tsv")
    with pytest.raises(mrgraph.InputError, match=r"already holds mediation\.tsv"):
        mrgraph.run(study, old)
    (old / "mediation.tsv").rename(old / "notes.tsv")
    assert cli("export", old, "--format", "dot").exit_code == 0
    result = mrgraph.run(study, old)
    assert len(result.edges) == 12
    assert mine(old) == {"figures/network_direct.pdf", "exports/direct.kept1.dot", "notes.tsv"}
    assert any("figures/network_direct.pdf" in text for text in result.warnings)


def test_export_and_plot_replace_nothing_of_the_users_or_the_runs(study, out, tmp_path):
    put(tmp_path, "notes.dot", "out/exports/direct.dot", "paper/heatmap_direct.pdf")
    gwas = Path(study["traits"][0]["file"])
    before = contents(tmp_path), gwas.read_bytes()
    for words, cause in [
        (["export", "--format", "dot"], "already holds direct.dot"),
        (["export", "--format", "dot", "--out", tmp_path / "notes.dot"], "already holds notes.dot"),
        (["export", "--format", "dot", "--out", out / "edges.tsv"], "its own files"),
        (["export", "--format", "dot", "--out", gwas], "is an input"),
        (["export", "--format", "dot", "--out", study["store"]], "is an input"),
        (["plot", "--out", tmp_path / "paper"], "already holds heatmap_direct.pdf"),
    ]:
        done = cli(words[0], out, *words[1:])
        assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr
    with pytest.raises(mrgraph.InputError, match="is an input"):
        mrgraph.load(out).export(gwas, "dot")
    assert (contents(tmp_path), gwas.read_bytes()) == before


def test_an_export_that_the_next_study_reads_stays(study, out):
    path = out / "exports/study.yaml"
    path.parent.mkdir()
    path.write_text(yaml.safe_dump(study))
    manifest = Manifest(out / ".mrgraph-files.json")
    manifest.claim(path, path)
    manifest.save()
    mrgraph.run(path, out)
    assert path.exists()


@pytest.mark.parametrize("moves", [0, 2])
def test_a_kill_while_results_move_in_leaves_a_folder_that_runs_again(
    study, out, monkeypatch, moves
):
    replace, left = Path.replace, iter(range(moves))

    def dying(source, target):
        if source.parent != Path(target).parent and next(left, None) is None:
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", dying)
        mrgraph.run(changed(study, seed=2), out)
    assert not (out / "run.json").exists()
    mrgraph.run(changed(study, seed=3), out)
    assert json.loads((out / "run.json").read_text())["study"]["seed"] == 3
    assert not list(out.glob("*kept*"))


def test_a_full_disk_during_the_analyses_leaves_the_earlier_run_whole(study, out, monkeypatch):
    def full(*_, **__):
        place = out / ".mrgraph-staging/instruments-0.parquet"
        raise duckdb.IOException(f'{{"exception_message":"Could not write {place}","errno":"28"}}')

    before = contents(out)
    monkeypatch.setattr(InstrumentTable, "add", full)
    with pytest.raises(mrgraph.InputError, match=r"out: No space left on device\. Free"):
        mrgraph.run(study, out)
    assert before.items() <= contents(out).items()
