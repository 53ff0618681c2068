"""A seeded slice of the multivariable validation study."""

from validation import study_multivariable


def test_slice_of_lins_simulations():
    checks = list(study_multivariable.checks(quick=True))
    assert checks and [check for check in checks if not check.passed] == []
