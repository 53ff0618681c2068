import gzip
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import numpy as np
import pytest

import mrgraph
from mrgraph.compute.resources import Resources
from mrgraph.config.traits import TraitConfig
from mrgraph.gwas.engine import connect
from mrgraph.messages import collect_warnings
from mrgraph.store import Store, check_traits, ensure_imported, identity, jobs
from tests.gwas.tables import as_text, assert_same, bgzip, results, write

TRUTH = results()


@pytest.fixture
def store(tmp_path):
    return tmp_path / "it's a.duckdb"


@pytest.fixture
def trait(tmp_path):
    def make(name, content=TRUTH, **keys):
        return TraitConfig(name=name, file=write(tmp_path / name, content), **keys)

    return make


def imported(store, *traits, aligned=False, **options):
    return ensure_imported(store, traits, aligned=aligned, resources=Resources(1), **options)


def rows(store, stored):
    with Store(store) as opened:
        return opened.significant(stored, 0)


def row_count(store):
    with duckdb.connect(store, read_only=True) as connection:
        return connection.execute("SELECT count(*) FROM variants").fetchone()[0]


def test_a_file_is_imported_again_only_if_it_or_its_reading_changes(store, trait):
    (first,) = imported(store, trait("a"))
    before = store.read_bytes()
    (again,) = imported(store, trait("b", n=60_000))
    assert (again.import_id, again.sample.n, store.read_bytes()) == (first.import_id, 6e4, before)
    changed = TRUTH.assign(beta=-TRUTH.beta)
    new, other = imported(store, trait("a", changed), trait("c", columns={"eaf": None}))
    assert_same(rows(store, new), changed)
    assert_same(rows(store, first), TRUTH)
    assert rows(store, other)["eaf"].isna().all()


def test_sample_size_is_part_of_an_import_whose_effects_come_from_it(store, trait):
    file = "snp ea nea z\nrs1 A G 0\n"
    small, large = imported(store, trait("a", file, n=100), trait("b", file, n=400))
    assert [rows(store, found)["se"][0] for found in (small, large)] == [0.1, 0.05]


