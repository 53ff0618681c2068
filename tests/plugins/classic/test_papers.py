"""A seeded slice of each paper's study of a univariable method."""

from importlib import import_module

import pytest

from tests.support import shared


@pytest.mark.parametrize("study", ["mr_local", "mr_spi", "weak_instruments"])
def test_quick_slice(study):
    if study == "weak_instruments":
        shared()
    checks = list(import_module(f"validation.study_{study}").checks(quick=True))
    assert checks and [check for check in checks if not check.passed] == []
