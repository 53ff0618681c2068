"""One sheet of an .xlsx workbook as tab-separated text, with a line for each row."""

from mrgraph.text.workbook.reading import is_workbook, read_sheet

__all__ = ["is_workbook", "read_sheet"]
