"""The quick reading of regular batches gives what the careful one gives."""

import numpy as np
import pandas as pd
import pytest

import mrgraph
from mrgraph.gwas import staging, text_source
from tests.gwas.tables import as_text, results

ODD_CELLS = (
    *("NA", "na", ".", "", "-", "nan", "inf", "-inf", "NULL", "#N/A", "abc", "1e-400", "0", "-0"),
    *("1_000", "0x10", "+1.5", "1.", ".5", "1e5", "1E+2", "007", "−0.1", "1,5", "1d3", "1e", "1 "),
)
ODD_ROWS = (
    lambda row: [],
    lambda row: [""] * len(row),
    lambda row: ["NA"] * len(row),
    lambda row: ["#" + row[0], *row[1:]],
    lambda row: row[:-1],
    lambda row: [*row, "NA"],
    lambda row: [*row, ""],
    lambda row: [row[0], "1", *row[1:-1], "NA"],
)


def reading(file):
    try:
        table = mrgraph.convert(file)
    except mrgraph.InputError as error:
        return pd.DataFrame(), str(error)
    return table, table.attrs["summary"]


def compare(rows, separator, tmp_path, monkeypatch):
    """Returns whether the quick reading served."""
    file = tmp_path / "gwas.txt"
    file.write_text("".join(separator.join(row) + "\n" for row in rows), encoding="utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(staging, "_QUICK_ATTEMPTS", 0)
        careful = reading(file)
    served, add = [], staging._Loader._add

    def watched(loader, batch):
        count = add(loader, batch)
        served.append(bool(loader._plan.quick_query(batch)) and not loader._failures)
        return count

    with monkeypatch.context() as patch:
        patch.setattr(staging._Loader, "_add", watched)
        quick = reading(file)
    pd.testing.assert_frame_equal(quick[0], careful[0], check_exact=True)
    assert quick[1] == careful[1]
    return all(served)


def sound_rows():
    return [line.split("\t") for line in as_text(results(400)).splitlines()]


@pytest.mark.parametrize("separator", "\t, ")
def test_missing_values_do_not_stop_the_quick_reading(separator, tmp_path, monkeypatch):
    rows = sound_rows()
    for place in range(len(rows[0])):
        rows[350 + place][place] = "NA"
    assert compare(rows, separator, tmp_path, monkeypatch)


@pytest.mark.parametrize("cell", ODD_CELLS)
def test_an_odd_cell_is_read_alike_in_any_column(cell, tmp_path, monkeypatch):
    rows = sound_rows()
    for place in range(1, len(rows[0])):
        rows[350 + place][place] = cell
    compare(rows, "\t ;"[ODD_CELLS.index(cell) % 3], tmp_path, monkeypatch)


@pytest.mark.parametrize("seed", range(2 * len(ODD_ROWS)))
def test_odd_rows_are_read_alike(seed, tmp_path, monkeypatch):
    rows, rng = sound_rows(), np.random.default_rng(seed)
    rows[350] = ODD_ROWS[seed % len(ODD_ROWS)](rows[350])
    if seed >= len(ODD_ROWS):  # a short row and a long one leave the count of cells right
        rows[360], rows[370] = rows[360][:-1], [*rows[370], "NA"]
    compare(rows, rng.choice(["\t", " "]), tmp_path, monkeypatch)


def test_a_quick_reading_that_fails_in_a_later_batch_leaves_no_trace(tmp_path, monkeypatch):
    """Rows get their p by their place in the table, so a failed attempt must take up none."""
    monkeypatch.setattr(text_source, "_BATCH_BYTES", 2**22)
    rows = [f"rs{k + 1}\t0.02\t0.01\n" for k in range(600_000)]
    rows[400_000] = "rs400001\t\u22120.02\t0.01\n"
    file = tmp_path / "gwas.txt"
    file.write_text("snp\tbeta\tse\n" + "".join(rows), encoding="utf-8")
    table = mrgraph.convert(file, aligned=True)
    assert table["snp"].tolist() == [row.partition("\t")[0] for row in rows]
    assert np.flatnonzero(table["beta"] < 0).tolist() == [400_000]
    np.testing.assert_allclose(table["neglog10p"], -np.log10(0.04550026389635839))
