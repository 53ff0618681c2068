"""A seeded slice of each validation study of the network."""

from importlib import import_module

import pytest

from tests.support import shared

SIMULATED = ["overlap", "calibration", "failures", "biobank", "mediation", "detectable", "tutorial"]
ON_SHARED_DATA = ["lin_networks", "six_traits", "real_data"]


@pytest.mark.parametrize("study", SIMULATED + ON_SHARED_DATA)
def test_quick_slice(study):
    if study in ON_SHARED_DATA:
        shared()
    checks = list(import_module(f"validation.study_{study}").checks(quick=True))
    assert checks
    assert [check for check in checks if not check.passed] == []
