"""The short cuts by which rows leave the store, against plain selections."""

import hashlib

import duckdb
import numpy as np
import pandas as pd
import pytest

from mrgraph.gwas.frames import shown_frame
from mrgraph.store import Store, ensure_imported
from tests.instruments.studies import ONE_CORE

SIZE = 900
K = np.arange(SIZE)
# A third each with an rsID, with only a position, and with only another kind of id.
ROWS = pd.DataFrame(
    {
        "snp": [(f"rs{7 + k * 10**8}", None, f"o'{k}")[k % 3] for k in range(SIZE)],
        "chrom": pd.Series(1 + K % 22, dtype="Int64").where(K % 3 < 2),
        "pos": pd.Series(1000 + K, dtype="Int64").where(K % 3 < 2),
        "effect_allele": "A",
        "other_allele": "G",
        "beta": (K + 1) / 1000,
        "se": 0.1,
    }
)


@pytest.fixture
def opened(bench):
    study = bench.study({"X": ROWS, "Y": ROWS.assign(beta=-ROWS["beta"])[::-1]})
    path = bench.path("store.duckdb")
    traits = ensure_imported(path, study.traits, aligned=False, resources=ONE_CORE)
    with Store(path, ONE_CORE) as store:
        yield store, traits


def scrambled(row):
    if row.snp.startswith("rs"):
        number = int(row.snp[2:])
    elif pd.notna(row.pos):
        number = int(row.chrom) * 268435399 + int(row.pos)
    else:
        number = int.from_bytes(hashlib.md5(row.snp.encode()).digest()[8:], "little")
    return number % 2147483647 * 2654435761 % 2**32


def test_a_sample_holds_the_lowest_hashes_of_every_kind_of_id(opened):
    store, (trait, _) = opened
    every = store.sample(trait, SIZE)
    assert len(every) == SIZE
    lowest = np.argsort([scrambled(row) for row in every.itertuples()])[:100]
    expected = every.iloc[np.sort(lowest)].reset_index(drop=True)
    pd.testing.assert_frame_equal(store.sample(trait, 100), expected)


def test_a_lookup_shows_the_stored_id_however_the_row_was_found(opened):
    store, traits = opened
    wanted = pd.DataFrame(
        {
            "snp": ["RS7", "o'2", "rs5", "rs6"],
            "chrom": ["2", None, "4", "5"],
            "pos": [1001, None, 1003, 1003],
        }
    )
    for trait, found in zip(traits, store.lookup(traits, wanted), strict=True):
        every = store.sample(trait, SIZE)
        every.index = (1000 * every["beta"].abs()).round().astype(int) - 1
        expected = every.loc[[0, 1, 2, 3]].reset_index(drop=True)
        expected = expected.assign(wanted=[0, 0, 1, 2], by_id=[True, False, True, False])
        pd.testing.assert_frame_equal(found, expected)


def test_rows_without_effects_are_otherwise_the_same(opened):
    store, traits = opened
    blank = dict.fromkeys(("beta", "neglog10p", "n"), np.nan)
    for count in (100, SIZE):
        wanted = store.sample(traits[0], count)
        light = store.sample(traits[0], count, effects=False)
        pd.testing.assert_frame_equal(light, wanted.assign(**blank))
    both = store.lookup(traits, wanted), store.lookup(traits, wanted, effects=False)
    for whole, light in zip(*both, strict=True):
        pd.testing.assert_frame_equal(light, whole.assign(**blank))


@pytest.mark.parametrize("given", ["true", "false", "k % 3 = 1"])
@pytest.mark.parametrize("count", [0, 5000])
def test_frames_equal_those_that_duckdb_makes(given, count):
    query = f"""SELECT CASE WHEN {given} THEN 'rs' || k END AS snp,
        CASE WHEN {given} THEN k END AS pos, CASE WHEN {given} THEN k / 7 END AS beta
        FROM range({count}) t(k)"""
    with duckdb.connect() as db:
        expected = db.execute(query).df().astype({"snp": "str", "pos": "Int64"})
        pd.testing.assert_frame_equal(shown_frame(db.execute(query)), expected)