def test_a_trusted_stamp_does_not_hide_a_change_that_keeps_size_and_time(store, trait, monkeypatch):
    monkeypatch.setattr(identity, "_WORTH_A_STAMP_BYTES", 0)
    monkeypatch.setattr(identity, "_CLOCK_GRAIN_NS", -(10**9))
    config = trait("a")
    (first,) = imported(store, config)
    with monkeypatch.context() as patch:
        patch.setattr(identity, "file_checksum", pytest.fail)
        assert imported(store, config)[0].checksum == first.checksum
    times = config.file.stat()
    write(config.file, as_text(TRUTH).replace("rs100", "rs999"))
    os.utime(config.file, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert rows(store, imported(store, config)[0])["snp"][0] == "rs999"


def test_a_file_that_changes_while_it_is_read_is_refused(store, trait, monkeypatch):
    config, read = trait("a"), jobs.read
    monkeypatch.setattr(jobs, "read", lambda *given: (read(*given), trait("a", "x"))[0])
    with pytest.raises(mrgraph.InputError, match="changed while"):
        imported(store, config)


def test_a_bare_name_means_what_was_imported_under_it(store, trait):
    mrgraph.import_trait(TRUTH, store, "BMI", cases=20_000, controls=30_000)
    imported(store, trait("BMI", TRUTH[:3]))
    (found,) = imported(store, TraitConfig(name="BMI"))
    assert (found.rows, found.sample.n, found.sample.binary) == (12, 50_000, True)
    with pytest.raises(mrgraph.InputError, match="Did you mean 'BMI'"):
        imported(store, TraitConfig(name="BMJ"))


def test_an_import_without_alleles_serves_only_aligned_studies(store, trait):
    config = trait("a", TRUTH[["snp", "beta", "se"]])
    imported(store, config, aligned=True)
    with pytest.raises(mrgraph.InputError, match="no effect allele"):
        imported(store, config)


def test_regions_and_traits_that_fail_alone(store, trait):
    errors = {}
    found = imported(
        store,
        *(trait("a"), trait("b"), trait("c", b"\0"), trait("d")),
        regions={"a": ("chr2", TRUTH.pos[5], TRUTH.pos[9]), "b": ("X", 1, 9)},
        on_error=lambda config, error: errors.update({config.name: str(error)}),
    )
    assert [(one.name, one.rows) for one in found] == [("a", 3), ("d", 12)]
    assert found[0].record()["dropped"] == {"outside the region": 9}
    assert "no rows in the region X:1-9" in errors["b"] and "binary" in errors["c"]
    assert row_count(store) == 15


def test_check_reports_every_problem_and_writes_nothing(store, trait, tmp_path):
    traits = [
        trait("good"),
        trait("a", TRUTH.drop(columns="beta")),
        trait("b", bgzip(as_text(results(4000)).encode(), closed=False)),
        trait("c", columns={"beta": "bta"}),
        TraitConfig(name="d", file=tmp_path / "gone"),
        TraitConfig(name="e"),
    ]
    problems = check_traits(store, traits, aligned=False)
    causes = ["a beta", "truncated", "Did you mean 'beta'", "does not exist", "has no file"]
    for problem, config, cause in zip(problems, traits[1:], causes, strict=True):
        assert f"Trait '{config.name}'" in problem and cause in problem
    assert not store.exists()


@pytest.mark.parametrize(("variance", "is_linear"), [(0.1 * 0.9, True), (1 / (0.1 * 0.9), False)])
def test_a_disease_with_linear_betas_is_warned_of(store, trait, variance, is_linear):
    se = np.sqrt(variance / (2 * TRUTH.eaf * (1 - TRUTH.eaf) * TRUTH.n))
    with collect_warnings() as warnings:
        imported(store, trait("a", TRUTH.assign(se=se).drop(columns="p"), cases=5123))
    assert any("linear model" in text for text in warnings) == is_linear


def test_a_truncated_download_leaves_the_store_as_it_was(store, trait, tmp_path):
    cut = trait("cut", gzip.compress(as_text(results(12_000)).encode(), 1)[:-100])
    assert not check_traits(store, [cut], aligned=False)  # so the cut is met mid-import
    with pytest.raises(mrgraph.InputError, match="truncated"):
        imported(tmp_path / "new" / "store", cut)
    assert not (tmp_path / "new").exists()
    imported(store, trait("a"))
    before = store.read_bytes()
    with pytest.raises(mrgraph.InputError, match="truncated"):
        imported(store, cut)
    assert store.read_bytes() == before


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


INTERRUPTED = """
import os, resource, signal, sys
import numpy as np, pandas as pd, mrgraph
from mrgraph.store import database

ids = np.arange(1, 260_000)  # enough for DuckDB to write blocks before it commits
frame = pd.DataFrame({"chr": 1, "pos": ids, "ea": "A", "beta": np.sin(ids), "se": 1, "p": 0.5})
_, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1]) + 2**19, hard))
try:
    mrgraph.import_trait(frame, sys.argv[1], "a")
except mrgraph.InputError as error:
    print(error, flush=True)
resource.setrlimit(resource.RLIMIT_FSIZE, (hard, hard))
database.give_name = lambda *given: os.kill(os.getpid(), signal.SIGKILL)
mrgraph.import_trait(frame, sys.argv[1], "a")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and signals")
def test_a_full_disk_and_then_a_kill_leave_the_store_as_it_was(store, trait, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    mrgraph.import_trait(TRUTH, store, "a")
    with python(INTERRUPTED, store) as process:
        assert "Free some space" in process.stdout.read()
    assert process.returncode == -signal.SIGKILL
    assert row_count(store) == 12
    old, new = imported(store, TraitConfig(name="a"), trait("b", TRUTH[:5]))
    assert_same(rows(store, old), TRUTH)
    assert_same(rows(store, new), TRUTH[:5])


HOLDER = """
import sys, duckdb
for read_only in (True, False):
    with duckdb.connect(sys.argv[1], read_only=read_only):
        print(flush=True)
        input()
"""


def test_many_may_read_but_importing_needs_the_store_alone(store, trait):
    (found,) = imported(store, trait("a"))
    with python(HOLDER, store) as holder:
        holder.stdout.readline()
        assert_same(rows(store, imported(store, trait("a"))[0]), TRUTH)
        with pytest.raises(mrgraph.InputError, match=f"another process .PID {holder.pid}"):
            imported(store, trait("b", TRUTH[:5]))
        print(file=holder.stdin, flush=True)
        holder.stdout.readline()
        with pytest.raises(mrgraph.InputError, match="in use by another process"):
            rows(store, found)
        print(file=holder.stdin, flush=True)
    with Store(store), pytest.raises(mrgraph.InputError, match="in use"):
        imported(store, trait("b", TRUTH[:5]))
    assert row_count(store) == 12


def test_format_version_1_opens_and_grows(store, trait):
    with duckdb.connect(store) as connection:
        connection.execute(Path(__file__).with_name("version_1.sql").read_text())
    old, new = imported(store, TraitConfig(name="CAD"), trait("a"))
    assert (old.sample.cases, old.build) == (400, "GRCh37")
    assert rows(store, old).to_numpy().tolist() == [
        ["rs12", "2", 500, "A", "G", 0.6, 0.1, 0.3, 8.7, 1000],
        ["X:9:C:T", "X", 9, "T", "C", -0.1, 0.1, 0.4, 0.5, 1000],
    ]
    assert_same(rows(store, new), TRUTH)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("CREATE TABLE mrgraph AS SELECT 99 AS format_version", "version 99, newer"),
        ("CREATE TABLE theirs (a INTEGER)", "not a mrgraph store"),
        (b"a,b\n1,2\n", "not a mrgraph store"),
    ],
)
def test_another_file_is_refused_and_left_alone(store, trait, content, words):
    if isinstance(content, bytes):
        store.write_bytes(content)
    else:
        with duckdb.connect(store) as connection:
            connection.execute(content)
    before = store.read_bytes()
    with pytest.raises(mrgraph.InputError, match=words):
        imported(store, trait("a"))
    assert store.read_bytes() == before


def test_duckdb_is_capped_and_offline():
    names = ("memory_limit", "threads", "autoinstall_known_extensions")
    with connect(Resources(threads=64, memory=2**30)) as connection:
        found = [connection.execute("SELECT current_setting(?)", [k]).fetchone()[0] for k in names]
    assert found == ["512.0 MiB", 5, False]


def test_ctrl_c_in_a_query_is_a_keyboard_interrupt():
    with pytest.raises(KeyboardInterrupt), connect(Resources(1)) as connection:
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        connection.execute("SELECT sum(hash(i)) FROM range(100_000_000_000) t(i)")
