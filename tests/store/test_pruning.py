"""Listing and removing what a store holds, and what it keeps through a fault."""

import subprocess
import sys

import duckdb
import pytest

import mrgraph
from mrgraph.compute.resources import Resources
from mrgraph.config.traits import TraitConfig
from mrgraph.store import Store, database, ensure_imported
from tests.gwas.tables import assert_same, results, write
from tests.support import cli

SMALL = results()


def by_a_run(store, **tables):
    traits = [TraitConfig(name=k, file=write(store.with_name(k), v)) for k, v in tables.items()]
    return ensure_imported(store, traits, aligned=False, resources=Resources(1))


@pytest.fixture
def store(tmp_path):
    path = tmp_path / "gwas.duckdb"
    by_a_run(path, Large=results(60_000))
    mrgraph.import_trait(SMALL, path, "Named")
    return path


def rows_of(store, name):
    trait = ensure_imported(store, [TraitConfig(name=name)], aligned=False, resources=Resources(1))
    with Store(store) as opened:
        return opened.significant(trait[0], 0)


def test_what_runs_imported_is_listed_on_request(store):
    plain = cli("traits", "--store", store)
    assert ("Large" in plain.stdout, "--all" in plain.stderr) == (False, True)
    table = mrgraph.traits(store, all=True).set_index("name")
    assert table["named"].to_dict() == {"Named": True, "Large": False}
    assert table["bytes"].sum() == pytest.approx(store.stat().st_size, abs=2)


def test_removal_gives_the_space_back(store):
    before = store.stat().st_size
    assert cli("traits", "--store", store, "--remove", "Large").exit_code == 0
    assert store.stat().st_size < before - 10**6
    assert mrgraph.traits(store, all=True)["name"].tolist() == ["Named"]
    assert_same(rows_of(store, "Named"), SMALL)
    with pytest.raises(mrgraph.InputError, match="no trait with the name or id 'Large'"):
        mrgraph.remove_trait(store, "Large")


def test_a_removal_that_is_killed_loses_nothing(store):
    script = f"""if True:
        import os, mrgraph
        from mrgraph.store import database
        copy = database.copy_without
        database.copy_without = lambda *given: (copy(*given), os._exit(9))
        mrgraph.remove_trait({str(store)!r}, "Named")"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert_same(rows_of(store, "Named"), SMALL)
    mrgraph.remove_trait(store, "Large")
    assert not list(store.parent.glob(".*"))


def test_a_full_disk_in_the_second_import_keeps_the_first(tmp_path, monkeypatch):
    add = database.add_imports

    def add_once(connection, entries, rows):
        if entries[0].new.id > 1:
            raise duckdb.IOException("No space left on device")
        add(connection, entries, rows)

    monkeypatch.setattr(database, "add_imports", add_once)
    with pytest.raises(mrgraph.InputError, match="Free some space"):
        by_a_run(tmp_path / "s.db", A=SMALL, B=results(seed=1))
    assert mrgraph.traits(tmp_path / "s.db", all=True)["name"].tolist() == ["A"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("room", [0, 5000, 20_000])
def test_a_full_disk_at_its_creation_blocks_no_later_run(tmp_path, room):
    file, store = write(tmp_path / "f", SMALL), tmp_path / "s.db"
    script = f"""if True:
        import resource, signal, mrgraph
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        work = mrgraph.import_trait
        resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
        work({str(file)!r}, {str(store)!r}, "A")"""
    assert (
        b"InputError" in subprocess.run([sys.executable, "-c", script], capture_output=True).stderr
    )
    assert mrgraph.import_trait(file, store, "A")["rows"] == len(SMALL)


def test_a_second_reader_leaves_the_first_ones_lock(store):
    with Store(store):
        with Store(store):
            pass
        mrgraph.traits(store)
        command = ["-m", "mrgraph", "traits", "--store", store, "--remove", "Named"]
        assert b"in use" in subprocess.run([sys.executable, *command], capture_output=True).stderr
