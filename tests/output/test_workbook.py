"""The supplement, read back by openpyxl and compared with the run's own files."""

import csv
import errno
import math
import zipfile
from datetime import datetime

import duckdb
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import mrgraph
from docs import generate_columns
from mrgraph.network import edges, mediation
from mrgraph.output import columns, estimates, instrument_table
from mrgraph.output.workbook import sheets, writing
from tests.output import runs
from tests.support import ROOT, cli


def read(path):
    found = {}
    for page in openpyxl.load_workbook(path):
        assert all(cell.data_type != "f" and not cell.hyperlink for row in page for cell in row)
        header, *rows = page.values
        as_records = [dict(zip(header, row, strict=True)) for row in rows]
        found[page.title] = [header, *rows] if page.title == "About" else as_records
    return found


def exported(result, folder):
    done = cli("export", result.folder, "--format", "xlsx", "--out", folder / "book.xlsx")
    assert done.exit_code == 0, done.stderr
    return read(folder / "book.xlsx"), done.stderr


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return exported(runs.network_run(), tmp_path_factory.mktemp("book"))[0]


def as_cell(name, text):
    if name in ("exposure", "outcome", "through", "adjusted_for", "warnings"):
        return text.removeprefix("'") or None
    try:
        return text if "inf" in text else pytest.approx(float(text), rel=1e-15, abs=1e-307)
    except ValueError:
        return {"true": True, "false": False, "": None}.get(text, text)


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("edges.tsv", ["Edges"]),
        ("estimates.tsv", ["Sensitivity", "Estimates"]),
        ("mediation.tsv", ["Mediation"]),
    ],
)
def test_every_cell_of_a_table_is_in_the_workbook(book, file, names):
    with (runs.network_run().folder / file).open(encoding="utf-8", newline="") as stream:
        written = list(csv.DictReader(stream, delimiter="\t"))
    rows = [row for name in names for row in book[name]]
    assert len(rows) == len(written) > 0
    for row, texts in zip(rows, written, strict=True):
        assert {k: row.get(k) for k in texts} == {k: as_cell(k, v) for k, v in texts.items()}


def test_the_instruments_are_those_that_were_used(book):
    table = duckdb.read_parquet(str(runs.network_run().folder / "instruments.parquet")).df()
    used, keys = table[table["status"] != "lost"], ["analysis", "exposure", "outcome", "snp"]
    sheet = pd.DataFrame(book["Instruments"])
    assert len(used) < len(table)
    assert sheet[keys].to_numpy().tolist() == used[keys].to_numpy().tolist()
    assert list(sheet["beta_outcome"]) == pytest.approx(list(used["beta_outcome"]), rel=1e-15)
    assert set(runs.ODD_IDS) <= set(sheet["snp"])


def test_every_column_is_explained(book):
    tables = {name: rows for name, rows in book.items() if name not in ("About", "Columns")}
    shown = [(name, column) for name, rows in tables.items() for column in rows[0]]
    assert [(row["sheet"], row["column"]) for row in book["Columns"]] == shown
    assert not [row for row in book["Columns"] if "see its documentation" in row["meaning"]]
    assert set(edges.COLUMNS) == set(columns.EDGES)
    assert set(estimates.COLUMNS) == set(columns.ESTIMATES)
    assert set(instrument_table.COLUMNS) == set(columns.INSTRUMENTS | columns.INSTRUMENTS_OF_A_PAIR)
    assert set(mediation.COLUMNS) == set(columns.MEDIATION)


def test_the_manual_has_the_same_descriptions():
    assert generate_columns.PAGE.read_text(encoding="utf-8") == generate_columns.page()


