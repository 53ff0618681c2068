"""Seeded slices of the cis validation studies."""

from tests.support import shared
from validation import study_cis_cml, study_cis_factors


def test_slice_of_lins_simulations():
    checks = list(study_cis_cml.checks(quick=True))
    assert checks and [check for check in checks if not check.passed] == []


def test_slice_of_the_size_of_the_factor_tests():
    shared()
    checks = list(study_cis_factors.checks(quick=True))
    assert checks and [check for check in checks if not check.passed] == []
