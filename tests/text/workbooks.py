"""Workbooks written by another library than the one that reads them."""

import zipfile

import openpyxl


def rows_of(frame):
    return [
        list(frame.columns),
        *frame.astype(object).where(frame.notna(), None).to_numpy().tolist(),
    ]


def published(rows):
    """As in a paper's supplement: a title above, a margin, and notes below."""
    return [
        ["Supplementary Table 3. SNP, beta and SE of the 12 variants"],
        [],
        *([None, *row] for row in rows),
        [],
        ["Abbreviations:", "EA, effect allele; SE, standard error"],
        [None, "* Per copy of the effect allele, in 51,234 people."],
    ]


def save(path, sheets, edit=None):
    """``sheets`` holds rows by name; ``edit`` is given the first sheet before it is saved."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    book.save(path)
    return path


def rewritten(path, change):
    """Pass the XML of the first sheet through ``change``."""
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in entries.items():
            archive.writestr(name, change(data) if name.endswith("sheet1.xml") else data)
    return path