def test_labels_units_and_usual_names_stand_beside_the_ids(tmp_path):
    def describe(record, _):
        (trait,) = (trait for trait in record["traits"] if trait["name"] == "NA")
        trait.update(label="=Sodium", unit="mmol/L")

    book, _ = exported(runs.edited(runs.network_run(), tmp_path / "run", describe), tmp_path)
    raw, standardised, _ = (
        row for row in book["Estimates"] if (row["exposure"], row["outcome"]) == ("NA", "007")
    )
    words = [raw[name] for name in ("exposure_label", "method", "method_name", "effect_unit")]
    assert words == ["=Sodium", "ivw", "IVW", "log odds per mmol/L"]
    assert standardised["effect_unit"] == "SD per SD"
    assert {row["file"] for row in book["Traits"]} == {f"{k}.tsv" for k in range(7)}


@pytest.mark.parametrize("limit", [400, 30])
def test_past_a_sheets_limit_the_workbook_says_what_is_left_out(book, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(sheets, "MOST_ROWS", limit)
    short, said = exported(runs.network_run(), tmp_path)
    found = [row for row in book["Edges"] if row["total_significant"] or row["direct_significant"]]
    pairs = {(row["exposure"], row["outcome"]) for row in found}
    wanted = [
        row
        for row in book["Instruments"]
        if row["analysis"] != "network" or (row["exposure"], row["outcome"]) in pairs
    ]
    keys = [[(r["outcome"], r["snp"]) for r in rows] for rows in (short["Instruments"], wanted)]
    assert keys[0] == keys[1][:limit]
    assert short["Edges"] == (found if limit == 30 else book["Edges"])
    note = dict(short["About"])["Instruments"]
    assert f"The {len(book['Instruments']) - len(wanted)} instruments" in note
    assert (f"The last {len(wanted) - limit} of" in note) == (limit == 30)
    assert "instruments.parquet" in said


def test_runs_without_a_network_or_from_before_have_a_workbook(tmp_path):
    runs.cis_run().export(tmp_path / "cis.xlsx", "xlsx")
    cis = read(tmp_path / "cis.xlsx")
    assert list(cis) == ["About", "Traits", "Estimates", "Instruments", "Columns"]
    assert len(cis["Traits"]) == 11
    writing.write_workbook(mrgraph.load(ROOT / "tests/released/run_v1"), tmp_path / "old.xlsx")
    assert len(read(tmp_path / "old.xlsx")["Edges"]) == 6


def cells_after_writing(values, folder):
    book = writing._Book(folder / "cells.xlsx", str(folder), datetime(2020, 1, 1))
    table = pd.DataFrame({"value": pd.Series(values, dtype=object)})
    book.add_table(sheets.Sheet("Cells", "", table, {}), lambda steps: None)
    book.close()
    read(folder / "cells.xlsx")
    # calamine, since openpyxl does not undo the escapes of control characters.
    rows = CalamineWorkbook.from_path(folder / "cells.xlsx").get_sheet_by_index(0).to_python()
    return [value for (value,) in rows[1:]]


PIECES = ["=", "{=A1}", "<r>", "</r>", "<t>", "&", "http://a", "1e5", "_x0041_", "β", " ", "'", "@"]


@settings(max_examples=15)
@given(st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join)))
def test_any_text_stays_the_same_text(tmp_path_factory, texts):
    texts = [*texts, "<r><t>x</t></r>", "<r>&</r>", "{=1+1}"]
    assert cells_after_writing(texts, tmp_path_factory.mktemp("cells")) == texts


def test_what_a_cell_cannot_hold_is_marked(tmp_path):
    *numbers, text = cells_after_writing([-math.inf, 1e-320, 1e-300, 1e300, "x" * 40_000], tmp_path)
    assert numbers == ["-inf", 0, 1e-300, 1e300]
    assert (len(text), "cut short" in text) == (32_767, True)


def test_a_full_disk_leaves_no_part_of_a_workbook(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(zipfile.ZipFile, "write", full)
    with pytest.raises(mrgraph.InputError, match="No space left"):
        runs.bare_run().export(tmp_path / "book.xlsx", "xlsx")
    assert not list(tmp_path.iterdir())
