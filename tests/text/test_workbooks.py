"""A sheet gives the rows that the same table gives as text, or a refusal with the cause."""

import datetime
import random
import struct

import pytest
import xlsxwriter

import mrgraph
from mrgraph.text import containers, read_table
from mrgraph.text.workbook import reading
from tests.gwas.tables import assert_same, dropped, refusal, results, warned, write
from tests.text.workbooks import published, rewritten, rows_of, save

TRUTH = results()
ROWS = HEADER, *BODY = rows_of(TRUTH)


def as_typed(change, table=TRUTH):
    return rows_of(table.map(lambda cell: change(cell) if isinstance(cell, float) else cell))


SAVED = {
    "plain": ROWS,
    "published": published(ROWS),
    "far from the corner": [[]] * 7 + [[None] * 30 + row for row in ROWS],
    "details above": [["Exported", datetime.date(2024, 1, 2)], ["By", "me"], *ROWS],
    "notes with no gap": [*ROWS, ["a", "Two-sided test"], ["SE: standard error."]],
    "empty rows": [HEADER, [], *BODY[:4], [], [" "], *BODY[4:]],
    "numbers as text": as_typed(lambda x: f" {x}\xa0".replace("-", "−")),
    "decimal commas": as_typed(lambda x: str(x).replace(".", ",")),
    "powers of ten": as_typed(lambda x: f"{x * 1000:.13f} × 10⁻³", TRUTH.drop(columns="p")),
    "wrapped headings": [[name.replace("_", "\n").title() for name in HEADER], *BODY],
    "tabs and quotes": [["note", *HEADER], *(['"a\tb\nc', *row] for row in BODY)],
    "text pasted into one column": [[",".join(map(str, row))] for row in ROWS],
}


@pytest.fixture
def book(tmp_path):
    return lambda rows, edit=None: save(tmp_path / "book.xlsx", {"Data": rows}, edit)


@pytest.mark.parametrize("name", SAVED)
def test_same_rows(book, name):
    table = mrgraph.convert(book(SAVED[name]))
    assert_same(table, TRUTH)
    assert (set(dropped(table)) - {"empty line"}, warned(table)) == (set(), "")


def test_messages_give_the_number_of_the_row(book):
    table = read_table(book(published([["snp", "beta"], ["rs1", 1.234], ["rs2", "0,5"]])))
    assert list(table.lines) == [4, 5]
    assert read_table(book([["a", "b"], [1.234, "0,5"]])).numbers("a").tolist() == [1.234]


def test_a_last_row_with_gaps_is_no_note(book):
    for last in (["rs3"], ["rs3", "Body mass"], ["rs3", None, "Body mass"]):
        table = read_table(book([["snp", "exposure", "outcome"], ["rs1", "A", "B"], last]))
        assert table.text("snp") == ["rs1", "rs3"]


def test_merged_cells(book):
    def merge(sheet):
        for cells in ("A1:A2", "B1:C1", "D1:E1", "F1:F2", "F3:F4"):
            sheet.merge_cells(cells)

    rows = [
        ["snp", "BMI", None, "CAD", None, "gene"],
        [None, "beta", "se", "beta", "se"],
        ["rs1", 1, 2, 3, 4, "FTO"],
        ["rs2", 5, 6, 7, 8],
    ]
    table = read_table(book(rows, merge), known=["snp", "gene", "BMI beta"])
    assert table.columns == ("snp", "BMI beta", "BMI se", "CAD beta", "CAD se", "gene")
    assert (table.text("CAD beta"), table.text("gene")) == (["3", "7"], ["FTO", "FTO"])


def test_what_may_mislead_is_warned_of(book):
    table = mrgraph.convert(book([HEADER, ["Men"], *BODY[:6], ["Women"], *BODY[6:]]))
    assert_same(table, TRUTH)
    assert "'Men' (row 2), 'Women' (row 9)" in warned(table)
    table = mrgraph.convert(book(ROWS, lambda sheet: sheet.row_dimensions.group(3, 4, hidden=True)))
    assert "hidden or filtered out (2)" in warned(table)
    table = mrgraph.convert(book([*ROWS, [datetime.time(6, 12), *BODY[0][1:]]]))
    assert "'snp' has a date or time in row 14" in warned(table)


