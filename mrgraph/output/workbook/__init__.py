"""The supplement: a run's tables in one workbook."""