def test_sheets_are_picked_by_name(tmp_path):
    other = results(seed=1)
    sheets = {"Table #1": ROWS, "Größe 2": rows_of(other), "Spare": []}
    path = save(tmp_path / "it's #1 [a].xlsx", sheets)
    assert_same(mrgraph.convert(f"{path}#Table #1"), TRUTH)
    assert_same(mrgraph.convert(f"{path}#GRÖßE 2"), other)
    assert "several sheets. Pick one of 'Table #1', 'Größe 2', as in" in refusal(path)
    assert "no sheet 'Table 3'. Pick one of 'Table #1'" in refusal(f"{path}#Table 3")
    assert "nothing on the sheet 'Spare'" in refusal(f"{path}#Spare")
    assert "gone.xlsx does not exist" in refusal(tmp_path / "gone.xlsx#Data")
    assert "has no sheets" in refusal(f"{write(tmp_path / 'text.tsv', TRUTH)}#Data")
    before = path.read_bytes()
    refusal(f"{path}#Table #1", out=path)
    assert path.read_bytes() == before


def test_empty_and_hidden_sheets_need_no_choice(tmp_path):
    sheets = {"Old": BODY, "Sheet2": [], "Data": ROWS}

    def hide(sheet):
        sheet.parent.active, sheet.sheet_state = 2, "hidden"

    assert_same(mrgraph.convert(save(tmp_path / "no ending", sheets, hide)), TRUTH)


def test_one_trait_in_several_workbooks(tmp_path):
    for chrom, rows in TRUTH.groupby("chrom"):
        save(tmp_path / f"chr{chrom}.xlsx", {"Notes": [["None"]], "Data": rows_of(rows)})
    write(tmp_path / "~$chr1.xlsx", b"\x02me")  # Excel's mark that the file is open
    assert_same(mrgraph.convert(tmp_path / "*.xlsx#Data"), TRUTH)


def test_formulas_count_only_with_their_results(tmp_path, book):
    def with_formulas(saved):
        with xlsxwriter.Workbook(tmp_path / "sums.xlsx") as workbook:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(ROWS):
                sheet.write_row(number, 0, row)
            for number, beta in enumerate(TRUTH["beta"], 1):
                sheet.write_formula(number, 5, f"={beta}*1", value=beta if saved else 0)
        return tmp_path / "sums.xlsx"

    assert_same(mrgraph.convert(with_formulas(saved=True)), TRUTH)
    assert "results were never saved" in refusal(with_formulas(saved=False))
    assert "results were never saved" in refusal(book(as_typed(lambda x: f"={x}")))


def test_refusals_name_the_cause(tmp_path, book, monkeypatch):
    office = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<1016x")
    locked = office + "EncryptedPackage".encode("utf-16-le")
    assert "protected by a password" in refusal(write(tmp_path / "a.xlsx", locked))
    assert "old .xls format" in refusal(write(tmp_path / "a.xls", office))
    assert "truncated" in refusal(write(tmp_path / "a.xlsx", book(ROWS).read_bytes()[:-200]))
    assert "no values in it" in refusal(book([]))
    assert "several tables" in refusal(book([*ROWS, [], ["Table 2: women"], *ROWS]))
    assert "spans 17,179,869,184 cells" in refusal(book(ROWS, lambda s: s.cell(2**20, 2**14, 1)))
    swollen = rewritten(book(ROWS), lambda xml: xml + b" " * 2**22)
    monkeypatch.setattr(reading, "MAX_UNPACKED_BYTES", 2**21)
    assert "the limit for a workbook" in refusal(swollen)
    monkeypatch.setattr(containers, "FREE_EXPANSION_BYTES", 2**21)
    assert "expands to more than 200 times its size" in refusal(swollen)
    monkeypatch.setattr(reading, "EXCEL_ROWS", len(ROWS))
    assert "cut when it was opened in Excel" in refusal(book(ROWS))


def test_a_sheet_that_is_cut_is_never_read_in_part(book):
    for seed in range(12):
        cut = random.Random(seed).uniform(0.2, 0.9)
        with pytest.raises(mrgraph.InputError, match="damaged"):
            read_table(rewritten(book(ROWS), lambda xml, cut=cut: xml[: int(cut * len(xml))]))
